package layout

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/record/copybook"
)

// nameFields gives each field the shortest name that no other has.
func (l *Layout) nameFields(showFiller bool) {
	qualified := func(f *Field, depth int) string {
		groups := slices.DeleteFunc(slices.Clone(f.path), func(name string) bool { return name == copybook.Filler })
		return strings.Join(append(groups[max(0, len(groups)-depth):], f.item.Name), ".") + f.subscripts
	}
	var unnamed []*Field
	counts, deepest := map[string]int{}, 0
	for _, f := range l.fields {
		if name := f.item.Name; name == copybook.Filler || f.item.slack {
			counts[name]++
			f.Name, f.hidden = fmt.Sprintf("%s-%d", name, counts[name]), !showFiller
		} else {
			unnamed, deepest = append(unnamed, f), max(deepest, len(f.path))
		}
	}
	for depth := 0; len(unnamed) > 0 && depth <= deepest; depth++ {
		users := map[string]int{}
		for _, f := range unnamed {
			f.Name = qualified(f, depth)
			users[fold(f.Name)]++
		}
		unnamed = slices.DeleteFunc(unnamed, func(f *Field) bool { return users[fold(f.Name)] == 1 })
	}
	for i, f := range unnamed {
		f.Name += "#" + strconv.Itoa(i+1)
	}
	// An item that is called FILLER-1 keeps its name, and the first FILLER takes another.
	l.byName = map[string]*Field{}
	for _, numbered := range []bool{false, true} {
		for _, f := range l.fields {
			if numbered != (f.item.Name == copybook.Filler || f.item.slack) {
				continue
			}
			for numbered && l.byName[fold(f.Name)] != nil {
				f.Name += "#"
			}
			l.byName[fold(f.Name)] = f
		}
	}
}

var nameFolder = strings.NewReplacer("_", "-", " ", "-")

// fold makes equal the ways in which people and programs spell a name.
func fold(name string) string { return nameFolder.Replace(strings.ToUpper(strings.TrimSpace(name))) }

// Field finds a field by its name, in any letter case, with _ for - if need be.
func (l *Layout) Field(name string) (*Field, bool) {
	f, found := l.byName[fold(name)]
	return f, found
}

// isCalled takes a name with any of its groups before it, as GROUP.NAME.
func (f *Field) isCalled(qualified string) bool {
	names := strings.Split(fold(qualified), ".")
	groups := names[:len(names)-1]
	return names[len(names)-1] == fold(f.item.Name) && !slices.ContainsFunc(groups, func(group string) bool {
		return !slices.ContainsFunc(f.path, func(name string) bool { return fold(name) == group })
	})
}

// Choose returns the fields that a list such as NAME,AMOUNT or 1-5,20-40 names. A group stands for its fields.
func (l *Layout) Choose(list string, inRange func(text string, f *Field) (inside, isRange bool)) ([]*Field, error) {
	var chosen []*Field
	for _, name := range splitOutsideBrackets(list) {
		before := len(chosen)
		for _, f := range l.Columns() {
			inside, isRange := inRange(name, f)
			if folded := fold(name); inside || !isRange && (fold(f.Name) == folded || fold(f.item.Name) == folded ||
				slices.ContainsFunc(f.path, func(group string) bool { return fold(group) == folded })) {
				chosen = append(chosen, f)
			}
		}
		if len(chosen) == before {
			return nil, fault.Input.Errorf("--columns: %q is no field of the layout, and holds none whole", name)
		}
	}
	seen := map[*Field]int{}
	for _, f := range chosen {
		if seen[f]++; seen[f] > 1 {
			return nil, fault.Input.Errorf("--columns: %w", fieldError(f, errors.New("it is named twice")))
		}
	}
	return chosen, nil
}

func splitOutsideBrackets(list string) (names []string) {
	for piece := range strings.SplitSeq(list, ",") {
		if n := len(names) - 1; n >= 0 && strings.Count(names[n], "(") > strings.Count(names[n], ")") {
			names[n] += "," + piece
		} else {
			names = append(names, piece)
		}
	}
	return names
}
