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

func (m *machine) number(ref member.Ref, element int) decimal.Number {
	return decimal.New(m.units(ref.Field, m.bytes(ref, element)), ref.Scale)
}

// store puts a number in the result field, and sets the indicators by what the field kept.
func (m *machine) store(c *member.Calc, element int, n decimal.Number) {
	// A root is always half-adjusted.
	units, overflow := n.Fit(c.Result.Length, c.Result.Scale, c.HalfAdjust || c.Op == member.Sqrt)
	if overflow {
		m.noteLostDigits(c.Result.Field)
	}
	decimal.Zoned.Write(m.bytes(c.Result, element), units)
	m.signal(c.Sets, decimal.New(units, 0).Sign())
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

func (m *machine) compare(a, b member.Ref) int {
	return m.compareValues(a.Field, m.bytes(a, 0), b.Field, m.bytes(b, 0))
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

func (m *machine) accepts(c *member.Calc) bool {
	if c.Factor1.Field == nil {
		return true
	}
	sign := m.compare(c.Factor1, c.Factor2)
	m.signal(c.Sets, sign)
	return c.Accepts[sign+1]
}

func (m *machine) enabled(c *member.Calc) bool {
	for _, conditions := range c.When {
		if conditions.Hold(&m.on) {
			return true
		}
	}
	return c.When == nil
}

// calculate runs Calcs[from:to].
func (m *machine) calculate(from, to int) {
	for at := from; at < to; at++ {
		c := m.Calcs[at]
		m.line = c.Line
		m.work(1)
		if !m.enabled(c) {
			switch c.Op {
			case member.If, member.Do, member.DoWhile, member.DoUntil:
				if at = c.Exit; m.Calcs[at].Op == member.Else {
					at = m.Calcs[at].Exit
				}
			}
			continue
		}
		switch c.Op {
		case member.Tag, member.BeginSub, member.EndSub, member.DoUntil:
		case member.Goto:
			at = c.Target
		case member.Call:
			m.calculate(c.Target, m.Calcs[c.Target].Exit)
		case member.If, member.DoWhile:
			if !m.accepts(c) {
				at = c.Exit
			}
		case member.Else:
			at = c.Exit
		case member.Do:
			if m.store(c, 0, m.number(c.Factor1, 0)); m.compare(c.Result, c.Factor2) > 0 {
				at = c.Exit
			}
		case member.Case:
			if m.accepts(c) {
				m.calculate(c.Target, m.Calcs[c.Target].Exit)
				at = c.Exit
			}
		case member.End:
			if m.repeats(m.Calcs[c.Target], c) {
				at = c.Target
			}
		default:
			m.operate(c)
		}
	}
}

// repeats reports, at its END, whether a group runs again.
func (m *machine) repeats(group, end *member.Calc) bool {
	switch group.Op {
	case member.DoWhile:
		return m.accepts(group)
	case member.DoUntil:
		return !m.accepts(group)
	case member.Do:
		step := decimal.New(1, 0)
		if end.Factor2.Field != nil {
			step = m.number(end.Factor2, 0)
		}
		m.store(group, 0, m.number(group.Result, 0).Add(step))
		return m.compare(group.Result, group.Factor2) <= 0
	}
	return false
}

func (m *machine) operate(c *member.Calc) {
	switch c.Op {
	case member.Compare:
		m.accepts(c)
	case member.SetOn, member.SetOff:
		on := c.Op == member.SetOn
		m.on[c.Sets.High], m.on[c.Sets.Low], m.on[c.Sets.Equal] = on, on, on
	case member.Except:
		m.writeAll(m.exceptions[c.Label])
	case member.Chain, member.Read, member.ReadEqual, member.ReadPrior, member.SetLimit:
		m.access(c)
	case member.Force:
		m.forced = m.files[c.File.Index]
	case member.Remainder:
		m.store(c, 0, m.remainder)
	case member.Time:
		m.time(c)
	case member.CrossFoot, member.Lookup, member.Sort, member.MoveArray:
		m.operateOnArray(c)
	case member.TestZone, member.TestBits, member.BitsOn, member.BitsOff:
		m.operateOnByte(c)
	default:
		count := 1
		if c.Result.Whole() {
			count = shortestArray(c)
			m.work(int64(count))
		}
		for element := range count {
			m.operateOnElement(c, element)
		}
	}
}

func shortestArray(c *member.Calc) int {
	count := c.Result.Count
	for _, factor := range []member.Ref{c.Factor1, c.Factor2} {
		if factor.Whole() {
			count = min(count, factor.Count)
		}
	}
	return count
}

func (m *machine) operateOnElement(c *member.Calc, i int) {
	if c.Op == member.Move || c.Op == member.MoveLeft || c.Op == member.MoveZone {
		m.move(c, m.bytes(c.Factor2, i), m.bytes(c.Result, i))
		return
	}
	n := m.number(c.Factor2, i)
	switch c.Op {
	case member.Add:
		n = m.number(c.Factor1, i).Add(n)
	case member.Sub:
		n = m.number(c.Factor1, i).Add(n.Neg())
	case member.Mult:
		n = m.number(c.Factor1, i).Mul(n)
	case member.ZeroSub:
		n = n.Neg()
	case member.Div:
		if n.Sign() == 0 {
			m.halt("division by zero")
		}
		scale := c.Result.Scale
		if c.HalfAdjust {
			scale++
		}
		n, m.remainder = m.number(c.Factor1, i).Div(n, scale)
	case member.Sqrt:
		if n.Sign() < 0 {
			m.halt("the square root of a negative number")
		}
		n = n.Sqrt(c.Result.Scale + 1)
		m.work(outputSteps)
	}
	m.store(c, i, n)
}

func (m *machine) time(c *member.Calc) {
	now := m.options.Now()
	value := int64(now.Hour()*10000 + now.Minute()*100 + now.Second())
	if c.Result.Length == 12 {
		value = value*1_000_000 + int64(m.dateOf(now))
	}
	m.store(c, 0, decimal.New(value, 0))
}
