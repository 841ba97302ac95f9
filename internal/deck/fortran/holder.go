package fortran

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/deck/card"
)

// A NEAC variable held more characters than the IBM's four. One that needs up to eight becomes REAL*8,
// and so must every other that its value reaches.
var wide = kind{"REAL", 2 * wordSize}

// holder is a variable, an array, a function's result or a Hollerith value.
type holder struct {
	unit *unit // nil for a Hollerith value
	name string
	kind kind
	// fixed says why the kind cannot change, if it cannot.
	fixed string

	// peer leads to the one that speaks for all that share values with this.
	peer *holder
	// That one has the most characters that any must hold, the widest A field, and why they cannot all hold them.
	need, field int
	hindrance   string
	// mayBeRun means that one is an array that a caller supplies. isFormat means that one serves as a format.
	mayBeRun, isFormat bool

	// isText means that it is seen to hold characters. computed means that it may get a value that is no constant.
	isText, computed bool

	// from and values say where an integer's values come from.
	from   []*holder
	values []int
}

// demand is a place at which a holder is given characters, or shows them.
type demand struct {
	*holder
	length, card int
	rule         string
}

func (p *program) newHolder(u *unit, name string, k kind) *holder {
	h := &holder{unit: u, name: name, kind: k}
	if h.peer = h; k.name != "INTEGER" && k.name != "REAL" {
		h.fixed = "is " + k.name
	}
	p.holders = append(p.holders, h)
	return h
}

func (u *unit) holder(name string) *holder {
	if u.variables[name] == nil {
		u.variables[name] = u.newHolder(u, name, u.kindOfName(name))
	}
	return u.variables[name]
}

func (h *holder) fix(reason string) { h.fixed = cmp.Or(h.fixed, reason) }

func (h *holder) speaker() *holder {
	for h.peer != h {
		h.peer, h = h.peer.peer, h.peer
	}
	return h
}

func (h *holder) share(other *holder) { h.speaker().peer = other.speaker() }

// take notes that h is given the other's value.
func (h *holder) take(other *holder) {
	if h.share(other); !slices.Contains(h.from[max(len(h.from)-4, 0):], other) {
		h.from = append(h.from, other)
	}
}

// room is the number of characters that one A field can fill.
func (h *holder) room() int {
	if h.kind.name == "COMPLEX" {
		return h.kind.size / 2
	}
	return h.kind.size
}

func (p *program) demand(h *holder, length, card int, rule string) {
	if h.isText = true; length > min(h.room(), wordSize) {
		p.demands = append(p.demands, demand{h, length, card, rule})
	}
}

// widen makes room for every demand that it safely can, and reports the others.
func (p *program) widen() {
	for _, h := range p.holders {
		all := h.speaker()
		all.field, all.mayBeRun, all.isFormat = max(all.field, h.field), all.mayBeRun || h.mayBeRun, all.isFormat || h.isFormat
	}
	for _, v := range p.literals {
		v.demandRoom()
	}
	for _, d := range p.demands {
		d.speaker().need = max(d.speaker().need, d.length)
	}
	// Where those that are seen to hold the characters have room already, the rest may well hold numbers.
	short := map[*holder]bool{}
	for _, h := range p.holders {
		all := h.speaker()
		if short[all] = short[all] || h.isText && h.room() < all.need; h.room() < all.need && h.fixed != "" && all.hindrance == "" {
			all.hindrance = h.name + " " + h.fixed
		}
	}
	for _, d := range p.demands {
		if all := d.speaker(); d.length > wide.size && d.length > d.room() {
			p.Error(d.card, d.rule, "%d characters are more than the %d that a variable can hold on the IBM; use several", d.length, wide.size)
		} else if all.hindrance != "" && short[all] {
			p.Error(d.card, d.rule, "%d characters need a REAL*8 variable on the IBM, but %s; declare by hand, or use two variables with A4",
				d.length, all.hindrance)
		}
	}
	for _, h := range p.holders {
		if all := h.speaker(); h.room() < all.need && all.hindrance == "" {
			if h.kind = wide; h.unit != nil {
				h.unit.widened = append(h.unit.widened, h.name)
			}
		}
	}
}

// declareWide gives the widened variables their new type, each where it had the old one.
func (u *unit) declareWide() {
	left := map[string]bool{}
	for _, name := range u.widened {
		left[name], u.kinds[name] = true, wide
	}
	for _, s := range u.statements {
		if typed := typeStatement.FindString(s.code); typed != "" && len(left) > 0 && s.assigns() == 0 {
			u.retype(s, typed, left)
		}
	}
	for _, name := range u.widened {
		if left[name] {
			u.declarations = append(u.declarations, added{text: fmt.Sprint(wide, " ", name)})
			u.noteWide(u.statements[0], name)
		}
	}
}

func (u *unit) noteWide(s *statement, name string) {
	u.Converted(s.number(), "F5", "%s becomes %s, to hold %d characters", name, wide, u.variables[name].speaker().need)
}

func (u *unit) retype(s *statement, typed string, left map[string]bool) {
	if name := subprogram.FindStringSubmatch(s.code[len(typed):]); s == u.header && name != nil {
		if left[name[1]] {
			s.replace(span{0, len(typed)}, "")
		}
		return
	}
	var kept []string
	for _, part := range declarators(s.code, len(typed)) {
		m := declarator.FindStringSubmatch(s.of(part))
		if m == nil || !left[m[1]] {
			kept = append(kept, s.source(part))
			continue
		}
		if part.start += len(m[1]); m[2] != "" {
			part.start += len("*") + len(m[2])
		}
		s.changes().after, s.changes().dropped = append(s.changes().after, added{text: fmt.Sprint(wide, " ", m[1], s.source(part))}), true
		delete(left, m[1])
		u.noteWide(s, m[1])
	}
	if s.changes().dropped && len(kept) > 0 {
		s.changes().after = slices.Insert(s.changes().after, 0, added{text: typed + " " + strings.Join(kept, ",")})
	}
}

// integers returns the constants that may reach a holder, and whether there can be no others.
func (h *holder) integers() (values []int, all bool) {
	const farthest = 200
	reached, all := []*holder{h}, true
	for i := 0; i < len(reached) && len(reached) < farthest; i++ {
		values, all = append(values, reached[i].values...), all && !reached[i].computed
		for _, source := range reached[i].from[:min(len(reached[i].from), farthest)] {
			if !slices.Contains(reached, source) {
				reached = append(reached, source)
			}
		}
	}
	slices.Sort(values)
	return slices.Compact(values), all && len(values) > 0 && len(reached) < farthest
}

// give notes a constant value. Only those that can be a unit matter.
func (h *holder) give(value int) {
	if value > 0 && value <= card.MaxUnit && !slices.Contains(h.values, value) {
		h.values = append(h.values, value)
	}
}
