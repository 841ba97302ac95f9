package proto

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"xfer/internal/base/fault"
)

// UnknownSize is the size of a file from a peer that announces none.
const UnknownSize = -1

// Receiver reads a file that arrives in classic blocks. It gives io.EOF at the sender's EOT,
// which it answers only in Finish, so that a file that cannot be stored is never acknowledged.
type Receiver struct {
	line *Line
	ctx  context.Context
	size int64
	// opening starts the transfer: ENQ-S from the host, or the answer to ENQ-R from the PC.
	opening []byte
	opened  bool

	last     sequence
	blocks   int
	received int64
	block    [MaxData]byte
	unread   []byte
	// doubtEOT is set while a damaged block is owed, whose tail could pass for EOT, as could that of an abort.
	doubtEOT bool
	sawEOT   bool
	damage   damage
	err      error
}

// ReceiveAsPC answers the host's ENQ-R, which has come.
func (l *Line) ReceiveAsPC(ctx context.Context, size int64) *Receiver {
	return &Receiver{line: l, ctx: ctx, size: size, last: lastSequence, opening: []byte{ack, byte(lastSequence)}}
}

// ReceiveAsHost tells the PC to send.
func (l *Line) ReceiveAsHost(ctx context.Context, size int64) *Receiver {
	return &Receiver{line: l, ctx: ctx, size: size, last: lastSequence, opening: EnquireSend.frame()}
}

