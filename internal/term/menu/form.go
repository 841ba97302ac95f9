//nolint:misspell // LENGHT is the keyword of the files
package menu

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Kind is what a field holds.
type Kind int

// The kinds.
const (
	Label Kind = iota + 1
	Text
	Number
	Password
	Choice
)

// Field is a part of a form. Its place counts from 1, inside the frame.
type Field struct {
	Kind               Kind
	Row, Column, Width int
	// Default is a label's text, or a starting value.
	Default  string
	Hint     string
	Choices  []string
	Vertical bool
	// Required means that the value may not be empty, and OneWord that it may hold no blank.
	Required, OneWord bool
}

// Accepts reports whether a character may be typed into the field.
func (f Field) Accepts(r rune) bool { return f.Kind != Number || r >= '0' && r <= '9' }

// Form is a .POP file.
type Form struct {
	Frame
	Help   string
	Fields []Field

	onPC      bool
	hostField int // from 1; 0 if HOST names no field
	command   []piece
	helpLine  int
}

const (
	maxFields = 99
	// usualWidth is that of an input with no LENGHT.
	usualWidth = 20
)

// ParseForm reads a .POP file.
func ParseForm(file, text string) (*Form, []Problem) {
	s := newScanner(file, text)
	f := &Form{Frame: NewFrame("")}
	if t := s.peek(); t.keyword() == "POPUP" {
		s.next()
		s.skipComment()
	} else {
		s.errorf(t.line, "a form starts with POPUP, not %s", t)
	}
	hostLine, commandLine := 0, 0
	t := s.next()
	for ; !t.end && t.keyword() != "FIELD" && t.keyword() != "END-FIELD"; t = s.next() {
		switch t.keyword() {
		case "HOST":
			hostLine = t.line
			target := strings.ToUpper(s.value().text)
			if n, is := fieldNumber(target); is && len(target) == 3 && n > 0 {
				f.hostField = n
			} else if f.onPC = target == "PC"; !f.onPC && target != "VM" {
				s.errorf(t.line, "HOST takes VM, PC or a field such as #02, not %q", target)
			}
		case "HELP":
			f.Help, f.helpLine = s.text(t), t.line
		case "COMMAND":
			commandLine = t.line
			var problems []string
			f.command, problems = parseTemplate(s.text(t))
			for _, problem := range problems {
				s.errorf(t.line, "%s", problem)
			}
		default:
			if !f.attribute(s, t) {
				s.unexpected(t, "HEADER, ROW, COLUMN, LENGHT, DEPT, ITEMS, NORMALCOLOR, HIGHCOLOR, HOST, HELP, COMMAND or FIELD")
			}
		}
	}
	if s.skipComment(); t.keyword() == "FIELD" {
		f.readFields(s)
	}
	if t := s.next(); !t.end {
		s.errorf(t.line, "%s comes after END-FIELD; a file is one form", t)
	}
	if commandLine == 0 {
		s.errorf(1, "the form has no COMMAND")
	}
	f.checkCount(s, len(f.Fields), "fields, labels included")
	f.checkReferences(s, hostLine, commandLine)
	return f, s.problems
}

func (f *Form) readFields(s *scanner) {
	for {
		switch t := s.peek(); {
		case t.end:
			s.errorf(t.line, "END-FIELD is missing")
			return
		case t.keyword() == "FIELD", t.keyword() == "END-FIELD":
			s.next()
			if s.skipComment(); t.keyword() == "END-FIELD" {
				return
			}
		default:
			if f.Fields = append(f.Fields, f.readField(s, t.line)); len(f.Fields) == maxFields+1 {
				s.errorf(t.line, "a form has at most %d fields", maxFields)
			}
		}
	}
}

