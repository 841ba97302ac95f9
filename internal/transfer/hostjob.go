package transfer

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

const (
	// UsualJobWait and MaxJobWait bound the wait for a job's end.
	UsualJobWait = 4 * time.Hour
	MaxJobWait   = 7 * 24 * time.Hour

	firstPoll, slowestPoll = 50 * time.Millisecond, 5 * time.Second
	// maxFailedPolls rides out a lost connection, and the moment in which a new job is not yet listed.
	maxFailedPolls = 7
)

var jobID = regexp.MustCompile(`^[A-Z0-9@#$]{1,16}$`)

// JobRunner is a Session whose Traits have Jobs. An id serves any later logon of the same user.
type JobRunner interface {
	// Submit hands the host a deck of F text records, whose name means nothing, and returns the job's id.
	// If it fails and the job may run, the error is marked with fault.MarkUncertain.
	Submit(ctx context.Context, deck Upload) (id string, err error)
	// JobStatus gives a fault.NotFound error for a job that the host does not know.
	JobStatus(ctx context.Context, id string) (HostJob, error)
	// JobOutput gives Store the text that an ended job has printed. The Download's Name is the job's id.
	JobOutput(ctx context.Context, output Download) error
}

// JobState says how far a job has come.
type JobState string

// The states.
const (
	JobWaiting JobState = "waiting"
	JobRunning JobState = "running"
	JobEnded   JobState = "ended"
)

// HostJob is what a host tells of a job. One that has ended has at most one of RC, Abend and JCLError.
type HostJob struct {
	ID       string   `json:"id"`
	Name     string   `json:"name,omitempty"`
	State    JobState `json:"state,omitempty"`
	RC       *int     `json:"rc,omitempty"`
	Abend    string   `json:"abend,omitempty"`
	JCLError bool     `json:"jcl_error,omitempty"`
}

func (j HostJob) String() string {
	if j.Name == "" {
		return "job " + j.ID
	}
	return fmt.Sprintf("job %s (%s)", j.ID, j.Name)
}

// Err is nil only for a job that has ended with a return code of at most maxRC.
func (j HostJob) Err(maxRC int) error {
	switch {
	case j.State != JobEnded:
		return fault.Failed.Errorf("%s has not ended", j)
	case j.JCLError:
		return fault.Failed.Errorf("%s has a JCL error", j)
	case j.Abend != "":
		return fault.Failed.Errorf("%s ended with abend %s", j, j.Abend)
	case j.RC == nil:
		return fault.Failed.Errorf("%s ended, and the host tells no return code", j)
	case *j.RC > maxRC:
		return fault.Failed.Errorf("%s ended with return code %d, which is above %d", j, *j.RC, maxRC)
	}
	return nil
}

// CheckJobs refuses, with no logon, a link that has no jobs.
func (c *Client) CheckJobs() error {
	if c.traits().Jobs {
		return nil
	}
	return fault.Input.Errorf("%s takes no jobs on this link", c.Host).
		WithHint("the FTP server of z/OS does, as does a gateway to it whose URL has system=zos; on TSO, try xfer exec SUBMIT")
}

// TakesJobs logs on where only that can tell.
func (c *Client) TakesJobs(ctx context.Context) (bool, error) {
	if !c.traits().Jobs {
		return false, nil
	}
	_, err := c.logon(ctx)
	return c.traits().Jobs, err
}

func (c *Client) jobRunner(ctx context.Context) (JobRunner, error) {
	if err := c.CheckJobs(); err != nil {
		return nil, err
	}
	session, err := c.logon(ctx)
	if err != nil {
		return nil, err
	} else if runner, ok := session.(JobRunner); ok {
		return runner, c.CheckJobs()
	}
	return nil, fault.Input.Errorf("%s takes no jobs", c.Host)
}

// CheckJobID returns an id as hosts spell it.
func CheckJobID(spelled string) (string, error) {
	if id := strings.ToUpper(spelled); jobID.MatchString(id) {
		return id, nil
	}
	return "", fault.Input.Errorf("%.40q is no job's id", spelled).WithHint("one looks like JOB01906")
}

