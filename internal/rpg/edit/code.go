package edit

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/rpg/task"
)

const (
	emptyLine  = "     C"
	formColumn = 6
	lineWidth  = 80
	ruler      = "....+....1....+....2....+....3....+....4....+....5....+....6....+....7....+....8"
	headings   = "     C*          Factor 1  Op   Factor 2  Result"
)

// fragment is one piece of code: a subroutine, or the before or after code of a screen or variable.
type fragment struct {
	title string
	// prefix stands before each line in the file, and start is where the first line would go.
	prefix string
	start  task.Pos
	code   func() []*task.Statement
}

// page is the text of a fragment and the cursor in it. The column counts from 1.
type page struct {
	lines       []string
	row, column int
}

// codeEditor edits a page. After each key it goes back to the file as it was at first and puts the
// page in, since empty lines are on the page but not in the file.
type codeEditor struct {
	*Editor
	fragment
	page
	first        []string
	places       []task.Pos
	restore      func()
	past, future []page
	inserting    bool
	// typing means that the last key was a character.
	typing    bool
	top, left int
}

func (e *Editor) codeView(f fragment, at task.Pos) {
	c := &codeEditor{Editor: e, fragment: f, page: page{column: task.Factor1Column}, restore: e.checkpoint()}
	for i, s := range f.code() {
		c.first, c.places = append(c.first, lineAt(s.Pos)[len(f.prefix):]), append(c.places, s.Pos)
		if s.Pos == at {
			c.row = i
		}
	}
	if c.lines = slices.Clone(c.first); len(c.lines) == 0 {
		c.lines = []string{emptyLine}
	}
	e.view([]string{
		"Tab, Shift-Tab next and previous part of the line", "Enter          start a line below; at column 6, above",
		"Insert         insert or overtype", "Delete         remove a character", "F4             delete the line",
		"F5, F6         copy the line; paste it above", "F7             pick a variable", "", task.Operations,
	}, c.draw, c.handle)
	if !slices.Equal(c.filled(), c.first) {
		e.remember(c.restore)
	}
}

func isEmpty(line string) bool {
	text := padded(line, formColumn)
	return strings.TrimSpace(line) == "" || unicode.ToUpper(text[formColumn-1]) == 'C' && strings.TrimSpace(string(text[formColumn:])) == ""
}

func (p page) filled() []string { return slices.DeleteFunc(slices.Clone(p.lines), isEmpty) }

// store puts the page into the file. The lines before and after those that differ stay as they are.
func (c *codeEditor) store() bool {
	lines, old, places, next := c.filled(), c.first, c.places, c.start
	if len(places) > 0 {
		next = places[0]
	}
	for len(lines) > 0 && len(old) > 0 && lines[0] == old[0] {
		lines, old, places, next = lines[1:], old[1:], places[1:], below(places[0])
	}
	for len(lines) > 0 && len(old) > 0 && lines[len(lines)-1] == old[len(old)-1] {
		lines, old, places = lines[:len(lines)-1], old[:len(old)-1], places[:len(places)-1]
	}
	for i := range lines {
		if lines[i] = c.prefix + lines[i]; task.IsFrame(lines[i]) {
			c.notice = "That line would be read as a tag or a setting"
			return false
		}
	}
	_, ok := c.attempt(func() {
		c.restore()
		for ; len(lines) > 0 && len(places) > 0; lines, places = lines[1:], places[1:] {
			replaceLine(places[0], lines[0])
			next = below(places[0])
		}
		deleteLines(places...)
		if len(lines) > 0 {
			insertLines(next, lines...)
		}
	})
	return ok
}

func (c *codeEditor) handle(k key) bool {
	before := c.page
	c.lines = slices.Clone(c.lines)
	switch {
	case k.code == tcell.KeyCtrlZ:
		return c.swap(&c.past, &c.future)
	case k.code == tcell.KeyCtrlY:
		return c.swap(&c.future, &c.past)
	case !c.move(k) && !c.edit(k):
		return false
	}
	c.row, c.column = clamp(c.row, 0, len(c.lines)-1), clamp(c.column, 1, lineWidth+1)
	if slices.Equal(c.lines, before.lines) {
		return true
	} else if c.store() {
		c.past, c.future = append(c.past[max(len(c.past)-5*maxUndo, 0):], before), nil
	} else {
		c.page = before
	}
	return true
}

func (c *codeEditor) swap(from, to *[]page) bool {
	last := len(*from) - 1
	if last >= 0 {
		*to = append(*to, c.page)
		c.page, *from = (*from)[last], (*from)[:last]
		c.store()
	}
	return last >= 0
}

