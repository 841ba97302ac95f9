// Package layout turns the records that a copybook describes into CSV, JSON or a workbook, and back.
package layout

import (
	"errors"
	"fmt"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/record/copybook"
	"xfer/internal/record/field"
)

const (
	maxFields = 1 << 16
	maxRecord = record.MaxLrecl
	// maxSpan is the size of a record with all its tables of varying length full.
	maxSpan = 1 << 20
	// maxSteps bounds the work of laying out a record.
	maxSteps = 1 << 21
)

// Options choose how a copybook is read.
type Options struct {
	// Redefines picks among definitions of the same bytes. Each is ITEM, ITEM:FIELD=VALUE,... or ITEM:CONDITION.
	Redefines []string
	// Filler makes columns of FILLER and slack bytes too.
	Filler bool
	// FullTables keeps room for every occurrence of a table with DEPENDING ON, as the PC's compilers do.
	FullTables bool
	Compiler   field.Compiler
}

// Field is one elementary item, or one occurrence of it.
type Field struct {
	field.Type
	// Name is unique: AMOUNT, AMOUNT(2,1), or BUYER.NAME where NAME would not be.
	Name string
	// Offset counts from 0, with every table at its longest.
	Offset int

	item       *item
	index      int
	path       []string // the names of the groups above it
	subscripts string
	guards     []guard
	// after is the last of the tables that move it.
	after *table
	// decides marks a field on which a choice rests. It has a value whichever way that goes.
	decides bool
	hidden  bool
}

// IsFixed reports whether every record has the field, and in the same place.
func (f *Field) IsFixed() bool {
	return f.after == nil && (f.decides || !slices.ContainsFunc(f.guards, func(g guard) bool {
		return g.table != nil || len(g.choice.options) > 1
	}))
}

// table is an OCCURS DEPENDING ON, or inside another table one occurrence of that.
type table struct {
	*item
	index, offset, firstField int
	// counter is nil where the record's length tells.
	counter *Field
	guards  []guard
	// start and previous are the last tables that move its start, and its end.
	start, previous *table
}

// choice is a set of definitions of the same bytes. The first option whose test passes counts.
type choice struct {
	index   int
	options []*option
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
	last   *table
}

// Layout is a copybook, ready for use. It never changes, so goroutines may share it.
type Layout struct {
	fields   []*Field
	byName   map[string]*Field
	tables   []*table
	choices  []*choice
	variants []variant
	rules    []rule
	tree     *node
	// Notes are warnings for the user.
	Notes []string
}

// Load reads a copybook file, in any encoding, with what it copies from its folder.
func Load(path string, options Options) (*Layout, error) {
	source, err := copybook.ReadFile(path)
	if err != nil {
		return nil, fault.Input.Errorf("--layout: %w", err)
	}
	l, err := build(source, copybook.Beside(path), options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, fault.Input.Errorf("%w", err))
	}
	return l, nil
}

// Parse reads a copybook, as UTF-8 with LF line ends. Its errors give the line.
func Parse(source string, options Options) (*Layout, error) {
	l, err := build(source, nil, options)
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	}
	return l, nil
}

func build(source string, library copybook.Library, options Options) (*Layout, error) {
	book, err := copybook.Parse(source, library)
	if err != nil {
		return nil, err
	}
	m := &measurer{dialect: book.Dialect}
	m.dialect.Compiler = options.Compiler
	records := make([]*item, len(book.Records))
	for i, e := range book.Records {
		if records[i], err = m.describe(e, field.Description{}, 0); err != nil {
			return nil, err
		} else if err := m.measure(records[i], 0); err != nil {
			return nil, err
		}
	}
	l := new(Layout)
	if l.rules, err = parseRules(options.Redefines); err != nil {
		return nil, err
	}
	p := &placer{Layout: l, fullTables: options.FullTables || options.Compiler.IsPC(), noted: map[string]bool{}}
	if err := p.placeRecords(records); err != nil {
		return nil, err
	}
	l.nameFields(options.Filler)
	if !slices.ContainsFunc(l.fields, func(f *Field) bool { return !f.hidden }) {
		return nil, errors.New("it has no field but FILLER; --filler makes columns of those")
	}
	return l, l.bindRules()
}

// Format is the format of a file of such records: F if all have one length, else V.
func (l *Layout) Format() record.Format {
	format := record.Format{Recfm: record.Fixed, Lrecl: min(l.span(), maxRecord)}
	if slices.ContainsFunc(l.variants, func(v variant) bool { return v.last != nil || v.size != l.variants[0].size }) {
		format.Recfm, format.RDW = record.Variable, true
	}
	return format
}

// span is the size of the longest record, with every table full.
func (l *Layout) span() (size int) {
	for _, v := range l.variants {
		size = max(size, v.size)
	}
	return size
}

// Columns returns the fields that have a column.
func (l *Layout) Columns() []*Field {
	return slices.DeleteFunc(slices.Clone(l.fields), func(f *Field) bool { return f.hidden })
}
