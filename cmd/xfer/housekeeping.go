package main

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/connect"
	"xfer/internal/transfer"
)

// deed is what rm, mv and exec print under --json. Its fields are named as in a transfer's result.
type deed struct {
	Action    string     `json:"action"`
	Host      string     `json:"host"`
	Remote    string     `json:"remote,omitempty"`
	To        string     `json:"to,omitempty"`
	Command   string     `json:"command,omitempty"`
	Answer    []string   `json:"answer,omitempty"`
	DryRun    bool       `json:"dry_run,omitempty"`
	Error     string     `json:"error,omitempty"`
	ErrorKind fault.Kind `json:"error_kind,omitempty"`
	Uncertain bool       `json:"uncertain,omitempty"`
}

// deedFlags are the flags that rm, mv and exec share.
type deedFlags struct {
	hostFlags
	quiet, dryRun bool
}

func (f *deedFlags) register(cmd *cobra.Command, app *app) {
	f.hostFlags.register(cmd, app)
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "make every check, say what would happen, and change nothing")
}

// report prints how a deed went: verb in the past and in the present, and its object. It returns the failure, as reported.
func (f *deedFlags) report(cmd *cobra.Command, d deed, did, do, object string, failure error) error {
	var printing error
	if d.DryRun = f.dryRun; failure != nil {
		d.Error, d.ErrorKind, d.Uncertain = failure.Error(), fault.KindOf(failure), fault.IsUncertain(failure)
	}
	if f.json {
		printing = writeJSON(cmd.OutOrStdout(), d)
	}
	if f.dryRun {
		did = "would " + do
	}
	if failure != nil {
		return reportedError{complain(cmd.ErrOrStderr(), fmt.Errorf("%s %s: %w", do, cmp.Or(d.Remote, d.Command), failure))}
	} else if did != "" && !f.quiet && !f.json {
		fmt.Fprintln(cmd.ErrOrStderr(), printable(fmt.Sprintf("%s %s on %s", did, object, strings.TrimSuffix(d.Host, ":"))))
	}
	return printing
}

func newRmCommand(app *app) *cobra.Command {
	var flags deedFlags
	var yes bool
	cmd := &cobra.Command{
		Use:   "rm NAME...",
		Short: "Erase files on a host",
		Long: `Erases files on a host, and checks in its catalog that they are gone. In NAME, * stands for any
characters and ? for one. A pattern asks first, or needs --yes. A library is never erased whole.`,
		Example: "  xfer rm OLD.txt\n  xfer rm 'SOURCE.RPG(T*)' --host prod --yes",
		Args:    needArguments("a file to erase"),
		RunE: func(cmd *cobra.Command, args []string) error {
			asks := slices.ContainsFunc(args, transfer.IsPattern) && !yes && !flags.dryRun
			if asks && cli.Terminal(cmd.InOrStdin()) == nil {
				return fault.Input.Errorf("a pattern may erase many files, and nobody is here to ask").
					WithHint("see which with --dry-run, and agree with --yes")
			}
			return flags.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
				return flags.remove(cmd, client, args, asks)
			})
		},
	}
	flags.register(cmd, app)
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "erase what a pattern matches, without asking")
	return cmd
}

func (f *deedFlags) remove(cmd *cobra.Command, client *transfer.Client, spelled []string, asks bool) (gravest error) {
	if err := client.CheckHousekeeping(spelled...); err != nil {
		return err
	} else if err := client.LogOn(cmd.Context()); err != nil {
		return err
	}
	report := func(name string, err error) {
		gravest = graver(gravest, f.report(cmd, deed{Action: "rm", Host: client.Host, Remote: name}, "erased", "erase", name, err))
	}
	var names []string
	for _, each := range spelled {
		if found, err := client.Find(cmd.Context(), each); err != nil {
			report(each, err)
		} else {
			names = append(names, found...)
		}
	}
	slices.Sort(names)
	if names = slices.Compact(names); asks && len(names) > 0 {
		if err := agreeToErase(cmd, names); err != nil {
			return err
		}
	}
	for _, name := range names {
		if f.dryRun {
			report(name, nil)
		} else if report(name, client.Remove(cmd.Context(), name)); cmd.Context().Err() != nil {
			break
		}
	}
	return cmp.Or(gravest, cmd.Context().Err())
}

func agreeToErase(cmd *cobra.Command, names []string) error {
	for _, name := range names {
		fmt.Fprintln(cmd.ErrOrStderr(), " ", printable(name))
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Erase %s? [y/N] ", codepage.Plural(int64(len(names)), "file"))
	answer, _ := cli.UnlessCanceled(cmd.Context(), func() (string, error) { return bufio.NewReader(cmd.InOrStdin()).ReadString('\n') })
	if !slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer))) {
		return fault.Canceled.Errorf("nothing was erased")
	}
	return nil
}

func newMvCommand(app *app) *cobra.Command {
	var flags deedFlags
	var replace bool
	cmd := &cobra.Command{
		Use:     "mv OLD NEW",
		Short:   "Rename a file on a host",
		Long:    "Renames a file on a host, and checks both names in its catalog. An existing NEW needs --replace.",
		Example: "  xfer mv REPORT.txt OLD.txt\n  xfer mv PAY.REPORT PAY.D240131 --host prod --replace",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
				rename := client.Rename
				if flags.dryRun {
					rename = client.CheckRename
				}
				from, to, err := rename(cmd.Context(), args[0], args[1], replace)
				return flags.report(cmd, deed{Action: "mv", Host: client.Host, Remote: from, To: to}, "renamed", "rename", from+" to "+to, err)
			})
		},
	}
	flags.register(cmd, app)
	cmd.Flags().BoolVar(&replace, "replace", false, "replace NEW if it exists")
	return cmd
}

func newExecCommand(app *app) *cobra.Command {
	var flags deedFlags
	cmd := &cobra.Command{
		Use:   "exec COMMAND",
		Short: "Run one command on a host, and print its answer",
		Long: `Runs one command on a host, and prints its answer. The exit status is 3 if the host refuses it.
Quote a command of several words.`,
		Example:           "  xfer exec 'LISTDS PAY.DATA' --host prod\n  xfer exec 'QUERY DISK' --host vm",
		Args:              needArguments("a command"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, words []string) error {
			return flags.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
				d := deed{Action: "exec", Host: client.Host, Command: strings.Join(words, " ")}
				answer, err := client.Command(cmd.Context(), d.Command)
				var printing error
				for _, line := range answer {
					if d.Answer = append(d.Answer, line); !flags.json && printing == nil {
						_, printing = fmt.Fprintln(cmd.OutOrStdout(), printable(line))
					}
				}
				return cmp.Or(flags.report(cmd, d, "", "exec", "", err), printing)
			})
		},
	}
	flags.hostFlags.register(cmd, app)
	return cmd
}
