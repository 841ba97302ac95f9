//go:build unix

package daemon

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/host/hosttest"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

func TestMain(m *testing.M) { testkit.WithPrograms(m) }

// within waits for a state of the database or of another process, which sends no event.
func within(t testing.TB, limit time.Duration, what string, holds func() bool) {
	t.Helper()
	giveUp := time.After(limit)
	for look := time.Tick(5 * time.Millisecond); !holds(); <-look {
		select {
		case <-giveUp:
			t.Fatalf("not within %s: %s", limit, what)
		default:
		}
	}
}

// node is one home folder, with its config and its view of the queue.
type node struct {
	t     testing.TB
	home  string
	cfg   *config.Config
	queue *queue.Queue
}

// newNode takes settings in which LOGON stands for the user and password of the built-in host.
func newNode(t testing.TB, home, settings string) *node {
	n := &node{t: t, home: home}
	n.write("password", []byte(hosttest.Password))
	var err error
	n.cfg, err = config.Load(n.configure(settings))
	testkit.Must(t, err)
	n.queue, err = queue.Open(t.Context(), n.cfg)
	testkit.Must(t, err)
	t.Cleanup(n.queue.Close)
	return n
}

func (n *node) configure(settings string) string {
	settings = strings.ReplaceAll(settings, "LOGON", "user: "+hosttest.User+", password_file: password, backoff: 10ms")
	return n.write("config.yaml", []byte("data_dir: .\nlisten: ':0'\n"+settings))
}

func (n *node) path(name string) string { return filepath.Join(n.home, name) }

func (n *node) write(name string, data []byte) string {
	testkit.Must(n.t, os.WriteFile(n.path(name), data, 0o600))
	return n.path(name)
}

// settled writes a file that a scheduled upload need not wait for.
func (n *node) settled(name, content string) {
	testkit.Must(n.t, os.MkdirAll(filepath.Dir(n.path(name)), 0o700))
	testkit.Must(n.t, os.Chtimes(n.write(name, []byte(content)), time.Time{}, time.Now().Add(-time.Hour)))
}

func (n *node) read(name string) string {
	data, _ := os.ReadFile(n.path(name))
	return string(data)
}

func (n *node) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(testkit.Program(name), args...)
	cmd.Dir, cmd.Env = n.home, []string{"XFER_HOME=" + n.home}
	return cmd
}

// run runs a program, which must end with that status and say that.
func (n *node) run(status int, says, name string, args ...string) {
	n.t.Helper()
	cmd := n.command(name, args...)
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status || !bytes.Contains(out, []byte(says)) {
		n.t.Fatalf("%s %v ended with %v, want %d and %q:\n%s", name, args, cmd.ProcessState, status, says, out)
	}
}

// submit queues a request as xfer does. content is that of an upload.
func (n *node) submit(hostName string, request transfer.Request, content []byte) (int64, error) {
	host, err := n.cfg.Host(hostName)
	if err != nil {
		return 0, err
	}
	link, err := connect.Link(connect.Options{Config: n.cfg, Host: host})
	if err != nil {
		return 0, err
	}
	file := n.queue.Stage(n.t.Context(), transfer.Client{Link: link, Stdin: bytes.NewReader(content)}, request)[0]
	if file.Err != nil {
		return 0, file.Err
	}
	job := queue.For(host)
	file.Fill(&job)
	err = n.queue.Submit(n.t.Context(), &job)
	return job.ID, err
}

func (n *node) upload(host, name string, appendTo bool, content []byte) int64 {
	n.t.Helper()
	id, err := n.submit(host, transfer.Request{
		Direction: transfer.Up, Local: transfer.Stream, Remote: name, Mode: transfer.Binary, Append: appendTo,
	}, content)
	testkit.Must(n.t, err)
	return id
}

// download is from the host h.
func (n *node) download(name, to string) int64 {
	n.t.Helper()
	id, err := n.submit("h", transfer.Request{Direction: transfer.Down, Remote: name, Local: to}, nil)
	testkit.Must(n.t, err)
	return id
}

func (n *node) job(id int64) queue.Job {
	n.t.Helper()
	job, err := n.queue.Get(n.t.Context(), id)
	testkit.Must(n.t, err)
	return job
}

func (n *node) ended(id int64) queue.Job {
	n.t.Helper()
	within(n.t, time.Minute, fmt.Sprint("the end of job ", id), func() bool { return n.job(id).State.Final() })
	return n.job(id)
}

func (n *node) done(id int64) queue.Job {
	n.t.Helper()
	job := n.ended(id)
	if job.State != queue.Done {
		n.t.Fatalf("job %d is %s: %s", id, job.State, job.Error)
	}
	return job
}

// process is a running xferd.
type process struct {
	*exec.Cmd
	t    testing.TB
	stop func(syscall.Signal)
	mu   sync.Mutex
	log  []string
}

func (n *node) start(args ...string) *process { return launch(n.t, n.command("xferd", args...)) }

// launch returns once the process listens.
func launch(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{Cmd: cmd, t: t}
	stderr, err := cmd.StderrPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	var (
		reading sync.WaitGroup
		once    sync.Once
	)
	reading.Go(func() {
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			p.mu.Lock()
			p.log = append(p.log, lines.Text())
			p.mu.Unlock()
		}
	})
	p.stop = func(signal syscall.Signal) {
		once.Do(func() {
			_ = cmd.Process.Signal(signal)
			_ = cmd.Process.Signal(syscall.SIGCONT)
			reading.Wait()
			if err := cmd.Wait(); err != nil && signal == syscall.SIGTERM {
				t.Errorf("xferd: %v", err)
			}
			if t.Failed() {
				t.Log(strings.Join(p.log[max(0, len(p.log)-15):], "\n"))
			}
		})
	}
	t.Cleanup(func() { p.stop(syscall.SIGKILL) })
	p.says("listening")
	return p
}

func (p *process) lines(text string) (found []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, line := range p.log {
		if strings.Contains(line, text) {
			found = append(found, line)
		}
	}
	return found
}

func (p *process) says(text string) string {
	p.t.Helper()
	within(p.t, time.Minute, "xferd says "+text, func() bool { return len(p.lines(text)) > 0 })
	return p.lines(text)[0]
}

// serveHost starts the built-in host as a process of its own.
func serveHost(t testing.TB) (store *hosttest.Store, address string) {
	host := &node{t: t, home: t.TempDir()}
	store = hosttest.NewIn(t, host.path("host"))
	_, address, _ = strings.Cut(host.start("host", "--listen", "tcp://127.0.0.1:0").says("listening"), "tcp://")
	return store, address[:strings.IndexAny(address+" ", `?" `)]
}

func plant(store *hosttest.Store, name string, content []byte) {
	file := linktest.Stored{Image: content}
	file.Format.Recfm, file.Format.Lrecl = "V", 32756
	store.Plant(name, file)
}

func stored(store *hosttest.Store, name string) []byte {
	file, _ := store.Stored(name)
	return file.Image
}

func randomBytes(seed, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return data
}

func decode(t testing.TB, out []byte) (result struct {
	transfer.Result
	Job int64
}) {
	t.Helper()
	testkit.Must(t, json.Unmarshal(out, &result))
	return result
}