func (r *Receiver) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		if r.err = r.nextBlock(); r.err != nil && r.err != io.EOF {
			r.err = r.line.abortOn(fmt.Errorf("block %d: %w", r.blocks+1, r.err))
		}
	}
	if len(r.unread) == 0 {
		return 0, r.err
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// Finish ends the transfer: it accepts the file if that was read whole and failure is nil, and aborts if not.
func (r *Receiver) Finish(failure error) {
	atEnd := r.err == io.EOF
	switch {
	case atEnd && failure == nil:
		if r.sawEOT {
			_ = r.line.send([]byte{ack, eot}, "ACK EOT") // the sender does not depend on it
		}
	case atEnd || r.err == nil:
		_ = r.line.abortOn(io.ErrClosedPipe)
	}
	r.err = io.ErrClosedPipe
}

func (r *Receiver) complete() bool { return r.received == r.size }

func (r *Receiver) open() error {
	r.opened = true
	if r.opening[0] == enq {
		return r.line.send(r.opening, EnquireSend.String())
	}
	return r.line.send(r.opening, "ACK ready")
}

func (r *Receiver) refuse() error {
	r.line.counts().NAKsSent.Add(1)
	return r.line.send([]byte{nak, byte(r.last.next())}, "NAK")
}

// nextBlock fills r.unread, or returns io.EOF or the failure.
func (r *Receiver) nextBlock() error {
	l := r.line
	if !r.opened {
		if err := r.open(); err != nil {
			return err
		}
	}
	// Twice the sender's tries, since a time-out here and a repeat from there can be one event.
	for silences, tries := 0, 0; silences <= l.Retries && tries <= 2*l.Retries+1; tries++ {
		err := l.await(r.ctx, time.Now().Add(l.replyTime(2*maxBlock)))
		switch {
		case errors.Is(err, errSilence):
			silences++
			err = r.prod(silences > l.Retries)
		case err == nil:
			err = r.readFrame()
		}
		if err != nil || len(r.unread) > 0 {
			return err
		}
	}
	return r.damage.explain(l.CRC, r.blocks == 0)
}

// prod answers a time-out.
func (r *Receiver) prod(last bool) error {
	r.line.counts().Timeouts.Add(1)
	r.line.Trace.Notef("time-out")
	switch {
	case r.complete() && r.blocks > 0:
		return io.EOF
	case last:
		return nil
	case r.blocks == 0 && r.opening[0] == enq:
		return r.open()
	}
	return r.refuse()
}

func (r *Receiver) readFrame() error {
	l := r.line
	// The end of the line that asked for the transfer may trail behind.
	for r.blocks == 0 && len(l.unread) > 0 && (l.unread[0] == '\r' || l.unread[0] == '\n' || l.unread[0] == 0) {
		if l.take(1); len(l.unread) == 0 {
			return nil
		}
	}
	switch lead := l.unread[0]; {
	case lead == stx:
		// A block that stops short, for whatever reason, fails to parse.
		if l.gather(r.ctx, blockHeader) == nil {
			_ = l.gather(r.ctx, blockSize(l.unread))
		}
		if seq, data, ok := l.CRC.parseBlock(l.unread); ok {
			l.Trace.Received(l.take(len(data)+blockFrame), "block")
			return r.accept(seq, data)
		}
	case lead == eot && r.complete():
		return r.end()
	case lead == enq && r.blocks == 0 && l.gather(r.ctx, 2) == nil && Enquiry(l.unread[1]) == EnquireReceive:
		l.Trace.Received(l.take(2), "%v again", EnquireReceive)
		return r.open()
	}
	if err := l.settle(r.ctx); err != nil {
		return err
	}
	return r.readBurst()
}

func (r *Receiver) accept(seq sequence, data []byte) error {
	switch {
	case seq == r.last && r.blocks > 0:
		r.line.counts().Retries.Add(1)
	case seq != r.last.next():
		return fault.Failed.Errorf("sequence number %02X came in place of %02X, so a block is missing", byte(seq), byte(r.last.next()))
	case r.size != UnknownSize && r.received+int64(len(data)) > r.size:
		return fault.Failed.Errorf("more than the announced %d bytes came", r.size)
	default:
		r.last, r.unread, r.damage = seq, r.block[:copy(r.block[:], data)], damage{}
		r.blocks++
		r.received += int64(len(data))
		r.line.counts().Blocks.Add(1)
		r.line.counts().Bytes.Add(int64(len(data)))
	}
	r.doubtEOT = false
	return r.line.send([]byte{ack, byte(seq)}, "ACK")
}

func (r *Receiver) end() error {
	r.line.Trace.Received(r.line.take(1), "EOT")
	r.sawEOT = true
	return io.EOF
}

// withoutEOT drops one EOT. The Hydra-II's host program ends a download with two: at the end of the file, and in SENDEND.
func withoutEOT(data []byte) []byte { return bytes.Replace(data, []byte{eot}, nil, 1) }

// readBurst deals with bytes that are no block, now that the line is quiet.
func (r *Receiver) readBurst() error {
	l := r.line
	if err := l.readFarewell(); errors.Is(err, errLeft) && r.complete() {
		return io.EOF
	} else if err != nil {
		return err
	}
	if l.unread[0] == eot && isPrompt(withoutEOT(l.unread[1:])) && r.size == UnknownSize {
		if !r.doubtEOT {
			err := r.end()
			// A sender that has gone on to its second EOT awaits no answer, and would take one for typing.
			r.sawEOT, l.unread = bytes.IndexByte(l.unread, eot) < 0, withoutEOT(l.unread)
			return err
		}
		// A sender that meant it says it again.
		r.doubtEOT = false
		l.Trace.Received(l.take(1), "EOT after damage")
		return r.refuse()
	}
	burst := l.take(len(l.unread))
	l.traceNoise(burst)
	if _, _, repeated := lastFrame(burst, l.salt); repeated && r.blocks == 0 {
		return r.open()
	}
	r.doubtEOT = r.doubtEOT || burst[0] == stx || len(burst) > 2 || burst[len(burst)-1] == dle
	if r.damage.add(burst, l.CRC); r.damage.conclusive() {
		return r.damage.explain(l.CRC, r.blocks == 0)
	}
	if err := r.refuse(); err != nil {
		return err
	}
	l.counts().Retries.Add(1)
	return nil
}
