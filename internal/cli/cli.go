// Package cli holds what the command lines of both programs share.
package cli

import (
	"github.com/spf13/cobra"

	"xfer/internal/fault"
)

// NeedSubcommand makes a missing or misspelled subcommand bad usage. Cobra would print the help
// and exit with 0, which a script or a service manager takes for success.
func NeedSubcommand(group *cobra.Command) *cobra.Command {
	group.Args = cobra.NoArgs
	group.RunE = func(cmd *cobra.Command, _ []string) error {
		cmd.PrintErrln(cmd.UsageString())
		return fault.Input.Errorf("%s needs a command", cmd.CommandPath())
	}
	return group
}
