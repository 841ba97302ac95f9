package member

import (
	"bytes"
	"maps"
	"slices"

	"xfer/internal/rpg/run/decimal"
)

// checkScreens notes where the I and O lines do not cut the records as the D lines do, which a compiler lets pass.
// Where they do, it tells a screen's field what number it holds.
func (p *parser) checkScreens() {
	for _, record := range p.Outputs {
		for _, named := range record.Fields {
			if named.Screen != nil && !named.Screen.Missing {
				p.checkOutputPositions(record, named)
			}
		}
	}
	if file := p.fileOn(Workstation); file != nil {
		for _, name := range slices.Sorted(maps.Keys(file.Formats)) {
			p.checkInputPositions(file, file.Formats[name])
		}
	}
}

func (p *parser) checkOutputPositions(record *Output, named OutputField) {
	format := named.Screen
	edges := format.edges((*ScreenField).FromRecord)
	for _, out := range record.Fields {
		if out.Screen == nil && len(named.When) == 0 && !agrees(edges, out.From, out.To) {
			p.cards[out.Line].note(40, "positions %d-%d do not agree with the output fields of format %s", out.From+1, out.To, format.Name)
		}
		if out.Source.Field == nil || !out.Source.Numeric || out.Source.Whole() || out.Picture != nil {
			continue
		}
		for _, f := range format.Fields {
			if !f.Input && f.FromRecord() && f.OutputAt == out.From && f.Length == out.To-out.From {
				f.Number, f.Scale = true, out.Source.Scale
			}
		}
	}
}

func (p *parser) checkInputPositions(file *File, format *Format) {
	records := format.recordTypes(file)
	for _, f := range format.Fields {
		if f.Input {
			f.Scale, f.Number = inputScale(records, f)
		}
	}
	if len(records) != 1 || len(records[0].Tests) == 0 {
		return
	}
	edges := format.edges(func(f *ScreenField) bool { return f.Input })
	for _, in := range records[0].Fields {
		if in.Relation == None && !agrees(edges, in.From, in.To) {
			p.cards[in.Line].note(44, "positions %d-%d do not agree with the input fields of format %s", in.From+1, in.To, format.Name)
		}
	}
}

// inputScale returns the decimals with which the field is read, if it is read as a number and in no other way.
func inputScale(records []*Record, f *ScreenField) (scale int, isNumber bool) {
	for _, record := range records {
		if slices.ContainsFunc(record.Tests, func(t Test) bool {
			return t.Position >= f.InputAt && t.Position < f.InputAt+f.Length && t.Code != decimal.Blank && t.Code < decimal.Zero
		}) {
			return 0, false // a letter typed here chooses a record type
		}
		for _, in := range record.Fields {
			if in.To <= f.InputAt || in.From >= f.InputAt+f.Length {
				continue
			}
			size := in.Target.Length
			fits := in.From <= f.InputAt && f.InputAt+f.Length <= in.To && size == f.Length && (f.InputAt-in.From)%size == 0
			if !in.Target.Numeric || !fits || isNumber && scale != in.Target.Scale {
				return 0, false
			}
			scale, isNumber = in.Target.Scale, true
		}
	}
	return scale, isNumber
}

// recordTypes returns the types that the format's input record can have, as far as its constants tell.
func (format *Format) recordTypes(file *File) (possible []*Record) {
	const typed = 0
	known := bytes.Repeat([]byte{decimal.Blank}, file.Length)
	for _, f := range format.Fields {
		if f.Input && f.InputAt < len(known) {
			part := known[f.InputAt:min(f.InputAt+f.Length, len(known))]
			if clear(part); f.Output == Always {
				copy(part, f.Constant)
			}
		}
	}
	for _, record := range file.Records {
		decided := Record{Tests: slices.DeleteFunc(slices.Clone(record.Tests), func(t Test) bool { return known[t.Position] == typed })}
		if !decided.Fits(known) {
			continue
		}
		if possible = append(possible, record); len(decided.Tests) == len(record.Tests) {
			break
		}
	}
	return possible
}

func (format *Format) edges(counts func(*ScreenField) bool) []int {
	edges := []int{0}
	for _, f := range format.Fields {
		if counts(f) {
			edges = append(edges, edges[len(edges)-1]+f.Length)
		}
	}
	return edges
}

// agrees reports whether record[from:to] is part of one field, or some whole fields.
func agrees(edges []int, from, to int) bool {
	first, startsField := slices.BinarySearch(edges, from)
	last, endsField := slices.BinarySearch(edges, to)
	if startsField {
		first++
	}
	return last < len(edges) && first == last || startsField && endsField
}
