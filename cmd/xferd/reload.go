package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"xfer/internal/daemon/web"
)

func newReloadCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use:   "reload",
		Short: "Have the running daemon read its config again",
		Long:  "Has the running daemon read its config again, as SIGHUP does, and fails if the daemon refuses the change.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := app.config()
			if err == nil {
				err = web.AskReload(cmd.Context(), cfg.DataDir)
			}
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "reloaded")
			}
			return err
		},
	}
}
