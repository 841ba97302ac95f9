//go:build unix

package main

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"xfer/internal/host"
)

// atTerminal is xfer running on a pseudo-terminal.
type atTerminal struct {
	*testing.T
	cmd    *exec.Cmd
	tty    *os.File
	screen []byte
}

func startAtTerminal(t *testing.T, home string, args ...string) *atTerminal {
	t.Helper()
	cmd := exec.Command("xfer", args...)
	cmd.Dir, cmd.Env = home, []string{"XFER_HOME=" + home, "TERM=xterm"}
	tty, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 100})
	if err != nil {
		t.Fatal(err)
	}
	// Ends a read that would otherwise wait for ever.
	watchdog := time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = cmd.Process.Kill()
		_ = tty.Close()
	})
	return &atTerminal{T: t, cmd: cmd, tty: tty}
}

func (a *atTerminal) expect(text string) {
	a.Helper()
	for chunk := make([]byte, 4096); !bytes.Contains(a.screen, []byte(text)); {
		n, err := a.tty.Read(chunk)
		if a.screen = append(a.screen, chunk[:n]...); err != nil {
			a.Fatalf("no %q on the screen: %q", text, a.screen)
		}
	}
}

func (a *atTerminal) press(keys string) {
	a.Helper()
	if _, err := a.tty.WriteString(keys); err != nil {
		a.Fatal(err)
	}
}

func (a *atTerminal) wantStatus(want int) {
	a.Helper()
	rest, _ := io.ReadAll(a.tty) // ends with an error when the other side closes
	a.screen = append(a.screen, rest...)
	if err := a.cmd.Wait(); a.cmd.ProcessState.ExitCode() != want {
		a.Errorf("ended with %v, want status %d; screen %q", err, want, a.screen)
	}
}

func TestPasswordPrompt(t *testing.T) {
	home := t.TempDir()
	store, err := host.Open(filepath.Join(home, "host"), host.CheapHashes())
	if err != nil {
		t.Fatal(err)
	}
	if err := store.AddUser(host.User{Name: "ALICE"}, "tiger-lily"); err != nil {
		t.Fatal(err)
	}
	for keys, status := range map[string]int{"tiger-lily\r": 0, "tiger\r": 3, "tiger\x03": 1} {
		xfer := startAtTerminal(t, home, "ls", "--user", "alice")
		xfer.expect("Password for alice at local:")
		xfer.press(keys)
		xfer.wantStatus(status)
		if bytes.Contains(xfer.screen, []byte("tiger")) {
			t.Errorf("the password was echoed: %q", xfer.screen)
		}
	}
}

// The host here refuses the first block once, takes it, and then says no more.
func TestProgressBarAndCtrlC(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	heardLast := make(chan []byte, 1)
	go func() {
		defer close(heardLast)
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = conn.Close() }()
		for _, frame := range []string{"\x05\x53", "\x15\x20", "\x06\x20"} {
			_, sendErr := io.WriteString(conn, frame)
			if _, err := io.CopyN(io.Discard, conn, 256); errors.Join(sendErr, err) != nil {
				return
			}
		}
		rest, _ := io.ReadAll(conn)
		heardLast <- rest
	}()

	home := t.TempDir()
	if err := os.WriteFile(filepath.Join(home, "A.bin"), make([]byte, 1000), 0o600); err != nil {
		t.Fatal(err)
	}
	xfer := startAtTerminal(t, home, "upload", "A.bin", "--host", "tcp://"+listener.Addr().String()+"?dialogue=none&mode=classic&timeout=1m")
	xfer.expect(" 25%  250 B")
	xfer.expect("left  NAKs 1")
	xfer.press("\x03")
	xfer.wantStatus(1)
	if rest := <-heardLast; !bytes.HasPrefix(rest, []byte{0x10, 0x04}) {
		t.Errorf("the host heard % X, want an abort", rest)
	}
	if log, err := os.ReadFile(filepath.Join(home, "history.jsonl")); err != nil || !strings.Contains(string(log), `"error_kind":"canceled"`) {
		t.Errorf("the history has %s, %v", log, err)
	}
}
