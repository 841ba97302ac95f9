package edit

import (
	"fmt"
	"slices"
	"strings"

	"xfer/internal/codepage"
	"xfer/internal/rpg/task"
)

func lineAt(at task.Pos) string { return at.Source.Lines[at.Line] }

func replaceLine(at task.Pos, line string) { at.Source.Splice(at.Line, at.Line+1, line) }

func insertLines(at task.Pos, lines ...string) { at.Source.Splice(at.Line, at.Line, lines...) }

func below(at task.Pos) task.Pos { return task.Pos{Source: at.Source, Line: at.Line + 1} }

// deleteLines removes lines of one file.
func deleteLines(lines ...task.Pos) {
	for _, at := range slices.SortedFunc(slices.Values(lines), func(a, b task.Pos) int { return b.Line - a.Line }) {
		at.Source.Splice(at.Line, at.Line+1)
	}
}

func padded(line string, length int) []rune {
	return []rune(line + strings.Repeat(" ", max(length-len([]rune(line)), 0)))
}

// overtype writes text over a line from a column, counted from 1.
func overtype(line string, column int, text string) string {
	over := []rune(text)
	out := padded(line, column-1+len(over))
	copy(out[column-1:], over)
	return strings.TrimRight(string(out), " ")
}

func setColumns(at task.Pos, column, width int, text string) {
	replaceLine(at, overtype(lineAt(at), column, string(padded(text, width))))
}

// setting is a KEY=value line and the value that it should have.
type setting struct {
	key   string
	old   task.Setting
	value string
}

// applySettings rewrites the settings that differ. A new one goes below those before it, or at start,
// and an emptied one is removed.
func applySettings(start task.Pos, settings ...setting) {
	type splice struct {
		source   *task.Source
		from, to int
		lines    []string
	}
	var splices []splice
	for _, s := range settings {
		source, from, to := start.Source, start.Line, start.Line
		if s.old.Source != nil {
			source, from, to = s.old.Source, s.old.Line, s.old.Line+1
		}
		if source == start.Source {
			start.Line = max(start.Line, to)
		}
		if s.value == "" {
			if s.old.Value != "" {
				splices = append(splices, splice{source, from, to, nil})
			}
		} else if s.value != s.old.Value {
			splices = append(splices, splice{source, from, to, []string{s.key + "=" + s.value}})
		}
	}
	slices.SortStableFunc(splices, func(a, b splice) int { return a.from + a.to - b.from - b.to })
	for _, s := range slices.Backward(splices) {
		s.source.Splice(s.from, s.to, s.lines...)
	}
}

// mention is a place where a screen, a structure or code names something.
type mention struct {
	task.Pos
	column, width int
}

func (e *Editor) mentions(name string) (found []mention) {
	note := func(text string, at task.Pos, column, width int) {
		if m := (mention{at, column, width}); text == name && !slices.Contains(found, m) {
			found = append(found, m)
		}
	}
	for _, c := range e.task.Components {
		for _, f := range c.Fields {
			note(f.Overlay, f.Pos, 12, 6)
		}
		for _, item := range c.Items {
			note(item.Variable, item.Pos, 12, 6)
			note(item.Target, item.Pos, 16, 6)
		}
		for _, s := range slices.Concat(c.Fragments()...) {
			note(s.Factor1, s.Pos, s.Offset+task.Factor1Column, 10)
			note(s.Factor2, s.Pos, s.Offset+task.Factor2Column, 10)
			note(s.Result, s.Pos, s.Offset+task.ResultColumn, 6)
		}
	}
	return found
}

// offerRename asks whether the uses of a name should follow it, and returns the edit to make.
func (e *Editor) offerRename(old, name string) (edit func()) {
	var uses []mention
	if old != "" && old != name {
		uses = slices.DeleteFunc(e.mentions(old), func(m mention) bool { return len(name) > m.width })
	}
	question := fmt.Sprintf("%s has %s. Rename there too?", old, codepage.Plural(int64(len(uses)), "use"))
	if len(uses) == 0 || e.choose(question, "Yes", "No") != 0 {
		return func() {}
	}
	return func() {
		for _, m := range uses {
			setColumns(m.Pos, m.column, m.width, name)
		}
	}
}
