package gen

import (
	"slices"

	"xfer/internal/rpg/task"
)

// The indicators that the generated code keeps for itself.
const (
	alarm      = "98"
	fileStatus = "99"
)

const yes, no = "'Y'", "'N'"

func (g *generator) calc(factor1, op, factor2, result string, more ...entry) {
	g.line('C', append(more,
		left(task.Factor1Column, factor1), left(task.OpColumn, op), left(task.Factor2Column, factor2), left(task.ResultColumn, result))...)
}

func (g *generator) op(op, factor2 string, more ...entry) { g.calc("", op, factor2, "", more...) }

func (g *generator) calculations() {
	g.calc("", "MOVE", no, task.Found, right(51, 1))
	g.calc("", "MOVE", yes, task.EOF, right(51, 1))
	g.calc("", "MOVE", no, task.Invalid, right(51, 1))
	g.defineUnreadFields()
	g.op("EXSR", g.Main.Value)
	g.op("SETON", "", left(54, "LR"))
	for _, c := range slices.Concat(g.screens, g.OfKind(task.Subroutine)) {
		g.calc(c.Name.Value, "BEGSR", "", "")
		if c.Kind == task.Screen {
			g.screen(c)
		} else {
			g.code(c.Code)
		}
		g.op("ENDSR", "")
	}
}

// defineUnreadFields defines the fields of files that are never read, which have no I lines to do it.
func (g *generator) defineUnreadFields() {
	defined := map[string]bool{}
	for _, file := range g.files {
		for _, f := range file.Fields {
			defined[f.Name] = defined[f.Name] || file.Access.Input() || g.Variables[f.Name].Structure != nil
		}
	}
	for _, file := range g.files {
		for _, f := range file.Fields {
			if defined[f.Name] || !file.Access.Output() && g.Variables[f.Name].Uses == 0 {
				continue
			}
			if defined[f.Name] = true; f.Numeric {
				g.calc("", "Z-ADD", "0", f.Name, right(51, f.Length), right(52, f.Decimals))
			} else {
				g.calc("", "MOVE", "*BLANK", f.Name, right(51, f.Length))
			}
		}
	}
}

func (g *generator) screen(screen *task.Component) {
	g.code(screen.Before)
	g.calc("1", "DOWEQ", "1", "")
	for _, item := range screen.Items {
		g.code(item.Before)
	}
	g.op("EXCPT", numbered("#WS", screen.Number))
	g.op("READ", task.ScreenDev)
	g.calc("", "MOVE", no, task.Invalid)
	g.op("SETOF", "", left(54, alarm))
	g.keys(screen, false)
	for _, item := range screen.Items {
		if len(item.After) > 0 {
			g.ifValid(func() { g.code(item.After) })
		}
	}
	if slices.ContainsFunc(screen.Items, func(item *task.Item) bool { return item.Validate }) {
		g.ifValid(func() { g.keys(screen, true) })
	}
	g.calc(numbered("#WL", screen.Number), "TAG", "", "")
	g.op("END", "")
	g.calc(numbered("#WE", screen.Number), "TAG", "", "")
	g.code(screen.After)
}

func (g *generator) ifValid(body func()) {
	g.calc(task.Invalid, "IFEQ", no, "")
	body()
	g.op("END", "")
}

// keys ends each key's group with a jump, since a screen that it called has left its own key on.
func (g *generator) keys(screen *task.Component, validated bool) {
	for _, key := range screen.Items {
		if key.Kind != task.KeyItem || key.Validate != validated {
			continue
		}
		g.op("DO", "", left(13, "K"+keyLetter(key.Key)))
		if key.Target != "" {
			g.op("EXSR", key.Target)
		}
		if key.Close {
			g.op("GOTO", numbered("#WE", screen.Number))
		} else {
			g.op("GOTO", numbered("#WL", screen.Number))
		}
		g.op("END", "")
	}
}

// code copies the user's lines and expands the macros among them.
func (g *generator) code(code []*task.Statement) {
	for _, s := range code {
		switch s.Op {
		case "":
			g.line('C', left(7, "*"+s.Text))
		case "WRITE", "UPDAT", "DEL":
			g.op("EXCPT", exceptionName(s.Op, g.Component(s.Factor2)))
		case "CHAIN":
			g.read(s, 54, task.Found, no, yes)
		case "READ":
			g.read(s, 58, task.EOF, yes, no)
		case "MSG":
			g.calc("", "MOVEL", numbered(task.Messages+",", s.Message), s.Factor1)
			g.calc("", "MOVE", yes, task.Invalid)
			g.op("SETON", "", left(54, alarm))
		default:
			g.calc(s.Factor1, s.Op, s.Factor2, s.Result)
		}
	}
}

// read turns the indicator in statusColumn, which comes on when there is no record, into a flag.
func (g *generator) read(s *task.Statement, statusColumn int, flag, withoutRecord, withRecord string) {
	g.op("SETOF", "", left(54, fileStatus))
	g.calc(s.Factor1, s.Op, s.Factor2, "", left(statusColumn, fileStatus))
	g.calc("", "MOVE", withoutRecord, flag, left(10, fileStatus))
	g.calc("", "MOVE", withRecord, flag, left(9, "N"+fileStatus))
}
