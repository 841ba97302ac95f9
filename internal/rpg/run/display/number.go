package display

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run/decimal"
)

// A number is typed as people write it, into an entry with room for a point and a sign. When the cursor
// leaves, the entry becomes the field's digits. A key that would make it no such number is refused.

// These have the same code in every EBCDIC page.
const (
	plusCode  = 0x4E
	minusCode = 0x60
)

// written is a sign, digits, a point, decimals and a sign. Any part may be missing.
var written = regexp.MustCompile(`^ *([+-]?)(\d*)([.,]?)(\d*)([+-]?) *$`)

type number struct {
	whole, fraction    string
	hasPoint, negative bool
}

func (f *field) numeric() bool { return f.Type == 'N' || f.Type == 'S' || f.Number }

func (f *field) isNegative() bool {
	_, isNumber := decimal.Zoned.Read(f.data)
	return isNumber && f.data[f.Length-1]&0xF0 == decimal.MinusZone
}

// digits returns the field's digits and leading blanks, without the sign in the last zone.
func (s *Screen) digits(f *field) string {
	data := slices.Clone(f.data)
	if last := &data[f.Length-1]; *last != decimal.Blank {
		*last |= decimal.Zero
	}
	return s.decode(data)
}

// showNegative gives 5.00- for what the record holds as 000050}.
func (s *Screen) showNegative(f *field) string {
	digits := strings.ReplaceAll(s.digits(f), " ", "0")
	text := strings.TrimLeft(digits[:f.Length-f.Scale], "0")
	if text == "" && f.Scale < f.Length {
		text = "0"
	}
	if f.Scale > 0 {
		text += string(s.point) + digits[f.Length-f.Scale:]
	}
	return text + "-"
}

// parse reads an entry, or says why the field cannot hold it.
func (s *Screen) parse(f *field, entry []byte) (number, error) {
	parts := written.FindStringSubmatch(s.decode(entry))
	if parts == nil || parts[1] != "" && parts[5] != "" {
		return number{}, fmt.Errorf("%s takes one number, with no blank in it and one sign before or after it", f.place())
	}
	n := number{whole: parts[2], fraction: parts[4], hasPoint: parts[3] != "", negative: parts[1]+parts[5] == "-"}
	switch {
	case !n.hasPoint && len(n.whole) > f.Length:
		return n, fmt.Errorf("%s is full", f.place())
	case !n.hasPoint:
	case !f.Number:
		return n, fmt.Errorf("%s takes digits only, since the program does not say where its point is", f.place())
	case len(n.fraction) > f.Scale:
		return n, fmt.Errorf("%s has %s", f.place(), codepage.Plural(int64(f.Scale), "decimal"))
	case len(strings.TrimLeft(n.whole, "0")) > f.Length-f.Scale:
		return n, fmt.Errorf("%s has %s before the point", f.place(), codepage.Plural(int64(f.Length-f.Scale), "digit"))
	}
	return n, nil
}

// begin makes an entry of what a numeric field shows. What is no number, such as edited output, is dropped.
func (s *Screen) begin(f *field) {
	if !f.numeric() || f.entry != nil {
		return
	}
	text := ""
	if _, isNumber := decimal.Zoned.Read(f.data); f.isNegative() && f.Type == 'N' {
		text = fmt.Sprintf("%*s", f.Length, s.showNegative(f))
	} else if f.isNegative() {
		text = s.digits(f) + "-"
	} else if isNumber {
		text = s.digits(f)
	}
	f.entry = blanks(f.Length + 2)
	for i, r := range []rune(text) {
		f.entry[i], _ = s.page.EncodeRune(r)
	}
	if _, err := s.parse(f, f.entry); err != nil {
		f.entry = blanks(f.Length + 2)
	}
}

func (s *Screen) typeInNumber(f *field, r rune, code byte) error {
	isSign := r == '-' || r == '+'
	if !isSign && r != s.point && r != ' ' && (r < '0' || r > '9') {
		return fmt.Errorf("%s takes digits only, with a point and a sign, and not %q", f.place(), r)
	}
	s.begin(f)
	entry, at := slices.Clone(f.entry), s.offset
	if f.Adjust != ' ' && !s.stirred {
		entry = blanks(len(entry))
	}
	switch used := len(bytes.TrimRight(entry, "\x40")); {
	case isSign && at > 0:
		// A sign ends the number wherever the cursor is, in the place of one that is there.
		if at = used; at > 0 && (entry[at-1] == minusCode || entry[at-1] == plusCode) {
			at--
		}
	case s.inserting || isSign:
		entry = slices.Insert(entry, at, decimal.Blank)
	case r == s.point:
		copy(entry[at:], blanks(len(entry)))
	}
	if at >= len(f.entry) || !decimal.IsBlank(entry[len(f.entry):]) {
		return fmt.Errorf("%s is full", f.place())
	}
	entry[at] = code
	n, err := s.parse(f, entry)
	if err != nil {
		return err
	}
	f.entry, f.modified, s.offset, s.stirred = entry[:len(f.entry)], true, at+1, true
	if f.AutoEnter && !f.MustExit && s.isFull(f) && len(n.whole) == f.Length {
		return s.Send(0)
	}
	return nil
}

// isFull reports whether the cursor is past the field's last position. Among digits, a point or sign takes none.
func (s *Screen) isFull(f *field) bool {
	if f.entry == nil {
		return s.offset >= f.Length
	}
	return s.offset == f.Length && !strings.ContainsAny(s.decode(f.entry[:f.Length]), "+-.,")
}

// settle turns an entry into the field's digits, with the sign in the zone of the last.
func (s *Screen) settle(f *field) error {
	n, err := s.parse(f, f.entry)
	if err != nil {
		return err
	}
	digits := n.whole
	if n.hasPoint {
		digits = cmp.Or(strings.TrimLeft(n.whole, "0")+n.fraction+strings.Repeat("0", f.Scale-len(n.fraction)), "0")
	}
	if f.MustFill && digits != "" && len(digits) < f.Length && !n.hasPoint {
		return fmt.Errorf("%s must be filled", f.place())
	}
	f.data, f.entry = blanks(f.Length), nil
	if f.Adjust == 'Z' {
		f.data = bytes.Repeat([]byte{decimal.Zero}, f.Length)
	}
	for i, digit := range []byte(digits) {
		f.data[f.Length-len(digits)+i] = decimal.Zero | digit&0x0F
	}
	if n.negative && strings.Trim(digits, "0") != "" {
		f.data[f.Length-1] &= decimal.MinusZone | 0x0F
	}
	return nil
}
