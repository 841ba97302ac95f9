// Package paint puts text and 3270 screens into a terminal's cells. All text goes through it, and
// no control character comes out.
package paint

import (
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"
	"github.com/rivo/uniseg"
)

// Area is a rectangle of a screen. Drawing is clipped to it.
type Area struct {
	Screen              tcell.Screen
	X, Y, Width, Height int
}

// Whole returns all of a screen.
func Whole(s tcell.Screen) Area {
	width, height := s.Size()
	return Area{Screen: s, Width: width, Height: height}
}

// Part returns a rectangle inside a, moved and shrunk as far as needed to fit.
func (a Area) Part(x, y, width, height int) Area {
	width, height = max(min(width, a.Width), 0), max(min(height, a.Height), 0)
	return Area{a.Screen, a.X + max(min(x, a.Width-width), 0), a.Y + max(min(y, a.Height-height), 0), width, height}
}

// Centre returns a rectangle in the middle of a.
func (a Area) Centre(width, height int) Area {
	return a.Part((a.Width-width)/2, (a.Height-height)/2, width, height)
}

func (a Area) holds(x, y int) bool { return x >= 0 && y >= 0 && x < a.Width && y < a.Height }

func (a Area) put(x, y int, cell string, style tcell.Style) {
	if a.holds(x, y) {
		a.Screen.Put(a.X+x, a.Y+y, cell, style)
	}
}

// Cursor shows the cursor, if the place is in the area.
func (a Area) Cursor(x, y int) {
	if a.holds(x, y) {
		a.Screen.ShowCursor(a.X+x, a.Y+y)
	}
}

// Fill blanks the area.
func (a Area) Fill(style tcell.Style) {
	for y := range a.Height {
		for x := range a.Width {
			a.put(x, y, " ", style)
		}
	}
}

// Text writes a line, and returns the column after it.
func (a Area) Text(x, y int, text string, style tcell.Style) int {
	for _, cell := range Cells(text) {
		a.put(x, y, cell, style)
		x += cellWidth(cell)
	}
	return x
}

// Box blanks the area, frames it, and returns its inside.
func (a Area) Box(title string, style tcell.Style) Area {
	a.Fill(style)
	rule := strings.Repeat("─", max(a.Width-2, 0))
	a.Text(0, 0, "┌"+rule+"┐", style)
	a.Text(0, a.Height-1, "└"+rule+"┘", style)
	for y := 1; y < a.Height-1; y++ {
		a.put(0, y, "│", style)
		a.put(a.Width-1, y, "│", style)
	}
	if title != "" {
		a.Text(max((a.Width-Width(title))/2-1, 1), 0, " "+title+" ", style.Bold(true))
	}
	return a.Part(1, 1, a.Width-2, a.Height-2)
}

// IsMark reports whether a character sits on the one before it.
func IsMark(r rune) bool { return r >= 0x300 && unicode.Is(unicode.Mn, r) }

func visible(r rune) rune {
	switch {
	case r >= ' ' && r < 0x7F:
		return r
	case r == '\u00AD': // a soft hyphen has a cell on a 3278
		return '-'
	case !unicode.IsGraphic(r):
		return '?'
	}
	return r
}

// maxCellBytes is far above the marks that a letter of any script carries.
const maxCellBytes = 32

// Align pads a host's line as Display does: text after two blanks stands in the column of its byte.
func Align(line string) string {
	var out strings.Builder
	blanks, owed, onLetter := 0, 0, false
	for _, r := range line {
		if blanks >= 2 {
			out.WriteString(strings.Repeat(" ", owed))
			owed = 0
		}
		switch {
		case r == ' ':
			blanks, onLetter = blanks+1, false
		case IsMark(r) && onLetter:
			owed++
		case IsMark(r):
			out.WriteByte(' ')
			fallthrough
		default:
			blanks, onLetter = 0, true
		}
		out.WriteRune(r)
	}
	return out.String()
}

// Cells cuts text into what each cell shows: a character with its marks.
func Cells(text string) (cells []string) {
	for _, r := range text {
		switch {
		case r == '\t':
			for cells = append(cells, " "); len(cells)%8 != 0; {
				cells = append(cells, " ")
			}
		case !IsMark(r):
			cells = append(cells, string(visible(r)))
		case len(cells) == 0:
			cells = append(cells, " "+string(r))
		case len(cells[len(cells)-1]) < maxCellBytes:
			cells[len(cells)-1] += string(r)
		}
	}
	return cells
}

func cellWidth(cell string) int {
	if cell[0] < 0xE1 { // nothing below U+1000 is wide
		return 1
	}
	return max(uniseg.StringWidth(cell), 1)
}

// Width returns the columns that text takes.
func Width(text string) (width int) {
	for _, cell := range Cells(text) {
		width += cellWidth(cell)
	}
	return width
}

// Wrap cuts a line into rows, of which there is at least one. It keeps a word whole if the second half of the row has a blank.
func Wrap(text string, width int) (rows []string) {
	for cells := Cells(text); ; {
		end := 0
		for used := 0; end < len(cells); end++ {
			if used += cellWidth(cells[end]); used > width && end > 0 {
				break
			}
		}
		if end == len(cells) {
			return append(rows, strings.Join(cells, ""))
		}
		for cut := end; cut > end/2 && cells[end] != " "; cut-- {
			if cells[cut-1] == " " {
				end = cut
				break
			}
		}
		rows, cells = append(rows, strings.Join(cells[:end], "")), cells[end:]
		if len(cells) > 1 && cells[0] == " " {
			cells = cells[1:]
		}
	}
}
