package term

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"xfer/internal/base/meter"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/term/menu"
	"xfer/internal/term/paint"
)

// User is how a transfer reaches the person at the terminal.
type User struct {
	Started func(*meter.Meter)
	// MayReplace waits for the answer.
	MayReplace func(path string) bool
	// Report takes the results.
	Report io.Writer
}

func (t *terminal) askForTransfer() {
	form := &menu.Form{Frame: menu.NewFrame("Transfer a file")}
	row := func(label string, field menu.Field) {
		field.Row, field.Column = len(form.Fields)/2+1, 14
		if len(field.Choices) > 0 {
			field.Kind, field.Default = menu.Choice, field.Choices[0]
		}
		form.Fields = append(form.Fields, menu.Field{Kind: menu.Label, Row: field.Row, Column: 2, Default: label}, field)
	}
	row("Direction", menu.Field{Choices: []string{"upload", "download"}, Hint: "Left and Right choose; Tab goes on."})
	row("PC file", menu.Field{Kind: menu.Text, Width: maxLine, Hint: "For a download, empty takes the host's name."})
	row("Host file", menu.Field{Kind: menu.Text, Width: 255, Hint: "For an upload, empty takes the PC's name."})
	row("Content", menu.Field{Choices: []string{"auto", "text", "binary"}, Hint: "Text is translated; binary is not."})
	row("Options", menu.Field{Kind: menu.Text, Width: 255, Hint: "Flags, such as --recfm F --lrecl 80 --verify."})
	t.showForm(form, form.Defaults(), func(values []string) error {
		const direction, local, remote, content, options = 1, 3, 5, 7, 9
		source, target, flag := local, remote, "--to="
		if values[direction] == "download" {
			source, target, flag = remote, local, "--output="
		}
		if strings.TrimSpace(values[source]) == "" {
			return &menu.FieldError{Field: source, Reason: "Name the file."}
		}
		words := []string{values[direction], flag + strings.TrimSpace(values[target]), "--" + values[content]}
		t.transfer(slices.Concat(words, splitWords(values[options]), []string{"--", strings.TrimSpace(values[source])}),
			func(report string) { t.showText("Transfer", report) })
		return nil
	})
}

// isUnset reports whether a word is what a form makes of a setting that was left alone.
func isUnset(word string) bool { return word == "--to=" || word == "--output=" || word == "--auto" }

func (t *terminal) transfer(words []string, show func(report string)) {
	if t.sight.Lock.OperatorError() {
		t.send(irma.Stroke{Key: tn3270.Reset})
		t.look()
	}
	if !t.online() || !t.sight.TakesCommand || len(t.queue) > 0 {
		show("Nothing was moved: the host is not at its prompt. Log on, end what is running, or erase what you have typed.")
		return
	}
	words = slices.DeleteFunc(words, isUnset)
	for i, word := range words {
		if path, is := strings.CutPrefix(word, "--output="); is {
			words[i] = "--output=" + fromHome(path)
		} else {
			words[i] = fromHome(word)
		}
	}
	session := t.Session
	t.start("Transfer: "+words[0], true, func(ctx context.Context) func() {
		var report strings.Builder
		user := User{Report: &report, MayReplace: t.replaceAsker(ctx), Started: func(m *meter.Meter) { t.posts <- func() { t.job.meter = m } }}
		if err := t.Transfer(ctx, session, words, user); err != nil {
			fmt.Fprintf(&report, "The %s failed: %v\n", words[0], err)
		}
		session.Release()
		return func() {
			t.look()
			show(report.String())
		}
	})
}

func (j *job) draw(area paint.Area) {
	inside := area.Centre(56, 5).Box(j.title, panel)
	inside.Text(1, 2, "Esc stops it.", panel)
	if j.meter == nil {
		return
	}
	moved, total := j.meter.Bytes.Load(), j.meter.Total.Load()
	text := humanize.Bytes(uint64(moved))
	if total > 0 {
		width := max(inside.Width-2, 0)
		done := int(int64(width) * min(moved, total) / total)
		inside.Text(1, 1, strings.Repeat("█", done)+strings.Repeat("░", width-done), panel)
		text += " of " + humanize.Bytes(uint64(total))
	}
	inside.Text(1, 0, text, panel)
}
