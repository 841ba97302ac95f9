package hft

import (
	"context"
	"sync"
	"time"

	"xfer/internal/proto"
)

// maxBacklog is more than the requests of all the files that a PC has under way.
const maxBacklog = 256

// backlog does a gateway's work with the host, in order, while the line goes on with the next file.
type backlog struct {
	work chan func()
	// idle ends with proto.ErrIdle once nothing has been asked or done for IdleLimit.
	idle     context.Context
	stopIdle context.CancelCauseFunc

	mu      sync.Mutex
	pending int
	timer   *time.Timer
}

func startBacklog(ctx context.Context) *backlog {
	b := &backlog{work: make(chan func(), maxBacklog)}
	b.idle, b.stopIdle = context.WithCancelCause(ctx)
	b.timer = time.AfterFunc(IdleLimit, func() { b.stopIdle(proto.ErrIdle) })
	go func() {
		for work := range b.work {
			work()
			b.busy(-1)
		}
	}()
	return b
}

// busy counts the things that keep the session from being idle.
func (b *backlog) busy(change int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending += change; b.pending > 0 {
		b.timer.Stop()
	} else {
		b.timer.Reset(IdleLimit)
	}
}

// add does work after all that was added before. With no backlog, that is now.
func (b *backlog) add(work func()) {
	if b == nil {
		work()
		return
	}
	b.busy(1)
	b.work <- work
}

// wait returns when all work is done.
func (b *backlog) wait() {
	done := make(chan struct{})
	b.add(func() { close(done) })
	<-done
}

func (b *backlog) close() {
	if b != nil {
		b.busy(1)
		b.wait()
		close(b.work)
		b.stopIdle(nil)
	}
}
