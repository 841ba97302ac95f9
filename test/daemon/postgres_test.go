//go:build unix

package daemon

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"xfer/internal/daemon/queue"
	"xfer/test/testkit"
)

// startPostgres runs a server of the test's own, on a socket in a temporary folder, and returns its URL.
func startPostgres(t testing.TB) string {
	initdb := "initdb"
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(debian) > 0 {
		initdb = slices.Max(debian)
	}
	bin := filepath.Dir(testkit.Peer(t, initdb))
	// Not t.TempDir, which another user cannot enter, and whose path may be too long for a socket.
	dir, err := os.MkdirTemp("", "xfer-pg")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	var as syscall.SysProcAttr
	if os.Geteuid() == 0 { // PostgreSQL does not run as root
		nobody, err := user.Lookup("nobody")
		testkit.Must(t, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		testkit.Must(t, os.Chown(dir, uid, gid))
		as.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(bin, name), append([]string{"-D", "data"}, args...)...)
		cmd.Dir, cmd.Env, cmd.SysProcAttr = dir, []string{"LC_ALL=C"}, &as
		return cmd
	}
	if out, err := command("initdb", "-U", "xfer", "-A", "trust", "-E", "UTF8", "--no-sync").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v: %s", err, out)
	}
	server := command("postgres", "-k", dir, "-h", "", "-F")
	testkit.Must(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Signal(syscall.SIGINT)
		_ = server.Wait()
	})
	url := "postgres://xfer@/postgres?port=5432&host=" + dir
	within(t, time.Minute, "PostgreSQL starts", func() bool {
		conn, err := pgx.Connect(t.Context(), url)
		return err == nil && conn.Close(t.Context()) == nil
	})
	return url
}

// relay counts the connections to a host, and can hold new ones up.
type relay struct {
	net.Listener
	mu                sync.Mutex
	all, open, atOnce int
	holding           bool
}

func newRelay(t testing.TB, address string) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	r := &relay{Listener: listener}
	go func() {
		for near, err := r.Accept(); err == nil; near, err = r.Accept() {
			go r.serve(near, address)
		}
	}()
	return r
}

func (r *relay) with(work func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	work()
}

func (r *relay) serve(near net.Conn, address string) {
	defer func() { _ = near.Close() }()
	var held bool
	r.with(func() { r.all++; r.open++; r.atOnce, held = max(r.atOnce, r.open), r.holding })
	defer r.with(func() { r.open-- })
	if held {
		_, _ = io.Copy(io.Discard, near)
	} else if far, err := net.Dial("tcp", address); err == nil {
		defer func() { _ = far.Close() }()
		go func() { _, _ = io.Copy(near, far) }()
		_, _ = io.Copy(far, near)
	}
}

func TestThreeDaemonsOnPostgres(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it waits for a lease to run out")
	}
	database, shared := startPostgres(t), t.TempDir()
	store, address := serveHost(t)
	plant(store, "PAY.bin", []byte("pay"))
	busy, slow := newRelay(t, address), newRelay(t, address)
	settings := fmt.Sprintf(`
database: %s
hosts:
  busy: {url: 'tcp://%s', LOGON, linger: 100ms}
  slow: {url: 'tcp://%s?timeout=1h', LOGON, sessions: 2, linger: 1ms}
schedules:
  - {name: tick, host: busy, cron: '@every 1s', download: PAY.bin, to: '%s/tick-{time}'}
`, database, busy.Addr(), slow.Addr(), shared)
	nodes, daemons := map[string]*node{}, map[string]*process{}
	for _, name := range []string{"a", "b", "c"} {
		nodes[name] = newNode(t, t.TempDir(), "node: "+name+settings)
		daemons[name] = nodes[name].start()
	}
	a := nodes["a"]
	newNode(t, t.TempDir(), "node: a"+settings).run(2, "the node name a is in use", "xferd")

	// Each node sends its own files, and all append to one, through one session.
	var want []byte
	ranOn := map[int64]string{}
	for i := range 15 {
		name := string("abc"[i%3])
		ranOn[nodes[name].upload("busy", fmt.Sprintf("U%d.bin", i), false, randomBytes(i, 50_000))] = name
		ranOn[nodes[name].upload("busy", "LOG.bin", true, []byte{byte(i)})] = name
		want = append(want, byte(i))
	}
	for id, name := range ranOn {
		if job := a.done(id); job.RanOn != name || job.Attempts != 1 {
			t.Errorf("%+v", job)
		}
	}
	if got := stored(store, "LOG.bin"); !bytes.Equal(got, want) {
		t.Errorf("appended % X", got)
	}
	busy.with(func() {
		if busy.atOnce != 1 {
			t.Errorf("%d sessions at once", busy.atOnce)
		}
	})

	// One daemon is killed in a job, and another is frozen in one.
	slow.with(func() { slow.holding = true })
	var stuck []queue.Job
	for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		job := queue.Job{Host: "slow", Schedule: fmt.Sprint("once", i)}
		job.Request.Direction, job.Request.Remote, job.Request.Local = "download", "PAY.bin", filepath.Join(shared, job.Schedule)
		testkit.Must(t, a.queue.FireNow(t.Context(), &job))
		within(t, time.Minute, "the logon", func() (reached bool) {
			slow.with(func() { reached = slow.open == 1 })
			return reached && a.job(job.ID).State == queue.Running
		})
		stuck = append(stuck, a.job(job.ID))
		testkit.Must(t, daemons[stuck[i].RanOn].Process.Signal(signal))
		within(t, time.Minute, "the hang-up", func() (gone bool) {
			slow.with(func() { gone = slow.open == i })
			return gone
		})
	}
	slow.with(func() { slow.holding = false })
	for _, before := range stuck {
		job := a.done(before.ID)
		if got, _ := os.ReadFile(job.Local()); job.RanOn == before.RanOn || string(got) != "pay" {
			t.Errorf("%+v", job)
		}
		t.Log("taken over after", job.Finished.Sub(before.Started))
	}
	thawed := stuck[1].RanOn
	testkit.Must(t, daemons[thawed].Process.Signal(syscall.SIGCONT))
	daemons[thawed].says("rejoined")
	a.done(nodes[thawed].upload("busy", "BACK.bin", false, []byte("x")))

	runs, err := a.queue.List(t.Context(), queue.Filter{Schedule: "tick"})
	testkit.Must(t, err)
	for i := 1; i < len(runs); i++ {
		if later, run := runs[i-1], runs[i]; !run.Due.Before(later.Due) || run.State != queue.Done || run.Finished.After(later.Created) {
			t.Errorf("a run fired twice, failed or overlapped: %+v, then %+v", run, later)
		}
	}
	if steps, err := a.queue.Activity(t.Context(), "busy", time.Hour, 2); len(runs) < 2 ||
		err != nil || steps[0].Transfers+steps[1].Transfers < 30 {
		t.Errorf("%d runs; %+v, %v", len(runs), steps, err)
	}
	a.run(0, "BACK BIN A", "xfer", "jobs", "--host", "busy", "--state", "done")
	a.run(0, "is paused", "xfer", "jobs", "pause", "busy")
	a.run(0, "is resumed", "xfer", "jobs", "resume", "busy")
	daemons[thawed].stop(syscall.SIGTERM)
	for name, daemon := range daemons {
		if errs := daemon.lines("level=ERROR"); len(errs) > 0 && name != thawed {
			t.Errorf("%s: %q", name, errs)
		}
	}
}
