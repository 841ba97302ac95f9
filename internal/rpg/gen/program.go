package gen

import "xfer/internal/rpg/task"

// numberLength is the size of the screen's number, with which each input record begins.
const numberLength = 3

func (g *generator) program() {
	g.line('H', left(75, g.Name.Value))
	for _, file := range g.files {
		g.fileLine(file)
	}
	g.line('F', left(7, task.ScreenDev), left(15, "CD"), left(19, "F"), right(27, g.screenRecordLength()), left(40, "WORKSTN"))
	g.line('F', left(53, "KFMTS"), left(60, g.formatMember()))
	if len(g.Messages) > 0 {
		g.line('E', left(27, task.Messages), right(35, 1), right(39, len(g.Messages)), right(42, task.MaxMessage))
	}
	g.input()
	g.calculations()
	g.output()
	if len(g.Messages) > 0 {
		g.out.WriteString("**\n")
		for _, text := range g.Messages {
			g.out.WriteString(text + "\n")
		}
	}
}

func (g *generator) fileLine(file *task.Component) {
	use := file.Access
	var kind, designation string
	switch {
	case use.Input() && use.Output():
		kind = "U"
	case use.Input():
		kind = "I"
	case use.Output():
		kind = "O"
	default:
		return // a compiler rejects a file that is never used
	}
	switch {
	case use.Read && use.Chain:
		designation = "F"
	case use.Read:
		designation = "D"
	case use.Chain:
		designation = "C"
	}
	entries := []entry{
		left(7, file.Name.Value), left(15, kind), left(16, designation), left(19, "F"), right(23, file.Length()), right(27, file.Length()),
		when(designation == "C", left(28, "R")), left(40, "DISK"), when(use.Write, left(66, "A")),
	}
	if key := file.Key(); key != nil {
		entries = append(entries, right(30, key.Length), left(31, "AI"), right(38, key.From))
	}
	g.line('F', entries...)
}

func (g *generator) screenRecordLength() (longest int) {
	for _, screen := range g.screens {
		in, out := numberLength, 0
		for _, item := range screen.Items {
			if item.Kind == task.VariableItem {
				if out += g.Width(item); item.Input {
					in += g.Width(item)
				}
			}
		}
		longest = max(longest, in, out)
	}
	return longest
}

func (g *generator) input() {
	for _, file := range g.files {
		if file.Access.Input() {
			g.line('I', left(7, file.Name.Value), left(15, "NS"))
			for _, f := range file.Fields {
				g.inputField(f, f.From)
			}
		}
	}
	for _, screen := range g.screens {
		n := numbered("", screen.Number)
		g.line('I', left(7, task.ScreenDev), left(15, "NS"), left(24, "1 C"+n[:1]), left(31, "2 C"+n[1:2]), left(38, "3 C"+n[2:]))
		from := numberLength + 1
		for _, item := range screen.Items {
			if item.Input {
				g.inputField(g.Variables[item.Variable].Field, from)
				from += g.Width(item)
			}
		}
	}
	for _, structure := range g.OfKind(task.Structure) {
		g.line('I', left(19, "DS"))
		for _, f := range structure.Fields {
			g.inputField(f, f.From)
		}
	}
}

func (g *generator) inputField(f *task.Field, from int) {
	g.line('I', right(47, from), right(51, from+f.Length-1), when(f.Numeric, right(52, f.Decimals)), left(53, f.Name))
}

func (g *generator) output() {
	for _, screen := range g.screens {
		g.line('O', left(7, task.ScreenDev), left(15, "E"), left(32, numbered("#WS", screen.Number)))
		g.line('O', left(42, "K6"), left(45, "'"+screen.Name.Value), left(52, "'"))
		end := 0
		for _, item := range screen.Items {
			if item.Kind == task.VariableItem {
				end += g.Width(item)
				g.line('O', left(32, item.Variable), when(item.ErrorField, left(39, "B")), right(43, end))
			}
		}
	}
	for _, file := range g.files {
		if file.Access.Write {
			g.outputRecord(file, "ADD", "WRITE", file.Fields)
		}
		if file.Access.Update {
			g.outputRecord(file, "", "UPDAT", file.Fields)
		}
		if file.Access.Delete {
			g.outputRecord(file, "DEL", "DEL", nil)
		}
	}
}

func (g *generator) outputRecord(file *task.Component, action, macro string, fields []*task.Field) {
	g.line('O', left(7, file.Name.Value), left(15, "E"), left(16, action), left(32, exceptionName(macro, file)))
	for _, f := range fields {
		g.line('O', left(32, f.Name), right(43, f.To()))
	}
}

// exceptionName names the output record of WRITE, UPDAT or DEL.
func exceptionName(macro string, file *task.Component) string {
	switch macro {
	case "WRITE":
		return numbered("#FA", file.Number)
	case "UPDAT":
		return numbered("#FU", file.Number)
	}
	return numbered("#FD", file.Number)
}
