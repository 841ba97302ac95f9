package edit

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/rpg/task"
)

const maxInfo = 200

// taskView lists the components. It is the view that the editor starts and ends in.
func (e *Editor) taskView() {
	var l list
	help := []string{
		"Insert         add a component", "Delete         remove it", "Enter          open it",
		"F3             make this screen the first one shown", "F4             its name, description and external file",
		"F5             the task's name and description", "F7             the variable table",
		"F9             errors and warnings", "F10            save and generate",
	}
	follow := func(name string) {
		if i := slices.IndexFunc(e.sorted(), func(c *task.Component) bool { return c.Name.Value == name }); i >= 0 {
			l.cursor = i
		}
	}
	e.view(help, func() { e.drawComponents(&l) }, func(k key) bool {
		components := e.sorted()
		switch k.code {
		case tcell.KeyEscape:
			e.notice = "Alt-X or Ctrl-Q quits"
		case tcell.KeyInsert:
			follow(e.addComponent())
		case tcell.KeyF5:
			e.editHeader()
		case tcell.KeyF7:
			e.variableView(nil)
		case tcell.KeyF9:
			e.problemsView()
		case tcell.KeyF10:
			e.generate()
		default:
			if len(components) == 0 {
				return false
			}
			switch c := components[l.cursor]; k.code {
			case tcell.KeyEnter:
				e.open(c, task.Pos{})
			case tcell.KeyDelete:
				e.removeComponent(c)
			case tcell.KeyF3:
				if c.Kind != task.Screen {
					e.notice = "Only a screen can be shown first"
				} else {
					e.change(func() { e.setHeader(e.task.Name.Value, e.task.Info.Value, c.Name.Value) })
				}
			case tcell.KeyF4:
				follow(e.editComponent(c))
			default:
				return l.move(k, len(components), e.tableRows())
			}
		}
		return true
	})
}

func (e *Editor) sorted() []*task.Component {
	return slices.SortedStableFunc(slices.Values(e.task.Components),
		func(a, b *task.Component) int { return cmp.Compare(a.Name.Value, b.Name.Value) })
}

func (e *Editor) drawComponents(l *list) {
	t, components := e.task, e.sorted()
	columns := func(main, name, info, file, kind string) string {
		return strings.Join([]string{fit(main, 4), fit(name, 8), fit(info, max(e.width()-41, 11)), fit(file, 13), kind}, " ")
	}
	title := fmt.Sprintf("Task %s   %s", t.Name.Value, t.Info.Value)
	e.table(l, title, columns("Main", "Name", "Description", "External file", "Kind"), len(components), func(i int) (text, problem string) {
		c := components[i]
		if at := slices.IndexFunc(t.Problems, func(p task.Problem) bool { return holds(c, p) }); at >= 0 {
			problem = t.Problems[at].Message
		}
		main := either(c.Kind == task.Screen && c.Name.Value == t.Main.Value, "  *", "")
		return columns(main, c.Name.Value, c.Info.Value, c.File.Value, c.Kind.Noun()), problem
	})
	if len(components) == 0 {
		e.put(1, 3, "Insert or Ctrl-N adds a file, structure, screen or subroutine.", dim)
	}
	e.status("F1 help  Ins add  Enter open  F2 save  F10 generate  Alt-X quit")
}

// holds reports whether a problem lies in a component.
func holds(c *task.Component, p task.Problem) bool {
	if p.File == c.Source.Path {
		return c.Line < p.Line && p.Line <= c.End
	}
	return c.Append.Source != nil && p.File == c.Append.Source.Path
}

// open shows a component in the view of its kind, on the line at if it has one.
func (e *Editor) open(c *task.Component, at task.Pos) {
	index := slices.Index(e.task.Components, c)
	current := func() *task.Component { return e.task.Components[index] }
	switch {
	case c.Append.Source == nil:
		e.show("Cannot open "+c.Name.Value, []string{e.problemAt(c.File.Pos), "F4 in the task view names another file."})
	case c.Kind == task.Screen:
		e.screenView(current, at)
	case c.Kind == task.Subroutine:
		e.codeView(fragment{title: "Subroutine " + c.Name.Value, start: c.Append, code: func() []*task.Statement { return current().Code }}, at)
	default:
		e.fieldsView(current, at)
	}
}

func (e *Editor) setHeader(name, info, main string) {
	t := e.task
	applySettings(task.Pos{Source: t.Source}, setting{"NAME", t.Name, name}, setting{"INFO", t.Info, info}, setting{"MAIN", t.Main, main})
}

func (e *Editor) editHeader() {
	name, info := e.task.Name.Value, e.task.Info.Value
	if e.ask("Task", func() error { return task.ValidateName(name, 6) }, nameInput("Name", &name, 6),
		input{label: "Description", text: &info, limit: maxInfo}) {
		e.change(func() { e.setHeader(name, strings.TrimSpace(info), e.task.Main.Value) })
	}
}

// askComponent asks for a component's settings, starting from those of c. A body that FILE= names
// is returned if it exists.
func (e *Editor) askComponent(c *task.Component) (name, info, file string, body *task.Source, ok bool) {
	name, info, file = c.Name.Value, c.Info.Value, c.File.Value
	ok = e.ask("The "+c.Kind.Noun(), func() (err error) {
		if other := e.task.Component(name); other != nil && other != c {
			return fmt.Errorf("%s is already the name of a %s", name, other.Kind.Noun())
		} else if file, body = strings.TrimSpace(file), nil; file != "" {
			body, err = e.loader.Open(task.BodyPath(e.task.Source.Path, file))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		} else if body != nil && slices.ContainsFunc(body.Lines, task.IsTaskOnly) {
			return fmt.Errorf("%s holds more than a body", file)
		}
		return task.ValidateName(name, c.Kind.NameLimit())
	}, nameInput("Name", &name, c.Kind.NameLimit()), input{label: "Description", text: &info, limit: maxInfo},
		input{label: "External file", text: &file, limit: 255})
	return name, strings.TrimSpace(info), file, body, ok
}

