package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// jobResult is what --queue --wait --json prints: the usual result, and the job that made it.
type jobResult struct {
	transfer.Result
	Job int64 `json:"job,omitempty"`
}

func (a *app) withQueue(ctx context.Context, work func(*queue.Queue) error) error {
	settings, err := a.config()
	if err != nil {
		return err
	}
	jobs, err := queue.Open(ctx, settings)
	if err != nil {
		return err
	}
	defer jobs.Close()
	return work(jobs)
}

// enqueue makes a job of each file that passes the checks which need no logon.
func (f *transferFlags) enqueue(cmd *cobra.Command, app *app, requests []transfer.Request) error {
	if f.host.trace != "" {
		return fault.Input.Errorf("--trace cannot follow a queued transfer").WithHint("leave out --queue")
	}
	host, err := hostToQueueFor(app)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	return app.withQueue(ctx, func(jobs *queue.Queue) error {
		var staged []queue.Staged
		err := f.host.withClient(cmd, app, func(_ connect.Target, client *transfer.Client) error {
			staged = jobs.Stage(ctx, *client, requests...)
			return nil
		})
		var (
			accepted []*queue.Job
			results  []transfer.Result
		)
		for _, file := range staged {
			job := jobFor(host)
			if file.Fill(&job); file.Err == nil {
				accepted = append(accepted, &job)
				continue
			}
			job.Error, job.ErrorKind = file.Err.Error(), fault.KindOf(file.Err)
			results = append(results, job.FinalResults()...)
			err = cmp.Or(err, f.report(cmd, job))
		}
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = jobs.Submit(ctx, accepted...)
		}
		if err != nil {
			for _, job := range accepted {
				jobs.Drop(job.Copy)
			}
			return fmt.Errorf("nothing was queued: %w", err)
		}
		ended, err := f.follow(cmd, jobs, accepted)
		_, gravest := failures(append(results, ended...))
		return cmp.Or(err, gravest)
	})
}

// jobFor hands on what this shell's variables say of the host, since the daemon has its own.
func jobFor(host config.Host) queue.Job {
	job := queue.For(host)
	if os.Getenv("XFER_USER") != "" {
		job.User = host.User
	}
	job.HostCodepage = os.Getenv("XFER_CODEPAGE")
	return job
}

// hostToQueueFor refuses a user whom the daemon would log on with another's password.
func hostToQueueFor(app *app) (config.Host, error) {
	settings, err := app.config()
	if err != nil {
		return config.Host{}, err
	}
	host, err := settings.Host("")
	if err != nil || host.IsURL() || !app.flags.Changed("user") {
		return host, err
	}
	if settings, err = config.Load(app.configPath); err != nil {
		return host, err
	}
	if own, err := settings.Host(host.Name); err != nil || strings.EqualFold(own.User, host.User) {
		return host, err
	}
	return host, fault.Input.Errorf("xferd logs on to %s as the user in the config, whatever --user says", host.Name).
		WithHint("add a host for %s to the config", host.User)
}

// follow prints the ids of the jobs and, with --wait, their results.
func (f *transferFlags) follow(cmd *cobra.Command, jobs *queue.Queue, queued []*queue.Job) (results []transfer.Result, err error) {
	for _, job := range queued {
		if !f.host.json {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), job.ID)
		} else if !f.wait {
			err = writeJSON(cmd.OutOrStdout(), *job)
		}
		if err != nil {
			return nil, fmt.Errorf("the jobs are queued, but their ids were not printed: %w", err)
		}
	}
	if !f.wait {
		if len(queued) > 0 && !jobs.DaemonRuns() {
			warn(cmd.ErrOrStderr(), queue.ErrNoDaemon)
		}
		return nil, nil
	}
	for _, job := range queued {
		ended, err := awaitJob(cmd.Context(), jobs, job.ID, cmd.ErrOrStderr())
		if err == nil {
			err = f.report(cmd, ended)
		}
		if err != nil {
			return results, err
		}
		results = append(results, ended.FinalResults()...)
	}
	return results, nil
}

func (f *transferFlags) report(cmd *cobra.Command, job queue.Job) error {
	for _, result := range job.FinalResults() {
		if f.host.json {
			if err := writeJSON(cmd.OutOrStdout(), jobResult{result, job.ID}); err != nil {
				return err
			}
		}
		printResult(cmd.ErrOrStderr(), result, f.quiet || f.host.json)
	}
	return nil
}

// awaitJob waits for a job's end, and says what holds it up.
func awaitJob(ctx context.Context, jobs *queue.Queue, id int64, stderr io.Writer) (queue.Job, error) {
	return jobs.Await(ctx, id, func(cause string) { fmt.Fprintf(stderr, "xfer: job %d waits: %s\n", id, printable(cause)) })
}
