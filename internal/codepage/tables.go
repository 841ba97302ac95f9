package codepage

import (
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// builtIn holds the pages in the order in which they are listed.
var builtIn = sync.OnceValue(func() []*Page {
	pages := []*Page{
		ibm037().named("037", "EBCDIC, US and Canada", "ebcdic-cp-us"),
		ibm037().set(0x4A, "[").set(0x4F, "!").set(0x5A, "]").set(0x5F, "^").set(0xB0, "¢").set(0xBA, "¬|").
			named("500", "EBCDIC, international"),
		ibm838().named("838", "EBCDIC, Thai", "9030", "ibm-thai"),
		fromCharmap(charmap.CodePage1047).host().named("1047", "EBCDIC, z/OS UNIX"),
		fromCharmap(charmap.CodePage1140).host().named("1140", "EBCDIC, 037 with the euro"),
		ibm838().set(0xFE, "€").named("1160", "EBCDIC, 838 with the euro"),
		ibm037().set(0xAD, "[").set(0xBD, "]").set(0xBA, "Ý¨").named("bracket", "EBCDIC, 037 with the brackets of 1047, as in x3270"),

		tis620().named("tis-620", "Thai national standard", "tis", "tis620-2533"),
		tis620().latin(0x80, 0xA0).named("iso-8859-11", "TIS-620 with a no-break space", "8859-11"),
		fromCharmap(charmap.Windows874).named("windows-874", "Thai Windows", "cp874", "874", "win874", "ms874"),
		ibm874().named("ibm-874", "IBM PC Thai"),
		ibm874().set(0xDE, "€").named("ibm-1161", "IBM PC Thai with the euro", "1161"),
		tis620().latin(0x80, 0xA0).set(0x80, "€").set(0x85, "…").set(0x91, "‘’“”•–—").
			named("ibm-1162", "IBM's form of Windows-874", "1162"),
		kasetCW().named("kaset", "Thai Kaset (KU), as in CU-Writer", "ku", "kaset-cw"),
		kasetRW().named("kaset-rw", "Thai Kaset, as in Rajavithi Word", "rw"),
		ascii().named("ascii", "7-bit ASCII", "us-ascii"),
		ascii().latin(0x80, 0xFF).named("latin-1", "Western European", "iso-8859-1", "8859-1", "819"),
		fromCharmap(charmap.Windows1252).named("windows-1252", "Western Windows", "1252", "win1252"),

		unicodePage(utf8Form, false).named("utf-8", "Unicode", "65001", "1208"),
		unicodePage(utf8Form, true).named("utf-8-bom", "UTF-8 written with a byte-order mark, for Excel", "utf-8-sig"),
		unicodePage(utf16LE, true).named("utf-16", "Unicode with a byte-order mark; written low byte first"),
		unicodePage(utf16LE, false).named("utf-16le", "UTF-16, low byte first"),
		unicodePage(utf16BE, false).named("utf-16be", "UTF-16, high byte first"),
	}
	for _, p := range pages {
		p.index()
	}
	return pages
})

func (p *Page) named(name, description string, aliases ...string) *Page {
	p.name, p.description, p.aliases = name, description, aliases
	return p
}

func (p *Page) host() *Page {
	p.ebcdic = true
	return p
}

// set gives characters to the bytes from first on.
func (p *Page) set(first int, characters string) *Page {
	for i, r := range []rune(characters) {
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

func unicodePage(f form, writesBOM bool) *Page {
	p := ascii()
	p.form, p.writesBOM = f, writesBOM
	return p
}

func ibm037() *Page { return fromCharmap(charmap.CodePage037).host() }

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
