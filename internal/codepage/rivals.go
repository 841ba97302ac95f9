package codepage

import (
	"math"
	"strings"
)

// share is roughly how much of a text, in percent, each of some letters makes up. The figures are our estimates.
type share struct {
	letters string
	percent float64
}

var (
	thaiShares = []share{
		{"านร", 6}, {"อกเงม\u0E48", 4}, {"ยวล\u0E31\u0E34\u0E35\u0E49", 3}, {"ดทตสะหคบปแ", 2},
		{"ไจพขชใโซ\u0E33\u0E37\u0E38\u0E39\u0E47\u0E4C", 1}, {"ผถศณธษญภฟ\u0E36", 0.4}, {"ฐฉฝฤๆฮฎฏฑฒฆฬฯ\u0E4A\u0E4B", 0.08},
	}
	kanaShares = []share{
		{"ﾞ", 9}, {"ｲｳｶｼﾀﾝ", 4.5}, {"ｱｷｸｺｻｽﾄﾏ", 3}, {"ｵﾁﾂﾃﾅﾉﾊﾋﾌﾐﾔﾖﾗﾘﾙｰ", 1.8}, {"ｴｹｾｿﾆﾑﾓﾕﾚﾛﾜﾟｯｮ", 1},
		{"ﾈﾍﾎﾒｬｭ", 0.5}, {"ﾇｦｧｨｩｪｫ｡｢｣､･", 0.2},
	}
)

func shareOf(shares []share, r rune) float64 {
	for _, s := range shares {
		if strings.ContainsRune(s.letters, r) {
			return s.percent
		}
	}
	return 0.01
}

// couldBeKana reports whether half-width katakana (JIS X 0201), which has the bytes A1 to DF, fits about as well as Thai in page p.
func (s *survey) couldBeKana(p *Page) bool {
	const voiced, halfVoiced, firstKana, decisiveOdds = 0xDE, 0xDF, '｡', 6
	if s.between(0xE0, 0xFF) > 0 {
		return false
	}
	for pairs := s.pairs; len(pairs) >= 2; pairs = pairs[2:] {
		before, after := pairs[0], pairs[1]
		hRow := 0xCA <= before && before <= 0xCE
		if after == halfVoiced && !hRow || after == voiced && !hRow && before != 0xB3 && (before < 0xB6 || before > 0xC4) {
			return false
		}
	}
	var forThai float64
	for b := 0xA1; b <= 0xDF; b++ {
		forThai += float64(s.counts[b]) * math.Log(shareOf(thaiShares, p.runes[b])/shareOf(kanaShares, firstKana+rune(b-0xA1)))
	}
	// A file that repeats a few words can pile up odds on a slight lean.
	return forThai < max(math.Log(decisiveOdds), float64(s.between(0xA1, 0xDF))/8)
}

// couldBeDoubleBytes reports whether there are several runs of high bytes and all are even, as in GBK and the EUC codes.
func (s *survey) couldBeDoubleBytes() bool {
	runs, length := 0, 0
	for pairs := s.pairs; len(pairs) >= 2; pairs = pairs[2:] {
		if pairs[1] >= 0x80 {
			length++
		} else if length%2 != 0 {
			return false
		} else {
			runs, length = runs+1, 0
		}
	}
	return runs >= 4
}
