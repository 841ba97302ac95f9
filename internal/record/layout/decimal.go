package layout

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// decimal is a number as its digits, so that nothing is ever rounded.
type decimal struct {
	text     string
	negative bool
	digits   string
	scale    int
}

// numberStyle is how the file at hand writes its numbers.
type numberStyle int

const (
	plainNumbers numberStyle = iota // 1234.5 or 1,234.5
	commaNumbers                    // also 1234,5 or 1.234,5, as where a CSV has semicolons
	jsonNumbers                     // also 1.2345e3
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

func parseDecimal(text string, style numberStyle) (decimal, error) {
	n := decimal{text: text}
	rest := strings.TrimSpace(text)
	if rest, n.negative = strings.CutPrefix(rest, "-"); !n.negative {
		rest = strings.TrimPrefix(rest, "+")
	}
	exponent := 0
	if at := strings.IndexAny(rest, "eE"); at >= 0 && style == jsonNumbers {
		if e, err := strconv.Atoi(rest[at+1:]); err == nil && e > -100 && e < 100 {
			rest, exponent = rest[:at], e
		}
	}
	switch {
	case !strings.Contains(rest, ","):
	case style == commaNumbers && (commaGroups.MatchString(rest) || !strings.Contains(rest, ".")):
		rest = strings.Replace(strings.ReplaceAll(rest, ".", ""), ",", ".", 1)
	case style != jsonNumbers && pointGroups.MatchString(rest):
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
