package queue

import (
	"context"
	"fmt"
	"time"

	"xfer/internal/base/fault"
)

// holding picks the failed appends to one name on one host that hold the later ones.
const holding = "holds = 1 AND host = $1 AND target = $2"

// holdReason says why a waiting job must not start, or "".
func holdReason(ctx context.Context, r reader, job *Job) (string, error) {
	if paused, err := exists(ctx, r, "xfer_pauses WHERE host = $1", plain(job.Host)); err != nil {
		return "", err
	} else if paused && job.Current().Action != Program {
		return job.Host + " is paused", nil
	}
	var id int64
	if job.HasSteps() {
		// An old run that an operator takes up again must not mix its steps with those of the run under way.
		const later = "SELECT id FROM xfer_jobs WHERE schedule <> '' AND schedule = $1 AND state IN " + unfinished +
			" AND (id > $2 AND ticket <> 0 OR id <> $2 AND state = 'running') LIMIT 1"
		if found, err := one(ctx, r, later, args(job.Schedule, job.ID), &id); found || err != nil {
			return fmt.Sprintf("job %d, another run of %s, ends first", id, job.Schedule), err
		}
	}
	if job.Target == "" {
		return "", nil
	}
	if job.Request.Append {
		const failed = "SELECT id FROM xfer_jobs WHERE " + holding + " AND id < $3 ORDER BY id LIMIT 1"
		if found, err := one(ctx, r, failed, args(plain(job.Host), plain(job.Target), job.ID), &id); found || err != nil {
			return fmt.Sprintf("job %d failed to append to %s, and goes first; run xfer jobs retry %[1]d or xfer jobs skip %[1]d",
				id, job.Target), err
		}
	}
	// A job that is retried by hand may find a later one running.
	const ahead = `SELECT id FROM xfer_jobs WHERE host = $1 AND target = $2 AND state IN ` + waiting + ` AND id < $3
		UNION ALL SELECT id FROM xfer_jobs WHERE host = $1 AND target = $2 AND state = 'running' AND id <> $3 LIMIT 1`
	if found, err := one(ctx, r, ahead, args(plain(job.Host), plain(job.Target), job.ID), &id); !found || err != nil {
		return "", err
	}
	return fmt.Sprintf("job %d goes to %s first", id, job.Target), nil
}

// offer gives a waiting job a new River job, or leaves it with none if it is held.
func offer(ctx context.Context, w writer, job *Job) error {
	reason, err := holdReason(ctx, w, job)
	if err != nil {
		return err
	}
	job.riverID = 0
	if reason == "" {
		inserted, err := w.enqueue(ctx, RunArgs{Job: job.ID}, runOptions(job))
		if err != nil {
			return err
		}
		job.riverID = inserted.Job.ID
	}
	return do(ctx, w, "UPDATE xfer_jobs SET ticket = $1 WHERE id = $2", job.riverID, job.ID)
}

func offerAll(ctx context.Context, w writer, where string, args ...any) error {
	jobs, err := selectJobs(ctx, w, where, args...)
	for i := 0; err == nil && i < len(jobs); i++ {
		err = offer(ctx, w, &jobs[i])
	}
	return err
}

// offerNext lets the first waiting upload to the job's name go.
func offerNext(ctx context.Context, w writer, job *Job) error {
	if job.Target == "" {
		return nil
	}
	return offerAll(ctx, w, `ticket = 0 AND id = (SELECT min(id) FROM xfer_jobs WHERE host = $1 AND target = $2 AND state IN `+waiting+`)`,
		plain(job.Host), plain(job.Target))
}

// requeue has a job wait for its next attempt.
func requeue(ctx context.Context, w writer, job *Job) error {
	job.State, job.Faults, job.Finished, job.NextAttempt, job.Holds = Queued, 0, time.Time{}, time.Time{}, false
	if err := saveJob(ctx, w, job); err != nil {
		return err
	}
	return offer(ctx, w, job)
}

// leaveTarget lets the next upload to the job's name go. A file that has been replaced is no longer owed the appends that failed.
func leaveTarget(ctx context.Context, w writer, job *Job, delivered bool) error {
	if delivered && job.Target != "" && !job.Request.Append {
		holders, err := selectJobs(ctx, w, holding, plain(job.Host), plain(job.Target))
		for i := 0; err == nil && i < len(holders); i++ {
			err = letPass(ctx, w, &holders[i])
		}
		if err != nil {
			return err
		}
	}
	return offerNext(ctx, w, job)
}

// conclude puts a job in a final state, with all that follows from it.
func (q *Queue) conclude(ctx context.Context, w writer, job *Job, state State) error {
	job.State, job.Finished, job.NextAttempt, job.riverID, job.Canceling = state, time.Now(), time.Time{}, 0, false
	// A step that found no file has no records that others could overtake.
	job.Holds = state == Failed && job.Request.Append && job.Target != "" && (!job.HasSteps() || job.ErrorKind != fault.NotFound)
	if state == Done {
		job.Copy = Copy{}
	}
	if err := saveJob(ctx, w, job); err != nil {
		return err
	}
	if err := markWatched(ctx, w, job); err != nil {
		return err
	}
	if err := markSchedule(ctx, w, job); err != nil {
		return err
	}
	if q.Followers != nil && state != Canceled {
		for _, hook := range q.Followers(*job) {
			if _, err := w.enqueue(ctx, FollowUp{Hook: hook, Job: *job}, followUpOptions(q.node)); err != nil {
				return err
			}
		}
	}
	if job.HasSteps() {
		if err := offerAll(ctx, w, "schedule <> '' AND schedule = $1 AND ticket = 0 AND state IN "+waiting, job.Schedule); err != nil {
			return err
		}
	}
	return leaveTarget(ctx, w, job, job.Current().State == Done)
}
