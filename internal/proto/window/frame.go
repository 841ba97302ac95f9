package window

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

// A frame is kind (2 bits), offset (22 bits), serial (16 bits), payload and CRC-32, stuffed with
// COBS (Cheshire and Baker, 1999) so that a zero byte can end it. After any damage the next zero starts a clean frame.
const (
	headerSize = 5
	crcSize    = 4
	// stuffing is its first byte and the zero.
	stuffing   = 2
	overhead   = headerSize + crcSize + stuffing
	minPayload = 16
	maxPayload = 32 << 10
	// maxStuffed is the most that one frame takes under COBS.
	maxStuffed = maxPayload + overhead + maxPayload/longestRun + 1

	offsetBits = 22
	longestRun = 254
)

type kind uint32

const (
	data kind = iota // with no payload, a probe, which only asks for an acknowledgement
	ack              // the offset is what has been consumed; the payload maps the 32 serials before this one
	bye              // the payload is the reason, if there is one
)

func (k kind) String() string { return [...]string{"data", "ACK", "bye", "unknown"}[k] }

type frame struct {
	kind    kind
	offset  int64 // only the low bits travel
	serial  uint16
	payload []byte
}

// nearest restores a whole offset from its low bits.
func nearest(low, to int64) int64 {
	const unused = 64 - offsetBits
	return to + (low-to)<<unused>>unused
}

// codec frames one direction. The salt keeps out the frames of other sessions, and our own echo.
type codec struct {
	salt    uint32
	scratch []byte
}

// seal returns a frame with its CRC, which is valid until the next call.
func (c *codec) seal(f frame) []byte {
	head := uint32(f.kind)<<offsetBits | uint32(f.offset)&(1<<offsetBits-1)
	body := append(c.scratch[:0], byte(head>>16), byte(head>>8), byte(head), byte(f.serial>>8), byte(f.serial))
	body = append(body, f.payload...)
	c.scratch = binary.BigEndian.AppendUint32(body, crc32.Update(c.salt, crc32.IEEETable, body))
	return c.scratch
}

// append adds a frame, stuffed.
func (c *codec) append(dst []byte, f frame) []byte {
	for body := c.seal(f); ; {
		run := body[:min(len(body), longestRun)]
		zero := bytes.IndexByte(run, 0)
		if zero >= 0 {
			run = run[:zero]
		}
		dst = append(append(dst, byte(len(run)+1)), run...)
		if body = body[len(run):]; zero >= 0 {
			body = body[1:]
		} else if len(body) == 0 {
			return append(dst, 0)
		}
	}
}

// parse reads what lies between two zeros. The payload is valid until the next call.
func (c *codec) parse(stuffed []byte) (frame, bool) {
	if len(stuffed) >= maxStuffed {
		return frame{}, false
	}
	body := c.scratch[:0]
	for len(stuffed) > 0 {
		end := int(stuffed[0])
		if end == 0 || end > len(stuffed) {
			return frame{}, false
		}
		body = append(body, stuffed[1:end]...)
		if stuffed = stuffed[end:]; end <= longestRun && len(stuffed) > 0 {
			body = append(body, 0)
		}
	}
	c.scratch = body
	return c.open(body)
}

// open is the reverse of seal.
func (c *codec) open(body []byte) (frame, bool) {
	end := len(body) - crcSize
	if end < headerSize || binary.BigEndian.Uint32(body[end:]) != crc32.Update(c.salt, crc32.IEEETable, body[:end]) {
		return frame{}, false
	}
	head := binary.BigEndian.Uint32(body) >> 8
	return frame{
		kind: kind(head >> offsetBits), offset: int64(head & (1<<offsetBits - 1)),
		serial: binary.BigEndian.Uint16(body[3:]), payload: body[headerSize:end],
	}, true
}
