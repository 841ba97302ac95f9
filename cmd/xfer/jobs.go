package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/daemon/queue"
)

func newJobsCommand(app *app) *cobra.Command {
	var (
		asJSON, force bool
		filter        queue.Filter
	)
	cmd := &cobra.Command{
		Use:     "jobs",
		Short:   "Show and steer the jobs of xferd, the newest last",
		Example: "  xfer jobs --state failed\n  xfer jobs show 12\n  xfer jobs retry 12\n  xfer jobs run payroll --wait\n  xfer jobs resume prod",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return listJobs(cmd, app, filter, asJSON) },
	}
	cmd.PersistentFlags().BoolVar(&asJSON, "json", false, "print a JSON object for each job")
	set := cmd.Flags()
	set.IntVarP(&filter.Limit, "limit", "n", 50, "show the last `N` jobs; 0 shows all")
	set.StringVar((*string)(&filter.State), "state", "", "show only jobs in `STATE`: queued, running, retrying, done, failed or canceled")
	set.StringVarP(&filter.Host, "host", "H", "", "show only jobs for `HOST`")
	set.StringVar(&filter.Schedule, "schedule", "", "show only the runs of the schedule `NAME`")
	completeWith(cmd, "host", completeHostNames(app))
	completeWith(cmd, "state", completeWords("queued", "running", "retrying", "done", "failed", "canceled"))

	retry := newJobCommand(app, "retry", "Queue a failed or canceled job again, or end its back-off", &asJSON,
		func(q *queue.Queue, ctx context.Context, id int64) (queue.Job, error) { return q.Retry(ctx, id, force) })
	wait := newJobCommand(app, "wait", "Wait for a job's end, and exit with its status", &asJSON,
		func(q *queue.Queue, ctx context.Context, id int64) (queue.Job, error) {
			return q.Await(ctx, id, sayWaiting(cmd))
		})
	retry.Flags().BoolVar(&force, "force", false, "even an append that the host may have made, or an upload that a later one has overtaken")
	cmd.AddCommand(
		newJobCommand(app, "show", "Show a job, with the cause of each failed attempt", &asJSON, (*queue.Queue).Get),
		newJobCommand(app, "cancel", "Take a job out of the queue, or stop it", &asJSON, (*queue.Queue).Cancel),
		newJobCommand(app, "repeat", "Do again the step at which a run has stopped, even if it may have taken effect", &asJSON,
			func(q *queue.Queue, ctx context.Context, id int64) (queue.Job, error) { return q.Retry(ctx, id, true) }),
		newJobCommand(app, "skip", "Take a run past the step at which it has stopped, or let later appends pass a failed one", &asJSON,
			func(q *queue.Queue, ctx context.Context, id int64) (queue.Job, error) { return q.Skip(ctx, id, 0) }),
		newRunCommand(app, &asJSON), retry, wait, newPauseCommand(app), newResumeCommand(app),
	)
	return cmd
}

type jobAction func(*queue.Queue, context.Context, int64) (queue.Job, error)

func newJobCommand(app *app, verb, short string, asJSON *bool, act jobAction) *cobra.Command {
	return &cobra.Command{
		Use: verb + " ID...", Short: short, Args: needArguments("a job by its id"), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, words []string) error {
			ids := make([]int64, len(words))
			for i, word := range words {
				var err error
				if ids[i], err = strconv.ParseInt(word, 10, 64); err != nil {
					return fault.Input.Errorf("%q is not the id of a job", word).WithHint("xfer jobs lists them")
				}
			}
			return app.withQueue(cmd.Context(), func(jobs *queue.Queue) (gravest error) {
				for _, id := range ids {
					job, err := act(jobs, cmd.Context(), id)
					switch {
					case err != nil:
					case *asJSON:
						err = writeJSON(cmd.OutOrStdout(), job)
					case verb == "show":
						err = printJob(cmd.OutOrStdout(), job)
					case verb == "skip" && !job.HasSteps(), verb == "cancel" && job.State == queue.Failed:
						cmd.PrintErrf("job %d stays failed, and no longer holds the later appends\n", id)
					case job.Canceling:
						cmd.PrintErrf("job %d is being stopped\n", id)
					default:
						cmd.PrintErrf("job %d is %s\n", id, job.State)
					}
					if verb == "wait" {
						err = cmp.Or(err, job.Err())
					}
					gravest = graver(gravest, complain(cmd.ErrOrStderr(), err))
				}
				return gravest
			})
		},
	}
}

func newRunCommand(app *app, asJSON *bool) *cobra.Command {
	var wait bool
	cmd := &cobra.Command{
		Use: "run SCHEDULE", Short: "Have the daemon start a run now, and print its job's id",
		Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return app.withQueue(cmd.Context(), func(jobs *queue.Queue) error {
				job, err := jobs.AskForRun(cmd.Context(), args[0])
				if err == nil && !*asJSON {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), job.ID)
				}
				if err == nil && wait {
					job, err = jobs.AwaitRun(cmd.Context(), job, sayWaiting(cmd))
				}
				if err == nil && *asJSON {
					err = writeJSON(cmd.OutOrStdout(), job)
				}
				if wait {
					return cmp.Or(err, job.Err())
				}
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "wait for the run's end, and exit with its status")
	return cmd
}

// hostName is the name under which the queue and the history know a host, which may have left the config.
func hostName(app *app, spelled string) (name string, unknown error) {
	settings, err := app.config()
	if err != nil || spelled == "" {
		return spelled, cmp.Or[error](err, fault.Input.Errorf("the host's name is empty"))
	}
	host, err := settings.Host(spelled)
	return cmp.Or(host.Name, spelled), err
}

func newPauseCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use: "pause HOST", Short: "Hold the jobs of a host; those that are running go on",
		Args: cobra.ExactArgs(1), ValidArgsFunction: completeHostNames(app),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, err := hostName(app, args[0])
			if err != nil {
				return err
			}
			return app.withQueue(cmd.Context(), func(jobs *queue.Queue) error {
				err := jobs.Pause(cmd.Context(), name, "paused with xfer jobs pause")
				if err == nil {
					cmd.PrintErrln(printable(name), "is paused")
				}
				return err
			})
		},
	}
}

func newResumeCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use: "resume HOST", Short: "Let the jobs of a paused host run, once its password is right",
		Args: cobra.ExactArgs(1), ValidArgsFunction: completeHostNames(app),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, unknown := hostName(app, args[0])
			return app.withQueue(cmd.Context(), func(jobs *queue.Queue) error {
				switch wasPaused, err := jobs.Resume(cmd.Context(), name); {
				case err != nil:
					return err
				case wasPaused:
					cmd.PrintErrln(printable(name), "is resumed")
				case unknown != nil:
					return unknown
				default:
					cmd.PrintErrln(printable(name), "was not paused")
				}
				return nil
			})
		},
	}
}

func listJobs(cmd *cobra.Command, app *app, filter queue.Filter, asJSON bool) error {
	if filter.Limit < 0 {
		return fault.Input.Errorf("--limit %d is below 0", filter.Limit)
	} else if filter.State != "" && !slices.Contains(queue.States(), filter.State) {
		return fault.Input.Errorf("--state %q is not one of %s", filter.State, queue.States())
	}
	filter.Host, _ = hostName(app, filter.Host) // a host that has left the config still has its jobs
	ctx := cmd.Context()
	return app.withQueue(ctx, func(jobs *queue.Queue) error {
		list, err := jobs.Last(ctx, filter)
		if err != nil {
			return err
		}
		err = printList(cmd, asJSON, list, "no jobs", printJobs)
		pauses, pausesErr := jobs.Pauses(ctx)
		for _, name := range slices.Sorted(maps.Keys(pauses)) {
			warn(cmd.ErrOrStderr(), fmt.Errorf("%s is paused since %s: %s; to go on, run: xfer jobs resume %[1]s",
				name, localTime(pauses[name].Since), headline(pauses[name].Reason)))
		}
		if slices.ContainsFunc(list, func(j queue.Job) bool { return !j.State.Final() && j.Node == jobs.Node() }) && !jobs.DaemonRuns() {
			warn(cmd.ErrOrStderr(), queue.ErrNoDaemon)
		}
		return cmp.Or(err, pausesErr)
	})
}

func printJobs(out io.Writer, list []queue.Job) error {
	rows := [][]string{{"ID", "CREATED", "STATE", "TRIES", "DIRECTION", "HOST", "REMOTE", "LOCAL", "TASK", "NOTE"}}
	for _, j := range list {
		action, remote, local := string(j.Current().Action), j.Remote(), j.Local()
		if j.State == queue.Done && len(j.Steps) > 1 {
			action, remote, local = fmt.Sprint(len(j.Steps), " steps"), "", ""
		}
		rows = append(rows, []string{
			fmt.Sprint(j.ID), localTime(j.Created), string(j.State), fmt.Sprint(j.Current().Attempts), action,
			j.Host, remote, local, j.Schedule + j.Watch, j.Standing(),
		})
	}
	return printTable(out, rows)
}

func printJob(out io.Writer, j queue.Job) error {
	rows := [][]string{
		{"job", fmt.Sprint(j.ID)}, {"state", string(j.State)}, {"note", j.Standing()},
		{"direction", string(j.Request.Direction)}, {"host", j.Address()}, {"remote", j.Remote()}, {"local", j.Local()},
		{"schedule", j.Schedule}, {"watch", j.Watch}, {"due", localTime(j.Due)}, {"deadline", localTime(j.Deadline)},
		{"node", cmp.Or(j.Node, j.RanOn)}, {"created", localTime(j.Created)}, {"started", localTime(j.Started)},
		{"finished", localTime(j.Finished)}, {"attempts", fmt.Sprint(j.Current().Attempts)}, {"hook failed", j.AfterError},
	}
	if j.Holds {
		rows = append(rows, []string{"holds",
			fmt.Sprintf("later appends to %s, until xfer jobs retry %d or xfer jobs skip %[2]d", j.Target, j.ID)})
	}
	for i, step := range j.Steps {
		rows = append(rows, []string{fmt.Sprint("step ", i+1), fmt.Sprintf("%-8s %7s  %s", step.State, step.ShownTime(), step)})
		for line := range strings.SplitSeq(step.Outcome(), "\n") {
			rows = append(rows, []string{" ", line})
		}
	}
	for _, failure := range j.Failures {
		label := "failure"
		for line := range strings.SplitSeq(localTime(failure.Time)+" "+failure.Error, "\n") {
			rows, label = append(rows, []string{label, line}), " "
		}
	}
	for _, result := range j.Results {
		if result.Error == "" {
			rows = append(rows, []string{"result", summary(result)})
		}
		for _, note := range result.Notes {
			rows = append(rows, []string{"warning", note})
		}
	}
	return printTable(out, slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" }))
}
