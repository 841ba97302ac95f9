// Package proto speaks the Hydra-II block protocol over a byte stream, at either end.
// docs/reference/block-protocol.md gives every byte.
package proto

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/trace"
)

const (
	readSize = 64 << 10
	// maxBurst bounds the bytes that are held while they make no sense.
	maxBurst = 64 << 10
	// baseQuiet is well above the 16 ms for which a USB adapter holds bytes back.
	baseQuiet = 100 * time.Millisecond
	// bitsPerByte allows for a parity bit and a second stop bit.
	bitsPerByte = 12
)

// ErrClosed means that the other end hung up.
var ErrClosed = errors.New("the other end closed the line")

// errSilence ends a wait in which nothing came. It never leaves the package.
var errSilence = errors.New("silence")

// Settings are one end's choices for a line.
type Settings struct {
	CRC     CRC
	Retries int
	Timeout time.Duration
	// Baud is 0 where the speed is unknown or does not matter.
	Baud int
	// Best, if it is Classic or Extended, keeps a checked session from agreeing on more: Extended is then without
	// error correction.
	Best  Mode
	Trace *trace.Log
}

// Line is one end of a byte stream, with the time-outs that the stream itself need not have.
// One goroutine at a time reads it.
type Line struct {
	Settings
	stream io.ReadWriteCloser

	arrivals chan []byte
	readErr  error // set before arrivals is closed
	unread   []byte
	store    []byte // the array behind unread
	timer    *time.Timer

	writeMu sync.Mutex
	stuck   atomic.Bool

	closeOnce sync.Once
	closed    chan struct{}

	meter atomic.Pointer[meter.Meter]
	spare meter.Meter // takes the counts between transfers

	// salt ties checked frames to one session.
	salt uint32
	// call is the last hello that came.
	call frame
	// interrupts, in a checked session, tells whether a frame means that the peer has left a transfer.
	interrupts func(frame) bool
	secret     string
	afterCR    bool
}

// NewLine takes over stream, which must unblock its Read and Write when it is closed.
func NewLine(stream io.ReadWriteCloser, settings Settings) *Line {
	l := &Line{
		Settings: settings,
		stream:   stream,
		arrivals: make(chan []byte),
		timer:    time.NewTimer(time.Hour),
		closed:   make(chan struct{}),
	}
	l.meter.Store(&l.spare)
	go l.pump()
	return l
}

// Close closes the stream.
func (l *Line) Close() error {
	var err error
	l.closeOnce.Do(func() {
		close(l.closed)
		err = l.stream.Close()
	})
	return err
}

// StopCounting undoes CountIn, unless another meter has taken over.
func (l *Line) StopCounting(m *meter.Meter) { l.meter.CompareAndSwap(m, &l.spare) }

// CountIn sends the line's counts to m. The faults since the last transfer, those of a logon
// among them, go to m too, so that each is counted somewhere.
func (l *Line) CountIn(m *meter.Meter) {
	l.meter.Store(m)
	m.Retries.Add(l.spare.Retries.Swap(0))
	m.NAKsSent.Add(l.spare.NAKsSent.Swap(0))
	m.NAKsReceived.Add(l.spare.NAKsReceived.Swap(0))
	m.Timeouts.Add(l.spare.Timeouts.Swap(0))
	m.Corrected.Add(l.spare.Corrected.Swap(0))
}

func (l *Line) counts() *meter.Meter { return l.meter.Load() }

// pump fills two buffers in turn: by the time one is taken, the other has been copied.
func (l *Line) pump() {
	defer close(l.arrivals)
	buffers := [2][]byte{make([]byte, maxBlock), make([]byte, maxBlock)}
	for turn := 0; ; {
		n, err := l.stream.Read(buffers[turn])
		if n > 0 {
			select {
			case l.arrivals <- buffers[turn][:n]:
			case <-l.closed:
				l.readErr = io.EOF
				return
			}
			if n == len(buffers[turn]) && n < readSize {
				buffers[turn] = make([]byte, 4*n)
			}
			turn = 1 - turn
		}
		if err != nil {
			l.readErr = err
			return
		}
	}
}

