package fortran

import (
	"cmp"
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
	anyName       = regexp.MustCompile(`[A-Z$][A-Z0-9$]*`)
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
	// own holds the statement functions.
	own       map[string]*routine
	labels    map[int]bool
	formats   map[int]*statement
	variables map[string]*holder
	widened   []string
	// loops lists the DO statements by the label that ends them.
	loops map[int][]*statement
	// printed and read hold the labels of the formats of the printer and of the card reader.
	printed, read map[int]bool

	// taken holds the numbers of the new variables' names that occur in the code already.
	taken               map[string]bool
	lastLabel, lastName int
	constants           map[string]string
	mappedUnit          string
	endOfFile

	declarations, values, routines []added
}

// routine is a subprogram or a statement function.
type routine struct {
	unit    *unit
	formals []string
}

// routine returns nil for one that the deck lacks.
func (u *unit) routine(name string) *routine { return cmp.Or(u.own[name], u.defined[name]) }

func newUnit(p *program, statements []*statement) *unit {
	u := &unit{
		program: p, statements: statements, kinds: map[string]kind{}, implicit: map[byte]kind{}, bounds: map[string][]int{},
		own: map[string]*routine{}, labels: map[int]bool{}, loops: map[int][]*statement{}, printed: map[int]bool{}, read: map[int]bool{},
		formats: map[int]*statement{}, variables: map[string]*holder{},
		taken: map[string]bool{}, constants: map[string]string{}, lastLabel: firstNewLabel - 1,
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
		} else if m := declarator.FindStringSubmatch(s.code); s.body == 0 && m != nil && m[3] != "" && u.bounds[m[1]] == nil {
			u.own[m[1]] = &routine{u, strings.Split(m[3], ",")}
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
	if strings.HasPrefix(code, "FORMAT(") {
		u.formats[s.label] = s
		return
	}
	typed := typeStatement.FindStringSubmatch(code)
	if typed != nil {
		code = code[len(typed[0]):]
	}
	switch name := subprogram.FindStringSubmatch(code); {
	case name != nil && (first || typed == nil):
		formals := strings.FieldsFunc(code[len(name[0]):], func(r rune) bool { return strings.ContainsRune("(),", r) })
		if u.defined[name[1]] = (&routine{u, formals}); first {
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

// declarators cuts the list of a type statement, in which a name may have its first values between slashes.
func declarators(code string, start int) (parts []span) {
	inValues := false
	for _, part := range split(code, span{start, len(code)}, ',') {
		if inValues {
			parts[len(parts)-1].end = part.end
		} else {
			parts = append(parts, part)
		}
		inValues = inValues != (strings.Count(code[part.start:part.end], "/")%2 == 1)
	}
	return parts
}

// surveyStorage finds the variables whose place in storage the program relies on.
func (u *unit) surveyStorage() {
	for _, s := range u.statements {
		for _, keyword := range []string{"COMMON", "EQUIVALENCE", "NAMELIST", "EXTERNAL"} {
			if !s.is(keyword) {
				continue
			}
			for _, name := range anyName.FindAllString(commonBlock.ReplaceAllString(s.code[len(keyword):], ","), -1) {
				h := u.holder(name)
				h.fix("is in " + keyword)
				// Another name for it may be given any value.
				h.computed = true
				if first := u.common[name]; keyword == "COMMON" && first != nil {
					h.from, first.from = append(h.from, first), append(first.from, h)
				} else if keyword == "COMMON" {
					u.common[name] = h
				} else if callee := u.defined[name]; keyword == "EXTERNAL" && callee != nil {
					callee.escape()
				}
			}
		}
	}
}

// escape notes that the routine may be called under another name.
func (r *routine) escape() {
	for _, name := range r.formals {
		r.unit.holder(name).fix("belongs to a routine that is passed as an argument")
		r.unit.holder(name).computed = true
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

// endLoopsAfter has the loops that end on a statement take in all that it has become.
func (u *unit) endLoopsAfter(s *statement) {
	if s.changes().loopEnd > 0 || s.label == 0 || u.loops[s.label] == nil {
		return
	}
	s.changes().loopEnd = u.newLabel()
	for _, loop := range u.loops[s.label] {
		digits := doStatement.FindStringSubmatch(loop.code)[1]
		loop.replace(span{len("DO"), len("DO") + len(digits)}, strconv.Itoa(s.changes().loopEnd))
		u.Converted(loop.number(), "F10", "the loop's last statement has become several, so it now ends at %d", s.changes().loopEnd)
	}
}

const newPrefix = "ZZ"

// newVariable declares a variable with a name that the unit does not use, and gives it any first value. Several make an array.
func (u *unit) newVariable(k kind, values ...string) string {
	var number string
	for number == "" || u.taken[number] {
		u.lastName++
		number = fmt.Sprintf("%04s", strings.ToUpper(strconv.FormatInt(int64(u.lastName), 36)))
	}
	name := newPrefix + number
	declaration := k.String() + " " + name
	if len(values) > 1 {
		declaration += fmt.Sprintf("(%d)", len(values))
	}
	if u.declarations = append(u.declarations, added{text: declaration}); len(values) > 0 {
		u.values = append(u.values, added{text: fmt.Sprintf("DATA %s/%s/", name, strings.Join(values, ","))})
	}
	return name
}
