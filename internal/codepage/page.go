// Package codepage translates text between EBCDIC pages, PC codes and Unicode, and tells which
// of them a file is in.
package codepage

import (
	"slices"
	"unicode/utf8"
)

// form is how a page turns characters into bytes.
type form uint8

const (
	singleByte form = iota
	utf8Form
	utf16LE
	utf16BE
)

const (
	unassigned rune = -1
	// nextLine is EBCDIC's NL, byte 15, which ends lines on z/OS UNIX.
	nextLine      rune = 0x85
	byteOrderMark rune = 0xFEFF
	// EOFMark is the byte with which DOS ends a text file.
	EOFMark = 0x1A
)

// trait marks a byte that a conversion must count or treat specially.
type trait uint8

const (
	plain     trait = iota
	duplicate       // a second byte for a character: read, never written
	dialect         // Kaset outside the 67 letters that all its dialects share
	padding         // a word processor's filler, read as a blank
	softBreak       // a word processor's mark before a line end that it made itself
)

// Page is a code page or a Unicode encoding. It never changes, so goroutines may share it.
type Page struct {
	name        string
	description string
	aliases     []string
	form        form
	ebcdic      bool
	writesBOM   bool

	runes   [256]rune
	stacked [256]rune // the second mark, where one byte holds a vowel and a tone
	traits  [256]trait
	bytes   map[rune]byte

	site *siteTables // nil for a built-in page
}

// Name returns the page's usual name, which Lookup accepts.
func (p *Page) Name() string { return p.name }

func (p *Page) String() string { return p.name }

// Description says in a few words what the page is for.
func (p *Page) Description() string { return p.description }

// Aliases returns some other names of the page.
func (p *Page) Aliases() []string { return slices.Clone(p.aliases) }

// IsEBCDIC reports whether this is a host's page.
func (p *Page) IsEBCDIC() bool { return p.ebcdic }

// IsSingleByte reports whether each character takes one byte, as the page of a record must.
func (p *Page) IsSingleByte() bool { return p.form == singleByte }

// IsUTF16 reports whether the page is UTF-16, in either byte order.
func (p *Page) IsUTF16() bool { return p.form == utf16LE || p.form == utf16BE }

// IsSite reports whether the page comes from a site's own tables.
func (p *Page) IsSite() bool { return p.site != nil }

// DecodeByte returns the character that b stands for on its own, if any. For a stacked mark of
// kaset-rw that is the vowel alone; Decode gives both.
func (p *Page) DecodeByte(b byte) (rune, bool) {
	if r := p.runes[b]; r != unassigned {
		return r, true
	}
	return utf8.RuneError, false
}

// EncodeRune returns the single byte that stands for r, if there is one.
func (p *Page) EncodeRune(r rune) (byte, bool) {
	b, ok := p.bytes[r]
	return b, ok
}

// Blank returns the byte that pads a record.
func (p *Page) Blank() byte { return p.bytes[' '] }

// IsMark reports whether b is a Thai vowel or tone that is drawn on the letter before it.
func (p *Page) IsMark(b byte) bool {
	r := p.runes[b]
	return r == 0x0E31 || 0x0E33 <= r && r <= 0x0E3A || 0x0E47 <= r && r <= 0x0E4E
}

// Preamble returns the byte-order mark with which a file in this page starts, if it has one.
func (p *Page) Preamble() []byte {
	if !p.writesBOM {
		return nil
	}
	bom, _ := p.appendRune(nil, byteOrderMark)
	return bom
}

// Decode returns text that is in this page as a string.
func (p *Page) Decode(data []byte) (string, error) {
	text, err := NewConverter(p, UTF8(), Rules{}).all(data)
	return string(text), err
}

// Encode returns text in this page, with no byte-order mark.
func (p *Page) Encode(text string) ([]byte, error) {
	return NewConverter(UTF8(), p, Rules{}).all([]byte(text))
}

// index builds the encoder from the decoder.
func (p *Page) index() {
	p.bytes = make(map[rune]byte, len(p.runes))
	for b, r := range p.runes {
		if r != unassigned && p.traits[b] != duplicate && p.stacked[b] == 0 {
			p.bytes[r] = byte(b)
		}
	}
}
