package main

import (
	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

func newDownloadCommand(app *app) *cobra.Command {
	var flags transferFlags
	cmd := &cobra.Command{
		Use:   "download NAME... [-o FILE|DIR|-]",
		Short: "Fetch files from a host",
		Long: `Fetches files from a host, in one logon. NAME is spelled as here (EMP.rpg) or as on the
host ('EMP RPG A'), and may be a pattern with * and ?.

A local file is replaced only when the whole of the new one has arrived. Text or binary follows
what the host recorded, unless a flag says. A file that fails does not stop the others.`,
		Example: `  xfer download EMP.rpg
  xfer download '*.rpg' -o src --host prod
  xfer download 'PAY REPORT A' -o - | less
  xfer download EMP.rpg --binary -o EMP.ebcdic`,
		Args: func(cmd *cobra.Command, names []string) error {
			if cmd.Flags().Changed("profile") {
				return nil
			}
			return needArguments("a file to download")(cmd, names)
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, names []string) error {
			if len(names) == 0 {
				names = []string{""} // the profile names the file
			}
			requests, err := flags.requests(cmd.Flags(), transfer.Down, names)
			if err != nil {
				return err
			} else if flags.to == transfer.Stream && flags.host.json {
				return fault.Input.Errorf("--json and -o - both need standard output").WithHint("download to a file")
			}
			return flags.run(cmd, app, requests...)
		},
	}
	flags.register(cmd, app, transfer.Down)
	return cmd
}
