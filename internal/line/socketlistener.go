package line

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strconv"
	"sync"
	"time"

	"xfer/internal/base/fault"
)

// MaxConnections is how many of one listener's sockets may be open. Further callers wait their turn.
const MaxConnections = 512

type socketListener struct {
	lifetime
	endpoint Endpoint
	listener *net.TCPListener
	tls      *tls.Config
	slots    chan struct{}
}

func listenSocket(e Endpoint) (Listener, error) {
	l := &socketListener{endpoint: e, slots: make(chan struct{}, MaxConnections)}
	host, port, err := net.SplitHostPort(e.Address)
	if err != nil {
		return nil, fault.Input.Errorf("listen: %w", err)
	}
	host = cmp.Or(host, "127.0.0.1")
	if e.Scheme == TLS || e.StartTLS == "required" {
		if l.tls, err = serverTLS(e); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, explainListen(e, err)
	}
	l.lifetime, l.listener = newLifetime(), listener.(*net.TCPListener)
	l.endpoint.Address = net.JoinHostPort(host, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	return l, nil
}

func explainListen(e Endpoint, err error) error {
	switch {
	case errors.Is(err, errAddressInUse):
		return fault.Failed.Errorf("cannot listen on %s: it is %w", e.Address, ErrBusy).
			WithHint("is another xferd running? Stop it, or choose another port")
	case errors.Is(err, errAddressNotHere):
		return fault.Input.Errorf("cannot listen on %s: it is not an address of this machine", e.Address)
	case errors.Is(err, errForbidden):
		return fault.Input.Errorf("no permission to listen on %s", e.Address).WithHint("choose a port above 1023")
	}
	return fault.Failed.Errorf("cannot listen on %s: %w", e.Address, err)
}

// URL leaves out the options, so that a client can use it as it stands.
func (l *socketListener) URL() string { return place(l.endpoint) }

func (l *socketListener) Accept(ctx context.Context) (io.ReadWriteCloser, string, error) {
	ctx, done := l.bound(ctx)
	defer done()
	select {
	case l.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, "", context.Cause(ctx)
	}
	defer context.AfterFunc(ctx, func() { _ = l.listener.SetDeadline(time.Now()) })()
	// An error here is a caller that has left already, or a shortage of descriptors: both pass.
	for pace := (backoff{}); ; pace.wait(ctx) {
		_ = l.listener.SetDeadline(time.Time{})
		if ctx.Err() != nil {
			<-l.slots
			return nil, "", context.Cause(ctx)
		}
		if raw, err := l.listener.AcceptTCP(); err == nil {
			s := l.wrap(raw)
			return s, s.peer, nil
		}
	}
}

func (l *socketListener) wrap(raw *net.TCPConn) *socket {
	s := newSocket(raw, raw.RemoteAddr().String())
	s.release = func() { <-l.slots }
	if l.tls == nil {
		return s
	}
	s.startTLS = func() {
		secured := tls.Server(raw, l.tls)
		s.conn = secured
		s.ready = sync.OnceValue(func() error {
			return explainCaller(s.peer, handshake(context.Background(), secured, connectWait(l.endpoint)))
		})
	}
	if l.endpoint.Scheme == TLS {
		s.startTLS()
	}
	return s
}

// AcceptTLS turns to TLS on a stream from a listener whose StartTLS is required. No read or write may be under way.
func AcceptTLS(stream io.ReadWriteCloser) error {
	s, ok := stream.(*socket)
	if !ok || s.startTLS == nil {
		return fault.Failed.Errorf("this listener has no certificate")
	}
	s.calls.Lock()
	defer s.calls.Unlock()
	s.startTLS()
	return nil
}

func (l *socketListener) Close() error {
	l.end()
	if err := l.listener.Close(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}
