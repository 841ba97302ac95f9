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

// storedRequest is the column "request". Step makes a daemon of version 1, which may still be running, refuse a run of steps.
type storedRequest struct {
	*transfer.Request
	Step int `json:"step,omitempty"`
}

func requestColumn(job *Job) (string, error) {
	request, err := json.Marshal(storedRequest{&job.Request, job.Step})
	return string(request), err
}

func saveRequest(ctx context.Context, w writer, job *Job) error {
	request, err := requestColumn(job)
	if err != nil {
		return err
	}
	return do(ctx, w, "UPDATE xfer_jobs SET request = $1 WHERE id = $2", request, job.ID)
}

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
		stored := storedRequest{Request: &job.Request}
		strict := json.NewDecoder(strings.NewReader(request))
		strict.DisallowUnknownFields()
		if err := strict.Decode(&stored); err != nil {
			job.unreadable = fault.Input.Errorf("a newer xfer queued this job: %w", err).WithHint("upgrade xferd, then retry the job")
		}
		if job.Step < 0 || job.Step > len(job.Steps) {
			return fmt.Errorf("job %d is damaged: it has no step %d", id, job.Step)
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

// columnValues are those of jobColumns. The request has its own column, which saveRequest rewrites.
func columnValues(job *Job) ([]any, error) {
	job.mirror()
	stored := *job
	stored.Request, stored.Held = transfer.Request{}, ""
	doc, err := json.Marshal(stored)
	flag := map[bool]int{true: 1}
	return args(string(job.State), plain(job.Host), plain(job.Target), job.Node, job.RanOn, job.riverID, job.Schedule,
		millis(job.Due), millis(job.Finished), job.Copy.Folder, flag[job.Canceling], flag[job.Holds], flag[job.Roams], string(doc)), err
}

const (
	jobColumns      = "state, host, target, node, ran_on, ticket, schedule, due, finished, copy, canceling, holds, roams, doc"
	jobPlaceholders = "$1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14"
)

func saveJob(ctx context.Context, w writer, job *Job) error {
	values, err := columnValues(job)
	if err != nil {
		return err
	}
	return do(ctx, w, "UPDATE xfer_jobs SET ("+jobColumns+") = ("+jobPlaceholders+") WHERE id = $15", append(values, job.ID)...)
}

// insertJob gives the job its ID, and a River job if it may run.
func insertJob(ctx context.Context, w writer, job *Job) error {
	job.State, job.Created, job.riverID = Queued, time.Now(), 0
	values, err := columnValues(job)
	if err != nil {
		return err
	}
	request, err := requestColumn(job)
	if err != nil {
		return err
	}
	insert := "INSERT INTO xfer_jobs (" + jobColumns + ", request) VALUES (" + jobPlaceholders + ", $15) RETURNING id"
	if _, err := one(ctx, w, insert, append(values, request), &job.ID); err != nil {
		return err
	}
	return offer(ctx, w, job)
}
