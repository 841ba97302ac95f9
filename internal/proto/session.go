package proto

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

const (
	// firstHelloWait is short, since a lost hello should not cost a whole time-out. It grows by half each time.
	firstHelloWait = 250 * time.Millisecond
	// nonceSize is the hex digits that start a hello.
	nonceSize = 8
	// MaxWork bounds the wait for a host that is alive but has not replied, nor said that it is still working.
	MaxWork = 30 * time.Minute
)

// Mode is how a session moves its messages and data.
type Mode string

// The modes.
const (
	Classic  Mode = "classic"
	Extended Mode = "extended"
)

// The modes' letters in a hello and its answer. The last is extended mode with error correction.
const (
	classicLetter   = "C"
	extendedLetter  = "X"
	correctedLetter = "R"
)

// letters are the modes that this end takes, with the best one last.
func (s Settings) letters() string {
	switch s.Best {
	case Classic:
		return classicLetter
	case Extended:
		return classicLetter + extendedLetter
	}
	return classicLetter + extendedLetter + correctedLetter
}

// copiesFor is how often a hello, or its answer, with these letters goes at once: it comes before any error correction.
// The copies cost no time, as the other end answers the first that it can read.
func copiesFor(letters string) int {
	if strings.HasSuffix(letters, correctedLetter) {
		return copies
	}
	return 1
}

// ErrTyping means that a person has pressed Enter on a line that a program had been using.
var ErrTyping = errors.New("a person is typing")

// Conn is what both ends of a checked session can do. A message is text with no control characters.
// Each one arrives whole and once, or the call fails.
type Conn interface {
	// Mode is Extended if requests and data may be sent ahead of replies, by one goroutine while another reads.
	Mode() Mode
	// Ended reports whether the session is known to be over.
	Ended() bool
	// Send moves a file's data, for which the other end calls Receive.
	Send(ctx context.Context, data io.Reader, m *meter.Meter) error
	// Receive hands store the data, which must be size bytes. It returns store's error.
	Receive(ctx context.Context, size int64, m *meter.Meter, store func(io.Reader) error) error
}

// Caller is the PC's end of a checked session.
type Caller interface {
	Conn
	// Ask sends a request, whose reply Reply returns.
	Ask(ctx context.Context, request []byte) error
	Reply(ctx context.Context) ([]byte, error)
	// Tell sends a request that has no reply.
	Tell(ctx context.Context, request []byte) error
	// Leave ends the session, in a bounded time, and leaves the line open.
	Leave()
}

// Answerer is the host's end of a checked session.
type Answerer interface {
	Conn
	// Next returns a request, or io.EOF once the caller has left. It may also return ErrCalled, ErrTyping or ErrIdle.
	Next(ctx context.Context, idle time.Duration) ([]byte, error)
	Reply(ctx context.Context, reply []byte) error
	// StillWorking gives the reply that is due another MaxWork. A failure shows in that reply.
	StillWorking(ctx context.Context)
	// Leave ends the session and leaves the line open.
	Leave()
}

// Call starts a checked session with the built-in host. It sends nothing but a hello until that host has answered.
func (l *Line) Call(ctx context.Context) (Caller, error) {
	var random [4]byte
	_, _ = rand.Read(random[:]) // never fails
	l.salt = binary.BigEndian.Uint32(random[:])
	switch chosen, err := l.greet(ctx, fmt.Sprintf("%08X", l.salt), l.letters()); {
	case err != nil:
		return nil, err
	case chosen != classicLetter:
		return extendedCaller{newExtended(l, nil, chosen)}, nil
	}
	return newClassicCaller(l), nil
}

