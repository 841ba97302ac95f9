package main

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/rpg/gen"
	"xfer/internal/transfer"
)

type genFlags struct {
	task          taskFlags
	send          transferFlags
	output        string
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
	set.StringVar(&flags.send.to, "to", "", "with --upload: the `NAME` on the host (default: NAME.rpg)")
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
		fmt.Fprintf(cmd.ErrOrStderr(), "generated %s: members %s and %[2]sFM, %d lines\n",
			printable(path), t.Name.Value, bytes.Count(members, []byte("\n")))
	}
	if !f.upload {
		return nil
	}
	request := transfer.Request{
		Direction: transfer.Up, Local: path, Remote: cmp.Or(f.send.to, gen.FileName(t)), Verify: f.verify,
		Mode: transfer.Text, Encoding: "utf-8", Codepage: f.task.codepage, Format: record.Format{Recfm: record.Fixed, Lrecl: gen.Width},
	}
	return f.send.run(cmd, app, request)
}
