package main

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"xfer/internal/host"
)

func newResultsCommand(app *app) *cobra.Command {
	var query host.ResultQuery
	cmd := &cobra.Command{Use: "results", Short: "List the transfers that the built-in host has served or refused"}
	cmd.Flags().StringVar(&query.User, "user", "", "only those of `USER`")
	cmd.Flags().IntVarP(&query.Last, "last", "n", 50, "only the newest `N`; 0 is all")
	// A refused request can hold anything.
	shown := func(text string) string {
		quoted := strconv.QuoteToGraphic(cmp.Or(text, "-"))
		return quoted[1 : len(quoted)-1]
	}
	return listCommand(app, cmd, "TIME\tUSER\tWAY\tDIRECTION\tFILE\tPROFILE\tRECORDS\tNAKS\tCODE\tMESSAGE",
		func(store *host.Store) ([]host.Result, error) { return store.Results(query) },
		func(r host.Result) string {
			return fmt.Sprintf("%s\t%s\t%s\t%s\t%s\t%s\t%d\t%d\t%d\t%s", r.Time.Local().Format(time.DateTime), r.User, r.Protocol, r.Direction,
				shown(r.File), shown(r.Profile), r.Records, r.NAKs, r.Code, shown(r.Message))
		})
}
