package display

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/irma/tn3270"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// keyboard is the state of typing. The cursor never leaves the fields that take input.
type keyboard struct {
	current int
	// offset is the field's length once it is full. The next character then moves on, and so does a
	// Tab, by one field only.
	offset int
	// stirred means that the cursor has been moved or used since it came to the field.
	stirred   bool
	inserting bool
	sent      bool
	key       int
}

var errNoField = errors.New("this screen has no input field")

func (s *Screen) field() *field {
	if len(s.open) == 0 {
		return nil
	}
	return s.open[s.current]
}

func (f *field) place() string {
	return fmt.Sprintf("the field at line %d, position %d", f.Cell/member.Columns+1, f.Cell%member.Columns+1)
}

func (f *field) numeric() bool { return f.Type == 'N' || f.Type == 'S' }

func (f *field) eraseFrom(offset int) {
	for i := offset; i < f.Length; i++ {
		f.data[i] = decimal.Blank
	}
	f.modified = true
}

// adjust moves what was typed to the right, as Field Exit does.
func (f *field) adjust() {
	if f.Adjust == ' ' || !f.modified {
		return
	}
	fill := byte(decimal.Blank)
	if f.Adjust == 'Z' {
		fill = decimal.Zero
	}
	used := bytes.TrimRight(f.data, string(rune(decimal.Blank)))
	f.data = append(bytes.Repeat([]byte{fill}, f.Length-len(used)), used...)
}

func (s *Screen) moveTo(index int) {
	s.field().adjust()
	s.current, s.offset, s.stirred = (index+len(s.open))%len(s.open), 0, false
}

// Type types one character.
func (s *Screen) Type(r rune) error {
	f := s.field()
	if f == nil {
		return errNoField
	}
	if r == '-' && f.numeric() && (s.offset < f.Length || f.data[f.Length-1] >= decimal.Zero) {
		return s.negate(f)
	}
	if s.offset == f.Length {
		if f.MustExit || f.Adjust != ' ' || s.current == len(s.open)-1 {
			return fmt.Errorf("%s is full", f.place())
		}
		s.moveTo(s.current + 1)
		f = s.field()
	}
	code, known := s.page.EncodeRune(r)
	if capital, ok := s.page.EncodeRune(unicode.ToUpper(r)); ok && known && !s.Format.LowerCase {
		code = capital
	}
	switch {
	case !known || code < decimal.Blank || unicode.IsControl(r):
		return fmt.Errorf("code page %s has no %q", s.page, r)
	case f.numeric() && (r < '0' || r > '9') && r != ' ':
		return fmt.Errorf("%s takes digits only, and not %q", f.place(), r)
	case f.Type == 'A' && !unicode.IsLetter(r) && !isMark(r) && !strings.ContainsRune(" ,.-", r):
		return fmt.Errorf("%s takes letters only, and not %q", f.place(), r)
	case f.Adjust != ' ' && !s.stirred:
		f.eraseFrom(0)
	case s.inserting && f.data[f.Length-1] != decimal.Blank:
		return fmt.Errorf("%s has no room to insert", f.place())
	case s.inserting:
		copy(f.data[s.offset+1:], f.data[s.offset:])
	}
	f.data[s.offset], f.modified, s.stirred = code, true, true
	if s.offset++; s.offset == f.Length && f.AutoEnter && !f.MustExit {
		return s.Send(0)
	}
	return nil
}

// negate is the Field Minus key: the sign goes into the last digit's zone.
func (s *Screen) negate(f *field) error {
	last := f.Length - 1
	if s.offset == 0 || f.Adjust == ' ' && f.data[last] == decimal.Blank {
		return fmt.Errorf("in %s the minus goes after the last digit", f.place())
	}
	f.modified = true
	f.adjust()
	f.data[last], s.offset = decimal.MinusZone|f.data[last]&0x0F, f.Length
	return nil
}

// Press presses a key, which the 3278's name stands for.
func (s *Screen) Press(key tn3270.Key) error {
	for number := 1; number <= member.CommandKeys; number++ {
		if key == tn3270.PF(number) {
			return s.Send(number)
		}
	}
	switch key {
	case tn3270.Enter:
		return s.Send(0)
	case tn3270.Reset:
		s.inserting = false
	case tn3270.Insert:
		s.inserting = !s.inserting
	case tn3270.Tab, tn3270.BackTab, tn3270.Home, tn3270.NewLine, tn3270.Up, tn3270.Down, tn3270.Left, tn3270.Right:
		if s.field() != nil {
			s.move(key)
		}
	case tn3270.EraseEOF, tn3270.EraseInput, tn3270.Delete, tn3270.Backspace:
		if s.field() == nil {
			return errNoField
		}
		s.erase(key)
	default:
		return errors.New("this display has no such key; it has Enter, F1 to F24, and the keys that move and erase")
	}
	return nil
}

func (s *Screen) move(key tn3270.Key) {
	f := s.field()
	switch {
	case key == tn3270.Left && s.offset > 0:
		s.offset, s.stirred = s.offset-1, true
	case key == tn3270.Right && s.offset < f.Length-1:
		s.offset, s.stirred = s.offset+1, true
	case key == tn3270.Tab || key == tn3270.Right:
		s.moveTo(s.current + 1)
	case key == tn3270.BackTab && s.offset > 0:
		s.moveTo(s.current)
	case key == tn3270.Home:
		s.moveTo(0)
	case key == tn3270.NewLine || key == tn3270.Down:
		s.moveTo(max(slices.IndexFunc(s.open, func(next *field) bool { return next.Cell/member.Columns > f.Cell/member.Columns }), 0))
	default:
		s.moveTo(s.current - 1)
	}
}

func (s *Screen) erase(key tn3270.Key) {
	f := s.field()
	s.stirred = true
	switch {
	case key == tn3270.EraseEOF:
		f.eraseFrom(s.offset)
	case key == tn3270.EraseInput:
		for _, each := range s.open {
			each.eraseFrom(0)
		}
		s.moveTo(0)
	case key == tn3270.Backspace && s.offset > 0:
		s.offset--
		fallthrough
	case key == tn3270.Delete && s.offset < f.Length:
		copy(f.data[s.offset:], f.data[s.offset+1:])
		f.eraseFrom(f.Length - 1)
	}
}

// Send ends the typing with a command key, or with Enter for 0.
func (s *Screen) Send(key int) error {
	if key > 0 && !s.Format.Keys[key-1] {
		return fmt.Errorf("key F%d is not enabled on screen %s", key, s.Format.Name)
	}
	for index, f := range s.open {
		if err := f.check(key); err != nil {
			s.moveTo(index)
			return err
		}
	}
	if s.field() != nil {
		s.moveTo(s.current)
	}
	s.sent, s.key = true, key
	return nil
}

func (f *field) check(key int) error {
	blanks := bytes.Count(f.data, []byte{decimal.Blank})
	switch {
	case !f.modified && f.MustEnter && key == 0:
		return fmt.Errorf("%s needs an entry", f.place())
	case !f.modified:
		return nil
	case f.MustFill && blanks > 0 && blanks < f.Length:
		return fmt.Errorf("%s must be filled", f.place())
	}
	f.adjust()
	if _, ok := decimal.Zoned.Read(f.data[max(f.Length-decimal.MaxDigits, 0):]); f.numeric() && !ok {
		return fmt.Errorf("%s does not hold a number", f.place())
	}
	return nil
}
