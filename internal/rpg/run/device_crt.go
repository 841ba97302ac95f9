package run

import (
	"xfer/internal/codepage"
	"xfer/internal/rpg/run/member"
)

// writeCRT writes a line to the screen, between motions like a printer's.
func (m *machine) writeCRT(f *file, _ *member.Format, way member.Way) {
	move := func(skip, space int) {
		if skip > 0 {
			m.show(func() error { return m.screen.Skip(m.ctx, skip) })
		}
		m.screen.Space(space)
	}
	move(way.SkipBefore, way.SpaceBefore)
	m.show(func() error { return m.screen.Put(m.ctx, f.Name, f.out) })
	move(way.SkipAfter, way.SpaceAfter)
	f.counts.Written++
}

func summarizeLines(counts Counts) string { return codepage.Plural(counts.Written, "line") }
