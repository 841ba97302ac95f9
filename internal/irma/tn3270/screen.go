package tn3270

import (
	"slices"
	"strings"
)

// Attribute is a field's attribute byte.
type Attribute byte

const (
	attrModified  Attribute = 0x01
	attrDisplay   Attribute = 0x0C
	attrPen       Attribute = 0x04
	attrBright    Attribute = 0x08
	attrNumeric   Attribute = 0x10
	attrProtected Attribute = 0x20
)

// Protected reports whether the field refuses typing.
func (a Attribute) Protected() bool { return a&attrProtected != 0 }

// Numeric reports whether the field is for numbers or, if protected, is skipped by the cursor.
func (a Attribute) Numeric() bool { return a&attrNumeric != 0 }

// Hidden reports whether the field's text is not shown.
func (a Attribute) Hidden() bool { return a&attrDisplay == attrDisplay }

// Bright reports whether the field is intensified.
func (a Attribute) Bright() bool { return a&attrDisplay == attrBright }

// Modified reports whether the field will be sent to the host.
func (a Attribute) Modified() bool { return a&attrModified != 0 }

// Style is the extended attributes of a field or a character, as the data stream codes them.
// Zero means "as the field", and for a field the default.
type Style struct {
	Color      byte // F1 blue, F2 red, F3 pink, F4 green, F5 turquoise, F6 yellow, F7 white
	Background byte
	Highlight  byte // F1 blink, F2 reverse, F4 underline, F8 intense
	Charset    byte // APL, or 0
}

// APL is the character set of line drawing and APL symbols.
const APL = 0xF1

// Cell is one position of the buffer.
type Cell struct {
	// Rune is what Code looks like: a blank for a null or an attribute. It is set in hidden fields too.
	Rune rune
	Style
	// Code is the EBCDIC byte, or the attribute if IsField.
	Code    byte
	IsField bool
}

// Attribute returns the attribute of a cell that starts a field.
func (c Cell) Attribute() Attribute { return Attribute(c.Code) }

// Lock says why the keyboard takes no input.
type Lock uint8

// The states of the keyboard. Reset ends those from LockSystem on.
const (
	Unlocked         Lock = iota
	LockDisconnected      // the connection has ended
	LockConnecting        // no application has asked for input yet
	LockWaiting           // a key went to the host, which has not answered
	LockSystem            // the host has answered, but not freed the keyboard
	LockProtected         // a key was typed outside an input field
	LockOverflow          // an insert found no room
	LockNumeric           // a letter was typed in a numeric field
	LockNoFunction        // the key means nothing here
)

// String returns the words of the status line.
func (l Lock) String() string {
	return [...]string{"", "X Not connected", "X Connecting", "X Wait", "X SYSTEM", "X Protected", "X Overflow", "X NUM", "X -f"}[l]
}

// OperatorError reports whether a wrong key locked the keyboard.
func (l Lock) OperatorError() bool { return l >= LockProtected }

// Mode says who owns the screen.
type Mode uint8

// The modes. Outside Mode3270 the screen is lines of text, and Enter sends what was typed after them.
const (
	Mode3270 Mode = iota
	ModeSSCP      // VTAM itself, before an application is bound
	ModeNVT       // plain telnet text
)

// Screen is the display at one moment.
type Screen struct {
	Rows, Cols int
	Cells      []Cell
	Cursor     int
	Lock       Lock
	Insert     bool
	Mode       Mode
	// Writes and Alarms count the host's writes, and those that sounded the alarm.
	Writes, Alarms uint64
	// Erases counts the times that the whole screen was cleared.
	Erases uint64
	// Spoilt counts the writes that lost text after an address outside the screen.
	Spoilt uint64
}

// Field is the cells between two attributes. It may run round the end of the screen.
type Field struct {
	Start, Length int // Start is the cell after the attribute
	Attribute
	Style
}

func (t *Terminal) screen() *Screen {
	if t.snapshot != nil {
		return t.snapshot
	}
	s := &Screen{
		Rows: t.rows, Cols: t.cols, Cells: slices.Clone(t.cells), Cursor: t.cursor,
		Lock: t.lock, Insert: t.insert, Mode: t.mode, Writes: t.writes, Alarms: t.alarms, Erases: t.erases,
		Spoilt: t.spoilt,
	}
	fieldCharset := t.cells[max(t.cells.fieldAt(0), 0)].Charset
	if t.cells.fieldAt(0) < 0 {
		fieldCharset = 0
	}
	for i := range s.Cells {
		cell := &s.Cells[i]
		switch {
		case cell.IsField:
			cell.Rune, fieldCharset = ' ', cell.Charset
		case cell.Charset == APL || cell.Charset == 0 && fieldCharset == APL:
			cell.Rune, cell.Charset = APLRune(cell.Code), APL
		default:
			cell.Rune = t.glyphs.runes[cell.Code]
		}
	}
	t.snapshot = s
	return s
}

// Lines returns the rows without their trailing blanks. Hidden fields are blank. A Thai mark has a
// cell of its own, so a rune's index is its column.
func (s *Screen) Lines() []string {
	lines := make([]string, s.Rows)
	hidden := cells(s.Cells).attributeAt(0).Hidden()
	row := make([]rune, s.Cols)
	for r := range lines {
		end := 0
		for c, cell := range s.Cells[r*s.Cols:][:s.Cols] {
			if cell.IsField {
				hidden = cell.Attribute().Hidden()
			}
			if row[c] = ' '; !hidden && cell.Rune != ' ' {
				row[c], end = cell.Rune, c+1
			}
		}
		lines[r] = string(row[:end])
	}
	return lines
}

// Text returns Lines, each with a line end.
func (s *Screen) Text() string { return strings.Join(s.Lines(), "\n") + "\n" }

// Fields returns the fields in the order of their attributes. An unformatted screen has none.
func (s *Screen) Fields() []Field {
	var fields []Field
	for address, cell := range s.Cells {
		if cell.IsField {
			fields = append(fields, s.fieldFrom(address))
		}
	}
	return fields
}

// FieldAt returns the field that holds an address, unless the screen is unformatted.
func (s *Screen) FieldAt(address int) (Field, bool) {
	attribute := cells(s.Cells).fieldAt(address)
	if attribute < 0 {
		return Field{}, false
	}
	return s.fieldFrom(attribute), true
}

func (s *Screen) fieldFrom(attribute int) Field {
	c := cells(s.Cells)
	start := c.next(attribute)
	return Field{Start: start, Length: c.rest(start), Attribute: c[attribute].Attribute(), Style: c[attribute].Style}
}
