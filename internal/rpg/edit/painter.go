package edit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/rpg/task"
)

// painter is the view of a screen: its 24 by 80 layout, with a cursor.
type painter struct {
	*Editor
	current     func() *task.Component
	row, column int
	top, left   int
	// chosen is the item that Tab went to, which may be hidden or off the screen, or -1.
	chosen int
	// carried is a copy of the item that is being moved, or nil.
	carried *task.Item
}

func (e *Editor) screenView(current func() *task.Component, at task.Pos) {
	p := &painter{Editor: e, current: current, row: 1, column: 1, chosen: -1}
	p.goTo(at)
	e.view([]string{
		"Home, Ctrl-V   add a variable", "Insert         add a text; so does typing one", "F10            add a command key",
		"Enter          edit the item", "Delete         remove it", "Space          move it: arrows, then Space or Enter",
		"F3, F4         before and after code: the variable's, else the screen's", "F5             attributes",
		"Tab, Shift-Tab next and previous item", "End, Backspace ten columns right and left",
		"Rows and columns count from 0, as in the task file",
	}, p.draw, p.handle)
}

// goTo starts on the item, or in the code, that has the line at.
func (p *painter) goTo(at task.Pos) {
	has := func(code []*task.Statement) bool {
		return slices.ContainsFunc(code, func(s *task.Statement) bool { return s.Pos == at })
	}
	before, after := p.current().Before, p.current().After
	index := slices.IndexFunc(p.current().Items, func(item *task.Item) bool { return item.Pos == at || has(item.Before) || has(item.After) })
	if index >= 0 {
		p.visit(index)
		before, after = p.item().Before, p.item().After
	}
	if has(before) || has(after) {
		p.editCode(has(after), at)
	}
}

func (p *painter) visit(index int) {
	item := p.current().Items[index]
	p.chosen, p.row, p.column = index, min(item.Row, task.Rows-1), min(item.Column, task.Columns-1)
}

// index finds the item under the cursor, or gives -1.
func (p *painter) index() int {
	items := p.current().Items
	if p.chosen >= 0 && p.chosen < len(items) {
		return p.chosen
	}
	return slices.IndexFunc(items, func(item *task.Item) bool {
		return item.Row == p.row && item.Column <= p.column && p.column < item.Column+max(p.task.Width(item), 1)
	})
}

func (p *painter) item() *task.Item {
	if i := p.index(); i >= 0 {
		return p.current().Items[i]
	}
	return nil
}

func (p *painter) moveCursor(k key) bool {
	switch k.code {
	case tcell.KeyUp:
		p.row--
	case tcell.KeyDown:
		p.row++
	case tcell.KeyLeft:
		p.column--
	case tcell.KeyRight:
		p.column++
	case tcell.KeyPgUp:
		p.row = 0
	case tcell.KeyPgDn:
		p.row = task.Rows
	case tcell.KeyEnd:
		p.column += 10
	case tcell.KeyBackspace:
		p.column -= 10
	default:
		return false
	}
	p.row, p.column, p.chosen = clamp(p.row, 0, task.Rows-1), clamp(p.column, 0, task.Columns-1), -1
	return true
}

func (p *painter) handle(k key) bool {
	if p.carried != nil {
		return p.carry(k)
	}
	item, count := p.item(), len(p.current().Items)
	switch {
	case k.code == tcell.KeyHome || k.code == tcell.KeyCtrlV:
		if name, ok := p.pickVariable(); ok {
			p.add(task.Item{Kind: task.VariableItem, Variable: name})
		}
	case k.code == tcell.KeyInsert:
		p.add(task.Item{Kind: task.TextItem})
	case k.code == tcell.KeyRune && k.char != ' ' && item == nil:
		p.add(task.Item{Kind: task.TextItem, Text: string(k.char)})
	case k.code == tcell.KeyF10:
		p.add(task.Item{Kind: task.KeyItem})
	case k.code == tcell.KeyF3 || k.code == tcell.KeyF4:
		p.editCode(k.code == tcell.KeyF4, task.Pos{})
	case k.code == tcell.KeyTab && count > 0:
		p.visit((p.index() + 1) % count)
	case k.code == tcell.KeyBacktab && count > 0:
		p.visit((max(p.index(), 0) + count - 1) % count)
	case item != nil && k.code == tcell.KeyEnter:
		if edited := *item; p.askItem(&edited) && (edited.Format() != item.Format() || p.problemAt(item.Pos) != "") {
			p.change(func() { replaceLine(item.Pos, edited.Format()) })
		}
	case item != nil && k.code == tcell.KeyDelete:
		p.remove(item)
	case item != nil && k.char == ' ':
		p.visit(p.index())
		p.carried = new(*item)
	case item != nil && k.code == tcell.KeyF5:
		p.editAttributes(*item)
	default:
		return p.moveCursor(k)
	}
	return true
}

