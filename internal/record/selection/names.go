package selection

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/record/layout"
)

// quotedOrName matches a string, or what may be a field's name with its subscripts.
var quotedOrName = regexp.MustCompile(`"(\\.|[^"\\])*"|'(\\.|[^'\\])*'|` + "`[^`]*`" +
	`|[\pL\pM\d_][\pL\pM\d_#-]*(\.\pL[\pL\pM\d_#-]*)*(\([\d, ]*\))?`)

// withoutFieldNames spells each field as its columns, so that a host with no copybook can select.
func withoutFieldNames(source string, l *layout.Layout) (_ string, err error) {
	var respell func(string) string
	respell = func(token string) string {
		if f, ok := l.Field(strings.ReplaceAll(token, " ", "")); ok {
			if f.Moves() {
				err = fault.Input.Errorf("--where: %s follows a table of varying length, so it has no fixed columns", f.Name)
			}
			return valueOf(f)
		}
		// The hyphen may be a minus.
		if at := strings.LastIndexByte(token, '-'); at > 0 && !strings.ContainsAny(token[:1], "\"'`") {
			return respell(token[:at]) + "-" + respell(token[at+1:])
		}
		return token
	}
	return quotedOrName.ReplaceAllStringFunc(source, respell), err
}

// valueOf is blank or 0 in a record that lacks the field, where its bytes are another's, or left over.
func valueOf(f *layout.Field) string {
	var tests []string
	for _, need := range f.Needs() {
		if need.Counter == nil {
			tests = append(tests, firstThatFits(need.Cases))
		} else {
			tests = append(tests, fmt.Sprintf("%s >= %d", columnsOf(need.Counter), need.Least))
		}
	}
	if tests == nil {
		return columnsOf(f)
	}
	absent := "0.0"
	if f.Kind == layout.Text {
		absent = `""`
	}
	return fmt.Sprintf("(%s ? %s : %s)", strings.Join(tests, " && "), columnsOf(f), absent)
}

func firstThatFits(cases []layout.Case) string {
	c := cases[0]
	if c.Field == nil {
		return strconv.FormatBool(c.Present)
	}
	values := make([]string, len(c.Values))
	for i, value := range c.Values {
		if values[i] = value; c.Field.Kind == layout.Text {
			values[i] = strconv.Quote(value)
		}
	}
	return fmt.Sprintf("(%s in [%s] ? %t : %s)", columnsOf(c.Field), strings.Join(values, ","), c.Present, firstThatFits(cases[1:]))
}

func columnsOf(f *layout.Field) string {
	first, last := f.Offset+1, f.Offset+f.Size
	reader := "num"
	switch {
	case f.Kind == layout.Text && f.Justified():
		return fmt.Sprintf(`trim(col(%d,%d), " ")`, first, last)
	case f.Kind == layout.Text:
		return fmt.Sprintf("col(%d,%d)", first, last)
	case f.Kind == layout.Packed:
		reader = "packed"
	case f.Native && f.Signed:
		reader = "comp5"
	case f.Native:
		reader = "ucomp5"
	case f.Kind == layout.Binary && f.Signed:
		reader = "binary"
	case f.Kind == layout.Binary:
		reader = "unsigned"
	}
	return fmt.Sprintf("%s(%d,%d,%d)", reader, first, last, f.Scale)
}
