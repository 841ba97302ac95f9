package selection

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr"

	"xfer/internal/record/field"
	"xfer/internal/record/layout"
)

// quotedOrName matches a string, or what may be a field's name with its subscripts.
var quotedOrName = regexp.MustCompile(`"(\\.|[^"\\])*"|'(\\.|[^'\\])*'|` + "`[^`]*`" +
	`|[\pL\pM\d_:@][\pL\pM\d_#:@$-]*(\.\pL[\pL\pM\d_#:@$-]*)*(\([\d, ]*\))?`)

// Bound is a selection that may name the fields of a layout.
type Bound struct {
	// Spec names no fields. If NeedsLayout, only the Bound can compile it.
	Spec
	// Fields are those that Columns chose, or nil for all.
	Fields []*layout.Field

	layout *layout.Layout
	// named has the fields that Where reads through the layout.
	named []*layout.Field
}

// NeedsLayout reports whether the selection is beyond a host that has no copybook.
func (b Bound) NeedsLayout() bool { return len(b.named) > 0 }

// Bind spells each field as its columns where those say enough, so that a host with no copybook can select.
func (s Spec) Bind(l *layout.Layout, invalid layout.Invalid) (b Bound, err error) {
	b = Bound{Spec: Spec{Records: s.Records}, layout: l}
	var respell func(string) string
	respell = func(token string) string {
		f, ok := l.Field(strings.ReplaceAll(token, " ", ""))
		switch at := strings.LastIndexAny(token, "-:"); {
		case ok && f.IsPlain() && f.IsFixed() && (invalid != layout.InvalidNull || !f.IsNumber()):
			return columnsOf(f)
		case ok:
			b.named = append(b.named, f)
			return fmt.Sprintf("%s(%d)", fieldReaders[f.IsNumber()], len(b.named)-1)
		case at >= 0 && !strings.ContainsAny(token[:1], "\"'`"):
			// The hyphen may be a minus, and the colon that of a conditional.
			return respell(token[:at]) + token[at:at+1] + respell(token[at+1:])
		}
		return token
	}
	if b.Where = s.Where; len(s.Where) <= maxExpression {
		b.Where = quotedOrName.ReplaceAllStringFunc(s.Where, respell)
	}
	if s.Columns != "" {
		b.Fields, err = l.Choose(s.Columns, func(text string, f *layout.Field) (inside, isRange bool) {
			r, isRange := parseRange(text)
			return isRange && r.holds(int64(f.Offset+1)) && r.holds(int64(f.Offset+f.Size)), isRange
		})
	}
	return b, err
}

func columnsOf(f *layout.Field) string {
	first, last := f.Offset+1, f.Offset+f.Size
	reader := "num"
	switch {
	case f.Kind == field.Text:
		return fmt.Sprintf("col(%d,%d)", first, last)
	case f.Kind == field.Packed:
		reader = "packed"
	case f.Native && f.Signed:
		reader = "comp5"
	case f.Native:
		reader = "ucomp5"
	case f.Kind == field.Binary && f.Signed:
		reader = "binary"
	case f.Kind == field.Binary:
		reader = "unsigned"
	}
	return fmt.Sprintf("%s(%d,%d,%d)", reader, first, last, f.Scale)
}

// fieldReaders name the functions that read a text, and a number, through the layout.
var fieldReaders = map[bool]string{false: "textField", true: "numberField"}

// fieldOptions defines them. A field that the record lacks, or that has no value, is blank or 0.
func (c *condition) fieldOptions() []expr.Option {
	read := func(args ...any) (any, error) {
		f := c.named[args[0].(int)]
		value, isNumber, err := c.fields.Value(f)
		switch {
		case err != nil:
			return nil, fmt.Errorf("field %s: %w", f.Name, err)
		case !f.IsNumber():
			return c.text(value), nil
		case len(value) == 0:
			return 0.0, nil
		case !isNumber:
			return nil, fmt.Errorf("field %s: %.40q is no number; --invalid null takes it for 0", f.Name, value)
		}
		return number(value, f.Kind == field.Float)
	}
	return []expr.Option{
		expr.Function(fieldReaders[false], read, new(func(int) string)), expr.Function(fieldReaders[true], read, new(func(int) float64)),
	}
}

func (g *guard) readsField(name string) bool {
	return g.fields > 0 && slices.Contains([]string{fieldReaders[false], fieldReaders[true]}, name)
}

func (g *guard) checkField(args []int) error {
	if len(args) != 1 || args[0] < 0 || args[0] >= g.fields {
		return errors.New("a field is given by its name")
	}
	return nil
}
