// Package tn3270 is a 3278 display on a TN3270 or TN3270E connection.
//
// One goroutine reads the host and keeps the screen. Every method may be called from any goroutine.
package tn3270

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/line"
)

const (
	readSize = 64 << 10
	// maxRecord is many times the largest screen or DFT block.
	maxRecord      = 1 << 20
	defaultTimeout = time.Minute
	defaultBuffer  = 16384
)

// ErrHostClosed is in the chain of the error of a connection that the host ended.
var ErrHostClosed = errors.New("the host closed the connection")

// Options are what a terminal needs beside its endpoint.
type Options struct {
	// Page is the host's code page, for the screen and the keyboard. Nil means 037.
	Page  *codepage.Page
	Trace *trace.Log
	// Tape may be nil.
	Tape *Tape
}

// Info is what has been agreed with the host.
type Info struct {
	TLS         bool
	TN3270E     bool
	Model       int
	LU          string // the name that the host gave the terminal, if it said
	Application string // from the BIND, if there is one
}

// Terminal is one connection and its screen.
type Terminal struct {
	endpoint line.Endpoint
	glyphs   *glyphs
	trace    *trace.Log
	tape     *Tape
	raw      net.Conn
	done     chan struct{}

	// writing is taken before mu, and held while bytes go out, so that they keep their order.
	writing sync.Mutex
	spare   []byte

	mu   sync.Mutex
	conn net.Conn // raw, or TLS over it
	err  error
	out  []byte // bytes for the host, not yet written
	session
	display
	keyboard
	writes, alarms, resends, unbinds, spoilt uint64
	// stray is the fault of the record in hand, which draws a negative response but ends nothing.
	stray error

	transfer func(field []byte) error
	lastSent []byte // the last structured field, until the host's next write
	secrets  []string

	snapshot *Screen
	changed  chan struct{}
	observer func(*Screen)
}

// Dial connects to a tn3270 or tn3270s endpoint. The context bounds only the connecting; what goes
// wrong in the negotiation is the error of the first Wait.
func Dial(ctx context.Context, e line.Endpoint, o Options) (*Terminal, error) {
	conn, err := line.DialTerminal(ctx, e)
	if err != nil {
		return nil, err
	}
	return New(conn, e, o), nil
}

// New starts a terminal on conn, which it then owns. For tn3270s, conn is already encrypted.
func New(conn net.Conn, e line.Endpoint, o Options) *Terminal {
	t := newTerminal(conn, e, o)
	go t.run()
	return t
}

func newTerminal(conn net.Conn, e line.Endpoint, o Options) *Terminal {
	e.Model = min(max(e.Model, 2), 5)
	e.Buffer, e.Timeout = cmp.Or(e.Buffer, defaultBuffer), cmp.Or(e.Timeout, defaultTimeout)
	t := &Terminal{endpoint: e, glyphs: newGlyphs(o.Page), trace: o.Trace, tape: o.Tape, raw: conn, conn: conn, done: make(chan struct{})}
	t.secure = e.Scheme == line.TN3270S
	t.resetSizes()
	t.erase(t.alternate)
	t.lock, t.aid = LockConnecting, noAID
	return t
}

func (t *Terminal) run() {
	defer close(t.done)
	var parser telnetParser
	buffer := make([]byte, readSize)
	for {
		// Only this goroutine replaces conn.
		n, readErr := t.conn.Read(buffer)
		err := parser.feed(t, buffer[:n])
		if flushErr := t.flush(); err == nil {
			err = flushErr
		}
		if errors.Is(err, errStartTLS) {
			parser, err = telnetParser{}, t.startTLS()
		}
		if err == nil && readErr != nil {
			err = t.explain(readErr)
		}
		if err != nil {
			_ = t.fail(err)
			return
		}
	}
}

func (t *Terminal) explain(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrClosedPipe):
		return fault.Failed.Errorf("%w", ErrHostClosed)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fault.Failed.Errorf("the host took no data for %s", t.endpoint.Timeout)
	}
	// Not wrapped: nothing above may take a broken connection for the end of a file.
	return fault.Failed.Errorf("%w (%s)", ErrHostClosed, err.Error())
}

// fail ends the connection, and returns the first reason that was given for that.
func (t *Terminal) fail(err error) error {
	t.mu.Lock()
	if t.err == nil {
		t.err, t.lock = err, LockDisconnected
		t.trace.Notef("the connection ends: %v", err)
		t.touch()
	}
	err = t.err
	t.mu.Unlock()
	_ = t.raw.Close()
	return err
}

