// Package line opens the byte streams that blocks travel on: serial ports, TCP, TLS and RFC 2217.
//
// All lines behave alike. Read blocks until it has a byte or an error, and gives io.EOF when the
// far end has closed. Write writes everything or fails. One goroutine may read while another
// writes. Close unblocks both at once, and lets written bytes drain for a bounded time. An error
// names its likely cause.
package line

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"xfer/internal/base/fault"
)

// ErrBusy is in the chain of the error for a port that someone else has open.
var ErrBusy = errors.New("in use")

// ErrClosed is the error of a line or a listener after its own Close.
var ErrClosed = net.ErrClosed

// minConnectWait is the least time allowed for each step of making a connection. A longer
// time-out on the endpoint raises it.
const minConnectWait = 15 * time.Second

func connectWait(e Endpoint) time.Duration { return max(minConnectWait, e.Timeout) }

// Dial opens a line. The context bounds only the opening.
func Dial(ctx context.Context, e Endpoint) (io.ReadWriteCloser, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	switch e.Scheme {
	case Serial:
		return dialSerial(e, openSerial)
	case TCP, TLS:
		return dialSocket(ctx, e)
	case RFC2217:
		return dialRFC2217(ctx, e)
	default:
		return nil, notALine(e)
	}
}

// Listener gives a host its lines. One goroutine calls Accept; any may call Close.
type Listener interface {
	// Accept waits for the next line, and names its far end for a log. It rides out passing
	// trouble, so it fails only when ctx ends or the listener is closed.
	Accept(ctx context.Context) (conn io.ReadWriteCloser, peer string, err error)
	// URL says where the listener is, with the real port in place of 0.
	URL() string
	// Close unblocks Accept. Accepted sockets stay open; a serial line ends with its listener.
	Close() error
}

// Listen starts to wait for callers. A serial or rfc2217 endpoint is one line, which Accept gives
// again each time the last user has closed it, and reopens when it was lost.
func Listen(e Endpoint) (Listener, error) {
	switch e.Scheme {
	case Serial:
		return listenPort(e, func(context.Context) (io.ReadWriteCloser, error) { return openSerial(e) })
	case RFC2217:
		return listenPort(e, func(ctx context.Context) (io.ReadWriteCloser, error) { return dialRFC2217(ctx, e) })
	case TCP, TLS:
		return listenSocket(e)
	default:
		return nil, notALine(e)
	}
}

func notALine(e Endpoint) error {
	return fault.Input.Errorf("%s: is not a line", e.Scheme).WithHint("use a serial:, tcp:, tls: or rfc2217: URL")
}

// backoff paces the retries of a listener.
type backoff struct{ pause time.Duration }

const (
	firstPause   = 50 * time.Millisecond
	longestPause = 5 * time.Second
)

func (b *backoff) wait(ctx context.Context) {
	b.pause = min(max(2*b.pause, firstPause), longestPause)
	timer := time.NewTimer(b.pause)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}

// lifetime is the time until a listener's Close.
type lifetime struct {
	open context.Context
	end  context.CancelFunc
}

func newLifetime() lifetime {
	open, end := context.WithCancel(context.Background())
	return lifetime{open, end}
}

// bound returns a context that also ends with the listener; its cause is then ErrClosed.
func (l lifetime) bound(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	if l.open.Err() != nil {
		cancel(ErrClosed)
	}
	stop := context.AfterFunc(l.open, func() { cancel(ErrClosed) })
	return ctx, func() { stop(); cancel(nil) }
}
