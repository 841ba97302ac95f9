package inspect

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"slices"

	"xfer/internal/record"
	"xfer/internal/record/layout"
)

// Field is a column of a layout.
type Field struct {
	Name string `json:"name"`
	// Offset counts from 0, with every table at its longest.
	Offset int      `json:"offset"`
	Size   int      `json:"size"`
	Values []string `json:"values"`
}

func (x *inspection) byLayout(ctx context.Context) error {
	const shownValues = 3
	if err := x.Compiler.Validate(); err != nil {
		return err
	}
	l, err := layout.Load(x.Layout, layout.Options{Compiler: x.Compiler, FullTables: x.FullTables})
	if err != nil {
		return err
	}
	size := l.Format().Lrecl
	file, found := x.findFraming(size)
	if !found || file.Format.Lrecl < size {
		file = record.File{Framing: record.FramingFixed, Format: fixed(size)}
	} else if file.Format.Recfm == record.Fixed && file.Format.Lrecl != size {
		x.note(fmt.Sprintf("its records seem to have %d bytes, and the layout describes %d", file.Format.Lrecl, size))
	}
	flags := append(x.study(file), "--layout", x.Layout)
	if x.Compiler != "" {
		flags = append(flags, "--compiler", string(x.Compiler))
	}
	if x.FullTables {
		flags = append(flags, "--full-tables")
	}
	x.Packed, x.Binary, x.Carriage = nil, nil, ""

	// Record by record, so that a bad one hides no other. The trial below tells what is wrong.
	var rows [][]string
	for n := 1; n <= shownValues; n++ {
		var text bytes.Buffer
		if _, err := x.convert(ctx, &text, slices.Concat(flags, []string{"--records", fmt.Sprint(n)})); err == nil {
			if table, _ := csv.NewReader(&text).ReadAll(); len(table) == 2 {
				rows = append(rows, table[1])
			}
		}
	}
	for i, f := range l.Columns() {
		field := Field{Name: f.Name, Offset: f.Offset, Size: f.Size, Values: []string{}}
		for _, row := range rows {
			field.Values = append(field.Values, row[i])
		}
		x.Fields = append(x.Fields, field)
	}
	x.try(ctx, flags)
	return nil
}
