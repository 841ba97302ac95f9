package queue

import (
	"context"
	"time"

	"xfer/internal/base/fault"
)

// ClockSlack is the most that a clock may be set back and count as adjusted. Beyond that it was wrong.
const ClockSlack = 3 * time.Hour

// ScheduleRecord is what the queue remembers of a schedule.
type ScheduleRecord struct {
	// LastDue is the time of the last run that was queued, and MetDue of the last whose files all
	// arrived. Both begin as the time at which the schedule was first seen.
	LastDue, MetDue time.Time
	LastSuccess     time.Time
}

// MeetSchedule enters a schedule. If it is new, or its calendar has changed, it has missed nothing so far.
func (q *Queue) MeetSchedule(ctx context.Context, name, calendar string, now time.Time) error {
	return q.db.write(ctx, func(w writer) error {
		return do(ctx, w, `INSERT INTO xfer_schedules AS s VALUES ($1, $2, $3, $3, 0)
			ON CONFLICT (name) DO UPDATE SET calendar = $2, last_due = $3, met_due = $3 WHERE s.calendar <> $2`, name, calendar, millis(now))
	})
}

// Rewind frees a schedule that ran while the clock was far ahead, and would be silent until that time came.
func (q *Queue) Rewind(ctx context.Context, name string) (rewound bool, err error) {
	now := q.db.dialect().nowMillis
	err = q.db.write(ctx, func(w writer) error {
		changed, err := w.exec(ctx, "UPDATE xfer_schedules SET last_due = "+now+
			", met_due = CASE WHEN met_due > "+now+" THEN "+now+" ELSE met_due END"+
			" WHERE name = $1 AND (last_due > "+now+" + $2 OR met_due > "+now+" + $2)", name, ClockSlack.Milliseconds())
		rewound = changed > 0
		return err
	})
	return rewound && err == nil, err
}

// Schedules returns the records, by name.
func (q *Queue) Schedules(ctx context.Context) (map[string]ScheduleRecord, error) {
	records := map[string]ScheduleRecord{}
	err := q.db.each(ctx, "SELECT name, last_due, met_due, last_success FROM xfer_schedules", nil, func(row scanner) error {
		var (
			name               string
			last, met, success int64
		)
		err := row.Scan(&name, &last, &met, &success)
		records[name] = ScheduleRecord{fromMillis(last), fromMillis(met), fromMillis(success)}
		return err
	})
	return records, err
}

// Fire queues the run of job.Schedule at job.Due, unless a node has done so, or the last run has not ended.
func (q *Queue) Fire(ctx context.Context, job *Job) (fired bool, err error) {
	if busy, err := openRun(ctx, q.db, job.Schedule); busy != 0 || err != nil {
		return false, err
	}
	err = q.db.write(ctx, func(w writer) error {
		if busy, err := openRun(ctx, w, job.Schedule); busy != 0 || err != nil {
			return err
		}
		// The other nodes would rewind the schedule, and this one fire it again, without end.
		var now int64
		if _, err := one(ctx, w, "SELECT "+q.db.dialect().nowMillis, nil, &now); err != nil {
			return err
		} else if job.Due.Sub(fromMillis(now)) > ClockSlack {
			return fault.Failed.Errorf("this node's clock is hours ahead of the database's").WithHint("set both right")
		}
		moved, err := w.exec(ctx, "UPDATE xfer_schedules SET last_due = $1 WHERE name = $2 AND last_due < $1", millis(job.Due), job.Schedule)
		if fired = moved > 0; !fired || err != nil {
			return err
		}
		return q.insertRun(ctx, w, job)
	})
	return fired && err == nil, err
}

// FireNow queues an extra run of job.Schedule.
func (q *Queue) FireNow(ctx context.Context, job *Job) error {
	return q.db.write(ctx, func(w writer) error { return q.fireNow(ctx, w, job) })
}

func (q *Queue) fireNow(ctx context.Context, w writer, job *Job) error {
	if busy, err := openRun(ctx, w, job.Schedule); err != nil {
		return err
	} else if busy != 0 {
		return fault.Input.Errorf("the last run of %s has not ended", job.Schedule).WithHint("wait for job %d, or cancel it", busy)
	}
	return q.insertRun(ctx, w, job)
}

func (q *Queue) insertRun(ctx context.Context, w writer, job *Job) error {
	// Steps stay together on one node while it lives, so that they share its logons and see each other's files.
	if job.Roams = q.shared && job.HasSteps() && job.Node == ""; job.Roams || !q.shared {
		job.Node = q.node
	}
	return insertJob(ctx, w, job)
}

// openRun returns a job of the schedule that has not ended, or 0.
func openRun(ctx context.Context, r reader, schedule string) (id int64, err error) {
	_, err = one(ctx, r, "SELECT id FROM xfer_jobs WHERE schedule <> '' AND schedule = $1 AND state IN "+unfinished+" LIMIT 1",
		args(schedule), &id)
	return id, err
}

// markSchedule counts a run as a success once every one of its jobs is done.
func markSchedule(ctx context.Context, w writer, job *Job) error {
	if job.Schedule == "" || job.State != Done {
		return nil
	} else if err := markFetched(ctx, w, job); err != nil {
		return err
	}
	return do(ctx, w, `UPDATE xfer_schedules SET last_success = $1, met_due = CASE WHEN met_due < $2 THEN $2 ELSE met_due END
		WHERE name = $3 AND NOT EXISTS (SELECT 1 FROM xfer_jobs WHERE schedule <> '' AND schedule = $3
			AND state IN ('queued', 'running', 'retrying', 'failed', 'canceled') AND due = $2)`, millis(job.Finished), millis(job.Due), job.Schedule)
}

// OpenRun returns the jobs of a schedule that have not ended, the oldest first.
func (q *Queue) OpenRun(ctx context.Context, schedule string) ([]Job, error) {
	return selectJobs(ctx, q.db, "schedule <> '' AND schedule = $1 AND state IN "+unfinished+" ORDER BY id", schedule)
}

// Run returns the jobs of one run, the oldest first. Only an upload of several files that is no step has more than one.
func (q *Queue) Run(ctx context.Context, first Job) ([]Job, error) {
	jobs, err := selectJobs(ctx, q.db, "schedule <> '' AND schedule = $1 AND due = $2 AND id >= $3 ORDER BY id",
		first.Schedule, millis(first.Due), first.ID)
	for i := 0; err == nil && i < len(jobs); i++ {
		err = q.explain(ctx, &jobs[i])
	}
	return jobs, err
}

// LastRun returns the job that tells most of a schedule's latest run, or the zero value.
func (q *Queue) LastRun(ctx context.Context, schedule string) (Job, error) {
	const mine = "schedule <> '' AND schedule = $1"
	jobs, err := selectJobs(ctx, q.db, mine+" AND due = (SELECT max(due) FROM xfer_jobs WHERE "+mine+
		") ORDER BY state = 'done', state <> 'failed', id LIMIT 1", schedule)
	if len(jobs) == 0 || err != nil {
		return Job{}, err
	}
	err = q.explain(ctx, &jobs[0])
	return jobs[0], err
}
