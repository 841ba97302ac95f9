package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

func newHistoryCommand(app *app) *cobra.Command {
	var (
		limit          int
		failed, asJSON bool
		host           string
	)
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "Show past transfers, the newest last",
		Example: "  xfer history\n  xfer history --failed --host prod -n 0 --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if limit < 0 {
				return fault.Input.Errorf("--limit %d is below 0", limit)
			}
			settings, err := app.config()
			if err != nil {
				return err
			}
			host, _ = hostName(app, host) // a host that has left the config still has its history
			results, damaged, err := history.In(settings.DataDir).Last(limit, func(r transfer.Result) bool {
				return (!failed || r.Error != "") && (host == "" || strings.EqualFold(r.Host, host))
			})
			if damaged > 0 {
				warn(cmd.ErrOrStderr(), fmt.Errorf("skipped %s of the history", codepage.Plural(int64(damaged), "damaged line")))
			}
			if err != nil {
				return err
			}
			return printList(cmd, asJSON, results, "no transfers", printHistory)
		},
	}
	set := cmd.Flags()
	set.IntVarP(&limit, "limit", "n", 50, "show the last `N` transfers; 0 shows all")
	set.BoolVar(&failed, "failed", false, "show only failures")
	set.StringVarP(&host, "host", "H", "", "show only transfers with `HOST`")
	set.BoolVar(&asJSON, "json", false, "print a JSON object for each transfer")
	completeWith(cmd, "host", completeHostNames(app))
	return cmd
}

func printHistory(out io.Writer, results []transfer.Result) error {
	rows := [][]string{{"TIME", "DIRECTION", "HOST", "REMOTE", "BYTES", "NAKS", "LOCAL", "RESULT"}}
	for _, r := range results {
		outcome := "ok, " + verification(r)
		if r.Error != "" {
			outcome = "failed: " + headline(r.Error)
		}
		rows = append(rows, []string{
			localTime(r.Time), string(r.Direction), r.Host, r.Remote, fmt.Sprint(r.Bytes), fmt.Sprint(r.NAKs), r.Local, outcome,
		})
	}
	return printTable(out, rows)
}
