package proto

import (
	"context"
	"errors"
	"io"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

// leaveWait bounds the wait for the answer to a goodbye.
const leaveWait = time.Second

// classicCaller repeats each request until its reply comes, and moves data in classic blocks.
type classicCaller struct {
	line   *Line
	number byte
	answer []byte
}

func newClassicCaller(l *Line) *classicCaller {
	c := &classicCaller{line: l}
	// Only a host that is back to reading requests reports damage.
	l.interrupts = func(f frame) bool { return f.kind == damaged }
	return c
}

func (c *classicCaller) Mode() Mode { return Classic }

func (c *classicCaller) Ended() bool { return false }

func (c *classicCaller) Ask(ctx context.Context, request []byte) (err error) {
	if err = checkMessage(request); err == nil {
		c.answer, err = c.exchange(ctx, ask, request, 0)
	}
	return err
}

func (c *classicCaller) Reply(context.Context) ([]byte, error) { return c.answer, nil }

func (c *classicCaller) Tell(ctx context.Context, request []byte) (err error) {
	if err = checkMessage(request); err == nil {
		_, err = c.exchange(ctx, tell, request, 0)
	}
	return err
}

func (c *classicCaller) Send(ctx context.Context, data io.Reader, m *meter.Meter) error {
	c.line.CountIn(m)
	if _, err := c.exchange(ctx, start, nil, EnquireSend); err != nil {
		return err
	}
	return c.line.SendAsPC(ctx, data)
}

func (c *classicCaller) Receive(ctx context.Context, size int64, m *meter.Meter, store func(io.Reader) error) error {
	c.line.CountIn(m)
	if _, err := c.exchange(ctx, start, nil, EnquireReceive); err != nil {
		return err
	}
	receiver := c.line.ReceiveAsPC(ctx, size)
	err := store(receiver)
	receiver.Finish(err)
	return err
}

// Leave sends the empty request, which means goodbye. A host that misses it logs the user off at its idle limit, or at the next call.
func (c *classicCaller) Leave() {
	ctx, cancel := context.WithTimeout(context.Background(), leaveWait+c.line.transmit(2*maxBlock))
	defer cancel()
	_, _ = c.exchange(ctx, tell, nil, 0)
}

// exchange sends a request until the host replies, or sends the wanted enquiry.
func (c *classicCaller) exchange(ctx context.Context, kind frameKind, body []byte, want Enquiry) ([]byte, error) {
	l := c.line
	c.number++
	request := frame{kind: kind, number: c.number, body: string(body)}
	giveUp, rebuffs := time.Now().Add(MaxWork), 0
	for try := 0; try <= l.Retries; try++ {
		if ctx.Err() != nil {
			return nil, canceled(ctx)
		}
		if try > 0 {
			l.counts().Retries.Add(1)
		}
		if err := l.sendFrame(request); err != nil {
			return nil, err
		}
		deadline := time.Now().Add(l.replyTime(len(body) + maxBlock))
		for again := false; !again; {
			got, err := l.scan(ctx, deadline)
			switch current := got.frame.number == c.number; {
			case errors.Is(err, errSilence):
				l.counts().Timeouts.Add(1)
				l.Trace.Notef("time-out")
				again = true
			case err != nil:
				return nil, err
			case want != 0 && got.enquiry == want:
				return nil, nil
			case want != 0 && got.frame.kind == reply && current:
				return nil, fault.Failed.Errorf("%w", ErrAborted)
			case got.frame.kind == reply && current:
				return []byte(got.frame.body), nil
			case got.frame.kind == working && current && time.Now().Before(giveUp):
				if deadline, try = time.Now().Add(l.replyTime(maxBlock)), 0; got.frame.body != "" {
					giveUp = time.Now().Add(MaxWork)
				}
			case got.frame.kind == damaged:
				l.counts().NAKsReceived.Add(1)
				fallthrough
			case got.noise != nil:
				rebuffs++
				again = true
			}
		}
	}
	if rebuffs > 0 {
		return nil, fault.Failed.Errorf("a request or its reply came damaged %d times", rebuffs).
			WithHint("the line is too noisy, or the host has restarted")
	}
	return nil, fault.Failed.Errorf("no reply from the host in %d tries", l.Retries+1).
		WithHint("check the cable, and that the host still runs")
}
