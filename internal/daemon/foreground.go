package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/daemon/queue"
)

const (
	// foregroundAttempts takes the place of a host's default, since someone waits for the answer.
	foregroundAttempts = 3
	// staleRun is the age at which a run that was cut short no longer stands for the one that is asked for.
	staleRun = 12 * time.Hour
	// heldPatience is how long a run may be held while a daemon works the jobs that hold it.
	heldPatience = time.Minute
	lookEvery    = 50 * time.Millisecond
)

// RunOnce does one run of a schedule, and returns the job that decided it. It goes on with a run that has not ended, if there is one.
// While a daemon has the data folder, that does the work.
func RunOnce(ctx context.Context, cfg *config.Config, name string, o Options) (job queue.Job, _ error) {
	d, plan, err := open(ctx, cfg, o)
	if err != nil {
		return job, err
	}
	defer d.Close()
	d.plan.Store(plan)
	schedule, err := plan.schedule(name)
	if err != nil {
		return job, err
	} else if !d.runsHere(schedule.Schedule.Task) {
		return job, fault.Input.Errorf("%s is for the node %s, and this is %s", schedule.Name, schedule.Node, cfg.Daemon.Node)
	}
	d.foreground = true
	if unended, err := d.queue.OpenRun(ctx, schedule.Name); err != nil {
		return job, err
	} else if len(unended) > 0 {
		d.log.Info("going on with a run that has not ended", "task", schedule.Name, "job", unended[0].ID, "due", unended[0].Due)
		if job, err = d.finishRun(ctx, unended[0]); err != nil || time.Since(job.Due) < staleRun {
			return job, err
		}
	}
	job = schedule.Run(time.Now())
	if err := d.queue.FireNow(ctx, &job); err != nil {
		return job, err
	}
	return d.finishRun(ctx, job)
}

func (d *Daemon) finishRun(ctx context.Context, first queue.Job) (job queue.Job, err error) {
	var over bool
	for heldSince := time.Now(); d.unlock == nil; {
		if !d.queue.DaemonRuns() {
			if unlock, err := d.queue.LockDaemon(ctx); err == nil {
				d.unlock = unlock
				break
			}
		}
		jobs, err := d.queue.Run(ctx, first)
		if job, over = d.standing(jobs, first); !over {
			heldSince = time.Now()
		}
		if err != nil || over && (job.State.Final() || time.Since(heldSince) > heldPatience) || !pause(ctx, 4*lookEvery, nil) {
			return job, verdict(ctx, job, err)
		}
	}
	if err := d.queue.Join(ctx); err != nil {
		return first, fmt.Errorf("join the queue: %w", err)
	}
	working, stop := context.WithCancel(ctx)
	defer stop()
	ending := d.workQueue(working, func(s *runner, intake *sync.WaitGroup) {
		intake.Go(func() {
			defer stop()
			job, err = s.drive(first)
		})
	})
	return job, verdict(ctx, job, cmp.Or(ending, err))
}

// standing picks the job that tells most of a run. over means that all have ended, or wait for something outside the run.
func (d *Daemon) standing(jobs []queue.Job, first queue.Job) (_ queue.Job, over bool) {
	for _, job := range jobs {
		forDeadNode := job.Held != "" && !job.Roams && job.Node != "" && job.Node != d.queue.Node()
		if job.State == queue.Running || job.RiverJob() != 0 && !forDeadNode {
			return job, false
		}
	}
	if len(jobs) == 0 {
		return first, true
	}
	return jobs[max(0, slices.IndexFunc(jobs, func(job queue.Job) bool { return job.State != queue.Done }))], true
}

func verdict(ctx context.Context, job queue.Job, err error) error {
	switch {
	case job.State.Final():
		return job.Err()
	case ctx.Err() != nil:
		return fault.Canceled.Errorf("stopped; job %d stays in the queue", job.ID).
			WithHint("xferd run %s goes on with it, and xfer jobs cancel %d ends it", job.Schedule, job.ID)
	case err != nil:
		return err
	}
	return cmp.Or(job.ErrorKind, fault.Failed).Errorf("job %d cannot go on: %s", job.ID, job.Standing()).
		WithHint("put that right (xfer jobs resume frees a paused host), and xferd run %s goes on with it", job.Schedule)
}

// drive works the jobs of one run and no others, and then gives the hooks their first try.
func (s *runner) drive(first queue.Job) (job queue.Job, _ error) {
	for job = first; ; {
		err := s.queue.Adopt(s.open, first.Schedule)
		// Not under s.open, so that a run which ended in spite of a signal is seen to have.
		jobs, readErr := s.queue.Run(context.WithoutCancel(s.open), first)
		var over bool
		if job, over = s.standing(jobs, job); over && readErr == nil {
			break
		} else if err = cmp.Or(s.open.Err(), err, readErr); err != nil {
			return job, err
		}
		idle := true
		for _, next := range jobs {
			if next.RiverJob() == 0 || next.State == queue.Running || time.Until(next.NextAttempt) > 0 ||
				next.Node != "" && next.Node != s.queue.Node() || s.open.Err() != nil {
				continue
			}
			idle = false
			if _, err := s.runJob(next.ID, next.RiverJob()); err != nil && !errors.Is(err, queue.ErrLost) && s.open.Err() == nil {
				return job, err
			}
		}
		if idle {
			pause(s.open, lookEvery, nil)
		}
	}
	for {
		if owed, _ := s.queue.HooksOwed(s.open); !owed || !pause(s.open, lookEvery, nil) {
			return job, cmp.Or(s.queue.DropVoidRiverJobs(s.open), s.prune(s.open))
		}
	}
}
