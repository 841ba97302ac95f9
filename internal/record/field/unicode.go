package field

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"xfer/internal/codepage"
)

// appendUnicode reads UTF-8, or UTF-16 with its high byte first. A field that was blanked with its group is empty.
func (c *Codec) appendUnicode(dst []byte, t *Type, data []byte) ([]byte, error) {
	text := data
	switch {
	case len(c.Trim(data)) == 0:
		return dst, nil
	case t.national:
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = binary.BigEndian.Uint16(data[2*i:])
		}
		if text = []byte(string(utf16.Decode(units))); !bytes.Equal(toUTF16(string(text)), data) {
			return dst, fmt.Errorf("% .20X is no UTF-16", data)
		}
	case !utf8.Valid(data):
		return dst, fmt.Errorf("% .20X is no UTF-8", data)
	}
	if text = bytes.TrimRight(text, " "); t.justified {
		text = bytes.TrimLeft(text, " ")
	}
	return append(dst, text...), nil
}

func toUTF16(text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.BigEndian.AppendUint16(data, unit)
	}
	return data
}

func putUnicode(into []byte, t *Type, value string) error {
	value = strings.TrimRight(value, " ")
	text, blank := []byte(value), []byte{' '}
	if t.national {
		text, blank = toUTF16(value), []byte{0, ' '}
	}
	if len(text) > len(into) {
		return fmt.Errorf("%.40q does not fit: it needs %d bytes, and the field has %d", value, len(text), len(into))
	}
	if copy(into, bytes.Repeat(blank, len(into)/len(blank))); t.justified {
		into = into[len(into)-len(text):]
	}
	copy(into, text)
	return nil
}

// narrow returns a number in national characters as one in Latin-1, with a codec for it.
func (c *Codec) narrow(t *Type) (*Codec, *Type) {
	if c.latin == nil {
		page, _ := codepage.Lookup("latin-1") // it is built in
		c.latin = NewCodec(page, false)
	}
	narrow := *t
	narrow.national, narrow.Size = false, t.Size/2
	return c.latin, &narrow
}

func (c *Codec) appendNationalNumber(dst []byte, t *Type, data []byte) ([]byte, error) {
	if len(c.Trim(data)) == 0 {
		return dst, nil
	}
	low := make([]byte, len(data)/2)
	for i := range low {
		if low[i] = data[2*i+1]; data[2*i] != 0 {
			return dst, fmt.Errorf("% X is no national number", data)
		}
	}
	latin, narrow := c.narrow(t)
	return latin.AppendValue(dst, narrow, low)
}

func (c *Codec) putNationalNumber(into []byte, t *Type, value string, style Style) error {
	latin, narrow := c.narrow(t)
	low := make([]byte, narrow.Size)
	err := latin.Put(low, narrow, value, style)
	for i, b := range low {
		into[2*i], into[2*i+1] = 0, b
	}
	return err
}

func (c *Codec) appendDoubleBytes(dst, data []byte) []byte {
	size := len(c.Trim(data))
	return fmt.Appendf(dst, "%X", data[:size+size%2])
}

func (c *Codec) putDoubleBytes(into []byte, value string) error {
	data, err := hex.DecodeString(strings.TrimSpace(value))
	if err != nil || len(data)%2 != 0 || len(data) > len(into) {
		return fmt.Errorf("%.40q is not up to %d double-byte characters in hexadecimal", value, len(into)/2)
	}
	c.Fill(into[copy(into, data):])
	return nil
}
