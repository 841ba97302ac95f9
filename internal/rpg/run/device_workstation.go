package run

import (
	"errors"
	"slices"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

const (
	// firstDisplay is the name of the display from which the program was started.
	firstDisplay = "W1"
	// glimpseSteps is what a screen that is shown and not read counts for, so that a loop of them soon halts.
	glimpseSteps = 10_000
)

// displays are the names that the program has for the one screen.
type displays struct {
	screen *display.Screen
	// acquired starts with the display that the next record comes from.
	acquired []string
	// answered means that the operator has typed.
	answered bool
}

func (m *machine) openDisplay(f *file, _ Binding) error {
	if m.screen == nil {
		m.screen, m.acquired = display.New(m.Program, m.options.Operator), []string{firstDisplay}
	}
	f.data = slices.Clone(f.blanks)
	m.nameDisplay(f)
	return nil
}

// nameDisplay fills the field of the ID option.
func (m *machine) nameDisplay(f *file) {
	if f.DisplayName != nil {
		name, _ := m.Page.Encode(m.acquired[0]) // it was decoded from this page
		copy(f.DisplayName.Element(m.storage, 0), name)
	}
}

// show carries out a write to the screen.
func (m *machine) show(write func() error) {
	before := m.screen.Glimpses
	err := write()
	if errors.Is(err, display.ErrOffScreen) {
		m.halt("%v", err)
	}
	check(err)
	m.work((m.screen.Glimpses - before) * glimpseSteps)
}

func (m *machine) readWorkstation(f *file) bool {
	if len(m.acquired) == 0 {
		return false
	}
	key, err := m.screen.Read(m.ctx, f.data)
	check(err)
	if clear(m.on[member.KA:][:member.CommandKeys]); key > 0 {
		m.on[int(member.KA)+key-1] = true
	}
	if m.nameDisplay(f); m.screen.Format != nil {
		m.steps, m.answered = 0, true
	}
	return true
}

func (m *machine) writeWorkstation(f *file, format *member.Format, way member.Way) {
	if format != nil && format.Missing {
		m.halt("there is no screen format %s; name its file with --formats", format.Name)
	} else if format != nil {
		m.show(func() error { return m.screen.Write(m.ctx, format, m.topOf(f, format), f.out, &m.on) })
		f.counts.Written++
	} else if !way.Release {
		m.halt("the conditions of no format name hold")
	}
	if way.Release {
		m.release(m.displayNamed(member.Ref{Field: f.DisplayName}))
	}
}

// topOf returns the row, from 0, on which a format starts.
func (m *machine) topOf(f *file, format *member.Format) int {
	if !format.Variable || f.StartLine == nil {
		return format.Top
	}
	line := m.units(f.StartLine, f.StartLine.Element(m.storage, 0))
	if line < 0 || line > member.Rows {
		m.halt("format %s cannot start on line %d, which %s holds", format.Name, line, f.StartLine.Name)
	}
	return max(int(line), 1) - 1
}

func summarizeScreens(counts Counts) string { return codepage.Plural(counts.Written, "screen") }