func (p *painter) carry(k key) bool {
	item := p.carried
	switch {
	case k.code == tcell.KeyEscape || k.code == keyQuit:
		p.carried = nil
		return k.code == tcell.KeyEscape
	case k.code == tcell.KeyEnter || k.char == ' ':
		moved := *item
		moved.Row, moved.Column = p.row, p.column
		if err := p.room(&moved); err != nil {
			p.notice = err.Error()
			return true
		}
		if p.carried = nil; moved.Row != item.Row || moved.Column != item.Column {
			p.change(func() { setColumns(item.Pos, 2, 4, fmt.Sprintf("%2d%2d", moved.Row, moved.Column)) })
		}
	default:
		p.moveCursor(k)
	}
	return true
}

func (p *painter) draw() {
	c, width, rows := p.current(), p.width(), min(p.height()-1, task.Rows)
	p.top = min(scroll(p.top, p.row, rows), task.Rows-rows)
	p.left = min(scroll(p.left, p.column, width), max(task.Columns-width, 0))
	for row := range task.Rows {
		p.put(task.Columns-p.left, row-p.top, "│", dim)
	}
	p.put(1-p.left, -p.top, fmt.Sprintf("%03d", c.Number), dim)
	for _, item := range c.Items {
		if p.carried == nil || item.Pos != p.carried.Pos {
			p.drawItem(item, item.Row, item.Column)
		}
	}
	if p.carried != nil {
		p.drawItem(p.carried, p.row, p.column)
	}
	p.screen.ShowCursor(p.column-p.left, p.row-p.top)

	kind, before, after, problem := "-", c.Before, c.After, ""
	if item := p.item(); p.carried != nil {
		kind = "Moving"
	} else if item != nil {
		switch problem = p.problemAt(item.Pos); item.Kind {
		case task.TextItem:
			kind = "Text"
		case task.KeyItem:
			kind = fmt.Sprintf("Key %d", item.Key)
		case task.VariableItem:
			kind, before, after = "Variable "+item.Variable, item.Before, item.After
		}
	}
	text := fmt.Sprintf("%-15s %-6s before:%s after:%s  row %d col %d",
		kind, c.Name.Value, either(len(before) > 0, "Y", "N"), either(len(after) > 0, "Y", "N"), p.row, p.column)
	if problem != "" {
		p.bar(p.height()-1, " "+kind+": "+problem, wrong.Reverse(true))
	} else {
		p.status(text + "  F1 help")
	}
}

// drawItem shows the cells that an item takes on the host. Thai marks each take one there and none
// here, so dots stand for the rest.
func (p *painter) drawItem(item *task.Item, row, column int) {
	style := plain.Reverse(item.Reverse).Bold(item.Bright).Blink(item.Blink).Underline(item.Underline).Dim(item.Hidden)
	if p.problemAt(item.Pos) != "" {
		style = style.Foreground(tcell.ColorRed)
	}
	width, text := p.task.Width(item), item.Text
	if item.Kind == task.VariableItem {
		text = fit(item.Variable+strings.Repeat(either(item.Input, "_", "*"), width), width)
	} else if width == 0 {
		text = "◆"
	}
	x := p.put(column-p.left, row-p.top, text, style)
	p.put(x, row-p.top, strings.Repeat("·", max(width-widthOf(text), 0)), dim)
}
