// Package display is the display station of a running RPG program: the 24 by 80 screen, its keyboard,
// and the two operators, who are a file of keys and a person at a terminal.
package display

import (
	"context"
	"fmt"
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
	// Show shows a screen that the program is about to write over, and takes no typing.
	Show(ctx context.Context, s *Screen) error
	// Exhausted reports whether the operator has no more to type.
	Exhausted() bool
	// Finish is called when the program has ended by itself.
	Finish(ctx context.Context, s *Screen) error
}

// Look is how a field is shown.
type Look struct{ Bright, Blink, Reverse, Underline bool }

// field is a D line as it stands on the screen.
type field struct {
	*member.ScreenField
	// Cell is where the field stands, which a variable start line or a rolling screen moves.
	Cell              int
	data              []byte
	look              Look
	hidden, protected bool
	modified          bool
	// unseen means that no operator has had the field in view.
	unseen bool
	// entry is a number as it is being typed, with its point and sign. It is nil at other times.
	entry []byte
}

// Screen is what the program has written, and what has been typed into it.
type Screen struct {
	page     *codepage.Page
	operator Operator
	// point is the decimal point.
	point rune
	// Message is the runner's own word to the operator, until the screen is next sent.
	Message string
	// Glimpses counts the screens that were shown and not read.
	Glimpses int64
	// row is where a rolling screen puts its next line.
	row int
	// Format is the one written last, and nil before the first.
	Format *member.Format
	// Alarm sounds once, when the screen is next shown.
	Alarm bool
	// fields are in the order of writing, and inputs in that of the input record.
	fields, inputs []*field
	// open are the fields that take typing, from the top left.
	open                []*field
	unseen, onlyIfTyped bool
	keyboard
}

// New returns a blank screen.
func New(program *member.Program, operator Operator) *Screen {
	s := &Screen{page: program.Page, operator: operator, point: '.'}
	if program.DecimalComma {
		s.point = ','
	}
	return s
}

// glimpse shows the screen if fields that are about to go have not been seen.
func (s *Screen) glimpse(ctx context.Context, goes func(*field) bool) error {
	if !slices.ContainsFunc(s.fields, func(f *field) bool { return f.unseen && !f.hidden && goes(f) && !decimal.IsBlank(f.data) }) {
		return nil
	}
	s.Glimpses++
	defer s.markSeen()
	return s.operator.Show(ctx, s)
}

func (s *Screen) markSeen() {
	for _, f := range s.fields {
		f.unseen = false
	}
	s.Alarm, s.unseen = false, false
}

// answer waits until the operator has sent the screen.
func (s *Screen) answer(ctx context.Context) error {
	s.sent = false
	err := s.operator.Answer(ctx, s)
	s.markSeen()
	s.Message = ""
	return err
}

// Report tells the operator something, with the alarm.
func (s *Screen) Report(message string) {
	s.Message, s.Alarm, s.unseen = message, true, s.Format != nil
}

// Finish shows a last screen that was not read.
func (s *Screen) Finish(ctx context.Context) error { return s.operator.Finish(ctx, s) }

// Glyph is what one cell of a terminal shows: a character, and the Thai marks on it.
type Glyph struct {
	Text string
	Look
}

func isMark(r rune) bool { return unicode.Is(unicode.Mn, r) }

// runes returns what the field shows, one to a position. A number may need more positions than it has digits.
func (s *Screen) runes(f *field) []rune {
	shown := []rune(strings.Repeat(" ", f.Cells()))
	switch last := f.Length - 1; {
	case f.hidden:
		return shown
	case f.entry != nil:
		return []rune(fmt.Sprintf("%-*s", f.Cells(), strings.TrimRight(s.decode(f.entry), " ")))
	case f.Type == 'N' && f.isNegative():
		return []rune(fmt.Sprintf("%*s", f.Cells(), s.showNegative(f)))
	case f.Type == 'S' && f.isNegative():
		return []rune(s.decode(append(f.data[:last:last], f.data[last]|decimal.Zero)) + "-")
	}
	copy(shown, []rune(s.decode(f.data)))
	return shown
}

// decode gives a blank for a code that cannot be shown.
func (s *Screen) decode(data []byte) string {
	shown := make([]rune, len(data))
	for i, code := range data {
		r, ok := s.page.DecodeByte(code)
		if shown[i] = r; !ok || unicode.IsControl(r) {
			shown[i] = ' '
		}
	}
	return string(shown)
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
		for cell := f.Cell; cell < min(f.Cell+f.Cells(), cells); cell++ {
			grid[cell] = Glyph{" ", look}
		}
		// A point and a sign spill into the attribute cells on both sides.
		runes := s.runes(f)
		start := max(min(f.Cell-(len(runes)-f.Cells())/2, cells-len(runes)), 0)
		if start < f.Cell && grid[start].Text != " " && f.entry == nil {
			runes, start = slices.DeleteFunc(runes, func(r rune) bool { return r == s.point }), start+1
		}
		cell := start
		for i, r := range runes[:min(len(runes), cells-start)] {
			if f == s.field() && i <= s.offset {
				cursor = cell
			}
			switch {
			case !isMark(r):
				grid[cell].Text = string(r)
			case cell > start:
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
