package run

import (
	"slices"
	"strings"

	"xfer/internal/rpg/run/member"
)

// maxDisplays is the most that a System/36 program may have.
const maxDisplays = 251

// displayNamed returns the name in a field, or with no field that of the present display.
func (m *machine) displayNamed(ref member.Ref) string {
	if ref.Field != nil {
		name, _ := m.Page.Decode(m.bytes(ref, 0)) // what is no text names no display
		return strings.TrimRight(name, " ")
	} else if len(m.acquired) > 0 {
		return m.acquired[0]
	}
	return ""
}

func (m *machine) release(name string) {
	m.acquired = slices.DeleteFunc(m.acquired, func(held string) bool { return held == name })
}

// chooseDisplay carries out ACQ, REL and NEXT. All displays share the one screen.
func (m *machine) chooseDisplay(c *member.Calc) {
	name := m.displayNamed(c.Factor1)
	done := slices.Contains(m.acquired, name)
	switch {
	case c.Op == member.Release:
		m.release(name)
	case c.Op == member.NextDisplay && done:
		m.release(name)
		m.acquired = slices.Insert(m.acquired, 0, name)
	case c.Op == member.Acquire && !done && name != "" && len(m.acquired) < maxDisplays:
		m.acquired, done = append(m.acquired, name), true
	}
	if m.on[c.Sets.Low] = !done; !done && c.Sets.Low == member.None {
		m.halt("%s failed for display %q, and has no indicator in columns 56-57", c.Code, name)
	}
}
