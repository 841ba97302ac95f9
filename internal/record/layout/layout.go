// Package layout reads COBOL copybooks, and turns the records that they describe into CSV or
// JSON Lines and back.
package layout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

const (
	// MaxCopybook is the size of the largest copybook.
	MaxCopybook = 1 << 20
	maxFields   = 1 << 16
)

// Options choose how a copybook is read.
type Options struct {
	// Redefines picks among definitions of the same bytes. Each is ITEM, ITEM:FIELD=VALUE,... or ITEM:CONDITION.
	Redefines []string
	// Filler makes columns of FILLER too.
	Filler bool
}

// Field is one elementary item, or one occurrence of it.
type Field struct {
	Type
	// Name is unique: AMOUNT, AMOUNT(2,1), or BUYER.NAME where NAME would not be.
	Name string
	// Offset counts from 0, with every table at its longest.
	Offset int

	entry      *entry
	path       []string // the names of the groups above it
	subscripts string
	guards     []guard
	// after lists the tables of varying length that come before it.
	after []*table
	// decides marks a field on which a choice rests. It has a value whichever way that goes.
	decides bool
	hidden  bool
}

// Moves reports whether the field's place depends on the length of a table.
func (f *Field) Moves() bool { return len(f.after) > 0 }

// table is an OCCURS DEPENDING ON.
type table struct {
	*entry
	index, elementSize int
	counter            *Field
	guards             []guard
}

// choice is a set of definitions of the same bytes. The first option whose test passes counts.
type choice struct {
	index   int
	options []*option
}

type option struct {
	rule rule
	// definition counts among those of the copybook.
	definition int
	// field is nil for the last option, which needs no test.
	field      *Field
	values     []string
	subscripts string
}

// guard is a condition for a field to exist in a record: a table's length, or a choice.
type guard struct {
	table  *table
	choice *choice
	n      int // the least length, or the definition
}

// variant is a level 01.
type variant struct {
	size   int
	guards []guard
	tables []*table
}

// Layout is a copybook, ready for use. It never changes, so goroutines may share it.
type Layout struct {
	fields   []*Field
	tables   []*table
	choices  []*choice
	variants []variant
	rules    []rule
	// Notes are warnings for the user.
	Notes []string
}

// Parse reads a copybook, as UTF-8 with LF line ends. Its errors give the line.
func Parse(source string, options Options) (*Layout, error) {
	l, err := build(source, options)
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	}
	return l, nil
}

func build(source string, options Options) (*Layout, error) {
	records, err := parseCopybook(source)
	if err != nil {
		return nil, err
	}
	l := new(Layout)
	if l.rules, err = parseRules(options.Redefines); err != nil {
		return nil, err
	}
	for _, r := range records[1:] {
		r.redefines = records[0].name
	}
	records[0].redefines = ""
	if _, err := l.placeAll(records, place{top: true}); err != nil {
		return nil, err
	}
	l.nameFields(options.Filler)
	if !slices.ContainsFunc(l.fields, func(f *Field) bool { return !f.hidden }) {
		return nil, errors.New("it has no field but FILLER")
	}
	return l, cmp.Or(l.bindCounters(), l.bindRules())
}

// place is where an entry stands.
type place struct {
	top          bool
	offset       int
	parent       *entry
	path         []string
	subscripts   []string
	guards       []guard
	inRedefining bool
	// tables are those of this level 01 so far.
	tables *[]*table
}

// placeAll lays out entries one behind the other, and returns their size.
func (l *Layout) placeAll(entries []*entry, at place) (int, error) {
	start := at.offset
	for len(entries) > 0 {
		if entries[0].redefines != "" {
			return 0, lineError(entries[0].line, "%s redefines %s, which is not the item before it", entries[0].name, entries[0].redefines)
		}
		same := 1
		for same < len(entries) && slices.ContainsFunc(entries[:same], func(e *entry) bool { return e.name == entries[same].redefines }) {
			same++
		}
		size, err := l.placeChoice(entries[:same], at)
		if err != nil {
			return 0, err
		}
		if at.offset += size; at.offset > record.MaxLrecl {
			return 0, lineError(entries[0].line, "the record grows past %d bytes here", record.MaxLrecl)
		}
		entries = entries[same:]
	}
	return at.offset - start, nil
}

// placeChoice lays out the definitions of the same bytes that can be chosen. The longest of all gives the size.
func (l *Layout) placeChoice(definitions []*entry, at place) (size int, err error) {
	if len(definitions) == 1 {
		return l.placeOption(definitions[0], at)
	}
	c := &choice{index: len(l.choices)}
	l.choices, at.inRedefining = append(l.choices, c), !at.top
	options := l.optionsFor(definitions)
	for n, e := range definitions {
		into, here := l, at
		if slices.ContainsFunc(options, func(o *option) bool { return o.definition == n }) {
			here.guards = append(slices.Clip(at.guards), guard{choice: c, n: n})
		} else {
			into = new(Layout)
		}
		own, err := into.placeOption(e, here)
		if err != nil {
			return 0, err
		}
		size = max(size, own)
	}
	for _, o := range options {
		o.subscripts = subscriptText(at.subscripts)
	}
	c.options = options
	return size, nil
}

func (l *Layout) placeOption(e *entry, at place) (int, error) {
	if at.top {
		at.tables = new([]*table)
	}
	size, err := l.placeEntry(e, at)
	if at.top {
		l.variants = append(l.variants, variant{size: size, guards: at.guards, tables: *at.tables})
	}
	return size, err
}

