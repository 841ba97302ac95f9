package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/transfer"
)

// maxReturnCode is the highest that a job's step can give.
const maxReturnCode = 4095

// submitReport is the object of submit --json.
type submitReport struct {
	Host string `json:"host"`
	transfer.HostJob
	Output    string     `json:"output,omitempty"`
	Notes     []string   `json:"notes,omitempty"`
	Error     string     `json:"error,omitempty"`
	ErrorKind fault.Kind `json:"error_kind,omitempty"`
	Uncertain bool       `json:"uncertain,omitempty"`
}

type submitCommand struct {
	host        hostFlags
	deck        transfer.Request
	wait        bool
	job, output string
	maxRC       int
	maxWait     time.Duration
}

func newSubmitCommand(app *app) *cobra.Command {
	var c submitCommand
	cmd := &cobra.Command{
		Use:   "submit FILE [--wait] [-o FILE] [--max-rc N]",
		Short: "Send a job to a host, and follow it",
		Long: `Sends the JCL in FILE, or - for standard input, to be run, and prints the job's id. It is never sent twice.

With --wait, the status is 1 for a return code above --max-rc, a JCL error or an abend. The output
is saved however the job ended. -o, --max-rc, --max-wait and --job imply --wait.`,
		Example: `  xfer submit pay.jcl --host prod
  xfer submit pay.jcl --host prod --wait --max-rc 4 -o pay.txt
  xfer submit --job JOB01906 --host prod -o -`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.check(cmd, args); err != nil {
				return err
			}
			return c.host.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
				report := submitReport{Host: client.Host}
				err := c.run(cmd, client, &report)
				if err != nil {
					report.Error, report.ErrorKind, report.Uncertain = err.Error(), fault.KindOf(err), fault.IsUncertain(err)
				}
				if c.host.json {
					return cmp.Or(err, writeJSON(cmd.OutOrStdout(), report))
				}
				return err
			})
		},
	}
	c.host.register(cmd, app)
	cmd.Flag("json").Usage = "print the job as a JSON object"
	c.registerWaiting(cmd, false)
	set := cmd.Flags()
	set.StringVar(&c.job, "job", "", "send nothing, and wait for the earlier job with this `ID`")
	set.StringVar(&c.deck.Codepage, "codepage", "", "the `PAGE` of the host's text (default: the host's setting, else 037)")
	set.StringVar(&c.deck.Encoding, "encoding", "", "the `PAGE` of FILE (default: detected)")
	set.IntVar(&c.deck.Format.Lrecl, "lrecl", 0, "the length `N` of a card, up to 254 (default 80)")
	completeWith(cmd, "codepage", completePageNames(app))
	completeWith(cmd, "encoding", completePageNames(app))
	return cmd
}

func (c *submitCommand) registerWaiting(cmd *cobra.Command, usually bool) {
	set := cmd.Flags()
	set.BoolVar(&c.wait, "wait", usually, "wait until the job has ended, and fail unless it ended well")
	set.StringVarP(&c.output, "output", "o", "", "save the job's output in `FILE`; - is standard output")
	set.IntVar(&c.maxRC, "max-rc", 0, "the highest return code `N` that is no failure")
	set.DurationVar(&c.maxWait, "max-wait", transfer.UsualJobWait, "stop waiting after `TIME`, at most 168h")
}

func (c *submitCommand) askedToWait(cmd *cobra.Command) bool {
	given := cmd.Flags().Changed
	return c.wait && given("wait") || c.output != "" || c.job != "" || given("max-rc") || given("max-wait")
}

func (c *submitCommand) check(cmd *cobra.Command, args []string) error {
	if len(args) > 1 || (len(args) == 1) == (c.job != "") {
		return fault.Input.Errorf("name one file of JCL, or a job with --job").WithHint("see %s --help", cmd.CommandPath())
	} else if len(args) == 1 {
		c.deck.Local = args[0]
	}
	return c.checkWaiting(cmd, c.deck.Local)
}

func (c *submitCommand) checkWaiting(cmd *cobra.Command, deck string) error {
	switch c.wait = c.wait || c.askedToWait(cmd); {
	case c.maxRC < 0 || c.maxRC > maxReturnCode:
		return fault.Input.Errorf("--max-rc is a number from 0 to %d", maxReturnCode)
	case c.maxWait <= 0 || c.maxWait > transfer.MaxJobWait:
		return fault.Input.Errorf("--max-wait is a time above 0, of at most %s", transfer.MaxJobWait)
	case c.output == transfer.Stream && c.host.json:
		return fault.Input.Errorf("--json and -o - both need standard output").WithHint("save the output in a file")
	case c.output == "":
		return nil
	}
	return transfer.CheckJobOutput(c.output, deck)
}

func (c *submitCommand) run(cmd *cobra.Command, client *transfer.Client, report *submitReport) (err error) {
	defer func() {
		for _, note := range report.Notes {
			warn(cmd.ErrOrStderr(), errors.New(note))
		}
	}()
	if c.job != "" {
		report.ID, err = transfer.CheckJobID(c.job)
	} else if report.ID, report.Notes, err = client.Submit(cmd.Context(), c.deck); err != nil {
		err = fmt.Errorf("submit %s: %w", c.deck.Local, err)
	}
	if err != nil {
		return err
	}
	if c.output == transfer.Stream {
		cmd.PrintErrln(report.ID)
	} else if !c.host.json {
		fmt.Fprintln(cmd.OutOrStdout(), report.ID)
	}
	if !c.wait {
		return nil
	} else if report.HostJob, err = client.WaitForJob(cmd.Context(), report.ID, c.maxWait); err != nil {
		return err
	}
	ending := report.Err(c.maxRC)
	if ending == nil && !c.host.json {
		cmd.PrintErrln(printable(fmt.Sprintf("%s ended with return code %d", report.HostJob, *report.RC)))
	}
	if c.output == "" {
		return ending
	}
	notes, err := client.SaveJobOutput(cmd.Context(), report.ID, transfer.Request{Local: c.output, Codepage: c.deck.Codepage})
	if report.Notes = append(report.Notes, notes...); err != nil {
		return errors.Join(ending, fmt.Errorf("save the output of %s: %w", report.HostJob, err))
	}
	report.Output = c.output
	return ending
}
