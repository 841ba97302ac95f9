package edit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/rpg/task"
)

func shapeColumns(f *task.Field) string {
	return fmt.Sprintf("%s  %-9s %6d %8s",
		fit(f.Name, 6), either(f.Numeric, "numeric", "character"), f.Length, either(f.Numeric, fmt.Sprint(f.Decimals), ""))
}

const shapeHeading = "Name    Type      Length Decimals"

// fieldsView is the view of a file and that of a structure. Its last row is empty, to add at the end.
func (e *Editor) fieldsView(current func() *task.Component, at task.Pos) {
	isFile := current().Kind == task.File
	l := list{cursor: slices.IndexFunc(current().Fields, func(f *task.Field) bool { return f.Pos == at })}
	help := []string{
		"Insert         add a line above this one", "Delete         remove it", "Enter          edit it; on the last row, add one",
		either(isFile, "F10            make it the key, or no longer", "F5             pick the variable that it overlays, or none"),
		"F7             the variable table: add one that is declared elsewhere",
	}
	e.view(help, func() { e.drawFields(current(), &l) }, func(k key) bool {
		c := current()
		var f *task.Field
		place := c.Append
		if l.cursor < len(c.Fields) {
			f = c.Fields[l.cursor]
			place = f.Pos
		}
		add := func(field task.Field) {
			if e.askField(c, nil, &field) && e.change(func() { insertLines(place, field.Format(c.Kind)) }) {
				l.cursor++
			}
		}
		switch {
		case k.code == tcell.KeyInsert || k.code == tcell.KeyEnter && f == nil:
			add(task.Field{})
		case k.code == tcell.KeyF7:
			if v := e.variableView(nil); v != nil {
				add(task.Field{Name: v.Name, Shape: v.Shape, Description: v.Description})
			}
		case f != nil && k.code == tcell.KeyEnter:
			e.editField(c, f)
		case f != nil && k.code == tcell.KeyDelete:
			if v := e.task.Variables[f.Name]; v == nil || v.Uses == 0 || e.confirm(f.Name+" is in use. Remove it?") {
				e.change(func() { deleteLines(f.Pos) })
			}
		case f != nil && k.code == tcell.KeyF10 && isFile:
			e.change(func() {
				for _, other := range c.Fields {
					if other.Key || other == f {
						setColumns(other.Pos, 1, 1, either(other.Key, " ", "*"))
					}
				}
			})
		case f != nil && k.code == tcell.KeyF5 && !isFile:
			e.pickOverlay(f, c.Fields[:l.cursor])
		default:
			return l.move(k, len(c.Fields)+1, e.tableRows())
		}
		return true
	})
}

func (e *Editor) drawFields(c *task.Component, l *list) {
	columns := func(key, shape, overlay, positions, description string) string {
		if c.Kind == task.File {
			return fmt.Sprintf("%-3s %s  %-9s  %s", key, shape, positions, description)
		}
		return fmt.Sprintf("%s  %s  %-9s  %s", shape, fit(overlay, 7), positions, description)
	}
	title := fmt.Sprintf("%s %s, %d bytes   %s", either(c.Kind == task.File, "File", "Structure"), c.Name.Value, c.Length(), c.Info.Value)
	e.table(l, title, columns("Key", shapeHeading, "Overlay", "Positions", "Description"), len(c.Fields)+1, func(i int) (string, string) {
		if i == len(c.Fields) {
			return "(end)", ""
		}
		f := c.Fields[i]
		return columns(either(f.Key, " *", ""), shapeColumns(f), f.Overlay, fmt.Sprintf("%d-%d", f.From, f.To()), f.Description),
			e.problemAt(f.Pos)
	})
	e.status("F1 help  Ins add  Enter edit  " + either(c.Kind == task.File, "F10 key", "F5 overlay") + "  Esc back")
}

