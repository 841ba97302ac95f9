package main

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/record/layout"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

// fieldFlags are the flags that choose a part of a file, or read its records as fields.
type fieldFlags struct {
	selection        selection.Spec
	layout, notation string
	redefines        []string
	filler           bool
}

func (f *fieldFlags) register(cmd *cobra.Command) {
	set := cmd.Flags()
	set.StringVar(&f.selection.Records, "records", "", "take only the records in `RANGES`, such as 10-20")
	set.StringVar(&f.selection.Where, "where", "", "take only the records for which `EXPR` holds, such as 'col(1,2) == \"BK\"'")
	set.StringVar(&f.selection.Columns, "columns", "", "take only the columns in `RANGES`, such as 1-5,20-40; with --layout, field names too")
	set.StringVar(&f.layout, "layout", "", "turn records into fields, or back, by the COBOL copybook in `FILE`")
	set.StringVar(&f.notation, "format", "", "the fields are `csv|excel|jsonl` (default: by the file's extension, else csv)")
	set.StringArrayVar(&f.redefines, "redefine", nil, "read redefined bytes as `ITEM[:FIELD=VALUE]`; may be repeated")
	set.BoolVar(&f.filler, "filler", false, "write FILLER as columns too")
	completeWith(cmd, "format", completeWords("csv", "excel", "jsonl"))
}

// fields has the copybook's whole path, since xferd may be the one to read it.
func (f *fieldFlags) fields() transfer.Fields {
	path := f.layout
	if whole, err := filepath.Abs(path); err == nil && path != "" {
		path = whole
	}
	return transfer.Fields{
		Layout: path, Notation: layout.Notation(strings.ToLower(f.notation)), Redefines: strings.Join(f.redefines, "\n"), Filler: f.filler,
	}
}

func (f *fieldFlags) given() bool {
	return f.selection != selection.Spec{} || f.fields() != transfer.Fields{}
}
