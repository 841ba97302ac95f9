package line

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"xfer/internal/base/fault"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func wantError(t testing.TB, err error, kind fault.Kind, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
			t.Fatalf("got %v (%s), want a %s error with %q", err, fault.KindOf(err), kind, text)
		}
	}
}

func endpoint(t testing.TB, url string) Endpoint {
	t.Helper()
	e, err := ParseEndpoint(url)
	testkit.Must(t, err)
	return e
}

func closeLater[C io.Closer](t testing.TB, c C) C {
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// closeTogether spares two joined sockets the wait for each other.
func closeTogether(a, b io.Closer) {
	var closing sync.WaitGroup
	closing.Go(func() { _ = a.Close() })
	_ = b.Close()
	closing.Wait()
}

func dial(t testing.TB, url string) io.ReadWriteCloser {
	t.Helper()
	conn, err := Dial(t.Context(), endpoint(t, url))
	testkit.Must(t, err)
	return closeLater(t, conn)
}

func dialError(t testing.TB, url string) error {
	t.Helper()
	conn, err := Dial(t.Context(), endpoint(t, url))
	if err == nil {
		_ = conn.Close()
	}
	return err
}

func listen(t testing.TB, url string) Listener {
	t.Helper()
	listener, err := Listen(endpoint(t, url))
	testkit.Must(t, err)
	return closeLater(t, listener)
}

func accept(t testing.TB, listener Listener) io.ReadWriteCloser {
	t.Helper()
	conn, _, err := listener.Accept(t.Context())
	testkit.Must(t, err)
	return closeLater(t, conn)
}

// inBackground returns a channel for the outcome of work.
func inBackground(work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return done
}

func send(to io.Writer, data []byte) <-chan error {
	return inBackground(func() error { _, err := to.Write(data); return err })
}

func readByte(from io.Reader) error {
	_, err := from.Read(make([]byte, 1))
	return err
}

func receive(from io.Reader, want []byte) error {
	got := make([]byte, len(want))
	if _, err := io.ReadFull(from, got); err != nil {
		return err
	}
	if !bytes.Equal(got, want) {
		return errors.New("other bytes arrived than were sent")
	}
	return nil
}

func pass(t testing.TB, from io.Writer, to io.Reader, text string) {
	t.Helper()
	sent := send(from, []byte(text))
	testkit.Must(t, receive(to, []byte(text)))
	testkit.Must(t, <-sent)
}

// socketPair joins a caller to a listener. A byte goes first, which drives a TLS handshake.
func socketPair(t *testing.T, listenURL, options string) (caller, host io.ReadWriteCloser) {
	listener := listen(t, listenURL)
	greeted := inBackground(func() (err error) {
		if host, _, err = listener.Accept(t.Context()); err != nil {
			return err
		}
		return readByte(host)
	})
	caller = dial(t, listener.URL()+options)
	testkit.Must(t, <-send(caller, []byte{0}))
	testkit.Must(t, <-greeted)
	t.Cleanup(func() { closeTogether(caller, host) })
	return caller, host
}

func dialLibraryPort(t *testing.T, device string) io.ReadWriteCloser {
	conn, err := dialSerial(endpoint(t, "serial:"+device+"?baud=115200"), openLibraryPort)
	testkit.Must(t, err)
	return closeLater(t, conn)
}

var kinds = map[string]func(*testing.T) (near, far io.ReadWriteCloser){
	"serial": func(t *testing.T) (near, far io.ReadWriteCloser) {
		a, b := linetest.PTYPair(t)
		return dial(t, "serial:"+a), accept(t, listen(t, "serial:"+b))
	},
	"serial as on Windows and macOS": func(t *testing.T) (near, far io.ReadWriteCloser) {
		a, b := linetest.PTYPair(t)
		return dialLibraryPort(t, a), dialLibraryPort(t, b)
	},
	"tcp": func(t *testing.T) (near, far io.ReadWriteCloser) { return socketPair(t, "tcp://:0", "") },
	"tls": func(t *testing.T) (near, far io.ReadWriteCloser) {
		ca, cert, key := linetest.TLSFiles(t)
		return socketPair(t, "tls://:0?cert="+cert+"&key="+key, "?ca="+ca)
	},
	"rfc2217 by ser2net": func(t *testing.T) (near, far io.ReadWriteCloser) {
		a, b := linetest.PTYPair(t)
		return dial(t, "rfc2217://"+linetest.Ser2net(t, a)+"?baud=115200"), dial(t, "serial:"+b)
	},
	"raw tcp by ser2net": func(t *testing.T) (near, far io.ReadWriteCloser) {
		a, b := linetest.PTYPair(t)
		near, far = dial(t, "tcp://"+linetest.Ser2netWith(t, "tcp", a)), dial(t, "serial:"+b)
		pass(t, near, far, "ser2net has opened the port")
		return near, far
	},
}

func onEveryKind(t *testing.T, test func(t *testing.T, near, far io.ReadWriteCloser)) {
	t.Parallel()
	for name, join := range kinds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			near, far := join(t)
			// A lost byte should fail the test, not hang it.
			defer time.AfterFunc(time.Minute, func() { closeTogether(near, far) }).Stop()
			test(t, near, far)
		})
	}
}

