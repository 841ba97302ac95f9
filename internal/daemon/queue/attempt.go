package queue

import (
	"context"
	"errors"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// ErrLost means that the job is no longer this attempt's: it was taken over while the node seemed dead.
var ErrLost = errors.New("the job has passed to another attempt")

// Peek returns a job, or false if riverID is no longer its River job.
func (q *Queue) Peek(ctx context.Context, id, riverID int64) (Job, bool, error) {
	jobs, err := selectJobs(ctx, q.db, "id = $1 AND ticket = $2", id, riverID)
	if len(jobs) == 0 {
		return Job{}, false, err
	}
	return jobs[0], true, err
}

// Claim starts an attempt. It returns false if riverID is no longer the job's, or the job turns out to be held.
func (q *Queue) Claim(ctx context.Context, id, riverID int64) (job Job, claimed bool, err error) {
	// A claim that is lost leaves the job waiting, which is what the rescue would make of it.
	err = q.db.writeLightly(ctx, func(w writer) (err error) {
		if job, err = loadJob(ctx, w, id); err != nil || job.riverID != riverID || job.State == Running {
			return err
		}
		if err := q.checkMember(ctx, w); err != nil {
			return err
		}
		if reason, err := holdReason(ctx, w, &job); err != nil {
			return err
		} else if reason != "" {
			return offer(ctx, w, &job)
		}
		claimed = true
		job.State, job.RanOn, job.Started, job.NextAttempt = Running, q.node, time.Now(), time.Time{}
		if job.Attempts++; job.HasSteps() && job.step().HostJob.ID == "" {
			job.step().Attempts++
		}
		return saveJob(ctx, w, &job)
	})
	return job, claimed && err == nil, err
}

func loadAttempt(ctx context.Context, r reader, attempt Job) (Job, error) {
	job, err := loadJob(ctx, r, attempt.ID)
	if err == nil && (job.State != Running || job.Attempts != attempt.Attempts) {
		err = ErrLost
	}
	return job, err
}

// during is change for the attempt that claimed the job.
func (q *Queue) during(ctx context.Context, attempt Job, edit func(writer, *Job) error) error {
	return q.db.write(ctx, func(w writer) error {
		job, err := loadAttempt(ctx, w, attempt)
		if err != nil {
			return err
		}
		return edit(w, &job)
	})
}

// Split turns the running job of a scheduled upload into a waiting job for each of its files,
// which are on this node from then on. There is at least one file.
func (q *Queue) Split(ctx context.Context, attempt Job, files []Staged) error {
	return q.during(ctx, attempt, func(w writer, job *Job) error {
		if job.Canceling {
			job.setError(errCanceled())
			return q.conclude(ctx, w, job, Canceled)
		}
		job.State, job.Node = Queued, q.node
		job.Attempts--
		job.setError(nil)
		files[0].Fill(job)
		if err := saveRequest(ctx, w, job); err != nil {
			return err
		}
		if err := saveJob(ctx, w, job); err != nil {
			return err
		}
		err := offer(ctx, w, job)
		for i := 1; err == nil && i < len(files); i++ {
			sibling := Job{Host: job.Host, URL: job.URL, User: job.User, Node: q.node, Schedule: job.Schedule, Due: job.Due, Deadline: job.Deadline}
			files[i].Fill(&sibling)
			err = insertJob(ctx, w, &sibling)
		}
		return err
	})
}

// Outcome is the end of an attempt.
type Outcome struct {
	// State is Done, Failed, Canceled, Retrying, or Queued for an attempt that the job is not to blame for.
	State   State
	Err     error
	Results []transfer.Result
	// Wait is the back-off, and Fault says whether it uses up one of the job's attempts.
	Wait  time.Duration
	Fault bool
	// Progress is that of a step.
	Progress Progress
}

// Finish records an outcome. A job that is not final afterwards keeps its River job.
func (q *Queue) Finish(ctx context.Context, attempt Job, outcome Outcome) (job Job, err error) {
	// A power cut that undoes a success only makes the job run again, as long as its copy stays until Tidy.
	write := q.db.write
	if outcome.State == Done && attempt.Repeatable() && !attempt.HasSteps() {
		write = q.db.writeLightly
	}
	err = write(ctx, func(w writer) (err error) {
		if job, err = loadAttempt(ctx, w, attempt); err != nil {
			return err
		}
		if job.HasSteps() {
			job.step().Progress = outcome.Progress
		}
		return q.finish(ctx, w, &job, outcome)
	})
	if err == nil && job.State == Done && attempt.Copy.Folder != "" {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.spent = append(q.spent, attempt.Copy)
	}
	return job, err
}

// Tidy secures the successes since its last call on disk, and then drops their copies.
func (q *Queue) Tidy(ctx context.Context) error {
	q.mu.Lock()
	spent := q.spent
	q.spent = nil
	q.mu.Unlock()
	if len(spent) == 0 {
		return nil
	}
	// Any write that changes something will do. If it fails, the copies are left to Prune.
	err := q.db.write(ctx, func(w writer) error {
		return do(ctx, w, "UPDATE xfer_nodes SET seen = seen + 1 WHERE name = $1", q.node)
	})
	for i := 0; err == nil && i < len(spent); i++ {
		q.Drop(spent[i])
	}
	return err
}

func (q *Queue) finish(ctx context.Context, w writer, job *Job, outcome Outcome) error {
	if job.Canceling && !outcome.State.Final() {
		outcome.State, outcome.Err = Canceled, errCanceled()
	}
	if job.Uncertain && outcome.Err != nil && !fault.IsUncertain(outcome.Err) {
		outcome.Err = fault.MarkUncertain(outcome.Err, "an earlier attempt may have changed the host's file")
	}
	job.Results, job.Appending, job.Refusal = outcome.Results, false, ""
	job.setError(outcome.Err)
	if outcome.Fault {
		job.Faults++
	}
	if err := addActivity(ctx, w, job.Host, outcome.Results); err != nil {
		return err
	}
	if outcome.State == Done && job.HasSteps() {
		return q.advance(ctx, w, job, Done)
	} else if outcome.State.Final() {
		return q.conclude(ctx, w, job, outcome.State)
	}
	if job.State = outcome.State; job.State == Retrying || outcome.Wait > 0 {
		job.NextAttempt = time.Now().Add(outcome.Wait)
	}
	if err := saveJob(ctx, w, job); err != nil {
		return err
	}
	// An earlier job that was retried by hand may have been waiting for this attempt to end.
	return offerNext(ctx, w, job)
}

// Canceling returns this node's running jobs that have been told to stop.
func (q *Queue) Canceling(ctx context.Context) ([]int64, error) {
	return column[int64](ctx, q.db, "SELECT id FROM xfer_jobs WHERE state = 'running' AND ran_on = $1 AND canceling = 1", q.node)
}

// RiverQueues returns the River queues in which this node has work.
func (q *Queue) RiverQueues(ctx context.Context) (riverQueues []RiverQueue, err error) {
	const query = "SELECT DISTINCT host, node FROM xfer_jobs WHERE state IN " + waiting + " AND node IN ('', $1)"
	err = q.db.each(ctx, query, args(q.node), func(row scanner) error {
		var riverQueue RiverQueue
		err := row.Scan(&riverQueue.Host, &riverQueue.Node)
		riverQueues = append(riverQueues, riverQueue)
		return err
	})
	return riverQueues, err
}

// Activity is what the lines did in one stretch of time, counted when each attempt ended.
type Activity struct {
	Start     time.Time `json:"start"`
	Transfers int64     `json:"transfers"`
	Failures  int64     `json:"failures"`
	Bytes     int64     `json:"bytes"`
	Retries   int64     `json:"retries"`
	NAKs      int64     `json:"naks"`
	Timeouts  int64     `json:"timeouts"`
}

func addActivity(ctx context.Context, w writer, host string, results []transfer.Result) error {
	if len(results) == 0 {
		return nil
	}
	var a Activity
	for _, r := range results {
		a.Bytes, a.Retries, a.NAKs, a.Timeouts = a.Bytes+r.Bytes, a.Retries+r.Retries, a.NAKs+r.NAKs, a.Timeouts+r.Timeouts
		if r.Error != "" {
			a.Failures++
		}
	}
	return do(ctx, w, `INSERT INTO xfer_activity AS a VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (minute, host) DO UPDATE SET
		transfers = a.transfers + $3, failures = a.failures + $4, bytes = a.bytes + $5,
		retries = a.retries + $6, naks = a.naks + $7, timeouts = a.timeouts + $8`,
		millis(time.Now().Truncate(time.Minute)), plain(host), len(results), a.Failures, a.Bytes, a.Retries, a.NAKs, a.Timeouts)
}

// Activity returns the last count steps, the oldest first and the current one last, for one host or
// for all (""). A step is whole minutes, and count is at most MaxPage.
func (q *Queue) Activity(ctx context.Context, host string, step time.Duration, count int) ([]Activity, error) {
	step, count = max(step.Truncate(time.Minute), time.Minute), min(max(count, 1), MaxPage)
	first := time.Now().Truncate(step).Add(-time.Duration(count-1) * step)
	steps := make([]Activity, count)
	for i := range steps {
		steps[i].Start = first.Add(time.Duration(i) * step)
	}
	const query = `SELECT (minute - $1) / $2, CAST(sum(transfers) AS BIGINT), CAST(sum(failures) AS BIGINT), CAST(sum(bytes) AS BIGINT),
		CAST(sum(retries) AS BIGINT), CAST(sum(naks) AS BIGINT), CAST(sum(timeouts) AS BIGINT)
		FROM xfer_activity WHERE minute >= $1 AND $3 IN ('', host) GROUP BY 1`
	err := q.db.each(ctx, query, args(millis(first), step.Milliseconds(), plain(host)), func(row scanner) error {
		var (
			i int
			a Activity
		)
		err := row.Scan(&i, &a.Transfers, &a.Failures, &a.Bytes, &a.Retries, &a.NAKs, &a.Timeouts)
		if err == nil && i < count {
			a.Start = steps[i].Start
			steps[i] = a
		}
		return err
	})
	return steps, err
}
