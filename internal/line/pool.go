package line

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"xfer/internal/base/fault"
)

const (
	// DefaultPoolWait is how long Take waits for a busy port.
	DefaultPoolWait = 30 * time.Second
	// busyPoll is the pace of asking for a port that another program has.
	busyPoll = 250 * time.Millisecond
)

// Pool hands out the ports of a port table, each to one user at a time. It is safe for concurrent use.
type Pool struct {
	// Wait bounds Take's wait while every port is busy; 0 fails at once. Set it before the first Take.
	Wait time.Duration

	ports []Port
	dial  func(context.Context, Endpoint) (io.ReadWriteCloser, error)

	mu    sync.Mutex
	taken []bool
	freed chan struct{} // closed, and replaced, when a port is given back
}

// NewPool makes a pool. It opens nothing.
func NewPool(ports []Port) *Pool {
	return &Pool{Wait: DefaultPoolWait, ports: slices.Clone(ports), dial: Dial, taken: make([]bool, len(ports)), freed: make(chan struct{})}
}

// Lease is an open line of a pool.
type Lease struct {
	io.ReadWriter
	Port  Port
	close func() error
}

// Close closes the line and frees the port. It may be called again.
func (l *Lease) Close() error { return l.close() }

// Take opens the first port of the table that is free and works, of the given processor unless that
// is 0. While some are busy it waits; when all are broken it fails at once, with the cause for each.
func (p *Pool) Take(ctx context.Context, processor int) (*Lease, error) {
	var candidates []int
	for i, port := range p.ports {
		if processor == 0 || port.Processor == processor {
			candidates = append(candidates, i)
		}
	}
	if len(p.ports) == 0 {
		return nil, fault.Input.Errorf("the port table is empty")
	} else if len(candidates) == 0 {
		return nil, fault.Input.Errorf("the port table has no port of processor %d", processor)
	}
	causes := make([]error, len(candidates))
	mayFree := func(cause error) bool { return cause == nil || errors.Is(cause, ErrBusy) }
	start := time.Now()
	for {
		freed := p.nextRelease()
		for n, i := range candidates {
			if !mayFree(causes[n]) {
				continue
			}
			lease, err := p.open(ctx, i)
			if err == nil {
				return lease, nil
			}
			causes[n] = err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		left := p.Wait - time.Since(start)
		if left <= 0 || !slices.ContainsFunc(causes, mayFree) {
			return nil, noPort(causes)
		}
		select {
		case <-freed:
		case <-time.After(min(busyPoll, left)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func noPort(causes []error) error {
	if len(causes) == 1 {
		return causes[0]
	}
	kind := fault.Input
	if slices.ContainsFunc(causes, func(cause error) bool { return fault.KindOf(cause) != fault.Input }) {
		kind = fault.Failed
	}
	list := causes[0]
	for _, cause := range causes[1:] {
		list = fmt.Errorf("%w | %w", list, cause)
	}
	return kind.Errorf("none of the %d ports can be used: %w", len(causes), list)
}

func (p *Pool) nextRelease() <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.freed
}

func (p *Pool) open(ctx context.Context, i int) (*Lease, error) {
	port := p.ports[i]
	p.mu.Lock()
	wasTaken := p.taken[i]
	p.taken[i] = true
	p.mu.Unlock()
	if wasTaken {
		return nil, fault.Failed.Errorf("%s is %w by another transfer", place(port.Endpoint), ErrBusy)
	}
	conn, err := p.dial(ctx, port.Endpoint)
	if err != nil {
		// No wake-up: waiters would chase each other round a port that another program has.
		p.giveBack(i, false)
		return nil, err
	}
	return &Lease{ReadWriter: conn, Port: port, close: sync.OnceValue(func() error {
		defer p.giveBack(i, true)
		return conn.Close()
	})}, nil
}

func (p *Pool) giveBack(i int, wake bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.taken[i] = false
	if wake {
		close(p.freed)
		p.freed = make(chan struct{})
	}
}
