package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// The letters that SUBR20 and SUBR21 take, in EBCDIC.
const (
	operationIn  = 0xC9
	operationOut = 0xD6
)

// exit carries out IBM's subroutines for the switches and the local data area. Their RLABL lines pass
// the operation, a display's name, a return code and, for the area, a structure.
func (m *machine) exit(c *member.Calc) {
	wanted := map[string]int{member.SwitchesRoutine: 3, member.LocalAreaRoutine: 4}[c.Label]
	if wanted == 0 {
		m.halt("EXIT %s calls a routine that is not RPG, and the runner lacks it", c.Label)
	} else if len(c.Parameters) != wanted {
		m.halt("%s takes %d RLABL lines, and has %d", c.Label, wanted, len(c.Parameters))
	}
	operation, code := m.span(c.Parameters[0])[0], m.span(c.Parameters[2])
	if operation != operationIn && operation != operationOut {
		m.halt("%s takes I or O in %s", c.Label, c.Parameters[0].Name)
	}
	switch in := operation == operationIn; {
	case c.Label == member.SwitchesRoutine && in:
		copy(m.on[member.U1:], m.switches[:])
	case c.Label == member.SwitchesRoutine:
		copy(m.switches[:], m.on[member.U1:])
	case in:
		copy(m.span(c.Parameters[3]), m.localArea.data)
	default:
		copy(m.localArea.data, m.span(c.Parameters[3]))
	}
	fill(code, decimal.Zero)
}
