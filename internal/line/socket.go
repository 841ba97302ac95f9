package line

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"xfer/internal/base/fault"
)

// linger bounds Close's wait for the far end to close too.
const linger = 500 * time.Millisecond

// halfCloser is a TCP or TLS connection.
type halfCloser interface {
	net.Conn
	CloseWrite() error
}

// socket is a line over TCP, with or without TLS.
type socket struct {
	raw  *net.TCPConn
	conn halfCloser
	peer string
	// ready runs before any read or write: a listener's TLS handshake, which must not hold up Accept.
	ready   func() error
	release func()
	// startTLS is set by a listener that has a certificate.
	startTLS func()

	closed atomic.Bool
	calls  sync.RWMutex // held by Read and Write, so Close knows when they have left
}

func newSocket(raw *net.TCPConn, peer string) *socket {
	return &socket{raw: raw, conn: raw, peer: peer, ready: func() error { return nil }, release: func() {}}
}

func dialSocket(ctx context.Context, e Endpoint) (io.ReadWriteCloser, error) {
	raw, conn, err := dialTCP(ctx, e)
	if err != nil {
		return nil, err
	}
	s := newSocket(raw, e.Address)
	s.conn = conn
	return s, nil
}

// dialTCP returns the connection, and what to use it through: itself, or TLS where the scheme starts with it.
func dialTCP(ctx context.Context, e Endpoint) (*net.TCPConn, halfCloser, error) {
	// A bad certificate file is reported before anything is dialled.
	if _, err := clientTLS(e); err != nil {
		return nil, nil, err
	}
	dialer := net.Dialer{Timeout: connectWait(e)}
	conn, err := dialer.DialContext(ctx, "tcp", e.Address)
	if err != nil {
		return nil, nil, canceledOr(ctx, explainDial(e, err))
	}
	raw := conn.(*net.TCPConn)
	if e.Scheme != TLS && e.Scheme != TN3270S {
		return raw, raw, nil
	}
	secured, err := secure(ctx, raw, e)
	if err != nil {
		_ = raw.Close()
	}
	return raw, secured, err
}

func canceledOr(ctx context.Context, err error) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	return err
}

func isTimeout(err error) bool {
	netErr, ok := errors.AsType[net.Error](err)
	return ok && netErr.Timeout()
}

func explainDial(e Endpoint, err error) error {
	if dnsErr, ok := errors.AsType[*net.DNSError](err); ok {
		return fault.Failed.Errorf("cannot find the address of %s (%s)", dnsErr.Name, dnsErr.Err).
			WithHint("check the spelling, and this machine's name service")
	}
	switch {
	case errors.Is(err, errRefused):
		return fault.Failed.Errorf("%s refused the connection", e.Address).
			WithHint("nothing listens there: check the port number, and that xferd host or the terminal server is running")
	case errors.Is(err, errHostUnreachable), errors.Is(err, errNetUnreachable):
		return fault.Failed.Errorf("there is no route to %s", e.Address).WithHint("check the address, the network and any VPN")
	case isTimeout(err):
		return fault.Failed.Errorf("%s did not answer in time", e.Address).WithHint("the machine is down, or a firewall drops the connection")
	}
	return fault.Failed.Errorf("connect to %s: %w", e.Address, err)
}

func (s *socket) Read(into []byte) (int, error) { return s.call(s.conn.Read, into) }

func (s *socket) Write(data []byte) (int, error) { return s.call(s.conn.Write, data) }

func (s *socket) call(transfer func([]byte) (int, error), data []byte) (int, error) {
	if s.closed.Load() {
		return 0, ErrClosed
	}
	s.calls.RLock()
	defer s.calls.RUnlock()
	n, err := 0, s.ready()
	if err == nil {
		n, err = transfer(data)
		err = s.explain(err)
	}
	if err != nil && s.closed.Load() {
		err = ErrClosed
	}
	return n, err
}

func (s *socket) explain(err error) error {
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return err
	case errors.Is(err, errReset), errors.Is(err, errBrokenPipe), errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Failed.Errorf("%s dropped the connection", s.peer).WithHint("the program there stopped, or a firewall cut in")
	case isAlert(err):
		return explainAlert(s.peer, err)
	}
	return fmt.Errorf("the connection with %s failed: %w", s.peer, err)
}

// Close reads until the far end closes too. Closing with bytes unread would send a reset, which
// can make the far end drop the last bytes that we wrote.
func (s *socket) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	defer s.release()
	giveUp := time.AfterFunc(linger, func() { _ = s.raw.Close() })
	defer giveUp.Stop()
	_ = s.raw.SetDeadline(time.Now())
	s.calls.Lock()
	defer s.calls.Unlock()
	_ = s.raw.SetDeadline(time.Time{})
	_ = s.conn.CloseWrite()
	_ = s.raw.CloseWrite()
	_, _ = io.Copy(io.Discard, s.raw)
	_ = s.raw.Close() // fails only if giveUp came first
	return nil
}
