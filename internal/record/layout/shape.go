package layout

import (
	"fmt"
	"slices"
	"strconv"
)

// shape is what varies between the records of a layout: which definitions count, and how long the tables are.
type shape struct {
	*Layout
	codec   *Codec
	chosen  []int
	lengths []int
	size    int
	value   []byte
}

func (l *Layout) newShape(codec *Codec) *shape {
	return &shape{Layout: l, codec: codec, chosen: make([]int, len(l.choices)), lengths: make([]int, len(l.tables))}
}

// read finds the shape of data, which has room for the longest record. Prepare, unless it is
// nil, is called before a field is looked at, to put its value there.
func (s *shape) read(data []byte, prepare func(*Field) error) error {
	for _, c := range s.choices {
		s.chosen[c.index] = slices.IndexFunc(c.options, func(o *option) bool {
			if o.field == nil {
				return true
			}
			// A type field that makes no sense belongs to another kind of record.
			value, err := s.look(o.field, data, prepare)
			return err == nil && slices.Contains(o.values, value)
		})
	}
	for _, t := range s.tables {
		if s.lengths[t.index] = 0; !s.holds(t.guards) {
			continue
		}
		value, err := s.look(t.counter, data, prepare)
		if err != nil {
			return fieldError(t.counter, err)
		}
		n, err := strconv.Atoi(value)
		if err != nil || n < t.leastOccurs || n > t.occurs {
			return fieldError(t.counter, fmt.Errorf("%s occurs %d to %d times, not %q", t.name, t.leastOccurs, t.occurs, value))
		}
		s.lengths[t.index] = n
	}
	for _, v := range s.variants {
		if s.holds(v.guards) {
			s.size = v.size - s.absent(v.tables)
		}
	}
	return nil
}

func (s *shape) look(f *Field, data []byte, prepare func(*Field) error) (string, error) {
	if prepare != nil {
		if err := prepare(f); err != nil {
			return "", err
		}
	}
	var err error
	s.value, err = s.codec.AppendValue(s.value[:0], &f.Type, s.bytesOf(f, data))
	return string(s.value), err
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

// absent is the size of the occurrences that tables lack.
func (s *shape) absent(tables []*table) (size int) {
	for _, t := range tables {
		size += (t.occurs - s.lengths[t.index]) * t.elementSize
	}
	return size
}

func (s *shape) bytesOf(f *Field, data []byte) []byte {
	return data[f.Offset-s.absent(f.after):][:f.Size]
}

func fieldError(f *Field, err error) error { return fmt.Errorf("field %s: %w", f.Name, err) }

// Need is one condition for a record to have a field: a Counter of at least Least, or else Cases.
type Need struct {
	Counter *Field
	Least   int
	// The first of the Cases that fits counts. The last has no Field, and always fits.
	Cases []Case
}

// Case says whether a field is Present in the records whose type Field has one of the Values.
type Case struct {
	Field   *Field
	Values  []string
	Present bool
}

// Needs returns what a record must satisfy to have the field, outermost first.
func (f *Field) Needs() (needs []Need) {
	if f.decides {
		return nil
	}
	for _, g := range f.guards {
		if g.table != nil {
			needs = append(needs, Need{Counter: g.table.counter, Least: g.n})
			continue
		}
		var cases []Case
		for _, o := range g.choice.options {
			cases = append(cases, Case{Field: o.field, Values: o.values, Present: o.definition == g.n})
		}
		if len(cases) > 1 {
			needs = append(needs, Need{Cases: cases})
		}
	}
	return needs
}
