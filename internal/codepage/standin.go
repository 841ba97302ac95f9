package codepage

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// standIns pairs characters with the ASCII that serves for any of them.
var standIns = [...]struct{ characters, standIn string }{
	{"‘’‚‛′´", "'"}, {"“”„‟″«»", `"`}, {"‐‑‒–—―−─━═", "-"}, {"│┃║¦", "|"}, {"•·∙●", "*"},
	{"€", "EUR"}, {"£", "GBP"}, {"¥", "JPY"}, {"฿", "THB"}, {"¢", "c"}, {"©", "(c)"}, {"®", "(R)"},
	{"¬", "^"}, {"×", "x"}, {"÷⁄", "/"}, {"±", "+/-"}, {"≤", "<="}, {"≥", ">="}, {"≠", "<>"},
	{"‹", "<"}, {"›", ">"}, {"←", "<-"}, {"→", "->"},
	{"ß", "ss"}, {"æ", "ae"}, {"Æ", "AE"}, {"œ", "oe"}, {"Œ", "OE"}, {"ø", "o"}, {"Ø", "O"},
	{"ł", "l"}, {"Ł", "L"}, {"đ", "d"}, {"Đ", "D"}, {"ๅ", "า"}, {"\u0085", "\n"}, {"\u2028\u2029", " "},
}

// standInFor returns the nearest plain text to r. It is empty for what takes no room on the page.
func standInFor(r rune) string {
	for _, s := range standIns {
		if strings.ContainsRune(s.characters, r) {
			return s.standIn
		}
	}
	switch {
	case 0x2500 <= r && r <= 0x257F: // the corners and joints of boxes
		return "+"
	case '๐' <= r && r <= '๙':
		return string('0' + r - '๐')
	case unicode.Is(unicode.Thai, r):
		return "?"
	case unicode.Is(unicode.Cf, r):
		return ""
	}
	// Compatibility forms cover accents, ligatures, the ellipsis and all kinds of space.
	return strings.Map(func(part rune) rune {
		if unicode.Is(unicode.Mn, part) {
			return -1
		}
		return part
	}, norm.NFKD.String(string(r)))
}

// glyphForms holds what U+F700 to U+F71A stand for in the Thai fonts of Windows: two letters without their tails, and
// marks that are shifted to clear a tall or deep letter.
var glyphForms = []rune("\u0E10\u0E34\u0E35\u0E36\u0E37\u0E48\u0E49\u0E4A\u0E4B\u0E4C\u0E48\u0E49\u0E4A\u0E4B\u0E4C" +
	"\u0E0D\u0E31\u0E4D\u0E47\u0E48\u0E49\u0E4A\u0E4B\u0E4C\u0E38\u0E39\u0E3A")

// plainThai returns r itself unless it is a glyph form.
func plainThai(r rune) rune {
	if i := int(r) - 0xF700; 0 <= i && i < len(glyphForms) {
		return glyphForms[i]
	}
	return r
}