func (c *codeEditor) move(k key) bool {
	stops := []int{formColumn + 1, task.Factor1Column, task.OpColumn, task.Factor2Column, task.ResultColumn}
	switch k.code {
	case tcell.KeyUp:
		c.row--
	case tcell.KeyDown:
		c.row++
	case tcell.KeyPgUp:
		c.row -= c.tableRows()
	case tcell.KeyPgDn:
		c.row += c.tableRows()
	case tcell.KeyLeft:
		c.column--
	case tcell.KeyRight:
		c.column++
	case tcell.KeyHome:
		c.column = formColumn
	case tcell.KeyEnd:
		c.column = len([]rune(c.lines[c.row])) + 1
	case tcell.KeyTab:
		// A part that was typed to its last column has brought the cursor to the next stop already.
		if !c.typing || !slices.Contains(stops, c.column) {
			i, _ := slices.BinarySearch(stops, c.column+1)
			c.column = stops[i%len(stops)]
		}
	case tcell.KeyBacktab:
		i, _ := slices.BinarySearch(stops, c.column)
		c.column = stops[(i+len(stops)-1)%len(stops)]
	case tcell.KeyInsert:
		c.inserting = !c.inserting
	default:
		return false
	}
	c.typing = false
	return true
}

func (c *codeEditor) edit(k key) bool {
	line, at := padded(c.lines[c.row], c.column), c.column-1
	set := func(text []rune) { c.lines[c.row] = strings.TrimRight(string(text), " ") }
	switch c.typing = k.code == tcell.KeyRune; k.code {
	case tcell.KeyRune:
		if c.inserting {
			line = slices.Insert(line, at, ' ')
		}
		if line[at] = k.char; at >= lineWidth || c.inserting && strings.TrimSpace(string(line[min(lineWidth, len(line)):])) != "" {
			c.notice = "The line is full"
		} else if unicode.IsGraphic(k.char) {
			set(line)
			c.column++
		}
	case tcell.KeyBackspace:
		if c.column--; at > 0 && c.inserting {
			set(slices.Delete(line, at-1, at))
		} else if at > 0 {
			set(slices.Replace(line, at-1, at, ' '))
		}
	case tcell.KeyDelete:
		set(slices.Delete(line, at, at+1))
	case tcell.KeyEnter:
		if c.column > formColumn {
			c.row++
		}
		c.lines, c.column = slices.Insert(c.lines, c.row, emptyLine), task.Factor1Column
	case tcell.KeyF4:
		if c.lines = slices.Delete(c.lines, c.row, c.row+1); len(c.lines) == 0 {
			c.lines = []string{emptyLine}
		}
	case tcell.KeyF5:
		c.clipboard, c.notice = c.lines[c.row], "Copied: F6 pastes it above the cursor"
	case tcell.KeyF6:
		if c.clipboard != "" {
			c.lines = slices.Insert(c.lines, c.row, c.clipboard)
		}
	case tcell.KeyF7:
		if name, ok := c.pickVariable(); ok && c.column+5 <= lineWidth {
			c.lines[c.row] = overtype(c.lines[c.row], c.column, fmt.Sprintf("%-6s", name))
			c.column += len(name)
		}
	default:
		return false
	}
	return true
}

func (c *codeEditor) draw() {
	c.top, c.left = scroll(c.top, c.row, c.tableRows()), scroll(0, min(c.column, lineWidth)-1, c.width())
	c.put(-c.left, 0, ruler, reverse)
	c.put(-c.left, 1, headings, dim)
	code, n := c.code(), 0
	for row, line := range c.lines[:min(len(c.lines), c.top+c.tableRows())] {
		problem := ""
		if !isEmpty(line) {
			if n++; row >= c.top && n <= len(code) {
				problem = c.problemAt(code[n-1].Pos)
			}
		}
		if row >= c.top {
			c.drawLine(row, problem)
		}
	}
	c.status(fmt.Sprintf("%s  line %d col %d  %s  F1 help", c.title, c.row+1, c.column, either(c.inserting, "insert", "overtype")))
}

// drawLine starts each word under its true column, although Thai marks take no room on a terminal.
func (c *codeEditor) drawLine(row int, problem string) {
	style, y := plain, 2+row-c.top
	if problem != "" {
		style = wrong
	}
	cursor, start := c.column-1, 0
	for word := range strings.SplitSeq(c.lines[row], " ") {
		text := []rune(word)
		c.put(start-c.left, y, word, style)
		if typed := c.column - 1 - start; 0 <= typed && typed <= len(text) {
			cursor = start + widthOf(string(text[:typed]))
		}
		start += len(text) + 1
	}
	if row == c.row {
		c.bar(c.height()-2, " "+problem, wrong)
		c.screen.ShowCursor(min(cursor, lineWidth-1)-c.left, y)
	}
}
