package edit

import (
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"
	"github.com/mattn/go-runewidth"
)

var (
	plain   = tcell.StyleDefault
	bold    = plain.Bold(true)
	dim     = plain.Dim(true)
	reverse = plain.Reverse(true)
	wrong   = plain.Foreground(tcell.ColorRed)
)

func (e *Editor) draw() {
	e.screen.Clear()
	e.screen.HideCursor()
	for _, layer := range e.layers {
		layer()
	}
	if e.notice != "" {
		e.bar(e.height()-1, " "+e.notice, reverse.Bold(true))
	}
	e.screen.Show()
}

func (e *Editor) width() int {
	width, _ := e.screen.Size()
	return width
}

func (e *Editor) height() int {
	_, height := e.screen.Size()
	return height
}

func isMark(r rune) bool { return unicode.Is(unicode.Mn, r) }

// cell is a character with the Thai vowels and tones that are drawn on it.
type cell struct {
	base  rune
	marks []rune
}

func (c cell) width() int { return max(runewidth.RuneWidth(c.base), 1) }

func cellsOf(text string) (cells []cell) {
	for _, r := range text {
		switch last := len(cells) - 1; {
		case isMark(r) && last >= 0 && cells[last].base != ' ':
			cells[last].marks = append(cells[last].marks, r)
		case isMark(r):
			cells = append(cells, cell{'◌', []rune{r}})
		case !unicode.IsGraphic(r):
			cells = append(cells, cell{base: '?'})
		default:
			cells = append(cells, cell{base: r})
		}
	}
	return cells
}

func widthOf(text string) (width int) {
	for _, c := range cellsOf(text) {
		width += c.width()
	}
	return width
}

// put draws text and returns the column after it.
func (e *Editor) put(x, y int, text string, style tcell.Style) int {
	for _, c := range cellsOf(text) {
		e.screen.SetContent(x, y, c.base, c.marks, style)
		x += c.width()
	}
	return x
}

// fit cuts or pads text to a width on the terminal.
func fit(text string, width int) string {
	var out strings.Builder
	for _, c := range cellsOf(text) {
		if c.width() > width {
			break
		}
		width -= c.width()
		out.WriteString(string(c.base) + string(c.marks))
	}
	return out.String() + strings.Repeat(" ", max(width, 0))
}

func (e *Editor) bar(y int, text string, style tcell.Style) { e.put(0, y, fit(text, e.width()), style) }

// status draws the last line: the parts of text that fit, and on the right whether there are changes and problems.
func (e *Editor) status(text string) {
	state := ""
	if len(e.task.Problems) > 0 {
		state = " " + strings.TrimPrefix(e.task.Problems.Summary(), "0 errors, ") + " "
	}
	if len(e.modified()) > 0 {
		state += " unsaved "
	}
	room := e.width() - len(state)
	for widthOf(text) >= room && strings.Contains(text, "  ") {
		text = text[:strings.LastIndex(text, "  ")]
	}
	e.put(0, e.height()-1, fit(" "+text, room)+state, reverse)
}

// box draws an empty frame in the middle of the terminal, and returns its first inner cell.
func (e *Editor) box(title string, width, height int) (x, y int) {
	e.screen.HideCursor()
	x, y = max((e.width()-width-4)/2, 0), max((e.height()-height-2)/2, 0)
	e.put(x, y, "┌"+strings.Repeat("─", width+2)+"┐", plain)
	for row := 1; row <= height; row++ {
		e.put(x, y+row, "│"+strings.Repeat(" ", width+2)+"│", plain)
	}
	e.put(x, y+height+1, "└"+strings.Repeat("─", width+2)+"┘", plain)
	if title != "" {
		e.put(x+2, y, " "+title+" ", bold)
	}
	return x + 2, y + 1
}

// wrap breaks text at blanks into lines of at most width characters.
func wrap(text string, width int) (lines []string) {
	rest := []rune(text)
	for width = max(width, 1); len(rest) > width; {
		cut := width
		for cut > 0 && rest[cut] != ' ' {
			cut--
		}
		if cut == 0 {
			lines, rest = append(lines, string(rest[:width])), rest[width:]
		} else {
			lines, rest = append(lines, string(rest[:cut])), rest[cut+1:]
		}
	}
	return append(lines, string(rest))
}

// scroll returns the first of size visible places, moved as little as brings the cursor among them.
func scroll(first, cursor, size int) int { return max(min(first, cursor), cursor-max(size, 1)+1, 0) }

func clamp(n, low, high int) int { return max(min(n, high), low) }

// list is a cursor in a table that may be longer than the terminal.
type list struct{ cursor, first int }

func (l *list) move(k key, count, page int) bool {
	switch k.code {
	case tcell.KeyUp:
		l.cursor--
	case tcell.KeyDown:
		l.cursor++
	case tcell.KeyPgUp:
		l.cursor -= page
	case tcell.KeyPgDn:
		l.cursor += page
	case tcell.KeyHome:
		l.cursor = 0
	case tcell.KeyEnd:
		l.cursor = count
	default:
		return false
	}
	l.cursor = clamp(l.cursor, 0, count-1)
	return true
}

// tableRows is the room between a table's two heading lines and the two lines at the bottom.
func (e *Editor) tableRows() int { return max(e.height()-4, 1) }

// table draws a list. row gives a line and what is wrong with it, which is shown for the current one.
func (e *Editor) table(l *list, title, heading string, count int, row func(i int) (text, problem string)) {
	l.cursor = clamp(l.cursor, 0, count-1)
	l.first = scroll(l.first, l.cursor, e.tableRows())
	e.bar(0, " "+title, reverse)
	e.bar(1, " "+heading, bold)
	for i := l.first; i < min(count, l.first+e.tableRows()); i++ {
		text, problem := row(i)
		style, mark := plain, " "
		if problem != "" {
			style, mark = wrong, "!"
		}
		if i == l.cursor {
			style = style.Reverse(true)
			e.bar(e.height()-2, " "+problem, wrong)
		}
		e.bar(2+i-l.first, mark+text, style)
	}
}
