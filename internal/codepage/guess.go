package codepage

import (
	"slices"
	"strings"
	"unicode"
)

// languages has the commonest letters beyond ASCII of those who use each EBCDIC page. Among pages that fit equally, the first counts.
var languages = []struct{ page, letters string }{
	{"037", "éèçãõáàêíóúñ"}, {"500", "éèàçäöü"}, {"1047", ""}, {"838", "านรอกเงมยวลดทตสะหคบปแไจพขชใ\u0E31\u0E34\u0E35\u0E38\u0E48\u0E49"},
	{"273", "äöüß"}, {"297", "éèàçùê"}, {"284", "ñáéíóú"}, {"280", "àèéìòù"}, {"277", "æøå"}, {"278", "åäö"}, {"871", "áðéíóúýþæö"},
	{"870", "ąćęłńóśżáčéěířšůýžőöüăşţ"}, {"1026", "çğıöşü"}, {"1025", "оеаинтсрвлкмдпу"}, {"875", "αοιετσνηυρπκμλςάέίό"},
	{"424", "\u05D9\u05D5\u05D4\u05DC\u05DE\u05D0\u05E8\u05EA\u05D1\u05E9\u05E0\u05DD"},
}

// GuessEBCDIC returns the pages in which text reads best, by the letters that stand in words and by brackets that pair up.
// The first is the likeliest. The others fit as well, but give other characters.
func GuessEBCDIC(text []byte) []*Page {
	// Programs have 037's $ # @ and ` inside names, where they pass for the letters of other pages. Those alone decide nothing.
	rest := slices.DeleteFunc(slices.Clone(text), func(b byte) bool { return strings.IndexByte("\x5B\x7B\x7C\x79", b) >= 0 })
	pages := bestFitting(text)
	if usual := findBuiltIn(languages[0].page); pages[0] != usual && bestFitting(rest)[0] == usual {
		return slices.Insert(pages, 0, usual)
	}
	return pages
}

func bestFitting(text []byte) (pages []*Page) {
	var best int
	var readings []string
	for _, language := range languages {
		page := findBuiltIn(language.page)
		runes := make([]rune, len(text))
		for i, b := range text {
			runes[i], _ = page.DecodeByte(b)
		}
		score := fluency(runes, language.letters)
		if pages == nil || score > best {
			best, pages, readings = score, nil, nil
		}
		if score == best && !slices.Contains(readings, string(runes)) {
			pages, readings = append(pages, page), append(readings, string(runes))
		}
	}
	return pages
}

func fluency(text []rune, letters string) (score int) {
	isLetter := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) }
	isLatin := func(r rune) bool { return r < unicode.MaxASCII && unicode.IsLetter(r) }
	var open []rune
	for i, r := range text {
		before, after := ' ', ' '
		if i > 0 {
			before = text[i-1]
		}
		if i+1 < len(text) {
			after = text[i+1]
		}
		common := strings.ContainsRune(letters, unicode.ToLower(r))
		// The sign of a zoned number is a brace in 037, and a letter in many other pages.
		besideLatin := isLatin(before) || isLatin(after) && !unicode.IsDigit(before)
		wrongCase := unicode.IsUpper(r) && unicode.IsLower(before) || r != 'ß' && unicode.IsLower(r) && unicode.IsUpper(after)
		switch {
		case r == '[' || r == '{' && !isLatin(before):
			open = append(open, r)
		case len(open) > 0 && r == open[len(open)-1]+2 && (r != '}' || !unicode.IsDigit(before) && !isLatin(after)):
			open, score = open[:len(open)-1], score+5
		case r == '@' && isLatin(before) && slices.Contains(text[i:min(len(text), i+20)], '.'):
			score += 3
		case r <= unicode.MaxASCII:
			if isLatin(before) && isLatin(after) && strings.ContainsRune("]{}\\~^`!", r) {
				score--
			}
		case common && !wrongCase && unicode.Is(unicode.Latin, r) && besideLatin:
			score += 2
		case common && !wrongCase && !unicode.Is(unicode.Latin, r) && !besideLatin && (isLetter(before) || isLetter(after)):
			score += 2
		default:
			score--
		}
	}
	return score
}
