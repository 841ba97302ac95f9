// Package display is the display station of a running RPG program: the 24 by 80 screen, its keyboard,
// and the two operators, who are a file of keys and a person at a terminal.
package display

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

const cells = member.Rows * member.Columns

// Operator works the keyboard.
type Operator interface {
	// Answer shows the screen, and types until the screen has been sent.
	Answer(ctx context.Context, s *Screen) error
	// Finish is called when the program has ended by itself.
	Finish(ctx context.Context, s *Screen) error
}

// Look is how a field is shown.
type Look struct{ Bright, Blink, Reverse, Underline bool }

// field is a D line as it stands on the screen.
type field struct {
	*member.ScreenField
	data              []byte
	look              Look
	hidden, protected bool
	modified          bool
}

// Screen is what the program has written, and what has been typed into it.
type Screen struct {
	page *codepage.Page
	// Format is the one written last, and nil before the first.
	Format *member.Format
	// Alarm sounds once, when the screen is next shown.
	Alarm bool
	// fields are in the order of writing, and inputs in that of the input record.
	fields, inputs []*field
	// open are the fields that take typing, from the top left.
	open   []*field
	unseen bool
	keyboard
}

// New returns a blank screen.
func New(page *codepage.Page) *Screen { return &Screen{page: page} }

// Write shows a format, with its output record.
func (s *Screen) Write(format *member.Format, record []byte, on *member.Indicators) {
	s.remove(format.Top*member.Columns, (format.Top+format.Clears)*member.Columns)
	s.Format, s.Alarm, s.unseen = format, s.Alarm || format.Alarm.On(on), true
	var inputs []*field
	var cursor *field
	for _, d := range format.Fields {
		if !d.Input && !d.Output.On(on) {
			continue
		}
		f := &field{
			ScreenField: d, data: bytes.Repeat([]byte{decimal.Blank}, d.Length), hidden: d.Hidden.On(on), protected: d.Protect.On(on),
			look: Look{d.Bright.On(on), d.Blink.On(on), d.Reverse.On(on), d.Underline.On(on) || d.Separators},
		}
		if d.Output.On(on) {
			if copy(f.data, d.Constant); d.Constant == nil {
				copy(f.data, record[d.OutputAt:])
			}
		}
		s.remove(d.Cell, d.Cell+d.Cells())
		if s.fields = append(s.fields, f); d.Input {
			inputs = append(inputs, f)
		}
		if cursor == nil && d.Cursor.On(on) {
			cursor = f
		}
	}
	if inputs != nil || format.Clears == member.Rows {
		s.inputs = inputs
	}
	s.open = slices.DeleteFunc(slices.Clone(s.inputs), func(f *field) bool { return f.protected || !slices.Contains(s.fields, f) })
	slices.SortFunc(s.open, func(a, b *field) int { return a.Cell - b.Cell })
	s.keyboard = keyboard{current: max(slices.Index(s.open, cursor), 0)}
}

// remove takes off the fields that lie within those cells.
func (s *Screen) remove(from, to int) {
	s.fields = slices.DeleteFunc(s.fields, func(f *field) bool { return f.Cell >= from && f.Cell+f.Cells() <= to })
}

// Read waits for the operator and fills the input record. It returns the command key, or 0 for Enter.
// Before any format has been written the record is blank.
func (s *Screen) Read(ctx context.Context, operator Operator, record []byte) (key int, err error) {
	for i := range record {
		record[i] = decimal.Blank
	}
	if s.Format == nil {
		return 0, nil
	}
	s.sent = false
	if err := operator.Answer(ctx, s); err != nil {
		return 0, err
	}
	for _, f := range s.inputs {
		copy(record[f.InputAt:], f.data)
	}
	s.Alarm, s.unseen = false, false
	return s.key, nil
}

// Glyph is what one cell of a terminal shows: a character, and the Thai marks on it.
type Glyph struct {
	Text string
	Look
}

func isMark(r rune) bool { return unicode.Is(unicode.Mn, r) }

// runes returns what the field shows, one to a position.
func (s *Screen) runes(f *field) []rune {
	shown := []rune(strings.Repeat(" ", f.Cells()))
	if f.hidden {
		return shown
	}
	for i, code := range f.data {
		if f.Type == 'S' && i == f.Length-1 && code&0xF0 == decimal.MinusZone {
			code, shown[i+1] = code|decimal.Zero, '-'
		}
		if r, ok := s.page.DecodeByte(code); ok && !unicode.IsControl(r) {
			shown[i] = r
		}
	}
	return shown
}

// Glyphs lays the screen out, row after row, and says in which cell the cursor is. A Thai mark takes
// a position of its field but no cell, so the field is drawn shorter and the next one is in its place.
func (s *Screen) Glyphs() (grid []Glyph, cursor int) {
	grid = slices.Repeat([]Glyph{{Text: " "}}, cells)
	for _, f := range s.fields {
		look := f.look
		if f.hidden {
			look = Look{}
		}
		for cell := f.Cell; cell < f.Cell+f.Cells(); cell++ {
			grid[cell] = Glyph{" ", look}
		}
		cell := f.Cell
		for i, r := range s.runes(f) {
			if f == s.field() && i <= s.offset {
				cursor = cell
			}
			switch {
			case !isMark(r):
				grid[cell].Text = string(r)
			case cell > f.Cell:
				grid[cell-1].Text += string(r)
				continue
			default:
				grid[cell].Text += string(r)
			}
			cell++
		}
	}
	return grid, cursor
}

// Lines returns the rows, without their trailing blanks.
func (s *Screen) Lines() []string {
	grid, _ := s.Glyphs()
	var lines []string
	for row := range slices.Chunk(grid, member.Columns) {
		var line strings.Builder
		for _, glyph := range row {
			line.WriteString(glyph.Text)
		}
		lines = append(lines, strings.TrimRight(line.String(), " "))
	}
	return lines
}

// Cursor returns the cursor's line and position, from 1, as the host counts them.
func (s *Screen) Cursor() (line, position int) {
	cell := 0
	if f := s.field(); f != nil {
		cell = f.Cell + min(s.offset, f.Length-1)
	}
	return cell/member.Columns + 1, cell%member.Columns + 1
}
