package run

import "xfer/internal/rpg/run/member"

func (m *machine) arithmetic(c *member.Calc, i int) {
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

func (m *machine) moveRemainder(c *member.Calc) { m.store(c, 0, m.remainder) }
