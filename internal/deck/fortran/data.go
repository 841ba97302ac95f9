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

// convertData writes out implied DO lists, and checks the constants.
func (u *unit) convertData(s *statement) {
	parts := split(s.code, span{len("DATA"), len(s.code)}, '/')
	implied := strings.Contains(s.code, "=")
	var statements []string
	for ; len(parts) > 1; parts = parts[2:] {
		elements, err := u.expand(strings.TrimPrefix(s.of(parts[0]), ","), nil, nil)
		values := u.checkValues(s, parts[1], elements)
		if err == nil && len(values) != len(elements) {
			err = fmt.Errorf("it has %d elements and %d values", len(elements), len(values))
		}
		if implied && err != nil {
			u.Error(s.number(), "F7", "the IBM takes no implied DO in DATA, and this one cannot be written out, as %v; list its elements", err)
			return
		}
		for implied && len(elements) > 0 {
			n := min(perStatement, len(elements))
			statements = append(statements, fmt.Sprintf("DATA %s/%s/", strings.Join(elements[:n], ","), strings.Join(values[:n], ",")))
			elements, values = elements[n:], values[n:]
		}
	}
	if len(statements) > 0 {
		s.dropped = true
		for _, text := range statements {
			s.after = append(s.after, added{text: text})
		}
		u.Converted(s.number(), "F7", "the implied DO is written out")
	}
}

// checkValues returns a list of constants, one for each element.
func (u *unit) checkValues(s *statement, list span, elements []string) (values []string) {
	for _, part := range split(s.code, list, ',') {
		count := 1
		if m := repeated.FindStringSubmatch(s.of(part)); m != nil {
			count, _ = strconv.Atoi(m[1])
			part.start += len(m[0])
		}
		if octalConstant.MatchString(s.of(part)) {
			u.Error(s.numberAt(part.start), "F7", "the IBM has no octal constant, and its words have other bits; write the number in decimal")
		}
		count = min(count, maxElements+1-len(values))
		if s.of(part) == string(literalMark) {
			length := len(s.literals[part.start].value)
			for _, element := range elements[min(len(values), len(elements)):min(len(values)+count, len(elements))] {
				if name, _, _ := strings.Cut(element, "("); length > u.kindOfName(name).size {
					u.Error(s.numberAt(part.start), "F7", "%s holds %d characters on the IBM, not %d; make it DOUBLE PRECISION, or use more elements",
						name, u.kindOfName(name).size, length)
					break
				}
			}
		}
		values = append(values, slices.Repeat([]string{s.source(part)}, count)...)
	}
	return values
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
