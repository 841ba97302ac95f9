package wire

import "xfer/internal/base/fault"

// alphabet is the 77 screen bytes that carry data in CUT. It and the quadrants are x3270's tables (Common/ft_cut.c).
const alphabet = "\x40" + "\xC1\xC2\xC3\xC4\xC5\xC6\xC7\xC8\xC9" + "\xD1\xD2\xD3\xD4\xD5\xD6\xD7\xD8\xD9" +
	"\xE2\xE3\xE4\xE5\xE6\xE7\xE8\xE9" +
	"\x81\x82\x83\x84\x85\x86\x87\x88\x89" + "\x91\x92\x93\x94\x95\x96\x97\x98\x99" + "\xA2\xA3\xA4\xA5\xA6\xA7\xA8\xA9" +
	"\xF0\xF1\xF2\xF3\xF4\xF5\xF6\xF7\xF8\xF9" + "\x6C\x50\x6D\x4D\x5D" + "\x4C\x4E\x6B\x60\x4B\x61" + "\x7A\x6E\x6F"

// gap marks a screen byte with no meaning. The last two quadrants hold no blank, so it is free there.
const gap = ' '

// quadrant is one reading of the alphabet.
type quadrant struct {
	selector byte
	screen   [256]byte  // by file byte; 0 where the quadrant lacks it
	file     [256]int16 // by screen byte; -1 where it has no meaning
}

var quadrants = [...]*quadrant{
	newQuadrant(0x5E, alphabet, false),
	newQuadrant(0x7E, " ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789%&'()*+,-./:;?", false),
	newQuadrant(0x5C, " "+"\x00\x01\x02\x03\x04\x05\x06\x07\x08"+"\x09\x0A\x0B\x0C\x0D\x0E\x0F\x10\x11"+"\x12\x13\x14\x15\x16\x17\x18\x19"+
		"         "+"         "+"        "+"\x3C\x3D\x3E \xFA\xFB\xFC\xFD\xFE\xFF"+"\x7B\x7C\x7D\x7E\x7F"+"\x1A\x1B\x1C\x1D\x1E\x1F"+"   ", true),
	newQuadrant(0x7D, " "+"\xA0\xA1\xEA\xEB\xEC\xED\xEE\xEF\xE0"+"\xE1\xAA\xAB\xAC\xAD\xAE\xAF\xB0\xB1"+"\xB2\xB3\xB4\xB5\xB6\xB7\xB8\xB9"+
		"\x80 \xCA\xCB\xCC\xCD\xCE\xCF\xC0"+" \x8A\x8B\x8C\x8D\x8E\x8F\x90 "+"\xDA\xDB\xDC\xDD\xDE\xDF\xD0 "+
		" \x21\x22\x23\x24\x5B\x5C \x5E\x5F"+" \x9C\x9D\x9E\x9F"+"\xBA\xBB\xBC\xBD\xBE\xBF"+"\x9A\x9B ", true),
}

func newQuadrant(selector byte, fileBytes string, hasGaps bool) *quadrant {
	q := &quadrant{selector: selector}
	for i := range q.file {
		q.file[i] = -1
	}
	for i := range len(alphabet) {
		if b := fileBytes[i]; b != gap || !hasGaps {
			q.screen[b], q.file[alphabet[i]] = alphabet[i], int16(b)
		}
	}
	return q
}

// Coder turns file bytes into CUT's screen bytes, or back. It keeps the quadrant from frame to
// frame, so one serves one direction of one transfer.
type Coder struct{ current *quadrant }

// Encode appends as much of src as keeps dst within limit, and says how much that was.
func (c *Coder) Encode(dst, src []byte, limit int) (_ []byte, used int) {
	for _, b := range src {
		if c.current == nil || c.current.screen[b] == 0 {
			if len(dst)+2 > limit {
				break
			}
			for _, c.current = range quadrants {
				if c.current.screen[b] != 0 {
					break
				}
			}
			dst = append(dst, c.current.selector)
		} else if len(dst) >= limit {
			break
		}
		dst = append(dst, c.current.screen[b])
		used++
	}
	return dst, used
}

// Decode appends the file bytes that src stands for.
func (c *Coder) Decode(dst, src []byte) ([]byte, error) {
next:
	for _, b := range src {
		if c.current != nil && c.current.file[b] >= 0 {
			dst = append(dst, byte(c.current.file[b]))
			continue
		}
		for _, q := range quadrants {
			if q.selector == b {
				c.current = q
				continue next
			}
		}
		return dst, fault.Failed.Errorf("a CUT frame holds the byte %02X, which stands for nothing there", b)
	}
	return dst, nil
}
