package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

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
		case member.Tag, member.BeginSub, member.EndSub, member.DoUntil, member.Parameter:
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
			operations[c.Op](m, c)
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
