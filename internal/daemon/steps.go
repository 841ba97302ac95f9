package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// pollBurst is how long a submit step keeps its session before it lets other jobs have a turn.
const pollBurst = 2 * time.Second

// lastingError is a failure that no further attempt may follow unasked, whatever its kind.
type lastingError struct{ error }

func (e lastingError) Unwrap() error { return e.error }

// notYetError is a wait that uses up no attempt. With no cause it is no failure at all.
type notYetError struct {
	cause error
	wait  time.Duration
}

func (e notYetError) Error() string { return fmt.Sprint(e.cause) }

// doStep carries out the step at which a run stands. What a later attempt must know is in a.progress.
func (s *runner) doStep(ctx context.Context, a *attempt) (results []transfer.Result, err error) {
	switch step := a.job.Current(); step.Action {
	case queue.Upload:
		return s.upload(ctx, a)
	case queue.Download:
		return s.download(ctx, a, step)
	case queue.Remove:
		return nil, s.remove(ctx, a, step)
	case queue.Rename:
		return nil, s.rename(ctx, a, step)
	case queue.Exec:
		return nil, s.exec(ctx, a, step)
	case queue.Submit:
		return nil, s.submit(ctx, a, step)
	case queue.Script:
		return s.script(ctx, a, step)
	case queue.Program:
		return nil, s.program(ctx, a, step)
	default:
		return nil, fault.Input.Errorf("a newer xferd started this run: %q is no kind of step", step.Action).WithHint("upgrade xferd")
	}
}

// checkpoint must succeed before the act that it announces, so that a crash cannot lead to a second one.
func (s *runner) checkpoint(ctx context.Context, a *attempt, inDoubt bool) error {
	if err := s.queue.Checkpoint(ctx, a.job, a.progress, inDoubt); err != nil {
		return fmt.Errorf("record the job's progress: %w", err)
	}
	return nil
}

// once does what must not be repeated. A failure is final, and uncertain if the act was cut short.
func (s *runner) once(ctx context.Context, a *attempt, limit time.Duration, act func(context.Context) error) error {
	if err := cmp.Or(ctx.Err(), s.checkpoint(ctx, a, true)); err != nil {
		return err
	}
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, limit, fmt.Errorf("it did not end within %s", limit))
		defer cancel()
	}
	switch err := act(ctx); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return fault.MarkUncertain(context.Cause(ctx), "")
	default:
		return lastingError{err}
	}
}

// remove erases the files that its first attempt found, and none that has come since.
func (s *runner) remove(ctx context.Context, a *attempt, step queue.Step) error {
	again := a.progress.Begun
	if !again {
		names, err := a.session.Find(ctx, step.Args[0])
		if fault.KindOf(err) == fault.NotFound && step.MissingOK {
			return nil
		} else if err != nil {
			return err
		}
		a.progress.Begun, a.progress.Files = true, names
		if err := s.checkpoint(ctx, a, false); err != nil {
			return err
		}
	}
	for _, name := range a.progress.Files {
		if err := a.session.Remove(ctx, name); fault.KindOf(err) == fault.NotFound && (again || step.MissingOK) {
			continue
		} else if err != nil {
			return fmt.Errorf("erase %s: %w", name, err)
		}
	}
	return nil
}

// rename learns from the catalog whether an attempt that was cut short has done the work.
func (s *runner) rename(ctx context.Context, a *attempt, step queue.Step) error {
	from, to := step.Args[0], step.Args[1]
	if a.progress.Begun {
		if _, err := a.session.Find(ctx, from); fault.KindOf(err) == fault.NotFound {
			_, err = a.session.Find(ctx, to)
			return err
		}
	}
	if _, _, err := a.session.CheckRename(ctx, from, to, step.Replace); err != nil {
		return asKeys(err)
	}
	a.progress.Begun = true
	if err := s.checkpoint(ctx, a, false); err != nil {
		return err
	}
	_, _, err := a.session.Rename(ctx, from, to, step.Replace)
	return err
}

// asKeys words a remedy for the config, which has no flags.
func asKeys(err error) error {
	return fault.KindOf(err).Errorf("%s", strings.Replace(err.Error(), "--replace", "replace: true", 1))
}

