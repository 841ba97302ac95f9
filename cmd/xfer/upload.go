package main

import (
	"slices"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

func newUploadCommand(app *app) *cobra.Command {
	var flags transferFlags
	cmd := &cobra.Command{
		Use:   "upload FILE... [--to NAME] [--append]",
		Short: "Send files to a host",
		Long: `Sends files to a host, in one logon. FILE may be a folder, a pattern, or - for standard input.

Each file is checked whole before the logon. Its content decides between text and binary, and
tells the encoding of text, unless a flag does. A file that fails does not stop the others.`,
		Example: `  xfer upload EMP.rpg
  xfer upload src --host prod
  xfer upload report.txt --to 'REPORT LISTING' --recfm F --lrecl 133
  date | xfer upload - --to RUN.log --append`,
		Args: needArguments("a file to upload"),
		RunE: func(cmd *cobra.Command, paths []string) error {
			requests, err := flags.requests(cmd.Flags(), transfer.Up, paths)
			if err != nil {
				return err
			} else if slices.Contains(paths, "") {
				return fault.Input.Errorf("a file's name is empty")
			}
			return flags.run(cmd, app, requests...)
		},
	}
	flags.register(cmd, app, transfer.Up)
	return cmd
}
