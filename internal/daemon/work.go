package daemon

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// attempt is a job that this node is running.
type attempt struct {
	job      queue.Job
	session  *session
	stop     context.CancelCauseFunc
	moving   atomic.Pointer[movingFile]
	progress queue.Progress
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
	if refusal = cmp.Or(job.Runnable(), refusal); refusal == nil && job.Current().Action != queue.Program {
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
	if a.progress = a.job.Current().Progress; a.session != nil && job.HasSteps() {
		a.session.run = id
	}
	ctx, done := s.begin(a)
	defer done()
	var results []transfer.Result
	switch {
	case refusal != nil:
		if err = refusal; job.Request.Direction != "" {
			s.metrics.Begin(job.Host, string(job.Request.Direction), nil).End(meter.Counts{}, 0, false)
		}
	case job.HasSteps():
		results, err = s.doStep(ctx, a)
	case job.Request.Direction == transfer.Up && job.Copy.Folder == "":
		if err = s.split(ctx, a); err == nil || errors.Is(err, queue.ErrLost) {
			return queue.Job{}, nil
		}
	default:
		results, err = s.move(ctx, a)
	}
	// A refusal at the logon has paused the host and freed the line. This one came in mid-session.
	if fault.KindOf(err) == fault.Logon && a.session != nil && a.session.link.line.Load() != nil {
		s.pauseHost(job.Host, err)
	}
	sound = !slices.ContainsFunc(results, spoilsSession)
	// A script that fails may leave any screen.
	if fault.IsUncertain(err) || job.Request.Direction == "" && mayPass(err) || err != nil && job.Current().Action == queue.Script {
		sound = false
	}
	if s.foreground {
		host.Queue.Attempts = cmp.Or(host.Queue.Attempts, foregroundAttempts)
	}
	outcome := judge(a.job, host.Queue.WithDefaults(), results, err, context.Cause(ctx))
	outcome.Progress = a.progress
	return s.finish(a.job, outcome)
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

// mayPass reports whether a failure is that of the line or the host.
func mayPass(err error) bool {
	return err != nil && fault.KindOf(err) == fault.Failed && !errors.As(err, new(lastingError)) && !errors.As(err, new(notYetError))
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

// judge decides what follows an attempt. stopped is why its context ended, if it has.
func judge(job queue.Job, policy config.HostQueue, results []transfer.Result, err, stopped error) queue.Outcome {
	o := queue.Outcome{State: queue.Failed, Err: err, Results: results}
	kind, left := fault.KindOf(err), time.Until(job.Deadline)
	notYet, waits := errors.AsType[notYetError](err)
	switch {
	case err == nil:
		o.State = queue.Done
	case !job.Repeatable() && fault.IsUncertain(err):
		o.Err = job.Unknown(err)
	case errors.As(err, new(lastingError)):
	case waits && notYet.cause == nil:
		o.State, o.Err, o.Wait = queue.Queued, nil, notYet.wait
	case waits:
		o.State, o.Wait = queue.Retrying, notYet.wait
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
		o.State, o.Wait = queue.Retrying, min(backoff(policy, job.Current().Attempts-1), max(time.Minute, policy.Backoff), left)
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
	if claimed.HasSteps() && outcome.State == queue.Done {
		step := job.Steps[claimed.Step-1]
		s.log.Info("step done", "job", job.ID, "task", job.Schedule, "step", step.Name, "did", step.String(),
			"took", step.Took().Round(time.Millisecond))
	}
	if job.State.Final() || job.Error != "" {
		s.report(job)
	}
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
	if job.HasSteps() {
		log = d.log.With("job", job.ID, "host", job.Host, "step", job.Current().Name, "attempt", job.Current().Attempts)
	}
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
