// Package cli holds what the command lines of both programs share.
package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/base/version"
)

// Execute gives root the commands version, completion and man, and runs one command line.
// An error in the line itself is of the kind fault.Input. Output that is lost, and input that a signal cuts short, fail any command.
func Execute(ctx context.Context, root *cobra.Command, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetArgs(args)
	root.SetIn(stream.Guard(ctx, stdin))
	output := &watchedOutput{Writer: stdout}
	if root.SetOut(output); Terminal(stdout) != nil {
		root.SetOut(stdout)
	}
	root.SetErr(stderr)
	version.AddTo(root)
	root.AddCommand(newManCommand())
	// After the streams are set, since this command keeps the output that it finds.
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		NeedSubcommand(completion)
	}

	accepted, prepare := false, root.PersistentPreRunE
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		// Cobra checks these after this hook, where a failure would not count as bad usage.
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		} else if err := cmd.ValidateFlagGroups(); err != nil {
			return err
		}
		accepted = true
		return prepare(cmd, args)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !accepted && fault.KindOf(err) == fault.Failed {
		// Cobra spreads its suggestions over several lines.
		message := strings.Join(strings.Fields(strings.Replace(err.Error(), "\n\nDid you mean this?", "; the nearest is", 1)), " ")
		return fault.Input.Errorf("%s", message).WithHint("see %s --help", cmd.CommandPath())
	} else if errors.Is(err, context.Canceled) && fault.KindOf(err) == fault.Input {
		// A reader that was stopped has not met a bad file.
		return fault.Canceled.Errorf("stopped")
	}
	return cmp.Or(err, output.err())
}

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

// AddGroup adds commands that help lists together under a title.
func AddGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}

// newManCommand is for packagers.
func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use: "man DIR", Short: "Write the manual pages", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := os.MkdirAll(args[0], 0o755); err != nil {
				return err
			}
			cmd.Root().DisableAutoGenTag = true
			return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Section: "1", Source: "xfer " + version.Current().Version, Manual: "xfer"}, args[0])
		},
	}
}
