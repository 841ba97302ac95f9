package queue

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"time"

	"github.com/riverqueue/river"
)

// FollowUpAttempts is how often a webhook is tried. River waits 1 s, 16 s, 81 s and so on between them.
const FollowUpAttempts = 8

// RunArgs are those of the River job that lets a job run.
type RunArgs struct {
	Job int64 `json:"job"`
}

// Kind implements river.JobArgs.
func (RunArgs) Kind() string { return "xfer_ticket_v1" }

// FollowUp is the River job that runs one hook. The hook is named, so that no URL of it is stored.
type FollowUp struct {
	Hook string `json:"hook"`
	Job  Job    `json:"job"`
}

// Kind implements river.JobArgs.
func (FollowUp) Kind() string { return "xfer_follow_up_v1" }

// RiverQueue holds the jobs for one host whose files are on one node, or on none in particular.
// Each has workers of its own, so a dead host delays no other.
type RiverQueue struct{ Host, Node string }

// Name is the queue's name in River, which allows few characters.
func (r RiverQueue) Name() string {
	return fmt.Sprintf("xfer-%.12x", sha256.Sum256([]byte(plain(r.Host)+"\x00"+r.Node)))
}

// FollowUpQueue holds a node's hooks.
func FollowUpQueue(node string) RiverQueue { return RiverQueue{Node: node} }

// ProgramQueue holds a node's run steps, so that a program keeps no host waiting. No host has such a name.
func ProgramQueue(node string) RiverQueue { return RiverQueue{":programs", node} }

func runOptions(job *Job) *river.InsertOpts {
	if job.Current().Action == Program {
		return &river.InsertOpts{Queue: ProgramQueue(job.Node).Name()}
	}
	return &river.InsertOpts{Queue: RiverQueue{job.Host, job.Node}.Name()}
}

func followUpOptions(node string) *river.InsertOpts {
	return &river.InsertOpts{Queue: FollowUpQueue(node).Name(), MaxAttempts: FollowUpAttempts}
}

// inserterConfig has the shortest cool-down, since River announces only one insert in each.
func inserterConfig() *river.Config {
	return &river.Config{FetchCooldown: river.FetchCooldownMin, Logger: slog.New(slog.DiscardHandler)}
}

// NewDispatcher makes a River client for this node, with count workers in one River queue. The caller may add
// others. The client that has the node's hooks is also the one that does River's upkeep.
func (q *Queue) NewDispatcher(workers *river.Workers, riverQueue RiverQueue, count int, log *slog.Logger) (Dispatcher, error) {
	// The history is in xfer_jobs, so a finished River job is of no interest.
	const kept = time.Minute
	return q.db.newRiver(&river.Config{
		ID: q.node, Workers: workers, Logger: log,
		Queues:                 map[string]river.QueueConfig{riverQueue.Name(): {MaxWorkers: count}},
		LeaderElectionDisabled: riverQueue != FollowUpQueue(q.node),
		FetchCooldown:          river.FetchCooldownMin,
		// River knows a crash only by a job's age, and a transfer may take any time. Rescue goes by heartbeats.
		JobTimeout: -1, RescueStuckJobsAfter: 10 * 365 * 24 * time.Hour,
		CompletedJobRetentionPeriod: kept, CancelledJobRetentionPeriod: kept, DiscardedJobRetentionPeriod: kept,
	})
}

// RiverJob is the job's River job, for whoever works it without River. It is 0 while the job is held.
func (j Job) RiverJob() int64 { return j.riverID }

// HooksOwed reports whether a hook of this node has yet to finish its first try.
func (q *Queue) HooksOwed(ctx context.Context) (bool, error) {
	return exists(ctx, q.db, "river_job WHERE queue = $1 AND (state = 'running' OR state = 'available' AND attempt = 0)",
		FollowUpQueue(q.node).Name())
}

// DropVoidRiverJobs does for whoever works without River what a worker does when it is handed one.
func (q *Queue) DropVoidRiverJobs(ctx context.Context) error {
	return q.db.writeLightly(ctx, func(w writer) error {
		const live = "SELECT ticket FROM xfer_jobs WHERE state IN " + unfinished
		return do(ctx, w, "DELETE FROM river_job WHERE kind = $1 AND state = 'available' AND id NOT IN ("+live+")", RunArgs{}.Kind())
	})
}
