package queue

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// maxStepResults is how many of its files a step remembers. The history has them all.
const maxStepResults = 20

// Action is what a step does.
type Action string

// The actions, by their keys in the config.
const (
	Upload   Action = "upload"
	Download Action = "download"
	Remove   Action = "rm"
	Rename   Action = "mv"
	Exec     Action = "exec"
	Submit   Action = "submit"
	Script   Action = "script"
	Program  Action = "run"
)

// The states that only a step has: the run has not reached it, or an operator has passed over it.
const (
	Pending State = "pending"
	Skipped State = "skipped"
)

// Step is one step of a run. All that it is to do is stored when the run starts, so a changed config cannot shift the run's position.
type Step struct {
	Name   string `json:"name"`
	Action Action `json:"action"`
	Host   string `json:"host"`
	URL    string `json:"url,omitempty"`
	User   string `json:"user,omitempty"`
	// Request is that of an upload or a download, or has the deck of a submit.
	Request transfer.Request `json:"request,omitzero"`
	Target  string           `json:"target,omitempty"`
	// Args are the names of rm and mv, the line of exec, the path of a script, or a program with its arguments.
	Args []string `json:"args,omitempty"`
	// Output is the file for what a submitted job prints.
	Output string `json:"output,omitempty"`
	// Patience is how long a file may be late, and Timeout how long a job, a script or a program may take.
	Patience   time.Duration `json:"patience_ns,omitempty"`
	Timeout    time.Duration `json:"timeout_ns,omitempty"`
	MaxRC      int           `json:"max_rc,omitempty"`
	Replace    bool          `json:"replace,omitempty"`
	MissingOK  bool          `json:"missing_ok,omitempty"`
	MinRecords int64         `json:"min_records,omitempty"`
	// Fresh, unless empty, is the key under which the schedule remembers what this step fetched.
	Fresh string `json:"fresh,omitempty"`

	State    State             `json:"state"`
	Started  time.Time         `json:"started,omitzero"`
	Finished time.Time         `json:"finished,omitzero"`
	Attempts int               `json:"attempts,omitempty"`
	Error    string            `json:"error,omitempty"`
	Results  []transfer.Result `json:"results,omitempty"`
	Progress
}

// Progress is what a step has learnt or done so far, and a later attempt goes on from.
type Progress struct {
	// Begun means that the host may have been told to erase or rename Files, or that a move has delivered what it may have removed.
	Begun bool `json:"begun,omitempty"`
	// Files are those that rm found, or that an append has delivered.
	Files []string `json:"files,omitempty"`
	// HostJob is the job that submit started, at Submitted.
	HostJob   transfer.HostJob `json:"host_job,omitzero"`
	Submitted time.Time        `json:"submitted,omitzero"`
	// Sums are those of the files that a fresh download has seen.
	Sums []string `json:"sums,omitempty"`
	// Said is the end of what a command, a script or a program printed.
	Said       string `json:"said,omitempty"`
	ExitStatus int    `json:"exit_status,omitempty"`
}

// Repeatable reports whether doing the step twice is the same as doing it once.
func (s Step) Repeatable() bool {
	return !slices.Contains([]Action{Exec, Submit, Script, Program}, s.Action) && s.Request.Repeatable()
}

// String says what the step does.
func (s Step) String() string {
	words := s.Args
	switch s.Action {
	case Upload:
		words = []string{s.Request.Local, "to", cmp.Or(s.Request.Remote, s.Request.Profile, "the host")}
	case Download:
		words = []string{cmp.Or(s.Request.Remote, s.Request.Profile), "to", s.Request.Local}
	case Submit:
		words = []string{s.Request.Local}
	case Rename:
		return "mv " + strings.Join(s.Args, " to ")
	}
	return string(s.Action) + " " + strings.Join(words, " ")
}

// Took is the time from the step's start to its end, or until now.
func (s Step) Took() time.Duration {
	if s.Started.IsZero() {
		return 0
	}
	return cmp.Or(s.Finished, time.Now()).Sub(s.Started)
}

// ShownTime is Took for people. It is empty for a step that has not begun.
func (s Step) ShownTime() string {
	if s.Started.IsZero() {
		return ""
	} else if took := s.Took(); took < time.Minute {
		return fmt.Sprintf("%.1fs", took.Seconds())
	}
	return s.Took().Round(time.Second).String()
}

// Outcome is what a step's job, command or program has to tell, if anything.
func (s Step) Outcome() string {
	if s.HostJob.RC != nil {
		return fmt.Sprintf("%s ended with return code %d", s.HostJob, *s.HostJob.RC)
	} else if s.HostJob.ID != "" {
		return s.HostJob.String()
	}
	return s.Said
}

// StepName is that of a step to which the config gives none.
func StepName(number int, action Action) string { return fmt.Sprintf("%d-%s", number, action) }

// HasSteps reports whether the job is a run of steps. Its host, request and state are then those of the step at which it stands.
func (j Job) HasSteps() bool { return j.Step > 0 }

// AllSteps returns the steps of a run. Any other job is a run of one.
func (j Job) AllSteps() []Step {
	if j.HasSteps() {
		return j.Steps
	}
	action := Action(j.Request.Direction)
	return []Step{{
		Name: StepName(1, action), Action: action, Host: j.Host, Request: j.Request,
		State: j.State, Started: j.Created, Finished: j.Finished, Attempts: j.Attempts, Error: j.Error, Results: j.Results,
	}}
}

