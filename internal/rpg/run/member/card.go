package member

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
)

const (
	maxProblems = 50
	// lastConstantColumn is that of an O line.
	lastConstantColumn = 70
)

// card is one source line. Columns count characters from 1, and those past the end are blank.
type card struct {
	path     string
	line     int
	text     []rune
	problems *problems
}

type problem struct {
	card    card
	column  int
	message string
}

type problems struct {
	listed []problem
	more   int
	// notes are for what IBM's compilers let pass.
	notes []string
}

func (p *problems) err() error {
	if len(p.listed) == 0 {
		return nil
	}
	slices.SortStableFunc(p.listed, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.card.path, b.card.path), a.card.line-b.card.line)
	})
	var text strings.Builder
	for _, each := range p.listed {
		c := each.card
		fmt.Fprintf(&text, "\n%s:%d:%d: %s\n    %s", c.path, c.line, each.column, each.message, strings.TrimRight(c.raw(1, 96), " "))
	}
	if p.more > 0 {
		fmt.Fprintf(&text, "\nand %d more", p.more)
	}
	return fault.Input.Errorf("the program cannot be run:%s", text.String())
}

// fail records a problem, unless the line has one: the rest are mostly its echoes.
func (c card) fail(column int, format string, args ...any) {
	p := c.problems
	switch {
	case slices.ContainsFunc(p.listed, func(old problem) bool { return old.card.line == c.line && old.card.path == c.path }):
	case len(p.listed) == maxProblems:
		p.more++
	default:
		p.listed = append(p.listed, problem{c, column, fmt.Sprintf(format, args...)})
	}
}

// note records something that does not stop the run.
func (c card) note(column int, format string, args ...any) {
	switch p := c.problems; {
	case len(p.notes) < maxProblems:
		p.notes = append(p.notes, fmt.Sprintf("%s:%d:%d: %s", c.path, c.line, column, fmt.Sprintf(format, args...)))
	case len(p.notes) == maxProblems:
		p.notes = append(p.notes, c.path+": further notes are left out")
	}
}

func (c card) char(column int) rune {
	if column > len(c.text) {
		return ' '
	}
	return c.text[column-1]
}

// letter is char in upper case.
func (c card) letter(column int) rune { return upper(c.char(column)) }

func upper(r rune) rune {
	if r >= 'a' && r <= 'z' {
		return r - 'a' + 'A'
	}
	return r
}

func (c card) raw(from, to int) string {
	text := make([]rune, 0, max(to-from+1, 0))
	for column := from; column <= to; column++ {
		text = append(text, c.char(column))
	}
	return string(text)
}

// word returns an entry in upper case, without blanks at its ends.
func (c card) word(from, to int) string {
	return strings.Map(upper, strings.Trim(c.raw(from, to), " "))
}

func (c card) empty(from, to int) bool { return c.word(from, to) == "" }

func columns(from, to int) string {
	if from == to {
		return fmt.Sprintf("column %d", from)
	}
	return fmt.Sprintf("columns %d-%d", from, to)
}

// unused insists on blanks where the form has no entry.
func (c card) unused(from, to int) {
	if !c.empty(from, to) {
		c.fail(from, "%s must be blank on this line, and not %q", columns(from, to), c.word(from, to))
	}
}

// ignored notes an entry that means nothing on this line.
func (c card) ignored(from, to int) {
	if !c.empty(from, to) {
		c.note(from, "%q in %s has no meaning on this line, and is ignored", c.word(from, to), columns(from, to))
	}
}

// refuse insists on blanks where an entry would ask for something that the runner lacks.
func (c card) refuse(from, to int, what string) {
	if !c.empty(from, to) {
		c.fail(from, "%s (%s) is not implemented", what, columns(from, to))
	}
}

// choice returns a column's letter, which is one of those allowed.
func (c card) choice(column int, allowed, what string) rune {
	letter := c.letter(column)
	if !strings.ContainsRune(allowed, letter) {
		list := strings.Replace(strings.Join(strings.Split(allowed, ""), ", "), " ,", "blank,", 1)
		c.fail(column, "%s in column %d is %q, and must be one of: %s", what, column, letter, list)
		return rune(allowed[0])
	}
	return letter
}

