package cli

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"time"
)

const (
	// sameSignal is the time in which a second signal is still the first: timeout sends one to the process, and one to its group.
	sameSignal = 200 * time.Millisecond
	// stuckAfter is far more than any command needs to stop, unless it has a logon to end.
	stuckAfter = 3 * time.Second
)

// Until returns a context that the first of the signals ends, for a clean stop. A second one ends the process at once.
func Until(ctx context.Context, signals ...os.Signal) context.Context {
	ctx, stop := signal.NotifyContext(ctx, signals...)
	context.AfterFunc(ctx, func() { time.AfterFunc(sameSignal, stop) })
	return ctx
}

// Unfinished is held for reading by work that must be allowed to end, such as a logon that is to be logged off.
var Unfinished sync.RWMutex

// WhenStuck calls giveUp if the program still runs a while after ctx has ended and its unfinished work is done.
// It is then blocked on a terminal or a pipe, which nothing interrupts.
func WhenStuck(ctx context.Context, giveUp func()) {
	context.AfterFunc(ctx, func() {
		Unfinished.Lock()
		time.AfterFunc(stuckAfter, giveUp)
		Unfinished.Unlock()
	})
}
