package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/daemon/metrics"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

// attempt is a job that this node is running.
type attempt struct {
	job     queue.Job
	session *session
	stop    context.CancelCauseFunc
	moving  atomic.Pointer[movingFile]
}

type movingFile struct {
	local, remote string
	meter         *meter.Meter
}

// workRiverJob is River's way in. It never fails: it ends the River job, or has River keep it for later.
func (s *runner) workRiverJob(_ context.Context, run *river.Job[queue.RunArgs]) error {
	id := run.Args.Job
	s.hold(id, 1)
	defer s.hold(id, -1)
	job, err := s.runJob(id, run.ID)
	switch {
	case err != nil && !errors.Is(err, queue.ErrLost):
		if s.open.Err() != nil {
			return river.JobSnooze(0)
		}
		s.log.Error("cannot start the job", "job", id, "error", err)
		return river.JobSnooze(5 * time.Second)
	case job.ID == 0 || job.State.Final():
		return nil
	case job.State == queue.Running:
		return river.JobSnooze(time.Second)
	}
	// If the job has been given another River job, this one is found void next time.
	return river.JobSnooze(max(0, time.Until(job.NextAttempt)))
}

func (s *runner) hold(id int64, change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.inHand[id] += change; s.inHand[id] == 0 {
		delete(s.inHand, id)
	}
}

// runJob returns the job as it is afterwards, or zero if the River job is void.
func (s *runner) runJob(id, riverID int64) (queue.Job, error) {
	job, valid, err := s.queue.Peek(s.open, id, riverID)
	if !valid || job.State == queue.Running || time.Until(job.NextAttempt) > time.Millisecond {
		return job, err
	}
	plan, p := s.plan.Load(), s.pool(job.Host)
	a := &attempt{}
	host, refusal := plan.hostOf(job)
	if refusal = cmp.Or(job.Runnable(), refusal); refusal == nil {
		if a.session, err = p.take(s.open, plan, host, job); fault.KindOf(err) == fault.Input {
			refusal = err
		} else if err != nil {
			return job, err
		}
	}
	sound := true
	if a.session != nil {
		defer func() { p.giveBack(a.session, sound) }()
	}
	if a.job, valid, err = s.queue.Claim(s.open, id, riverID); !valid {
		return a.job, err
	}
	ctx, done := s.begin(a)
	defer done()
	var results []transfer.Result
	switch {
	case refusal != nil:
		err = refusal
		s.metrics.Begin(job.Host, string(job.Request.Direction), nil).End(meter.Counts{}, 0, false)
	case job.Request.Direction == transfer.Up && job.Copy.Folder == "":
		if err = s.split(ctx, a); err == nil || errors.Is(err, queue.ErrLost) {
			return queue.Job{}, nil
		}
	default:
		results, err = s.move(ctx, a)
	}
	// A refusal at the logon has paused the host and freed the line. This one came in mid-session.
	if fault.KindOf(err) == fault.Logon && a.session.link.line.Load() != nil {
		s.pauseHost(job.Host, err)
	}
	sound = !slices.ContainsFunc(results, spoilsSession)
	return s.finish(a.job, judge(a.job, host.Queue.WithDefaults(), results, err, context.Cause(ctx)))
}

// hostOf finds the job's host, and refuses a user whom it would log on with another's password.
func (p *Plan) hostOf(job queue.Job) (config.Host, error) {
	host, err := p.Config.Host(job.Address())
	switch {
	case err != nil && job.URL == "":
		return host, fault.Input.Errorf("xferd has no host %q, as it last read %s", job.Host, p.Config.Path).
			WithHint("add it there, reload xferd with SIGHUP, and run: xfer jobs retry %d", job.ID)
	case job.URL != "":
		host.User = cmp.Or(job.User, host.User)
	case job.User != "" && !strings.EqualFold(job.User, host.User):
		return host, fault.Input.Errorf("the job is for the user %s, and xferd logs on to %s as the user in its config", job.User, host.Name).
			WithHint("unset XFER_USER, or add a host for %s to the config", job.User)
	}
	host.Codepage = cmp.Or(job.HostCodepage, host.Codepage)
	return host, err
}

func spoilsSession(r transfer.Result) bool {
	return r.Error != "" && r.ErrorKind != fault.Input && r.ErrorKind != fault.NotFound && r.ErrorKind != fault.Denied
}

