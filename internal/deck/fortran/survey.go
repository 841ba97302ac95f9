package fortran

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/deck/card"
)

const inArithmetic = "is used as a number"

// intrinsics are the IBM's functions of numbers (FORTRAN IV Language, GC28-6515).
var intrinsics = strings.Fields(`ABS IABS DABS CABS AINT INT IDINT AMOD MOD DMOD AMAX0 AMAX1 MAX0 MAX1 DMAX1 AMIN0 AMIN1 MIN0 MIN1 DMIN1
	FLOAT DFLOAT IFIX SIGN ISIGN DSIGN DIM IDIM SNGL DBLE REAL AIMAG CMPLX CONJG EXP DEXP ALOG DLOG ALOG10 DLOG10 SIN DSIN COS DCOS
	TAN TANH SQRT DSQRT ATAN DATAN ATAN2 DATAN2`)

var (
	// numeric matches the start of a statement whose rest is numbers.
	numeric     = regexp.MustCompile(`^(ASSIGN\d+TO|GOTO|RETURN)`)
	threeLabels = regexp.MustCompile(`^(\d+),\d+,(\d+)$`)
)

// surveyor learns from one statement which variables share values, and what each is used for.
type surveyor struct {
	*unit
	s *statement
	// placed holds the places of the literals that are no numbers.
	placed map[int]bool
}

func (u *unit) survey(s *statement) {
	w := surveyor{unit: u, s: s}
	switch {
	case len(s.cards) > maxContinuations+1, s.is("FORMAT("), u.convertMessage(s):
		return
	case s.is("DATA"), s.assigns() == 0 && typeStatement.MatchString(s.code):
		w.initialValues()
		return
	case s.literals != nil:
		w.placed = map[int]bool{}
	}
	if s.body > 0 {
		w.compute(w.parse(span{len("IF"), s.body})...)
	}
	w.action()
	for _, at := range slices.Sorted(maps.Keys(s.literals)) {
		if !w.placed[at] {
			u.Error(s.numberAt(at), "F15",
				"this Hollerith value serves as a number, or is compared for order, where the IBM's codes give another result; test it with .EQ.")
		}
	}
}

func (w surveyor) parse(part span) []*expression {
	list := w.s.parse(part)
	w.checkRange(w.s, list)
	return list
}

// action surveys what a statement does, after any logical IF.
func (w surveyor) action() {
	s := w.s
	code, from := s.code[s.body:], func(skipped int) span { return span{s.body + skipped, len(s.code)} }
	if s.assigns() > 0 {
		for _, e := range w.parse(from(0)) {
			w.assign(e)
		}
	} else if t, ok := parseTransfer(s); ok {
		w.transfer(t)
	} else if loop := doStatement.FindStringSubmatch(code); loop != nil {
		w.loop(w.parse(from(len("DO") + len(loop[1]))))
	} else if start := numeric.FindString(code); start != "" {
		w.compute(w.parse(from(len(start)))...)
	} else if strings.HasPrefix(code, "CALL") {
		for _, e := range w.parse(from(len("CALL"))) {
			w.call(e)
		}
	} else if strings.HasPrefix(code, "IF(") {
		end := min(closing(s.code, s.body+len("IF"))+1, len(s.code))
		test := w.parse(span{s.body + len("IF"), end})
		// An arithmetic IF tests equality where its first and last labels agree.
		if m := threeLabels.FindStringSubmatch(s.code[end:]); m != nil && m[1] == m[2] && len(test) == 1 {
			w.testZero(test[0])
		} else {
			w.compute(test...)
		}
	}
}

func (w surveyor) assign(e *expression) {
	if e.op != "=" || len(e.args) != 2 || e.args[0].op != aName {
		w.compute(e)
		return
	}
	target, source := w.operand(e.args[0], nil), e.args[1]
	if w.isPlain(source) {
		target.take(w.operand(source, target))
	} else if _, _, constant := source.number(); constant {
		n, _ := source.integer()
		target.give(n)
	} else {
		w.compute(source)
		target.fix(inArithmetic)
		target.computed = true
	}
}

