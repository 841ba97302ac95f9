// Package picture prints numbers by RPG's edit codes and edit words, in EBCDIC.
package picture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// These have the same code in every EBCDIC page.
const (
	blank     = 0x40
	period    = 0x4B
	ampersand = 0x50
	asterisk  = 0x5C
	minus     = 0x60
	slash     = 0x61
	comma     = 0x6B
	zero      = 0xF0
	credit    = "\xC3\xD9"
)

// Style is what a program's H line says about editing.
type Style struct {
	Currency      byte
	DateSeparator byte // a slash if 0
	DecimalComma  bool
	LeadingZero   bool // 0,50 and not ,50
}

// Picture is a compiled edit code or edit word.
type Picture struct {
	text []byte
	// digits are the places in text that take digits.
	digits []int
	// Zeros are suppressed in text[start:stop].
	start, stop int
	// text[status:expansion] prints for negative numbers only.
	status, expansion int
	fill              byte
	currency          byte // floats, unless 0
	floatingMinus     bool
	hideZero          bool
}

// Width returns the positions that the picture takes.
func (p *Picture) Width() int { return len(p.text) }

func (p *Picture) addDigit() {
	p.digits = append(p.digits, len(p.text))
	p.text = append(p.text, blank)
}

// Code compiles an edit code other than X, which edits nothing. The option is 0, or the asterisk or
// currency symbol that stands in the constant's columns.
func Code(code rune, option byte, digits, scale int, style Style) (*Picture, error) {
	p := &Picture{fill: blank}
	if option != 0 && (code == 'Y' || code == 'Z') {
		return nil, fmt.Errorf("edit code %c takes no fill or currency symbol", code)
	}
	switch code {
	case 'Y':
		return date(digits, style)
	case 'Z':
		return Word(bytes.Repeat([]byte{blank}, digits), digits, style)
	}
	index := strings.IndexRune("1234ABCDJKLMNOPQ", code)
	if index < 0 {
		return nil, fmt.Errorf("%c is not an edit code", code)
	}
	sign, grouped := index/4, index%4 < 2
	p.hideZero, p.floatingMinus = index%2 == 1, sign == 3
	switch option {
	case 0:
	case asterisk:
		p.fill = asterisk
	case style.Currency:
		p.currency, p.text = option, append(p.text, blank)
	default:
		return nil, errors.New("only '*' or the currency symbol can go with an edit code")
	}
	if p.floatingMinus {
		p.text = append(p.text, blank)
	}
	point, separator := byte(period), byte(comma)
	if style.DecimalComma {
		point, separator = separator, point
	}
	if style.LeadingZero && digits == scale {
		digits++
	}
	for left := digits - scale; left > 0; left-- {
		if p.addDigit(); grouped && left > 1 && left%3 == 1 {
			p.text = append(p.text, separator)
		}
	}
	if p.stop = len(p.text); scale == 0 || style.LeadingZero {
		p.stop--
	}
	if scale > 0 {
		p.text = append(p.text, point)
	}
	for range scale {
		p.addDigit()
	}
	p.status = len(p.text)
	p.text = append(p.text, [...]string{"", credit, "\x60", ""}[sign]...)
	p.expansion = len(p.text)
	return p, nil
}

func date(digits int, style Style) (*Picture, error) {
	if digits < 3 || digits > 6 {
		return nil, fmt.Errorf("edit code Y is for 3 to 6 digits, not %d", digits)
	}
	style.DateSeparator = cmp.Or(style.DateSeparator, slash)
	p := &Picture{fill: blank, stop: 1}
	for i := range digits {
		if i > 0 && i%2 == 0 {
			p.text = append(p.text, style.DateSeparator)
		}
		p.addDigit()
	}
	p.status, p.expansion = len(p.text), len(p.text)
	return p, nil
}

// Word compiles an edit word for a field of so many digits.
func Word(word []byte, digits int, style Style) (*Picture, error) {
	p := &Picture{text: slices.Clone(word), fill: blank}
	for i, b := range word {
		rest := word[i:]
		if len(p.digits) >= digits && (bytes.HasPrefix(rest, []byte(credit)) || b == minus && bytes.IndexByte(rest, blank) < 0) {
			break
		}
		switch {
		case b == blank:
			p.digits = append(p.digits, i)
		case p.stop > 0:
		case b == zero || b == asterisk:
			if p.digits, p.stop = append(p.digits, i), i+1; b == asterisk {
				p.fill = asterisk
			}
		case b == style.Currency && len(rest) > 1 && rest[1] == zero:
			// Digits pass through its place, so the word needs one place more than the field has digits.
			p.digits, p.currency = append(p.digits, i), b
			digits++
		case b == style.Currency && i == 0:
			p.start = 1
		}
	}
	if short := digits - len(p.digits); short > 0 {
		return nil, fmt.Errorf("the edit word has too few places for the field's digits: it needs %d more", short)
	}
	p.status = p.digits[len(p.digits)-1] + 1
	p.stop = cmp.Or(p.stop, p.status)
	p.expansion = p.status
	if at := bytes.Index(word[p.status:], []byte(credit)); at >= 0 {
		p.expansion += at + len(credit)
	} else if at := bytes.IndexByte(word[p.status:], minus); at >= 0 {
		p.expansion += at + 1
	}
	for i, b := range p.text {
		if b == ampersand {
			p.text[i] = blank
		}
	}
	return p, nil
}

// Write fills out, which is Width long, with the edited number.
func (p *Picture) Write(out []byte, units int64) {
	copy(out, p.text)
	first := p.stop
	rest := uint64(max(units, -units))
	for _, at := range slices.Backward(p.digits) {
		if out[at] = zero | byte(rest%10); rest != 0 {
			first = min(first, at)
		}
		rest /= 10
	}
	if units == 0 && p.hideZero {
		first = p.status
	}
	for i := p.start; i < first; i++ {
		out[i] = p.fill
	}
	if p.currency != 0 && (units != 0 || !p.hideZero) {
		first--
		out[first] = p.currency
	}
	if units >= 0 {
		for i := p.status; i < p.expansion; i++ {
			out[i] = blank
		}
	} else if p.floatingMinus {
		out[first-1] = minus
	}
}
