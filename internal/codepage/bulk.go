package codepage

import (
	"encoding/binary"
	"runtime"
	"slices"
	"unicode/utf8"
)

// Bulk is the fast part of a Converter. It translates by table, and stops at whatever must be counted, replaced or refused.
type Bulk struct {
	from, to form
	blank    byte // of a single-byte source

	// An entry holds up to three bytes of output, low byte first, and their number in its top byte. Zero stops.
	byByte [256]uint32
	thai   [128]uint32 // U+0E00 to U+0E7F, for UTF-8 input
	// twoBytes has the byte of each character below U+0800, for UTF-8 input. Zero stops.
	twoBytes [0x800]byte

	// planes holds the first, second and third bytes of the entries, for the vector code.
	// For UTF-8 input the upper half of the first has the Thai entries.
	planes  [3][256]byte
	vectors bool
	// aside takes the output of a second goroutine.
	aside []byte
}

const (
	sizeShift = 24
	// ones times a byte is eight of that byte.
	ones = 0x0101010101010101
	// The first three bytes of a Thai character in UTF-8, read low byte first: E0, B8 or B9, 80-BF.
	thaiMask, thaiBits = 0xC0FEFF, 0x80B8E0
	// Likewise any character of two bytes: C0-DF, 80-BF.
	twoMask, twoBits = 0xC0E0, 0x80C0
)

// Bulk returns a copy of the fast part, in which some bytes of the source give up to three bytes of the caller's choice,
// or stop it if those are none. Any other character that gives the same stops it too, so the choices can serve as marks.
func (c *Converter) Bulk(chosen map[byte]string) *Bulk {
	b := c.bulk
	for _, output := range chosen {
		for _, entries := range [][]uint32{b.byByte[:], b.thai[:]} {
			for i, e := range entries {
				if e == entryOf(output) {
					entries[i] = 0
				}
			}
		}
		for i, e := range b.twoBytes {
			if len(output) == 1 && e == output[0] {
				b.twoBytes[i] = 0
			}
		}
	}
	for source, output := range chosen {
		b.byByte[source] = entryOf(output)
	}
	b.prepareVectors()
	return &b
}

func entryOf(output string) uint32 {
	var bytes [4]byte
	copy(bytes[:3], output)
	return uint32(len(output))<<sizeShift | binary.LittleEndian.Uint32(bytes[:])
}

func (c *Bulk) prepareVectors() {
	// The vector code takes a zero byte for no byte, which UTF-16 does not allow.
	c.vectors = hasVectors && (c.from == singleByte && c.to <= utf8Form || c.from == utf8Form && c.to == singleByte)
	for b, e := range c.byByte {
		if c.from == utf8Form && b >= 0x80 {
			e = c.thai[b-0x80]
		}
		c.planes[0][b], c.planes[1][b], c.planes[2][b] = byte(e), byte(e>>8), byte(e>>16)
	}
	// It also reads zeros past the end of its input.
	c.planes[0][0] = 0
}

// Append converts src up to the first character that stops it, and returns how much it used.
func (c *Bulk) Append(dst, src []byte) (out []byte, used int) {
	// Both kinds of code write past their output, by up to one vector.
	const vectorSize = 64
	dst = slices.Grow(dst, 3*len(src)+vectorSize)
	for used < len(src) {
		end := len(src)
		if c.vectors {
			written, read := c.byVectors(dst[len(dst):cap(dst)], src[used:])
			// What the vector code cannot do, such as an accented letter, seldom comes alone.
			dst, used, end = dst[:len(dst)+written], used+read, min(end, used+read+2*vectorSize)
		}
		written, read := c.byWords(dst[len(dst):cap(dst)], src[used:end])
		if dst, used = dst[:len(dst)+written], used+read; read == 0 {
			break
		}
	}
	return dst, used
}

// AppendLong is Append for a long text that is not likely to stop. Without the vector code, a second core takes half of it.
func (c *Bulk) AppendLong(dst, src []byte) (out []byte, used int) {
	const worthSharing = 64 << 10
	if c.vectors || len(src) < worthSharing {
		return c.Append(dst, src)
	}
	half := len(src) / 2
	for c.from == utf8Form && half < len(src) && !utf8.RuneStart(src[half]) {
		half++
	}
	second := make(chan int)
	go func() {
		var used int
		c.aside, used = c.Append(c.aside[:0], src[half:])
		second <- used
	}()
	// An idle core is slow to take a new goroutine from its maker's queue, but takes one that has yielded at once.
	runtime.Gosched()
	dst, used = c.Append(dst, src[:half])
	if more := <-second; used == half {
		return append(dst, c.aside...), half + more
	}
	return dst, used
}

