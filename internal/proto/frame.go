package proto

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"time"
)

// A checked frame carries what two of our programs say to each other outside the blocks:
//
//	SOH D8 kind number(2 hex) body CRC-32(8 hex) ETX
//
// A body holds no control characters. D8 shows up a line that drops the eighth bit.
const (
	eighthBitProbe = 0xD8
	frameHeader    = 5
	frameTrailer   = 9

	// MaxMessage bounds a request or a reply.
	MaxMessage = 16 << 10
)

type frameKind byte

const (
	hello   frameKind = 'H' // the PC calls
	welcome frameKind = 'h' // the host answers
	damaged frameKind = 'N' // the host could not read what came
	ask     frameKind = 'Q' // a request that gets a reply
	tell    frameKind = 'T' // a request that gets an empty reply
	start   frameKind = 'G' // the PC is ready for the host's ENQ
	reply   frameKind = 'R'
	working frameKind = 'W' // the reply is on its way
)

type frame struct {
	kind   frameKind
	number byte
	body   string
}

// checksum starts from the session's salt, so that no frame of another session, and none quoted in a file, passes.
func checksum(covered []byte, salt uint32) uint32 {
	if kind := frameKind(covered[0]); kind == hello || kind == welcome || kind == damaged {
		salt = 0
	}
	return crc32.Update(salt, crc32.IEEETable, covered)
}

func (f frame) encode(salt uint32) []byte {
	raw := fmt.Appendf([]byte{soh, eighthBitProbe}, "%c%02X%s", f.kind, f.number, f.body)
	return append(fmt.Appendf(raw, "%08X", checksum(raw[2:], salt)), etx)
}

func parseFrame(raw []byte, salt uint32) (frame, bool) {
	if len(raw) < frameHeader+frameTrailer || len(raw) > frameHeader+MaxMessage+frameTrailer {
		return frame{}, false
	}
	number, err := strconv.ParseUint(string(raw[3:frameHeader]), 16, 8)
	if err != nil {
		return frame{}, false
	}
	f := frame{kind: frameKind(raw[2]), number: byte(number), body: string(raw[frameHeader : len(raw)-frameTrailer])}
	return f, bytes.Equal(f.encode(salt), raw)
}

// lastFrame finds a frame that ends a burst, and where it starts.
func lastFrame(burst []byte, salt uint32) (f frame, start int, ok bool) {
	if start = bytes.LastIndexByte(burst, soh); start >= 0 {
		f, ok = parseFrame(burst[start:], salt)
	}
	return f, start, ok
}

const (
	// copies of a hello outvote a bit that is flipped in one of them.
	copies = 3
	// A hello and its answer hold a nonce, and a letter for each mode.
	shortestHello = frameHeader + nonceSize + 1 + frameTrailer
	longestHello  = shortestHello + 7
)

// voted reads the copies of a hello, or of its answer, that end a burst, by the majority of each bit.
func voted(burst []byte) (frame, bool) {
	var raw [longestHello]byte
	for size := shortestHello; size <= min(longestHello, len(burst)/copies); size++ {
		a, b, c := burst[len(burst)-3*size:], burst[len(burst)-2*size:], burst[len(burst)-size:]
		for i := range size {
			if raw[i] = a[i]&b[i] | a[i]&c[i] | b[i]&c[i]; raw[0] != soh {
				break
			}
		}
		if raw[0] == soh && raw[size-1] == etx {
			if f, ok := parseFrame(raw[:size], 0); ok && (f.kind == hello || f.kind == welcome) {
				return f, true
			}
		}
	}
	return frame{}, false
}

// helloAtEnd returns the frame that ends a burst, if that is one which needs no salt.
func helloAtEnd(burst []byte) frame {
	if f, ok := voted(burst); ok || !bytes.HasSuffix(burst, []byte{etx}) {
		return f
	} else if f, _, ok := lastFrame(burst, 0); ok {
		return f
	}
	return frame{}
}

// firstFrame finds the first whole frame in burst, and where it ends.
func firstFrame(burst []byte, salt uint32) (f frame, end int, ok bool) {
	for from := 0; ; from = end {
		i := bytes.IndexByte(burst[from:], etx)
		if i < 0 {
			f, ok = voted(burst)
			return f, len(burst), ok
		}
		end = from + i + 1
		if f, _, ok = lastFrame(burst[from:end], salt); ok {
			return f, end, true
		}
	}
}

func (l *Line) sendFrame(f frame) error { return l.sendCopies(f, 1) }

// sendCopies traces no body, since one may hold a password.
func (l *Line) sendCopies(f frame, count int) error {
	l.Trace.Sent(nil, "frame %c %d, %d bytes", f.kind, f.number, len(f.body))
	return l.write(bytes.Repeat(f.encode(l.salt), count))
}

// scanned is one of three things.
type scanned struct {
	frame   frame
	enquiry Enquiry
	noise   []byte // valid until the next wait
}

// scan returns the next frame or enquiry, or else all that came before the line went quiet.
func (l *Line) scan(ctx context.Context, deadline time.Time) (scanned, error) {
	if err := l.await(ctx, deadline); err != nil {
		return scanned{}, err
	}
	// A frame that has begun may finish after the deadline.
	deadline = time.Now().Add(l.replyTime(maxBlock) + l.transmit(MaxMessage))
	for {
		if f, end, ok := firstFrame(l.unread, l.salt); ok {
			l.take(end)
			l.Trace.Received(nil, "frame %c %d, %d bytes", f.kind, f.number, len(f.body))
			return scanned{frame: f}, nil
		}
		for _, e := range []Enquiry{EnquireSend, EnquireReceive} {
			if bytes.Equal(l.unread, e.frame()) {
				l.Trace.Received(l.take(2), "%v", e)
				return scanned{enquiry: e}, nil
			}
		}
		wait := l.quiet()
		if bytes.LastIndex(l.unread, []byte{soh, eighthBitProbe}) > bytes.LastIndexByte(l.unread, etx) {
			wait = l.stall()
		}
		if len(l.unread) >= maxBurst {
			wait = 0
		}
		if err := l.more(ctx, min(wait, time.Until(deadline))); err != nil {
			if ctx.Err() != nil && !errors.Is(err, errSilence) {
				return scanned{}, err
			}
			l.Trace.Received(nil, "%d damaged or stray bytes", len(l.unread))
			return scanned{noise: l.take(len(l.unread))}, nil
		}
	}
}
