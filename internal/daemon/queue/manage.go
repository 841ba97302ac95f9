package queue

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// ErrNoJob is in the error for an ID that the queue does not have.
var ErrNoJob = errors.New("there is no job")

// MaxPage is the most jobs that List returns at once.
const MaxPage = 1000

// Submit queues jobs, all or none, and fills in their IDs. They are on disk when it returns.
func (q *Queue) Submit(ctx context.Context, jobs ...*Job) error {
	return q.db.write(ctx, func(w writer) error {
		for _, job := range jobs {
			job.Node = q.node
			if err := insertJob(ctx, w, job); err != nil {
				return err
			}
		}
		return nil
	})
}

// Get returns one job.
func (q *Queue) Get(ctx context.Context, id int64) (Job, error) {
	job, err := loadJob(ctx, q.db, id)
	if err != nil {
		return job, err
	}
	return job, q.explain(ctx, &job)
}

// explain says what a job that has not ended waits for.
func (q *Queue) explain(ctx context.Context, job *Job) (err error) {
	if job.State.Final() {
		return nil
	} else if job.riverID == 0 && job.State != Running {
		job.Held, err = holdReason(ctx, q.db, job)
	} else if hostJob := job.Current().HostJob; hostJob.ID != "" && job.State != Retrying {
		job.Held = fmt.Sprintf("%s is %s on %s", hostJob, hostJob.State, job.Host)
	}
	node := job.Node
	if job.State == Running {
		node = job.RanOn
	}
	if !q.shared || node == "" || err != nil {
		return err
	}
	alive, err := exists(ctx, q.db, "xfer_nodes WHERE name = $1 AND seen > "+q.db.dialect().nowMillis+" - $2",
		node, (Lease / 2).Milliseconds())
	if !alive && (job.Roams || job.Node == "") {
		job.Held = "the node " + node + " is not running; another will take over"
	} else if !alive {
		job.Held = "the node " + node + " is not running, and no other can do this job"
	}
	return err
}

// Filter picks a page of jobs. What is zero picks all.
type Filter struct {
	State          State
	Host, Schedule string
	// Before is the ID of the last job of the previous page.
	Before int64
	// Limit is at most MaxPage, which is also its default.
	Limit int
}

// List returns jobs, the newest first.
func (q *Queue) List(ctx context.Context, f Filter) ([]Job, error) {
	if f.Limit <= 0 || f.Limit > MaxPage {
		f.Limit = MaxPage
	}
	if f.Before <= 0 {
		f.Before = math.MaxInt64
	}
	where, values := "id < $1", args(f.Before)
	for _, pair := range [][2]string{{"state", string(f.State)}, {"host", f.Host}, {"schedule <> '' AND schedule", f.Schedule}} {
		if pair[1] != "" {
			values = append(values, plain(pair[1]))
			where += fmt.Sprintf(" AND %s = $%d", pair[0], len(values))
		}
	}
	// The inner query can be answered from an index, so that only one page of rows is read.
	jobs, err := selectJobs(ctx, q.db,
		fmt.Sprintf("id IN (SELECT id FROM xfer_jobs WHERE %s ORDER BY id DESC LIMIT %d) ORDER BY id DESC", where, f.Limit), values...)
	for i := 0; err == nil && i < len(jobs); i++ {
		err = q.explain(ctx, &jobs[i])
	}
	return jobs, err
}

// Counts returns the number of jobs for each host and state.
func (q *Queue) Counts(ctx context.Context) (map[string]map[State]int, error) {
	counts := map[string]map[State]int{}
	err := q.db.each(ctx, "SELECT state, host, count(*) FROM xfer_jobs GROUP BY state, host", nil, func(row scanner) error {
		var (
			state, host string
			count       int
		)
		err := row.Scan(&state, &host, &count)
		if counts[host] == nil {
			counts[host] = map[State]int{}
		}
		counts[host][State(state)] = count
		return err
	})
	return counts, err
}

// change applies edit to one job in a transaction, and returns the job as it then is.
func (q *Queue) change(ctx context.Context, id int64, edit func(writer, *Job) error) (job Job, err error) {
	err = q.db.write(ctx, func(w writer) (err error) {
		if job, err = loadJob(ctx, w, id); err != nil {
			return err
		}
		return edit(w, &job)
	})
	return job, err
}

func errCanceled() error { return fault.Canceled.Errorf("the job was canceled") }

