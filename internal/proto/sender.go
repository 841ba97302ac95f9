package proto

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"time"

	"xfer/internal/base/fault"
)

var (
	// ErrAborted means that the other end gave up, and said so.
	ErrAborted = errors.New("the other end aborted the transfer")
	// errLeft means that the other end of a checked session has gone on to something else.
	errLeft = fmt.Errorf("%w without a word", ErrAborted)
)

// verdict is the receiver's answer to a frame.
type verdict int

const (
	accepted verdict = iota
	refused
	unanswered
	// prompted is text in place of the answer to EOT: the receiver is back in its dialogue.
	prompted
)

// SendAsPC sends data in classic blocks, once the host's ENQ-S has come.
func (l *Line) SendAsPC(ctx context.Context, data io.Reader) error {
	return l.abortOn(l.sendBlocks(ctx, data))
}

// SendAsHost tells the PC to get ready, and sends data in classic blocks.
func (l *Line) SendAsHost(ctx context.Context, data io.Reader) error {
	err := l.deliver(ctx, EnquireReceive.frame(), byte(lastSequence), EnquireReceive.String(), false)
	if err == nil {
		err = l.sendBlocks(ctx, data)
	}
	return l.abortOn(err)
}

// abortOn tells the other end of a failure that it does not know of.
func (l *Line) abortOn(err error) error {
	if err != nil && !errors.Is(err, ErrAborted) {
		_ = l.send([]byte{dle, eot}, "abort") // the failure in hand says more than this one could
	}
	return err
}

func (l *Line) sendBlocks(ctx context.Context, data io.Reader) error {
	payload, block := make([]byte, MaxData), make([]byte, 0, maxBlock)
	for seq, number := firstSequence, 1; ; seq, number = seq.next(), number+1 {
		n, readErr := fill(data, payload)
		if readErr != nil && readErr != io.EOF {
			return readErr
		}
		if n > 0 {
			block = l.CRC.appendBlock(block[:0], seq, payload[:n])
			if err := l.deliver(ctx, block, byte(seq), fmt.Sprintf("block %d", number), number == 1); err != nil {
				return err
			}
			l.counts().Blocks.Add(1)
			l.counts().Bytes.Add(int64(n))
		}
		if readErr != nil {
			return l.deliver(ctx, []byte{eot}, eot, "EOT", number == 1 && n == 0)
		}
	}
}

// fill is io.ReadFull, but it keeps the reader's own io.ErrUnexpectedEOF apart from a short last piece.
func fill(r io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var got int
		got, err = r.Read(buffer[n:])
		n += got
	}
	return n, err
}

// deliver sends a frame until the receiver answers ACK and tag. First marks the answer to ENQ-S.
func (l *Line) deliver(ctx context.Context, raw []byte, tag byte, what string, first bool) error {
	refusals := 0
	for try := 0; try <= l.Retries; try++ {
		if ctx.Err() != nil {
			return canceled(ctx)
		}
		if try > 0 {
			l.counts().Retries.Add(1)
		}
		if err := l.send(raw, what); err != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
		answer, err := l.awaitVerdict(ctx, tag, first)
		switch {
		case tag == eot && (errors.Is(err, errLeft) || errors.Is(err, ErrClosed) || err == nil && answer != refused):
			// The receiver in the Hydra-II's description does not answer EOT.
			return nil
		case err != nil:
			return fmt.Errorf("%s: %w", what, err)
		case answer == accepted:
			return nil
		case answer == refused:
			refusals++
		default:
			l.counts().Timeouts.Add(1)
			l.Trace.Notef("time-out")
		}
	}
	return l.undelivered(what, refusals, first)
}

func (l *Line) undelivered(what string, refusals int, first bool) error {
	switch {
	case refusals == 0:
		return fault.Failed.Errorf("%s: no answer in %d tries", what, l.Retries+1).
			WithHint("check the cable, and that the other end still runs")
	case first:
		return fault.Failed.Errorf("%s was refused %d times", what, refusals).
			WithHint("the other end may use the other CRC (try crc=%v), or the line may carry only 7 bits", l.CRC.other())
	}
	return fault.Failed.Errorf("%s was refused %d times", what, refusals).
		WithHint("the line is too noisy, or alters some bytes; try a lower baud rate or more retries")
}

