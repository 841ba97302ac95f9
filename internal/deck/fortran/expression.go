package fortran

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The kinds of expression that are no operator.
const (
	aName    = "name"
	aNumber  = "number"
	aLiteral = "literal"
	// aGroup is several expressions in parentheses: a complex constant, or an implied DO.
	aGroup = "group"
)

// The largest numbers of the System/370 (Principles of Operation).
const (
	maxInteger = math.MaxInt32
	maxReal    = 7.237e75
)

// expression is a part of a statement's code. The args of a name are its subscripts or arguments.
type expression struct {
	span
	op, text string
	args     []*expression
}

var binding = map[string]int{
	"=": 1, ".OR.": 2, ".AND.": 3, ".NOT.": 4, ".EQ.": 5, ".NE.": 5, ".LT.": 5, ".LE.": 5, ".GT.": 5, ".GE.": 5,
	"+": 6, "-": 6, "*": 7, "/": 7, "**": 8,
}

// parser refuses nothing, since the deck has run before. What it does not know becomes an operator of its own.
type parser struct {
	code string
	at   int
}

// parse reads the expressions between the commas of a part of the code.
func (s *statement) parse(part span) (list []*expression) {
	for p := (parser{s.code[:part.end], part.start}); p.at < part.end; {
		list = append(list, p.list()...)
	}
	return list
}

// list reads up to, and with, a closing parenthesis.
func (p *parser) list() []*expression {
	list := []*expression{}
	for p.at < len(p.code) {
		switch p.code[p.at] {
		case ')':
			p.at++
			return list
		case ',':
			p.at++
		default:
			list = append(list, p.binary(0))
		}
	}
	return list
}

func (p *parser) operator() string {
	for rest, size := p.code[p.at:], len(".AND."); size > 0; size-- {
		if size <= len(rest) && binding[rest[:size]] > 0 {
			return rest[:size]
		}
	}
	return ""
}

func (p *parser) binary(above int) *expression {
	left := p.operand()
	for op := p.operator(); binding[op] > above; op = p.operator() {
		p.at += len(op)
		right := p.binary(binding[op])
		left = &expression{span: span{left.start, right.end}, op: op, args: []*expression{left, right}}
	}
	return left
}

func (p *parser) operand() *expression {
	e := &expression{span: span{p.at, p.at}, op: "?"}
	if p.at == len(p.code) {
		return e
	}
	switch c, op := p.code[p.at], p.operator(); {
	case op != "":
		p.at += len(op)
		e.op, e.args = op, []*expression{p.binary(binding[op])}
	case c == literalMark:
		e.op = aLiteral
		p.at++
	case c == '(':
		p.at++
		if e.op, e.args = aGroup, p.list(); len(e.args) == 1 {
			return e.args[0]
		}
	case isLetter(c):
		p.skip(func(c byte) bool { return isLetter(c) || isDigit(c) })
		if e.op, e.text = aName, p.code[e.start:p.at]; p.take("(") {
			e.args = p.list()
		}
	case p.take(".TRUE."), p.take(".FALSE."):
	case isDigit(c) || c == '.':
		p.number()
		e.op, e.text = aNumber, p.code[e.start:p.at]
	case c != ')' && c != ',':
		p.at++
	}
	e.end = p.at
	return e
}

func (p *parser) take(text string) bool {
	found := strings.HasPrefix(p.code[p.at:], text)
	if found {
		p.at += len(text)
	}
	return found
}

func (p *parser) skip(wanted func(byte) bool) {
	for p.at < len(p.code) && wanted(p.code[p.at]) {
		p.at++
	}
}

var exponent = regexp.MustCompile(`^[ED][+-]?\d+`)

func (p *parser) number() {
	if p.skip(isDigit); p.operator() == "" && p.take(".") {
		p.skip(isDigit)
	}
	p.at += len(exponent.FindString(p.code[p.at:]))
}

// number returns the value of an expression of constants, and whether its type is INTEGER.
func (e *expression) number() (value float64, whole, ok bool) {
	if e.op == aNumber {
		value, _ = strconv.ParseFloat(strings.Replace(e.text, "D", "E", 1), 64)
		return value, !strings.ContainsAny(e.text, ".ED"), true
	} else if binding[e.op] < binding["+"] {
		return 0, false, false
	}
	right, whole, ok := e.args[len(e.args)-1].number()
	if ok && len(e.args) == 2 {
		var leftWhole bool
		value, leftWhole, ok = e.args[0].number()
		whole = whole && leftWhole
	}
	switch e.op {
	case "+":
		value += right
	case "-":
		value -= right
	case "*":
		value *= right
	case "/":
		value, ok = value/right, ok && right != 0
	case "**":
		value = math.Pow(value, right)
	}
	if whole {
		value = math.Trunc(value)
	}
	return value, whole, ok
}

// integer returns the value of an INTEGER expression of constants.
func (e *expression) integer() (int, bool) {
	value, whole, ok := e.number()
	if !ok || !whole || math.Abs(value) > maxInteger {
		return 0, false
	}
	return int(value), true
}

// checkRange reports the constants that the IBM cannot hold. The NEAC's numbers could be far longer.
func (u *unit) checkRange(s *statement, list []*expression) {
	for _, e := range list {
		switch value, whole, ok := e.number(); {
		case ok && whole && math.Abs(value) > maxInteger:
			u.Error(s.numberAt(e.start), "F18", "%.30s is above the IBM's largest INTEGER, %d; use DOUBLE PRECISION", s.of(e.span), maxInteger)
		case ok && math.Abs(value) > maxReal:
			u.Error(s.numberAt(e.start), "F18", "%.30s is above the IBM's largest REAL, about 7E75; use a smaller value", s.of(e.span))
		// A difference that fits is right even where its parts overflow, as in 2**31-1.
		case !ok || e.op != "-":
			u.checkRange(s, e.args)
		}
	}
}
