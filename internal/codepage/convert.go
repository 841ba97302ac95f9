package codepage

import (
	"slices"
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
	bulk         Bulk
}

// NewConverter makes a Converter, which is for one goroutine.
func NewConverter(from, to *Page, rules Rules) *Converter {
	c := &Converter{from: from, to: to, rules: rules, bulk: Bulk{from: from.form, to: to.form, blank: from.Blank()}}
	c.fillTables()
	return c
}

// fillTables leaves out the controls that are watched for, so that watching costs the fast paths nothing.
func (c *Converter) fillTables() {
	from := c.from
	for b, r := range from.runes {
		if from.traits[b] == plain && from.stacked[b] == 0 {
			c.bulk.byByte[b] = c.entry(r)
		}
		if translated, ok := c.bySiteTable(byte(b)); ok {
			c.bulk.byByte[b] = 1<<sizeShift | uint32(translated)
		}
		if c.watches(r) {
			c.bulk.byByte[b] = 0
		}
	}
	if from.form == utf8Form {
		for i := range c.bulk.thai {
			c.bulk.thai[i] = c.entry(0x0E00 + rune(i))
		}
	}
	if from.form == utf8Form && c.to.form == singleByte {
		for r, b := range c.to.bytes {
			if 0x80 <= r && int(r) < len(c.bulk.twoBytes) && !c.breaksRecord(r) {
				c.bulk.twoBytes[r] = b
			}
		}
	}
	c.bulk.prepareVectors()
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
	return entryOf(string(encoded))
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
	return c.appendFrom(dst, src, 0, final)
}

// appendFrom goes on where used bytes of src have been converted.
func (c *Converter) appendFrom(dst, src []byte, used int, final bool) (_ []byte, _ int, bad *CharError) {
	for {
		var read int
		dst, read = c.bulk.Append(dst, src[used:])
		if used += read; used == len(src) {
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
		return dst, 0, &CharError{from: c.from, to: c.to, char: plainThai(r), bytes: slices.Clone(src[:size]), lineEnd: c.breaksRecord(r)}
	}
	return out, size, nil
}

// put appends r or, if the rules allow, its stand-in.
func (c *Converter) put(dst []byte, r rune) ([]byte, bool) {
	if r != unassigned && !c.breaksRecord(r) {
		if out, ok := c.to.appendRune(dst, r); ok {
			return out, true
		} else if letter := plainThai(r); letter != r {
			if out, ok := c.to.appendRune(dst, letter); ok {
				c.Counts.Glyphs++
				return out, true
			}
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
