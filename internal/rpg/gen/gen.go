// Package gen makes a task's two System/36 source members: the RPG II program and its screen formats.
package gen

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/rpg/task"
)

// Width is the length of the records that hold the members.
const Width = 80

// FileName is the name under which a task's members are kept and sent.
func FileName(t *task.Task) string { return t.Name.Value + ".rpg" }

// Members returns both members in their // COPY wrappers, as UTF-8 with LF line ends. It refuses
// a task that has errors.
func Members(t *task.Task) ([]byte, error) {
	if errors := t.Problems.Errors(); len(errors) > 0 {
		return nil, fault.Input.Errorf("%s (%s)", errors[0].Headline(), errors.Summary()).WithHint("%s", errors[0].Remedy)
	}
	g := &generator{Task: t, files: t.OfKind(task.File), screens: t.OfKind(task.Screen)}
	g.member(t.Name.Value, "RPG", g.program)
	g.member(g.formatMember(), "FMT", g.formats)
	return g.out.Bytes(), nil
}

// IsGenerated reports whether a file begins as Members begins one.
func IsGenerated(data []byte) bool {
	line, _, _ := bytes.Cut(bytes.TrimPrefix(data, []byte("\uFEFF")), []byte("\n"))
	return bytes.HasPrefix(line, []byte("// COPY LIBRARY-S,NAME-")) && bytes.HasSuffix(bytes.TrimSpace(line), []byte(",SUB-RPG"))
}

type generator struct {
	*task.Task
	files, screens []*task.Component
	out            bytes.Buffer
}

func (g *generator) formatMember() string { return g.Name.Value + "FM" }

func (g *generator) member(name, subtype string, body func()) {
	fmt.Fprintf(&g.out, "// COPY LIBRARY-S,NAME-%s,SUB-%s\n", name, subtype)
	body()
	g.out.WriteString("// CEND\n")
}

// entry is text that starts in a column, counted from 1.
type entry struct {
	column int
	text   string
}

func left(column int, text string) entry { return entry{column, text} }

// right is a number whose last digit stands in the column.
func right(column, n int) entry {
	text := strconv.Itoa(n)
	return entry{column - len(text) + 1, text}
}

// when is e if the condition holds, and otherwise blank.
func when(condition bool, e entry) entry {
	if !condition {
		return entry{}
	}
	return e
}

// line writes a line of one form, without trailing blanks.
func (g *generator) line(form rune, entries ...entry) {
	var card [Width]rune
	card[5] = form
	end := 6
	for _, e := range entries {
		column := e.column
		for _, r := range e.text {
			if r != ' ' {
				card[column-1], end = r, max(end, column)
			}
			column++
		}
	}
	text := g.out.AvailableBuffer()
	for _, r := range card[:end] {
		text = utf8.AppendRune(text, max(r, ' '))
	}
	g.out.Write(append(text, '\n'))
}

// numbered is a generated name, such as #WS001.
func numbered(prefix string, n int) string { return fmt.Sprintf("%s%03d", prefix, n) }

// keyLetter is the letter of a command key's indicator. There is no KO.
func keyLetter(key int) string { return "ABCDEFGHIJKLMNPQRSTUVWXY"[key-1 : key] }
