package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// index returns which element an operand means, from 0. Of a whole array that is the one given.
func (m *machine) index(ref member.Ref, element int) int {
	switch {
	case ref.Index != nil:
		n := m.units(ref.Index, ref.Index.Element(m.storage, 0))
		if n < 1 || n > int64(ref.Count) {
			m.halt("%s has elements 1 to %d, and the index %s is %d", ref.Name, ref.Count, ref.Index.Name, n)
		}
		return int(n - 1)
	case ref.IsTable:
		return m.current[ref.Slot]
	}
	return element
}

func (m *machine) bytes(ref member.Ref, element int) []byte {
	if ref.Count == 0 {
		return m.storage[ref.Offset : ref.Offset+ref.Length]
	}
	return ref.Element(m.storage, m.index(ref, element))
}

// span is bytes, but gives all of a whole array.
func (m *machine) span(ref member.Ref) []byte {
	if ref.Whole() {
		return m.storage[ref.Offset:][:ref.Size()]
	}
	return m.bytes(ref, 0)
}

func (m *machine) units(f *member.Field, data []byte) int64 {
	units, ok := decimal.Value(data)
	if !ok {
		m.halt("%s holds X'%X', which is not a number", f.Name, data)
	}
	return units
}

// overwrite is span for an operand that gets a new value, and so loses a spare digit.
func (m *machine) overwrite(ref member.Ref) []byte {
	if ref.Spare {
		m.storage[ref.Offset-1] = decimal.Zero
	}
	return m.span(ref)
}

// digits is bytes, with the spare digit of a field that has one.
func (m *machine) digits(ref member.Ref, element int) []byte {
	if ref.Spare {
		return m.storage[ref.Offset-1 : ref.Offset+ref.Length]
	}
	return m.bytes(ref, element)
}

func (m *machine) value(ref member.Ref, element int) int64 {
	return m.units(ref.Field, m.digits(ref, element))
}

func (m *machine) number(ref member.Ref, element int) decimal.Number {
	return decimal.New(m.value(ref, element), ref.Scale)
}

// store puts a number in the result field, and sets the indicators by what the field kept.
func (m *machine) store(c *member.Calc, element int, n decimal.Number) {
	digits := m.digits(c.Result, element)
	// A root is always half-adjusted.
	units, overflow := n.Fit(len(digits), c.Result.Scale, c.HalfAdjust || c.Op == member.Sqrt)
	if overflow {
		m.noteLostDigits(c.Result.Field)
	}
	decimal.Zoned.Write(digits, units)
	m.signal(c.Sets, decimal.New(units, 0).Sign())
}

func (m *machine) compare(a, b member.Ref) int {
	return m.compareValues(a.Field, m.digits(a, 0), b.Field, m.digits(b, 0))
}

func (m *machine) signal(sets member.Resulting, sign int) {
	m.on[sets.High], m.on[sets.Low], m.on[sets.Equal] = false, false, false
	switch {
	case sign > 0:
		m.on[sets.High] = true
	case sign < 0:
		m.on[sets.Low] = true
	default:
		m.on[sets.Equal] = true
	}
}

// compareValues orders numbers by value, and characters in EBCDIC with blanks added.
func (m *machine) compareValues(a *member.Field, x []byte, b *member.Field, y []byte) int {
	if a.Numeric {
		return decimal.New(m.units(a, x), a.Scale).Compare(decimal.New(m.units(b, y), b.Scale))
	}
	for i := range max(len(x), len(y)) {
		p, q := byte(decimal.Blank), byte(decimal.Blank)
		if i < len(x) {
			p = x[i]
		}
		if i < len(y) {
			q = y[i]
		}
		if p < q {
			return -1
		} else if p > q {
			return 1
		}
	}
	return 0
}