// loop takes the control of a DO, as in I=1,10,2. It returns how often the loop runs, or 0 if that varies.
func (w surveyor) loop(control []*expression) (times int) {
	if w.compute(control...); len(control) < 2 || control[0].op != "=" || control[0].args[0].op != aName || len(control[0].args) < 2 {
		return 0
	}
	index, limits := w.holder(control[0].args[0].text), []int{0, 0, 1}
	for i, e := range append([]*expression{control[0].args[1]}, control[1:min(len(control), 3)]...) {
		if limits[i], _ = e.integer(); limits[i] < 1 {
			index.computed = true
			return 0
		}
	}
	for n := limits[0]; n <= min(limits[1], card.MaxUnit); n += limits[2] {
		index.give(n)
	}
	return max(limits[1]-limits[0], 0)/limits[2] + 1
}

// isPlain reports whether an expression is the bytes of one holder, as they are.
func (w surveyor) isPlain(e *expression) bool {
	return e.op == aLiteral || e.op == aName && (e.args == nil || w.bounds[e.text] != nil || w.routine(e.text) != nil ||
		!slices.Contains(intrinsics, e.text))
}

// operand returns the holder of a plain expression. Partner may be nil.
func (w surveyor) operand(e *expression, partner *holder) *holder {
	if e.op == aLiteral {
		return w.place(e, partner).holder
	}
	h := w.holder(e.text)
	if w.bounds[e.text] != nil {
		w.compute(e.args...)
	} else if e.args == nil {
		return h
	} else if callee := w.call(e); callee != nil {
		h.take(callee.unit.holder(e.text))
	} else {
		h.fix("is a function that the deck lacks")
		h.computed = true
	}
	return h
}

func (w surveyor) place(e *expression, partner *holder) *value {
	v := &value{holder: w.newHolder(nil, "the value", kind{"INTEGER", wordSize}), in: w.unit, statement: w.s, at: e.start, partner: partner}
	w.placed[e.start], w.literals = true, append(w.literals, v)
	return v
}

// compute surveys expressions whose values serve as numbers, or as truth.
func (w surveyor) compute(list ...*expression) {
	for _, e := range list {
		switch {
		case (e.op == ".EQ." || e.op == ".NE.") && len(e.args) == 2:
			w.compare(e.args[0], e.args[1])
		case e.op == aName && w.isPlain(e):
			w.operand(e, nil).fix(inArithmetic)
		default:
			w.compute(e.args...)
		}
	}
}

func (w surveyor) compare(a, b *expression) {
	if a.op == aLiteral || a.op == aNumber {
		a, b = b, a
	}
	if n, _, constant := b.number(); constant && n == 0 {
		w.testZero(a)
	} else if w.isPlain(a) && w.isPlain(b) {
		first := w.operand(a, nil)
		first.share(w.operand(b, first))
	} else {
		w.compute(a, b)
	}
}

func (w surveyor) testZero(e *expression) {
	if e.op == "-" && len(e.args) == 2 {
		w.compare(e.args[0], e.args[1])
	} else if e.op == aName && w.isPlain(e) {
		w.operand(e, nil)
	} else {
		w.compute(e)
	}
}

// call joins each argument to what takes it. It returns nil for a routine that is not in the deck.
func (w surveyor) call(e *expression) *routine {
	callee := w.routine(e.text)
	for i, argument := range e.args {
		if callee == nil || i >= len(callee.formals) {
			w.passOut(argument, e.text)
			continue
		}
		formal := callee.unit.holder(callee.formals[i])
		formal.mayBeRun = formal.mayBeRun || callee.unit.bounds[formal.name] != nil
		switch n, constant := argument.integer(); {
		case argument.op == aLiteral:
			v := w.place(argument, formal)
			v.isArgument = true
			v.share(formal)
		case w.isPlain(argument):
			actual := w.operand(argument, nil)
			formal.take(actual)
			actual.from = append(actual.from, formal)
		default:
			w.compute(argument)
			formal.fix("is given a number")
			formal.give(n)
			formal.computed = formal.computed || !constant
		}
	}
	return callee
}

// passOut surveys an argument of a routine whose source is not here.
func (w surveyor) passOut(argument *expression, name string) {
	switch {
	case argument.op == aLiteral:
		if w.placed[argument.start] = true; len(w.s.literals[argument.start].value) > wordSize {
			w.Error(w.s.numberAt(argument.start), "F15",
				"this value is longer than the IBM's word, and %s is not in the deck to show how it is taken; add that routine's source", name)
		}
	case w.isPlain(argument):
		h := w.operand(argument, nil)
		h.fix("goes to " + name + ", which is not in the deck")
		h.computed = true
	default:
		w.compute(argument)
	}
}
