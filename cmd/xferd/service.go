package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
)

func newServiceCommand(app *app) *cobra.Command {
	group := cli.NeedSubcommand(&cobra.Command{
		Use:   "service",
		Short: "Run the daemon as a Windows service",
		Long: `Runs the daemon as the Windows service xferd, with its log in the Application event log.
The service uses the config and the data folder that are in force when it is installed. It needs an administrator.`,
		Example: "  xferd service install --config C:\\xfer\\config.yaml\n  xferd service start",
	})
	for _, verb := range [][3]string{
		{"install", "Register the service, to start with Windows", "installed"},
		{"remove", "Stop the service and unregister it; its data stays", "removed"},
		{"start", "Start the service, and wait until it runs", "started"},
		{"stop", "Stop the service, and wait until its transfers have ended", "stopped"},
	} {
		group.AddCommand(&cobra.Command{
			Use: verb[0], Short: verb[1], Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error {
				if err := manageService(cmd.Context(), verb[0], app); err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), verb[2], "the service xferd")
				return nil
			},
		})
	}
	return group
}