func (f *Form) readField(s *scanner, line int) Field {
	var (
		field                Field
		content              = Text
		label                string
		keys                 = unset
		isLabel, isInput, ok bool
	)
	before := len(s.problems)
	for !ok {
		if t := s.peek(); t.end || t.keyword() == "END-FIELD" {
			s.errorf(line, "the field has no END")
			break
		}
		switch t := s.next(); t.keyword() {
		case "END":
			ok = true
		case "ROW":
			field.Row = s.number(t, 1)
		case "COLUMN":
			field.Column = s.number(t, 1)
		case "LENGHT":
			field.Width = s.number(t, 1)
		case "MSG":
			field.Hint = s.text(t)
		case "DEFAULT":
			field.Default = s.text(t)
		case "DISPLAY":
			label, isLabel = s.text(t), true
		case "INPUT":
			isInput = true
		case "CHR", "NUM", "PWD":
			content, isInput = map[string]Kind{"CHR": Text, "NUM": Number, "PWD": Password}[t.keyword()], true
		case "REQUIRED":
			field.Required = true
		case "WORD":
			field.OneWord = true
		case "KEY":
			keys = s.number(t, 1)
		case "HORIZONTAL", "VERTICAL":
			field.Vertical, field.Choices = t.keyword() == "VERTICAL", []string{s.text(t)}
			for s.peek().quoted {
				field.Choices = append(field.Choices, s.next().text)
			}
		default:
			s.unexpected(t, "ROW, COLUMN, LENGHT, MSG, DEFAULT, DISPLAY, INPUT, CHR, NUM, PWD, REQUIRED, WORD, KEY, HORIZONTAL, VERTICAL or END")
		}
	}
	isChoice := keys != unset || len(field.Choices) > 0
	switch {
	case isLabel && (isInput || isChoice):
		s.errorf(line, "the field is both a label and an input; is an END missing?")
	case isLabel:
		field.Kind, field.Default = Label, label
	case isChoice:
		field.Kind = Choice
		field.settleChoices(s, line, keys)
	case isInput:
		field.Kind = content
		field.settleInput(s, line)
	case len(s.problems) == before:
		s.errorf(line, "the field needs DISPLAY, INPUT or KEY")
	}
	switch {
	case field.Row == 0 || field.Column == 0:
		s.errorf(line, "the field needs a ROW and a COLUMN")
	case f.Depth > 0 && field.LastRow() > f.Depth:
		s.errorf(line, "the field reaches row %d, but the form's DEPT is %d", field.LastRow(), f.Depth)
	case f.Width > 0 && field.Column > f.Width:
		s.errorf(line, "the field starts in column %d, but the form's LENGHT is %d", field.Column, f.Width)
	}
	return field
}

// LastRow returns the lowest row that the field takes.
func (f Field) LastRow() int {
	if f.Vertical {
		return f.Row + len(f.Choices) - 1
	}
	return f.Row
}

func (f *Field) settleChoices(s *scanner, line, keys int) {
	chosen := slices.IndexFunc(f.Choices, func(choice string) bool { return strings.EqualFold(choice, f.Default) })
	switch {
	case keys != unset && keys != len(f.Choices):
		s.errorf(line, "KEY is %d, but there are %d choices under HORIZONTAL or VERTICAL", keys, len(f.Choices))
	case chosen < 0 && f.Default != "":
		s.errorf(line, "the DEFAULT %q is none of the choices", f.Default)
	default:
		f.Default = f.Choices[max(chosen, 0)]
	}
}

func (f *Field) settleInput(s *scanner, line int) {
	length := utf8.RuneCountInString(f.Default)
	if f.Width < 1 {
		f.Width = max(usualWidth, length)
	}
	if length > f.Width {
		s.errorf(line, "the DEFAULT has %d characters, but the field's LENGHT is %d", length, f.Width)
	}
	if strings.ContainsFunc(f.Default, func(r rune) bool { return !f.Accepts(r) }) {
		s.errorf(line, "the DEFAULT of a NUM field takes digits only")
	}
}

func (f *Form) checkReferences(s *scanner, hostLine, commandLine int) {
	if f.hostField > len(f.Fields) {
		s.errorf(hostLine, "HOST names field #%02d, but the form has %d", f.hostField, len(f.Fields))
	} else if f.hostField > 0 {
		for _, choice := range f.Fields[f.hostField-1].Choices {
			if !strings.EqualFold(choice, "VM") && !strings.EqualFold(choice, "PC") {
				s.errorf(hostLine, "HOST names field #%02d, whose choice %q is neither VM nor PC", f.hostField, choice)
			}
		}
	}
	for _, p := range f.command {
		if p.isField && (p.field < 1 || p.field > len(f.Fields)) {
			s.errorf(commandLine, "COMMAND names field #%02d, but the form has %d, counted from #01 with its labels", p.field, len(f.Fields))
		}
	}
	if _, err := f.pcPieces(); f.onPC && err != nil {
		s.errorf(commandLine, "%v", err)
	}
}

// Defaults returns the starting value of each field.
func (f *Form) Defaults() []string {
	values := make([]string, len(f.Fields))
	for i, field := range f.Fields {
		values[i] = field.Default
	}
	return values
}

// AsksNewPassword reports whether a logon form has Yes chosen.
func (f *Form) AsksNewPassword(values []string) bool {
	for i, field := range f.Fields {
		if field.Kind == Choice && (strings.EqualFold(values[i], "Yes") || values[i] == "ใช่") {
			return true
		}
	}
	return false
}
