package task

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/codepage"
)

// MaxProblems bounds the errors of one run, and the warnings, so that a file of another kind is refused quickly.
const MaxProblems = 1000

// Problem is an error or a warning at a place in a file. Line and Column count from 1, in characters.
type Problem struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Warning bool   `json:"warning"`
	Message string `json:"message"`
	Remedy  string `json:"remedy"`
	Text    string `json:"text"`
}

// Headline is the problem on one line, as file:line:column: message.
func (p Problem) Headline() string {
	level := ""
	if p.Warning {
		level = "warning: "
	}
	return fmt.Sprintf("%s:%d:%d: %s%s", p.File, p.Line, p.Column, level, p.Message)
}

// String gives the headline, the line with a pointer under the column, and the remedy.
func (p Problem) String() string {
	if p.Text == "" {
		return p.Headline() + "\n    " + p.Remedy
	}
	var shown, pointer strings.Builder
	text := columns(p.Text)
	for i := range max(len(text), p.Column) {
		r := text.at(i + 1)
		if !unicode.IsGraphic(r) {
			r = '?'
		}
		shown.WriteRune(r)
		// A Thai mark has a column in the file, but none on a terminal.
		if i+1 < p.Column && !unicode.Is(unicode.Mn, r) {
			pointer.WriteByte(' ')
		}
	}
	return fmt.Sprintf("%s\n    %s\n    %s^ %s", p.Headline(), strings.TrimRight(shown.String(), " "), &pointer, p.Remedy)
}

// Problems are in the order of their files and lines.
type Problems []Problem

// Errors returns the problems that are not warnings.
func (ps Problems) Errors() Problems {
	return slices.DeleteFunc(slices.Clone(ps), func(p Problem) bool { return p.Warning })
}

// Summary counts the problems in words.
func (ps Problems) Summary() string {
	errors := len(ps.Errors())
	summary := codepage.Plural(int64(errors), "error")
	if errors >= MaxProblems {
		summary = "stopped after " + summary
	}
	if warnings := len(ps) - errors; warnings > 0 {
		summary += ", " + codepage.Plural(int64(warnings), "warning")
	}
	return summary
}

// reporter gathers the problems of one task.
type reporter struct {
	problems         Problems
	errors, warnings int
}

func (r *reporter) fail(at Pos, column int, message, remedy string) {
	if r.errors++; r.errors <= MaxProblems {
		r.problems = append(r.problems, problemAt(at, column, false, message, remedy))
	}
}

func (r *reporter) warn(at Pos, column int, message, remedy string) {
	if r.warnings++; r.warnings <= MaxProblems {
		r.problems = append(r.problems, problemAt(at, column, true, message, remedy))
	}
}

func problemAt(at Pos, column int, warning bool, message, remedy string) Problem {
	p := Problem{File: at.Source.Path, Line: at.Line + 1, Column: column, Warning: warning, Message: message, Remedy: remedy}
	if at.Line < len(at.Source.Lines) {
		p.Text = clip(at.Source.Lines[at.Line], 200)
	}
	return p
}

func clip(text string, limit int) string {
	for i := range text {
		if limit--; limit < 0 {
			return text[:i] + "..."
		}
	}
	return text
}

// sorted puts the task file first, and drops the repeats from a body that two components share.
func (r *reporter) sorted(first string) Problems {
	rank := func(p Problem) string {
		if p.File == first {
			return ""
		}
		return p.File
	}
	slices.SortStableFunc(r.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), a.Line-b.Line, a.Column-b.Column)
	})
	return slices.Compact(r.problems)
}

func (p Pos) String() string { return fmt.Sprintf("%s:%d", p.Source.Path, p.Line+1) }