func (s *runner) begin(a *attempt) (ctx context.Context, done func()) {
	ctx, a.stop = context.WithCancelCause(s.alive)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.attempts[a.job.ID] = a
	return ctx, func() {
		a.stop(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.attempts[a.job.ID] == a {
			delete(s.attempts, a.job.ID)
		}
	}
}

// move runs the request, and returns the error that decides the job's fate.
func (s *runner) move(ctx context.Context, a *attempt) ([]transfer.Result, error) {
	job, request := a.job, a.job.Request
	if request.Direction == transfer.Up {
		if err := s.queue.CheckCopy(ctx, job.Copy); err != nil {
			return nil, err
		}
		request.Local = s.queue.Path(job.Copy)
	} else if job.Schedule != "" {
		// A folder may be named for the date. If it cannot be made, the download says why.
		_ = os.MkdirAll(filepath.Dir(request.Local), 0o777)
	}
	// Users know an upload by the file that they queued, not by its copy.
	asQueued := func(r transfer.Result) transfer.Result {
		if request.Direction == transfer.Up {
			r.Local, r.Error = job.Request.Local, strings.ReplaceAll(r.Error, request.Local, job.Request.Local)
		}
		return r
	}
	var (
		results []transfer.Result
		counted *metrics.Transfer
		log     = history.In(s.Config().DataDir)
	)
	batch := a.session.Prepare(ctx, request)
	defer batch.Close()
	batch.Run(ctx, transfer.Observer{
		Started: func(r transfer.Result, m *meter.Meter) {
			if !request.Repeatable() {
				if err := s.queue.MarkAppending(ctx, job); err != nil {
					a.stop(fmt.Errorf("record the start of the append: %w", err))
				}
			}
			counted = s.metrics.Begin(job.Host, string(r.Direction), m)
			a.moving.Store(&movingFile{asQueued(r).Local, r.Remote, m})
		},
		Finished: func(r transfer.Result) {
			r = asQueued(r)
			if results = append(results, r); r.Error == errPaused.Error() {
				return
			}
			if counted == nil {
				counted = s.metrics.Begin(job.Host, string(r.Direction), nil)
			}
			counted.End(r.Counts, r.Seconds, r.Error == "")
			counted = nil
			if err := log.Add(r); err != nil {
				s.log.Warn("cannot write the history", "error", err)
			}
		},
	})
	return results, decisive(results)
}

// decisive picks, of a pattern's failures, one that another attempt may cure.
func decisive(results []transfer.Result) (err error) {
	for _, r := range results {
		if r.Error == "" || err != nil && !spoilsSession(r) {
			continue
		}
		if err = r.Err(); len(results) > 1 {
			err = fmt.Errorf("%s: %w", r.Remote, err)
		}
	}
	return err
}

// judge decides what follows an attempt. stopped is why its context ended, if it has.
func judge(job queue.Job, policy config.HostQueue, results []transfer.Result, err, stopped error) queue.Outcome {
	o := queue.Outcome{State: queue.Failed, Err: err, Results: results}
	kind, left := fault.KindOf(err), time.Until(job.Deadline)
	switch {
	case err == nil:
		o.State = queue.Done
	case !job.Request.Repeatable() && fault.IsUncertain(err):
		o.Err = queue.UnknownAppend(job.ID, err)
	case errors.Is(stopped, context.Canceled):
		o.State, o.Err = queue.Canceled, fault.Canceled.Errorf("%w", err)
	case errors.Is(stopped, errStopping), errors.Is(stopped, errLeaseLost):
		if o.State, o.Err = queue.Queued, stopped; fault.IsUncertain(err) {
			o.Err = fault.MarkUncertain(stopped, "")
		}
	case kind == fault.Logon:
		// The host is paused, and holds the job.
		o.State = queue.Queued
	case kind == fault.NotFound && left > 0:
		o.State, o.Wait = queue.Retrying, min(backoff(policy, job.Attempts-1), max(time.Minute, policy.Backoff), left)
	case kind == fault.NotFound && !job.Deadline.IsZero():
		o.Err = fault.NotFound.Errorf("still missing at the deadline, %s: %w", job.Deadline.Format(time.RFC3339), err)
	case kind == fault.Input, kind == fault.NotFound, kind == fault.Denied:
	case job.Faults+1 < policy.Attempts || left > 0:
		o.State, o.Err, o.Wait, o.Fault = queue.Retrying, cmp.Or(stopped, err), backoff(policy, job.Faults), true
	default:
		o.Err, o.Fault = cmp.Or(stopped, err), true
	}
	return o
}

func backoff(policy config.HostQueue, earlier int) time.Duration {
	wait := policy.Backoff
	for ; earlier > 0 && wait < policy.MaxBackoff; earlier-- {
		wait *= 2
	}
	return min(wait, policy.MaxBackoff)
}

func (s *runner) finish(claimed queue.Job, outcome queue.Outcome) (job queue.Job, err error) {
	ctx := context.WithoutCancel(s.alive)
	err = s.persist(s.alive, "record the end of a job", func() (err error) {
		job, err = s.queue.Finish(ctx, claimed, outcome)
		return err
	})
	if err != nil {
		return job, err
	}
	if outcome.State == queue.Retrying {
		s.metrics.JobRetried(job.Host)
	}
	s.report(job)
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := s.watchers[job.Watch]; w != nil {
		nudge(w.wake)
	}
	return job, nil
}

func (d *Daemon) report(job queue.Job) {
	log := d.log.With("job", job.ID, "host", job.Host, "direction", job.Request.Direction,
		"local", job.Local(), "remote", job.Remote(), "attempt", job.Attempts)
	if task := job.Schedule + job.Watch; task != "" {
		log = log.With("task", task)
	}
	switch job.State {
	case queue.Done:
		var bytes, naks int64
		for _, r := range job.Results {
			bytes, naks = bytes+r.Bytes, naks+r.NAKs
		}
		log.Info("job done", "bytes", bytes, "naks", naks)
	case queue.Failed:
		log.Error("job failed", "error", job.Error, "kind", job.ErrorKind)
	case queue.Canceled:
		log.Info("job canceled")
	default:
		log.Warn("job will be tried again", "error", job.Error, "kind", job.ErrorKind,
			"in", max(0, time.Until(job.NextAttempt)).Round(time.Millisecond))
	}
}
