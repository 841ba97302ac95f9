package queue

import (
	"context"
	"errors"
	"time"

	"xfer/internal/base/fault"
)

const (
	// askWait is how long a request for a run stands, and startWait how long it does for a daemon that may be starting.
	askWait   = 10 * time.Second
	startWait = 2 * time.Second
)

// AskForRun has a daemon start a run, as its own config describes the schedule, and returns the run's job.
func (q *Queue) AskForRun(ctx context.Context, schedule string) (Job, error) {
	var ask, id int64
	var refusal string
	err := q.db.write(ctx, func(w writer) error {
		insert := "INSERT INTO xfer_asks (schedule, asked, job, refusal) VALUES ($1, " + q.db.dialect().nowMillis + ", 0, '') RETURNING id"
		_, err := one(ctx, w, insert, args(plain(schedule)), &ask)
		return err
	})
	if err != nil {
		return Job{}, err
	}
	for end := time.Now().Add(askWait); ctx.Err() == nil && time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		if open, _ := exists(ctx, q.db, "xfer_asks WHERE id = $1 AND job = 0 AND refusal = ''", ask); !open {
			break
		} else if time.Until(end) < askWait-startWait && !q.shared && !q.DaemonRuns() {
			break
		}
	}
	// To take the answer is also to withdraw a request that has none.
	ctx = context.WithoutCancel(ctx)
	err = q.db.write(ctx, func(w writer) error {
		_, err := one(ctx, w, "DELETE FROM xfer_asks WHERE id = $1 RETURNING job, refusal", args(ask), &id, &refusal)
		return err
	})
	switch {
	case err != nil:
		return Job{}, err
	case refusal != "":
		return Job{}, fault.Input.Errorf("%s", refusal)
	case id == 0:
		return Job{}, fault.Failed.Errorf("no xferd has answered, so nothing was started").WithHint("start one, or run: xferd run %s", schedule)
	}
	return q.Get(ctx, id)
}

// AnswerAsks starts the runs that have been asked for. runOf makes the job of one, or refuses with a fault.Input error.
func (q *Queue) AnswerAsks(ctx context.Context, runOf func(schedule string) (Job, error)) error {
	if found, err := exists(ctx, q.db, "xfer_asks WHERE job = 0 AND refusal = ''"); !found || err != nil {
		return err
	}
	return q.db.write(ctx, func(w writer) error {
		// Whoever asked so long ago was killed while waiting.
		if err := do(ctx, w, "DELETE FROM xfer_asks WHERE asked < "+q.db.dialect().nowMillis+" - $1", 2*askWait.Milliseconds()); err != nil {
			return err
		}
		var ask int64
		var schedule, refusal string
		const oldest = "SELECT id, schedule FROM xfer_asks WHERE job = 0 AND refusal = '' ORDER BY id LIMIT 1"
		if found, err := one(ctx, w, oldest, nil, &ask, &schedule); !found || err != nil {
			return err
		}
		job, err := runOf(schedule)
		if err == nil {
			err = q.fireNow(ctx, w, &job)
		}
		if refused, ok := errors.AsType[*fault.Error](err); ok && refused.Kind == fault.Input {
			refusal = err.Error()
		} else if err != nil {
			return err
		}
		return do(ctx, w, "UPDATE xfer_asks SET job = $1, refusal = $2 WHERE id = $3", job.ID, plain(refusal), ask)
	})
}
