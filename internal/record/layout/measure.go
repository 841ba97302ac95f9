package layout

import (
	"cmp"

	"xfer/internal/record/copybook"
	"xfer/internal/record/field"
)

const (
	maxItems = 1 << 18
	maxDepth = 100
	// maxSize bounds the arithmetic. What is read has far lower limits.
	maxSize = 1 << 30
	// slackName is that of the bytes which SYNCHRONIZED leaves unused.
	slackName = "SLACK"
)

// item is an entry with its size. It stands for all of its occurrences.
type item struct {
	*copybook.Entry
	// elementary is nil for a group.
	elementary *field.Type
	// places has the items under it. Each place has one, or several that redefine each other.
	places [][]*item
	// size is that of one occurrence. boundary is the largest that anything in it asks for.
	size, boundary int
	slack          bool
}

func (i *item) total() int { return i.size * max(1, i.Occurs) }

// firstBoundary is that of the elementary item with which this one starts.
func (i *item) firstBoundary() int {
	if i.elementary != nil {
		return i.elementary.Align
	}
	return i.places[0][0].firstBoundary()
}

// measurer sizes the entries of a copybook, in a time that does not depend on how often they occur.
type measurer struct {
	dialect field.Dialect
	items   int
}

// describe gives the elementary items their types.
func (m *measurer) describe(e *copybook.Entry, group field.Description, depth int) (*item, error) {
	if m.items++; m.items > maxItems || depth > maxDepth {
		return nil, e.Errorf("there are more than %d items, or more than %d inside each other", maxItems, maxDepth)
	}
	own, it := e.Description, &item{Entry: e}
	own.Usage, own.Synchronized = cmp.Or(own.Usage, group.Usage), own.Synchronized || group.Synchronized
	if !e.SignGiven {
		own.SignLeading, own.SignSeparate = group.SignLeading, group.SignSeparate
	}
	switch {
	case e.Picture != "" && len(e.Children) > 0:
		return nil, e.Errorf("%s has both a picture and items under it", e.Name)
	case len(e.Children) > 0:
	case e.Picture == "" && own.Usage.NeedsPicture():
		return nil, e.Errorf("%s has neither a picture nor items under it", e.Name)
	default:
		t, err := m.dialect.TypeOf(own)
		if err != nil {
			return nil, e.Errorf("%s: %w", e.Name, err)
		}
		it.elementary, it.size, it.boundary = &t, t.Size, t.Align
	}
	var sameBytes map[string]bool
	for _, child := range e.Children {
		inner, err := m.describe(child, own, depth+1)
		switch last := len(it.places) - 1; {
		case err != nil:
			return nil, err
		case child.Redefines == "":
			it.places, sameBytes = append(it.places, []*item{inner}), map[string]bool{}
		case !sameBytes[child.Redefines]:
			return nil, child.Errorf("%s redefines %s, which is not the item before it", child.Name, child.Redefines)
		default:
			it.places[last] = append(it.places[last], inner)
		}
		sameBytes[child.Name], it.boundary = true, max(it.boundary, inner.boundary)
	}
	return it, nil
}

// measure sizes a group that starts at offset, and adds its slack bytes. By "Slack bytes within records" in IBM's Language Reference,
// they follow the elementary item before the one that needs them, and round an occurrence up to its largest boundary.
func (m *measurer) measure(group *item, offset int) error {
	var places [][]*item
	align := func(offset, boundary int) bool {
		if boundary < 2 || offset%boundary == 0 {
			return false
		}
		size := boundary - offset%boundary
		slack := &item{Entry: &copybook.Entry{Name: slackName, Place: group.Place}, elementary: &field.Type{Size: size}, size: size, slack: true}
		places, group.size = append(places, []*item{slack}), group.size+size
		return true
	}
	for _, definitions := range group.places {
		align(offset+group.size, definitions[0].firstBoundary())
		longest := 0
		for _, it := range definitions {
			if err := m.measure(it, offset+group.size); err != nil {
				return err
			}
			longest = max(longest, it.total())
		}
		if places, group.size = append(places, definitions), group.size+longest; group.size > maxSize {
			return tooLong(definitions[0])
		}
	}
	if group.Occurs > 0 && align(group.size, group.boundary) && m.dialect.Compiler == field.GnuCOBOL {
		return group.Errorf("%s needs slack bytes, which GnuCOBOL places by a rule of its own; describe them as FILLER", group.Name)
	}
	group.places = places
	if most := max(1, maxRecord/group.size); group.DependsOn != "" && group.Occurs > most {
		// No record has more, whatever the copybook allows.
		fitting := *group.Entry
		fitting.Occurs, group.Entry = most, &fitting
	}
	if group.size > maxSize/max(1, group.Occurs) {
		return tooLong(group)
	}
	return nil
}

func tooLong(it *item) error { return it.Errorf("the record grows past %d bytes here", maxRecord) }
