package queue

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"xfer/config"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func newQueue(t *testing.T) (*Queue, *config.Config) {
	cfg := &config.Config{DataDir: t.TempDir() + "/ข้อมูล #1 50%"}
	q, err := Open(t.Context(), cfg)
	testkit.Must(t, err)
	t.Cleanup(q.Close)
	testkit.Must(t, q.Join(t.Context()))
	return q, cfg
}

func (q *Queue) mustExec(t *testing.T, statement string) {
	t.Helper()
	testkit.Must(t, q.db.write(t.Context(), func(w writer) error { return do(t.Context(), w, statement) }))
}

func (q *Queue) mustGet(t *testing.T, id int64) Job {
	job, err := q.Get(t.Context(), id)
	testkit.Must(t, err)
	return job
}

func (q *Queue) running(t *testing.T, target string) Job {
	job := Job{Host: "h", Target: target, Request: transfer.Request{Direction: transfer.Up, Append: true}}
	testkit.Must(t, q.Submit(t.Context(), &job))
	job, claimed, err := q.Claim(t.Context(), job.ID, job.riverID)
	if !claimed {
		t.Fatal("not claimed:", err)
	}
	return job
}

func TestNewerFormatsAreRefused(t *testing.T) {
	q, cfg := newQueue(t)
	job := q.running(t, "A")
	q.mustExec(t, `UPDATE xfer_jobs SET request = '{"direction":"upload","only_odd_records":true}'`)
	_, err := q.Finish(t.Context(), job, Outcome{State: Failed, Err: errors.New("no")})
	testkit.Must(t, err)
	if err := q.mustGet(t, job.ID).Runnable(); err == nil || !strings.Contains(err.Error(), "only_odd_records") {
		t.Errorf("an unknown option gave %v", err)
	}
	q.mustExec(t, "UPDATE xfer_meta SET version = 3")
	if _, err := Open(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Errorf("got %v", err)
	}
}

// If this fails, River has a new migration: raise schemaVersion, and have Open apply it to older queues.
func TestSchemaVersionCoversRiver(t *testing.T) {
	q, _ := newQueue(t)
	versions, err := column[int64](t.Context(), q.db, "SELECT max(version) FROM river_migration")
	if want := map[int]int64{1: 8, 2: 8}[schemaVersion]; err != nil || versions[0] != want {
		t.Errorf("River's schema is %v, want %d: %v", versions, want, err)
	}
}

func TestFirstUseBySeveralAtOnce(t *testing.T) {
	cfg := &config.Config{DataDir: t.TempDir()}
	var all sync.WaitGroup
	for range 6 {
		all.Go(func() {
			q, err := Open(t.Context(), cfg)
			if err == nil {
				err = q.Submit(t.Context(), &Job{Host: "h"})
				q.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
}

func TestRestartRequeuesAllButAnAppendInFlight(t *testing.T) {
	q, _ := newQueue(t)
	loggingOn, appending := q.running(t, "A"), q.running(t, "B")
	testkit.Must(t, q.Checkpoint(t.Context(), appending, Progress{}, true))
	next := Job{Host: "h", Target: "B"}
	testkit.Must(t, q.Submit(t.Context(), &next))
	if next.riverID != 0 {
		t.Error("a job may overtake a running one")
	}
	testkit.Must(t, q.Join(t.Context()))
	if job := q.mustGet(t, loggingOn.ID); job.State != Queued || job.riverID == 0 {
		t.Errorf("%+v", job)
	}
	if job := q.mustGet(t, appending.ID); job.State != Failed || !job.Uncertain || q.mustGet(t, next.ID).riverID == 0 {
		t.Errorf("%+v", job)
	}
	if _, err := q.Finish(t.Context(), loggingOn, Outcome{State: Done}); !errors.Is(err, ErrLost) {
		t.Errorf("an attempt that was taken over could finish: %v", err)
	}
}

func TestUploadThatDiedStaysUncertainUntilItIsDone(t *testing.T) {
	q, _ := newQueue(t)
	job := Job{Host: "h", Copy: Copy{Folder: "F"}, Request: transfer.Request{Direction: transfer.Up}}
	testkit.Must(t, q.Submit(t.Context(), &job))
	claim := func() Job {
		claimed, _, err := q.Claim(t.Context(), job.ID, q.mustGet(t, job.ID).riverID)
		testkit.Must(t, err)
		return claimed
	}
	claim()
	testkit.Must(t, q.Join(t.Context()))
	for range 2 {
		if failed, err := q.Finish(t.Context(), claim(), Outcome{State: Failed, Err: errors.New("no carrier")}); err != nil || !failed.Uncertain {
			t.Errorf("%+v, %v", failed, err)
		}
		_, err := q.Retry(t.Context(), job.ID, false)
		testkit.Must(t, err)
	}
	if done, err := q.Finish(t.Context(), claim(), Outcome{State: Done}); err != nil || done.Uncertain {
		t.Errorf("%+v, %v", done, err)
	}
}

func TestMendReplacesOnlyLostRiverJobs(t *testing.T) {
	q, _ := newQueue(t)
	sound, spent, stuck, inHand := Job{Host: "h"}, Job{Host: "h"}, Job{Host: "h"}, Job{Host: "h"}
	testkit.Must(t, q.Submit(t.Context(), &sound, &spent, &stuck, &inHand))
	q.mustExec(t, "DELETE FROM river_job WHERE id = 2")
	q.mustExec(t, `UPDATE river_job SET state = 'running', attempted_by = jsonb('["x", "local"]') WHERE id > 2`)
	testkit.Must(t, q.Mend(t.Context(), func(id int64) bool { return id == inHand.ID }))
	for i, before := range []Job{sound, spent, stuck, inHand} {
		if replaced := q.mustGet(t, before.ID).riverID != before.riverID; replaced != (i == 1 || i == 2) {
			t.Errorf("job %d: ticket replaced: %v", before.ID, replaced)
		}
	}
	if _, claimed, err := q.Claim(t.Context(), stuck.ID, stuck.riverID); claimed || err != nil {
		t.Errorf("the old ticket still counts: %v", err)
	}
}

func TestPagesCoverTheHistory(t *testing.T) {
	q, _ := newQueue(t)
	for _, host := range "ababab" {
		testkit.Must(t, q.Submit(t.Context(), &Job{Host: string(host)}))
	}
	first, err := q.List(t.Context(), Filter{Host: "a", State: Queued, Limit: 2})
	testkit.Must(t, err)
	rest, err := q.List(t.Context(), Filter{Host: "a", Limit: 2, Before: first[1].ID})
	if err != nil || first[0].ID != 5 || first[1].ID != 3 || len(rest) != 1 || rest[0].ID != 1 {
		t.Errorf("%+v, then %+v, %v", first, rest, err)
	}
}
