package run

import (
	"cmp"
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

func (m *machine) crossFoot(c *member.Calc) {
	m.work(int64(c.Factor2.Count))
	var sum decimal.Number
	for i := range c.Factor2.Count {
		sum = sum.Add(m.number(c.Factor2, i))
	}
	m.store(c, 0, sum)
}

func (m *machine) sortArray(c *member.Calc) {
	array := c.Factor2
	m.work(int64(array.Count))
	elements := slices.Collect(slices.Chunk(slices.Clone(m.span(array)), array.Length))
	if slices.SortFunc(elements, array.CompareElements); array.Order < 0 {
		slices.Reverse(elements)
	}
	copy(m.span(array), slices.Concat(elements...))
}

func (m *machine) moveArray(c *member.Calc) {
	m.work(int64(c.Factor2.Count))
	m.overwrite(c.Result)
	to := m.onwards(c.Result)
	moved := copy(to, m.onwards(c.Factor2))
	for at := 0; c.Result.Numeric && at < moved; at += c.Result.Length {
		element := to[at:][:c.Result.Length]
		m.makeNumeric(c.Result.Field, element, element[len(element)-1]&0xF0)
	}
}

// onwards returns a field, or an array from the named element to its end.
func (m *machine) onwards(ref member.Ref) []byte {
	return m.storage[ref.Offset+m.index(ref, 0)*ref.Length : ref.Offset+ref.Size()]
}

// lookUp finds an equal entry or, failing that, the nearest higher or lower one.
func (m *machine) lookUp(c *member.Calc) {
	list := member.Ref{Field: c.Factor2.Field}
	m.work(int64(list.Count))
	first, end := 0, m.loaded[list.Slot]
	if !list.IsTable {
		first, end = m.index(c.Factor2, 0), list.Count
	}
	side := 0
	if c.Sets.High != member.None {
		side = 1
	} else if c.Sets.Low != member.None {
		side = -1
	}
	// LOKUP does not align decimal points: 15 finds 1.5.
	wanted, unaligned := m.digits(c.Factor1, 0), member.Field{Name: c.Factor1.Name, Scale: list.Scale}
	found, sign := -1, side
	for i := first; i < end; i++ {
		order := m.compareValues(list.Field, list.Element(m.storage, i), &unaligned, wanted)
		if order == 0 && c.Sets.Equal != member.None {
			found, sign = i, 0
			break
		}
		// On the side that the sequence runs towards, the nearest entry is the first; else the last.
		// With no sequence on the E line, it is taken to ascend.
		if side != 0 && order == side && (found < 0 || side != cmp.Or(list.Order, 1)) {
			found = i
		}
	}
	m.on[c.Sets.High], m.on[c.Sets.Low], m.on[c.Sets.Equal] = false, false, false
	if found >= 0 {
		m.signal(c.Sets, sign)
		if m.current[list.Slot] = found; c.Result.Field != nil {
			m.current[c.Result.Slot] = found
		}
	}
	if index := c.Factor2.Index; index != nil && !index.Literal {
		decimal.Zoned.Write(index.Element(m.storage, 0), int64(max(found, 0)+1))
	}
}
