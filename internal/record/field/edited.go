package field

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// mask is a numeric-edited picture, with a symbol for each character. The rules are those of "PICTURE clause editing"
// in the Enterprise COBOL Language Reference.
type mask struct {
	// symbols has $ for any currency sign, a period for the decimal point, and a comma for the other separator.
	symbols []rune
	// isDigit marks the symbols that can hold one.
	isDigit       []bool
	digits, scale int
	signed        bool
	// floating is the symbol that moves up to the first digit, or 0.
	floating rune
	// point is where the decimals start.
	point int
	// currency, decimalPoint and separator are what the record holds for their symbols.
	currency, decimalPoint, separator rune
}

var (
	editedPicture = regexp.MustCompile(`^[B0/,]*[+-]?[B0/,]*\$?[+-]?[9Z*$+B0/,.VP-]*?(\$|CR|DB)?[B0/,]*$`)
	signInside    = regexp.MustCompile(`[9Z*].*[+-].*[9Z*]`)
	// commaForPoint is a picture that makes sense only with DECIMAL-POINT IS COMMA.
	commaForPoint = regexp.MustCompile(`^[^,XAV]*(\.[9Z*$+-]{3},[9Z*]+|[9Z*$+-],(99?|ZZ))B?([+-]|CR|DB)?$`)
)

// DecimalMark returns the comma or the period if a picture makes sense only with that as its decimal point, or else 0.
func DecimalMark(picture string) rune {
	if !strings.ContainsAny(picture, ",.") {
		return 0
	}
	symbols, _ := expand(picture)
	if commaForPoint.MatchString(symbols) {
		return ','
	} else if commaForPoint.MatchString(strings.NewReplacer(",", ".", ".", ",").Replace(symbols)) {
		return '.'
	}
	return 0
}

// maskOf returns nil for a picture that edits no number.
func (d Dialect) maskOf(picture string) *mask {
	m := &mask{currency: '$', decimalPoint: '.', separator: ',', point: -1}
	if !d.DecimalComma && DecimalMark(picture) == ',' {
		return nil
	} else if d.DecimalComma {
		m.decimalPoint, m.separator = ',', '.'
	}
	picture = strings.Map(func(r rune) rune {
		switch {
		case r == m.decimalPoint:
			return '.'
		case r == m.separator:
			return ','
		case r == d.Currency || r == '\\' || unicode.Is(unicode.Sc, r):
			m.currency = r
			return '$'
		}
		return r
	}, picture)
	if len(picture) > maxSymbols || !editedPicture.MatchString(picture) || signInside.MatchString(picture) ||
		strings.Count(picture, ".")+strings.Count(picture, "V") > 1 {
		return nil
	}
	for _, symbol := range "$+-" {
		if strings.Count(picture, string(symbol)) > 1 {
			m.floating = symbol
		}
	}
	// DB is spelled Db, since a B is a blank.
	m.signed, picture = strings.ContainsAny(picture, "+-CD"), strings.Replace(picture, "DB", "Db", 1)
	for _, symbol := range picture {
		m.add(symbol)
	}
	if m.point < 0 {
		m.point = len(m.symbols)
	}
	if m.digits == 0 || m.digits > MaxDigits {
		return nil
	}
	return m
}

func (m *mask) add(symbol rune) {
	if m.point < 0 && (symbol == '.' || symbol == 'V' || symbol == 'P' && m.digits == 0) {
		m.point = len(m.symbols)
	}
	isDigit := strings.ContainsRune("9Z*", symbol) || symbol == m.floating && slices.Contains(m.symbols, symbol)
	if m.point >= 0 && (isDigit || symbol == 'P') {
		m.scale++
	} else if symbol == 'P' {
		m.scale--
	}
	if isDigit {
		m.digits++
	}
	if symbol != 'V' && symbol != 'P' {
		m.symbols, m.isDigit = append(m.symbols, symbol), append(m.isDigit, isDigit)
	}
}

