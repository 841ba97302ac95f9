package layout

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/codepage"
	"xfer/internal/record/field"
)

// What --invalid null does, each way.
const (
	leftEmpty   field.Doubt = "could not be decoded were left empty"
	storedBlank field.Doubt = "had no number were stored as blanks"
)

func isDoubt(err error) bool {
	_, is := errors.AsType[field.Doubt](err)
	return is
}

// tally counts the doubts about a file's fields. The occurrences of an item count together.
type tally struct {
	// record is the number of the one in hand.
	record int64
	counts []*doubtCount
	byKey  map[doubtKey]*doubtCount
}

type doubtKey struct {
	doubt field.Doubt
	item  *item
}

type doubtCount struct {
	doubt               field.Doubt
	name                string
	fields, firstRecord int64
}

// absorb counts an error that is a doubt, and returns any other.
func (t *tally) absorb(f *Field, err error) error {
	doubt, is := errors.AsType[field.Doubt](err)
	if !is {
		return err
	} else if t.byKey == nil {
		t.byKey = map[doubtKey]*doubtCount{}
	}
	key := doubtKey{doubt, f.item}
	if t.byKey[key] == nil {
		t.byKey[key] = &doubtCount{doubt: doubt, name: strings.TrimSuffix(f.Name, f.subscripts), firstRecord: t.record}
		t.counts = append(t.counts, t.byKey[key])
	}
	t.byKey[key].fields++
	return nil
}

// emptied counts the fields whose bytes were lost.
func (t *tally) emptied() (fields int64) {
	for _, c := range t.counts {
		if c.doubt == leftEmpty || c.doubt == field.NeverSet {
			fields += c.fields
		}
	}
	return fields
}

func (t *tally) notes() (notes []string) {
	var told []field.Doubt
	for _, first := range t.counts {
		if slices.Contains(told, first.doubt) {
			continue
		}
		var names []string
		var total int64
		for _, c := range t.counts {
			if c.doubt == first.doubt {
				names, total = append(names, fmt.Sprintf("%d of %s", c.fields, c.name)), total+c.fields
			}
		}
		told = append(told, first.doubt)
		notes = append(notes, fmt.Sprintf("fields that %s: %s (%s, the first in record %d)",
			first.doubt, strings.Join(names, ", "), codepage.Plural(total, "field"), first.firstRecord))
	}
	return notes
}
