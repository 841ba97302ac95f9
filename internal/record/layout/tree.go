package layout

import (
	"slices"
	"strconv"
)

// node is a field, a group or a table, as JSON shows it. A FILLER group has none: its items are its parent's.
type node struct {
	key   string
	field *Field
	// members are a group's items or, in an array, a table's occurrences.
	members []*node
	byKey   map[string]*node
	// namesakes counts the later members of its group that were given the same name.
	namesakes int
	array     bool
	guards    []guard
}

// add gives a member that shares its name a key of its own.
func (n *node) add(member *node) *node {
	if n.members = append(n.members, member); n.array {
		return member
	} else if n.byKey == nil {
		n.byKey = map[string]*node{}
	}
	for first, name := n.byKey[fold(member.key)], member.key; n.byKey[fold(member.key)] != nil; {
		first.namesakes++
		member.key = name + "#" + strconv.Itoa(first.namesakes+1)
	}
	n.byKey[fold(member.key)] = member
	return member
}

// treeWriter writes groups as objects and tables as arrays. It gathers a record's values, and spells them at its end.
type treeWriter struct {
	*shape
	lineEnd string
	root    *branch
	// values has the JSON of each column, which is empty where the record lacks it.
	values [][]byte
}

// branch is a node that leads to a column. An array has nil for an occurrence that does not.
type branch struct {
	*node
	label    []byte
	column   int
	branches []*branch
}

func (w *treeWriter) header(dst []byte, columns []*Field) []byte {
	numbers := map[*Field]int{}
	for i, f := range columns {
		numbers[f] = i
	}
	w.root, w.values = prune(w.tree, numbers), make([][]byte, len(columns))
	return dst
}

func prune(n *node, columns map[*Field]int) *branch {
	column, shown := columns[n.field]
	b := &branch{node: n, label: append(appendJSONString(nil, []byte(n.key)), ':'), column: column}
	for _, member := range n.members {
		if inner := prune(member, columns); inner != nil || n.array {
			b.branches, shown = append(b.branches, inner), shown || inner != nil
		}
	}
	if !shown {
		return nil
	}
	return b
}

func (w *treeWriter) cell(dst []byte, column int, _ *Field, value []byte, isNumber bool) ([]byte, error) {
	if w.values[column] = w.values[column][:0]; value != nil {
		w.values[column] = appendJSONValue(w.values[column], value, isNumber)
	}
	return dst, nil
}

func (w *treeWriter) endRow(dst []byte, _ int) ([]byte, error) {
	dst, found := w.append(dst, w.root)
	if !found {
		dst = append(dst, "{}"...)
	}
	return append(dst, w.lineEnd...), nil
}

// append adds nothing for what the record lacks. In an array, null holds the place of such an occurrence if others follow.
func (w *treeWriter) append(dst []byte, b *branch) (_ []byte, found bool) {
	if b == nil {
		return dst, false
	} else if b.field != nil {
		return append(dst, w.values[b.column]...), len(w.values[b.column]) > 0
	}
	brackets, start := "{}", len(dst)
	if b.array {
		brackets = "[]"
	}
	end := start
	for _, inner := range b.branches {
		if dst = append(dst, ','); !b.array {
			dst = append(dst, inner.label...)
		}
		if dst, found = w.append(dst, inner); found {
			end = len(dst)
		} else if b.array {
			dst = append(dst, "null"...)
		} else {
			dst = dst[:end]
		}
	}
	if dst = dst[:end]; end > start {
		dst[start] = brackets[0]
		return append(dst, brackets[1]), true
	} else if w.holds(b.guards) && (b.array || slices.ContainsFunc(b.guards, func(g guard) bool { return g.table != nil })) {
		return append(dst, brackets...), true
	}
	return dst, false
}