func (s *runner) exec(ctx context.Context, a *attempt, step queue.Step) error {
	if err := a.session.LogOn(ctx); err != nil {
		return err
	}
	return s.once(ctx, a, 0, func(ctx context.Context) error {
		answer, err := a.session.Command(ctx, step.Args[0])
		var said lastWords
		fmt.Fprint(&said, strings.Join(answer, "\n"))
		a.progress.Said = said.String()
		return err
	})
}

// submit sends the deck once. From then on it only follows the job by its id, which any later logon can do.
func (s *runner) submit(ctx context.Context, a *attempt, step queue.Step) error {
	if step.Output != "" {
		_ = os.MkdirAll(filepath.Dir(step.Output), 0o777) // the check says why it cannot be made
		if err := transfer.CheckJobOutput(step.Output, step.Request.Local); err != nil {
			return err
		}
	}
	if a.progress.HostJob.ID == "" {
		if err := s.sendDeck(ctx, a, step); err != nil {
			return err
		}
	}
	if err := s.followJob(ctx, a, step); err != nil {
		return err
	}
	job := a.progress.HostJob
	if step.Output != "" {
		if _, err := a.session.SaveJobOutput(ctx, job.ID, transfer.Request{Local: step.Output, Codepage: step.Request.Codepage}); err != nil {
			if job.Err(step.MaxRC) == nil {
				return fmt.Errorf("save the output of %s: %w", job, err)
			}
			s.log.Warn("cannot save the output of a failed job", "job", a.job.ID, "error", err)
		}
	}
	if err := job.Err(step.MaxRC); err != nil {
		return lastingError{err}
	}
	return nil
}

func (s *runner) sendDeck(ctx context.Context, a *attempt, step queue.Step) error {
	if err := a.session.LogOn(ctx); err != nil {
		return err
	} else if err := s.checkpoint(ctx, a, true); err != nil {
		return err
	}
	// The link marks each failure after which the job may run. Any other may be tried again.
	id, _, err := a.session.Submit(ctx, step.Request)
	if err != nil {
		return fmt.Errorf("%s: %w", step.Request.Local, err)
	}
	a.progress.HostJob, a.progress.Submitted = transfer.HostJob{ID: id, State: transfer.JobWaiting}, time.Now()
	return s.checkpoint(context.WithoutCancel(ctx), a, false)
}

// followJob returns nil once the host's job has ended.
func (s *runner) followJob(ctx context.Context, a *attempt, step queue.Step) error {
	for wait := 50 * time.Millisecond; a.progress.HostJob.State != transfer.JobEnded; wait *= 2 {
		job, err := a.session.JobStatus(ctx, a.progress.HostJob.ID)
		if err == nil {
			a.progress.HostJob = job
		}
		// A new job may not be listed yet.
		unlisted, age := fault.KindOf(err) == fault.NotFound, time.Since(a.progress.Submitted)
		switch {
		case err != nil && (!unlisted || wait > pollBurst/2):
			kind := map[bool]fault.Kind{true: fault.Failed, false: fault.KindOf(err)}[unlisted]
			return kind.Errorf("ask after %s: %s", a.progress.HostJob, err.Error())
		case job.State == transfer.JobEnded:
		case age > step.Timeout:
			return lastingError{fault.Failed.Errorf("%s is still %s after %s", a.progress.HostJob, a.progress.HostJob.State, step.Timeout).
				WithHint("it goes on at the host; xfer jobs retry %d waits for it again", a.job.ID)}
		case wait > pollBurst/2:
			return notYetError{wait: min(age/10, 30*time.Second)}
		case !pause(ctx, wait, nil):
			return ctx.Err()
		}
	}
	return nil
}

func (s *runner) program(ctx context.Context, a *attempt, step queue.Step) error {
	if _, err := exec.LookPath(step.Args[0]); err != nil {
		return fault.Input.Errorf("%w", err)
	}
	return s.once(ctx, a, step.Timeout, func(ctx context.Context) error {
		cmd := commandFor(ctx, step.Args, a.job)
		cmd.Dir = filepath.Dir(s.Config().Path)
		stopWithChildren(cmd)
		said, err := runToEnd(ctx, cmd)
		a.progress.Said, a.progress.ExitStatus = said, 0
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && !exit.Exited() {
			return fault.MarkUncertain(err, "")
		} else if ok {
			a.progress.ExitStatus = exit.ExitCode()
		}
		if err != nil && said != "" {
			err = fmt.Errorf("%w: %s", err, strings.TrimSpace(said[strings.LastIndexByte(said, '\n')+1:]))
		}
		return err
	})
}
