//go:build unix

package daemon

import (
	"bufio"
	"bytes"
	"os"
	"strings"
	"syscall"
	"testing"

	"xfer/internal/host/hosttest"
	"xfer/test/testkit"
)

func TestCommands(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "default_host: h\nhosts: {h: {url: 'local:', LOGON}}")
	store := hosttest.NewIn(t, n.path("host"))
	n.write("A.txt", []byte("A\n"))
	n.write("LONG.rpg", bytes.Repeat([]byte("x"), 81))
	n.run(0, "no jobs", "xfer", "jobs")
	n.run(2, "--wait goes with --queue", "xfer", "upload", "A.txt", "--wait")
	n.run(2, "whatever --user says", "xfer", "upload", "A.txt", "--queue", "--user", "bob")
	n.run(2, "standard output", "xfer", "download", "A.txt", "--queue", "-o", "-")
	n.run(2, "would both become", "xfer", "download", "A.txt", "B.txt", "--queue", "-o", "one")
	n.run(2, "line 1", "xfer", "upload", "LONG.rpg", "A.txt", "--queue")
	n.run(0, "no xferd is running", "xfer", "jobs", "--state", "queued")

	waiter := n.command("xfer", "upload", "-", "--to", "B.txt", "--queue", "--wait", "--json")
	var out bytes.Buffer
	waiter.Stdin, waiter.Stdout = strings.NewReader("B\n"), &out
	stderr, err := waiter.StderrPipe()
	testkit.Must(t, err)
	testkit.Must(t, waiter.Start())
	said, _ := bufio.NewReader(stderr).ReadString('\n')
	daemon := n.start()
	testkit.Must(t, waiter.Wait())
	if result := decode(t, out.Bytes()); !strings.Contains(said, "no xferd is running") ||
		result.Job != 2 || !result.Verified || result.Local != "-" {
		t.Errorf("--wait said %q, then %s", said, &out)
	}
	if a, b := stored(store, "A.txt"), stored(store, "B.txt"); !bytes.HasSuffix(a, []byte{0xC1}) || !bytes.HasSuffix(b, []byte{0xC2}) {
		t.Errorf("the host has % X and % X", a, b)
	}

	n.run(3, "download C TXT A", "xfer", "download", "C.txt", "--queue", "--wait")
	n.run(0, "failure", "xfer", "jobs", "show", "3")
	n.run(0, "h is paused", "xfer", "jobs", "pause", "H")
	plant(store, "C.txt", []byte("c"))
	n.run(0, "job 3 is queued", "xfer", "jobs", "retry", "3")
	n.run(0, `"held":"h is paused"`, "xfer", "jobs", "--json", "-n", "1")
	n.run(0, "job 3 is canceled", "xfer", "jobs", "cancel", "3")
	n.run(1, "canceled", "xfer", "jobs", "wait", "3")
	n.run(0, "h is resumed", "xfer", "jobs", "resume", "h")
	n.run(2, "there is no job 99", "xfer", "jobs", "retry", "99", "3")
	n.run(0, "job 3 is done", "xfer", "jobs", "wait", "3")
	testkit.Must(t, os.Mkdir(n.path("in"), 0o700))
	n.run(0, n.path("in/C.txt"), "xfer", "download", "*.txt", "-o", "in", "--queue", "--wait")
	n.run(0, "C TXT A", "xfer", "history")
	n.write("R.txt", []byte("one\ntwo\n"))
	n.run(0, "", "xfer", "upload", "R.txt", "--queue")
	n.run(0, "1 record", "xfer", "download", "R.txt", "--records", "2", "-o", "in", "--queue", "--wait")
	n.run(2, "needs a password", "xfer", "download", "--profile", "P", "--queue", "--wait")

	n.configure("schedules: [{name: s, cron: '61 * * * *', download: A.txt, to: .}]")
	n.run(2, "schedules.s: cron", "xferd", "check")
	testkit.Must(t, daemon.Process.Signal(syscall.SIGHUP))
	daemon.says("the old one stays in force")
	n.configure("watches: [{name: w, folder: none}]")
	n.run(1, "watches.w", "xferd", "check")
	n.configure("hosts: {h: {url: 'local:', LOGON}}\nschedules: [{name: s, host: h, cron: '@every 1s', download: A.txt, to: 'a-{time}'}]")
	n.run(0, "download A.txt to "+n.path("a-"), "xferd", "check")
	testkit.Must(t, daemon.Process.Signal(syscall.SIGHUP))
	daemon.says("task=s bytes=")
	daemon.stop(syscall.SIGTERM)
	daemon.says("stopped")
}

func TestVariablesOfTheShellReachTheJob(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "default_host: h\nhosts: {h: {url: 'local:', LOGON}}")
	store := hosttest.NewIn(t, n.path("host"))
	n.write("A.txt", []byte("[\n"))
	n.start()
	for _, c := range []struct {
		variable string
		status   int
		bracket  byte
	}{{"XFER_CODEPAGE=1047", 0, 0xAD}, {"XFER_USER=bob", 2, 0xAD}, {"XFER_USER=" + hosttest.User, 0, 0x49}} {
		cmd := n.command("xfer", "upload", "A.txt", "--queue", "--wait")
		cmd.Env = append(cmd.Env, c.variable)
		out, _ := cmd.CombinedOutput()
		if image := stored(store, "A.txt"); cmd.ProcessState.ExitCode() != c.status || !bytes.HasSuffix(image, []byte{c.bracket}) {
			t.Errorf("with %s the host has % X, after: %s", c.variable, image, out)
		}
	}
}
