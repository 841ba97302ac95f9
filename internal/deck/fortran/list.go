package fortran

import (
	"slices"
	"strconv"
)

// maxPairs bounds the work of pairing one list with its format.
const maxPairs = 20_000

// item is an entry of an input or output list: one holder, or a loop over other items.
type item struct {
	*holder
	items []item
	// times is 0 for a loop whose length varies.
	times int
}

// transfer surveys the list of a READ or a WRITE.
func (w surveyor) transfer(t transfer) {
	s := w.s
	w.compute(w.parse(t.unit)...)
	items := w.items(w.parse(t.list))
	var holders []*holder
	eachHolder(items, func(h *holder) { holders, h.computed = append(holders, h), h.computed || t.reads() })
	label, err := strconv.Atoi(s.of(t.format))
	switch name := declarator.FindStringSubmatch(s.of(t.format)); {
	case err == nil:
		w.pair(items, w.fieldsOf(label))
	case name != nil:
		format := w.holder(name[1])
		if format.isFormat = true; !t.reads() {
			format.fix("is a format, whose text would gain blanks")
		}
	case len(holders) > 0:
		w.unformatted[s.of(t.unit)] = append(w.unformatted[s.of(t.unit)], holders)
	}
}

// joinUnformatted takes the lists of a unit for the same record, if they are alike.
func (p *program) joinUnformatted() {
	for _, lists := range p.unformatted {
		alike := len(lists) > 1 && !slices.ContainsFunc(lists, func(list []*holder) bool { return len(list) != len(lists[0]) })
		for _, list := range lists {
			for i, h := range list {
				if alike {
					h.share(lists[0][i])
				} else {
					h.fix("is part of an unformatted record")
				}
			}
		}
	}
}

func eachHolder(items []item, visit func(*holder)) {
	for _, it := range items {
		if eachHolder(it.items, visit); it.holder != nil {
			visit(it.holder)
		}
	}
}

func (w surveyor) items(list []*expression) (items []item) {
	for _, e := range list {
		if e.op == aGroup {
			loop := item{times: 1}
			at := slices.IndexFunc(e.args, func(e *expression) bool { return e.op == "=" })
			if at >= 0 {
				loop.times = w.loop(e.args[at:])
			} else {
				at = len(e.args)
			}
			loop.items = w.items(e.args[:at])
			items = append(items, loop)
		} else if !w.isPlain(e) {
			w.compute(e)
			items = append(items, item{holder: w.newHolder(nil, "the value", kind{"LOGICAL", wordSize})})
		} else {
			one := item{holder: w.operand(e, nil)}
			whole := item{items: []item{one}, times: 1}
			if one.kind.name == "COMPLEX" {
				whole.times = 2
			}
			if e.args == nil {
				for _, bound := range w.bounds[e.text] {
					whole.times = min(whole.times*min(bound, maxInteger>>16), maxInteger>>16)
				}
			}
			items = append(items, whole)
		}
	}
	return items
}

// pairing follows a list through a format's fields.
type pairing struct {
	*fields
	next  int
	pairs []pair
	// steps counts those that were taken back too. guessed means that the length of a loop was.
	steps   int
	guessed bool
}

type pair struct {
	*holder
	field *field
}

func (w surveyor) pair(items []item, format *fields) {
	if !slices.ContainsFunc(format.all, func(f *field) bool { return f.isText }) {
		eachHolder(items, func(h *holder) { h.fix(inArithmetic) })
		return
	}
	p := pairing{fields: format}
	p.follow(items)
	met, fits := map[pair]bool{}, map[*field]bool{}
	for _, pair := range p.pairs {
		if f := pair.field; !f.isText {
			pair.fix(inArithmetic)
		} else if !met[pair] {
			met[pair], fits[f], pair.holder.field = true, true, max(pair.holder.field, f.width)
			w.demand(pair.holder, f.width, f.card, "F5")
		}
	}
	for _, f := range format.all {
		if f.isText && f.width > wordSize && !fits[f] && (p.guessed && !endsOpen(items) || p.steps >= maxPairs) {
			fits[f] = true
			w.Error(f.card, "F5", "the list on card %d does not show which variable takes A%d; give its loops constant bounds",
				w.s.number(), f.width)
		}
	}
}

// endsOpen reports whether only the last item has a length that varies, so that no other can be paired wrongly.
func endsOpen(items []item) bool { return !slices.ContainsFunc(items[:len(items)-1], item.varies) }

func (it item) varies() bool {
	return it.holder == nil && (it.times == 0 || slices.ContainsFunc(it.items, item.varies))
}

func (p *pairing) follow(items []item) {
	for _, it := range items {
		if p.steps++; p.steps >= maxPairs {
			return
		} else if it.holder == nil {
			p.repeat(it)
			continue
		}
		p.pairs = append(p.pairs, pair{it.holder, p.all[p.next]})
		if p.next++; p.next == len(p.all) {
			p.next = p.again
		}
	}
}

// repeat takes a loop whose length varies to go on while its fields are of the same sorts as at first.
func (p *pairing) repeat(loop item) {
	var starts []int
	var first []pair
	p.guessed = p.guessed || loop.times == 0
	for round := 0; (round < loop.times || loop.times == 0) && p.steps < maxPairs; round++ {
		if earlier := slices.Index(starts, p.next); earlier >= 0 {
			if loop.times > 0 {
				p.next = starts[earlier+(loop.times-round)%(round-earlier)]
			}
			return
		}
		starts = append(starts, p.next)
		before := len(p.pairs)
		if p.follow(loop.items); round == 0 {
			first = slices.Clone(p.pairs[before:])
		} else if loop.times == 0 && !slices.EqualFunc(first, p.pairs[before:], func(a,
			b pair) bool {
			return a.field.isText == b.field.isText
		}) {
			p.next, p.pairs = starts[round], p.pairs[:before]
			return
		}
	}
}
