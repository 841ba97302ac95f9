package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
)

const exitStatusHelp = `
Exit status:
  0  done
  1  the transfer failed or was stopped, or a check found errors
  2  bad usage, config or input file
  3  the host refused: logon, permission, no such file
`

func newRootCommand(app *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "xfer",
		Short: "Move files between this computer and an IBM host",
		Long: `xfer moves files between this computer and an IBM host, and translates their text.
With no config it uses local:, a host that is built in.`,
		Example: `  xfer upload EMP.rpg
  xfer download EMP.rpg -o copy.rpg --host tcp://hydra.example.org:4001 --user alice`,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			app.flags = cmd.Flags()
			return refuseEmptyValues(app.flags)
		},
	}
	root.SetUsageTemplate(root.UsageTemplate() + exitStatusHelp)
	root.PersistentFlags().StringVar(&app.configPath, "config", "", "read the settings from `FILE`")
	cli.AddGroup(root, "Move files", newUploadCommand(app), newDownloadCommand(app), newLsCommand(app))
	cli.AddGroup(root, "Keep house on a host", newRmCommand(app), newMvCommand(app), newExecCommand(app))
	cli.AddGroup(root, "Run jobs on a host", newSubmitCommand(app))
	cli.AddGroup(root, "Follow transfers", newHistoryCommand(app), newJobsCommand(app))
	cli.AddGroup(root, "Translate files, with no host", newConvertCommand(app), newInspectCommand(app), newCodepagesCommand(app))
	cli.AddGroup(root, "Work at a 3270 host", newProbeCommand(app), newScriptCommand(app), newTermCommand(app), newMenuCommand(),
		newIRMACommand(app))
	cli.AddGroup(root, "Make programs for a host", newRPGCommand(app), newDeckCommand(app))
	return root
}

// refuseEmptyValues keeps an unset shell variable, as in --where "$TEST", from passing for the default.
func refuseEmptyValues(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Value.Type() == "string" && flag.Value.String() == "" {
			err = fault.Input.Errorf("--%s is empty", flag.Name).WithHint("give it a value, or leave it out")
		}
	})
	return err
}

func needArguments(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fault.Input.Errorf("name %s", what).WithHint("see %s --help", cmd.CommandPath())
		}
		return nil
	}
}
