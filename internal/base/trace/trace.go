// Package trace writes the log behind --trace: a line for each frame, with its direction, its
// meaning and its bytes. Callers keep passwords out by passing no bytes for a frame that holds one.
package trace

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// Log is safe for concurrent use. A nil Log discards everything.
type Log struct {
	mu    sync.Mutex
	w     io.Writer
	start time.Time
	err   error
}

// New starts a trace on w.
func New(w io.Writer) *Log {
	l := &Log{w: w, start: time.Now()}
	_, l.err = fmt.Fprintf(w, "# xfer trace 1, %s; > is sent, < is received\n", l.start.Format(time.RFC3339))
	return l
}

// Sent logs a frame that went to the peer.
func (l *Log) Sent(raw []byte, format string, args ...any) { l.write('>', raw, format, args) }

// Received logs a frame that came from the peer.
func (l *Log) Received(raw []byte, format string, args ...any) { l.write('<', raw, format, args) }

// Notef logs an event that is no frame, such as a time-out.
func (l *Log) Notef(format string, args ...any) { l.write('#', nil, format, args) }

// Err returns the first error in writing the trace. A broken trace never stops a transfer.
func (l *Log) Err() error {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (l *Log) write(mark byte, raw []byte, format string, args []any) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.err != nil {
		return
	}
	line := fmt.Appendf(nil, "%c %9.3f ", mark, time.Since(l.start).Seconds())
	line = fmt.Appendf(line, format, args...)
	if len(raw) > 0 {
		line = fmt.Appendf(line, " | % X", raw)
	}
	_, l.err = l.w.Write(append(line, '\n'))
}
