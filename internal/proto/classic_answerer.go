package proto

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

// classicAnswerer runs each request once, and answers a repeat with the reply that it kept.
type classicAnswerer struct {
	line     *Line
	greeting frame
	// last is the reply to the last request, or the greeting before the first.
	last frame
	// held came while a transfer was expected, and is for Next.
	held        *frame
	stopWorking func()
}

func newClassicAnswerer(l *Line, greeting frame) *classicAnswerer {
	a := &classicAnswerer{line: l, greeting: greeting, last: greeting, stopWorking: func() {}}
	l.interrupts = func(f frame) bool { return a.isNew(f) || f.kind == hello && f != l.call }
	return a
}

func (a *classicAnswerer) Mode() Mode { return Classic }

func (a *classicAnswerer) Ended() bool { return false }

func (a *classicAnswerer) Leave() {
	a.stopWorking()
	a.line.interrupts = nil
}

func isRequest(f frame) bool { return f.kind == ask || f.kind == tell || f.kind == start }

func (a *classicAnswerer) isNew(f frame) bool { return isRequest(f) && f.number != a.last.number }

func (a *classicAnswerer) Next(ctx context.Context, idle time.Duration) ([]byte, error) {
	for {
		request, err := a.nextFrame(ctx, idle)
		if err != nil {
			return nil, err
		}
		a.last = frame{kind: reply, number: request.number}
		if request.kind == ask {
			a.startWorking()
			return []byte(request.body), nil
		}
		// A start that nothing led up to gets an empty reply too, in place of its ENQ.
		if err := a.line.sendFrame(a.last); err != nil {
			return nil, err
		}
		if request.kind == tell && request.body == "" {
			return nil, io.EOF
		} else if request.kind == tell {
			return []byte(request.body), nil
		}
	}
}

// nextFrame returns the next request that is no repeat.
func (a *classicAnswerer) nextFrame(ctx context.Context, idle time.Duration) (frame, error) {
	l := a.line
	if held := a.held; held != nil {
		a.held = nil
		if held.kind == hello {
			return frame{}, ErrCalled
		}
		return *held, nil
	}
	for deadline, enters := time.Now().Add(idle), 0; ; {
		got, err := l.scan(ctx, deadline)
		switch {
		case errors.Is(err, errSilence):
			return frame{}, ErrIdle
		case err != nil:
			return frame{}, err
		case l.isNewCall(got.frame):
			return frame{}, ErrCalled
		case a.isNew(got.frame):
			return got.frame, nil
		case got.frame.kind == hello:
			err = l.sendFrame(a.greeting)
		case isRequest(got.frame):
			err = l.sendFrame(a.last)
		case isEnter(got.noise):
			// Noise can pass for Enter once, so it takes two.
			if enters++; enters > 1 {
				return frame{}, ErrTyping
			}
		case got.noise != nil && !bytes.Equal(got.noise, []byte{dle, eot}):
			l.counts().NAKsSent.Add(1)
			err = l.sendFrame(frame{kind: damaged})
		}
		if err != nil {
			return frame{}, err
		}
	}
}

func isEnter(burst []byte) bool {
	return len(burst) > 0 && burst[0] != 0 && len(bytes.Trim(burst, "\r\n\x00")) == 0
}

// startWorking keeps the caller from timing out until the reply is ready.
func (a *classicAnswerer) startWorking() {
	a.stopWorking()
	notice, stop, stopped := frame{kind: working, number: a.last.number}, make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(a.line.Timeout/2 + a.line.transmit(maxBlock))
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				_ = a.line.sendFrame(notice) // the reply meets the same failure
			case <-stop:
				return
			}
		}
	}()
	a.stopWorking = func() {
		close(stop)
		<-stopped
		a.stopWorking = func() {}
	}
}

func (a *classicAnswerer) StillWorking(context.Context) {
	_ = a.line.sendFrame(frame{kind: working, number: a.last.number, body: "+"})
}

func (a *classicAnswerer) Reply(_ context.Context, answer []byte) error {
	a.stopWorking()
	if err := checkMessage(answer); err != nil {
		return err
	}
	a.last.body = string(answer)
	return a.line.sendFrame(a.last)
}

// awaitStart waits until the PC has the last reply and is ready for ENQ.
func (a *classicAnswerer) awaitStart(ctx context.Context, m *meter.Meter) error {
	a.line.CountIn(m)
	request, err := a.nextFrame(ctx, 2*a.line.Patience())
	switch {
	case errors.Is(err, ErrCalled):
		a.held = &frame{kind: hello}
	case err != nil:
		return fault.Failed.Errorf("the PC did not start the transfer: %w", err)
	case request.kind != start:
		a.held = &request
	default:
		a.last = frame{kind: reply, number: request.number}
		return nil
	}
	return fault.Failed.Errorf("%w", errLeft)
}

func (a *classicAnswerer) Send(ctx context.Context, data io.Reader, m *meter.Meter) error {
	if err := a.awaitStart(ctx, m); err != nil {
		return err
	}
	return a.line.SendAsHost(ctx, data)
}

func (a *classicAnswerer) Receive(ctx context.Context, size int64, m *meter.Meter, store func(io.Reader) error) error {
	if err := a.awaitStart(ctx, m); err != nil {
		return err
	}
	receiver := a.line.ReceiveAsHost(ctx, size)
	err := store(receiver)
	receiver.Finish(err)
	return err
}
