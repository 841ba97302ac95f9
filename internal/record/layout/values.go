package layout

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/codepage"
)

// Overpunch gives the characters of a digit that carries a sign: 0 to 9 with plus, then with minus.
const overpunch = "{ABCDEFGHI}JKLMNOPQR"

// Codec reads and writes the values of fields in one code page, for one goroutine.
// In a PC code it follows the PC's compilers: zones of 3 and 7, and COMP-5 with the low byte first.
type Codec struct {
	ebcdic             bool
	blank, zero        byte
	plus, minus        byte
	toText, fromText   *codepage.Converter
	digits, textBuffer []byte
}

// NewCodec takes a single-byte page.
func NewCodec(page *codepage.Page, substitute bool) *Codec {
	rules := codepage.Rules{Substitute: substitute}
	c := &Codec{
		ebcdic: page.IsEBCDIC(), blank: page.Blank(), zero: '0', plus: '+', minus: '-',
		toText: codepage.NewConverter(page, codepage.UTF8(), rules), fromText: codepage.NewConverter(codepage.UTF8(), page, rules),
	}
	if c.ebcdic {
		c.zero, c.plus, c.minus = 0xF0, 0x4E, 0x60
	}
	return c
}

func (c *Codec) trim(data []byte) []byte {
	// Most of a record is padding, so this goes a word at a time.
	end, blanks := len(data), uint64(c.blank)*0x0101010101010101
	for end >= 8 && binary.LittleEndian.Uint64(data[end-8:]) == blanks {
		end -= 8
	}
	for end > 0 && data[end-1] == c.blank {
		end--
	}
	return data[:end]
}

func (c *Codec) fill(data []byte) {
	for i := range data {
		data[i] = c.blank
	}
}

// AppendValue adds a field's value as UTF-8: text without its padding, or an exact decimal.
// A zoned field of blanks has no value, and adds nothing.
func (c *Codec) AppendValue(dst []byte, t *Type, data []byte) ([]byte, error) {
	var negative, ok bool
	switch c.digits = c.digits[:0]; t.Kind {
	case Text:
		for data = c.trim(data); t.justified && len(data) > 0 && data[0] == c.blank; {
			data = data[1:]
		}
		dst, _, bad := c.toText.Append(dst, data, true)
		if bad != nil {
			return dst, bad
		}
		return dst, nil
	case Zoned:
		if len(c.trim(data)) > 0 {
			negative, ok = c.readZoned(t, data)
		} else if ok = t.blankWhenZero; !ok {
			return dst, nil
		}
	case Packed:
		negative, ok = c.readPacked(data)
	case Binary:
		negative, ok = c.readBinary(t, data), true
	}
	if !ok || negative && !t.Signed {
		what := [...]string{Zoned: "zoned", Packed: "packed"}[t.Kind]
		if ok {
			what = "unsigned " + what
		}
		return dst, fmt.Errorf("% X is no %s number", data, what)
	}
	return appendDecimal(dst, negative, c.digits, t.Scale), nil
}

func (c *Codec) readZoned(t *Type, data []byte) (negative, ok bool) {
	signAt := len(data) - 1
	if t.signLeading {
		signAt = 0
	}
	for i, b := range data {
		digit := b - c.zero
		switch {
		case i != signAt:
		case t.signSeparate && (b == c.plus || b == c.minus):
			negative = b == c.minus
			continue
		case t.signSeparate:
			return false, false
		case c.ebcdic && b >= 0xA0:
			digit, negative = b&0x0F, b>>4 == 0xB || b>>4 == 0xD
		case !c.ebcdic && b >= 'p' && b <= 'y':
			digit, negative = b-'p', true
		case !c.ebcdic && strings.IndexByte(overpunch, b) >= 0:
			at := byte(strings.IndexByte(overpunch, b))
			digit, negative = at%10, at >= 10
		}
		if digit > 9 {
			return false, false
		}
		c.digits = append(c.digits, '0'+digit)
	}
	return negative, true
}

func (c *Codec) readPacked(data []byte) (negative, ok bool) {
	for _, b := range data {
		c.digits = append(c.digits, '0'+b>>4, '0'+b&0x0F)
	}
	sign := data[len(data)-1] & 0x0F
	c.digits = c.digits[:len(c.digits)-1]
	return sign == 0xB || sign == 0xD, sign > 9 && slices.Max(c.digits) <= '9'
}

func (c *Codec) byteAt(t *Type, size, i int) int {
	if t.Native && !c.ebcdic {
		return size - 1 - i
	}
	return i
}

func (c *Codec) readBinary(t *Type, data []byte) (negative bool) {
	var n uint64
	for i := range data {
		n = n<<8 | uint64(data[c.byteAt(t, len(data), i)])
	}
	if unused := 64 - 8*len(data); t.Signed && int64(n<<unused) < 0 {
		n, negative = uint64(-(int64(n<<unused) >> unused)), true
	}
	c.digits = strconv.AppendUint(c.digits, n, 10)
	return negative
}

