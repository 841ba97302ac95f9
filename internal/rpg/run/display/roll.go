package display

import (
	"bytes"
	"context"
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// A program with no formats writes lines, which roll up the screen: those of a CRT file, and its prompts.

// Prompt asks for one field, or with Length 0 only for a key.
type Prompt struct {
	Text          []byte
	Length, Scale int
	Numeric       bool
	// Keys are the command keys that may answer, from 1.
	Keys []int
}

// Skip goes to a line, from 1. Going back, or to the first line, clears the screen.
func (s *Screen) Skip(ctx context.Context, line int) (err error) {
	row := min(line, member.Rows) - 1
	if row == 0 || row < s.row {
		err = s.glimpse(ctx, func(*field) bool { return true })
		s.fields = nil
	}
	s.row = row
	return err
}

// Space moves down.
func (s *Screen) Space(lines int) { s.row = min(s.row+lines, 2*member.Rows) }

// Put writes a line where the last motion has left off, over what is there.
func (s *Screen) Put(ctx context.Context, name string, text []byte) error {
	text = slices.Clone(text[:min(len(text), member.Columns)])
	return s.roll(ctx, name, &member.ScreenField{Length: len(text)}, text)
}

// Say writes a text below all that is there.
func (s *Screen) Say(ctx context.Context, name string, text []byte) error {
	s.leaveLine()
	for line := range slices.Chunk(text[:len(bytes.TrimRight(text, "\x40"))], member.Columns) {
		if err := s.Put(ctx, name, line); err != nil {
			return err
		}
		s.row++
	}
	if len(text) > 0 && decimal.IsBlank(text) {
		s.Space(1)
	}
	return nil
}

func (s *Screen) leaveLine() {
	if slices.ContainsFunc(s.fields, func(f *field) bool { return f.Cell+f.Length > s.row*member.Columns }) {
		s.row++
	}
}

// Ask shows a prompt, and returns what was typed on the line below it, and the command key or 0.
func (s *Screen) Ask(ctx context.Context, name string, p Prompt) (typed []byte, key int, err error) {
	if err := s.Say(ctx, name, p.Text); err != nil {
		return nil, 0, err
	}
	s.Format, s.open, s.keyboard = &member.Format{Name: name}, nil, keyboard{}
	if p.Length > 0 {
		d := &member.ScreenField{Length: p.Length, Input: true, Type: 'B', Adjust: ' ', Number: p.Numeric, Scale: p.Scale}
		if p.Numeric {
			d.Type, d.Adjust = 'N', 'B'
		}
		if err := s.roll(ctx, name, d, blanks(p.Length)); err != nil {
			return nil, 0, err
		}
		s.open = []*field{s.fields[len(s.fields)-1]}
		s.field().look.Underline = true
		s.Space((p.Length-1)/member.Columns + 1)
	}
	for _, key := range p.Keys {
		s.Format.Keys[key-1] = true
	}
	err = s.answer(ctx)
	if f := s.field(); f != nil {
		typed, f.look, s.open = f.data, Look{}, nil
	}
	return typed, s.key, err
}

// Exhausted reports whether the operator has no more to type.
func (s *Screen) Exhausted() bool { return s.operator.Exhausted() }

// roll puts a field at the start of the row, and first moves all lines up if it needs the room.
func (s *Screen) roll(ctx context.Context, name string, d *member.ScreenField, data []byte) error {
	up := max(s.row+(d.Length-1)/member.Columns+1-member.Rows, 0)
	added := &field{ScreenField: d, Cell: s.row * member.Columns, data: data, unseen: true}
	goes := func(f *field) bool { return f.Cell < up*member.Columns || f.Cell == added.Cell }
	err := s.glimpse(ctx, goes)
	s.fields = append(slices.DeleteFunc(s.fields, goes), added)
	for _, f := range s.fields {
		f.Cell -= up * member.Columns
	}
	s.row, s.unseen, s.Format = s.row-up, true, &member.Format{Name: name}
	return err
}
