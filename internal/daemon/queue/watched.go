package queue

import (
	"context"
	"slices"
	"strconv"

	"xfer/internal/base/fault"
)

// The states that only a watch's record has. Both are Done, but the file now under the name may be another with the same content.
const (
	// Left means that someone else has taken the file out of the folder.
	Left State = "left"
	// DoneInVersion1 comes from a version that kept the record of a file that it had moved away.
	DoneInVersion1 State = "done in version 1"
)

// Watched is the last content that a watch queued under one file name.
type Watched struct {
	// SHA256 is empty once the file has been taken out of the folder: whatever then has the name is new.
	SHA256 string
	Job    int64
	// State is Queued until the job has ended.
	State State
}

// Delivered reports whether the host has got the content.
func (w Watched) Delivered() bool {
	return w.State == Done || w.State == Left || w.State == DoneInVersion1
}

// watchedName keeps a file name exact, whatever its bytes.
func watchedName(name string) string { return strconv.Quote(name) }

// Watched returns the record of a file of this node's, or the zero value.
func (q *Queue) Watched(ctx context.Context, watch, name string) (record Watched, err error) {
	_, err = one(ctx, q.db, "SELECT sha256, job, state FROM xfer_watched WHERE node = $1 AND watch = $2 AND name = $3",
		args(q.node, watch, watchedName(name)), &record.SHA256, &record.Job, (*string)(&record.State))
	return record, err
}

// WatchedWaiting returns the jobs of a watch that have not ended.
func (q *Queue) WatchedWaiting(ctx context.Context, watch string) (map[int64]bool, error) {
	ids, err := column[int64](ctx, q.db, "SELECT job FROM xfer_watched WHERE node = $1 AND watch = $2 AND state = 'queued'", q.node, watch)
	jobs := make(map[int64]bool, len(ids))
	for _, id := range ids {
		jobs[id] = true
	}
	return jobs, err
}

// SubmitWatched queues the job of a watched file and records its content, both or neither.
func (q *Queue) SubmitWatched(ctx context.Context, job *Job, name, sha256 string) error {
	var replaced Copy
	err := q.db.write(ctx, func(w writer) (err error) {
		job.Node = q.node
		if replaced, err = insertOrReplace(ctx, w, job); err != nil {
			return err
		}
		return do(ctx, w, `INSERT INTO xfer_watched VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (node, watch, name) DO UPDATE SET sha256 = $4, job = $5, state = $6`,
			q.node, job.Watch, watchedName(name), sha256, job.ID, string(Queued))
	})
	if err == nil {
		q.Drop(replaced)
	}
	return err
}

// insertOrReplace gives a file that is put back, as it was or with its fault mended, the place of its failed append in the order.
func insertOrReplace(ctx context.Context, w writer, job *Job) (replaced Copy, _ error) {
	holders, err := selectJobs(ctx, w, holding, plain(job.Host), plain(job.Target))
	if err != nil {
		return Copy{}, err
	}
	at := slices.IndexFunc(holders, func(old Job) bool {
		return old.Watch == job.Watch && old.Request.Local == job.Request.Local &&
			(old.Copy.SHA256 == job.Copy.SHA256 || old.ErrorKind == fault.Input)
	})
	if at < 0 {
		return Copy{}, insertJob(ctx, w, job)
	}
	old := holders[at]
	job.ID, job.Created, job.Attempts, job.Failures = old.ID, old.Created, old.Attempts, old.Failures
	if err := saveRequest(ctx, w, job); err != nil {
		return Copy{}, err
	}
	return old.Copy, requeue(ctx, w, job)
}

func markWatched(ctx context.Context, w writer, job *Job) error {
	if job.Watch == "" {
		return nil
	}
	return do(ctx, w, "UPDATE xfer_watched SET state = $1 WHERE job = $2 AND sha256 <> ''", string(job.State), job.ID)
}

// ReleaseWatched records that a file has been taken out of the folder. It fails with ErrChanged if its record has changed.
func (q *Queue) ReleaseWatched(ctx context.Context, watch, name string, was Watched) error {
	return q.db.write(ctx, func(w writer) error {
		const release = "UPDATE xfer_watched SET sha256 = '' WHERE node = $1 AND watch = $2 AND name = $3 AND job = $4 AND state = $5"
		changed, err := w.exec(ctx, release, q.node, watch, watchedName(name), was.Job, string(was.State))
		if err == nil && changed == 0 {
			return ErrChanged
		}
		return err
	})
}

// MarkLeft notes which of the files that were sent are no longer in the folder.
func (q *Queue) MarkLeft(ctx context.Context, watch string, present func(name string) bool) error {
	const sent = "node = $1 AND watch = $2 AND state IN ('done', '" + string(DoneInVersion1) + "')"
	names, err := column[string](ctx, q.db, "SELECT name FROM xfer_watched WHERE "+sent, q.node, watch)
	names = slices.DeleteFunc(names, func(quoted string) bool {
		name, damaged := strconv.Unquote(quoted)
		return damaged != nil || present(name)
	})
	if len(names) == 0 || err != nil {
		return err
	}
	return q.db.write(ctx, func(w writer) (err error) {
		for i := 0; err == nil && i < len(names); i++ {
			err = do(ctx, w, "UPDATE xfer_watched SET state = $4 WHERE "+sent+" AND name = $3", q.node, watch, names[i], string(Left))
		}
		return err
	})
}

// PruneWatched forgets the files that have left both the folder and the history.
func (q *Queue) PruneWatched(ctx context.Context, watch string, present func(name string) bool) error {
	names, err := column[string](ctx, q.db, `SELECT name FROM xfer_watched w WHERE node = $1 AND watch = $2
		AND NOT EXISTS (SELECT 1 FROM xfer_jobs WHERE id = w.job)`, q.node, watch)
	for i := 0; err == nil && i < len(names); i++ {
		if name, damaged := strconv.Unquote(names[i]); damaged == nil && !present(name) {
			err = q.db.writeLightly(ctx, func(w writer) error {
				return do(ctx, w, "DELETE FROM xfer_watched WHERE node = $1 AND watch = $2 AND name = $3", q.node, watch, names[i])
			})
		}
	}
	return err
}
