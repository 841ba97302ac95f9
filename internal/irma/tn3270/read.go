package tn3270

import "slices"

// Attention identifiers that belong to no key.
const (
	noAID            = 0x60
	aidReadPartition = 0x61
	aidPen           = 0x7E
	aidStructured    = 0x88
)

// sixBits are the printable bytes that carry six bits of an address or an attribute (GA23-0059).
var sixBits = [64]byte{
	0x40, 0xC1, 0xC2, 0xC3, 0xC4, 0xC5, 0xC6, 0xC7, 0xC8, 0xC9, 0x4A, 0x4B, 0x4C, 0x4D, 0x4E, 0x4F,
	0x50, 0xD1, 0xD2, 0xD3, 0xD4, 0xD5, 0xD6, 0xD7, 0xD8, 0xD9, 0x5A, 0x5B, 0x5C, 0x5D, 0x5E, 0x5F,
	0x60, 0x61, 0xE2, 0xE3, 0xE4, 0xE5, 0xE6, 0xE7, 0xE8, 0xE9, 0x6A, 0x6B, 0x6C, 0x6D, 0x6E, 0x6F,
	0xF0, 0xF1, 0xF2, 0xF3, 0xF4, 0xF5, 0xF6, 0xF7, 0xF8, 0xF9, 0x7A, 0x7B, 0x7C, 0x7D, 0x7E, 0x7F,
}

// appendAddress uses the 12-bit form, which reaches every cell of models 2 to 5.
func appendAddress(out []byte, address int) []byte {
	return append(out, sixBits[address>>6&0x3F], sixBits[address&0x3F])
}

// read builds the answer to a read command, or the record that a key sends.
func (d *display) read(command, aid byte) []byte {
	r := reader{display: d, out: appendAddress([]byte{aid}, d.cursor)}
	key := Key(aid)
	switch {
	case command == cmdReadBuffer:
		r.buffer()
	case command == cmdReadModifiedAll:
		r.modified(true)
	case key == Clear || key == PA1 || key == PA2 || key == PA3:
		return []byte{aid}
	case key == SysReq:
		r.out = []byte{0x01, 0x6C, 0x61, 0x02} // the heading of a test request: SOH % / STX
		r.modified(true)
	default:
		r.modified(aid != aidPen)
	}
	return r.out
}

type reader struct {
	*display
	out   []byte
	style Style
}

func (r *reader) buffer() {
	for _, cell := range r.cells {
		attribute := sixBits[cell.Code&0x3F]
		switch {
		case !cell.IsField:
			r.character(cell)
		case r.replyMode == fieldMode:
			r.out = append(r.out, orderStartField, attribute)
		default:
			count := len(r.out) + 1
			r.out = append(r.out, orderStartExtended, 1, extField, attribute)
			for _, pair := range cell.pairs() {
				if pair[1] != 0 {
					r.out = append(r.out, pair[:]...)
					r.out[count]++
				}
			}
		}
	}
}

func (r *reader) modified(withText bool) {
	if r.cells.fieldAt(0) < 0 {
		if withText {
			r.text(0, len(r.cells))
		}
		return
	}
	for address, cell := range r.cells {
		if cell.IsField && cell.Attribute().Modified() {
			start := r.cells.next(address)
			if r.out = appendAddress(append(r.out, orderSetAddress), start); withText {
				r.text(start, r.cells.rest(start))
			}
		}
	}
}

func (r *reader) text(address, length int) {
	for range length {
		if cell := r.cells[address]; cell.Code != 0 {
			r.character(cell)
		}
		address = r.cells.next(address)
	}
}

func (r *reader) character(cell Cell) {
	escaped := cell.Charset == APL
	if r.replyMode == characterMode {
		before := r.style.pairs()
		for i, pair := range cell.pairs() {
			if pair != before[i] && slices.Contains(r.replyTypes, pair[0]) {
				r.out = append(r.out, orderSetAttribute, pair[0], pair[1])
			}
		}
		r.style, escaped = cell.Style, escaped && !slices.Contains(r.replyTypes, extCharset)
	}
	if escaped {
		r.out = append(r.out, orderGraphicEscape)
	}
	r.out = append(r.out, cell.Code)
}
