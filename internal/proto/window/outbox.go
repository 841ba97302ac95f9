package window

import (
	"bytes"
	"encoding/binary"
	"time"

	"xfer/internal/base/meter"
)

const (
	// maxFlight keeps serial numbers unambiguous.
	maxFlight = 1 << 13
	mapBits   = 32
)

type span struct{ start, end int64 }

func (s span) size() int { return int(s.end - s.start) }

// flown is a frame that the peer has not yet reported on.
type flown struct {
	span
	serial uint16
	sent   time.Time
	passed int64 // the pace's count when it was sent
}

// share is a part of the stream that carries some bytes of a file.
type share struct {
	span
	meter          *meter.Meter
	bytes, counted int64
}

// outbox is the sending half. A line keeps its order, so once a frame is acknowledged, each
// earlier one that was not is lost. Lost bytes go again, cut to the frame size of that moment.
type outbox struct {
	pace
	held bytes.Buffer
	// base is the offset of held, up to which the peer has consumed. Next is the first byte never sent.
	base, next int64
	serial     uint16
	flight     []flown
	inFlight   int
	lost       []span
	shares     []share
}

func (o *outbox) end() int64 { return o.base + int64(o.held.Len()) }

// room is how much more may be written. A backlog of one window keeps the line busy.
func (o *outbox) room() int {
	if int(o.end()-o.next) > o.window() {
		return 0
	}
	return Size - o.held.Len()
}

// owes reports whether any byte has yet to reach the peer.
func (o *outbox) owes() bool {
	for _, f := range o.flight {
		if f.size() > 0 {
			return true
		}
	}
	return len(o.lost) > 0 || o.next < o.end()
}

// nextFrame returns data to send, lost bytes first, if the window is open.
func (o *outbox) nextFrame(now time.Time) (frame, bool) {
	if o.inFlight >= o.window() || len(o.flight) >= maxFlight {
		return frame{}, false
	}
	limit := int64(o.payload())
	for len(o.lost) > 0 {
		piece := o.lost[0]
		// The pieces of one frame may be a little over the limit, in place of one more.
		if piece.start = max(piece.start, o.base); piece.end > piece.start+limit*3/2 {
			piece.end = piece.start + limit
			o.lost[0].start = piece.end
		} else {
			o.lost = o.lost[1:]
		}
		if piece.size() > 0 {
			return o.launch(piece, now), true
		}
	}
	piece := span{o.next, min(o.next+limit, o.end())}
	if piece.size() == 0 {
		return frame{}, false
	}
	o.next = piece.end
	o.credit(piece)
	return o.launch(piece, now), true
}

func (o *outbox) probe(now time.Time) frame { return o.launch(span{o.next, o.next}, now) }

func (o *outbox) launch(piece span, now time.Time) frame {
	o.serial++
	o.flight = append(o.flight, flown{span: piece, serial: o.serial, sent: now, passed: o.passed})
	o.inFlight += o.cost(piece.size())
	return frame{kind: data, offset: piece.start, serial: o.serial, payload: o.held.Bytes()[piece.start-o.base : piece.end-o.base]}
}

// credit counts a frame's first sending for each file that it carries.
func (o *outbox) credit(piece span) {
	var last *meter.Meter
	for len(o.shares) > 0 && o.shares[0].start < piece.end {
		s := &o.shares[0]
		if s.meter != last {
			s.meter.Blocks.Add(1)
		}
		done := s.bytes * (min(piece.end, s.end) - s.start) / int64(s.size())
		s.meter.Bytes.Add(done - s.counted)
		if s.counted, last = done, s.meter; s.end > piece.end {
			return
		}
		o.shares = o.shares[1:]
	}
}

// report is what one acknowledgement told.
type report struct {
	settled, delivered, lost int
	// byProbe means that it took a probe to learn this.
	byProbe bool
}

func (o *outbox) acknowledge(f frame, now time.Time) (r report) {
	consumed := nearest(f.offset, o.base)
	if len(f.payload) < mapBits/8 || consumed < o.base || consumed > o.next {
		return r
	}
	o.held.Next(int(consumed - o.base))
	o.base = consumed
	if len(o.flight) == 0 || int(f.serial-o.flight[0].serial) >= len(o.flight) {
		return r
	}
	r.settled = int(f.serial-o.flight[0].serial) + 1
	// Bit n stands for the frame n before the one that is named.
	arrived := uint64(binary.BigEndian.Uint32(f.payload))<<1 | 1
	for i, sent := range o.flight[:r.settled] {
		lost := arrived>>(r.settled-1-i)&1 == 0 && (sent.end > consumed || sent.size() == 0)
		o.inFlight -= o.cost(sent.size())
		o.note(o.cost(sent.size()), lost)
		if sent.size() > 0 && lost {
			o.lost = append(o.lost, sent.span)
			r.lost++
		} else if sent.size() > 0 {
			r.delivered++
		}
	}
	named := o.flight[r.settled-1]
	o.measure(now.Sub(named.sent), o.passed-named.passed)
	o.flight, r.byProbe = o.flight[r.settled:], named.size() == 0
	return r
}