// put stores a value in a field's bytes. Nothing is cut or rounded.
func (c *Codec) put(into []byte, t *Type, value string, style numberStyle) error {
	if t.Kind == Text {
		return c.putText(into, t, value)
	}
	if value = strings.TrimSpace(value); value == "" && t.Kind == Zoned {
		c.fill(into)
		return nil
	} else if value == "" {
		return errors.New("it is empty, and the field needs a number")
	}
	if style == commaNumbers && t.Scale < 3 && eitherWay.MatchString(strings.TrimLeft(value, "+-")) {
		return fmt.Errorf("%s may have a thousands separator or three decimals; write it without either", value)
	}
	n, err := parseDecimal(value, style)
	if err != nil {
		return err
	}
	width := t.Digits
	if t.Native {
		width = maxDigits
	}
	digits, err := n.scaled(t.Scale, width)
	if err != nil {
		return err
	}
	isZero := len(bytes.Trim(digits, "0")) == 0
	switch negative := n.negative && t.Signed; {
	case n.negative && !t.Signed && !isZero:
		return fmt.Errorf("%s does not fit: the field has no sign", value)
	case isZero && t.blankWhenZero:
		c.fill(into)
	case t.Kind == Zoned:
		c.putZoned(into, t, digits, negative)
	case t.Kind == Packed:
		putPacked(into, t, digits, negative)
	case !c.putBinary(into, t, digits, negative):
		return fmt.Errorf("%s does not fit in %d bytes", value, t.Size)
	}
	return nil
}

func (c *Codec) putText(into []byte, t *Type, value string) error {
	text, _, bad := c.fromText.Append(c.textBuffer[:0], []byte(value), true)
	if c.textBuffer = text; bad != nil {
		return bad
	}
	if text = c.trim(text); len(text) > len(into) {
		return fmt.Errorf("%.40q does not fit: it has %d characters, and the field has %d", value, len(text), len(into))
	}
	if c.fill(into); t.justified {
		into = into[len(into)-len(text):]
	}
	copy(into, text)
	return nil
}

func (c *Codec) putZoned(into []byte, t *Type, digits []byte, negative bool) {
	sign, body := &into[len(into)-1], into
	if t.signLeading {
		sign, body = &into[0], into[len(into)-len(digits):]
	}
	for i, digit := range digits {
		body[i] = c.zero + digit - '0'
	}
	switch {
	case t.signSeparate && negative:
		*sign = c.minus
	case t.signSeparate:
		*sign = c.plus
	case c.ebcdic && negative:
		*sign &= 0xDF
	case c.ebcdic && t.Signed:
		*sign &= 0xCF
	case negative:
		*sign |= 0x70
	}
}

func putPacked(into []byte, t *Type, digits []byte, negative bool) {
	clear(into)
	switch last := &into[len(into)-1]; {
	case negative:
		*last = 0xD
	case t.Signed:
		*last = 0xC
	default:
		*last = 0xF
	}
	for i, digit := range digits {
		nibble := 2*len(into) - 1 - len(digits) + i
		into[nibble/2] |= (digit - '0') << (4 - nibble%2*4)
	}
}

func (c *Codec) putBinary(into []byte, t *Type, digits []byte, negative bool) bool {
	n, err := strconv.ParseUint(string(digits), 10, 8*len(into))
	if limit := uint64(1) << (8*len(into) - 1); err != nil || t.Signed && (n > limit || n == limit && !negative) {
		return false
	}
	if negative {
		n = -n
	}
	for i := range into {
		into[c.byteAt(t, len(into), len(into)-1-i)] = byte(n >> (8 * i))
	}
	return true
}

// AppendNumber adds the number that data spells in digits, whatever its sign's form. Blanks are 0.
// Scale applies unless the digits have a point of their own.
func (c *Codec) AppendNumber(dst, data []byte, scale int) ([]byte, error) {
	for data = c.trim(data); len(data) > 0 && data[0] == c.blank; {
		data = data[1:]
	}
	if len(data) == 0 {
		return append(dst, '0'), nil
	}
	for form := range 4 {
		c.digits = c.digits[:0]
		if negative, ok := c.readZoned(&Type{signLeading: form&1 != 0, signSeparate: form&2 != 0}, data); ok {
			return appendDecimal(dst, negative, c.digits, scale), nil
		}
	}
	text, _ := c.AppendValue(nil, &Type{}, data) // what cannot be read is no number either
	n, err := parseDecimal(string(text), plainNumbers)
	return appendDecimal(dst, n.negative, []byte(n.digits), n.scale), err
}
