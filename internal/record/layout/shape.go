package layout

import (
	"fmt"
	"slices"
	"strconv"

	"xfer/internal/record/field"
)

// shape is what varies between the records of a layout: which definitions count, and how long the tables are.
type shape struct {
	*Layout
	codec   *field.Codec
	chosen  []int
	lengths []int
	// shifts has, for each table, what it and those before it lack of their full size, or -1 until that is asked for.
	shifts  []int
	variant *variant
	size    int
	value   []byte
}

func (l *Layout) newShape(codec *field.Codec) *shape {
	tables := len(l.tables)
	return &shape{Layout: l, codec: codec, chosen: make([]int, len(l.choices)), lengths: make([]int, tables), shifts: make([]int, tables)}
}

// read finds the shape of data, which has room for the longest record. Prepare, unless it is nil, is called before
// a field is looked at, to put its value there. Uncounted gives the length of a table that has no counter.
func (s *shape) read(data []byte, prepare func(*Field) error, uncounted func(*table) int) error {
	for _, c := range s.choices {
		s.chosen[c.index] = slices.IndexFunc(c.options, func(o *option) bool {
			return o.field == nil || (prepare == nil || prepare(o.field) == nil) && o.passes(s.codec, s.bytesOf(o.field, data))
		})
	}
	for i := range s.shifts {
		s.shifts[i] = -1
	}
	for _, t := range s.tables {
		var err error
		if s.lengths[t.index] = 0; !s.holds(t.guards) {
			continue
		} else if t.counter == nil {
			s.lengths[t.index] = uncounted(t)
		} else if s.lengths[t.index], err = s.count(t, data, prepare); err != nil {
			return fieldError(t.counter, err)
		}
	}
	for i, v := range s.variants {
		if s.holds(v.guards) {
			s.variant, s.size = &s.variants[i], v.size-s.shift(v.last)
		}
	}
	return nil
}

func (s *shape) count(t *table, data []byte, prepare func(*Field) error) (_ int, err error) {
	if prepare != nil {
		if err := prepare(t.counter); err != nil {
			return 0, err
		}
	}
	if s.value, err = s.codec.AppendValue(s.value[:0], &t.counter.Type, s.bytesOf(t.counter, data)); err != nil && !isDoubt(err) {
		return 0, err
	}
	n, err := strconv.Atoi(string(s.value))
	if err != nil || n < t.LeastOccurs || n > t.Occurs {
		return 0, fmt.Errorf("%s occurs %d to %d times, not %q", t.Name, t.LeastOccurs, t.Occurs, s.value)
	}
	return n, nil
}

func (s *shape) holds(guards []guard) bool {
	for _, g := range guards {
		if g.table != nil && s.lengths[g.table.index] < g.n || g.choice != nil && !s.picks(g) {
			return false
		}
	}
	return true
}

// picks allows for several tests that lead to the same definition.
func (s *shape) picks(g guard) bool {
	return g.choice.options[s.chosen[g.choice.index]].definition == g.n
}

// shift is the size of the occurrences that t and the tables before it lack. A table in an occurrence that is
// itself lacking is counted with that.
func (s *shape) shift(t *table) int {
	if t == nil {
		return 0
	} else if s.shifts[t.index] < 0 {
		if s.shifts[t.index] = s.shift(t.previous); s.holds(t.guards) {
			s.shifts[t.index] += (t.Occurs - s.lengths[t.index]) * t.size
		}
	}
	return s.shifts[t.index]
}

// hasTail reports whether anything in this record follows a table that moves it.
func (s *shape) hasTail() bool {
	t := s.variant.last
	return t != nil && (t.previous != nil || t.offset+t.total() < s.variant.size)
}

func (s *shape) offsetOf(f *Field) int {
	if f.after == nil {
		return f.Offset
	}
	return f.Offset - s.shift(f.after)
}

func (s *shape) bytesOf(f *Field, data []byte) []byte { return data[s.offsetOf(f):][:f.Size] }

func fieldError(f *Field, err error) error { return fmt.Errorf("field %s: %w", f.Name, err) }
