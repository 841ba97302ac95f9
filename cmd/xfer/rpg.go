package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/record"
	"xfer/internal/rpg/gen"
	"xfer/internal/rpg/task"
	"xfer/internal/transfer"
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
	settings, err := app.config()
	if err != nil {
		return nil, err
	}
	host, err := settings.Host("")
	if err != nil {
		return nil, err
	}
	pages, err := app.pages()
	if err != nil {
		return nil, err
	}
	loader := &task.Loader{}
	if f.encoding != "" {
		if loader.Encoding, err = pages.Lookup(f.encoding); err != nil {
			return nil, err
		}
	}
	link, err := connect.Link(connect.Options{Config: settings, Host: host})
	if err != nil {
		return nil, err
	}
	loader.Host, err = pages.Lookup(cmp.Or(f.codepage, host.Codepage, link.Traits().Codepage))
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
				if err := checkTask(cmd, loader, path, asJSON); err != nil {
					fmt.Fprintln(cmd.ErrOrStderr(), "xfer:", printableLines(err.Error()))
					if fault.ExitStatus(err) > fault.ExitStatus(gravest) {
						gravest = reportedError{err}
					}
				}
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
		for _, problem := range t.Problems {
			if err := writeJSON(cmd.OutOrStdout(), problem); err != nil {
				return err
			}
		}
		return reportTask(io.Discard, t)
	}
	if err := reportTask(cmd.ErrOrStderr(), t); err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s\n", printable(path), t.Problems.Summary())
	return nil
}

type genFlags struct {
	task          taskFlags
	send          transferFlags
	output, to    string
	upload, force bool
	verify        bool
}

func newRPGGenCommand(app *app) *cobra.Command {
	var flags genFlags
	cmd := &cobra.Command{
		Use:   "gen TASK [-o FILE] [--upload]",
		Short: "Generate the RPG II program and its screen formats",
		Long: `Checks a task, then writes the program and its screen formats to NAME.rpg in the working folder.
The same task always gives the same bytes. A task with errors writes and sends nothing.`,
		Example: `  xfer rpg gen examples/EMP.task
  xfer rpg gen examples/EMP.task --upload --host prod`,
		Args: cobra.MatchAll(needArguments("a task file"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, paths []string) error { return flags.run(cmd, app, paths[0]) },
	}
	flags.send.host.register(cmd, app)
	flags.task.register(cmd, app)
	set := cmd.Flags()
	set.StringVarP(&flags.output, "output", "o", "", "write to `FILE`, into a folder, or with - to standard output")
	set.BoolVar(&flags.force, "force", false, "replace a file that was not generated")
	set.BoolVar(&flags.upload, "upload", false, "send the members to the host, as F 80")
	set.StringVar(&flags.to, "to", "", "with --upload: the `NAME` on the host (default: NAME.rpg)")
	set.BoolVar(&flags.verify, "verify", false, "with --upload: on a 3270 host, read the file back and compare")
	set.BoolVar(&flags.send.queue, "queue", false, "with --upload: hand the transfer to xferd")
	set.BoolVar(&flags.send.wait, "wait", false, "with --queue: wait until the job has ended")
	set.BoolVarP(&flags.send.quiet, "quiet", "q", false, "print only warnings and errors")
	return cmd
}

func (f *genFlags) validate(set *pflag.FlagSet) error {
	for _, name := range []string{"to", "verify", "queue", "wait", "json", "trace", "user"} {
		if set.Changed(name) && !f.upload {
			return fault.Input.Errorf("--%s goes with --upload", name)
		}
	}
	if f.upload && f.output == transfer.Stream {
		return fault.Input.Errorf("--upload sends a file, and -o - writes none")
	}
	return nil
}

func (f *genFlags) run(cmd *cobra.Command, app *app, taskPath string) error {
	if err := f.validate(cmd.Flags()); err != nil {
		return err
	}
	loader, err := f.task.loader(app)
	if err != nil {
		return err
	}
	t, err := loader.Load(taskPath)
	if err != nil {
		return err
	}
	if err := reportTask(cmd.ErrOrStderr(), t); err != nil {
		return err
	}
	members, err := gen.Members(t)
	if err != nil {
		return err
	}
	if f.output == transfer.Stream {
		_, err := cmd.OutOrStdout().Write(members)
		return err
	}
	path := gen.Path(t, f.output)
	if err := gen.Write(path, members, loader.Sources(), f.force); err != nil {
		return err
	}
	if !f.send.quiet && !f.send.host.json {
		fmt.Fprintf(cmd.ErrOrStderr(), "generated %s: members %s and %[2]sFM, %d lines\n", printable(path), t.Name.Value, bytes.Count(members, []byte("\n")))
	}
	if !f.upload {
		return nil
	}
	request := transfer.Request{
		Direction: transfer.Up, Local: path, Remote: cmp.Or(f.to, gen.FileName(t)), Verify: f.verify,
		Mode: transfer.Text, Encoding: "utf-8", Codepage: f.task.codepage, Format: record.Format{Recfm: record.Fixed, Lrecl: gen.Width},
	}
	return f.send.run(cmd, app, []transfer.Request{request})
}
