package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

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
	target, err := app.target()
	if err != nil {
		return err
	}
	model, err := jobFor(app, target.Host)
	if err != nil {
		return err
	}
	link, err := connect.Link(connect.Options{Config: target.Config, Host: target.Host})
	if err != nil {
		return err
	}
	ctx, client := cmd.Context(), target.Client(link)
	client.Stdin = cmd.InOrStdin()
	return app.withQueue(ctx, func(jobs *queue.Queue) (gravest error) {
		report := func(job queue.Job) (err error) {
			for _, result := range job.FinalResults() {
				gravest, err = graver(gravest, result.Err()), cmp.Or(err, f.report(cmd, result, job.ID))
			}
			return err
		}
		queued, err := jobs.Accept(ctx, model, jobs.Stage(ctx, *client, requests...), report)
		if err != nil {
			return fmt.Errorf("nothing was queued: %w", err)
		}
		err = f.follow(cmd, jobs, queued, report)
		return cmp.Or(err, gravest)
	})
}

// jobFor hands on what this shell's variables say of the host, since the daemon has its own.
// It refuses a user whom the daemon would log on with another's password.
func jobFor(app *app, host config.Host) (queue.Job, error) {
	job := queue.For(host)
	job.HostCodepage = os.Getenv("XFER_CODEPAGE")
	if os.Getenv("XFER_USER") != "" {
		job.User = host.User
	}
	if host.IsURL() || !app.flags.Changed("user") {
		return job, nil
	}
	settings, err := config.Load(app.configPath)
	if err != nil {
		return job, err
	}
	if own, err := settings.Host(host.Name); err != nil || strings.EqualFold(own.User, host.User) {
		return job, err
	}
	return job, fault.Input.Errorf("xferd logs on to %s as the user in the config, whatever --user says", host.Name).
		WithHint("add a host for %s to the config", host.User)
}

// follow prints the ids of the jobs and, with --wait, their results.
func (f *transferFlags) follow(cmd *cobra.Command, jobs *queue.Queue, queued []*queue.Job, report func(queue.Job) error) (err error) {
	for _, job := range queued {
		if !f.host.json {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), job.ID)
		} else if !f.wait {
			err = writeJSON(cmd.OutOrStdout(), *job)
		}
		if err != nil {
			return fmt.Errorf("the jobs are queued, but their ids were not printed: %w", err)
		}
	}
	if !f.wait {
		if len(queued) > 0 && !jobs.DaemonRuns() {
			warn(cmd.ErrOrStderr(), queue.ErrNoDaemon)
		}
		return nil
	}
	for _, job := range queued {
		ended, err := jobs.Await(cmd.Context(), job.ID, sayWaiting(cmd))
		if err == nil {
			err = report(ended)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func sayWaiting(cmd *cobra.Command) func(id int64, cause string) {
	return func(id int64, cause string) { cmd.PrintErrf("xfer: job %d waits: %s\n", id, printable(cause)) }
}
