package run

import (
	"cmp"
	"fmt"
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

// On a CONSOLE file, command keys 1 to 10 choose the record type, and 12 ends the file.
const (
	maxConsoleTypes = 10
	consoleEndKey   = 12
)

// readConsole prompts for each field by name. A record has the type of the one before, unless a key chooses another.
func (m *machine) readConsole(f *file) bool {
	if len(f.Records) == 0 {
		m.halt("%s has no I lines to prompt from", f.Name)
	}
	keys := []int{consoleEndKey}
	for i := range min(len(f.Records), maxConsoleTypes) {
		keys = append(keys, i+1)
	}
	for kind := cmp.Or(f.kind, f.Records[0]); !m.screen.Exhausted(); {
		switch key := m.promptRecord(f, kind, keys); key {
		case 0:
			return true
		case consoleEndKey:
			return false
		default:
			kind = f.Records[key-1]
		}
	}
	return false
}

// promptRecord fills f.data, unless a command key answers the first prompt.
func (m *machine) promptRecord(f *file, kind *member.Record, keys []int) (key int) {
	copy(f.data, f.blanks)
	filled := make([]bool, f.Length)
	for _, test := range kind.Tests {
		if !test.Not {
			f.data[test.Position], filled[test.Position] = test.Code, true
		}
	}
	for _, in := range kind.Fields {
		from := in.From
		for from < in.To && filled[from] {
			from++ // an identifying character, or part of a field that has been typed
		}
		if from == in.To {
			continue
		}
		name, _ := m.Page.Encode(in.Target.Name) // a missing # or $ costs only the prompt
		length := min(in.To-from, member.Columns*(member.Rows-1))
		prompt := display.Prompt{Text: name, Length: length, Keys: keys}
		if in.Target.Numeric && length == in.Target.Length {
			prompt.Numeric, prompt.Scale = true, in.Target.Scale
		}
		typed, key := m.ask(f, prompt)
		if key != 0 {
			if !decimal.IsBlank(typed) {
				m.note(fmt.Sprintf("%s: F%d dropped what was typed for %s; end a field with Enter", f.Name, key, in.Target.Name))
			}
			return key
		}
		copy(f.data[from:], typed)
		copy(filled[from:], slices.Repeat([]bool{true}, length))
		keys = nil
	}
	if keys != nil { // the type has no field to type
		_, key = m.ask(f, display.Prompt{Keys: keys})
	}
	return key
}
