package menu

import (
	"io/fs"
	"reflect"
	"slices"
	"strings"
	"testing"

	"xfer/internal/irma"
	"xfer/test/testkit"
)

func seed(f *testing.F, pattern string) {
	names, err := fs.Glob(sets, "sets/th/"+pattern)
	testkit.Must(f, err)
	for _, name := range names {
		text, err := sets.ReadFile(name)
		testkit.Must(f, err)
		f.Add(string(text))
	}
}

func checkPlaces(t *testing.T, text string, problems []Problem) {
	for _, p := range problems {
		if p.Line < 1 || p.Line > strings.Count(text, "\n")+1 || strings.Contains(p.Message, "\n") {
			t.Error(p)
		}
	}
}

func FuzzBar(f *testing.F) {
	seed(f, "*.MPD")
	f.Fuzz(func(t *testing.T, text string) {
		bar, problems := ParseBar("B", text)
		if checkPlaces(t, text, problems); len(problems) > 0 {
			return
		}
		if len(bar) == 0 {
			t.Error("there is no menu, and no error")
		}
		for _, m := range bar {
			if slices.ContainsFunc(m.Items, func(item Item) bool { return !slices.Contains(actions, item.Action) }) {
				t.Errorf("an item has no action: %v", m)
			}
		}
	})
}

func FuzzForm(f *testing.F) {
	seed(f, "*.POP")
	f.Fuzz(func(t *testing.T, text string) {
		form, problems := ParseForm("F", text)
		if checkPlaces(t, text, problems); len(problems) > 0 {
			return
		}
		for _, field := range form.Fields {
			if field.Kind == 0 || field.Kind == Choice && !slices.Contains(field.Choices, field.Default) {
				t.Errorf("the field cannot be shown: %v", field)
			}
		}
		_, _ = form.OnPC(form.Defaults())
		_, _ = form.Strokes(form.Defaults())
		_, _ = form.PCCommand(form.Defaults(), false)
	})
}

// Whatever a value is, the keys and the shell's input are those that the template gives with a plain one.
func FuzzValue(f *testing.F) {
	f.Add("TYPE #01 ##%%%ENT", "%F03")
	f.Add(`echo '#01' \#01`, "'; $(x)")
	f.Fuzz(func(t *testing.T, template, value string) {
		command, problems := parseTemplate(template)
		if len(problems) > 0 || strings.Trim(value, " ") == "" ||
			slices.ContainsFunc(command, func(p piece) bool { return p.isField && p.field != 1 }) {
			return
		}
		form := &Form{command: command, Fields: []Field{{Kind: Text}}}
		keys := func(strokes []irma.Stroke) []irma.Stroke {
			return slices.DeleteFunc(strokes, func(s irma.Stroke) bool { return s.Text != "" })
		}
		plain, _ := form.Strokes([]string{"A"})
		if strokes, err := form.Strokes([]string{value}); err == nil && !reflect.DeepEqual(keys(strokes), keys(plain)) {
			t.Errorf("the value pressed a key: %v", strokes)
		}
		for _, windows := range []bool{false, true} {
			plain, _ := form.PCCommand([]string{"A"}, windows)
			if c, err := form.PCCommand([]string{value}, windows); err == nil && (c.Script != plain.Script || len(c.Words) != len(plain.Words)) {
				t.Errorf("the value changed the command: %q", c)
			}
		}
	})
}

func FuzzHelp(f *testing.F) {
	seed(f, "*.HLP")
	f.Fuzz(func(t *testing.T, text string) {
		if lines := ParseHelp(text); len(lines) == 0 || len([]rune(lines[0].Topic())) > topicLength {
			t.Error(lines)
		}
		// With its marks escaped, a line comes back as it is.
		line := strings.TrimRight(strings.NewReplacer("\n", "", "\t", "").Replace(strings.ToValidUTF8(text, "?")), " ")
		if got := ParseHelp(strings.NewReplacer(`\`, `\\`, "#", `\#`).Replace(line))[0].String(); got != line {
			t.Errorf("%q became %q", line, got)
		}
	})
}

func FuzzTyped(f *testing.F) {
	f.Add("L A%B %%%f03%")
	f.Fuzz(func(t *testing.T, line string) {
		if strokes := Typed(line); strokes[len(strokes)-1].Text != "" {
			t.Errorf("the line is never sent: %v", strokes)
		}
	})
}