func TestEveryByteCrossesBothWaysAtOnce(t *testing.T) {
	data := make([]byte, 200_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	// What a terminal driver or telnet would act on.
	copy(data, "\r\x00\r\n\n\x11\x13\x03\x04\x1a\x7f\xff\xff\xff\xf0\xff\xfa\x2c\r")
	onEveryKind(t, func(t *testing.T, near, far io.ReadWriteCloser) {
		for _, done := range []<-chan error{
			send(near, data), send(far, data),
			inBackground(func() error { return receive(far, data) }),
			inBackground(func() error { return receive(near, data) }),
		} {
			testkit.Must(t, <-done)
		}
	})
}

func TestCloseUnblocksReadAndWrite(t *testing.T) {
	flood := make([]byte, 32<<20)
	onEveryKind(t, func(t *testing.T, near, far io.ReadWriteCloser) {
		reading, writing := inBackground(func() error { return readByte(near) }), send(near, flood)
		testkit.Must(t, readByte(far))
		testkit.Must(t, near.Close())
		for _, err := range []error{<-reading, <-writing, readByte(near), <-send(near, []byte{1})} {
			if !errors.Is(err, ErrClosed) {
				t.Errorf("got %v, want ErrClosed", err)
			}
		}
		testkit.Must(t, near.Close())
	})
}

func TestLastBytesOutliveClose(t *testing.T) {
	onEveryKind(t, func(t *testing.T, near, far io.ReadWriteCloser) {
		if strings.Contains(t.Name(), "ser2net") {
			t.Skip("ser2net closes its port with the socket, and may drop what the port has not passed on")
		}
		testkit.Must(t, <-send(far, []byte("never read")))
		testkit.Must(t, <-send(near, []byte("LOGOFF")))
		testkit.Must(t, near.Close())
		testkit.Must(t, receive(far, []byte("LOGOFF")))
	})
}

func TestAcceptEndsWithItsContextOrItsListener(t *testing.T) {
	for name, start := range map[string]func(*testing.T) Listener{
		"tcp": func(t *testing.T) Listener { return listen(t, "tcp://:0") },
		"serial": func(t *testing.T) Listener {
			device, _ := linetest.PTYPair(t)
			listener := listen(t, "serial:"+device)
			accept(t, listener)
			return listener
		},
	} {
		t.Run(name, func(t *testing.T) {
			listener := start(t)
			ctx, cancel := context.WithCancel(t.Context())
			waiting := inBackground(func() error { _, _, err := listener.Accept(ctx); return err })
			cancel()
			wantError(t, <-waiting, fault.Canceled, "canceled")
			waiting = inBackground(func() error { _, _, err := listener.Accept(t.Context()); return err })
			testkit.Must(t, listener.Close())
			if err := <-waiting; !errors.Is(err, ErrClosed) {
				t.Errorf("got %v, want ErrClosed", err)
			}
		})
	}
}

func TestLocalIsNoLine(t *testing.T) {
	wantError(t, dialError(t, "local:"), fault.Input, "not a line")
	_, err := Listen(endpoint(t, "local:"))
	wantError(t, err, fault.Input, "not a line")
}
