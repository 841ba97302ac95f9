// Package linesim simulates a serial line: its speed, its delay and its faults. It runs on the fake
// clock of testing/synctest as well as in real time, and a seed fixes which bytes are damaged.
package linesim

import (
	"io"
	"runtime"
	"sync"
	"time"
)

const (
	bitsPerByte = 10 // start bit, eight data bits, stop bit
	// uartBuffer is how much a writer may be ahead of the line, and a reader behind it.
	uartBuffer = 4096
	// unlimitedFlight bounds the bytes under way on a line that has a delay but no speed.
	unlimitedFlight = 1 << 20
	// fifoSize is how many bytes gather before a waiting reader wakes, as in a 16550 UART.
	fifoSize = 16
	// timerSlack is how late a real timer may fire.
	timerSlack = 1200 * time.Microsecond
)

// Config describes both directions of a line. The zero value is a clean line with no speed limit.
type Config struct {
	Baud  int           // at ten bits a byte; 0 is no limit
	Delay time.Duration // one way
	Seed  uint64

	BitErrors float64 // the chance that a data bit is flipped: per bit, so eight times this per byte
	Drops     float64 // the chance that a byte is lost
	Inserts   float64 // the chance that a random byte comes before a byte
	Bursts    float64 // the chance that a byte starts a run of up to 64 random bytes in place of the right ones

	// CutAfter cuts the line once this many bytes were written, both directions together. 0 is never.
	CutAfter int64
	// HangUp makes a cut end reads and writes, as a lost connection does. Without it a cut line
	// only falls silent, as a pulled cable does.
	HangUp bool
	// SevenBit clears the top bit of every byte.
	SevenBit bool
}

// Counts tell what a line has carried and done, both directions together.
type Counts struct {
	Bytes    int64 // written before any cut
	Flipped  int64 // bits
	Dropped  int64
	Inserted int64
	Bursts   int64
	Cut      bool
}

// Faults returns the number of flipped bits, lost bytes, added bytes and bursts.
func (c Counts) Faults() int64 { return c.Flipped + c.Dropped + c.Inserted + c.Bursts }

// Line joins two ends. Once one is closed, the other reads what was under way and then io.EOF.
type Line struct {
	A, B io.ReadWriteCloser

	config    Config
	realClock bool
	wires     [2]*wire

	mu     sync.Mutex // guards counts and both wires
	counts Counts
}

// New makes a line. It starts no goroutine. Under synctest, call it inside the bubble.
func New(config Config) *Line {
	l := &Line{config: config, realClock: clockRuns()}
	for i := range l.wires {
		l.wires[i] = &wire{baud: config.Baud, noise: newNoise(config, uint64(i))}
	}
	l.A = &end{line: l, out: l.wires[0], in: l.wires[1]}
	l.B = &end{line: l, out: l.wires[1], in: l.wires[0]}
	return l
}

// clockRuns tells the real clock from a fake one, which stands still while a goroutine is busy.
func clockRuns() bool {
	start := time.Now()
	for range 100 {
		if time.Since(start) > 0 {
			return true
		}
	}
	return false
}

// Counts returns the figures so far.
func (l *Line) Counts() Counts {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.counts
}

// Cut breaks the line now. Bytes that have not yet arrived are lost.
func (l *Line) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts.Cut = true
	for _, w := range l.wires {
		w.loseUnarrived(time.Now())
		w.wake()
	}
}

// Close closes both ends.
func (l *Line) Close() {
	_ = l.A.Close()
	_ = l.B.Close()
}

func (l *Line) hungUp() bool { return l.counts.Cut && l.config.HangUp }

// wait releases the lock until w changes or, unless it is zero, until the given time. An exact
// wait spins through its last moment, since a late timer would cost a lock-step protocol a
// millisecond at every turn.
func (l *Line) wait(w *wire, until time.Time, exact bool) {
	changed := w.changes()
	l.mu.Unlock()
	defer l.mu.Lock()
	if until.IsZero() {
		<-changed
		return
	}
	pause := time.Until(until)
	if exact && l.realClock {
		if pause -= timerSlack; pause <= 0 {
			runtime.Gosched()
			return
		}
	}
	timer := time.NewTimer(pause)
	defer timer.Stop()
	select {
	case <-changed:
	case <-timer.C:
	}
}

// capacity is the most that one direction holds: both UARTs' buffers and what is on the way.
func (l *Line) capacity() int {
	switch {
	case l.config.Baud > 0:
		return 2*uartBuffer + int(l.config.Delay.Seconds()*float64(l.config.Baud)/bitsPerByte)
	case l.config.Delay > 0:
		return unlimitedFlight
	default:
		return uartBuffer
	}
}

type end struct {
	line    *Line
	in, out *wire
}

func (e *end) Read(p []byte) (int, error) {
	l, w := e.line, e.in
	l.mu.Lock()
	defer l.mu.Unlock()
	for {
		if w.readerClosed {
			return 0, io.ErrClosedPipe
		}
		if len(p) == 0 {
			return 0, nil
		}
		if len(w.bursts) == 0 {
			if w.writerClosed || l.hungUp() {
				return 0, io.EOF
			}
			l.wait(w, time.Time{}, false)
			continue
		}
		now := time.Now()
		if due, last := w.nextDelivery(len(p)); due.After(now) {
			l.wait(w, due, last)
			continue
		}
		n := w.take(p, now)
		w.wake()
		return n, nil
	}
}

func (e *end) Write(p []byte) (int, error) {
	l, w := e.line, e.out
	l.mu.Lock()
	defer l.mu.Unlock()
	written := 0
	for written < len(p) {
		if w.writerClosed || w.readerClosed || l.hungUp() {
			return written, io.ErrClosedPipe
		}
		now := time.Now()
		if w.idleAt.Before(now) {
			w.idleAt = now
		}
		n := min(len(p)-written, uartBuffer/4)
		if roomAt := w.idleAt.Add(-w.duration(uartBuffer - n)); roomAt.After(now) {
			l.wait(w, roomAt, false)
			continue
		}
		if !l.counts.Cut && w.queued+n > l.capacity() {
			l.wait(w, time.Time{}, false)
			continue
		}
		written += l.send(w, p[written:written+n])
	}
	return written, nil
}

// send puts data on the wire, up to the place of a cut, and returns how much it took.
func (l *Line) send(w *wire, data []byte) int {
	if !l.counts.Cut {
		if left := l.config.CutAfter - l.counts.Bytes; l.config.CutAfter > 0 && left <= int64(len(data)) {
			data = data[:left]
			l.counts.Cut = true
			l.wires[0].wake()
			l.wires[1].wake()
		}
		l.counts.Bytes += int64(len(data))
		w.put(w.noise.apply(data, &l.counts), w.idleAt.Add(l.config.Delay))
		w.wake()
	}
	w.idleAt = w.idleAt.Add(w.duration(len(data)))
	return len(data)
}

func (e *end) Close() error {
	e.line.mu.Lock()
	defer e.line.mu.Unlock()
	e.in.readerClosed, e.out.writerClosed = true, true
	e.in.wake()
	e.out.wake()
	return nil
}
