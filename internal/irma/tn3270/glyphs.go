package tn3270

import (
	"strconv"
	"strings"
	"unicode"

	"xfer/internal/codepage"
)

// EBCDIC codes with a meaning of their own on a display.
const (
	newLine   = 0x15
	dup       = 0x1C
	fieldMark = 0x1E
	blank     = 0x40
)

// glyphs is how the host's code page looks.
type glyphs struct {
	page  *codepage.Page
	runes [256]rune
}

func newGlyphs(page *codepage.Page) *glyphs {
	if page == nil {
		page, _ = codepage.Lookup("037") // built in
	}
	g := &glyphs{page: page}
	for code := range g.runes {
		g.runes[code] = Rune(page, byte(code))
	}
	return g
}

// Rune returns what a code of the host's page looks like on the screen. It is never a control character.
func Rune(page *codepage.Page, code byte) rune {
	r, known := page.DecodeByte(code)
	switch {
	case code == dup:
		return '*'
	case code == fieldMark:
		return ';'
	case code == 0x3F:
		return '■'
	case code == 0xFF:
		return '●'
	case code < blank || !known || unicode.IsControl(r):
		return ' '
	}
	return r
}

func (g *glyphs) text(codes []byte) string {
	var text strings.Builder
	for _, code := range codes {
		text.WriteRune(g.runes[code])
	}
	return text.String()
}

// code finds the byte for a character that can be typed.
func (g *glyphs) code(r rune) (byte, bool) {
	code, ok := g.page.EncodeRune(r)
	return code, ok && code >= blank && code != 0xFF
}

// identity returns the character set and code page numbers that a query reply gives.
func (g *glyphs) identity() (charset, page uint16) {
	number, err := strconv.ParseUint(g.page.Name(), 10, 16)
	switch {
	case err != nil:
		return 697, 37
	case number == 838:
		return 1176, 838
	case number == 1160:
		return 1395, 1160
	case number >= 1140 && number <= 1149:
		return 695, uint16(number)
	}
	return 697, uint16(number)
}

// aplRows is code page 310 from 40 on. Its underlined capitals are shown plain.
var aplRows = []rune("" +
	" ABCDEFGHI      " +
	" JKLMNOPQR      " +
	"  STUVWXYZ      " +
	"⋄∧¨⌻⍸⍷⊢⊣∨       " +
	"∼║═⎸⎹│    ↑↓≤⌈⌊→" +
	"⎕▌▐▀▄█    ⊃⊂¤○±←" +
	"‾°─∙ₙ     ∩∪⊥[≥∘" +
	"⍺∊⍳⍴⍵ ×\\÷ ∇∆⊤]≠∣" +
	"{⁽⁺■└┌├┴§ ⍲⍱⌷⌽⍂⍉" +
	"}⁾⁻┼┘┐┤┬¶ ⌶!⍒⍋⍞⍝" +
	"≡₁₂₃⍤⍥⍪€  ⌿⍀∵⊖⌹⍕" +
	"⁰¹²³⁴⁵⁶⁷⁸⁹ ⍫⍙⍟⍎ ")

// APLRune returns what a code of the APL set looks like.
func APLRune(code byte) rune {
	if code < blank {
		return ' '
	}
	return aplRows[code-blank]
}