// more waits for bytes and adds them to l.unread.
func (l *Line) more(ctx context.Context, wait time.Duration) error {
	if ctx.Err() != nil {
		return canceled(ctx)
	}
	if wait <= 0 {
		return errSilence
	}
	l.timer.Reset(wait)
	defer l.timer.Stop()
	select {
	case data, open := <-l.arrivals:
		if !open {
			return l.broken(l.readErr)
		}
		l.store = append(append(l.store[:0], l.unread...), data...)
		l.unread = l.store
		return nil
	case <-l.timer.C:
		return errSilence
	case <-ctx.Done():
		return canceled(ctx)
	}
}

// await waits until there is something to read. A line that babbles cannot put the deadline off.
func (l *Line) await(ctx context.Context, deadline time.Time) error {
	wait := time.Until(deadline)
	if len(l.unread) > 0 && wait > 0 {
		return nil
	}
	return l.more(ctx, wait)
}

// gather waits for the rest of something that has begun to arrive, until n bytes are there.
func (l *Line) gather(ctx context.Context, n int) error {
	for len(l.unread) < n {
		if err := l.more(ctx, l.stall()); err != nil {
			return err
		}
	}
	return nil
}

// settle waits for the line to go quiet, or to close, and leaves all that came in l.unread.
func (l *Line) settle(ctx context.Context) error {
	deadline := time.Now().Add(l.replyTime(maxBlock))
	for len(l.unread) < maxBurst {
		if l.more(ctx, min(l.quiet(), time.Until(deadline))) != nil {
			break
		}
	}
	if ctx.Err() != nil {
		return canceled(ctx)
	}
	return nil
}

// take consumes n bytes. They stay valid until the next wait.
func (l *Line) take(n int) []byte {
	taken := l.unread[:n]
	l.unread = l.unread[n:]
	return taken
}

// write closes the line if it takes no data for too long, since a serial port has no write deadline.
func (l *Line) write(data []byte) error {
	l.writeMu.Lock()
	defer l.writeMu.Unlock()
	watchdog := time.AfterFunc(l.Patience()+l.transmit(len(data)), func() {
		l.stuck.Store(true)
		_ = l.Close()
	})
	defer watchdog.Stop()
	if _, err := l.stream.Write(data); err != nil {
		return l.broken(err)
	}
	return nil
}

func (l *Line) send(raw []byte, meaning string) error {
	l.Trace.Sent(raw, "%s", meaning)
	return l.write(raw)
}

func (l *Line) broken(err error) error {
	switch {
	case l.stuck.Load():
		return fault.Failed.Errorf("the line has taken no data for %v", l.Patience()).
			WithHint("check the cable, its flow control, and that the other end still runs")
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrClosedPipe):
		return fault.Failed.Errorf("%w", ErrClosed)
	}
	return fault.Failed.Errorf("the line failed: %w", err)
}

func canceled(ctx context.Context) error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fault.Failed.Errorf("out of time: %w", ctx.Err())
	}
	return fault.Canceled.Errorf("stopped: %w", ctx.Err())
}

// transmit is the time that n bytes take on the line.
func (s Settings) transmit(n int) time.Duration {
	if s.Baud <= 0 {
		return 0
	}
	return time.Duration(n) * bitsPerByte * time.Second / time.Duration(s.Baud)
}

// quiet is the silence that ends a burst of damaged bytes.
func (s Settings) quiet() time.Duration { return min(baseQuiet, s.Timeout/4) + s.transmit(10) }

// stall is the longest pause inside a frame.
func (s Settings) stall() time.Duration { return s.Timeout/5 + s.quiet() }

// replyTime is the time-out for an exchange of n bytes.
func (s Settings) replyTime(n int) time.Duration { return s.Timeout + s.transmit(n) }

// Patience is the time that all the tries of one exchange take together.
func (s Settings) Patience() time.Duration { return time.Duration(s.Retries+1) * s.Timeout }