func (l *Line) awaitVerdict(ctx context.Context, tag byte, first bool) (verdict, error) {
	// A little longer than the receiver's own time-out, whose NAK then comes first and can recover a lost EOT.
	deadline := time.Now().Add(l.replyTime(2*maxBlock) + 2*l.quiet())
	for {
		if err := l.await(ctx, deadline); errors.Is(err, errSilence) {
			return unanswered, nil
		} else if err != nil {
			return 0, err
		}
		if lead := l.unread[0]; (lead == ack || lead == nak || lead == enq) && l.gather(ctx, 2) == nil {
			switch second := l.unread[1]; {
			case lead == ack && second == tag:
				l.Trace.Received(l.take(2), "ACK")
				return accepted, nil
			case lead == nak:
				l.Trace.Received(l.take(2), "NAK")
				l.counts().NAKsReceived.Add(1)
				return refused, nil
			case lead == enq && first && Enquiry(second) == EnquireSend:
				l.Trace.Received(l.take(2), "%v again", EnquireSend)
				return refused, nil
			case lead == ack && second >= byte(firstSequence):
				l.Trace.Received(l.take(2), "stale ACK")
				continue
			}
		}
		if err := l.settle(ctx); err != nil {
			return 0, err
		}
		if tag == eot && isPrompt(l.unread) && (len(l.unread) > 2 || l.unread[0] == enq) {
			return prompted, nil
		}
		if err := l.readOddAnswer(tag); err != nil {
			return 0, err
		}
	}
}

// readOddAnswer deals with a burst that does not start with ACK or NAK.
func (l *Line) readOddAnswer(tag byte) error {
	if err := l.readFarewell(); err != nil {
		return err
	}
	// No blocks come this way, so an abort counts wherever it stands. The words around it stay, for the message.
	if at := bytes.Index(l.unread, []byte{dle, eot}); at >= 0 {
		l.unread = slices.Delete(l.unread, at, at+2)
		l.Trace.Received([]byte{dle, eot}, "abort")
		return fault.Failed.Errorf("%w", ErrAborted)
	}
	// EOT in place of an ACK is how the Hydra-II's host program reports a failed upload.
	if at := bytes.IndexByte(l.unread, eot); at >= 0 && !l.isFlippedACK(l.unread, tag) &&
		isPrompt(bytes.ReplaceAll(l.unread, []byte{eot}, nil)) {
		l.unread = slices.Delete(l.unread, at, at+1)
		l.Trace.Received([]byte{eot}, "EOT")
		return fault.Failed.Errorf("%w: it sent EOT in place of an ACK", ErrAborted)
	}
	noise := len(l.unread)
	if i := bytes.IndexAny(l.unread[1:], string([]byte{ack, nak})); i >= 0 {
		noise = i + 1
	}
	l.traceNoise(l.take(noise))
	return nil
}

// isFlippedACK reports whether burst is the awaited ACK with one bit changed, which can make an EOT of it.
func (l *Line) isFlippedACK(burst []byte, tag byte) bool {
	// Two EOTs may as well be a refusal, and outside a checked session nothing later would tell.
	if l.interrupts == nil && bytes.Equal(burst, []byte{eot, eot}) {
		return false
	}
	return len(burst) == 2 && burst[1] == tag && bits.OnesCount8(burst[0]^ack) == 1
}

// readFarewell returns an error if the burst in l.unread says that the transfer is over.
func (l *Line) readFarewell() error {
	if l.interrupts != nil {
		if f, start, ok := lastFrame(l.unread, l.salt); ok && l.interrupts(f) {
			l.take(start)
			return fault.Failed.Errorf("%w", errLeft)
		}
	}
	if rest, ok := bytes.CutPrefix(l.unread, []byte{dle, eot}); ok && isPrompt(rest) {
		l.Trace.Received(l.take(2), "abort")
		return fault.Failed.Errorf("%w", ErrAborted)
	}
	return nil
}