// greet repeats the hello until it is welcomed, and returns the letter of the mode that the host chose.
func (l *Line) greet(ctx context.Context, nonce, offer string) (string, error) {
	var heard []byte
	var rebuffs, notices int
	wait, hellos := min(firstHelloWait, l.Timeout), copiesFor(offer)
	for giveUp := time.Now().Add(l.Patience() + l.transmit(maxBlock)); time.Now().Before(giveUp) && rebuffs <= 2*l.Retries+1; {
		if err := l.sendCopies(frame{kind: hello, body: nonce + offer}, hellos); err != nil {
			return "", err
		}
		deadline := time.Now().Add(wait + l.transmit(4*hellos*(frameHeader+frameTrailer)))
		wait = min(wait*3/2, l.Timeout)
		for again := false; !again; {
			got, err := l.scan(ctx, deadline)
			chosen, ours := strings.CutPrefix(got.frame.body, nonce)
			switch {
			case errors.Is(err, errSilence):
				again = true
			case err != nil && len(heard) > 0 && ctx.Err() == nil:
				return "", l.explainRebuff(heard, notices)
			case err != nil:
				return "", fmt.Errorf("calling the host: %w", err)
			case got.frame.kind == welcome && ours && len(chosen) == 1 && strings.Contains(offer, chosen):
				return chosen, nil
			case got.frame.kind == hello:
				heard = keepTail(heard, got.frame.encode(0))
			case got.enquiry != 0:
				heard = keepTail(heard, got.enquiry.frame())
			case got.frame.kind == damaged:
				notices++
				fallthrough
			case got.noise != nil:
				heard = keepTail(heard, got.noise)
				rebuffs++
				again = true
				l.counts().Retries.Add(1)
			}
		}
	}
	return "", l.explainRebuff(heard, notices)
}

func (l *Line) explainRebuff(heard []byte, notices int) error {
	const foreign = "for a host other than xfer's own, give it a script in the config, or add dialogue=none to its URL"
	notice := frame{kind: damaged}.encode(0)
	switch {
	case !bytes.Contains(heard, notice) && bytes.Contains(sevenBits(heard), sevenBits(notice)) && lacksEighthBit(heard):
		return sevenBitLine()
	case notices > 0:
		return fault.Failed.Errorf("the host could not read %d calls in a row", notices).
			WithHint("the line is too noisy, or carries only 7 bits; check the baud rate, bits and parity")
	case bytes.Contains(heard, []byte{soh, eighthBitProbe, byte(hello)}):
		return fault.Failed.Errorf("the line only echoes what is sent").WithHint("it may end in a loopback plug or a modem; %s", foreign)
	case slices.Contains(heard, enq) && mostlyText(bytes.ReplaceAll(heard, []byte{enq}, nil)):
		return fault.Failed.Errorf("the host starts a transfer without a logon").WithHint(foreign)
	case mostlyText(heard):
		return fmt.Errorf("%w; %s", l.explainSilence("no answer to the call", heard), foreign)
	}
	return l.explainSilence("no answer to the call", heard)
}

// Answer takes the call that ErrCalled announced.
func (l *Line) Answer() (Answerer, error) {
	call := l.call.body
	salt, err := strconv.ParseUint(call[:min(len(call), nonceSize)], 16, 32)
	if err != nil || len(call) <= nonceSize {
		return nil, ErrNoise
	}
	l.salt = uint32(salt)
	chosen := classicLetter
	for _, letter := range l.letters() {
		if strings.ContainsRune(call[nonceSize:], letter) {
			chosen = string(letter)
		}
	}
	greeting := frame{kind: welcome, body: call[:nonceSize] + chosen}
	if err := l.sendCopies(greeting, copiesFor(chosen)); err != nil {
		return nil, err
	} else if chosen != classicLetter {
		return extendedAnswerer{newExtended(l, &greeting, chosen)}, nil
	}
	return newClassicAnswerer(l, greeting), nil
}

// isNewCall reports whether f is a hello other than the one that began this session, and keeps it for Answer if so.
func (l *Line) isNewCall(f frame) bool {
	if f.kind != hello || f == l.call {
		return false
	}
	l.call = f
	return true
}

// checkMessage refuses what a frame could not carry.
func checkMessage(message []byte) error {
	if len(message) == 0 || len(message) > MaxMessage {
		return fault.Input.Errorf("a request of %d bytes is outside the limit of %d", len(message), MaxMessage)
	}
	if slices.ContainsFunc(message, func(b byte) bool { return b < ' ' }) {
		return fault.Input.Errorf("a request holds a control character")
	}
	return nil
}
