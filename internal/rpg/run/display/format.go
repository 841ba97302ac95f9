package display

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// Write shows a format from a row on, with its output record. What the record lacks is blank.
func (s *Screen) Write(ctx context.Context, format *member.Format, top int, record []byte, on *member.Indicators) error {
	override := format.Override.On(on)
	if format.EraseInput.On(on) {
		for _, f := range s.open {
			f.data, f.modified = blanks(f.Length), false
		}
		if !override && s.Format != nil {
			s.unseen, s.keyboard = true, keyboard{}
			return nil
		}
	}
	var written, inputs []*field
	var cursor *field
	for _, d := range format.Fields {
		f := s.lay(d, d.Cell+(top-format.Top)*member.Columns, record, override, on)
		if f == nil {
			continue
		} else if f.Cell+f.Length > cells {
			return fmt.Errorf("from line %d, format %s %w", top+1, format.Name, ErrOffScreen)
		}
		if written = append(written, f); d.Input {
			inputs = append(inputs, f)
		}
		if cursor == nil && d.Cursor.On(on) {
			cursor = f
		}
	}
	cleared := func(f *field) bool {
		return !override && f.within(top*member.Columns, (top+format.Clears)*member.Columns)
	}
	err := s.glimpse(ctx, func(old *field) bool {
		stays := slices.ContainsFunc(written, func(f *field) bool { return f.Cell == old.Cell && bytes.Equal(f.data, old.data) })
		return !stays && (cleared(old) || slices.ContainsFunc(written, old.overlaps))
	})
	s.fields = slices.DeleteFunc(s.fields, cleared)
	for _, f := range written {
		s.fields = append(slices.DeleteFunc(s.fields, func(old *field) bool { return old.within(f.Cell, f.Cell+f.Cells()) }), f)
	}
	s.Format, s.Alarm, s.unseen = format, s.Alarm || format.Alarm.On(on), true
	if inputs != nil || format.Clears == member.Rows && top == 0 && !override {
		s.inputs, s.onlyIfTyped = inputs, format.OnlyIfTyped
	}
	s.open = slices.DeleteFunc(slices.Clone(s.inputs), func(f *field) bool { return f.protected || !slices.Contains(s.fields, f) })
	slices.SortFunc(s.open, func(a, b *field) int { return a.Cell - b.Cell })
	s.keyboard = keyboard{current: max(slices.Index(s.open, cursor), 0)}
	return err
}

// ErrOffScreen means that a variable start line has put a field below the last line.
var ErrOffScreen = errors.New("runs off the screen")

// lay returns a D line as a write leaves it, or nil if it is not written.
func (s *Screen) lay(d *member.ScreenField, cell int, record []byte, override bool, on *member.Indicators) *field {
	f := &field{
		ScreenField: d, Cell: cell, data: blanks(d.Length), hidden: d.Hidden.On(on), protected: d.Protect.On(on), unseen: true,
		look: Look{d.Bright.On(on), d.Blink.On(on), d.Reverse.On(on), d.Underline.On(on) || d.Separators},
	}
	kept := -1
	if override {
		kept = slices.IndexFunc(s.fields, func(old *field) bool { return old.Cell == cell && old.Length == d.Length })
	}
	switch sends := d.Output.On(on) && (!override || d.Output != member.Always); {
	case sends && d.Constant != nil:
		copy(f.data, d.Constant)
	case sends:
		copy(f.data, record[min(d.OutputAt, len(record)):])
	case kept >= 0:
		f.data, f.modified = slices.Clone(s.fields[kept].data), s.fields[kept].modified
	case !d.Input:
		return nil
	}
	return f
}

func blanks(length int) []byte { return bytes.Repeat([]byte{decimal.Blank}, length) }

func (f *field) within(from, to int) bool { return f.Cell >= from && f.Cell+f.Cells() <= to }

func (f *field) overlaps(other *field) bool {
	return f.Cell < other.Cell+other.Cells() && other.Cell < f.Cell+f.Cells()
}

// Read waits for the operator and fills the input record. It returns the command key, or 0 for Enter.
// Before any format has been written the record is blank.
func (s *Screen) Read(ctx context.Context, record []byte) (key int, err error) {
	if copy(record, blanks(len(record))); s.Format == nil {
		return 0, nil
	} else if err := s.answer(ctx); err != nil {
		return 0, err
	}
	if !s.onlyIfTyped || slices.ContainsFunc(s.inputs, func(f *field) bool { return f.modified }) {
		for _, f := range s.inputs {
			copy(record[min(f.InputAt, len(record)):], f.data)
		}
	}
	return s.key, nil
}
