package line

import (
	"context"
	"io"
	"sync"
)

// portListener serves one line. The port stays open between turns: closing it would drop DTR,
// lose the next caller's first bytes, and let another program take it.
type portListener struct {
	lifetime
	endpoint Endpoint
	openPort func(context.Context) (io.ReadWriteCloser, error)
	inUse    chan struct{}

	mu   sync.Mutex
	pump *pump
}

func listenPort(e Endpoint, open func(context.Context) (io.ReadWriteCloser, error)) (Listener, error) {
	device, err := open(context.Background())
	if err != nil {
		return nil, err
	}
	return &portListener{lifetime: newLifetime(), endpoint: e, openPort: open, inUse: make(chan struct{}, 1), pump: startPump(device)}, nil
}

func (l *portListener) URL() string { return l.endpoint.String() }

func (l *portListener) Accept(ctx context.Context) (io.ReadWriteCloser, string, error) {
	ctx, done := l.bound(ctx)
	defer done()
	select {
	case l.inUse <- struct{}{}:
	case <-ctx.Done():
		return nil, "", context.Cause(ctx)
	}
	release := func() error { <-l.inUse; return nil }
	for pace := (backoff{}); ctx.Err() == nil; {
		current := l.current()
		if !isClosed(current.failed) {
			return current.newTurn(release), l.endpoint.Address, nil
		}
		// Closed first, or a USB adapter that comes back would get another device name.
		_ = current.close()
		pace.wait(ctx)
		if ctx.Err() == nil {
			l.reopen(ctx)
		}
	}
	_ = release()
	return nil, "", context.Cause(ctx)
}

func (l *portListener) current() *pump {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.pump
}

func (l *portListener) reopen(ctx context.Context) {
	device, err := l.openPort(ctx)
	if err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open.Err() != nil {
		_ = device.Close()
		return
	}
	l.pump = startPump(device)
}

func (l *portListener) Close() error {
	l.end()
	return l.current().close()
}
