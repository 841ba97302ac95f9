package fortran

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxElements = 50_000
	// perStatement keeps an expanded list well within its continuation cards.
	perStatement = 20
)

var (
	octalConstant = regexp.MustCompile(`^[+-]?\d*O[+-]?[0-7]+$`)
	repeated      = regexp.MustCompile(`^(\d+)\*`)
	subscriptTerm = regexp.MustCompile(`^([+-]?)(?:(\d+)\*)?(\d+|[A-Z$][A-Z0-9$]*)`)
)

// convertData writes out implied DO lists.
func (u *unit) convertData(s *statement) {
	parts := split(s.code, span{len("DATA"), len(s.code)}, '/')
	var statements []string
	for ; len(parts) > 1 && strings.Contains(s.code, "="); parts = parts[2:] {
		elements, err := u.expand(strings.TrimPrefix(s.of(parts[0]), ","), nil, nil)
		var values []string
		for _, constant := range constantsOf(s, parts[1]) {
			values = append(values, s.source(constant))
		}
		if err == nil && len(values) != len(elements) {
			err = fmt.Errorf("it has %d elements and %d values", len(elements), len(values))
		}
		if err != nil {
			u.Error(s.number(), "F7", "the IBM takes no implied DO in DATA, and this one cannot be written out, as %v; list its elements", err)
			return
		}
		for len(elements) > 0 {
			n := min(perStatement, len(elements))
			statements = append(statements, fmt.Sprintf("DATA %s/%s/", strings.Join(elements[:n], ","), strings.Join(values[:n], ",")))
			elements, values = elements[n:], values[n:]
		}
	}
	if len(statements) > 0 {
		s.changes().dropped = true
		for _, text := range statements {
			s.changes().after = append(s.changes().after, added{text: text})
		}
		u.Converted(s.number(), "F7", "the implied DO is written out")
	}
}

// constantsOf writes out the counts in a list of constants.
func constantsOf(s *statement, list span) (constants []span) {
	for _, part := range split(s.code, list, ',') {
		count := 1
		if m := repeated.FindStringSubmatch(s.of(part)); m != nil {
			count, _ = strconv.Atoi(m[1])
			part.start += len(m[0])
		}
		constants = append(constants, slices.Repeat([]span{part}, max(min(count, maxElements+1-len(constants)), 1))...)
	}
	return constants
}

// initialValues surveys a DATA statement, or the values in a type statement.
func (w surveyor) initialValues() {
	s := w.s
	lists := []span{{len("DATA"), len(s.code)}}
	if typed := typeStatement.FindString(s.code); typed != "" {
		lists = declarators(s.code, len(typed))
	}
	for _, list := range lists {
		for parts := split(s.code, list, '/'); len(parts) > 1; parts = parts[2:] {
			names := strings.TrimPrefix(s.of(parts[0]), ",")
			if !s.is("DATA") {
				names = anyName.FindString(names)
			}
			elements, _ := w.expand(names, nil, nil)
			w.initialise(elements, constantsOf(s, parts[1]))
		}
	}
}

func (w surveyor) initialise(elements []string, constants []span) {
	s, lastName := w.s, ""
	for i, constant := range constants {
		name := lastName
		if i < len(elements) {
			name, _, _ = strings.Cut(elements[i], "(")
		}
		if name == "" || i > 0 && constant == constants[i-1] && name == lastName {
			continue
		}
		h := w.holder(name)
		switch lastName = name; {
		case s.of(constant) == string(literalMark):
			// A value that is meant to run on into the next elements must not be given one of its own.
			if len(constants) < len(elements) {
				h.fix("has more elements than values")
			}
			w.demand(h, len(s.literals[constant.start].value), s.numberAt(constant.start), "F7")
		case octalConstant.MatchString(s.of(constant)):
			w.Error(s.numberAt(constant.start), "F7", "the IBM has no octal constant, and its words have other bits; write the number in decimal")
		default:
			h.fix("is given a number")
			for _, e := range w.parse(constant) {
				n, _ := e.integer()
				h.give(n)
			}
		}
	}
}

