// Package queue is the durable queue that xfer and xferd share, in SQLite or PostgreSQL.
//
// A job is a row of xfer_jobs, which is also its history. While it may run it has a River job in the queue of its host,
// which River hands to a daemon and keeps through each back-off. A job that must wait for an earlier upload, or for a
// paused host, has none. Only the River job that the row names, in its column "ticket", counts. So it is always safe
// to insert another.
package queue

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// State is where a job stands.
type State string

// The states. Their values appear in JSON and in metrics.
const (
	Queued   State = "queued"
	Running  State = "running"
	Retrying State = "retrying"
	Done     State = "done"
	Failed   State = "failed"
	Canceled State = "canceled"
)

// States lists every state.
func States() []State { return []State{Queued, Running, Retrying, Done, Failed, Canceled} }

// Final reports whether a job in this state runs again only if someone asks.
func (s State) Final() bool { return s == Done || s == Failed || s == Canceled }

// The sets of states, for SQL.
const (
	waiting    = "('queued', 'retrying')"
	unfinished = "('queued', 'running', 'retrying')"
)

// maxFailures is how many of a job's failed attempts are remembered.
const maxFailures = 20

// Job is one request and what became of it. It is the object that xfer jobs --json prints.
type Job struct {
	ID    int64  `json:"id"`
	State State  `json:"state"`
	Host  string `json:"host"`
	// URL is set for a host that the config does not name. On any other, User must be the config's.
	URL  string `json:"url,omitempty"`
	User string `json:"user,omitempty"`
	// HostCodepage takes the place of the host's setting.
	HostCodepage string           `json:"host_codepage,omitempty"`
	Request      transfer.Request `json:"request,omitzero"`
	// Target is the host's spelling of an upload's name. Jobs with one Host and Target run in order.
	Target string `json:"target,omitempty"`
	Copy   Copy   `json:"copy,omitzero"`
	// Refusal fails the next attempt: the file was found wanting before it had a job.
	Refusal string `json:"refusal,omitempty"`

	Schedule string `json:"schedule,omitempty"`
	Watch    string `json:"watch,omitempty"`
	// Due is the time of the schedule's run, and Deadline the end of its patience with a late file.
	Due      time.Time `json:"due,omitzero"`
	Deadline time.Time `json:"deadline,omitzero"`

	// Step is the number, from 1, of the one among Steps at which a run stands.
	Step  int    `json:"step,omitempty"`
	Steps []Step `json:"steps,omitempty"`

	// Node has the job's files; if it is "", any node may run the job. RanOn made the last attempt.
	Node string `json:"node,omitempty"`
	// Roams lets another node take the run once Node has gone.
	Roams bool   `json:"roams,omitempty"`
	RanOn string `json:"ran_on,omitempty"`

	Created     time.Time `json:"created"`
	Started     time.Time `json:"started,omitzero"`
	Finished    time.Time `json:"finished,omitzero"`
	NextAttempt time.Time `json:"next_attempt,omitzero"`
	// Attempts counts every start. Faults counts those since the last manual retry that used up patience.
	Attempts int `json:"attempts"`
	Faults   int `json:"faults,omitempty"`
	// Appending is set while the host may be taking an upload, or a step may be under way, that must not be repeated.
	Appending bool `json:"appending,omitempty"`
	// Holds is set on a failed append for which the later ones to its name wait.
	Holds bool `json:"holds,omitempty"`
	// Canceling is set on a running job that has been told to stop.
	Canceling bool `json:"canceling,omitempty"`
	// Held says why a waiting job cannot start. It is worked out when the job is read.
	Held string `json:"held,omitempty"`

	Error     string     `json:"error,omitempty"`
	ErrorKind fault.Kind `json:"error_kind,omitempty"`
	// Uncertain means that the host may have kept some or all of the failed upload, or that a step's outcome is unknown.
	Uncertain bool              `json:"uncertain,omitempty"`
	Failures  []Failure         `json:"setbacks,omitempty"`
	Results   []transfer.Result `json:"results,omitempty"` // of the last attempt
	// AfterError is the last failure of a command or webhook that followed the job.
	AfterError string `json:"after_error,omitempty"`

	riverID int64
	// unreadable is set if the request has options that this release does not know.
	unreadable error
}

// Failure is an attempt that failed.
type Failure struct {
	Time  time.Time  `json:"time"`
	Node  string     `json:"node"`
	Step  int        `json:"step,omitempty"`
	Error string     `json:"error"`
	Kind  fault.Kind `json:"error_kind"`
}

// Err returns why the job failed or was canceled, or nil.
func (j Job) Err() error {
	if j.State != Failed && j.State != Canceled {
		return nil
	}
	return j.ErrorKind.Errorf("%s%s", j.position(), j.Error)
}

// position names the step of a run, to go before a message.
func (j Job) position() string {
	if !j.HasSteps() {
		return ""
	}
	return fmt.Sprintf("step %d of %d (%s): ", j.Step, len(j.Steps), strings.TrimPrefix(j.Current().Name, StepName(j.Step, "")))
}

// Repeatable reports whether doing what the job stands at twice is the same as doing it once.
func (j Job) Repeatable() bool { return j.Current().Repeatable() }

// Runnable refuses a job that this release cannot carry out as it was meant.
func (j Job) Runnable() error {
	if j.Refusal != "" {
		return fault.Input.Errorf("%s", j.Refusal)
	}
	return j.unreadable
}

// Address is what Config.Host takes to find the job's host.
func (j Job) Address() string {
	if j.URL != "" {
		return j.URL
	}
	return j.Host
}

// Local and Remote name the job's two ends as well as they are known.
func (j Job) Local() string {
	if len(j.Results) == 1 {
		return j.Results[0].Local
	}
	return j.Request.Local
}

// Remote is the other end: see Local.
func (j Job) Remote() string {
	switch {
	case j.Target != "":
		return j.Target
	case len(j.Results) == 1:
		return j.Results[0].Remote
	}
	if step := j.Current(); step.Action == Remove || step.Action == Rename {
		return step.Args[0]
	}
	return cmp.Or(j.Request.Remote, j.Request.Profile)
}

func (j *Job) setError(err error) {
	j.Error, j.ErrorKind, j.Uncertain = "", "", false
	if err == nil {
		return
	}
	j.Error, j.ErrorKind, j.Uncertain = err.Error(), fault.KindOf(err), fault.IsUncertain(err)
	j.Failures = append(j.Failures, Failure{Time: time.Now(), Node: j.RanOn, Step: j.Step, Error: j.Error, Kind: j.ErrorKind})
	j.Failures = j.Failures[max(0, len(j.Failures)-maxFailures):]
}

// Unknown is the failure of an append or a step that may have taken effect, and must not be repeated unasked.
func (j Job) Unknown(cause error) error {
	what, id := "the host appended the file", formatID(j.ID)
	hint := "look at the host's file, and if the records are missing run: xfer jobs retry --force " + id
	if j.HasSteps() {
		what, hint = "the step took effect", "find out, then run xfer jobs repeat "+id+" or xfer jobs skip "+id
	} else if j.Request.Append {
		hint += "; if they are there: xfer jobs skip " + id
	}
	return &fault.Error{Kind: fault.Failed, Uncertain: true,
		Err: fault.Failed.Errorf("it is not known whether %s: %w", what, cause), Hint: hint}
}

// For starts a job for a host. One that the config names is looked up again when the job runs.
func For(host config.Host) Job {
	if !host.IsURL() {
		return Job{Host: host.Name}
	}
	return Job{Host: host.Name, URL: host.Ports[0].Endpoint.String(), User: host.User}
}
