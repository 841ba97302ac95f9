package queue

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"xfer/internal/base/fault"
)

// Lease is how long a node may go without a heartbeat before the others take over its work.
const Lease = 20 * time.Second

// ErrExpelled means that the other nodes took this one for dead.
var ErrExpelled = errors.New("this node was taken for dead")

func (q *Queue) daemonLock() *flock.Flock { return flock.New(filepath.Join(q.dir, "daemon.lock")) }

// DaemonRuns reports whether an xferd is using this data folder.
func (q *Queue) DaemonRuns() bool {
	lock := q.daemonLock()
	defer func() { _ = lock.Close() }()
	free, err := lock.TryRLock()
	return !free && err == nil
}

// LockDaemon makes this process the one daemon of its data folder, until it calls unlock or dies.
func (q *Queue) LockDaemon(ctx context.Context) (unlock func(), err error) {
	// The wait outlasts a look by DaemonRuns, and the end of a process that has just been killed.
	wait, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	lock := q.daemonLock()
	if _, err = lock.TryLockContext(wait, 5*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		err = fault.Failed.Errorf("another xferd is using %s", filepath.Dir(q.dir)).WithHint("stop it, or give this one its own data folder")
	}
	return func() { _ = lock.Close() }, err
}

// Join enters this node, which must be running nothing, and takes back what its last life left behind.
func (q *Queue) Join(ctx context.Context) error {
	machine, _ := os.Hostname() // the folder alone still tells most nodes apart
	home, now := plain(machine+":"+filepath.Dir(q.dir)), q.db.dialect().nowMillis
	return q.db.write(ctx, func(w writer) error {
		var other string
		clash, err := one(ctx, w, "SELECT home FROM xfer_nodes WHERE name = $1 AND home <> $2 AND seen > "+now+" - $3",
			args(q.node, home, Lease.Milliseconds()), &other)
		if err != nil {
			return err
		} else if clash && q.shared {
			return fault.Input.Errorf("the node name %s is in use at %s", q.node, other).WithHint("give each daemon its own node in the config")
		}
		if err := q.expel(ctx, w, "name = $1", q.node); err != nil {
			return err
		}
		return do(ctx, w, "INSERT INTO xfer_nodes VALUES ($1, $2, "+now+")", q.node, home)
	})
}

// Leave takes this node, which must be running nothing, off the list.
func (q *Queue) Leave(ctx context.Context) error {
	return q.db.write(ctx, func(w writer) error { return q.expel(ctx, w, "name = $1", q.node) })
}

// Heartbeat renews this node's lease, and frees the work of nodes whose leases have run out.
func (q *Queue) Heartbeat(ctx context.Context) error {
	now := q.db.dialect().nowMillis
	return q.db.write(ctx, func(w writer) error {
		if renewed, err := w.exec(ctx, "UPDATE xfer_nodes SET seen = "+now+" WHERE name = $1", q.node); err != nil {
			return err
		} else if renewed == 0 {
			return ErrExpelled
		}
		return q.expel(ctx, w, "seen < "+now+" - $1", Lease.Milliseconds())
	})
}

func (q *Queue) checkMember(ctx context.Context, r reader) error {
	member, err := exists(ctx, r, "xfer_nodes WHERE name = $1", q.node)
	if err == nil && !member {
		return ErrExpelled
	}
	return err
}

// expel drops some nodes, then frees the sessions, River jobs and jobs of every node that is not listed.
func (q *Queue) expel(ctx context.Context, w writer, which string, args ...any) error {
	const gone = " NOT IN (SELECT name FROM xfer_nodes)"
	if err := do(ctx, w, "DELETE FROM xfer_nodes WHERE "+which, args...); err != nil {
		return err
	}
	if err := do(ctx, w, "DELETE FROM xfer_sessions WHERE node"+gone); err != nil {
		return err
	}
	// River has no call for this: it neither retries nor deletes a job that it believes to be running.
	if err := do(ctx, w, "UPDATE river_job SET state = 'available' WHERE state = 'running' AND "+q.db.dialect().holder+gone); err != nil {
		return err
	}
	orphans, err := selectJobs(ctx, w, "state = 'running' AND ran_on"+gone)
	for i := 0; err == nil && i < len(orphans); i++ {
		err = q.rescue(ctx, w, &orphans[i])
	}
	return err
}

func (q *Queue) rescue(ctx context.Context, w writer, job *Job) error {
	outcome := Outcome{State: Queued, Err: fmt.Errorf("the daemon on %s died during the attempt", job.RanOn)}
	if job.Appending {
		outcome = Outcome{State: Failed, Err: job.Unknown(outcome.Err)}
	} else if job.Current().Action == Upload && (job.Copy.Folder != "" || job.HasSteps()) && job.Repeatable() {
		outcome.Err = fault.MarkUncertain(outcome.Err, "")
	}
	err := q.finish(ctx, w, job, outcome)
	if err == nil && q.Rescued != nil {
		q.Rescued(*job)
	}
	return err
}

// Mend repairs what a failed write can leave behind: a job whose River job is spent, and a job or River job
// that this node is recorded as working on, but is not. working says which jobs it has in hand.
func (q *Queue) Mend(ctx context.Context, working func(id int64) bool) error {
	stranded := `(state = 'running' AND ran_on = $1) OR (state IN ` + waiting + ` AND ticket <> 0 AND NOT EXISTS (
		SELECT 1 FROM river_job r WHERE r.id = ticket AND r.finalized_at IS NULL
			AND (r.state <> 'running' OR ` + q.db.dialect().holder + ` <> $1)))`
	return q.db.write(ctx, func(w writer) error {
		jobs, err := selectJobs(ctx, w, stranded, q.node)
		for i := 0; err == nil && i < len(jobs); i++ {
			job := &jobs[i]
			if working(job.ID) {
				continue
			}
			if job.State == Running {
				err = q.rescue(ctx, w, job)
			}
			if err == nil && !job.State.Final() {
				err = offer(ctx, w, job)
			}
		}
		return err
	})
}

// Nodes returns the daemons that are running, by name.
func (q *Queue) Nodes(ctx context.Context) ([]string, error) {
	return column[string](ctx, q.db, "SELECT name FROM xfer_nodes ORDER BY name")
}
