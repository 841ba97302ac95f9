package run_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
	"xfer/test/testkit"
)

var thai, _ = codepage.Lookup("838")

// cards lays out lines such as "C|28 ADD|33 1": a form, then entries after their first columns.
// A line with no bar stays as it is.
func cards(text string) string {
	var out strings.Builder
	for line := range strings.Lines(strings.TrimLeft(text, "\n")) {
		entries := strings.Split(strings.Trim(line, "\t\n"), "|")
		card := entries[0]
		if len(entries) > 1 {
			card = "     " + card
		}
		for _, entry := range entries[1:] {
			number, value, _ := strings.Cut(entry, " ")
			column, _ := strconv.Atoi(number)
			card += strings.Repeat(" ", column-1-len([]rune(card))) + value
		}
		out.WriteString(card + "\n")
	}
	return out.String()
}

func example(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

type files = map[string]string

// absent is the content of a file that does not exist.
const absent = "(absent)"

type job struct {
	source, keys string
	files        files
	adjust       func(*run.Options)
}

// run returns what was printed, and the files as they are afterwards.
func (j job) run(t testing.TB) (printed string, after files, err error) {
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Path: "P.rpg", Text: j.source})
	if err != nil {
		return "", j.files, err
	}
	var out strings.Builder
	moment, dir := time.Date(2026, 1, 31, 13, 14, 15, 0, time.UTC), t.TempDir()
	options := run.Options{Files: map[string]run.Binding{}, Printed: &out, Date: moment,
		Now: func() time.Time { return moment }, MaxSteps: 100_000}
	for name, content := range j.files {
		options.Files[name] = run.Binding{Path: filepath.Join(dir, name)}
		if content != absent {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	if options.Operator, err = display.NewScript("keys", j.keys, &out); err != nil {
		return "", j.files, err
	}
	if j.adjust != nil {
		j.adjust(&options)
	}
	_, err = run.Run(t.Context(), program, options)
	after = files{}
	for name := range j.files {
		after[name] = absent
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		after[entry.Name()] = string(data)
	}
	return out.String(), after, err
}

func (j job) prints(t *testing.T, want string) files {
	t.Helper()
	got, after, err := j.run(t)
	if err != nil || got != want {
		t.Errorf("printed %q, want %q; error: %v", got, want, err)
	}
	return after
}

// fails also checks that the files are as they were, and that nothing is left beside them.
func (j job) fails(t *testing.T, want string) {
	t.Helper()
	_, after, err := j.run(t)
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want %q", err, want)
	}
	for name, content := range after {
		if before, known := j.files[name]; !known || content != before {
			t.Errorf("after %q, %s holds %q", want, name, content)
		}
	}
}

func equal(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