// byWords is the portable code.
func (c *Bulk) byWords(dst, src []byte) (written, read int) {
	switch {
	case c.from == singleByte:
		return c.fromBytes(dst, src)
	case c.from == utf8Form && c.to == singleByte:
		return c.fromUTF8ToBytes(dst, src)
	case c.from == utf8Form:
		return c.fromUTF8(dst, src)
	}
	return 0, 0
}

func (c *Bulk) fromBytes(dst, src []byte) (written, read int) {
	entries, blank := &c.byByte, c.blank
	blanksIn, blanksOut := uint64(blank)*ones, uint64(byte(entries[blank]))*ones
	staysOneByte := entries[blank]>>sizeShift == 1
	for ; read+4 <= len(src); read += 4 {
		// Padding is most of a record.
		for staysOneByte && read+12 <= len(src) && binary.LittleEndian.Uint64(src[read:]) == blanksIn {
			binary.LittleEndian.PutUint64(dst[written:], blanksOut)
			written, read = written+8, read+8
		}
		in := src[read : read+4 : read+4]
		e0, e1, e2, e3 := entries[in[0]], entries[in[1]], entries[in[2]], entries[in[3]]
		if e0 == 0 || e1 == 0 || e2 == 0 || e3 == 0 {
			break
		}
		// One bounds check for four characters: the masks show that each offset is within out.
		out := (*[13]byte)(dst[written : written+13])
		n1 := e0 >> sizeShift & 3
		n2 := n1 + e1>>sizeShift&3
		n3 := n2 + e2>>sizeShift&3
		binary.LittleEndian.PutUint32(out[:4], e0)
		binary.LittleEndian.PutUint32(out[n1:n1+4], e1)
		binary.LittleEndian.PutUint32(out[n2:n2+4], e2)
		binary.LittleEndian.PutUint32(out[n3:n3+4], e3)
		written += int(n3 + e3>>sizeShift)
	}
	for ; read < len(src) && entries[src[read]] != 0; read++ {
		e := entries[src[read]]
		binary.LittleEndian.PutUint32(dst[written:], e)
		written += int(e >> sizeShift)
	}
	return written, read
}

func (c *Bulk) fromUTF8ToBytes(dst, src []byte) (written, read int) {
	const blanks = ' ' * ones
	blank := uint64(byte(c.byByte[' '])) * ones
	for read+8 <= len(src) {
		word := binary.LittleEndian.Uint64(src[read : read+8])
		var e uint32
		switch {
		case word&thaiMask == thaiBits:
			e = c.thai[word>>2&0x40|word>>16&0x3F]
			if next := c.thai[word>>26&0x40|word>>40&0x3F]; word>>24&thaiMask == thaiBits && e != 0 && next != 0 {
				dst[written], dst[written+1] = byte(e), byte(next)
				written, read = written+2, read+6
				continue
			}
			if e == 0 {
				return written, read
			}
			read += 3
		case word == blanks && blank != 0:
			binary.LittleEndian.PutUint64(dst[written:], blank)
			written, read = written+8, read+8
			continue
		case word&twoMask == twoBits:
			if e = uint32(c.twoBytes[word&0x1F<<6|word>>8&0x3F]); e == 0 {
				return written, read
			}
			read += 2
		default:
			if e = c.byByte[byte(word)]; e == 0 {
				return written, read
			}
			read++
		}
		dst[written] = byte(e)
		written++
	}
	tailWritten, tailRead := c.fromUTF8(dst[written:], src[read:])
	return written + tailWritten, read + tailRead
}

func (c *Bulk) fromUTF8(dst, src []byte) (written, read int) {
	for read < len(src) {
		e, size := c.byByte[src[read]], 1
		if src[read] == 0xE0 && read+2 < len(src) && src[read+1]&0xFE == 0xB8 && src[read+2]&0xC0 == 0x80 {
			e, size = c.thai[src[read+1]&1<<6|src[read+2]&0x3F], 3
		}
		if e == 0 {
			break
		}
		binary.LittleEndian.PutUint32(dst[written:], e)
		written, read = written+int(e>>sizeShift), read+size
	}
	return written, read
}
