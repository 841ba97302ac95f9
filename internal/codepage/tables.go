package codepage

import (
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

//go:generate go run ./generate national.go

// listing is a built-in page, which is made on first use, so that their number costs a program's start nothing.
type listing struct {
	names []string // the usual one first
	page  func() *Page
}

func list(build func() *Page, name, description string, aliases ...string) listing {
	return listing{append([]string{name}, aliases...), sync.OnceValue(func() *Page {
		p := build().named(name, description, aliases...)
		p.index()
		return p
	})}
}

// builtIn holds the pages in the order in which they are listed.
var builtIn = sync.OnceValue(func() []listing {
	pages := []listing{
		list(ibm037, "037", "EBCDIC, US and Canada", "ebcdic-cp-us"),
		list(ibm500, "500", "EBCDIC, international"),
		list(ibm838, "838", "EBCDIC, Thai", "9030", "ibm-thai"),
		list(func() *Page { return fromCharmap(charmap.CodePage1047).host() }, "1047", "EBCDIC, z/OS UNIX"),
		list(func() *Page { return fromCharmap(charmap.CodePage1140).host() }, "1140", "EBCDIC, 037 with the euro"),
		list(func() *Page { return ibm838().set(0xFE, "€") }, "1160", "EBCDIC, 838 with the euro"),
		list(bracket, "bracket", "EBCDIC, 037 with the brackets of 1047, as in x3270"),
	}
	for _, n := range nationalPages {
		pages = append(pages, list(func() *Page { return ibm037().set(0x40, n.upper) }, n.name, "EBCDIC, "+n.description))
	}
	return append(pages,
		list(tis620, "tis-620", "Thai national standard", "tis", "tis620-2533"),
		list(func() *Page { return tis620().latin(0x80, 0xA0) }, "iso-8859-11", "TIS-620 with a no-break space", "8859-11"),
		list(func() *Page { return fromCharmap(charmap.Windows874) }, "windows-874", "Thai Windows", "cp874", "874", "win874", "ms874"),
		list(ibm874, "ibm-874", "IBM PC Thai"),
		list(func() *Page { return ibm874().set(0xDE, "€") }, "ibm-1161", "IBM PC Thai with the euro", "1161"),
		list(ibm1162, "ibm-1162", "IBM's form of Windows-874", "1162"),
		list(kasetCW, "kaset", "Thai Kaset (KU), as in CU-Writer", "ku", "kaset-cw"),
		list(kasetRW, "kaset-rw", "Thai Kaset, as in Rajavithi Word", "rw"),
		list(ascii, "ascii", "7-bit ASCII", "us-ascii"),
		list(func() *Page { return ascii().latin(0x80, 0xFF) }, "latin-1", "Western European", "iso-8859-1", "8859-1", "819"),
		list(func() *Page { return fromCharmap(charmap.Windows1252) }, "windows-1252", "Western Windows", "1252", "win1252"),

		list(unicodePage(utf8Form, false), "utf-8", "Unicode", "65001", "1208"),
		list(unicodePage(utf8Form, true), "utf-8-bom", "UTF-8 written with a byte-order mark, for Excel", "utf-8-sig"),
		list(unicodePage(utf16LE, true), "utf-16", "Unicode with a byte-order mark; written low byte first"),
		list(unicodePage(utf16LE, false), "utf-16le", "UTF-16, low byte first"),
		list(unicodePage(utf16BE, false), "utf-16be", "UTF-16, high byte first"),
	)
})

func (p *Page) named(name, description string, aliases ...string) *Page {
	p.name, p.description, p.aliases = name, description, aliases
	return p
}

func (p *Page) host() *Page {
	p.ebcdic = true
	return p
}

// set gives characters to the bytes from first on. U+FFFD leaves one unassigned.
func (p *Page) set(first int, characters string) *Page {
	for i, r := range []rune(characters) {
		if r == utf8.RuneError {
			r = unassigned
		}
		p.runes[first+i], p.traits[first+i] = r, plain
	}
	return p
}

// latin makes each byte from first to last stand for the code point of the same number.
func (p *Page) latin(first, last int) *Page {
	for b := first; b <= last; b++ {
		p.runes[b] = rune(b)
	}
	return p
}

// duplicateTones names the second bytes of the four tone marks and of thanthakhat, in that order.
func (p *Page) duplicateTones(bytes ...byte) *Page {
	for i, b := range bytes {
		p.runes[b], p.traits[b] = 0x0E48+rune(i), duplicate
	}
	return p
}

func fromCharmap(m *charmap.Charmap) *Page {
	p := new(Page)
	for b := range p.runes {
		if p.runes[b] = m.DecodeByte(byte(b)); p.runes[b] == utf8.RuneError {
			p.runes[b] = unassigned
		}
	}
	return p
}

func ascii() *Page {
	p := new(Page)
	for b := range p.runes {
		p.runes[b] = unassigned
	}
	return p.latin(0, 0x7F)
}

func unicodePage(f form, writesBOM bool) func() *Page {
	return func() *Page {
		p := ascii()
		p.form, p.writesBOM = f, writesBOM
		return p
	}
}

func ibm037() *Page { return fromCharmap(charmap.CodePage037).host() }

func ibm500() *Page {
	return ibm037().set(0x4A, "[").set(0x4F, "!").set(0x5A, "]").set(0x5F, "^").set(0xB0, "¢").set(0xBA, "¬|")
}

func bracket() *Page { return ibm037().set(0xAD, "[").set(0xBD, "]").set(0xBA, "Ý¨") }

func ibm1162() *Page {
	return tis620().latin(0x80, 0xA0).set(0x80, "€").set(0x85, "…").set(0x91, "‘’“”•–—")
}

// ibm838 is 037 with Thai in place of the accented letters. Combining marks are written as
// escapes, since an editor would draw them on the quote.
func ibm838() *Page {
	return ibm037().
		set(0x42, "กขฃคฅฆง[").set(0x52, "จฉชซฌญฎ]").set(0x62, "ฏฐฑฒณดต^").set(0x70, "฿\u0E4Eถทธนบปผ").
		set(0x80, "๏").set(0x8A, "ฝพฟภมย๚").set(0x9A, "รฤลฦวศ๛").set(0xAA, "ษสหฬอฮ").
		set(0xB0, "๐๑๒๓๔๕๖๗๘๙ฯะ\u0E31า\u0E33\u0E34").
		set(0xCB, "\u0E35\u0E36\u0E37\u0E38\u0E39").set(0xDA, "\u0E3Aเแโใไ").
		set(0xEA, "ๅๆ\u0E47\u0E48\u0E49\u0E4A").set(0xFA, "\u0E4B\u0E4C\u0E4D").
		duplicateTones(0x51, 0xCA, 0xE1, 0xFD, 0xFE)
}

func tis620() *Page {
	const thaiOffset = 0x0D60
	p := ascii()
	for b := 0xA1; b <= 0xFB; b++ {
		if b <= 0xDA || b >= 0xDF {
			p.runes[b] = rune(b + thaiOffset)
		}
	}
	return p
}

// ibm874 rotates three controls, as IBM's PC pages do.
func ibm874() *Page {
	return tis620().set(0x1A, "\x1C").set(0x1C, "\x7F").set(0x7F, "\x1A").set(0xFC, "¢¬¦\u00A0").
		duplicateTones(0xA0, 0xDB, 0xDC, 0xDD, 0xDE)
}

// kaset completes a dialect with the letters that all share.
func kaset(p *Page) *Page {
	for b := 0x80; b <= 0xFF; b++ {
		if p.runes[b] != unassigned {
			p.traits[b] = dialect
		}
	}
	p.traits[0x8D], p.traits[0xA0] = softBreak, padding
	return p.set(0xA1, "กขคฆงจฉชซฌญฎฏฐฑฒณดตถทธนบปผฝพฟภมยรฤลวศษสหฬอฮะ").
		set(0xCE, "า\u0E33เแโใไๆฯ\u0E38\u0E39\u0E34\u0E35\u0E36\u0E37\u0E31\u0E4D\u0E47\u0E48\u0E49\u0E4A\u0E4B\u0E4C")
}

func kasetCW() *Page {
	return kaset(ascii().set(0x80, "┌┐└┘│─├┤┴┬┼").set(0x90, "๐๑๒๓๔๕๖๗๘๙ฃฅ").set(0xCD, "ฦ").
		set(0xE5, "\u0E3Aαβγθ∫∑√∆∇π").set(0xF1, "ρΦ").set(0xF4, "μ").set(0xF7, "฿").set(0xFA, "\u0E4E๏๚๛"))
}

func kasetRW() *Page {
	p := ascii().set(0x80, "๐๑๒๓๔๕๖๗๘๙").set(0x8B, "ฃฅ").set(0x8E, "ฦ\u0E3A").set(0x95, "┌┬┐├┼┤└┴┘─│").set(0xCD, "ๅ")
	b := 0xE6
	for _, vowel := range "\u0E4D\u0E31\u0E34\u0E35\u0E36\u0E37" {
		tones := "\u0E48\u0E49\u0E4A\u0E4B"
		if vowel == 0x0E34 {
			tones += "\u0E4C"
		}
		for _, tone := range tones {
			p.runes[b], p.stacked[b] = vowel, tone
			b++
		}
	}
	return kaset(p)
}
