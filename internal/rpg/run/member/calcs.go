package member

import "slices"

const maxNesting = 100

// The sections of the calculations. A subroutine's is the index of its BEGSR.
const (
	detailSection = -1
	totalSection  = -2
	noSection     = -3 // after an ENDSR
)

// calcReader ties the calculations together: conditions, groups, labels and subroutines.
type calcReader struct {
	*parser
	section  int
	sections []int
	labels   map[string]int
	// groups holds the line that opened each open group, or the ELSE that followed it.
	groups []int
	// pending holds the conditions of lines that had no operation, and level their control level.
	pending []Conditions
	level   string
	// exit is the EXIT that RLABL lines now belong to.
	exit *Calc
}

func (p *parser) readCalcs(cards []card) {
	r := calcReader{parser: p, section: detailSection, labels: map[string]int{}}
	for _, c := range cards {
		if r.readConditions(c); !c.empty(18, 59) {
			if p.debugs || c.word(28, 32) != "DEBUG" {
				r.add(c, p.readOperation(c))
			}
			r.pending = nil
		}
	}
	if r.pending != nil {
		cards[len(cards)-1].fail(28, "these conditions have no operation")
	}
	if r.closeSection(); r.section >= 0 {
		r.cardOf(r.section).fail(28, "this subroutine has no ENDSR")
	}
	for _, section := range r.sections {
		if section == detailSection {
			p.Totals++
		}
		if section < 0 {
			p.Subroutines++
		}
	}
	r.resolveLabels()
	if len(p.problems.listed) == 0 {
		r.refuseRecursion()
	}
}

func (r *calcReader) cardOf(index int) card { return r.cards[r.Calcs[index].Line] }

func (r *calcReader) readConditions(c card) {
	conditions := c.conditions(9)
	switch entry := c.word(7, 8); {
	case entry != "AN" && entry != "OR":
		if r.pending != nil {
			c.fail(7, "the line above has conditions and no operation, so this one needs AN or OR")
		}
		r.pending, r.level = []Conditions{conditions}, entry
		if len(conditions) == 0 && c.empty(18, 59) {
			r.pending = nil // only a comment
		}
	case r.pending == nil:
		c.fail(7, "%s needs a line above it with conditions and no operation", entry)
	case entry == "OR":
		r.pending = append(r.pending, conditions)
	default:
		last := &r.pending[len(r.pending)-1]
		*last = append(*last, conditions...)
	}
}

func (r *calcReader) add(c card, calc *Calc) {
	index := len(r.Calcs)
	if len(r.pending) > 1 || len(r.pending) == 1 && len(r.pending[0]) > 0 {
		calc.When = r.pending
		if slices.Contains([]Op{Tag, BeginSub, EndSub, Parameter}, calc.Op) {
			c.note(9, "the conditions of %s have no meaning, and are ignored", calc.Code)
			calc.When = nil
		} else if calc.Op == Else {
			c.fail(9, "ELSE cannot be conditioned")
		}
	}
	r.enterSection(c, calc)
	r.Calcs, r.sections = append(r.Calcs, calc), append(r.sections, r.section)
	if calc.Label != "" && (calc.Op == Tag || calc.Op == BeginSub || calc.Op == EndSub) {
		if old, taken := r.labels[calc.Label]; taken {
			c.fail(18, "%s is a label on line %d already", calc.Label, r.Calcs[old].Line)
		}
		r.labels[calc.Label] = index
	}
	if calc.Op == Remainder {
		if index == 0 || r.Calcs[index-1].Op != Div || r.Calcs[index-1].Result.Whole() {
			c.fail(28, "MVR must come straight after a DIV of single fields")
		} else if r.Calcs[index-1].HalfAdjust {
			c.fail(28, "MVR cannot follow a half-adjusted DIV")
		}
	}
	if calc.Op == Exit {
		r.exit = calc
	} else if calc.Op != Parameter {
		r.exit = nil
	} else if r.exit != nil && calc.Result.Field != nil {
		r.exit.Parameters = append(r.exit.Parameters, calc.Result)
	}
	r.nest(c, calc, index)
	if calc.Op == EndSub {
		if r.closeSection(); r.section < 0 {
			c.fail(28, "ENDSR has no BEGSR")
			return
		}
		r.Calcs[r.section].Exit, r.section = index, noSection
	}
}

