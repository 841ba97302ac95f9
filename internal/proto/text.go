package proto

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"xfer/internal/base/fault"
)

// MaxTyped is the longest line that a person can type to the host.
const MaxTyped = 512

var (
	// ErrCalled means that a program has called, and Answer should take it.
	ErrCalled = errors.New("a program is calling")
	// ErrNoise means that bytes came which nobody typed. They are dropped, with the line so far.
	ErrNoise = errors.New("noise on the line")
	// ErrIdle means that the other end said nothing for as long as was allowed.
	ErrIdle = errors.New("the line has been idle for too long")
)

// Refusal is a host's text that the caller had named as a sign of failure.
type Refusal struct{ Words string }

func (r *Refusal) Error() string { return fmt.Sprintf("the host says %q", r.Words) }

// Conceal keeps a password out of traces and messages, even where the host echoes it.
func (l *Line) Conceal(password string) { l.secret = password }

func (l *Line) masked(text []byte) []byte {
	if l.secret == "" {
		return text
	}
	text = bytes.Clone(text)
	// A host may echo in capitals, or with parity.
	folded, secret := bytes.ToUpper(sevenBits(text)), bytes.ToUpper(sevenBits([]byte(l.secret)))
	for at := 0; ; {
		i := bytes.Index(folded[at:], secret)
		if i < 0 {
			return text
		}
		at += i + copy(text[at+i:], bytes.Repeat([]byte{'*'}, len(secret)))
	}
}

func (l *Line) traceNoise(burst []byte) {
	if l.Trace != nil {
		l.Trace.Received(l.masked(burst), "%d damaged or stray bytes", len(burst))
	}
}

// Say writes text as it is.
func (l *Line) Say(text string) error {
	l.Trace.Sent(nil, "text %q", l.masked([]byte(text)))
	return l.write([]byte(text))
}

// Expect reads up to and including text. One of failures ahead of it gives a *Refusal.
func (l *Line) Expect(ctx context.Context, text string, failures []string, wait time.Duration) error {
	return l.readUntil(ctx, []byte(text), fmt.Sprintf("no %q within %v", text, wait), failures, wait)
}

// AwaitEnquiry skips the host's text until it starts a transfer.
func (l *Line) AwaitEnquiry(ctx context.Context, want Enquiry, failures []string) error {
	opposite := EnquireSend
	if want == EnquireSend {
		opposite = EnquireReceive
	}
	late := fmt.Sprintf("the host did not start the transfer within %v", l.Patience())
	err := l.readUntil(ctx, want.frame(), late, append(slices.Clip(failures), string(opposite.frame())), l.Patience())
	if refusal, ok := errors.AsType[*Refusal](err); ok && bytes.Contains([]byte(refusal.Words), opposite.frame()) {
		return l.abortOn(fault.Failed.Errorf("the host sent %v, so it means to move a file the other way", opposite))
	}
	// Enquiries that waited in a buffer are the same one.
	for err == nil && bytes.HasPrefix(l.unread, want.frame()) {
		l.take(2)
	}
	return err
}

func (l *Line) readUntil(ctx context.Context, goal []byte, late string, failures []string, wait time.Duration) error {
	var heard []byte
	defer func() { l.Trace.Received(nil, "text %q", l.masked(heard)) }()
	for deadline := time.Now().Add(wait); ; {
		switch err := l.await(ctx, deadline); {
		case errors.Is(err, errSilence):
			l.counts().Timeouts.Add(1)
			return l.explainSilence(late, heard)
		case err != nil && len(heard) > 0 && ctx.Err() == nil:
			return fmt.Errorf("%w; the host's last words were %q", err, l.shown(heard))
		case err != nil:
			return err
		}
		for len(l.unread) > 0 {
			heard = keepTail(heard, l.take(1))
			if slices.ContainsFunc(failures, func(f string) bool { return f != "" && bytes.HasSuffix(heard, []byte(f)) }) {
				// The rest of the message is worth a moment's wait.
				_ = l.settle(ctx)
				heard = append(heard, l.take(len(l.unread))...)
				return &Refusal{Words: l.shown(heard)}
			}
			if bytes.HasSuffix(heard, goal) {
				return nil
			}
		}
	}
}

// LastWords returns the text that the host sends next, if it comes soon.
func (l *Line) LastWords(ctx context.Context) string {
	if l.await(ctx, time.Now().Add(l.stall())) != nil || l.settle(ctx) != nil || !isPrompt(withoutEOT(l.unread)) {
		return ""
	}
	l.unread = withoutEOT(l.unread)
	// An enquiry after them starts the next transfer.
	words, _, _ := bytes.Cut(l.unread, EnquireSend.frame()[:1])
	return l.shown(l.take(len(words)))
}

// Hear returns the host's answer to a typed line: the end of all that it says before a pause of one time-out.
func (l *Line) Hear(ctx context.Context) (string, error) {
	var heard []byte
	for deadline := time.Now().Add(l.Patience()); ; {
		wait := time.Until(deadline)
		if len(bytes.TrimSpace(heard)) > 0 {
			wait = min(wait, l.Timeout)
		}
		switch err := l.await(ctx, time.Now().Add(wait)); {
		case err == nil:
			heard = keepTail(heard, l.take(len(l.unread)))
		case len(bytes.TrimSpace(heard)) > 0 && ctx.Err() == nil:
			return string(l.masked(heard)), nil
		case errors.Is(err, errSilence):
			return "", l.explainSilence("no answer to the command", nil)
		default:
			return "", err
		}
	}
}

// ReadTyped returns a line that a person typed, up to its CR. It may also return ErrCalled, ErrNoise or ErrIdle.
// Where only ASCII can be meant, other bytes count as noise, which is how a wrong baud rate shows.
func (l *Line) ReadTyped(ctx context.Context, idle time.Duration, asciiOnly bool) (string, error) {
	var typed []byte
	for deadline := time.Now().Add(idle); ; {
		if err := l.await(ctx, deadline); errors.Is(err, errSilence) {
			return "", ErrIdle
		} else if err != nil {
			return "", err
		}
		b := l.unread[0]
		afterCR := l.afterCR
		l.afterCR = b == '\r'
		switch {
		case b == 0 && afterCR, b == '\n' && afterCR:
		case b == '\r', b == '\n':
			l.take(1)
			return string(typed), nil
		case b == '\b', b == 0x7F:
			typed = typed[:max(0, len(typed)-1)]
		case !isTextByte(b), asciiOnly && b >= 0x80, len(typed) == MaxTyped:
			return "", l.readUntyped(ctx)
		default:
			typed = append(typed, b)
		}
		l.take(1)
	}
}

// readUntyped tells a program's call from noise.
func (l *Line) readUntyped(ctx context.Context) error {
	got, err := l.scan(ctx, time.Now().Add(l.Timeout))
	switch {
	case err != nil && !errors.Is(err, errSilence):
		return err
	case got.frame.kind == hello:
		l.call = got.frame
		return ErrCalled
	case len(got.noise) > 2:
		if err := l.sendFrame(frame{kind: damaged}); err != nil {
			return err
		}
	}
	return ErrNoise
}
