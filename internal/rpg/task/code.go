package task

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// role is what an operation wants in one of its three places.
type role int

const (
	nothing role = iota
	optionalNumber
	number
	anyValue
	numberField
	anyField
	textField
	diskFile
	routine
)

func (r role) String() string {
	return [...]string{"nothing", "a number", "a number", "a variable or literal", "a numeric variable",
		"a variable", "a character variable", "a file", "a subroutine or screen"}[r]
}

// operationOf gives the roles of factor 1, factor 2 and the result.
func operationOf(op string) (roles [3]role, known bool) {
	switch op {
	case "ADD", "SUB", "MULT":
		return [3]role{optionalNumber, number, numberField}, true
	case "DIV":
		return [3]role{number, number, numberField}, true
	case "MVR":
		return [3]role{2: numberField}, true
	case "Z-ADD", "Z-SUB":
		return [3]role{1: number, numberField}, true
	case "MOVE", "MOVEL":
		return [3]role{1: anyValue, anyField}, true
	case "DO", "ELSE", "END":
		return roles, true
	case "CAS":
		return [3]role{2: routine}, true
	case "EXSR":
		return [3]role{1: routine}, true
	case "CHAIN":
		return [3]role{anyValue, diskFile}, true
	case "READ", "WRITE", "UPDAT", "DEL":
		return [3]role{1: diskFile}, true
	case "MSG":
		return [3]role{textField}, true
	}
	if compares(op, "CAS") {
		return [3]role{anyValue, anyValue, routine}, true
	}
	return [3]role{anyValue, anyValue}, opensGroup(op)
}

func opensGroup(op string) bool {
	return op == "DO" || compares(op, "IF") || compares(op, "DOU") || compares(op, "DOW")
}

// Operations lists what a task's code may use.
const Operations = "ADD SUB MULT DIV MVR Z-ADD Z-SUB MOVE MOVEL IFxx ELSE DO DOUxx DOWxx CASxx CAS END EXSR CHAIN READ WRITE UPDAT DEL MSG"

func insteadOf(op string) string {
	switch op {
	case "BEGSR", "ENDSR":
		return "remove the line: the generator writes BEGSR and ENDSR"
	case "ENDIF", "ENDDO", "ENDCS":
		return "write END"
	case "DELET":
		return "write DEL"
	case "EXCPT":
		return "write WRITE, UPDAT or DEL and the file"
	case "GOTO", "TAG", "COMP", "SETON", "SETOF":
		return "use IFxx, DOWxx or DOUxx, and a variable in place of an indicator"
	}
	return "use one of " + Operations
}

var (
	numericLiteral = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)$`)
	textLiteral    = regexp.MustCompile(`^'([^']|'')+'$`)
)

// value is an operand that holds data. One that is not known has been reported already.
type value struct {
	Shape
	known bool
	// fills marks *BLANK and *ZERO, which take the size of the other operand; *ZERO takes its type too.
	fills, eitherType bool
	variable          *Variable
}

func (p *parser) value(at Pos, column int, text string) value {
	switch {
	case text == "*BLANK" || text == "*BLANKS":
		return value{known: true, fills: true}
	case text == "*ZERO" || text == "*ZEROS":
		return value{known: true, fills: true, eitherType: true, Shape: Shape{Numeric: true}}
	case text[0] == '\'':
		if textLiteral.MatchString(text) {
			return value{known: true, Shape: Shape{Length: utf8.RuneCountInString(strings.ReplaceAll(text[1:len(text)-1], "''", "'"))}}
		}
		p.fail(at, column, text+" is not a whole literal", "put 1 to 8 characters between quotes, and double a quote among them")
	case strings.ContainsRune("+-.0123456789", rune(text[0])):
		if numericLiteral.MatchString(text) {
			whole, fraction, _ := strings.Cut(strings.TrimLeft(text, "+-"), ".")
			return value{known: true, Shape: Shape{true, len(whole) + len(fraction), len(fraction)}}
		}
		p.fail(at, column, text+" is not a number", "write digits, with at most a sign in front and one decimal point")
	default:
		if v := p.use(at, column, text); v != nil {
			return value{known: true, Shape: v.Shape, variable: v}
		}
	}
	return value{}
}

