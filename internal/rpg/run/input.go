package run

import (
	"fmt"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// identify finds the type of the record just read. A file with no I lines takes any record.
func (m *machine) identify(f *file) {
	for _, f.kind = range f.Records {
		if f.kind.Fits(f.data) {
			return
		}
	}
	if len(f.Records) > 0 {
		why := ""
		if decimal.IsBlank(f.data) {
			why = "; it is blank"
		}
		m.badRecord(f, "the record fits no record type of %s (%s:%d)%s", f.Name, m.Path, f.Records[0].Line, why)
	}
	f.kind = &member.Record{Layout: &member.Layout{}}
}

// announce turns on the record's indicator, until the cycle next reads.
func (m *machine) announce(f *file) { m.on[f.kind.Indicator] = true }

// applies reports whether a field is part of the record, whose own indicator may not be on yet.
func (m *machine) applies(in *member.InputField, f *file) bool {
	return in.Relation == member.None || in.Relation == f.kind.Indicator || m.on[in.Relation]
}

// inputNumber reads a numeric field of the record, or one element of it.
func (m *machine) inputNumber(f *file, in *member.InputField, data []byte) int64 {
	units, ok := in.Format.Read(data)
	if !ok {
		shown := fmt.Sprintf("X'%X'", data)
		if text, err := m.Page.Decode(data); err == nil && in.Format == decimal.Zoned {
			shown = fmt.Sprintf("%q", text)
		}
		hint := ""
		if in.Format == decimal.Zoned {
			hint = "; write digits only, with a negative last digit as } or J to R"
		}
		m.badRecord(f, "positions %d-%d hold %s, and %s is a %s number (%s:%d)%s",
			in.From+1, in.To, shown, in.Target.Name, in.Format, m.Path, in.Line, hint)
	}
	return units
}

// loadFields moves the record into its fields, and sets their indicators.
func (m *machine) loadFields(f *file, fields []member.InputField) {
	for i := range fields {
		in := &fields[i]
		if in.Relation != member.None && !m.on[in.Relation] {
			continue
		}
		m.line = in.Line
		data, target := f.data[in.From:in.To], m.overwrite(in.Target)
		if !in.Target.Numeric {
			if copy(target, data); in.Signs.Equal != member.None {
				m.on[in.Signs.Equal] = decimal.IsBlank(data)
			}
			continue
		}
		for size := in.Format.Size(in.Target.Length); len(data) > 0; data, target = data[size:], target[in.Target.Length:] {
			units := m.inputNumber(f, in, data[:size])
			// A packed field of an even length has a spare digit.
			if in.Format == decimal.Packed && in.Target.Length%2 == 0 && data[0]>>4 != 0 && units != 0 {
				m.noteLostDigits(in.Target.Field)
			}
			decimal.Zoned.Write(target[:in.Target.Length], units)
			if in.Signs != (member.Resulting{}) {
				m.signal(in.Signs, decimal.New(units, 0).Sign())
			}
		}
	}
}

// appendKey adds a control or match field to a key. Of a number only the digits count.
func (m *machine) appendKey(key []byte, f *file, in *member.InputField) []byte {
	data := f.data[in.From:in.To]
	if !in.Target.Numeric {
		return append(key, data...)
	}
	var digits [decimal.MaxDigits]byte
	units := m.inputNumber(f, in, data)
	decimal.Zoned.Write(digits[:in.Target.Length], max(units, -units))
	return append(key, digits[:in.Target.Length]...)
}

// checkSequence sees that numbered record types come in their order, group after group.
func (m *machine) checkSequence(f *file) {
	this := f.kind.Sequence
	if this == nil || this == f.sequence && this.Many {
		return
	}
	next := 0
	if f.sequence != nil {
		next = f.sequence.Index + 1
	}
	for ; next%len(f.Sequenced) != this.Index; next++ {
		if skipped := f.Sequenced[next%len(f.Sequenced)]; !skipped.Optional {
			m.badRecord(f, "a record of sequence %02d comes where one of %02d is due", this.Number, skipped.Number)
		}
	}
	f.sequence = this
}
