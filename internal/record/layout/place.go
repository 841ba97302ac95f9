package layout

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/record/copybook"
	"xfer/internal/record/field"
)

// place is where an item stands.
type place struct {
	offset     int
	path       []string
	subscripts []string
	guards     []guard
	// parent takes what is placed here, for JSON.
	parent *node
	// redefined means that the bytes have other definitions, so their size cannot vary.
	redefined bool
}

// placer makes a field of each occurrence of each elementary item that can be read.
type placer struct {
	*Layout
	fullTables bool
	// last is the latest table of this level 01 that moves what follows it.
	last *table
	// latest has, by name, the last field so far of each item of this level 01.
	latest map[string][]*Field
	steps  int
	noted  map[string]bool
}

func (p *placer) notef(format string, args ...any) {
	const most = 20
	if note := fmt.Sprintf(format, args...); !p.noted[note] && len(p.Notes) < most {
		p.Notes, p.noted[note] = append(p.Notes, note), true
	}
}

// placeRecords lays out the levels 01, which are definitions of the same bytes.
func (p *placer) placeRecords(records []*item) error {
	p.tree = &node{}
	err := p.placeChoice(records, place{parent: p.tree}, func(record *item, at place) error {
		p.last, p.latest = nil, map[string][]*Field{}
		first := len(p.tables)
		if err := p.placeItem(record, at); err != nil {
			return err
		}
		v := variant{size: record.total(), guards: at.guards, last: p.last}
		p.variants = append(p.variants, v)
		return p.settleUncounted(p.tables[first:], record)
	})
	// A single record needs no key of its own.
	if only := p.tree.members; len(only) == 1 && only[0].field == nil && !only[0].array {
		p.tree = only[0]
	}
	return err
}

// settleUncounted deals with tables whose counter is not before them. One that ends its record is as long as that allows.
func (p *placer) settleUncounted(tables []*table, record *item) error {
	for _, t := range tables {
		name := t.DependsOn[strings.LastIndexByte(t.DependsOn, '.')+1:]
		if t.counter == nil && (record.has(name) || t.offset+t.total() != record.total()) {
			return t.Errorf("%s depends on %s, which is no whole number before it in the record, or is in a definition that "+
				"--redefine has not chosen; if the table is always full, take out DEPENDING ON", t.Name, t.DependsOn)
		} else if t.counter == nil {
			p.notef("%s is not in the record, so the record's length tells how often %s occurs", t.DependsOn, t.Name)
		}
	}
	return nil
}

func (i *item) has(name string) bool {
	return i.Name == name || slices.ContainsFunc(i.places, func(definitions []*item) bool {
		return slices.ContainsFunc(definitions, func(inner *item) bool { return inner.has(name) })
	})
}

// placeChoice lays out those definitions of the same bytes that can be chosen.
func (p *placer) placeChoice(definitions []*item, at place, placeOne func(*item, place) error) error {
	if len(definitions) == 1 {
		return placeOne(definitions[0], at)
	}
	c := &choice{index: len(p.choices), options: p.optionsFor(definitions, subscriptText(at.subscripts))}
	p.choices = append(p.choices, c)
	for n, it := range definitions {
		if !slices.ContainsFunc(c.options, func(o *option) bool { return o.definition == n }) {
			continue
		}
		here := at
		here.guards = append(slices.Clip(at.guards), guard{choice: c, n: n})
		if err := placeOne(it, here); err != nil {
			return err
		}
	}
	return nil
}

