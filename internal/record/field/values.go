package field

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
// In a PC code it follows the PC's compilers: zones of 3 and 7, IEEE floats, and those and COMP-5 with the low byte first.
type Codec struct {
	ebcdic             bool
	blank, zero        byte
	plus, minus        byte
	toText, fromText   *codepage.Converter
	digits, textBuffer []byte
	literal            []byte
	// ascii has the printable ASCII character of each byte, or 0.
	ascii [256]byte
	latin *Codec
}

// NewCodec takes a single-byte page.
func NewCodec(page *codepage.Page, substitute bool) *Codec {
	rules := codepage.Rules{Substitute: substitute}
	c := &Codec{
		ebcdic: page.IsEBCDIC(), blank: page.Blank(), zero: '0', plus: '+', minus: '-',
		toText: codepage.NewConverter(page, codepage.UTF8(), rules), fromText: codepage.NewConverter(codepage.UTF8(), page, rules),
	}
	for b := range c.ascii {
		if r, ok := page.DecodeByte(byte(b)); ok && r >= ' ' && r <= '~' && !page.IsSite() {
			c.ascii[b] = byte(r)
		}
	}
	if c.ebcdic {
		c.zero, c.plus, c.minus = 0xF0, 0x4E, 0x60
	}
	return c
}