// Cancel ends a waiting job. A running one is told to stop, and may yet finish first.
// A failed append stops holding the later ones.
func (q *Queue) Cancel(ctx context.Context, id int64) (Job, error) {
	return q.change(ctx, id, func(w writer, job *Job) error {
		switch {
		case job.Holds:
			return letPass(ctx, w, job)
		case job.State.Final():
			return fault.Input.Errorf("job %d has ended already: it is %s", id, job.State)
		case job.State == Running:
			job.Canceling = true
			return saveJob(ctx, w, job)
		}
		job.Error, job.ErrorKind = errCanceled().Error(), fault.Canceled
		return q.conclude(ctx, w, job, Canceled)
	})
}

// Retry queues a failed or canceled job again, or ends a job's back-off. Without force it refuses
// an append that the host may have made, and an upload that would undo a later one.
func (q *Queue) Retry(ctx context.Context, id int64, force bool) (Job, error) {
	return q.change(ctx, id, func(w writer, job *Job) error {
		if job.State != Failed && job.State != Canceled && job.State != Retrying {
			return fault.Input.Errorf("job %d is %s", id, job.State).WithHint("only a job that is failed, canceled or retrying can be retried")
		}
		if !force {
			if err := checkRetry(ctx, w, job); err != nil {
				return err
			}
		}
		// An append is retried only once someone has looked at the host's file.
		uncertain := job.Uncertain && job.Repeatable()
		job.setError(nil)
		if job.Uncertain, job.AfterError = uncertain, ""; job.HasSteps() && job.State.Final() {
			job.StandAt(job.Step)
			job.step().startOver(force)
		}
		if err := requeue(ctx, w, job); err != nil {
			return err
		}
		return markWatched(ctx, w, job)
	})
}

// startOver has a submit send its deck again if its job ended badly, or with force. Otherwise it goes on following the job.
func (s *Step) startOver(force bool) {
	s.Submitted, s.ExitStatus = time.Now(), 0
	if s.HostJob.ID == "" || force || s.HostJob.State == transfer.JobEnded && s.HostJob.Err(s.MaxRC) != nil {
		s.HostJob, s.Submitted = transfer.HostJob{}, time.Time{}
	}
}

func checkRetry(ctx context.Context, r reader, job *Job) error {
	if job.HasSteps() && !job.Repeatable() && job.Uncertain {
		return fault.Input.Errorf("step %d of job %d may have taken effect already", job.Step, job.ID).
			WithHint("find out, then run xfer jobs repeat %d or xfer jobs skip %[1]d", job.ID)
	} else if !job.Repeatable() && job.Uncertain {
		return fault.Input.Errorf("the host may have appended job %d already", job.ID).
			WithHint("look at %s, and use --force if the records are missing", job.Target)
	}
	if job.Target == "" {
		return nil
	}
	var later int64
	const query = "SELECT id FROM xfer_jobs WHERE host = $1 AND target = $2 AND state IN ('done', 'running') AND id > $3 LIMIT 1"
	if found, err := one(ctx, r, query, args(plain(job.Host), plain(job.Target), job.ID), &later); !found || err != nil {
		return err
	}
	return fault.Input.Errorf("the later job %d has gone to %s since", later, job.Target).
		WithHint("use --force to send job %d after it", job.ID)
}

// NoteAfterError records that a hook of the job failed.
func (q *Queue) NoteAfterError(ctx context.Context, id int64, cause error) error {
	_, err := q.change(ctx, id, func(w writer, job *Job) error {
		job.AfterError = cause.Error()
		return saveJob(ctx, w, job)
	})
	return err
}

// Prune drops the jobs that ended before a time and hold no other, and the copies that no job needs.
func (q *Queue) Prune(ctx context.Context, before time.Time) error {
	// In steps, so that no other writer waits long.
	for dropped := int64(1); dropped > 0; {
		err := q.db.write(ctx, func(w writer) (err error) {
			const old = "DELETE FROM xfer_jobs WHERE id IN (SELECT id FROM xfer_jobs WHERE finished > 0 AND finished < $1 AND holds = 0 LIMIT 1000)"
			if dropped, err = w.exec(ctx, old, millis(before)); err != nil {
				return err
			}
			return do(ctx, w, "DELETE FROM xfer_activity WHERE minute < $1", millis(before.Truncate(time.Minute)))
		})
		if err != nil {
			return err
		}
	}
	return q.dropOrphanCopies(ctx)
}