// expand appends the elements that a list stands for, given the values of the loops around it.
func (u *unit) expand(list string, loops map[string]int, elements []string) (_ []string, err error) {
	for _, part := range split(list, span{0, len(list)}, ',') {
		item := list[part.start:part.end]
		m := declarator.FindStringSubmatch(item)
		switch {
		case len(elements) > maxElements:
			return elements, fmt.Errorf("it has more than %d elements", maxElements)
		case strings.HasPrefix(item, "(") && strings.HasSuffix(item, ")"):
			elements, err = u.expandLoop(item[1:len(item)-1], loops, elements)
		case m == nil || m[0] != item:
			err = fmt.Errorf("%.20s is no variable", item)
		case m[3] == "":
			elements, err = wholeArray(item, u.bounds[item], elements)
		default:
			subscripts := strings.Split(m[3], ",")
			for i := 0; i < len(subscripts) && err == nil; i++ {
				var n int
				n, err = evaluate(subscripts[i], loops)
				subscripts[i] = strconv.Itoa(n)
			}
			elements = append(elements, m[1]+"("+strings.Join(subscripts, ",")+")")
		}
		if err != nil {
			return elements, err
		}
	}
	return elements, nil
}

func (u *unit) expandLoop(loop string, outer map[string]int, elements []string) (_ []string, err error) {
	const deepest = 7
	sides := split(loop, span{0, len(loop)}, '=')
	comma := strings.LastIndexByte(loop[:sides[0].end], ',')
	if len(sides) != 2 || comma < 0 || len(outer) == deepest {
		return elements, errors.New("it is malformed")
	}
	limits := []int{0, -1, 1}
	for i, text := range strings.SplitN(loop[sides[1].start:], ",", len(limits)) {
		if limits[i], err = evaluate(text, outer); err != nil {
			return elements, err
		}
	}
	if limits[2] < 1 || limits[1] < limits[0] {
		return elements, errors.New("its loop does not count up")
	}
	loops := map[string]int{}
	maps.Copy(loops, outer)
	for n := limits[0]; n <= limits[1] && err == nil; n += limits[2] {
		loops[loop[comma+1:sides[0].end]] = n
		elements, err = u.expand(loop[:comma], loops, elements)
	}
	return elements, err
}

// evaluate takes sums of terms such as 2*I.
func evaluate(text string, loops map[string]int) (sum int, err error) {
	for rest := text; rest != ""; {
		m := subscriptTerm.FindStringSubmatch(rest)
		if m == nil {
			return 0, fmt.Errorf("%.20s is no constant", text)
		}
		value, known := loops[m[3]]
		if n, err := strconv.ParseInt(m[3], 10, 24); err == nil {
			value = int(n)
		} else if !known {
			return 0, fmt.Errorf("%.20s is no constant", m[3])
		}
		if factor, err := strconv.Atoi(m[2]); err == nil {
			value *= factor
		}
		if rest = rest[len(m[0]):]; m[1] == "-" {
			value = -value
		}
		sum += value
	}
	return sum, nil
}

// wholeArray appends a variable, or an array's elements with the first subscript running fastest.
func wholeArray(name string, bounds []int, elements []string) ([]string, error) {
	if bounds == nil {
		return append(elements, name), nil
	}
	total := 1
	for _, bound := range bounds {
		if total *= min(bound, maxElements+1); total < 1 || total > maxElements {
			return append(elements, name), fmt.Errorf("%s has more than %d elements, or bounds that are no constants", name, maxElements)
		}
	}
	for n := range total {
		subscripts := make([]string, len(bounds))
		for i, bound := range bounds {
			subscripts[i], n = strconv.Itoa(n%bound+1), n/bound
		}
		elements = append(elements, name+"("+strings.Join(subscripts, ",")+")")
	}
	return elements, nil
}