// Trim cuts the blanks off the end of data.
func (c *Codec) Trim(data []byte) []byte {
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

// Fill makes data blank.
func (c *Codec) Fill(data []byte) {
	for i := range data {
		data[i] = c.blank
	}
}

// Counts returns what was changed in the text that was read, and in that which was written.
func (c *Codec) Counts() (read, written codepage.Counts) { return c.toText.Counts, c.fromText.Counts }

// Doubt is an error that comes with a result. The user should hear of it, and the work can go on.
type Doubt string

func (d Doubt) Error() string { return string(d) }

// The doubts. Each goes on from "fields that".
const (
	NeverSet     Doubt = "hold blanks in place of a binary number were left empty"
	PastPicture  Doubt = "hold more digits than their picture were read as COMP-5 is"
	NoNumber     Doubt = "have an edited picture and hold no number were kept as text"
	ImpliedPoint Doubt = "fill an edited picture with digits were stored as they stand, with the point where the picture implies it"
)

// AppendValue adds a field's value as UTF-8: text without its blanks, or an exact decimal.
// A number in characters that is all blanks has no value, and adds nothing. The error may be a Doubt.
func (c *Codec) AppendValue(dst []byte, t *Type, data []byte) ([]byte, error) {
	var negative, ok bool
	if t.national && t.IsNumber() {
		return c.appendNationalNumber(dst, t, data)
	}
	switch c.digits = c.digits[:0]; t.Kind {
	case Text:
		for data = c.Trim(data); t.justified && len(data) > 0 && data[0] == c.blank; {
			data = data[1:]
		}
		return c.appendText(dst, data)
	case Zoned:
		if len(c.Trim(data)) > 0 {
			negative, ok = c.readZoned(t, data)
		} else if ok = t.blankWhenZero; !ok {
			return dst, nil
		}
	case Packed:
		negative, ok = c.readPacked(t, data)
	case Binary:
		return c.appendBinary(dst, t, data)
	case Float:
		if len(c.Trim(data)) == 0 {
			return dst, NeverSet
		}
		return c.appendFloat(dst, t, data)
	case Edited:
		return c.appendEdited(dst, t, data)
	case Scientific:
		return c.appendScientific(dst, t, data)
	case Unicode:
		return c.appendUnicode(dst, t, data)
	case DoubleByte:
		return c.appendDoubleBytes(dst, data), nil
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

func (c *Codec) appendText(dst, data []byte) ([]byte, error) {
	// Most fields are short and plain, and a table is done with them before the converter has started.
	start := len(dst)
	dst = slices.Grow(dst, len(data))[:start+len(data)]
	text, plain := dst[start:][:len(data)], true
	for i, b := range data {
		if text[i] = c.ascii[b]; text[i] == 0 {
			plain = false
			break
		}
	}
	if plain {
		return dst, nil
	}
	dst, _, bad := c.toText.Append(dst[:start], data, true)
	if bad != nil {
		return dst, bad
	}
	return dst, nil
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

func (c *Codec) readPacked(t *Type, data []byte) (negative, ok bool) {
	for _, b := range data {
		c.digits = append(c.digits, '0'+b>>4, '0'+b&0x0F)
	}
	sign := byte(0xF)
	if !t.signless {
		sign, c.digits = data[len(data)-1]&0x0F, c.digits[:len(c.digits)-1]
	}
	return sign == 0xB || sign == 0xD, sign > 9 && slices.Max(c.digits) <= '9'
}

func (c *Codec) byteAt(t *Type, size, i int) int {
	if t.Native && !c.ebcdic {
		return size - 1 - i
	}
	return i
}

func (c *Codec) word(t *Type, data []byte) (n uint64) {
	for i := range data {
		n = n<<8 | uint64(data[c.byteAt(t, len(data), i)])
	}
	return n
}

func (c *Codec) putWord(into []byte, t *Type, n uint64) {
	for i := range into {
		into[c.byteAt(t, len(into), len(into)-1-i)] = byte(n >> (8 * i))
	}
}

func (c *Codec) appendBinary(dst []byte, t *Type, data []byte) (_ []byte, doubt error) {
	n, negative := c.word(t, data), false
	if unused := 64 - 8*len(data); t.Signed && int64(n<<unused) < 0 {
		n, negative = uint64(-(int64(n<<unused) >> unused)), true
	}
	if c.digits = strconv.AppendUint(c.digits, n, 10); !t.Whole && len(c.digits) > t.Digits {
		if len(c.Trim(data)) == 0 {
			return dst, NeverSet
		}
		// A program compiled with TRUNC(BIN) means it.
		doubt = PastPicture
	}
	return appendDecimal(dst, negative, c.digits, t.Scale), doubt
}

// ErrEmpty refuses no value for a field that cannot be blank.
var ErrEmpty = errors.New("it is empty, and the field needs a number; --invalid null stores blanks")

// Put stores a value in a field's bytes. Nothing is cut, and only a float is rounded. The error may be a Doubt.
func (c *Codec) Put(into []byte, t *Type, value string, style Style) error {
	if t.Kind == Text && t.mask != nil && value != "" && len(value) <= t.Digits && allDigits(value) {
		value = t.mask.edit([]byte(strings.Repeat("0", t.Digits-len(value))+value), false)
	}
	switch {
	case t.Kind == Text:
		return c.putText(into, t, value)
	case t.Kind == Unicode:
		return putUnicode(into, t, value)
	case t.Kind == DoubleByte:
		return c.putDoubleBytes(into, value)
	case t.national:
		return c.putNationalNumber(into, t, value, style)
	case t.Kind == Edited:
		return c.putEdited(into, t, value, style)
	}
	if value = strings.TrimSpace(value); value == "" && t.CanBeBlank() {
		c.Fill(into)
		return nil
	} else if value == "" {
		return ErrEmpty
	}
	n, err := parseFor(t, value, style, parseDecimal)
	switch {
	case err != nil:
		return err
	case t.Kind == Float:
		return c.putFloat(into, t, n)
	case t.Kind == Scientific:
		return c.putScientific(into, t, n)
	}
	width := t.Digits
	if t.Whole {
		width = MaxDigits
	}
	digits, err := n.fitted(t, width)
	switch negative := n.negative && t.Signed; {
	case err != nil:
		return err
	case t.blankWhenZero && len(bytes.Trim(digits, "0")) == 0:
		c.Fill(into)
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
	if text = c.Trim(text); len(text) > len(into) {
		return fmt.Errorf("%.40q does not fit: it has %d characters, and the field has %d", value, len(text), len(into))
	}
	if c.Fill(into); t.justified {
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
	end := 2*len(into) - 1
	switch last := &into[len(into)-1]; {
	case t.signless:
		end++
	case negative:
		*last = 0xD
	case t.Signed:
		*last = 0xC
	default:
		*last = 0xF
	}
	for i, digit := range digits {
		nibble := end - len(digits) + i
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
	c.putWord(into, t, n)
	return true
}

// AppendNumber adds the number that data spells in digits, whatever its sign's form. Blanks are 0.
// Scale applies unless the digits have a point of their own.
func (c *Codec) AppendNumber(dst, data []byte, scale int) ([]byte, error) {
	for data = c.Trim(data); len(data) > 0 && data[0] == c.blank; {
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
	n, err := parseDecimal(string(text), PlainNumbers)
	return appendDecimal(dst, n.negative, []byte(n.digits), n.scale), err
}
