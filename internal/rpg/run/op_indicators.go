package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

func (m *machine) setIndicators(c *member.Calc) {
	on := c.Op == member.SetOn
	m.on[c.Sets.High], m.on[c.Sets.Low], m.on[c.Sets.Equal] = on, on, on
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
