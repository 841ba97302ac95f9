package member

import (
	"fmt"
	"slices"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

// inputReader holds what the field lines belong to.
type inputReader struct {
	*parser
	current   *File
	record    *Record
	lookAhead bool
	structure *Field
	// sized means that the structure's length was given, and does not follow from its subfields.
	sized bool
}

func (p *parser) readInput(cards []card) {
	r := inputReader{parser: p}
	for _, c := range cards {
		joiner := ""
		if c.empty(7, 13) {
			joiner = c.word(14, 16)
		}
		switch {
		case joiner == "AND" || joiner == "OR" && c.letter(14) == 'O':
			r.readJoined(c, joiner)
		case c.word(19, 20) == "DS":
			if r.readStructure(c); c.choice(18, " U", "the option") == 'U' {
				r.needLocalArea(c)
				r.LocalData = append(r.LocalData, r.structure)
			}
		case !c.empty(7, 42):
			r.readRecord(c)
		case r.structure != nil:
			r.readSubfield(c)
		case r.record == nil && !r.lookAhead:
			c.fail(44, "a field needs a record line above it")
		default:
			r.readField(c)
		}
	}
	for _, structure := range p.LocalData {
		if structure.Length > localAreaLength {
			p.cards[structure.line].fail(18, "the local data area has %d positions, and this structure %d", localAreaLength, structure.Length)
		}
	}
	for _, f := range p.Files {
		for _, record := range f.Records {
			p.checkKeyFields(record)
		}
	}
}

func (r *inputReader) readRecord(c card) {
	if !c.empty(7, 14) || r.current == nil {
		r.current = r.file(c, 7, 14)
	}
	f := r.current
	if f.Type == 'O' || f.Designation == 'T' {
		c.fail(7, "%s is an output or table file, and has no I lines", f.Name)
	}
	c.unused(43, 70)
	r.structure, r.record, r.lookAhead = nil, nil, c.word(19, 20) == "**"
	if r.lookAhead {
		if !f.InCycle() || f.Device != Disk {
			c.fail(19, "only a primary or secondary data file has look-ahead fields")
		}
		return
	}
	if c.word(19, 20) == "TR" {
		c.fail(19, "spread cards (TR) are not implemented")
	}
	r.record = &Record{Line: c.line, Indicator: c.settable(19), Tests: r.tests(c), Layout: &Layout{}}
	f.Records = append(f.Records, r.record)
	if digit := c.char(16); digit < '0' || digit > '9' || c.letter(15) >= 'A' {
		c.ignored(17, 18)
		return
	}
	s := &Sequence{
		Number: c.number(15, 16, 0, 99, "the sequence"), Index: len(f.Sequenced),
		Many: c.choice(17, " 1N", "the number") != '1', Optional: c.choice(18, " O", "the option") == 'O',
	}
	if c.empty(17, 17) {
		c.note(17, "a numbered record type has 1 or N in column 17, and N is assumed")
	}
	if s.Index > 0 && f.Sequenced[s.Index-1].Number >= s.Number {
		c.fail(15, "sequence numbers must rise")
	}
	r.record.Sequence, f.Sequenced = s, append(f.Sequenced, s)
}

func (r *inputReader) readJoined(c card, joiner string) {
	if r.record == nil || len(r.record.Fields) > 0 {
		c.fail(14, "%s must come straight after a record line", joiner)
		return
	}
	c.unused(43, 70)
	if joiner == "OR" {
		r.record = &Record{Line: c.line, Indicator: r.record.Indicator, Layout: r.record.Layout}
		r.current.Records = append(r.current.Records, r.record)
	}
	if indicator := c.settable(19); indicator != None {
		r.record.Indicator = indicator
	}
	r.record.Tests = append(r.record.Tests, r.tests(c)...)
}

func (r *inputReader) tests(c card) []Test {
	var tests []Test
	for column := 21; column < 42; column += 7 {
		if !c.empty(column, column+6) {
			tests = append(tests, Test{
				Position: c.number(column, column+3, 1, r.current.Length, "the position") - 1,
				Not:      c.choice(column+4, " N", "the entry") == 'N',
				Part:     c.choice(column+5, "CZD", "the part to test"),
				Code:     r.encode(c, column+6, c.raw(column+6, column+6))[0],
			})
		}
	}
	return tests
}

func positions(c card, most int) (from, to int) {
	from = c.number(44, 47, 1, most, "the first position")
	return from - 1, c.number(48, 51, from, most, "the last position")
}

func (r *inputReader) readField(c card) {
	in := InputField{Line: c.line, Relation: c.indicator(63), Signs: c.resulting(65)}
	in.From, in.To = positions(c, r.current.Length)
	if in.Level = level(c, 59, 'L'); c.letter(61) == 'C' {
		r.readChainingField(c, &in)
	} else {
		in.Match = level(c, 61, 'M')
	}
	r.refuseSterling(c)
	r.readTarget(c, &in)
	if in.Format != decimal.Zoned {
		if r.current.HasBinary = true; r.current.Device.OnDisplay() {
			c.fail(43, "a screen has no %s fields", in.Format)
		}
	}
	if !in.Target.Numeric {
		c.ignored(65, 68)
		in.Signs.High, in.Signs.Low = None, None
	}
	keyed := in.Level+in.Match > 0
	switch {
	case in.Target.Whole() && (keyed || in.Signs != Resulting{}):
		c.fail(59, "a whole array cannot be a control or match field, or have indicators")
	case keyed && (!r.current.InCycle() || r.lookAhead):
		c.fail(59, "only the records of a primary or secondary file have control and match fields")
	}
	if r.lookAhead {
		r.current.LookAhead = append(r.current.LookAhead, in)
		return
	}
	layout := r.record.Layout
	layout.Fields = append(layout.Fields, in)
	if in.Level > 0 {
		layout.Controls = append(layout.Controls, in)
		slices.SortStableFunc(layout.Controls, func(a, b InputField) int { return b.Level - a.Level })
	}
	if in.Match > 0 {
		layout.Matches = append(layout.Matches, in)
		slices.SortStableFunc(layout.Matches, func(a, b InputField) int { return b.Match - a.Match })
	}
}

func (r *inputReader) readTarget(c card, in *InputField) {
	size := in.To - in.From
	name, _, indexed := strings.Cut(c.word(53, 58), ",")
	if array := r.Fields[name]; indexed || array != nil && array.Count > 0 {
		if in.Target = r.operand(c, 53, 58); in.Target.Field == nil {
			in.Target.Field = r.field(c, 53, name)
		}
		in.Format = numberFormat(c, 43, in.Target.Field)
		each := in.Format.Size(in.Target.Length)
		if size%each != 0 || size > each*in.Target.Count || size > each && !in.Target.Whole() {
			c.fail(44, "%d positions do not fit %s, whose elements take %d each", size, c.word(53, 58), each)
		}
		return
	}
	format := decimal.Format(c.letter(43))
	if format == decimal.Binary && size != 2 && size != 4 {
		c.fail(44, "a binary field takes 2 or 4 positions")
	}
	wanted := shape(c, format.Digits(size), 52)
	// A packed field of an even length has a spare digit.
	if old := r.Fields[name]; old != nil && format == decimal.Packed && old.Length == wanted.Length-1 {
		wanted.Length--
	}
	in.Format = numberFormat(c, 43, &wanted)
	in.Target.Field = r.define(c, 53, c.name(53, 58, "a field name"), wanted)
}

// level reads L1 to L9, or M1 to M9.
func level(c card, column int, letter rune) int {
	switch {
	case c.empty(column, column+1):
		return 0
	case c.letter(column) != letter:
		c.fail(column, "%s take %c1 to %[2]c9", columns(column, column+1), letter)
	}
	return c.number(column+1, column+1, 1, 9, "the level")
}

// checkKeyFields sees that control and match fields are as long as in other record types.
func (p *parser) checkKeyFields(record *Record) {
	lengthOf := func(fields []InputField, level int) (length int) {
		for _, in := range fields {
			if in.Relation != None {
				return 0 // which fields count is known only when the program runs
			} else if level == 0 || in.Level == level {
				length += in.Target.Length
			}
		}
		return length
	}
	check := func(known *int, length int, what string) {
		if *known == 0 {
			*known = length
		} else if length != 0 && length != *known {
			p.cards[record.Line].fail(7, "the %s fields have %d positions in this record, and %d in an earlier one", what, length, *known)
		}
	}
	for level := 1; level <= 9 && len(record.Controls) > 0; level++ {
		check(&p.levelLengths[level], lengthOf(record.Controls, level), fmt.Sprintf("L%d", level))
	}
	check(&p.matchLength, lengthOf(record.Matches, 0), "match")
}

func (r *inputReader) readStructure(c card) {
	r.record, r.lookAhead, r.current = nil, false, nil
	length := c.optional(48, 51, 1, maxRecord, "the length")
	name := fmt.Sprintf("the structure of line %d", c.line)
	if !c.empty(7, 14) {
		name = c.name(7, 12, "a structure's name")
		c.unused(13, 14)
	}
	if old := r.Fields[name]; old != nil {
		if old.Numeric || old.Count > 0 || old.structure != nil || length > 0 && length != old.Length {
			c.fail(7, "%s is defined in another way on line %d", name, old.line)
		}
		r.structure, r.sized = old, true
		return
	}
	r.structure, r.sized = r.define(c, 7, name, Field{Length: max(length, 1), line: c.line}), length > 0
}

func (r *inputReader) readSubfield(c card) {
	if strings.HasPrefix(c.word(44, 51), "*") {
		c.fail(44, "the keyword %s is not implemented", c.word(44, 51))
	}
	c.refuse(43, 43, "a packed or binary subfield")
	c.ignored(59, 70)
	most := maxRecord
	if r.sized {
		most = r.structure.Length
	}
	from, to := positions(c, most)
	name := c.name(53, 58, "a field name")
	f := r.Fields[name]
	if f == nil || f.Count == 0 {
		f = r.define(c, 53, name, shape(c, to-from, 52))
	} else if f.Size() != to-from {
		c.fail(44, "%s takes %d positions, and not %d", name, f.Size(), to-from)
	}
	if f == r.structure || f.structure != nil || slices.ContainsFunc(r.ordered, func(other *Field) bool { return other.structure == f }) {
		c.fail(53, "%s is a data structure, or part of one, already", name)
		return
	}
	f.structure, f.Offset = r.structure, from
	r.structure.Length = max(r.structure.Length, to)
}

// refuseSterling looks at columns 71-74, which later compilers leave to comments.
func (p *parser) refuseSterling(c card) {
	if p.system360 {
		c.refuse(71, 74, "a sterling field")
	}
}
