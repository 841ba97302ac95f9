package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// move carries out MOVE, MOVEL and the four zone moves.
func (m *machine) move(c *member.Calc, element int) {
	from, to := m.bytes(c.Factor2, element), m.bytes(c.Result, element)
	if c.Result.Spare && (c.Op == member.MoveLeft || c.Op == member.Move && len(from) >= len(to)) {
		m.overwrite(c.Result)
	}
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
