package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/term/menu"
)

const menuEncodingHelp = "the `PAGE` of menu files that are not Unicode, such as tis-620 or kaset (default: detected)"

func newMenuCommand() *cobra.Command {
	var encoding, language string
	check := &cobra.Command{
		Use:   "check DIR",
		Short: "Report every error in a folder of .MPD, .POP and .HLP files",
		Args:  cobra.MatchAll(needArguments("a folder"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			set, err := openMenus(args[0], encoding, cmd.OutOrStdout(), fault.Failed)
			if err == nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "%d files, no errors\n", set.Files)
			}
			return err
		},
	}
	check.Flags().StringVar(&encoding, "encoding", "", menuEncodingHelp)
	export := &cobra.Command{
		Use:   "export DIR",
		Short: "Write the built-in menus to a folder, for a site to change",
		Args:  cobra.MatchAll(needArguments("a folder"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			count, err := menu.Export(language, args[0])
			if err == nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "wrote %d files; try them with xfer term --menu %s\n", count, printable(args[0]))
			}
			return err
		},
	}
	export.Flags().StringVar(&language, "language", "en", "the `SET`: en or th")
	group := cli.NeedSubcommand(&cobra.Command{Use: "menu", Short: "Check or export the menus of xfer term"})
	group.AddCommand(check, export)
	return group
}

// openMenus prints a set's problems, and fails with kind if there are any.
func openMenus(name, encoding string, out io.Writer, kind fault.Kind) (*menu.Set, error) {
	set, problems, err := menu.Open(name, encoding)
	for _, problem := range problems {
		fmt.Fprintln(out, printable(problem.String()))
	}
	if len(problems) > 0 {
		return nil, kind.Errorf("errors in the menus: %d", len(problems))
	}
	return set, err
}
