package daemon

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"xfer/config"
	"xfer/internal/daemon/queue"
)

// runsHere reports whether a task is this node's to run.
func (d *Daemon) runsHere(task config.Task) bool {
	return task.Node == "" || task.Node == d.Config().Daemon.Node
}

// runSchedules goes by the wall clock at least once a second, so that it notices a machine that slept.
func (s *runner) runSchedules() {
	trouble := complaint{log: s.log}
	for wait := time.Duration(0); pause(s.open, wait, nil); {
		var err error
		wait, err = s.fireDue(s.open)
		trouble.note(s.open, "fire the schedules", err)
	}
}

// fireDue queues one run of each schedule that is owed any: the latest. A schedule whose last run
// has not ended stays owed.
func (s *runner) fireDue(ctx context.Context) (wait time.Duration, err error) {
	wait, schedules := time.Second, s.plan.Load().Schedules
	if len(schedules) == 0 {
		return wait, nil
	}
	records, err := s.queue.Schedules(ctx)
	for _, schedule := range schedules {
		record, known := records[schedule.Name]
		if !known || !s.runsHere(schedule.Schedule.Task) {
			continue
		}
		now := time.Now()
		if max(record.LastDue.Sub(now), record.MetDue.Sub(now)) > queue.ClockSlack {
			rewound, failure := s.queue.Rewind(ctx, schedule.Name)
			if err = cmp.Or(err, failure); rewound {
				s.log.Warn("the clock was set back; the schedule goes on from now", "task", schedule.Name, "last_due", record.LastDue)
			}
		}
		if due := schedule.Calendar.Latest(record.LastDue, now); !due.IsZero() {
			job := schedule.Run(due)
			if fired, failure := s.queue.Fire(ctx, &job); failure != nil {
				err = cmp.Or(err, fmt.Errorf("%s: %w", schedule.Name, failure))
			} else if fired {
				s.log.Info("schedule fired", "task", schedule.Name, "job", job.ID, "due", due)
			}
			record.LastDue = due
		}
		if next := schedule.Calendar.Next(record.LastDue); !next.IsZero() {
			wait = min(wait, time.Until(next))
		}
	}
	return wait, err
}

// extraRun returns the job of a run that is asked for now.
func (d *Daemon) extraRun(name string) (queue.Job, error) {
	schedule, err := d.plan.Load().schedule(name)
	if err != nil {
		return queue.Job{}, err
	}
	return schedule.Run(time.Now()), nil
}

// RunNow queues an extra run of a schedule, unless its last run has not ended.
func (d *Daemon) RunNow(ctx context.Context, name string) (queue.Job, error) {
	job, err := d.extraRun(name)
	if err == nil {
		err = d.queue.FireNow(ctx, &job)
	}
	return job, err
}
