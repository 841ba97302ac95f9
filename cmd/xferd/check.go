package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/daemon"
	"xfer/internal/daemon/queue"
)

func newCheckCommand(app *app) *cobra.Command {
	var runs uint8
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Validate the config, and print the next runs of each schedule",
		Long: `Validates the config, tries its passwords' sources, watched folders and programs, and prints the next
runs of each schedule. It logs on to no host, does not open the queue, and may run beside a daemon.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := app.config()
			if err != nil {
				return err
			}
			plan, err := daemon.NewPlan(cfg)
			if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			for _, s := range plan.Schedules {
				printRuns(out, s, int(runs))
			}
			for _, w := range plan.Watches {
				fmt.Fprintf(out, "watch %s: %s in %s to %s\n", w.Name, w.Pattern, w.Folder, w.HostName())
			}
			for _, warning := range append(cfg.Warnings, plan.Warnings()...) {
				cmd.PrintErrf("xferd: warning: %s: %s\n", cfg.Path, warning)
			}
			problems := plan.Problems(cmd.Context())
			for _, problem := range problems {
				cmd.PrintErrln("xferd:", problem)
			}
			if len(problems) > 0 {
				return fault.Failed.Errorf("%s: %s", cfg.Path, codepage.Plural(int64(len(problems)), "problem"))
			}
			if _, err := os.Stat(cfg.Path); err != nil {
				fmt.Fprintf(out, "there is no %s; the defaults apply\n", cfg.Path)
			} else {
				fmt.Fprintln(out, cfg.Path, "is valid")
			}
			return nil
		},
	}
	cmd.Flags().Uint8VarP(&runs, "runs", "n", 3, "print the next `N` runs")
	return cmd
}

func printRuns(out io.Writer, s daemon.Schedule, runs int) {
	const layout = "Mon 2006-01-02 15:04:05 -07:00"
	fmt.Fprintf(out, "schedule %s: %s (%s), host %s\n", s.Name, cmp.Or(s.Cron, "only when asked"), s.Calendar.Zone(), s.HostName())
	next := s.Calendar.Next(time.Now())
	for due := next; runs > 0 && !due.IsZero(); due, runs = s.Calendar.Next(due), runs-1 {
		line := "  " + due.Format(layout)
		if steps := s.Run(due).AllSteps(); len(steps) == 1 {
			line += "  " + steps[0].String()
		}
		if holiday := s.Calendar.MovedFrom(due); !holiday.IsZero() {
			line += "  (moved from the holiday on " + holiday.Format("Mon 2 Jan") + ")"
		}
		fmt.Fprintln(out, line)
	}
	if steps := s.Run(cmp.Or(next, time.Now())).AllSteps(); len(steps) > 1 || next.IsZero() {
		for i, step := range steps {
			line := fmt.Sprintf("  step %d: %s", i+1, step)
			if step.Host != s.HostName() && step.Action != queue.Program {
				line += ", on " + step.Host
			}
			fmt.Fprintln(out, line)
		}
	}
}
