package codepage

import (
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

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