func (l *Layout) placeEntry(e *entry, at place) (int, error) {
	if at.parent != nil {
		if e.usage = cmp.Or(e.usage, at.parent.usage); !e.signGiven {
			e.signLeading, e.signSeparate = at.parent.signLeading, at.parent.signSeparate
		}
	}
	at.top = false
	if e.occurs == 0 {
		return l.placeOnce(e, at)
	}
	var varying *table
	if e.dependsOn != "" {
		if len(at.subscripts) > 0 || at.inRedefining {
			return 0, lineError(e.line, "%s: DEPENDING ON inside an OCCURS or a REDEFINES is not supported", e.name)
		}
		varying = &table{entry: e, index: len(l.tables), guards: at.guards}
		l.tables = append(l.tables, varying)
	}
	total := 0
	for n := 1; n <= e.occurs; n++ {
		here := at
		here.offset, here.subscripts = at.offset+total, append(slices.Clip(at.subscripts), strconv.Itoa(n))
		if varying != nil {
			here.guards = append(slices.Clip(at.guards), guard{table: varying, n: n})
		}
		size, err := l.placeOnce(e, here)
		if total += size; err == nil && at.offset+total > record.MaxLrecl {
			err = lineError(e.line, "the record grows past %d bytes here", record.MaxLrecl)
		}
		if err != nil {
			return 0, err
		}
	}
	if varying != nil {
		varying.elementSize, *at.tables = total/e.occurs, append(*at.tables, varying)
	}
	return total, nil
}

func (l *Layout) placeOnce(e *entry, at place) (int, error) {
	switch {
	case e.picture != "" && len(e.children) > 0:
		return 0, lineError(e.line, "%s has both a picture and items under it", e.name)
	case len(e.children) > 0:
		at.parent, at.path = e, append(slices.Clip(at.path), e.name)
		return l.placeAll(e.children, at)
	case e.picture == "":
		return 0, lineError(e.line, "%s has neither a picture nor items under it", e.name)
	case len(l.fields) == maxFields:
		return 0, lineError(e.line, "there are more than %d fields", maxFields)
	}
	t, err := typeOf(e)
	l.fields = append(l.fields, &Field{
		Type: t, Offset: at.offset, entry: e, path: at.path, subscripts: subscriptText(at.subscripts),
		guards: at.guards, after: slices.Clip(*at.tables),
	})
	return t.Size, err
}

func subscriptText(subscripts []string) string {
	if len(subscripts) == 0 {
		return ""
	}
	return "(" + strings.Join(subscripts, ",") + ")"
}

// nameFields gives each field the shortest name that no other has.
func (l *Layout) nameFields(showFiller bool) {
	qualified := func(f *Field, depth int) string {
		groups := slices.DeleteFunc(slices.Clone(f.path), func(name string) bool { return name == filler })
		return strings.Join(append(groups[max(0, len(groups)-depth):], f.entry.name), ".") + f.subscripts
	}
	fillers := 0
	var unnamed []*Field
	for _, f := range l.fields {
		if f.entry.name != filler {
			unnamed = append(unnamed, f)
			continue
		}
		fillers++
		f.Name, f.hidden = fmt.Sprintf("%s-%d", filler, fillers), !showFiller
	}
	const deepest = 49
	for depth := 0; len(unnamed) > 0 && depth <= deepest; depth++ {
		users := map[string]int{}
		for _, f := range unnamed {
			f.Name = qualified(f, depth)
			users[fold(f.Name)]++
		}
		unnamed = slices.DeleteFunc(unnamed, func(f *Field) bool { return users[fold(f.Name)] == 1 })
	}
	for i, f := range unnamed {
		f.Name += "#" + strconv.Itoa(i+1)
	}
}

var nameFolder = strings.NewReplacer("_", "-", " ", "-")

// fold makes equal the ways in which people and programs spell a name.
func fold(name string) string { return nameFolder.Replace(strings.ToUpper(strings.TrimSpace(name))) }

// Field finds a field by its name, in any letter case, with _ for - if need be.
func (l *Layout) Field(name string) (*Field, bool) {
	name = fold(name)
	i := slices.IndexFunc(l.fields, func(f *Field) bool { return fold(f.Name) == name })
	if i < 0 {
		return nil, false
	}
	return l.fields[i], true
}

// Format is the format of a file of such records: F if all have one length, else V.
func (l *Layout) Format() record.Format {
	format := record.Format{Recfm: record.Fixed}
	for _, v := range l.variants {
		if format.Lrecl = max(format.Lrecl, v.size); len(v.tables) > 0 || v.size != l.variants[0].size {
			format.Recfm, format.RDW = record.Variable, true
		}
	}
	return format
}

func (l *Layout) bindCounters() error {
	for _, t := range l.tables {
		start := slices.IndexFunc(l.fields, func(f *Field) bool {
			return slices.ContainsFunc(f.guards, func(g guard) bool { return g.table == t })
		})
		// The nearest field of that name before the table.
		for _, f := range slices.Backward(l.fields[:start]) {
			if f.isCalled(t.dependsOn) && f.subscripts == "" {
				t.counter = f
				break
			}
		}
		if t.counter == nil || t.counter.Kind == Text || t.counter.Scale != 0 {
			return lineError(t.line, "%s depends on %s, which is no whole number before it in the record", t.name, t.dependsOn)
		}
	}
	return nil
}

// isCalled takes a name with any of its groups before it, as GROUP.NAME.
func (f *Field) isCalled(qualified string) bool {
	names := strings.Split(fold(qualified), ".")
	groups := names[:len(names)-1]
	return names[len(names)-1] == fold(f.entry.name) && !slices.ContainsFunc(groups, func(group string) bool {
		return !slices.ContainsFunc(f.path, func(name string) bool { return fold(name) == group })
	})
}
