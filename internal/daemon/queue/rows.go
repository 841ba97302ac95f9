package queue

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

func selectJobs(ctx context.Context, r reader, where string, args ...any) (jobs []Job, err error) {
	err = r.each(ctx, "SELECT id, ticket, request, doc FROM xfer_jobs WHERE "+where, args, func(row scanner) error {
		var (
			job          Job
			id           int64
			request, doc string
		)
		if err := row.Scan(&id, &job.riverID, &request, &doc); err != nil {
			return err
		}
		if err := json.Unmarshal([]byte(doc), &job); err != nil {
			return fmt.Errorf("job %d is damaged: %w", id, err)
		}
		// To ignore an option of a newer release would move the wrong bytes and call it success.
		strict := json.NewDecoder(strings.NewReader(request))
		strict.DisallowUnknownFields()
		if err := strict.Decode(&job.Request); err != nil {
			job.unreadable = fault.Input.Errorf("a newer xfer queued this job: %w", err).WithHint("upgrade xferd, then retry the job")
		}
		job.ID = id
		jobs = append(jobs, job)
		return nil
	})
	return jobs, err
}

func loadJob(ctx context.Context, r reader, id int64) (Job, error) {
	jobs, err := selectJobs(ctx, r, "id = $1", id)
	if err != nil {
		return Job{}, err
	}
	if len(jobs) == 0 {
		return Job{}, fault.Input.Errorf("%w %d", ErrNoJob, id)
	}
	return jobs[0], nil
}

// columnValues are those of jobColumns. The request has its own column, which only staging rewrites.
func columnValues(job *Job) ([]any, error) {
	stored := *job
	stored.Request, stored.Held = transfer.Request{}, ""
	doc, err := json.Marshal(stored)
	canceling := 0
	if job.Canceling {
		canceling = 1
	}
	return args(string(job.State), plain(job.Host), plain(job.Target), job.Node, job.RanOn, job.riverID, job.Schedule,
		millis(job.Due), millis(job.Finished), job.Copy.Folder, canceling, string(doc)), err
}

const (
	jobColumns      = "state, host, target, node, ran_on, ticket, schedule, due, finished, copy, canceling, doc"
	jobPlaceholders = "$1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12"
)

func saveJob(ctx context.Context, w writer, job *Job) error {
	values, err := columnValues(job)
	if err != nil {
		return err
	}
	return do(ctx, w, "UPDATE xfer_jobs SET ("+jobColumns+") = ("+jobPlaceholders+") WHERE id = $13", append(values, job.ID)...)
}

// insertJob gives the job its ID, and a River job if it may run.
func insertJob(ctx context.Context, w writer, job *Job) error {
	job.State, job.Created, job.riverID = Queued, time.Now(), 0
	values, err := columnValues(job)
	if err != nil {
		return err
	}
	request, err := json.Marshal(job.Request)
	if err != nil {
		return err
	}
	insert := "INSERT INTO xfer_jobs (" + jobColumns + ", request) VALUES (" + jobPlaceholders + ", $13) RETURNING id"
	if _, err := one(ctx, w, insert, append(values, string(request)), &job.ID); err != nil {
		return err
	}
	return offer(ctx, w, job)
}

// holdReason says why a waiting job must not start, or "".
func holdReason(ctx context.Context, r reader, job *Job) (string, error) {
	if paused, err := exists(ctx, r, "xfer_pauses WHERE host = $1", plain(job.Host)); err != nil {
		return "", err
	} else if paused {
		return job.Host + " is paused", nil
	}
	if job.Target == "" {
		return "", nil
	}
	// A job that is retried by hand may find a later one running.
	const ahead = `SELECT id FROM xfer_jobs WHERE host = $1 AND target = $2 AND state IN ` + waiting + ` AND id < $3
		UNION ALL SELECT id FROM xfer_jobs WHERE host = $1 AND target = $2 AND state = 'running' AND id <> $3 LIMIT 1`
	var id int64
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

// conclude puts a job in a final state, with all that follows from it.
func (q *Queue) conclude(ctx context.Context, w writer, job *Job, state State) error {
	job.State, job.Finished, job.NextAttempt, job.riverID, job.Canceling = state, time.Now(), time.Time{}, 0, false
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
	return offerNext(ctx, w, job)
}
