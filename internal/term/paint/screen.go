package paint

import (
	"cmp"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma/tn3270"
)

var colors = map[byte]tcell.Color{
	0xF0: tcell.ColorBlack, 0xF1: tcell.ColorDodgerBlue, 0xF2: tcell.ColorRed, 0xF3: tcell.ColorFuchsia,
	0xF4: tcell.ColorLime, 0xF5: tcell.ColorAqua, 0xF6: tcell.ColorYellow, 0xF7: tcell.ColorWhite,
	0xF8: tcell.ColorBlack, 0xF9: tcell.ColorBlue, 0xFA: tcell.ColorOrange, 0xFB: tcell.ColorPurple,
	0xFC: tcell.ColorPaleGreen, 0xFD: tcell.ColorPaleTurquoise, 0xFE: tcell.ColorGray, 0xFF: tcell.ColorWhite,
}

// Ground is the style of an empty place.
var Ground = tcell.StyleDefault.Background(tcell.ColorBlack).Foreground(tcell.ColorLime)

func styleOf(field tn3270.Field, own tn3270.Style) tcell.Style {
	// The four base colours of a 3279.
	base := byte(0xF4)
	switch {
	case field.Protected() && field.Bright():
		base = 0xF7
	case field.Protected():
		base = 0xF1
	case field.Bright():
		base = 0xF2
	}
	style := Ground.Foreground(cmp.Or(colors[cmp.Or(own.Color, field.Color)], colors[base])).Bold(field.Bright()).
		Background(cmp.Or(colors[cmp.Or(own.Background, field.Background)], tcell.ColorBlack))
	switch cmp.Or(own.Highlight, field.Highlight) {
	case 0xF1:
		return style.Blink(true)
	case 0xF2:
		return style.Reverse(true)
	case 0xF4:
		return style.Underline(true)
	case 0xF8:
		return style.Bold(true)
	}
	return style
}

// Display draws a host's screen. An area that is too small shows the part round the cursor.
//
// A Thai mark has a cell in the buffer but none here, so the text after it moves left. The next
// field, and text after two blanks, stand in their own columns again.
func (a Area) Display(s *tn3270.Screen) {
	left, top := max(s.Cursor%s.Cols-a.Width+1, 0), max(s.Cursor/s.Cols-a.Height+1, 0)
	field, _ := s.FieldAt(0)
	for row := range s.Rows {
		x, blanks, letter, style := 0, 0, "", Ground
		for column, cell := range s.Cells[row*s.Cols:][:s.Cols] {
			r := cell.Rune
			if cell.IsField || field.Hidden() || r == 0 {
				r = ' '
			}
			if cell.IsField || blanks >= 2 {
				for ; x < column; x++ {
					a.put(x-left, row-top, " ", style)
				}
			}
			if row*s.Cols+column == s.Cursor {
				a.Cursor(x-left, row-top)
			}
			if IsMark(r) && letter != "" {
				letter += string(r)
				a.put(x-1-left, row-top, letter, style)
				continue
			}
			if style = styleOf(field, cell.Style); cell.IsField {
				field, style = tn3270.Field{Attribute: cell.Attribute(), Style: cell.Style}, Ground
			}
			shown := string(visible(r))
			if IsMark(r) {
				shown = " " + shown
			}
			a.put(x-left, row-top, shown, style)
			if x, letter, blanks = x+1, "", blanks+1; r != ' ' {
				letter, blanks = shown, 0
			}
		}
		for ; x < s.Cols; x++ {
			a.put(x-left, row-top, " ", style)
		}
	}
}
