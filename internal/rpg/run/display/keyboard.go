package display

import (
	"bytes"
	"cmp"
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
	// held is why a character was refused. Until a key erases or resets, no other is taken, so that
	// typing on cannot leave an entry that was not meant.
	held error
	sent bool
	key  int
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

// text is what the editing keys work on.
func (f *field) text() []byte {
	if f.entry != nil {
		return f.entry
	}
	return f.data
}

func (f *field) eraseFrom(offset int) {
	text := f.text()
	copy(text[min(offset, len(text)):], blanks(len(text)))
	f.modified = true
}

// adjust moves what was typed to the right, as Field Exit does.
func (f *field) adjust() {
	if f.Adjust == ' ' || !f.modified || f.numeric() {
		return
	}
	fill := byte(decimal.Blank)
	if f.Adjust == 'Z' {
		fill = decimal.Zero
	}
	used := bytes.TrimRight(f.data, string(rune(decimal.Blank)))
	f.data = append(bytes.Repeat([]byte{fill}, f.Length-len(used)), used...)
}

// leave ends the typing in a field.
func (s *Screen) leave(f *field) error {
	if f.entry != nil {
		return s.settle(f)
	}
	f.adjust()
	return nil
}

func (s *Screen) moveTo(index int) error {
	if err := s.leave(s.field()); err != nil {
		return err
	}
	s.current, s.offset, s.stirred = (index+len(s.open))%len(s.open), 0, false
	return nil
}

// Type types one character.
func (s *Screen) Type(r rune) error {
	if s.field() == nil {
		return errNoField
	} else if s.held == nil {
		s.held = s.typeIn(s.field(), r)
	}
	return s.held
}

func (s *Screen) typeIn(f *field, r rune) error {
	if s.isFull(f) && (!f.numeric() || !strings.ContainsRune("+-.,", r)) {
		if f.MustExit || f.Adjust != ' ' || s.current == len(s.open)-1 {
			return fmt.Errorf("%s is full", f.place())
		} else if err := s.moveTo(s.current + 1); err != nil {
			return err
		}
		f = s.field()
	}
	code, known := s.page.EncodeRune(r)
	if capital, ok := s.page.EncodeRune(unicode.ToUpper(r)); ok && known && !s.Format.LowerCase {
		code = capital
	}
	switch {
	case !known || code < decimal.Blank || unicode.IsControl(r):
		return fmt.Errorf("code page %s has no %q", s.page, r)
	case f.numeric():
		return s.typeInNumber(f, r, code)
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

// Press presses a key, which the 3278's name stands for.
func (s *Screen) Press(key tn3270.Key) error {
	if s.held != nil {
		if !slices.Contains([]tn3270.Key{tn3270.Backspace, tn3270.Reset, tn3270.EraseEOF, tn3270.EraseInput}, key) {
			return s.held
		} else if s.held = nil; key == tn3270.Backspace {
			return nil // it takes back the character that was refused
		}
	}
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
			return s.move(key)
		}
	case tn3270.EraseEOF, tn3270.EraseInput, tn3270.Delete, tn3270.Backspace:
		if s.field() == nil {
			return errNoField
		}
		return s.erase(key)
	default:
		return errors.New("this display has no such key; it has Enter, F1 to F24, and the keys that move and erase")
	}
	return nil
}

func (s *Screen) move(key tn3270.Key) error {
	f := s.field()
	switch {
	case key == tn3270.Left && s.offset > 0:
		s.offset, s.stirred = s.offset-1, true
	case key == tn3270.Right && s.offset < max(f.Length-1, len(bytes.TrimRight(f.entry, "\x40"))):
		s.offset, s.stirred = s.offset+1, true
	case key == tn3270.Tab || key == tn3270.Right:
		return s.moveTo(s.current + 1)
	case key == tn3270.BackTab && s.offset > 0:
		return s.moveTo(s.current)
	case key == tn3270.Home:
		return s.moveTo(0)
	case key == tn3270.NewLine || key == tn3270.Down:
		return s.moveTo(max(slices.IndexFunc(s.open, func(next *field) bool { return next.Cell/member.Columns > f.Cell/member.Columns }), 0))
	default:
		return s.moveTo(s.current - 1)
	}
	return nil
}

func (s *Screen) erase(key tn3270.Key) error {
	f := s.field()
	s.begin(f)
	s.stirred = true
	switch text := f.text(); {
	case key == tn3270.EraseEOF:
		f.eraseFrom(s.offset)
	case key == tn3270.EraseInput:
		for _, each := range s.open {
			s.begin(each)
			each.eraseFrom(0)
			if err := s.leave(each); err != nil {
				return err
			}
		}
		return s.moveTo(0)
	case key == tn3270.Backspace && s.offset > 0:
		s.offset--
		fallthrough
	case key == tn3270.Delete && s.offset < len(text):
		copy(text[s.offset:], text[s.offset+1:])
		f.eraseFrom(len(text) - 1)
	}
	return nil
}

// Send ends the typing with a command key, or with Enter for 0.
func (s *Screen) Send(key int) error {
	if s.held != nil {
		return s.held
	} else if key > 0 && !s.Format.Keys[key-1] {
		return fmt.Errorf("key F%d is not enabled on screen %s", key, s.Format.Name)
	}
	for index, f := range s.open {
		if err := f.check(key); err != nil {
			return cmp.Or(s.moveTo(index), err)
		}
	}
	if s.field() != nil {
		if err := s.moveTo(s.current); err != nil {
			return err
		}
	}
	s.sent, s.key = true, key
	return nil
}

func (f *field) check(key int) error {
	switch blanks := bytes.Count(f.data, []byte{decimal.Blank}); {
	case !f.modified && f.MustEnter && key == 0:
		return fmt.Errorf("%s needs an entry", f.place())
	case f.modified && f.MustFill && !f.numeric() && blanks > 0 && blanks < f.Length:
		return fmt.Errorf("%s must be filled", f.place())
	}
	return nil
}