func (p *placer) placeItem(it *item, at place) error {
	if it.Occurs == 0 {
		return p.placeOnce(it, at)
	}
	at.parent = at.parent.add(&node{key: it.Name, array: true, guards: at.guards})
	var varying *table
	if it.DependsOn != "" {
		varying = &table{item: it, index: len(p.tables), offset: at.offset, guards: at.guards, firstField: len(p.fields), start: p.last}
		varying.counter = p.counterOf(it, at)
		p.tables = append(p.tables, varying)
	}
	for n := 1; n <= it.Occurs; n++ {
		here := at
		here.offset, here.subscripts = at.offset+(n-1)*it.size, append(slices.Clip(at.subscripts), strconv.Itoa(n))
		if varying != nil {
			here.guards = append(slices.Clip(at.guards), guard{table: varying, n: n})
		}
		if err := p.placeOnce(it, here); err != nil {
			return err
		}
	}
	if varying != nil && !p.fullTables && !at.redefined {
		varying.previous, p.last = p.last, varying
	}
	return nil
}

// counterOf finds the nearest whole number of that name before a table, outside any table or in the same occurrence.
func (p *placer) counterOf(it *item, at place) *Field {
	subscripts := subscriptText(at.subscripts)
	for _, f := range slices.Backward(p.latest[fold(it.DependsOn[strings.LastIndexByte(it.DependsOn, '.')+1:])]) {
		p.steps++
		if f.isCalled(it.DependsOn) && f.serves(subscripts) && f.IsNumber() && f.Scale == 0 {
			return f
		}
	}
	return nil
}

// serves reports whether the field is outside any table, or in an occurrence that holds the one with these subscripts.
func (f *Field) serves(subscripts string) bool {
	return f.subscripts == "" || f.subscripts == subscripts || strings.HasPrefix(subscripts, f.subscripts[:len(f.subscripts)-1]+",")
}

func (p *placer) placeOnce(it *item, at place) error {
	if p.steps += 1 + len(it.places); p.steps > maxSteps {
		return it.Errorf("with every occurrence, there are more than %d items", maxSteps)
	} else if it.elementary != nil {
		return p.placeField(it, at)
	}
	if at.path = append(slices.Clip(at.path), it.Name); it.Name != copybook.Filler || at.parent.array {
		at.parent = at.parent.add(&node{key: it.Name, guards: at.guards})
	}
	for _, definitions := range it.places {
		here, size := at, 0
		here.redefined, p.steps = at.redefined || len(definitions) > 1, p.steps+len(definitions)*len(p.rules)
		if err := p.placeChoice(definitions, here, p.placeItem); err != nil {
			return err
		}
		for _, definition := range definitions {
			size = max(size, definition.total())
		}
		if at.offset, p.steps = at.offset+size, p.steps+len(definitions)-1; p.overflows(at.offset, at) {
			return tooLong(definitions[0])
		}
	}
	return nil
}

// overflows allows for tables of varying length, which are never all full in one record.
func (p *placer) overflows(end int, at place) bool {
	varies := p.last != nil || !p.fullTables && slices.ContainsFunc(at.guards, func(g guard) bool { return g.table != nil })
	return end > maxRecord && !varies || end > maxSpan
}

func (p *placer) placeField(it *item, at place) error {
	if p.overflows(at.offset+it.size, at) {
		return tooLong(it)
	} else if len(p.fields) == maxFields {
		return it.Errorf("there are more than %d fields", maxFields)
	} else if it.elementary.Kind == field.DoubleByte {
		p.notef("%s is double-byte text, which is given as its bytes in hexadecimal", it.Name)
	}
	f := &Field{
		Type: *it.elementary, Offset: at.offset, item: it, index: len(p.fields), path: at.path, subscripts: subscriptText(at.subscripts),
		guards: at.guards, after: p.last,
	}
	p.fields = append(p.fields, f)
	at.parent.add(&node{key: it.Name, field: f})
	if it.elementary.IsNumber() {
		name := fold(it.Name)
		p.steps += len(p.latest[name])
		p.latest[name] = append(slices.DeleteFunc(p.latest[name], func(earlier *Field) bool { return earlier.item == it }), f)
	}
	return nil
}

func subscriptText(subscripts []string) string {
	if len(subscripts) == 0 {
		return ""
	}
	return "(" + strings.Join(subscripts, ",") + ")"
}
