package field

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// maxExponent is above that of any float.
const maxExponent = 400

// decimal is a number as its digits, so that nothing is ever rounded.
type decimal struct {
	text     string
	negative bool
	digits   string
	scale    int
}

// Style is how the file at hand writes its numbers.
type Style int

// The styles.
const (
	PlainNumbers Style = iota // 1234.5 or 1,234.5
	CommaNumbers              // also 1234,5 or 1.234,5, as where a CSV has semicolons
	JSONNumbers               // also 1.2345e3
	// Typed is as JSONNumbers, for a value that its file marks as a number and not as text.
	Typed
)

var (
	pointGroups = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	commaGroups = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+,\d*$`)
	// eitherWay is a thousand in one country, and one in another.
	eitherWay = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	// rounded is how a spreadsheet saves a long number, with its last digits gone.
	rounded      = regexp.MustCompile(`^-?\d([.,]\d+)?E\+\d\d$`)
	withExponent = regexp.MustCompile(`^[-+]?\d+([.,]\d+)?[Ee][-+]?\d+$`)
)

func allDigits(text string) bool { return strings.TrimLeft(text, "0123456789") == "" }

func parseDecimal(text string, style Style) (decimal, error) {
	n := decimal{text: text}
	rest := strings.TrimSpace(text)
	if rest, n.negative = strings.CutPrefix(rest, "-"); !n.negative {
		rest = strings.TrimPrefix(rest, "+")
	}
	exponent := 0
	if at := strings.IndexAny(rest, "eE"); at >= 0 && style >= JSONNumbers {
		if e, err := strconv.Atoi(rest[at+1:]); err == nil && max(e, -e) < maxExponent && e != math.MinInt {
			rest, exponent = rest[:at], e
		}
	}
	switch {
	case !strings.Contains(rest, ","):
	case style == CommaNumbers && (commaGroups.MatchString(rest) || !strings.Contains(rest, ".")):
		rest = strings.Replace(strings.ReplaceAll(rest, ".", ""), ",", ".", 1)
	case style < JSONNumbers && pointGroups.MatchString(rest):
		rest = strings.ReplaceAll(rest, ",", "")
	}
	whole, decimals, _ := strings.Cut(rest, ".")
	n.digits, n.scale = whole+decimals, len(decimals)-exponent
	switch {
	case n.digits != "" && allDigits(n.digits):
		return n, nil
	case rounded.MatchString(strings.TrimSpace(text)):
		return n, fmt.Errorf("%q has lost digits in a spreadsheet; give the column the format Text or Number there", text)
	case withExponent.MatchString(strings.TrimSpace(text)):
		return n, fmt.Errorf("%.40q has an exponent, which may hide digits; write the number out in full", text)
	}
	return n, fmt.Errorf("%.40q is no number", text)
}

// parseAmount also takes what an edited picture adds to a number: a currency sign, stars, and a sign at its end.
func parseAmount(text string, style Style) (decimal, error) {
	isDecoration := func(r rune) bool { return r == ' ' || r == '*' || unicode.Is(unicode.Sc, r) }
	rest, sign := strings.TrimFunc(text, isDecoration), ""
	for _, mark := range []string{"-", "+", "CR", "DB"} {
		bare, found := strings.CutSuffix(rest, mark)
		if !found && len(mark) == 1 {
			bare, found = strings.CutPrefix(rest, mark)
		}
		if found {
			if rest, sign = strings.TrimFunc(bare, isDecoration), "-"; mark == "+" {
				sign = mark
			}
			break
		}
	}
	if n, err := parseDecimal(sign+rest, style); err == nil {
		n.text = text
		return n, nil
	}
	return parseDecimal(text, style)
}

// parseFor reads a value for a field, and refuses one that could be read in two ways.
func parseFor(t *Type, text string, style Style, parse func(string, Style) (decimal, error)) (decimal, error) {
	floats := t.Kind == Float || t.Kind == Scientific
	if floats && withExponent.MatchString(text) {
		return parse(strings.Replace(text, ",", ".", 1), JSONNumbers)
	} else if style == CommaNumbers && t.Scale < 3 && eitherWay.MatchString(strings.TrimLeft(text, "+-")) {
		return decimal{}, fmt.Errorf("%s may have a thousands separator or three decimals; write it without either", text)
	}
	return parse(text, style)
}

// IsNumber reports whether text is a number in this style.
func (s Style) IsNumber(text string) bool {
	_, err := parseDecimal(text, s)
	return err == nil
}

// LooksRounded reports whether text is a long number as a spreadsheet saves it, with its last digits gone.
func LooksRounded(text string) bool { return strings.Contains(text, "E+") && rounded.MatchString(text) }

// fitted returns the digits that a field stores.
func (n decimal) fitted(t *Type, width int) ([]byte, error) {
	digits, err := n.scaled(t.Scale, width)
	if err == nil && n.negative && !t.Signed && len(bytes.Trim(digits, "0")) > 0 {
		return nil, fmt.Errorf("%s does not fit: the field has no sign", n.text)
	}
	return digits, err
}

// trimmed has no zero at either end of its digits.
func (n decimal) trimmed() decimal {
	digits := strings.TrimRight(n.digits, "0")
	if n.digits, n.scale = strings.TrimLeft(digits, "0"), n.scale-(len(n.digits)-len(digits)); n.digits == "" {
		n.scale = 0
	}
	return n
}

// appendShortest uses an exponent where JavaScript would.
func (n decimal) appendShortest(dst []byte) []byte {
	n = n.trimmed()
	if exponent := len(n.digits) - 1 - n.scale; exponent < -7 || exponent > 20 {
		return fmt.Appendf(appendDecimal(dst, n.negative, []byte(n.digits), len(n.digits)-1), "e%d", exponent)
	}
	return appendDecimal(dst, n.negative, []byte(n.digits), n.scale)
}

// scaled returns exactly width digits, of which scale are decimals.
func (n decimal) scaled(scale, width int) ([]byte, error) {
	digits := n.digits + strings.Repeat("0", max(0, scale-n.scale))
	cut := max(0, len(digits)-max(0, n.scale-scale))
	if strings.Trim(digits[cut:], "0") != "" {
		return nil, fmt.Errorf("%.50s does not fit: the field has %d decimals", n.text, scale)
	}
	if digits = strings.TrimLeft(digits[:cut], "0"); len(digits) > width {
		return nil, fmt.Errorf("%.50s does not fit: the field has %d digits before the point", n.text, width-scale)
	}
	return append(bytes.Repeat([]byte{'0'}, width-len(digits)), digits...), nil
}

// appendDecimal writes a number that JSON and CSV both take. A negative zero keeps its sign.
func appendDecimal(dst []byte, negative bool, digits []byte, scale int) []byte {
	if negative {
		dst = append(dst, '-')
	}
	for len(digits) > 0 && digits[0] == '0' {
		digits = digits[1:]
	}
	point := len(digits) - max(scale, 0)
	if point <= 0 {
		dst = append(dst, '0')
	} else {
		dst = append(dst, digits[:point]...)
		for ; scale < 0; scale++ {
			dst = append(dst, '0')
		}
	}
	if scale <= 0 {
		return dst
	}
	for dst = append(dst, '.'); point < 0; point++ {
		dst = append(dst, '0')
	}
	return append(dst, digits[point:]...)
}