func (r *calcReader) enterSection(c card, calc *Calc) {
	level := indicatorNamed(r.level)
	isTotal := level >= L0 && level <= LR
	structural := calc.Op == Tag || calc.Op == Else || calc.Op == End || calc.Op == Parameter
	switch {
	case !isTotal && r.level != "" && r.level != "SR":
		c.fail(7, "columns 7-8 take L0 to L9, LR, SR, AN or OR, and not %q", r.level)
	case calc.Op == BeginSub:
		if r.closeSection(); r.section >= 0 {
			c.fail(28, "the subroutine above has no ENDSR")
		}
		r.section = len(r.Calcs)
	case r.section == noSection:
		c.fail(7, "only another subroutine can follow an ENDSR")
	case r.section >= 0:
		if isTotal {
			c.fail(7, "a line in a subroutine has no control level")
		}
	case r.level == "SR":
		c.fail(7, "this line is in no subroutine")
	case isTotal:
		if r.section == detailSection {
			r.closeSection()
		}
		if r.section = totalSection; structural {
			return
		}
		if calc.When == nil {
			calc.When = []Conditions{nil}
		}
		for i := range calc.When {
			calc.When[i] = append(calc.When[i], Condition{Indicator: level})
		}
	case r.section == totalSection && !structural:
		c.fail(7, "detail calculations must come before total ones")
	}
}

func (r *calcReader) closeSection() {
	for _, index := range r.groups {
		r.cardOf(index).fail(28, "%s has no END", r.Calcs[index].Code)
	}
	r.groups = nil
}

func (r *calcReader) nest(c card, calc *Calc, index int) {
	top := len(r.groups) - 1
	var open *Calc
	if top >= 0 {
		open = r.Calcs[r.groups[top]]
	}
	inCases := open != nil && open.Op == Case
	if inCases && calc.Op != End && (calc.Op != Case || r.Calcs[index-1].Code == "CAS") {
		c.fail(28, "a run of CASxx lines, with at most a last CAS, must be followed by END")
	}
	switch calc.Op {
	case If, Do, DoWhile, DoUntil, Case:
		if len(r.groups) == maxNesting {
			c.fail(28, "groups nest more than %d deep", maxNesting)
		}
		if !inCases {
			r.groups = append(r.groups, index)
		}
	case Else:
		if open == nil || open.Op != If {
			c.fail(28, "ELSE has no IFxx")
			return
		}
		open.Exit, r.groups[top] = index, index
	case End:
		if open == nil {
			c.fail(28, "END closes no group")
			return
		}
		open.Exit, calc.Target, r.groups = index, r.groups[top], r.groups[:top]
		for i := calc.Target; inCases && i < index; i++ {
			r.Calcs[i].Exit = index
		}
		if calc.Factor2.Field != nil && (open.Op != Do || calc.Factor2.Scale > 0) {
			c.fail(33, "only the END of a DO takes a step, which is a whole number")
		} else if calc.When != nil && (open.Op == If || open.Op == Else || inCases) {
			c.fail(9, "only the END of a loop can be conditioned")
		}
	}
}

func (r *calcReader) resolveLabels() {
	for index, calc := range r.Calcs {
		if calc.Op != Goto && calc.Op != Call && calc.Op != Case {
			continue
		}
		target, found := r.labels[calc.Label]
		calc.Target = target
		switch c := r.cardOf(index); {
		case calc.Op != Goto:
			if !found || r.Calcs[target].Op != BeginSub {
				c.fail(33, "there is no subroutine %s", calc.Label)
			}
		case !found || r.Calcs[target].Op == BeginSub:
			c.fail(33, "there is no tag %s", calc.Label)
		case r.sections[target] != r.sections[index]:
			c.fail(33, "a GOTO into or out of a subroutine, or between detail and total time, is not implemented")
		}
	}
}

func (r *calcReader) refuseRecursion() {
	const running, done = 1, 2
	state := map[int]int{}
	var visit func(begin int)
	visit = func(begin int) {
		state[begin] = running
		for i := begin; i < r.Calcs[begin].Exit; i++ {
			switch calc := r.Calcs[i]; {
			case calc.Op != Call && calc.Op != Case:
			case state[calc.Target] == running:
				r.cardOf(i).fail(33, "subroutine %s would call itself", calc.Label)
			case state[calc.Target] != done:
				visit(calc.Target)
			}
		}
		state[begin] = done
	}
	for index, calc := range r.Calcs {
		if calc.Op == BeginSub && state[index] != done {
			visit(index)
		}
	}
}
