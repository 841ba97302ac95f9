// Package mainframetest starts the built-in host's 3270 server for a test, and drives s3270 against it.
package mainframetest

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe"
	"xfer/internal/line"
	"xfer/test/testkit"
)

// Host is a listener on loopback, with a back door to the files of hosttest.User.
type Host struct {
	*hosttest.Store
	// URL and Address are for a client.
	URL, Address string
}

// Start serves a new store until the test ends. options are those of a listener's URL, such as system=tso.
func Start(t testing.TB, options string) *Host {
	t.Helper()
	return StartAt(t, "tn3270://127.0.0.1:0?"+options)
}

// StartAt is Start for a whole URL.
func StartAt(t testing.TB, url string) *Host {
	t.Helper()
	return Serve(t, hosttest.New(t), url, false)
}

// Serve is StartAt for a given store. A plain host hides its additions, as mainframe.Port says.
func Serve(t testing.TB, store *hosttest.Store, url string, plain bool) *Host {
	t.Helper()
	endpoint, err := line.ParseEndpoint(url)
	testkit.Must(t, err)
	listener, port, err := mainframe.Listen(endpoint)
	testkit.Must(t, err)
	h := &Host{Store: store, URL: listener.URL()}
	if port.Plain = plain; port.NoLogon {
		h.Account = h.Local()
	}
	endpoint, err = line.ParseEndpoint(h.URL)
	testkit.Must(t, err)
	h.Address = endpoint.Address
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { (&mainframe.Server{Store: h.Store.Store}).ServeAll(ctx, listener, port) })
	t.Cleanup(func() {
		stop()
		serving.Wait()
		_ = listener.Close()
	})
	return h
}

// S3270 is the emulator of that name, connected to a host.
type S3270 struct {
	t   testing.TB
	in  io.Writer
	out *bufio.Scanner
}

// Connect starts s3270 with flags, and waits for the host's first screen.
func Connect(t testing.TB, address string, flags ...string) *S3270 {
	t.Helper()
	cmd := exec.Command(testkit.Peer(t, "s3270"), append([]string{"-utf8"}, flags...)...)
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	in, err := cmd.StdinPipe()
	testkit.Must(t, err)
	out, err := cmd.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	s := &S3270{t: t, in: in, out: bufio.NewScanner(out)}
	s.Do("Set(unlockDelay,false)")
	s.Do("Connect(%q)", address)
	s.Do("Wait(20,InputField)")
	return s
}

// Try runs an action, and returns its output and whether it succeeded.
func (s *S3270) Try(format string, args ...any) (output string, ok bool) {
	s.t.Helper()
	_, err := fmt.Fprintf(s.in, format+"\n", args...)
	testkit.Must(s.t, err)
	for s.out.Scan() {
		if data, found := strings.CutPrefix(s.out.Text(), "data: "); found {
			output += data + "\n"
		} else if word := s.out.Text(); word == "ok" || word == "error" {
			return output, word == "ok"
		}
	}
	s.t.Fatal("s3270 has ended")
	return "", false
}

// Do runs an action that must succeed.
func (s *S3270) Do(format string, args ...any) string {
	s.t.Helper()
	output, ok := s.Try(format, args...)
	if !ok {
		s.t.Fatalf("s3270, %s: %s", format, output)
	}
	return output
}

// Enter types a line and returns the next screen.
func (s *S3270) Enter(text string) string {
	s.t.Helper()
	s.Do("String(%q)", text)
	s.Do("Enter()")
	return s.Do("Ascii()")
}

// Transfer returns the screen that follows a transfer. The action alone may return before the end.
func (s *S3270) Transfer(options ...string) string {
	s.t.Helper()
	for i, option := range options {
		options[i] = fmt.Sprintf("%q", option)
	}
	s.Do("Clear()")
	output, _ := s.Try("Transfer(%s)", strings.Join(options, ","))
	for {
		screen := s.Do("Ascii()")
		if strings.HasPrefix(strings.TrimSpace(screen), "TRANS") {
			return screen
		}
		if _, ok := s.Try("Wait(60,Output)"); !ok {
			s.t.Fatalf("the transfer did not end: %s%s", output, screen)
		}
	}
}
