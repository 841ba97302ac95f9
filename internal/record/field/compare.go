package field

import (
	"bytes"
	"math/big"
	"strings"
)

// Literal is a value in a copybook.
type Literal struct {
	Text string
	// Coded means that Text holds the bytes themselves, as for X'C1'. Repeated means that it fills the item, as ZEROS does.
	Coded, Repeated bool
}

// Compare orders a field and a literal as COBOL does: numbers by value, and text in the order of its code page.
// Text that is padded with 00 equals the same padded with blanks. It is not ok if the two cannot be compared.
func (c *Codec) Compare(t *Type, data []byte, l Literal) (order int, ok bool) {
	want := append(c.literal[:0], l.Text...)
	if !l.Coded && (t.Kind != Text || t.justified) && (!t.IsNumber() || strings.TrimSpace(l.Text) != "") {
		var err error
		if c.literal, err = c.AppendValue(c.literal[:0], t, data); err != nil {
			return 0, false
		} else if t.IsNumber() {
			return compareNumbers(string(c.literal), l.Text)
		}
		return strings.Compare(string(bytes.TrimRight(c.literal, " \x00")), strings.TrimRight(l.Text, " ")), true
	} else if !l.Coded {
		text, _, bad := c.fromText.Append(c.textBuffer[:0], want, true)
		if c.textBuffer, want = text, append(want[:0], text...); bad != nil {
			return 0, false
		}
		for !l.Repeated && len(data) > 0 && (data[len(data)-1] == 0 || data[len(data)-1] == c.blank) {
			data = data[:len(data)-1]
		}
	}
	c.literal = want
	for i := 0; i < len(data) || i < len(want) && !l.Repeated; i++ {
		have, other := c.blank, c.blank
		if i < len(data) {
			have = data[i]
		}
		if i < len(want) || l.Repeated && len(want) > 0 {
			other = want[i%len(want)]
		}
		if have != other {
			return int(have) - int(other), true
		}
	}
	return 0, true
}

func compareNumbers(a, b string) (order int, ok bool) {
	if a == b {
		return 0, true
	}
	var values [2]big.Int
	x, errX := parseDecimal(a, JSONNumbers)
	y, errY := parseDecimal(b, PlainNumbers)
	if errX != nil || errY != nil {
		return 0, false
	}
	for i, n := range []decimal{x, y} {
		if values[i].SetString(n.digits+strings.Repeat("0", max(x.scale, y.scale)-n.scale), 10); n.negative {
			values[i].Neg(&values[i])
		}
	}
	return values[0].Cmp(&values[1]), true
}
