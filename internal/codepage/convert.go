package codepage

import (
	"encoding/binary"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// Rules say what a conversion does with text that it cannot carry over as it is.
type Rules struct {
	// Substitute writes a stand-in where the conversion would otherwise stop.
	Substitute bool
	// InRecord means that the text is one record's, in which a line end has no place.
	InRecord bool
	// Watch looks out for a control that text has no use for, in a single-byte source. See Converter.Control.
	Watch bool
}

// Converter translates from one page to another and counts what it changed on the way.
type Converter struct {
	from, to *Page
	rules    Rules
	Counts   Counts
	// Control is the source from the first control that Rules.Watch has found, or nil.
	Control []byte
	// afterControl is how much source there was from that control on.
	afterControl int

	// The fast paths. An entry holds up to three bytes of output, low byte first, and their number
	// in its top byte. Zero leaves the character to step.
	byByte [256]uint32
	thai   [128]uint32 // U+0E00 to U+0E7F, for UTF-8 input
	blank  byte        // of a single-byte source
}

const (
	sizeShift = 24
	// ones times a byte is eight of that byte.
	ones = 0x0101010101010101
	// The first three bytes of a Thai character in UTF-8, read low byte first: E0, B8 or B9, 80-BF.
	thaiMask, thaiBits = 0xC0FEFF, 0x80B8E0
)

// NewConverter makes a Converter, which is for one goroutine.
func NewConverter(from, to *Page, rules Rules) *Converter {
	c := &Converter{from: from, to: to, rules: rules, blank: from.Blank()}
	c.fillTables()
	return c
}

// fillTables leaves out the controls that are watched for, so that watching costs the fast paths nothing.
func (c *Converter) fillTables() {
	from := c.from
	for b, r := range from.runes {
		if from.traits[b] == plain && from.stacked[b] == 0 {
			c.byByte[b] = c.entry(r)
		}
		if translated, ok := c.bySiteTable(byte(b)); ok {
			c.byByte[b] = 1<<sizeShift | uint32(translated)
		}
		if c.watches(r) {
			c.byByte[b] = 0
		}
	}
	if from.form == utf8Form {
		for i := range c.thai {
			c.thai[i] = c.entry(0x0E00 + rune(i))
		}
	}
}

func (c *Converter) entry(r rune) uint32 {
	if r == unassigned || c.breaksRecord(r) {
		return 0
	}
	var out [4]byte
	encoded, ok := c.to.appendRune(out[:0], r)
	if !ok {
		return 0
	}
	return uint32(len(encoded))<<sizeShift | binary.LittleEndian.Uint32(out[:])
}

// bySiteTable translates between a site's page and its own PC code byte for byte, so that the
// table also decides on bytes to which the PC code gives no meaning.
func (c *Converter) bySiteTable(b byte) (byte, bool) {
	switch {
	case c.breaksRecord(c.from.runes[b]):
		return 0, false
	case c.to.site != nil && c.to.site.pc == c.from:
		return c.to.site.up(b)
	case c.from.site != nil && c.from.site.pc == c.to:
		return c.from.site.down(b)
	}
	return 0, false
}

func (c *Converter) breaksRecord(r rune) bool {
	return c.rules.InRecord && (r == '\n' || r == nextLine)
}

// Append converts src and appends the result to dst. It returns how much of src it used: all,
// unless src ends inside a character and is not final, or src[used:] starts with the character
// that the CharError describes.
func (c *Converter) Append(dst, src []byte, final bool) (out []byte, used int, bad *CharError) {
	for {
		// Room for the fast paths, which write four bytes at a time.
		dst = slices.Grow(dst, 3*(len(src)-used)+4)
		var written, read int
		switch room := dst[len(dst):cap(dst)]; {
		case c.from.form == singleByte:
			written, read = c.fromBytes(room, src[used:])
		case c.from.form == utf8Form && c.to.form == singleByte:
			written, read = c.fromUTF8ToBytes(room, src[used:])
		case c.from.form == utf8Form:
			written, read = c.fromUTF8(room, src[used:])
		}
		dst, used = dst[:len(dst)+written], used+read
		if used == len(src) {
			return dst, used, nil
		}
		if c.rules.Watch && c.watch(src[:used], src[used:]) {
			continue
		}
		if dst, read, bad = c.step(dst, src[used:], final); read == 0 {
			return dst, used, bad
		}
		used += read
	}
}

func (c *Converter) fromBytes(dst, src []byte) (written, read int) {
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

func (c *Converter) fromUTF8ToBytes(dst, src []byte) (written, read int) {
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
		case word == blanks:
			binary.LittleEndian.PutUint64(dst[written:], blank)
			written, read = written+8, read+8
			continue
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

func (c *Converter) fromUTF8(dst, src []byte) (written, read int) {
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

// step converts the first character of src. It reads nothing if it fails or needs more input.
func (c *Converter) step(dst, src []byte, final bool) ([]byte, int, *CharError) {
	r, size := c.from.decodeRune(src, final)
	if size == 0 {
		return dst, 0, nil
	}
	var tone rune
	if c.from.form == singleByte {
		tone = c.from.stacked[src[0]]
		switch c.from.traits[src[0]] {
		case duplicate:
			c.Counts.Duplicates++
		case dialect:
			c.Counts.Dialect++
		case padding:
			c.Counts.Layout++
			r = ' '
		case softBreak:
			if len(src) == 1 && !final {
				return dst, 0, nil
			}
			if len(src) == 1 || src[1] == '\r' || src[1] == '\n' {
				c.Counts.Layout++
				return dst, 1, nil
			}
		}
	}
	out, ok := c.put(dst, r)
	if ok && tone != 0 {
		r = tone
		out, ok = c.put(out, r)
	}
	if !ok {
		return dst, 0, &CharError{from: c.from, to: c.to, char: r, bytes: slices.Clone(src[:size]), lineEnd: c.breaksRecord(r)}
	}
	return out, size, nil
}

// put appends r or, if the rules allow, its stand-in.
func (c *Converter) put(dst []byte, r rune) ([]byte, bool) {
	if r != unassigned && !c.breaksRecord(r) {
		if out, ok := c.to.appendRune(dst, r); ok {
			return out, true
		}
	}
	if !c.rules.Substitute {
		return dst, false
	}
	c.Counts.Substituted++
	standIn := " "
	if r == unassigned {
		c.Counts.Invalid++
		standIn = "?"
	} else if !c.breaksRecord(r) {
		standIn = standInFor(r)
	}
	out := dst
	for _, part := range standIn {
		var ok bool
		if out, ok = c.to.appendRune(out, part); !ok || c.breaksRecord(part) {
			return c.to.appendRune(dst, '?')
		}
	}
	return out, true
}

// all converts a whole text.
func (c *Converter) all(src []byte) ([]byte, error) {
	out, used, bad := c.Append(nil, src, true)
	if bad != nil {
		var at position
		at.advance(c.from, src[:used])
		return nil, at.locate(bad)
	}
	return out, nil
}

// decodeRune reads one character, which is unassigned if the bytes are no character. The size is
// zero if more input is needed.
func (p *Page) decodeRune(src []byte, final bool) (r rune, size int) {
	switch p.form {
	case singleByte:
		return p.runes[src[0]], 1
	case utf8Form:
		if !final && !utf8.FullRune(src) {
			return 0, 0
		}
		if r, size = utf8.DecodeRune(src); r == utf8.RuneError && size == 1 {
			return unassigned, 1
		}
		return r, size
	}
	if len(src) >= 2 {
		if r = p.unit(src); !utf16.IsSurrogate(r) {
			return r, 2
		}
	}
	if len(src) >= 4 {
		if r = utf16.DecodeRune(r, p.unit(src[2:])); r != utf8.RuneError {
			return r, 4
		}
	} else if !final {
		return 0, 0
	}
	return unassigned, min(2, len(src))
}

// unit reads a UTF-16 code unit.
func (p *Page) unit(src []byte) rune {
	if p.form == utf16BE {
		return rune(binary.BigEndian.Uint16(src))
	}
	return rune(binary.LittleEndian.Uint16(src))
}

func (p *Page) appendRune(dst []byte, r rune) ([]byte, bool) {
	switch p.form {
	case singleByte:
		b, ok := p.bytes[r]
		if !ok {
			return dst, false
		}
		return append(dst, b), true
	case utf8Form:
		return utf8.AppendRune(dst, r), true
	}
	var units [2]uint16
	for _, unit := range utf16.AppendRune(units[:0], r) {
		if p.form == utf16BE {
			dst = binary.BigEndian.AppendUint16(dst, unit)
		} else {
			dst = binary.LittleEndian.AppendUint16(dst, unit)
		}
	}
	return dst, true
}
