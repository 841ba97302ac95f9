//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"xfer/internal/host/hosttest"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestMain(m *testing.M) { testkit.WithPrograms(m) }

// site is a PC and a host, each with its own home.
type site struct {
	*hosttest.Store
	t            testing.TB
	pc, hostHome string
}

func newSite(t testing.TB) *site {
	s := &site{t: t, pc: t.TempDir(), hostHome: t.TempDir()}
	s.Store = hosttest.NewIn(t, filepath.Join(s.hostHome, "host"))
	return s
}

func program(home, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(testkit.Program(name), args...)
	cmd.Dir = home
	cmd.Env = []string{"XFER_HOME=" + home, "XFER_USER=" + hosttest.User, "XFER_PASSWORD=" + hosttest.Password}
	return cmd
}

// daemon is a running xferd host.
type daemon struct {
	*exec.Cmd
	url  string
	stop func(os.Signal)
}

// serve starts xferd host, and returns once it listens.
func (s *site) serve(url string) *daemon {
	s.t.Helper()
	return s.start(s.hostHome, "--listen", url)
}

func (s *site) start(home string, flags ...string) *daemon {
	s.t.Helper()
	d := &daemon{Cmd: program(home, "xferd", append([]string{"host"}, flags...)...)}
	log, err := d.StderrPipe()
	testkit.Must(s.t, err)
	testkit.Must(s.t, d.Start())
	var once sync.Once
	d.stop = func(signal os.Signal) {
		once.Do(func() {
			_ = d.Process.Signal(signal)
			if err := d.Wait(); err != nil && signal == syscall.SIGTERM {
				s.t.Errorf("xferd host: %v", err)
			}
		})
	}
	s.t.Cleanup(func() { d.stop(syscall.SIGTERM) })
	lines, said := bufio.NewScanner(log), ""
	for d.url == "" && lines.Scan() {
		said = lines.Text()
		_, d.url, _ = strings.Cut(said, "listening url=")
	}
	if d.url, _, _ = strings.Cut(strings.Trim(d.url, `"`), "?"); d.url == "" {
		s.t.Fatalf("xferd host did not start: %s", said)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return d
}

// run runs xfer with --json, and returns the last result. It must succeed.
func (s *site) run(args ...string) (transfer.Result, *os.ProcessState) {
	s.t.Helper()
	cmd := program(s.pc, "xfer", append(args, "--json")...)
	var said bytes.Buffer
	cmd.Stderr = &said
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("xfer %v: %v: %s", args, err, &said)
	}
	var result transfer.Result
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		result = transfer.Result{}
		testkit.Must(s.t, decoder.Decode(&result))
	}
	return result, cmd.ProcessState
}

func (s *site) write(name string, data []byte) {
	s.t.Helper()
	testkit.Must(s.t, os.WriteFile(filepath.Join(s.pc, name), data, 0o600))
}

func (s *site) read(name string) []byte {
	s.t.Helper()
	data, err := os.ReadFile(filepath.Join(s.pc, name))
	testkit.Must(s.t, err)
	return data
}

func randomStream(seed byte) io.Reader { return rand.NewChaCha8([32]byte{seed}) }

func randomBytes(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = io.ReadFull(randomStream(seed), data)
	return data
}
