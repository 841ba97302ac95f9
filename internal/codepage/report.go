package codepage

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
)

// Counts says what a conversion did beyond plain translation.
type Counts struct {
	Substituted int64 // characters replaced by stand-ins
	Invalid     int64 // of those, the ones that were no character in the source's page
	Duplicates  int64 // tone marks read from their second byte
	Dialect     int64 // Kaset bytes whose meaning depends on the program that wrote them
	Glyphs      int64 // Thai glyph forms written as the plain letter or mark
	Layout      int64 // a word processor's soft line breaks and padding
}

// Notes puts the counts into words for the user.
func (c Counts) Notes() []string {
	var notes []string
	add := func(n int64, noun, rest string) {
		if n > 0 {
			notes = append(notes, Plural(n, noun)+" "+rest)
		}
	}
	add(c.Substituted-c.Invalid, "character", "substituted")
	add(c.Invalid, "invalid byte", `substituted by "?"; check the encoding`)
	add(c.Duplicates, "duplicate tone mark", "read as the normal form")
	add(c.Glyphs, "Thai glyph form", "(U+F700 to U+F71A, as from a PDF) written as the plain letter or mark")
	add(c.Dialect, "Kaset byte",
		"outside the common letters (digits, box lines, signs); if they look wrong, try the other of kaset and kaset-rw")
	add(c.Layout, "word-processor mark", "removed: soft line breaks dropped, padding turned into blanks")
	return notes
}

// Plural spells a count with its noun: 1 line, 2 lines.
func Plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// CharError describes the character at which a conversion stopped.
type CharError struct {
	from, to *Page
	char     rune
	bytes    []byte
	lineEnd  bool
}

func (e *CharError) Error() string {
	switch {
	case e.lineEnd:
		return fmt.Sprintf("a line end (% X) inside a record", e.bytes)
	case e.char == unassigned:
		return fmt.Sprintf("byte % X is no character in %s", e.bytes, e.from)
	case unicode.IsGraphic(e.char):
		return fmt.Sprintf(`"%c" (%U) is not in code page %s`, e.char, e.char, e.to)
	}
	return fmt.Sprintf("%U is not in code page %s", e.char, e.to)
}

// At adds the place, such as "line 3, column 7", and the remedy.
func (e *CharError) At(place string) error {
	return fault.Input.Errorf("%s: %w", place, e).WithHint("%s", e.remedy())
}

func (e *CharError) remedy() string {
	const substitute = "--unmappable substitute"
	switch {
	case e.lineEnd:
		return "if this is not plain text use --binary, or make it a blank with " + substitute
	case e.char == unassigned && e.from.ebcdic:
		return "check the code page, or use --binary"
	case e.char == unassigned && e.from.form == utf8Form && e.bytes[0] >= 0xFE:
		return "the file may be in utf-16: name its real encoding, or use --binary"
	case e.char == unassigned && e.from.name == "tis-620":
		return "the file may be in windows-874, kaset or utf-8: name its real encoding, or use " + substitute
	case e.char == unassigned:
		return "name the file's real encoding, or use --binary"
	case unicode.Is(unicode.Thai, e.char) && e.to.ebcdic:
		return "Thai needs code page 838 or 1160"
	case e.char == '€' && e.to.ebcdic:
		return "use code page 1140 to 1149 or 1160, or " + substitute
	}
	return "change it, choose another code page, or use " + substitute
}

// position follows a text's lines and columns, counting from zero.
type position struct {
	line, column int64
}

// advance moves past text, which holds whole characters.
func (at *position) advance(p *Page, text []byte) {
	if p.IsUTF16() {
		for ; len(text) >= 2; text = text[2:] {
			if unit := p.unit(text); unit == '\n' {
				at.line, at.column = at.line+1, 0
			} else if unit&0xFC00 != 0xDC00 {
				at.column++
			}
		}
		return
	}
	lineEnds := []byte{'\n'}
	if p.ebcdic {
		lineEnds = []byte{0x25, 0x15}
	}
	last := -1
	for i, end := range lineEnds {
		if n := bytes.Count(text, lineEnds[i:i+1]); n > 0 {
			at.line, at.column = at.line+int64(n), 0
			last = max(last, bytes.LastIndexByte(text, end))
		}
	}
	at.column += int64(p.Characters(text[last+1:]))
}

func (at *position) locate(e *CharError) error {
	return e.At(fmt.Sprintf("line %d, column %d", at.line+1, at.column+1))
}

// Characters counts the characters of text in a single-byte page or UTF-8.
func (p *Page) Characters(text []byte) int {
	count := len(text)
	if p.form != utf8Form {
		return count
	}
	// Takes off the continuation bytes, 10xxxxxx, eight at a time. Records have no line ends, so
	// all of a file may pass through here, and utf8.RuneCount is slower than the conversion.
	for ; len(text) >= 8; text = text[8:] {
		word := binary.LittleEndian.Uint64(text)
		count -= bits.OnesCount64(word &^ (word << 1) & 0x8080808080808080)
	}
	for _, b := range text {
		if !utf8.RuneStart(b) {
			count--
		}
	}
	return count
}
