package codepage

import "strings"

// role is the part that a character plays in Thai spelling.
type role uint8

const (
	other        role = iota
	consonant         // carries vowels and tones
	leadingVowel      // written before its consonant
	mountedVowel      // drawn on the consonant before it
	tone              // drawn on a consonant, or on its mounted vowel
	trailingVowel
	stray // obsolete, or no Thai at all, in the range of the letters
)

func roleOf(r rune) role {
	switch {
	case strings.ContainsRune("ฃฅฦๅ\u0E3A\u0E4E๏๚๛", r):
		return stray
	case 'ก' <= r && r <= 'ฮ':
		return consonant
	case 'เ' <= r && r <= 'ไ':
		return leadingVowel
	case r == 0x0E31, 0x0E34 <= r && r <= 0x0E39, r == 0x0E47:
		return mountedVowel
	case 0x0E48 <= r && r <= 0x0E4D:
		return tone
	case r == 'ะ', r == 'า', r == 0x0E33:
		return trailingVowel
	case 'ก' <= r && r <= '๙':
		return other
	}
	return stray
}

// misspellings counts the pairs of bytes that Thai in page p would not have. Byte frequencies
// only say which of two Thai codes fits better; this tells both from Cyrillic, Chinese or noise.
func misspellings(p *Page, pairs []byte) (count int64) {
	var roles [256]role
	for b := 0xA1; b <= 0xFF; b++ {
		roles[b] = roleOf(p.runes[b])
	}
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		before, after := roles[pairs[0]], roles[pairs[1]]
		switch {
		case after == stray,
			before == leadingVowel && after != consonant && after != leadingVowel, // typists write แ as เเ
			after == mountedVowel && before != consonant,
			after == tone && before != consonant && before != mountedVowel,
			after == trailingVowel && (before == other || before == mountedVowel):
			count++
		}
	}
	return count
}
