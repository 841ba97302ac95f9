package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/record"
	"xfer/internal/transfer/inspect"
)

func newInspectCommand(app *app) *cobra.Command {
	var o inspect.Options
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Say what kind of file this is, and which command reads it",
		Long: `Guesses the code page, the framing, the record length and the packed columns of FILE from its start,
and shows its first records. The convert command that it prints has been tried on the whole file.`,
		Example: "  xfer inspect TRAN.dat\n  xfer inspect TRAN.dat --layout TRAN.cpy",
		Args:    cobra.MatchAll(needArguments("a file"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if o.Pages, err = app.pages(); err != nil {
				return err
			}
			o.Path = args[0]
			report, err := inspect.File(cmd.Context(), o)
			if err != nil {
				return err
			} else if asJSON {
				return writeJSON(cmd.OutOrStdout(), report)
			}
			return printInspection(cmd.OutOrStdout(), report)
		},
	}
	set := cmd.Flags()
	set.StringVarP(&o.From, "from", "f", "", "the `PAGE` that the file is in (default: guess it)")
	set.StringVar(&o.Layout, "layout", "", "list the fields of the COBOL copybook in `FILE`, with their first values")
	set.StringVar((*string)(&o.Compiler), "compiler", "", "size the layout's items as `ibm|gnucobol|microfocus` does (default ibm)")
	set.BoolVar(&o.FullTables, "full-tables", false, "a table with DEPENDING ON keeps its full size")
	set.BoolVar(&asJSON, "json", false, "print one JSON object")
	completeWith(cmd, "from", completePageNames(app))
	return cmd
}

func printInspection(out io.Writer, r inspect.Report) error {
	var text strings.Builder
	section := func(title string, lines ...string) {
		if strings.Join(lines, "") != "" {
			fmt.Fprintf(&text, "\n%s:\n", title)
			for _, line := range lines {
				fmt.Fprintln(&text, strings.TrimRight("  "+printable(line), " "))
			}
		}
	}
	if err := printTable(&text, inspectionFacts(r)); err != nil {
		return err
	}
	section("First records", r.FirstRecords...)
	if len(r.Fields) > 0 {
		rows := [][]string{{"FIELD", "OFFSET", "SIZE", "FIRST VALUES"}}
		for _, f := range r.Fields {
			rows = append(rows, []string{f.Name, strconv.Itoa(f.Offset), strconv.Itoa(f.Size), strings.Join(f.Values, " | ")})
		}
		text.WriteString("\n")
		if err := printTable(&text, rows); err != nil {
			return err
		}
	}
	section("A draft copybook", strings.Split(strings.TrimRight(r.Copybook, "\n"), "\n")...)
	section("Notes", r.Notes...)
	section("Read it with", r.Command)
	_, err := io.WriteString(out, text.String())
	return err
}

func inspectionFacts(r inspect.Report) [][]string {
	rows := [][]string{{"file", r.File}, {"bytes", strconv.FormatInt(r.Bytes, 10)}}
	add := func(name, value string) {
		if value != "" {
			rows = append(rows, []string{name, value})
		}
	}
	if r.Container != "" {
		add("kind", r.Container)
	} else {
		add("kind", string(r.Kind))
	}
	if len(r.OtherCodepages) > 0 {
		r.Codepage += ", but it cannot be told from " + strings.Join(r.OtherCodepages, ", ")
	}
	add("code page", r.Codepage)
	add("framing", string(r.Framing))
	if r.Recfm == record.Variable {
		add("record length", fmt.Sprintf("up to %d in the first records", r.Lrecl))
	} else if r.Lrecl > 0 {
		add("record length", strconv.Itoa(r.Lrecl))
	}
	add("print control", string(r.Carriage))
	add("packed columns", strings.Trim(fmt.Sprint(r.Packed), "[]"))
	add("binary columns", strings.Trim(fmt.Sprint(r.Binary), "[]"))
	return rows
}
