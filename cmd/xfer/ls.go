package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"xfer/internal/connect"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func newLsCommand(app *app) *cobra.Command {
	var flags hostFlags
	cmd := &cobra.Command{
		Use:               "ls [PATTERN]",
		Short:             "List the files on a host",
		Long:              "Lists the files on a host. In PATTERN, * stands for any characters and ? for one.",
		Example:           "  xfer ls\n  xfer ls '*.rpg' --host prod",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
				files, err := client.List(cmd.Context(), strings.Join(args, ""))
				if err != nil {
					return err
				}
				return printList(cmd, flags.json, listed(files), "no files", printFiles)
			})
		},
	}
	flags.register(cmd, app)
	return cmd
}

// listedFile is the object of ls --json. Its fields are named as in a transfer's result.
type listedFile struct {
	Name     string        `json:"name"`
	Mode     transfer.Mode `json:"mode"`
	Codepage string        `json:"codepage,omitempty"`
	Recfm    record.Recfm  `json:"recfm"`
	Lrecl    int           `json:"lrecl"`
	Records  int64         `json:"records"`
	Bytes    int64         `json:"bytes"`
	Modified time.Time     `json:"modified,omitzero"`
}

func listed(files []transfer.File) []listedFile {
	rows := make([]listedFile, len(files))
	for i, f := range files {
		rows[i] = listedFile{f.Name, transfer.Binary, f.Codepage, f.Format.Recfm, f.Format.Lrecl, f.Records, f.Size, f.Modified}
		if f.Untyped() {
			rows[i].Mode, rows[i].Codepage = "", ""
		} else if f.Text {
			rows[i].Mode = transfer.Text
		}
	}
	return rows
}

func printFiles(out io.Writer, files []listedFile) error {
	rows := [][]string{{"NAME", "FORMAT", "RECORDS", "BYTES", "MODE", "CODEPAGE", "MODIFIED"}}
	for _, f := range files {
		// A real host's catalog tells only some of these.
		known := func(text string, isZero bool) string {
			if isZero && f.Mode == "" {
				return "-"
			}
			return text
		}
		rows = append(rows, []string{
			f.Name, known(fmt.Sprint(f.Recfm, " ", f.Lrecl), f.Lrecl == 0),
			known(fmt.Sprint(f.Records), f.Records == 0), known(fmt.Sprint(f.Bytes), f.Bytes == 0),
			cmp.Or(string(f.Mode), "-"), cmp.Or(f.Codepage, "-"), known(localTime(f.Modified), f.Modified.IsZero()),
		})
	}
	return printTable(out, rows)
}