// Current returns the step at which the job stands.
func (j Job) Current() Step { return j.AllSteps()[max(0, j.Step-1)] }

// step is Current for a change. The job has steps.
func (j *Job) step() *Step { return &j.Steps[j.Step-1] }

// StandAt makes the job that of its step with that number.
func (j *Job) StandAt(number int) {
	j.Step = number
	step := j.step()
	j.Host, j.URL, j.User, j.Request, j.Target = step.Host, step.URL, step.User, step.Request, step.Target
	j.Deadline, j.NextAttempt, j.Faults, j.Results = time.Time{}, time.Time{}, 0, nil
	if step.Started = time.Now(); step.Patience > 0 {
		j.Deadline = step.Started.Add(step.Patience)
	}
}

// mirror copies the job's standing into its step.
func (j *Job) mirror() {
	if j.HasSteps() && j.step().State != Skipped {
		step := j.step()
		step.State, step.Finished, step.Error = j.State, j.Finished, j.Error
		step.Results = j.Results[:min(len(j.Results), maxStepResults)]
	}
}

// Checkpoint stores a step's progress, and whether the host or a program may from now on be doing what must not be repeated.
func (q *Queue) Checkpoint(ctx context.Context, attempt Job, progress Progress, inDoubt bool) error {
	return q.during(ctx, attempt, func(w writer, job *Job) error {
		if job.Appending = inDoubt; job.HasSteps() {
			job.step().Progress = progress
		}
		return saveJob(ctx, w, job)
	})
}

// advance ends a run's step as Done or Skipped, and queues the next or ends the run.
func (q *Queue) advance(ctx context.Context, w writer, job *Job, how State) error {
	job.mirror()
	job.step().State, job.step().Finished, job.Holds = how, time.Now(), false
	if job.setError(nil); job.Step == len(job.Steps) {
		return q.conclude(ctx, w, job, Done)
	}
	left := *job
	job.StandAt(job.Step + 1)
	if err := saveRequest(ctx, w, job); err != nil {
		return err
	}
	var err error
	if job.Canceling {
		job.setError(errCanceled())
		err = q.conclude(ctx, w, job, Canceled)
	} else {
		err = requeue(ctx, w, job)
	}
	if err != nil {
		return err
	}
	return leaveTarget(ctx, w, &left, how == Done)
}

// Skip takes a run past the step at which it has stopped or waits. Of a failed append that is no step, it frees the later ones.
// Unless step is 0 the run must stand there, so that a request which comes twice skips one step.
func (q *Queue) Skip(ctx context.Context, id int64, step int) (Job, error) {
	return q.change(ctx, id, func(w writer, job *Job) error {
		switch {
		case job.State == Running:
			return fault.Input.Errorf("job %d is running", id).WithHint("cancel it first")
		case step != 0 && step != job.Step:
			return fault.Input.Errorf("job %d no longer stands at step %d", id, step)
		case job.HasSteps() && job.State == Queued && job.riverID != 0 && job.step().HostJob.ID == "":
			return fault.Input.Errorf("job %d is about to start its step %d", id, job.Step).WithHint("cancel it first")
		case job.HasSteps() && job.State != Done:
			job.AfterError = ""
			return q.advance(ctx, w, job, Skipped)
		case job.Holds:
			return letPass(ctx, w, job)
		}
		return fault.Input.Errorf("job %d is %s, and has no step to skip", id, job.State)
	})
}

// letPass stops a failed append from holding the later ones.
func letPass(ctx context.Context, w writer, job *Job) error {
	job.Holds = false
	if err := saveJob(ctx, w, job); err != nil {
		return err
	}
	return offerNext(ctx, w, job)
}

// Adopt brings to this node the runs that stood on one which has gone, of one schedule or of all ("").
func (q *Queue) Adopt(ctx context.Context, schedule string) error {
	const strays = "state IN " + waiting + " AND roams = 1 AND node NOT IN (SELECT name FROM xfer_nodes) AND $1 IN ('', schedule)"
	if found, err := exists(ctx, q.db, "xfer_jobs WHERE "+strays, schedule); !found || err != nil {
		return err
	}
	return q.db.write(ctx, func(w writer) error {
		jobs, err := selectJobs(ctx, w, strays, schedule)
		for i := 0; err == nil && i < len(jobs); i++ {
			jobs[i].Node = q.node
			if err = saveJob(ctx, w, &jobs[i]); err == nil {
				err = offer(ctx, w, &jobs[i])
			}
		}
		return err
	})
}

// Fetched returns the sums of what a fresh step saw in its schedule's last good run.
func (q *Queue) Fetched(ctx context.Context, schedule, key string) ([]string, error) {
	var sums string
	_, err := one(ctx, q.db, "SELECT sums FROM xfer_fetched WHERE schedule = $1 AND step = $2", args(schedule, plain(key)), &sums)
	return strings.Fields(sums), err
}

func markFetched(ctx context.Context, w writer, job *Job) (err error) {
	for _, step := range job.Steps {
		if err == nil && step.State == Done && len(step.Sums) > 0 {
			err = do(ctx, w, "INSERT INTO xfer_fetched VALUES ($1, $2, $3) ON CONFLICT (schedule, step) DO UPDATE SET sums = $3",
				job.Schedule, plain(step.Fresh), strings.Join(step.Sums, " "))
		}
	}
	return err
}