// lenient is choice for an entry that may be blank, and is taken for that if it is none of those allowed.
func (c card) lenient(column int, allowed string) rune {
	if letter := c.letter(column); strings.ContainsRune(allowed, letter) {
		return letter
	}
	c.ignored(column, column)
	return ' '
}

// number reads a right-justified number within limits. After an error it returns the least.
func (c card) number(from, to, least, most int, what string) int {
	text := strings.TrimLeft(c.raw(from, to), " ")
	n, err := strconv.ParseUint(text, 10, 31)
	switch {
	case text == "":
		c.fail(from, "%s is missing from %s", what, columns(from, to))
	case err != nil:
		c.fail(from, "%s is %q, and must be a number that ends in column %d", what, text, to)
	case int(n) < least || int(n) > most:
		c.fail(from, "%s is %d, and must be from %d to %d", what, n, least, most)
	default:
		return int(n)
	}
	return least
}

// optional is number for an entry that may be blank, which gives 0.
func (c card) optional(from, to, least, most int, what string) int {
	if c.empty(from, to) {
		return 0
	}
	return c.number(from, to, least, most, what)
}

// indicator reads two columns, which may be blank.
func (c card) indicator(column int) Indicator {
	name := c.word(column, column+1)
	indicator := indicatorNamed(name)
	if name != "" && indicator == None {
		c.fail(column, "%q in %s is not an indicator", name, columns(column, column+1))
	}
	return indicator
}

// settable is indicator for one that the line sets.
func (c card) settable(column int) Indicator {
	indicator := c.indicator(column)
	if indicator == L0 || indicator == MR || indicator == FirstPage {
		c.fail(column, "only the cycle sets %s", c.word(column, column+1))
	}
	return indicator
}

func (c card) resulting(column int) Resulting {
	return Resulting{c.settable(column), c.settable(column + 2), c.settable(column + 4)}
}

// conditions reads three conditions of three columns each.
func (c card) conditions(column int) Conditions {
	var all Conditions
	for at := column; at < column+9; at += 3 {
		not := c.choice(at, " N", "the entry") == 'N'
		if indicator := c.indicator(at + 1); indicator != None {
			all = append(all, Condition{indicator, not})
		} else if not {
			c.fail(at, "N has no indicator after it")
		}
	}
	return all
}

// name reads a name, which must start in its first column.
func (c card) name(from, to int, what string) string {
	name := c.word(from, to)
	if name == "" {
		c.fail(from, "%s is missing from %s", what, columns(from, to))
	} else if c.char(from) == ' ' || !isName(name) {
		c.fail(from, "%q is not %s that starts in column %d", name, what, from)
	}
	return name
}

func isName(name string) bool {
	for i, r := range name {
		if (r < 'A' || r > 'Z') && !strings.ContainsRune("#$@", r) && (i == 0 || (r < '0' || r > '9') && r != '_') {
			return false
		}
	}
	return name != ""
}

// quoted reads a literal, in which two apostrophes stand for one.
func (c card) quoted(from, to int) string {
	if c.char(from) != '\'' {
		c.fail(from, "a constant starts with an apostrophe in column %d", from)
		return " "
	}
	var text []rune
	for column := from + 1; column <= to; column++ {
		if c.char(column) == '\'' {
			if column++; column > to || c.char(column) != '\'' {
				c.unused(column, to)
				if len(text) == 0 {
					c.fail(from, "the constant is empty")
					return " "
				}
				return string(text)
			}
		}
		text = append(text, c.char(column))
	}
	// A published System/360 job leaves one open, with nothing after it.
	if open := strings.TrimRight(string(text), " "); open != "" && c.char(to) == ' ' && to == lastConstantColumn {
		c.note(from, "the constant has no closing apostrophe, and is taken to end at its last character")
		return open
	}
	c.fail(from, "the constant has no closing apostrophe by column %d", to)
	return " "
}
