package fortran

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	firstNewLabel = 90001
	maxLabel      = 99999
	wordSize      = 4
)

var (
	typeStatement = regexp.MustCompile(`^(INTEGER|REAL|DOUBLEPRECISION|LOGICAL|COMPLEX)(?:\*(\d+))?`)
	subprogram    = regexp.MustCompile(`^(?:SUBROUTINE|FUNCTION|ENTRY)([A-Z$][A-Z0-9$]*)`)
	declarator    = regexp.MustCompile(`^([A-Z$][A-Z0-9$]*)(?:\*(\d+))?(?:\(([^()]*)\))?`)
	commonBlock   = regexp.MustCompile(`/[^/]*/`)
)

// kind is a variable's type and size.
type kind struct {
	name string
	size int
}

func kindOf(match []string) kind {
	k := kind{match[1], wordSize}
	if k.name == "DOUBLEPRECISION" || k.name == "COMPLEX" {
		k = kind{strings.Replace(k.name, "DOUBLEPRECISION", "REAL", 1), 2 * wordSize}
	}
	if size, err := strconv.Atoi(match[2]); err == nil {
		k.size = size
	}
	return k
}

func (k kind) String() string {
	if k.size == wordSize {
		return k.name
	}
	return fmt.Sprintf("%s*%d", k.name, k.size)
}

// unit is a main program or a subprogram, up to its END.
type unit struct {
	*program
	statements []*statement
	header     *statement // nil for a main program

	kinds    map[string]kind
	implicit map[byte]kind
	// bounds has an entry for each array, with 0 for a bound that is no constant.
	bounds map[string][]int
	own    map[string]bool
	labels map[int]bool
	// loops lists the DO statements by the label that ends them.
	loops map[int][]*statement
	// printed and read hold the labels of the formats of the printer and of the card reader.
	printed, read map[int]bool
	// widest gives, by the label of a format, the size of the largest variable in its lists.
	widest map[int]int

	// taken holds the numbers of the new variables' names that occur in the code already.
	taken               map[string]bool
	lastLabel, lastName int
	constants           map[string]string
	endOfFile

	declarations, values, routines []added
}

func newUnit(p *program, statements []*statement) *unit {
	u := &unit{
		program: p, statements: statements, kinds: map[string]kind{}, implicit: map[byte]kind{}, bounds: map[string][]int{},
		own: map[string]bool{}, labels: map[int]bool{}, loops: map[int][]*statement{}, printed: map[int]bool{}, read: map[int]bool{},
		widest: map[int]int{}, taken: map[string]bool{}, constants: map[string]string{}, lastLabel: firstNewLabel - 1,
	}
	reads := false
	for i, s := range statements {
		u.labels[s.label] = true
		for rest := s.code; strings.Contains(rest, newPrefix); {
			_, rest, _ = strings.Cut(rest, newPrefix)
			u.taken[rest[:min(len(rest), 4)]] = true
		}
		if s.assigns() == 0 {
			u.declare(s, i == 0)
			reads = reads || strings.HasPrefix(s.code[s.body:], "READ")
		}
	}
	if reads {
		p.readers++
	}
	return u
}

func (u *unit) declare(s *statement, first bool) {
	code := s.code
	if strings.HasPrefix(code, "DO") {
		if loop := doStatement.FindStringSubmatch(code); loop != nil {
			label, _ := strconv.Atoi(loop[1])
			u.loops[label] = append(u.loops[label], s)
			return
		}
	}
	typed := typeStatement.FindStringSubmatch(code)
	if typed != nil {
		code = code[len(typed[0]):]
	}
	switch name := subprogram.FindStringSubmatch(code); {
	case name != nil && (first || typed == nil):
		if u.defined[name[1]] = true; first {
			u.header = s
		}
		if typed != nil {
			u.kinds[name[1]] = kindOf(typed)
		}
	case first && (code == "BLOCKDATA" || strings.HasPrefix(code, "PROGRAM")):
		u.header = s
	case strings.HasPrefix(code, "IMPLICIT"):
		u.declareImplicit(code[len("IMPLICIT"):])
	case typed != nil, strings.HasPrefix(code, "DIMENSION"), strings.HasPrefix(code, "COMMON"):
		if typed == nil {
			code = strings.TrimPrefix(strings.TrimPrefix(code, "DIMENSION"), "COMMON")
		}
		code = commonBlock.ReplaceAllString(code, ",")
		for _, part := range split(code, span{0, len(code)}, ',') {
			u.declareOne(code[part.start:part.end], typed)
		}
	}
}

func (u *unit) declareOne(code string, typed []string) {
	m := declarator.FindStringSubmatch(code)
	if m == nil {
		return
	}
	if typed != nil {
		k := kindOf(typed)
		if size, err := strconv.Atoi(m[2]); err == nil {
			k.size = size
		}
		u.kinds[m[1]] = k
	}
	if m[3] != "" {
		u.bounds[m[1]] = nil
		for bound := range strings.SplitSeq(m[3], ",") {
			n, _ := strconv.Atoi(bound)
			u.bounds[m[1]] = append(u.bounds[m[1]], n)
		}
	}
}

func (u *unit) declareImplicit(code string) {
	for _, part := range split(code, span{0, len(code)}, ',') {
		typed := typeStatement.FindStringSubmatch(code[part.start:part.end])
		if typed == nil {
			continue
		}
		for letters := range strings.SplitSeq(strings.Trim(code[part.start+len(typed[0]):part.end], "()"), ",") {
			for letter := byte('$'); letters != "" && letter <= 'Z'; letter++ {
				if letters[0] <= letter && letter <= letters[len(letters)-1] {
					u.implicit[letter] = kindOf(typed)
				}
			}
		}
	}
}

func (u *unit) kindOfName(name string) kind {
	if k, ok := u.kinds[name]; ok {
		return k
	} else if k, ok := u.implicit[name[0]]; ok {
		return k
	} else if name[0] >= 'I' && name[0] <= 'N' {
		return kind{"INTEGER", wordSize}
	}
	return kind{"REAL", wordSize}
}

// newLabel returns one that the unit does not use. In a unit that uses all, it reports that.
func (u *unit) newLabel() int {
	for range maxLabel {
		if u.lastLabel = u.lastLabel%maxLabel + 1; !u.labels[u.lastLabel] {
			u.labels[u.lastLabel] = true
			return u.lastLabel
		}
	}
	u.Error(u.statements[0].number(), "F11", "this program unit has no label left; split it")
	clear(u.labels)
	return maxLabel
}

const newPrefix = "ZZ"

// newVariable declares a variable with a name that the unit does not use, and gives it a first value.
func (u *unit) newVariable(k kind, value string) string {
	var number string
	for number == "" || u.taken[number] {
		u.lastName++
		number = fmt.Sprintf("%04s", strings.ToUpper(strconv.FormatInt(int64(u.lastName), 36)))
	}
	name := newPrefix + number
	u.declarations = append(u.declarations, added{text: k.String() + " " + name})
	u.values = append(u.values, added{text: fmt.Sprintf("DATA %s/%s/", name, value)})
	return name
}
