package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"xfer/internal/daemon/web"
)

func newPageCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use:               "page",
		Short:             "Print a link that opens the status page",
		Long:              fmt.Sprintf("Print a link that signs a browser in to the status page. It works for %v.", web.LinkLife),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := app.config()
			if err != nil {
				return err
			}
			token, err := web.LoadToken(cfg.DataDir)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "http://%s%s\n", web.Reachable(cfg.Daemon.Listen), token.SignInPath())
			return err
		},
	}
}