// askField fills in f, which is to take the place of old if there is one.
func (e *Editor) askField(c *task.Component, old, f *task.Field) bool {
	length, decimals := numberText(f.Length), numberText(f.Decimals)
	return e.ask("Field of "+c.Name.Value, func() error {
		var lengthErr, decimalsErr error
		f.Length, lengthErr = numberIn("length", length)
		f.Decimals, decimalsErr = numberIn("count of decimals", decimals)
		if slices.ContainsFunc(c.Fields, func(other *task.Field) bool { return other != old && other.Name == f.Name }) {
			return fmt.Errorf("%s is already in this %s", f.Name, c.Kind.Noun())
		}
		return cmp.Or(task.ValidateName(f.Name, 6), lengthErr, decimalsErr, f.Validate())
	}, nameInput("Name", &f.Name, 6), input{label: "Numeric", flag: &f.Numeric}, input{label: "Length", text: &length, limit: 3},
		input{label: "Decimals", text: &decimals, limit: 1}, input{label: "Description", text: &f.Description, limit: 14})
}

func (e *Editor) editField(c *task.Component, old *task.Field) {
	f := *old
	if !e.askField(c, old, &f) || f == *old {
		return
	}
	// The uses of a name that is declared elsewhere too stay with that declaration.
	rename := func() {}
	if !slices.ContainsFunc(e.task.Components, func(other *task.Component) bool {
		return slices.ContainsFunc(other.Fields, func(g *task.Field) bool { return g.Name == old.Name && g.Pos != old.Pos })
	}) {
		rename = e.offerRename(old.Name, f.Name)
	}
	e.change(func() {
		rename()
		replaceLine(f.Pos, f.Format(c.Kind))
	})
}

func (e *Editor) pickOverlay(f *task.Field, earlier []*task.Field) {
	choices := []*task.Variable{{Field: &task.Field{Description: "(no overlay)"}}}
	for _, other := range earlier {
		choice := task.Variable{Field: other}
		if v := e.task.Variables[other.Name]; v != nil {
			choice.Uses = v.Uses
		}
		choices = append(choices, &choice)
	}
	if v := e.variableView(choices); v != nil && v.Name != f.Overlay {
		e.change(func() { setColumns(f.Pos, 12, 6, v.Name) })
	}
}

// variableView shows choices, or with nil the whole table, and returns the one picked or nil.
func (e *Editor) variableView(choices []*task.Variable) *task.Variable {
	if choices == nil {
		choices = slices.SortedFunc(maps.Values(e.task.Variables), func(a, b *task.Variable) int {
			return cmp.Compare(either(a.BuiltIn(), "1", "0")+a.Name, either(b.BuiltIn(), "1", "0")+b.Name)
		})
	}
	var l list
	defer e.over(func() {
		e.screen.Clear()
		e.screen.HideCursor()
		e.table(&l, "Variables", shapeHeading+"  Overlay  Description     Uses", len(choices), func(i int) (string, string) {
			v := choices[i]
			if v.Name == "" {
				return v.Description, ""
			}
			return fmt.Sprintf("%s  %s  %s %5d", shapeColumns(v.Field), fit(v.Overlay, 7), fit(v.Description, 14), v.Uses), ""
		})
		e.status("Enter pick  Esc back  Type a name to find it")
	})()
	for typed := ""; ; {
		switch k := e.read(); k.code {
		case tcell.KeyEscape:
			return nil
		case tcell.KeyEnter:
			return choices[l.cursor]
		case tcell.KeyRune:
			letter := strings.ToUpper(string(k.char))
			for _, prefix := range []string{typed + letter, letter} {
				if i := slices.IndexFunc(choices, func(v *task.Variable) bool { return strings.HasPrefix(v.Name, prefix) }); i >= 0 {
					l.cursor, typed = i, prefix
					break
				}
			}
		default:
			l.move(k, len(choices), e.tableRows())
			typed = ""
		}
	}
}

func (e *Editor) pickVariable() (string, bool) {
	if v := e.variableView(nil); v != nil {
		return v.Name, true
	}
	return "", false
}
