package edit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/rpg/task"
)

// room says why an item cannot stand where it is.
func (p *painter) room(item *task.Item) error {
	width := p.task.Width(item)
	if _, message, remedy := task.Misplaced(item, width); message != "" {
		return fmt.Errorf("%s: %s", message, remedy)
	}
	for _, other := range p.current().Items {
		if otherWidth := p.task.Width(other); other.Pos != item.Pos && other.Row == item.Row && width > 0 && otherWidth > 0 &&
			item.Column <= other.Column+otherWidth && other.Column <= item.Column+width {
			return fmt.Errorf("columns %d-%d are taken, and an item needs a free cell before it", other.Column, other.Column+otherWidth-1)
		}
	}
	return nil
}

func (p *painter) add(item task.Item) {
	item.Row, item.Column = p.row, p.column
	if p.askItem(&item) && p.change(func() { insertLines(p.current().Append, item.Format()) }) {
		p.chosen = -1
	}
}

// askItem fills in an item, and accepts it only where it fits.
func (p *painter) askItem(item *task.Item) bool {
	row, column, number := fmt.Sprint(item.Row), fmt.Sprint(item.Column), numberText(item.Key)
	var (
		title  string
		inputs []input
		check  func() error
	)
	switch item.Kind {
	case task.TextItem:
		title, inputs = "Text", []input{{label: "Text", text: &item.Text, limit: task.MaxItem}}
		check = func() error { return unless(item.Text != "", "the text is empty") }
	case task.VariableItem:
		name := nameInput("Variable", &item.Variable, 6)
		name.pick = p.pickVariable
		title, inputs = "Variable", []input{name, {label: "Accepts input", flag: &item.Input}, {label: "Error message", flag: &item.ErrorField}}
		check = func() error {
			return unless(p.task.Variables[item.Variable] != nil, "no file or structure declares that variable")
		}
	case task.KeyItem:
		title, inputs = "Command key", []input{
			{label: "Key, 1 to 24", text: &number, limit: 2}, {label: "Caption", text: &item.Text, limit: task.MaxItem},
			{label: "Validate first", flag: &item.Validate}, {label: "Close the screen", flag: &item.Close}, nameInput("Call", &item.Target, 6),
		}
		check = func() (err error) {
			item.Key, err = numberIn("key", number)
			taken := slices.ContainsFunc(p.current().Items, func(other *task.Item) bool { return other.Key == item.Key && other.Pos != item.Pos })
			inRange := 1 <= item.Key && item.Key <= task.MaxKey
			err = cmp.Or(err, unless(inRange, "keys go from 1 to 24"), unless(!taken, "the screen has that key already"))
			if err == nil && item.Target != "" {
				err = task.ValidateName(item.Target, 6)
			}
			return err
		}
	}
	return p.ask(title, func() error {
		var rowErr, columnErr error
		item.Row, rowErr = numberIn("row", row)
		item.Column, columnErr = numberIn("column", column)
		item.Text = strings.TrimRight(item.Text, " ")
		return cmp.Or(check(), rowErr, columnErr, p.room(item))
	}, append(inputs, input{label: "Row", text: &row, limit: 2}, input{label: "Column", text: &column, limit: 2})...)
}

func unless(condition bool, complaint string) error {
	if condition {
		return nil
	}
	return errors.New(complaint)
}

func (p *painter) editAttributes(item task.Item) {
	var inputs []input
	old := item.Attributes
	for i, flag := range item.Flags() {
		inputs = append(inputs, input{label: task.AttributeNames()[i], flag: flag})
	}
	if !p.ask("Attributes", func() error { return nil }, inputs...) || item.Attributes == old {
		return
	}
	p.change(func() {
		for i, flag := range item.Flags() {
			setColumns(item.Pos, 6+i, 1, either(*flag, "1", "0"))
		}
	})
}

// remove takes a variable's code with it, which would otherwise pass to the variable above.
func (p *painter) remove(item *task.Item) {
	lines := []task.Pos{item.Pos}
	for _, s := range slices.Concat(item.Before, item.After) {
		lines = append(lines, s.Pos)
	}
	if len(lines) == 1 || p.confirm("Remove "+item.Variable+" and its code?") {
		p.change(func() { deleteLines(lines...) })
		p.chosen = -1
	}
}

// editCode opens the code of the variable under the cursor, or else of the screen.
func (p *painter) editCode(after bool, at task.Pos) {
	c, index, item := p.current(), p.index(), p.item()
	f := fragment{prefix: either(after, "A", "B"), title: either(after, "After ", "Before "), start: c.Append}
	ofVariable := item != nil && item.Kind == task.VariableItem
	if ofVariable {
		f.title, f.start = f.title+item.Variable+" on ", below(item.Pos)
		if after && len(item.Before) > 0 {
			f.start = below(item.Before[len(item.Before)-1].Pos)
		}
	} else if len(c.Items) > 0 {
		f.start = c.Items[0].Pos
	}
	f.title += "screen " + c.Name.Value
	f.code = func() []*task.Statement {
		c := p.current()
		first, last := c.Before, c.After
		if ofVariable {
			first, last = c.Items[index].Before, c.Items[index].After
		}
		if after {
			return last
		}
		return first
	}
	p.codeView(f, at)
}