// flush writes what has been queued. The caller does not hold mu.
func (t *Terminal) flush() error {
	t.writing.Lock()
	defer t.writing.Unlock()
	t.mu.Lock()
	data, conn := t.out, t.conn
	t.out, t.spare = t.spare[:0], data
	t.mu.Unlock()
	if len(data) == 0 {
		return nil
	}
	_ = conn.SetWriteDeadline(time.Now().Add(t.endpoint.Timeout))
	if _, err := conn.Write(data); err != nil {
		return t.fail(t.explain(err))
	}
	return nil
}

// change runs an operator's action on a live terminal, and sends what it queued.
func (t *Terminal) change(action func() error) error {
	t.mu.Lock()
	err := t.err
	if err == nil {
		err = action()
		t.touch()
	}
	queued := len(t.out) > 0
	t.mu.Unlock()
	if err != nil || !queued {
		return err
	}
	return t.flush()
}

// touch says that the screen or the state has changed. The caller holds mu.
func (t *Terminal) touch() {
	t.snapshot = nil
	if t.changed != nil {
		close(t.changed)
		t.changed = nil
	}
	if t.observer != nil {
		t.observer(t.screen())
	}
}

// Close drops the connection, with no logoff. It does not wait for a transfer's receiver to return.
func (t *Terminal) Close() error {
	_ = t.fail(fault.Failed.Errorf("the terminal is closed: %w", net.ErrClosed))
	return nil
}

// Done is closed when the connection has ended and the receiver will not be called again.
func (t *Terminal) Done() <-chan struct{} { return t.done }

// Err says why the connection ended, or is nil.
func (t *Terminal) Err() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.err
}

// Changed returns a channel that is closed at the next change. Take it before looking at the screen,
// and look at Err too: after the end of the connection nothing changes.
func (t *Terminal) Changed() <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changed == nil {
		t.changed = make(chan struct{})
	}
	return t.changed
}

// Observe has see called with the screen after every change, none left out, until it is given nil.
// See must be quick, and must not call the terminal.
func (t *Terminal) Observe(see func(*Screen)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.observer = see
}

// Screen returns the screen as it is now. It never changes, and must not be changed.
func (t *Terminal) Screen() *Screen {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.screen()
}

// Wait returns the first screen, the present one included, that wanted accepts. With an error it
// returns the last screen.
func (t *Terminal) Wait(ctx context.Context, wanted func(*Screen) bool) (*Screen, error) {
	for {
		changed, err := t.Changed(), t.Err()
		screen := t.Screen()
		if wanted(screen) {
			return screen, nil
		}
		if err != nil {
			return screen, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return screen, ctx.Err()
		}
	}
}

// Page returns the code page of the screen and the keyboard.
func (t *Terminal) Page() *codepage.Page { return t.glyphs.page }

// Info returns what has been agreed with the host so far.
func (t *Terminal) Info() Info {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Info{TLS: t.secure, TN3270E: t.extended, Model: t.endpoint.Model, LU: t.lu, Application: t.application}
}

// SetBuffer changes the size of a DFT block that the next query reply offers.
func (t *Terminal) SetBuffer(size int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.endpoint.Buffer = size
}

// Resends counts the structured fields that the host asked for a second time.
func (t *Terminal) Resends() uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.resends
}

// Unbinds counts the times that an application has let go of the terminal.
func (t *Terminal) Unbinds() uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.unbinds
}

// SetTransfer names the receiver of file-transfer structured fields (D0), each whole from its length
// on. It runs on the goroutine that reads the host, and may block or call SendStructured. The field
// is valid only during the call, and an error ends the connection. With nil, requests are refused.
func (t *Terminal) SetTransfer(receive func(field []byte) error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.transfer = receive
}

// SendStructured sends the parts as one inbound record of structured fields. Until its next write,
// a host that reads the terminal gets that record again: it may have dropped a large block.
func (t *Terminal) SendStructured(parts ...[]byte) error {
	t.mu.Lock()
	err := t.err
	if err == nil {
		t.lastSent = append(t.lastSent[:0], aidStructured)
		for _, part := range parts {
			t.lastSent = append(t.lastSent, part...)
		}
		t.queueRecord(type3270, t.lastSent, "structured field")
	}
	t.mu.Unlock()
	if err != nil {
		return err
	}
	return t.flush()
}

func malformed(format string, args ...any) error {
	return fault.Failed.Errorf("the host sent bad 3270 data: "+format, args...).
		WithHint("check that the port serves TN3270, and that the option model suits the host")
}