// operand checks one place of a statement against its role.
func (p *parser) operand(s *Statement, place int, want role) value {
	text := [3]string{s.Factor1, s.Factor2, s.Result}[place]
	column := s.Offset + [3]int{Factor1Column, Factor2Column, ResultColumn}[place]
	name := [3]string{"factor 1", "factor 2", "result"}[place]
	switch {
	case text == "":
		if want != nothing && want != optionalNumber {
			p.fail(s.Pos, column, fmt.Sprintf("%s has no %s", s.Op, name), fmt.Sprintf("write %s from column %d", want, column))
		}
	case want == nothing:
		p.fail(s.Pos, column, fmt.Sprintf("%s takes no %s", s.Op, name), "remove "+text)
	case want == routine:
		p.callee(s.Pos, column, text)
	case want == diskFile:
		if c := p.byName[text]; c == nil || c.Kind != File {
			p.fail(s.Pos, column, "there is no file "+text, "name a [DD] component")
		}
	default:
		v := p.value(s.Pos, column, text)
		changed := want == numberField || want == anyField || want == textField
		switch {
		case !v.known:
		case changed && v.variable == nil:
			p.fail(s.Pos, column, fmt.Sprintf("%s cannot change the literal %s", s.Op, text), "write "+want.String())
		case changed && v.variable.BuiltIn():
			p.fail(s.Pos, column, text+" may be tested, but not changed", "use a variable of your own")
		case want == textField && v.Numeric:
			p.fail(s.Pos, column, text+" is numeric", "write "+want.String())
		case (want == number || want == optionalNumber || want == numberField) && !v.Numeric:
			p.fail(s.Pos, column, text+" is not numeric", fmt.Sprintf("%s needs %s here", s.Op, want))
		default:
			return v
		}
	}
	return value{}
}

func (p *parser) checkStatement(s *Statement) {
	roles, _ := operationOf(s.Op)
	first, second, result := p.operand(s, 0, roles[0]), p.operand(s, 1, roles[1]), p.operand(s, 2, roles[2])
	at2 := s.Offset + Factor2Column
	switch {
	case s.Op == "MSG":
		p.checkMessage(s, first)
	case s.Op == "CHAIN":
		p.checkKey(s, first)
	case s.Op == "DIV" && second.known && second.variable == nil && !strings.ContainsAny(s.Factor2, "123456789"):
		p.fail(s.Pos, at2, "this divides by zero", "change the divisor")
	case roles[2] == anyField && second.fills && !second.Numeric && result.Numeric:
		p.fail(s.Pos, at2, fmt.Sprintf("the number %s cannot be blank", s.Result), "write *ZERO")
	case roles[0] == anyValue && first.known && second.known:
		if first.fills && second.fills {
			p.fail(s.Pos, at2, "neither factor has a size", "compare with a variable")
		} else if first.Numeric != second.Numeric && !first.eitherType && !second.eitherType {
			p.fail(s.Pos, at2, fmt.Sprintf("%s and %s are not of one type", s.Factor1, s.Factor2),
				"compare numbers with numbers, and characters with characters")
		}
	}
}

func (p *parser) checkMessage(s *Statement, field value) {
	column, length := s.Offset+Factor2Column, utf8.RuneCountInString(s.Text)
	switch {
	case length == 0:
		p.fail(s.Pos, column, "the message is empty", fmt.Sprintf("write it from column %d, without quotes", column))
	case length > MaxMessage:
		p.fail(s.Pos, column+MaxMessage, fmt.Sprintf("the message has %d characters", length), "keep it to 48; each Thai vowel and tone counts")
	case strings.HasPrefix(s.Text, "**") || strings.HasPrefix(s.Text, "//") || strings.HasPrefix(s.Text, "/*"):
		p.fail(s.Pos, column, fmt.Sprintf("the host would take a message that begins with %s for a control line", s.Text[:2]),
			"begin it otherwise")
	case s.Message == MaxNumbered+1:
		p.fail(s.Pos, column, fmt.Sprintf("the task has more than %d messages", MaxNumbered), "put one that is repeated into a subroutine")
	case field.known && length > field.Length:
		p.warn(s.Pos, column+field.Length, fmt.Sprintf("%s holds only %d of the message's %d characters", s.Factor1, field.Length, length),
			"shorten the message, or lengthen the variable")
	}
}

