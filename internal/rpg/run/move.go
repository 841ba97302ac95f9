package run

import (
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// move carries out MOVE, MOVEL and the four zone moves.
func (m *machine) move(c *member.Calc, from, to []byte) {
	last := len(to) - 1
	sign := from[len(from)-1] & 0xF0
	switch c.Op {
	case member.Move:
		size := min(len(from), len(to))
		copy(to[len(to)-size:], from[len(from)-size:])
	case member.MoveLeft:
		// The sign is the source's last zone, unless the source is too short to reach the result's.
		if len(from) < len(to) {
			sign = to[last] & 0xF0
		}
		copy(to, from)
	default:
		if c.Code[1] == 'H' {
			sign = from[0] & 0xF0
		}
		if c.Code[2] == 'H' {
			last = 0
		}
		to[last] = sign | to[last]&0x0F
	}
	if c.Result.Numeric {
		m.makeNumeric(c.Result.Field, to, sign)
	}
}

// makeNumeric keeps the digits of characters that were moved into a number.
func (m *machine) makeNumeric(f *member.Field, data []byte, sign byte) {
	m.units(f, data)
	for i := range data {
		data[i] |= decimal.Zero
	}
	if sign == decimal.MinusZone {
		data[len(data)-1] &= decimal.MinusZone | 0x0F
	}
}

func (m *machine) operateOnByte(c *member.Calc) {
	target := &m.bytes(c.Result, 0)[0]
	if c.Op == member.TestZone {
		m.signal(c.Sets, map[byte]int{decimal.PlusZone: 1, decimal.MinusZone: -1}[member.Zone(*target)])
		return
	}
	switch mask := m.bytes(c.Factor2, 0)[0]; {
	case c.Op == member.BitsOn:
		*target |= mask
	case c.Op == member.BitsOff:
		*target &^= mask
	case mask == 0:
		m.on[c.Sets.High], m.on[c.Sets.Low], m.on[c.Sets.Equal] = false, false, false
	case *target&mask == 0:
		m.signal(c.Sets, 1)
	case *target&mask == mask:
		m.signal(c.Sets, 0)
	default:
		m.signal(c.Sets, -1)
	}
}

func (m *machine) operateOnArray(c *member.Calc) {
	array := c.Factor2
	m.work(int64(array.Count))
	switch c.Op {
	case member.CrossFoot:
		var sum decimal.Number
		for i := range array.Count {
			sum = sum.Add(m.number(array, i))
		}
		m.store(c, 0, sum)
	case member.Lookup:
		m.lookUp(c)
	case member.Sort:
		elements := slices.Collect(slices.Chunk(slices.Clone(m.span(array)), array.Length))
		if slices.SortFunc(elements, array.CompareElements); array.Order < 0 {
			slices.Reverse(elements)
		}
		copy(m.span(array), slices.Concat(elements...))
	default:
		to := m.onwards(c.Result)
		moved := copy(to, m.onwards(array))
		for at := 0; c.Result.Numeric && at < moved; at += c.Result.Length {
			element := to[at:][:c.Result.Length]
			m.makeNumeric(c.Result.Field, element, element[len(element)-1]&0xF0)
		}
	}
}

// onwards returns a field, or an array from the named element to its end.
func (m *machine) onwards(ref member.Ref) []byte {
	return m.storage[ref.Offset+m.index(ref, 0)*ref.Length : ref.Offset+ref.Size()]
}

// lookUp finds an equal entry or, failing that, the nearest higher or lower one.
func (m *machine) lookUp(c *member.Calc) {
	list := member.Ref{Field: c.Factor2.Field}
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
	wanted, unaligned := m.bytes(c.Factor1, 0), member.Field{Name: c.Factor1.Name, Scale: list.Scale}
	found, sign := -1, side
	for i := first; i < end; i++ {
		order := m.compareValues(list.Field, list.Element(m.storage, i), &unaligned, wanted)
		if order == 0 && c.Sets.Equal != member.None {
			found, sign = i, 0
			break
		}
		// On the side that the sequence runs towards, the nearest entry is the first; else the last.
		if side != 0 && order == side && (found < 0 || side != list.Order) {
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
