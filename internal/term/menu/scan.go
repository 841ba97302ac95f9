//nolint:misspell // LENGHT is the keyword of the files
package menu

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Problem is one error in a file.
type Problem struct {
	File    string
	Line    int
	Message string
}

func (p Problem) String() string { return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message) }

const (
	// maxProblems ends the reading of a file that is of another kind altogether.
	maxProblems = 100
	maxNumber   = 9999
	maxText     = 4096
	separators  = "|!;/:¦"
)

type token struct {
	text   string
	quoted bool
	line   int
	end    bool
}

func (t token) keyword() string {
	if t.quoted {
		return ""
	}
	switch word := strings.ToUpper(t.text); word {
	case "LENGTH":
		return "LENGHT"
	case "DEPTH":
		return "DEPT"
	default:
		return word
	}
}

func (t token) String() string {
	if t.end {
		return "the end of the file"
	}
	return fmt.Sprintf("%.30q", t.text)
}

// scanner reads the words of a .MPD or .POP file. It goes on after an error, so that all are found.
type scanner struct {
	file, rest string
	line       int
	problems   []Problem
}

func newScanner(file, text string) *scanner {
	return &scanner{file: file, rest: strings.TrimRightFunc(text, unicode.IsSpace), line: 1}
}

func (s *scanner) errorf(line int, format string, args ...any) {
	s.problems = append(s.problems, Problem{s.file, line, fmt.Sprintf(format, args...)})
	if len(s.problems) == maxProblems {
		s.problems, s.rest = append(s.problems, Problem{s.file, line, "too many errors; the rest is not read"}), ""
	}
}

func isGap(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(separators, r) }

func (s *scanner) next() token {
	rest := strings.TrimLeftFunc(s.rest, isGap)
	s.line += strings.Count(s.rest[:len(s.rest)-len(rest)], "\n")
	t := token{line: s.line, end: rest == ""}
	stop := func(r rune) bool { return isGap(r) || r == '"' }
	if rest, t.quoted = strings.CutPrefix(rest, `"`); t.quoted {
		stop = func(r rune) bool { return r == '"' || r == '\n' }
	}
	length := strings.IndexFunc(rest, stop)
	if length < 0 {
		length = len(rest)
	}
	t.text, s.rest = rest[:length], rest[length:]
	if t.quoted {
		var closed bool
		if s.rest, closed = strings.CutPrefix(s.rest, `"`); !closed {
			s.errorf(t.line, "the text has no closing quote")
		} else if utf8.RuneCountInString(t.text) > maxText {
			s.errorf(t.line, "the text has more than %d characters", maxText)
			t.text = ""
		}
	}
	return t
}

func (s *scanner) peek() token {
	ahead := scanner{rest: s.rest, line: s.line}
	return ahead.next()
}

func (s *scanner) skipComment() {
	s.rest = strings.TrimLeftFunc(s.rest, func(r rune) bool { return r != '\n' })
}

// unexpected reports a word, and passes over the values that belong to it.
func (s *scanner) unexpected(t token, wanted string) {
	s.errorf(t.line, "%s does not belong here; expected %s", t, wanted)
	for ahead := s.peek(); !ahead.end && ahead.line == t.line && !isKeyword(ahead); ahead = s.peek() {
		s.next()
	}
}

var keywords = strings.Fields(`PULLDOWN HEADER ROW COLUMN LENGHT DEPT ITEMS NORMALCOLOR HIGHCOLOR ACTIVEKEY BEGIN-ITEMS NAME END
	POPUP SYSTEM SETVIEW LOGON LOGOFF EXIT HELP HOST COMMAND FIELD END-FIELD MSG DEFAULT DISPLAY INPUT CHR NUM PWD KEY HORIZONTAL VERTICAL`)

func isKeyword(t token) bool { return slices.Contains(keywords, t.keyword()) }

// value takes the word after a keyword, unless it is missing.
func (s *scanner) value() token {
	t := s.peek()
	if !isKeyword(t) {
		s.next()
	}
	return t
}

func (s *scanner) text(after token) string {
	t := s.peek()
	if t.quoted {
		return s.next().text
	}
	s.errorf(after.line, `%s needs a text in straight double quotes ("), not %s`, after.keyword(), t)
	for ahead := t; !ahead.end && ahead.line == after.line && !isKeyword(ahead); ahead = s.peek() {
		s.next()
	}
	return ""
}

func (s *scanner) number(after token, least int) int {
	t := s.value()
	n, err := strconv.Atoi(t.text)
	if err != nil || t.quoted || n < least || n > maxNumber {
		s.errorf(after.line, "%s needs a number from %d to %d, not %s", after.keyword(), least, maxNumber, t)
		return unset
	}
	return n
}

// Color is one of the five colours.
type Color int

// The colours.
const (
	Black Color = iota
	Red
	Green
	Blue
	White
)

var colorNames = []string{"BLACK", "RED", "GREEN", "BLUE", "WHITE"}

// Colors are those of text and of its ground.
type Colors struct{ Fg, Bg Color }

func (s *scanner) colors(after token) (c Colors) {
	var hasFg, hasBg bool
	for range 2 {
		word := s.value().keyword()
		if name, is := strings.CutPrefix(word, "FG"); is && slices.Contains(colorNames, name) {
			c.Fg, hasFg = Color(slices.Index(colorNames, name)), true
		} else if name, is := strings.CutPrefix(word, "BG"); is && slices.Contains(colorNames, name) {
			c.Bg, hasBg = Color(slices.Index(colorNames, name)), true
		}
	}
	if !hasFg || !hasBg {
		s.errorf(after.line, "%s needs one Fg and one Bg, as in FgWHITE|BgBLUE; the colours are %s",
			after.keyword(), strings.Join(colorNames, ", "))
	}
	return c
}

// unset marks a count that the file does not give.
const unset = -1

// Frame is what menus and forms share. A place or size below 1 is left to the program.
type Frame struct {
	Header                    string
	Row, Column, Width, Depth int
	Normal, High              Colors

	count, countLine int
}

// NewFrame returns a frame with the usual colours.
func NewFrame(header string) Frame {
	return Frame{Header: header, Normal: Colors{Black, White}, High: Colors{White, Blue}, count: unset}
}

// attribute reads one of a frame's, if t starts one.
func (f *Frame) attribute(s *scanner, t token) bool {
	switch t.keyword() {
	case "HEADER":
		f.Header = s.text(t)
	case "ROW":
		f.Row = s.number(t, 1)
	case "COLUMN":
		f.Column = s.number(t, 1)
	case "LENGHT":
		f.Width = s.number(t, 1)
	case "DEPT":
		f.Depth = s.number(t, 0)
	case "ITEMS":
		f.count, f.countLine = s.number(t, 0), t.line
	case "NORMALCOLOR":
		f.Normal = s.colors(t)
	case "HIGHCOLOR":
		f.High = s.colors(t)
	default:
		return false
	}
	return true
}

func (f *Frame) checkCount(s *scanner, found int, what string) {
	if f.count != unset && f.count != found {
		s.errorf(f.countLine, "ITEMS is %d, but there are %d %s", f.count, found, what)
	}
}