// JobStatus asks once after a job.
func (c *Client) JobStatus(ctx context.Context, spelled string) (HostJob, error) {
	id, err := CheckJobID(spelled)
	if err != nil {
		return HostJob{}, err
	}
	runner, err := c.jobRunner(ctx)
	if err != nil {
		return HostJob{}, err
	}
	return runner.JobStatus(ctx, id)
}

// WaitForJob returns nil once a job has ended, however it went: HostJob.Err tells that. It waits for at most limit,
// or UsualJobWait if that is 0, and logs on again if it must. The job may come from an earlier logon.
func (c *Client) WaitForJob(ctx context.Context, id string, limit time.Duration) (HostJob, error) {
	if limit <= 0 {
		limit = UsualJobWait
	}
	limit = min(limit, MaxJobWait)
	last, end := HostJob{ID: id, State: JobWaiting}, time.Now().Add(limit)
	for pause, failures := firstPoll, 0; ; pause = min(2*pause, slowestPoll) {
		job, err := c.JobStatus(ctx, id)
		switch kind := fault.KindOf(err); {
		case err == nil && job.State == JobEnded:
			return job, nil
		case err == nil:
			last, failures = job, 0
		case kind != fault.Failed && kind != fault.Busy && kind != fault.NotFound, failures+1 >= maxFailedPolls, time.Now().After(end):
			return last, fmt.Errorf("wait for %s: %w", last, err)
		default:
			failures++
		}
		if err == nil && !time.Now().Before(end) {
			return last, fault.Failed.Errorf("%s is still %s after %s", last, last.State, limit).WithHint("it goes on at the host")
		}
		select {
		case <-ctx.Done():
			return last, fault.Canceled.Errorf("stopped waiting for %s, which goes on at the host", last)
		case <-time.After(min(pause, time.Until(end))):
		}
	}
}

// CheckJobOutput tries, with no logon, the file that SaveJobOutput is to write. It must not be the deck.
func CheckJobOutput(path, deck string) error {
	old, oldErr := os.Stat(path)
	if source, err := os.Stat(deck); err == nil && oldErr == nil && old.Mode().IsRegular() && os.SameFile(old, source) {
		return fault.Input.Errorf("%s is the deck itself", path).WithHint("name another file for the output")
	}
	return checkDestination(absolute(path))
}

// SaveJobOutput stores what a job has printed, as a download of text would. Of the request, Local and the options for text count.
func (c *Client) SaveJobOutput(ctx context.Context, spelled string, request Request) (notes []string, _ error) {
	id, err := CheckJobID(spelled)
	if err != nil {
		return nil, err
	}
	// One odd byte in a dump must not cost the whole listing.
	request.Direction, request.Mode, request.Remote, request.Unmappable = Down, Text, id, "substitute"
	if err := c.check(request); err != nil {
		return nil, err
	}
	runner, err := c.jobRunner(ctx)
	if err != nil {
		return nil, err
	}
	b := &Batch{client: c}
	j := b.add(request)
	j.name = Name{Remote: id}
	err = b.fetch(ctx, &jobSession{Session: c.session, runner: runner}, j, new(meter.Meter))
	return j.result.Notes, err
}

// jobSession lets a deck and a job's output take the path of any other file.
type jobSession struct {
	Session
	runner JobRunner
	id     string
}

func (s *jobSession) Put(ctx context.Context, up Upload) (_ Receipt, err error) {
	if err = checkOneJob(up.Reader(ctx), up.File); err == nil {
		s.id, err = s.runner.Submit(ctx, up)
	}
	return Receipt{}, err
}

func (s *jobSession) Get(ctx context.Context, down Download) (Receipt, error) {
	return Receipt{}, s.runner.JobOutput(ctx, down)
}

// Describe finds no file whose format a deck should take.
func (*jobSession) Describe(context.Context, string) (File, bool, error) { return File{}, false, nil }
