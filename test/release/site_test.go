//go:build unix

package release

import (
	"bufio"
	"bytes"
	"database/sql"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	_ "modernc.org/sqlite"

	"xfer/internal/base/cms"
	"xfer/internal/host"
	"xfer/test/testkit"
)

func TestMain(m *testing.M) { testkit.WithPrograms(m) }

const (
	// frozenHome is where the home stood when the release filled it.
	frozenHome     = "/tmp/xfer-release"
	user, password = "alice", "sesame-1"
)

// site is a home folder, and the folder of the programs that run in it.
type site struct {
	t              *testing.T
	home, programs string
	env            []string
}

func today() string { return filepath.Dir(testkit.Program("xfer")) }

// tempDir is spelled as a program that runs in it would spell it.
func tempDir(t *testing.T) string {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	testkit.Must(t, err)
	return dir
}

// thaw copies the frozen home, with the inputs beside it.
func thaw(t *testing.T, programs string) *site {
	top := tempDir(t)
	s := &site{t: t, home: filepath.Join(top, "home"), programs: programs}
	testkit.Must(t, os.CopyFS(s.home, os.DirFS(frozen("home"))))
	testkit.Must(t, os.CopyFS(filepath.Join(top, "inputs"), os.DirFS(frozen("inputs"))))
	// Git keeps neither empty folders nor modes.
	s.must("mkdir -p " + strings.Join(lines(read(t, frozen("empty-folders.txt"))), " ") + " && chmod -R go= .")
	db, err := sql.Open("sqlite", s.path("queue/queue.db"))
	testkit.Must(t, err)
	_, err = db.Exec("UPDATE xfer_jobs SET request = replace(request, ?1, ?2), doc = replace(doc, ?1, ?2)", frozenHome, s.home)
	testkit.Must(t, err)
	// The jobs are due even where the clock is behind the day on which they were queued.
	_, err = db.Exec("UPDATE river_job SET scheduled_at = '2020' || substr(scheduled_at, 5)")
	testkit.Must(t, err)
	testkit.Must(t, db.Close())
	return s
}

func (s *site) path(name string) string { return filepath.Join(s.home, name) }

func (s *site) shell(line string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), "sh", "-c", line)
	cmd.Dir = s.home
	cmd.Env = append([]string{"PATH=" + s.programs + ":" + os.Getenv("PATH"), "XFER_HOME=" + s.home, "TZ=UTC"}, s.env...)
	return cmd
}

// must runs a shell command that has to succeed, and returns its standard output.
func (s *site) must(line string) []byte {
	s.t.Helper()
	cmd, said := s.shell(line), new(bytes.Buffer)
	cmd.Stderr = said
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", line, err, said)
	}
	return out
}

var loopback = regexp.MustCompile(`127\.0\.0\.1:\d+`)

// serve starts xferd, and returns the first addresses that it logs.
func (s *site) serve(args string, count int) (addresses []string, stop func()) {
	s.t.Helper()
	cmd := s.shell("exec xferd " + args)
	log, err := cmd.StderrPipe()
	testkit.Must(s.t, err)
	testkit.Must(s.t, cmd.Start())
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	s.t.Cleanup(stop)
	for lines := bufio.NewScanner(log); len(addresses) < count; {
		if said := lines.Text(); !lines.Scan() {
			s.t.Fatalf("xferd %s did not start: %s", args, said)
		}
		addresses = append(addresses, loopback.FindAllString(lines.Text(), 1)...)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return addresses, stop
}

// hostURLs are the ways into one xferd host.
type hostURLs struct{ metrics, blocks, tso, cms string }

func (s *site) serveHost() hostURLs {
	s.t.Helper()
	at, _ := s.serve("host --metrics :0 --listen tcp://:0 --listen 'tn3270://:0?system=tso' --listen 'tn3270://:0?system=cms'", 4)
	return hostURLs{"http://" + at[0], "tcp://" + at[1], "tn3270://" + at[2] + "?system=tso", "tn3270://" + at[3] + "?system=cms"}
}

func (s *site) accounts() (alice, local *host.Account) {
	store, err := host.Open(s.path("host"))
	testkit.Must(s.t, err)
	alice, err = store.Logon(s.t.Context(), user, password)
	testkit.Must(s.t, err)
	return alice, store.Local()
}

// stored reads a file's records from the store, with no link between.
func stored(t *testing.T, account *host.Account, spelled string) []byte {
	t.Helper()
	name, err := cms.Parse(spelled)
	testkit.Must(t, err)
	file, err := account.Open(name)
	testkit.Must(t, err)
	defer func() { _ = file.Close() }()
	records, err := io.ReadAll(file)
	testkit.Must(t, err)
	return records
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return data
}

func lines(text []byte) []string { return strings.Split(strings.TrimSuffix(string(text), "\n"), "\n") }
