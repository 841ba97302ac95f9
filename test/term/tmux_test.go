package term

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"xfer/test/testkit"
)

func TestMain(m *testing.M) { testkit.WithPrograms(m) }

func program() string { return testkit.Program("xfer") }

// window is a tmux server of its own, with xfer term in its one pane.
type window struct {
	t   testing.TB
	dir string
}

func open(t testing.TB, flags string) *window {
	return openIn(t, t.TempDir(), flags)
}

func openIn(t testing.TB, dir, flags string) *window {
	testkit.Peer(t, "tmux")
	w := &window{t: t, dir: dir}
	w.tmux("new-session", "-d", "-x", "80", "-y", "25", "-c", w.dir,
		fmt.Sprintf(`before=$(stty -g); %s term %s; status=$?; [ "$before" = "$(stty -g)" ] && echo "restored, status $status"; cat`,
			program(), flags))
	t.Cleanup(func() { w.tmux("kill-server") })
	return w
}

func (w *window) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = w.dir, append(os.Environ(), "XFER_HOME="+w.dir, "LC_ALL=C.UTF-8", "SHELL=/bin/sh")
	return cmd
}

func (w *window) tmux(args ...string) string {
	w.t.Helper()
	out, err := w.command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", "socket"}, args...)...).CombinedOutput()
	if err != nil {
		w.t.Fatalf("tmux %s: %v: %s", args, err, out)
	}
	return string(out)
}

// until polls, since tmux has no event for a pane's content.
func (w *window) until(what string, done func(screen string) bool) {
	w.t.Helper()
	limit, tick := time.After(time.Minute), time.Tick(20*time.Millisecond)
	for screen := w.tmux("capture-pane", "-p"); !done(screen); screen = w.tmux("capture-pane", "-p") {
		select {
		case <-tick:
		case <-limit:
			w.t.Fatalf("no %s on:\n%s", what, screen)
		}
	}
}

// do presses keys, as tmux names them, and waits for a text.
func (w *window) do(want string, keys ...string) {
	w.t.Helper()
	if len(keys) > 0 {
		w.tmux(append([]string{"send-keys"}, keys...)...)
	}
	w.until(want, func(screen string) bool { return strings.Contains(screen, want) })
}
