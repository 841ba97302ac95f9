package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/rpg/task"
)

func newRPGCommand(app *app) *cobra.Command {
	group := &cobra.Command{
		Use:   "rpg",
		Short: "Check, generate, edit and run System/36 RPG II programs",
		Long: `A task file describes files, screens and a little logic. From it come an RPG II program and its
screen formats, ready to try here and to upload. No IBM compiler has checked these members.`,
	}
	group.AddCommand(newRPGCheckCommand(app), newRPGGenCommand(app), newRPGEditCommand(app), newRPGRunCommand(app))
	return cli.NeedSubcommand(group)
}

// taskFlags say how a task is read, and for which host.
type taskFlags struct{ encoding, codepage string }

func (f *taskFlags) register(cmd *cobra.Command, app *app) {
	cmd.Flags().StringVar(&f.encoding, "encoding", "", "the `PAGE` of the task's files (default: detected)")
	cmd.Flags().StringVar(&f.codepage, "codepage", "", "the host's `PAGE`, which must have every character (default: the host's setting)")
	completeWith(cmd, "encoding", completePageNames(app))
	completeWith(cmd, "codepage", completePageNames(app))
	if cmd.Flags().Lookup("host") == nil {
		cmd.Flags().StringP("host", "H", "", "take the code page of this `HOST` (default: default_host, else local:)")
		completeWith(cmd, "host", completeHostNames(app))
	}
}

func (f *taskFlags) loader(app *app) (*task.Loader, error) {
	loader := &task.Loader{}
	target, err := app.target()
	if err == nil {
		loader.Host, loader.Encoding, err = target.TextPages(f.codepage, f.encoding)
	}
	return loader, err
}

// reportTask prints a task's problems, and returns an error if any of them is one.
func reportTask(w io.Writer, t *task.Task) error {
	for _, problem := range t.Problems {
		fmt.Fprintln(w, printableLines(problem.String()))
	}
	if len(t.Problems.Errors()) > 0 {
		return fault.Failed.Errorf("%s: %s", t.Source.Path, t.Problems.Summary())
	}
	return nil
}

func newRPGCheckCommand(app *app) *cobra.Command {
	var (
		flags  taskFlags
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "check TASK...",
		Short: "Report every error in a task file",
		Long: `Checks task files, and reports each error as file:line:column: message, with the line and a remedy.
Columns count characters. Warnings do not change the exit status.`,
		Example: "  xfer rpg check examples/EMP.task",
		Args:    needArguments("a task file"),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var gravest error
			for _, path := range paths {
				loader, err := flags.loader(app)
				if err != nil {
					return err
				}
				gravest = graver(gravest, complain(cmd.ErrOrStderr(), checkTask(cmd, loader, path, asJSON)))
			}
			return gravest
		},
	}
	flags.register(cmd, app)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object for each problem on standard output")
	return cmd
}

func checkTask(cmd *cobra.Command, loader *task.Loader, path string, asJSON bool) error {
	t, err := loader.Load(path)
	if err != nil {
		return err
	}
	if asJSON {
		return cmp.Or(writeJSON(cmd.OutOrStdout(), t.Problems...), reportTask(io.Discard, t))
	}
	if err := reportTask(cmd.ErrOrStderr(), t); err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s\n", printable(path), t.Problems.Summary())
	return nil
}
