package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// ErrNoDaemon is why a job of this node does not start.
var ErrNoDaemon = errors.New("no xferd is running here; the queue keeps its jobs until one starts")

// Await waits for a job's end, and tells heldUp once of each thing that holds it up.
func (q *Queue) Await(ctx context.Context, id int64, heldUp func(id int64, cause string)) (Job, error) {
	said := ""
	for wait := 5 * time.Millisecond; ; wait = min(2*wait, 250*time.Millisecond) {
		job, err := q.Get(ctx, id)
		if ctx.Err() != nil {
			return job, fault.Canceled.Errorf("stopped waiting; job %d stays in the queue", id).WithHint("xfer jobs cancel %d ends it", id)
		} else if err != nil || job.State.Final() {
			return job, err
		}
		news := ""
		if job.Node == q.Node() && !q.DaemonRuns() {
			news = ErrNoDaemon.Error()
		} else if job.State != Running && job.Error != "" || job.Held != "" {
			news = job.Standing()
		}
		if news != said && news != "" {
			said = news
			heldUp(id, news)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

// AwaitRun is Await for all the jobs of a run. It returns the first that did not succeed, or else the first.
func (q *Queue) AwaitRun(ctx context.Context, first Job, heldUp func(id int64, cause string)) (verdict Job, err error) {
	if verdict, err = q.Await(ctx, first.ID, heldUp); err != nil {
		return verdict, err
	}
	jobs, err := q.Run(ctx, first)
	for i := 0; err == nil && i < len(jobs); i++ {
		if jobs[i], err = q.Await(ctx, jobs[i].ID, heldUp); verdict.State == Done && jobs[i].State != Done {
			verdict = jobs[i]
		}
	}
	return verdict, err
}

// Standing says in one line what holds a job up, or why it failed.
func (j Job) Standing() string {
	text := j.Error
	switch {
	case j.Canceling:
		text = "being canceled"
	case j.Held != "" && j.Error != "":
		text = j.Held + ": " + j.Error
	case j.Held != "":
		text = j.Held
	case j.State == Retrying:
		text = fmt.Sprintf("next attempt at %s, after: %s", j.NextAttempt.Local().Format(time.DateTime), j.Error)
	case j.State == Running:
		text = ""
	case j.State == Done && j.AfterError != "":
		text = "after the job: " + j.AfterError
	}
	first, _, _ := strings.Cut(text, "\n") // the host's last screen may follow
	if j.HasSteps() && j.State != Done {
		return strings.TrimSuffix(j.position()+first, ": ")
	}
	return first
}

// FinalResults gives the results of a job that has ended, with the job's own verdict where it failed.
func (j Job) FinalResults() []transfer.Result {
	failed := func(r transfer.Result) bool { return r.Error != "" }
	if j.Error == "" || len(j.Results) > 1 && slices.ContainsFunc(j.Results, failed) {
		return j.Results
	}
	result := transfer.Result{
		Time: cmp.Or(j.Finished, time.Now()), Direction: j.Request.Direction, Host: j.Host,
		Local: j.Local(), Remote: j.Remote(), Append: j.Request.Append,
	}
	if len(j.Results) == 1 {
		result = j.Results[0]
	}
	result.Error, result.ErrorKind, result.Uncertain = j.Error, j.ErrorKind, j.Uncertain
	return []transfer.Result{result}
}

// Last returns the newest filter.Limit jobs, or all for 0, the oldest first.
func (q *Queue) Last(ctx context.Context, filter Filter) (list []Job, _ error) {
	for limit := filter.Limit; limit == 0 || len(list) < limit; {
		filter.Limit = limit - len(list)
		page, err := q.List(ctx, filter)
		if err != nil {
			return nil, err
		}
		if list = append(list, page...); len(page) < MaxPage {
			break
		}
		filter.Before = page[len(page)-1].ID
	}
	slices.Reverse(list)
	return list, nil
}