func (e *Editor) newBody(file string, lines []string) {
	body := task.NewSource(task.BodyPath(e.task.Source.Path, file), e.loader.Encoding)
	body.Splice(0, 0, lines...)
	e.loader.Add(body)
}

func (e *Editor) addComponent() (name string) {
	kind := e.choose("Add which kind of component?", "File on disk", "Data structure", "Screen", "Program code: a subroutine")
	if kind < 0 {
		return ""
	}
	c := &task.Component{Kind: []task.Kind{task.File, task.Structure, task.Screen, task.Subroutine}[kind]}
	name, info, file, body, ok := e.askComponent(c)
	if !ok {
		return ""
	}
	e.change(func() {
		if file != "" && body == nil {
			e.newBody(file, nil)
		}
		tag := task.Pos{Source: e.task.Source, Line: len(e.task.Source.Lines)}
		insertLines(tag, string(c.Kind))
		applySettings(below(tag), setting{key: "NAME", value: name}, setting{key: "INFO", value: info}, setting{key: "FILE", value: file})
		if c.Kind == task.Screen && e.task.Main.Value == "" {
			e.setHeader(e.task.Name.Value, e.task.Info.Value, name)
		}
	})
	return name
}

// editComponent also moves a body out to a new external file, or copies it back in.
func (e *Editor) editComponent(c *task.Component) (name string) {
	name, info, file, body, ok := e.askComponent(c)
	if !ok {
		return ""
	}
	var own []task.Pos
	var lines []string
	for i := c.Line + 1; i < c.End; i++ {
		if line := c.Source.Lines[i]; !task.IsFrame(line) && strings.TrimSpace(line) != "" {
			own, lines = append(own, task.Pos{Source: c.Source, Line: i}), append(lines, line)
		}
	}
	moves := file != c.File.Value
	if moves && body != nil && len(own) > 0 && !e.confirm(file+" exists. Drop this component's own lines, and use that file?") {
		return ""
	}
	rename, index, wasMain := e.offerRename(c.Name.Value, name), slices.Index(e.task.Components, c), c.Name.Value == e.task.Main.Value
	e.change(func() {
		rename()
		for i, at := range own {
			lines[i] = lineAt(at)
		}
		if c.File.Source != nil && c.Append.Source != nil {
			lines = append(lines, slices.DeleteFunc(slices.Clone(c.Append.Source.Lines), task.IsFrame)...)
		}
		if file != "" && body == nil {
			e.newBody(file, lines)
		}
		if moves {
			if file == "" {
				insertLines(task.Pos{Source: c.Source, Line: c.End}, lines...)
			}
			deleteLines(own...)
		}
		e.parse()
		c = e.task.Components[index]
		for _, s := range []*task.Setting{&c.Name, &c.Info} {
			if moves && s.Source != c.Source {
				*s = task.Setting{} // it stays in the file that the component leaves
			}
		}
		applySettings(below(c.Pos), setting{"NAME", c.Name, name}, setting{"INFO", c.Info, info}, setting{"FILE", c.File, file})
		if wasMain && c.Kind == task.Screen {
			e.setHeader(e.task.Name.Value, e.task.Info.Value, name)
		}
	})
	return name
}

func (e *Editor) removeComponent(c *task.Component) {
	if e.confirm(fmt.Sprintf("Remove the %s %s?", c.Kind.Noun(), c.Name.Value)) {
		e.change(func() { c.Source.Splice(c.Line, c.End) })
	}
}

// problemsView lists errors and warnings, and opens the place of one.
func (e *Editor) problemsView() {
	var l list
	e.view([]string{"Enter          go to the place", "Delete         remove the line"}, func() {
		problems := e.task.Problems
		e.table(&l, "Problems", "Line  Message", len(problems), func(i int) (string, string) {
			p := problems[i]
			return fmt.Sprintf("%4d  %s%s", p.Line, either(p.Warning, "warning: ", ""), p.Message), p.Remedy
		})
		if len(problems) == 0 {
			e.put(1, 3, "There are none.", dim)
		}
		e.status("Enter go there  Del remove the line  Esc back")
	}, func(k key) bool {
		if len(e.task.Problems) == 0 || k.code != tcell.KeyEnter && k.code != tcell.KeyDelete {
			return l.move(k, len(e.task.Problems), e.tableRows())
		}
		p := e.task.Problems[l.cursor]
		sources := e.loader.Sources()
		at := task.Pos{Source: sources[slices.IndexFunc(sources, func(s *task.Source) bool { return s.Path == p.File })], Line: p.Line - 1}
		switch i := slices.IndexFunc(e.task.Components, func(c *task.Component) bool { return holds(c, p) }); {
		case k.code == tcell.KeyDelete:
			if p.Text != "" && e.confirm("Remove this line? "+p.Text) {
				e.change(func() { deleteLines(at) })
			}
		case i < 0:
			e.show(p.File, []string{p.Text, "", p.Message + ": " + p.Remedy, "", "In the task view, F5 sets NAME= and F3 sets MAIN=."})
		case at == e.task.Components[i].Name.Pos || at == e.task.Components[i].File.Pos:
			e.editComponent(e.task.Components[i])
		default:
			e.open(e.task.Components[i], at)
		}
		return true
	})
}
