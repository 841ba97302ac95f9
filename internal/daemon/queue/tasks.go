package queue

import (
	"context"
	"strconv"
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
	return q.db.write(ctx, func(w writer) error {
		if busy, err := openRun(ctx, w, job.Schedule); err != nil {
			return err
		} else if busy != 0 {
			return fault.Input.Errorf("the last run of %s has not ended", job.Schedule).WithHint("wait for job %d, or cancel it", busy)
		}
		return q.insertRun(ctx, w, job)
	})
}

func (q *Queue) insertRun(ctx context.Context, w writer, job *Job) error {
	if !q.shared {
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
	}
	return do(ctx, w, `UPDATE xfer_schedules SET last_success = $1, met_due = CASE WHEN met_due < $2 THEN $2 ELSE met_due END
		WHERE name = $3 AND NOT EXISTS (SELECT 1 FROM xfer_jobs WHERE schedule <> '' AND schedule = $3
			AND state IN ('queued', 'running', 'retrying', 'failed', 'canceled') AND due = $2)`, millis(job.Finished), millis(job.Due), job.Schedule)
}

// Watched is the last content that a watch queued under one file name.
type Watched struct {
	SHA256 string
	Job    int64
	// State is Queued until the job has ended.
	State State
}

// watchedName keeps a file name exact, whatever its bytes.
func watchedName(name string) string { return strconv.Quote(name) }

// Watched returns the record of a file of this node's, or the zero value.
func (q *Queue) Watched(ctx context.Context, watch, name string) (record Watched, err error) {
	_, err = one(ctx, q.db, "SELECT sha256, job, state FROM xfer_watched WHERE node = $1 AND watch = $2 AND name = $3",
		args(q.node, watch, watchedName(name)), &record.SHA256, &record.Job, (*string)(&record.State))
	return record, err
}

// SubmitWatched queues the job of a watched file and records its content, both or neither.
func (q *Queue) SubmitWatched(ctx context.Context, job *Job, name, sha256 string) error {
	return q.db.write(ctx, func(w writer) error {
		job.Node = q.node
		if err := insertJob(ctx, w, job); err != nil {
			return err
		}
		return do(ctx, w, `INSERT INTO xfer_watched VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (node, watch, name) DO UPDATE SET sha256 = $4, job = $5, state = $6`,
			q.node, job.Watch, watchedName(name), sha256, job.ID, string(Queued))
	})
}

func markWatched(ctx context.Context, w writer, job *Job) error {
	if job.Watch == "" {
		return nil
	}
	return do(ctx, w, "UPDATE xfer_watched SET state = $1 WHERE job = $2", string(job.State), job.ID)
}

// ForgetWatched lets the same content be queued again under that name.
func (q *Queue) ForgetWatched(ctx context.Context, watch, name string) error {
	return q.db.write(ctx, func(w writer) error {
		return do(ctx, w, "DELETE FROM xfer_watched WHERE node = $1 AND watch = $2 AND name = $3", q.node, watch, watchedName(name))
	})
}

// PruneWatched forgets the files that have left both the folder and the history.
func (q *Queue) PruneWatched(ctx context.Context, watch string, present func(name string) bool) error {
	names, err := column[string](ctx, q.db, `SELECT name FROM xfer_watched w WHERE node = $1 AND watch = $2
		AND NOT EXISTS (SELECT 1 FROM xfer_jobs WHERE id = w.job)`, q.node, watch)
	for i := 0; err == nil && i < len(names); i++ {
		if name, damaged := strconv.Unquote(names[i]); damaged == nil && !present(name) {
			err = q.ForgetWatched(ctx, watch, name)
		}
	}
	return err
}