func (p *parser) checkKey(s *Statement, given value) {
	file, column := p.byName[s.Factor2], s.Offset+Factor1Column
	if !given.known || file == nil || file.Kind != File || len(file.Fields) == 0 {
		return
	}
	switch key := file.Key(); {
	case given.fills:
		p.fail(s.Pos, column, s.Factor1+" cannot be a search key", "use a variable or a literal")
	case key == nil && (!given.Numeric || given.Decimals > 0):
		p.fail(s.Pos, column, fmt.Sprintf("%s has no key, so CHAIN needs a record number", s.Factor2),
			"use a whole number, or mark the file's key with *")
	case key != nil && key.Length > 0 && given.Shape != key.Shape:
		p.fail(s.Pos, column, fmt.Sprintf("%s is %s, but the key %s is %s", s.Factor1, given.Shape, key.Name, key.Shape),
			"search with a value of the key's type and length")
	}
}

func (a *Access) note(op string) {
	a.Read, a.Chain = a.Read || op == "READ", a.Chain || op == "CHAIN"
	a.Write, a.Update, a.Delete = a.Write || op == "WRITE", a.Update || op == "UPDAT", a.Delete || op == "DEL"
}

// group is an IFxx, a DO or a run of CAS lines that waits for its END.
type group struct {
	opener *Statement
	// last is set after the ELSE of an IFxx, or the plain CAS of a run.
	last bool
}

func (g group) isCase() bool { return strings.HasPrefix(g.opener.Op, "CAS") }

// checkCode checks one fragment, which must balance by itself.
func (p *parser) checkCode(code []*Statement) {
	var open []group
	previous := ""
	for _, s := range code {
		if s.Op == "" {
			continue
		}
		if file := p.byName[s.Factor2]; file != nil {
			file.Access.note(s.Op)
		}
		if !s.damaged {
			p.checkStatement(s)
		}
		if s.Op == "MVR" && previous != "DIV" {
			p.fail(s.Pos, s.Offset+OpColumn, "MVR does not follow a DIV", "put it straight after the division")
		}
		previous, open = s.Op, p.nest(open, s)
	}
	for _, g := range open {
		if s := g.opener; !s.damaged {
			p.fail(s.Pos, s.Offset+OpColumn, s.Op+" has no END", "end the group in the same piece of code")
		}
	}
}

// nest returns the groups that are open after s. A misspelt IF or END counts as what it was meant
// to be, so that one slip makes one error.
func (p *parser) nest(open []group, s *Statement) []group {
	column := s.Offset + OpColumn
	var inner *group
	if len(open) > 0 {
		inner = &open[len(open)-1]
	}
	isCase, inCase := strings.HasPrefix(s.Op, "CAS"), inner != nil && inner.isCase()
	switch {
	case strings.HasPrefix(s.Op, "END") && s.Op != "ENDSR":
		if inner != nil {
			return open[:len(open)-1]
		} else if !s.damaged {
			p.fail(s.Pos, column, "this END closes nothing", "remove it, or open the group in the same piece of code")
		}
	case inCase && !isCase:
		if previous := inner.opener; !previous.damaged {
			p.fail(s.Pos, column, fmt.Sprintf("%s stands inside the CAS group of line %d", s.Op, previous.Line+1), "close the group with END first")
		}
	case inCase:
		if inner.last {
			p.fail(s.Pos, column, s.Op+" follows a plain CAS, and would never be reached", "put the plain CAS last, just before END")
		}
		inner.last = inner.last || s.Op == "CAS"
	case s.Op == "ELSE":
		if inner == nil || !strings.HasPrefix(inner.opener.Op, "IF") {
			p.fail(s.Pos, column, "ELSE is not directly inside an IFxx", "close the inner group with END first, or remove the ELSE")
		} else if inner.last {
			p.fail(s.Pos, column, fmt.Sprintf("the %s of line %d already has an ELSE", inner.opener.Op, inner.opener.Line+1),
				"remove one, or open another IFxx")
		} else {
			inner.last = true
		}
	case isCase || strings.HasPrefix(s.Op, "IF") || strings.HasPrefix(s.Op, "DO"):
		if s.Op == "CAS" {
			p.fail(s.Pos, column, "a plain CAS has no CASxx before it", "write EXSR for a call that always happens")
		} else if len(open) == MaxNesting {
			p.fail(s.Pos, column, fmt.Sprintf("groups are nested more than %d deep", MaxNesting), "move the inner ones into a subroutine")
		}
		return append(open, group{opener: s, last: s.Op == "CAS"})
	}
	return open
}