// isCode holds for a date or a number in groups, such as 99/99/99, whose characters say more than its value.
func (m *mask) isCode() bool {
	symbols := string(m.symbols)
	thousands := strings.HasSuffix(symbols, ",999")
	return m.scale == 0 && !m.signed && (strings.Contains(symbols, "/") || strings.Trim(symbols, "9B0,") == "" && !thousands)
}

// shown is what a symbol that is no digit puts in the record.
func (m *mask) shown(symbol rune, negative bool) rune {
	switch {
	case symbol == '$':
		return m.currency
	case symbol == '.':
		return m.decimalPoint
	case symbol == ',':
		return m.separator
	case symbol == '+' && negative:
		return '-'
	case symbol == 'B', !negative && strings.ContainsRune("-CRDb", symbol):
		return ' '
	}
	return unicode.ToUpper(symbol)
}

// edit does what MOVE does.
func (m *mask) edit(digits []byte, negative bool) string {
	out, fill := make([]rune, len(m.symbols)), ' '
	if slices.Contains(m.symbols, '*') {
		fill = '*'
	}
	if !slices.Contains(m.symbols, '9') && len(bytes.Trim(digits, "0")) == 0 {
		for i, symbol := range m.symbols {
			if out[i] = fill; symbol == '.' && fill == '*' {
				out[i] = m.decimalPoint
			}
		}
		return string(out)
	}
	// Zeros are suppressed from the first Z, * or floating symbol up to the first digit that counts.
	suppressing, over := false, false
	for i, symbol := range m.symbols {
		digit := byte(0)
		if m.isDigit[i] {
			digit, digits = digits[0], digits[1:]
		}
		if !over && (i >= m.point || symbol == '9' || digit > '0') {
			if over = true; suppressing && m.floating != 0 {
				out[i-1] = m.shown(m.floating, negative)
			}
		}
		switch suppressing = !over && (suppressing || m.isDigit[i] || symbol == m.floating); {
		case suppressing:
			out[i] = fill
		case m.isDigit[i]:
			out[i] = rune(digit)
		default:
			out[i] = m.shown(symbol, negative)
		}
	}
	return string(out)
}

// read appends the digits of text, if each of its characters is one that its place can hold. Text may lack its last blanks.
func (m *mask) read(digits []byte, text []rune) (_ []byte, negative, ok bool) {
	if len(text) > len(m.symbols) {
		return digits, false, false
	}
	begun, floated := false, false
	for i, symbol := range m.symbols {
		r, digit := ' ', byte('0')
		if i < len(text) {
			r = text[i]
		}
		// The byte of $ is another currency's sign in some code pages.
		is := func(symbol rune, negative bool) bool {
			return r == m.shown(symbol, negative) || symbol == '$' && unicode.Is(unicode.Sc, r)
		}
		mayFloat := !begun && !floated && m.floating != 0 && symbol != '9' && (symbol == m.floating || strings.ContainsRune("B0/,", symbol))
		switch {
		case m.isDigit[i] && r >= '0' && r <= '9':
			begun, digit = true, byte(r)
		case mayFloat && r != ' ' && (is(m.floating, false) || is(m.floating, true)):
			floated, negative = true, negative || r == '-'
		case !begun && symbol != '9' && (r == ' ' || r == '*'), !m.isDigit[i] && is(symbol, false):
		case !m.isDigit[i] && is(symbol, true):
			negative = true
		default:
			return digits, false, false
		}
		if m.isDigit[i] {
			digits = append(digits, digit)
		}
	}
	return digits, negative, true
}

// spellsItsValue reports whether the characters in a record read, to a person, as the number that they hold.
func (m *mask) spellsItsValue() bool {
	return !slices.Contains(m.symbols, '0') && m.decimalPoint == '.' && (m.scale == 0 || m.scale > 0 && slices.Contains(m.symbols, '.'))
}

func isNumeral(text string) bool {
	return strings.Trim(text, "0123456789+-.,E") == "" && !strings.Contains(text[1:], "-")
}

func hasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }

// appendEdited passes on text that is no number, such as N/A, with a Doubt.
func (c *Codec) appendEdited(dst []byte, t *Type, data []byte) ([]byte, error) {
	start := len(dst)
	dst, err := c.appendText(dst, c.Trim(data))
	text := string(dst[start:])
	if err != nil {
		return dst, err
	} else if text == "" && !t.blankWhenZero && slices.Contains(t.mask.symbols, '9') {
		return dst, nil
	}
	var negative, ok bool
	if c.digits, negative, ok = t.mask.read(c.digits[:0], []rune(text)); ok || text == "" {
		return appendDecimal(dst[:start], negative, c.digits, t.Scale), nil
	}
	// A number that is not in its place, as a program without the picture would leave it.
	if n, err := parseAmount(text, PlainNumbers); err == nil && t.mask.spellsItsValue() {
		if digits, err := n.scaled(t.Scale, MaxDigits); err == nil {
			return appendDecimal(dst[:start], n.negative, digits, t.Scale), nil
		}
	}
	return dst, NoNumber
}

// putEdited takes a number, or the very characters of the field, as the first release wrote them in a CSV.
func (c *Codec) putEdited(into []byte, t *Type, value string, style Style) error {
	m, plain := t.mask, strings.TrimSpace(value)
	_, _, isImage := m.read(nil, []rune(strings.TrimRight(value, " ")))
	n, err := parseFor(t, plain, style, parseAmount)
	// Other text is a mistake, unless it has no digit, as N/A, or was plainly cut out of a record.
	isText := !hasDigit(plain) || err != nil && !isNumeral(plain) && (value[0] == ' ' || utf8.RuneCountInString(value) == len(m.symbols))
	var digits []byte
	if err == nil {
		digits, err = n.fitted(t, t.Digits)
	}
	// With P, our own numbers can look like the characters of another.
	isNumber := style == Typed || err == nil && plain == value && t.Scale < 0
	switch {
	case plain == "":
		c.Fill(into)
		return nil
	case isImage && !isNumber:
		if err := c.putText(into, t, value); err != nil || plain != value || !allDigits(plain) || t.Scale == 0 {
			return err
		}
		return ImpliedPoint
	case isText:
		if err := c.putText(into, t, value); err != nil {
			return err
		}
		return NoNumber
	case err != nil:
		return err
	case t.blankWhenZero && len(bytes.Trim(digits, "0")) == 0:
		c.Fill(into)
		return nil
	}
	return c.putText(into, t, m.edit(digits, n.negative && t.Signed))
}

// appendScientific reads a picture such as +9.99E+99.
func (c *Codec) appendScientific(dst []byte, t *Type, data []byte) ([]byte, error) {
	text, err := c.appendText(nil, c.Trim(data))
	if len(text) == 0 || err != nil {
		return dst, err
	}
	n, err := parseDecimal(strings.Replace(string(text), ",", ".", 1), JSONNumbers)
	if err != nil || len(text) != len(data) || text[len(text)-4] != 'E' {
		return dst, fmt.Errorf("%q is no number with an exponent", text)
	}
	if at := slices.Index(t.mask.symbols, 'V'); at >= 0 {
		n.scale += t.Digits - (at - 1)
	}
	return n.appendShortest(dst), nil
}

func (c *Codec) putScientific(into []byte, t *Type, n decimal) error {
	n = n.trimmed()
	symbols := t.mask.symbols
	point := slices.IndexFunc(symbols, func(r rune) bool { return strings.ContainsRune(".,V", r) })
	exponent := len(n.digits) - n.scale - (point - 1)
	if n.digits == "" {
		exponent = 0
	}
	if len(n.digits) > t.Digits || max(exponent, -exponent) > 99 {
		return fmt.Errorf("%.50s does not fit: the field has %d digits, and 2 for the exponent", n.text, t.Digits)
	}
	digits, mark := n.digits+strings.Repeat("0", t.Digits-len(n.digits)), strings.Trim(string(symbols[point]), "V")
	return c.putText(into, t, fmt.Sprintf("%c%s%s%sE%c%02d", t.mask.shown(symbols[0], n.negative), digits[:point-1], mark, digits[point-1:],
		t.mask.shown(symbols[len(symbols)-3], exponent < 0), max(exponent, -exponent)))
}
