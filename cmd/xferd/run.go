package main

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"xfer/internal/daemon"
	"xfer/internal/daemon/queue"
)

// programError is the failure of a run step, whose exit status becomes ours.
type programError struct {
	error
	status int
}

func newRunCommand(app *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "run SCHEDULE",
		Short: "Do one run of a schedule, in the foreground",
		Long: `Does one run of a schedule now, whatever its cron and holidays say, and exits as its failing step did.
It needs no daemon. If one has the data folder, that does the work, and this command waits for it.
A run that was cut short goes on at the step where it stood.`,
		Example:           "  xferd run payroll",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := app.config()
			if err != nil {
				return err
			}
			log := newLogger(cfg, cmd.ErrOrStderr())
			warnOf(cfg, log)
			job, err := daemon.RunOnce(cmd.Context(), cfg, args[0], daemon.Options{Log: log})
			if status := job.Current().ExitStatus; job.State == queue.Failed && status > 0 && status < 256 {
				err = programError{err, status}
			}
			if asJSON && job.ID != 0 {
				return cmp.Or(err, json.NewEncoder(cmd.OutOrStdout()).Encode(job))
			} else if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is done, as job %d\n", job.Schedule, job.ID)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the run's job as a JSON object")
	return cmd
}
