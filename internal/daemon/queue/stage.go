package queue

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

const copiesAtOnce = 16

// Staged is one file to upload, or one name to download, ready to become a job unless Err is set.
type Staged struct {
	Request transfer.Request
	Target  string
	Copy    Copy
	Err     error
}

// Fill puts the file into a job.
func (s Staged) Fill(job *Job) {
	job.Request, job.Target, job.Copy = s.Request, s.Target, s.Copy
	if s.Err != nil {
		job.Refusal = s.Err.Error()
	}
}

// Accept makes a job like model of each staged file, and submits those that passed their checks, all or none.
// The others go to refused first, as jobs that have failed and have no ID.
func (q *Queue) Accept(ctx context.Context, model Job, staged []Staged, refused func(Job) error) (accepted []*Job, err error) {
	for _, file := range staged {
		job := model
		if file.Fill(&job); file.Err == nil {
			accepted = append(accepted, &job)
			continue
		}
		job.Error, job.ErrorKind = file.Err.Error(), fault.KindOf(file.Err)
		err = cmp.Or(err, refused(job))
	}
	if err = cmp.Or(err, ctx.Err()); err == nil {
		err = q.Submit(ctx, accepted...)
	}
	if err != nil {
		for _, job := range accepted {
			q.Drop(job.Copy)
		}
	}
	return accepted, err
}

// offline is a link that never logs on, so that a batch does all of its checks and no more.
type offline struct{ transfer.Link }

func (offline) Open(context.Context) (transfer.Session, error) {
	return nil, fault.Busy.Errorf("not logged on")
}

// dryRun returns a result for each file, which has no error if it got as far as the logon.
func dryRun(ctx context.Context, client transfer.Client, requests ...transfer.Request) []transfer.Result {
	client = client.LoggedOff()
	client.Link = offline{client.Link}
	// The password that counts is the daemon's.
	client.ProfilePassword = func(context.Context, string) (string, error) { return "", nil }
	batch := client.Prepare(ctx, requests...)
	defer batch.Close()
	results := batch.Run(ctx, transfer.Observer{})
	for i := range results {
		if results[i].ErrorKind == fault.Busy {
			results[i].Error = ""
		}
	}
	return results
}

// Stage checks requests as far as that can be done without a logon, and copies the files of uploads.
// The requests differ only in their file names. The caller submits or drops each copy.
func (q *Queue) Stage(ctx context.Context, client transfer.Client, requests ...transfer.Request) []Staged {
	if requests[0].Direction == transfer.Down {
		return stageDownloads(ctx, client, requests)
	}
	var staged []Staged
	// A pipe can be read only once, so it is copied before it is checked.
	pipes := map[string]Staged{}
	var toCheck []transfer.Request
	for _, request := range requests {
		if info, err := os.Stat(request.Local); request.Local == transfer.Stream || err == nil && !info.IsDir() && !info.Mode().IsRegular() {
			pipe := q.stagePipe(ctx, client, request)
			if pipe.Err != nil {
				staged = append(staged, pipe)
				continue
			}
			request.Local = q.Path(pipe.Copy)
			pipes[request.Local] = pipe
		}
		toCheck = append(toCheck, request)
	}
	for _, result := range dryRun(ctx, client, toCheck...) {
		file, copied := pipes[result.Local]
		if !copied {
			file.Request = requests[0]
			file.Request.Local = result.Local
		}
		if file.Err = result.Err(); file.Err != nil {
			q.Drop(file.Copy)
			file.Copy = Copy{}
		} else {
			file.Target = result.Remote
		}
		staged = append(staged, file)
	}
	// Side by side, so that their waits for the disk overlap.
	var copying errgroup.Group
	copying.SetLimit(copiesAtOnce)
	for i := range staged {
		if file := &staged[i]; file.Err == nil && file.Copy.Folder == "" {
			copying.Go(func() error {
				file.Copy, file.Err = q.KeepFile(ctx, file.Request.Local)
				return nil
			})
		}
	}
	_ = copying.Wait() // each file has its own error
	return staged
}

func (q *Queue) stagePipe(ctx context.Context, client transfer.Client, request transfer.Request) Staged {
	pipe := Staged{Request: request, Err: request.Validate()}
	if pipe.Err != nil {
		return pipe
	}
	// A read of a pipe cannot be interrupted, so Ctrl-C leaves it behind.
	copied := make(chan Staged, 1)
	go func(pipe Staged) {
		if request.Local == transfer.Stream {
			pipe.Copy, pipe.Err = q.Keep(ctx, "stdin", client.Stdin)
		} else {
			pipe.Copy, pipe.Err = q.KeepFile(ctx, request.Local)
		}
		copied <- pipe
	}(pipe)
	select {
	case pipe = <-copied:
	case <-ctx.Done():
		pipe.Err = ctx.Err()
	}
	return pipe
}

func stageDownloads(ctx context.Context, client transfer.Client, requests []transfer.Request) (staged []Staged) {
	place, err := daemonPath(requests[0].Local)
	if err != nil {
		return []Staged{{Request: requests[0], Err: err}}
	}
	requests = slices.Clone(requests)
	for i := range requests {
		requests[i].Local = place
	}
	// Together, so that two names for one destination are refused.
	for _, result := range dryRun(ctx, client, requests...) {
		request := requests[0]
		if request.Profile == "" {
			request.Remote = result.Remote
		}
		if !strings.ContainsAny(result.Remote, "*?") {
			request.Local = result.Local
		}
		staged = append(staged, Staged{Request: request, Err: result.Err()})
	}
	return staged
}

// daemonPath spells a destination so that it means the same to the daemon.
func daemonPath(path string) (string, error) {
	whole, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	info, err := os.Stat(whole)
	switch {
	case path == transfer.Stream, err == nil && !info.IsDir() && !info.Mode().IsRegular(), strings.HasPrefix(whole, "/dev/std"):
		return "", fault.Input.Errorf("a queued download cannot go to standard output, a pipe or a device").WithHint("give -o a file or a folder")
	case !utf8.ValidString(whole):
		return "", fault.Input.Errorf("the path %q is not UTF-8, so a job cannot hold it", whole).WithHint("give -o another place")
	case path == "", os.IsPathSeparator(path[len(path)-1]), err == nil && info.IsDir():
		return strings.TrimSuffix(whole, string(filepath.Separator)) + string(filepath.Separator), nil
	}
	return whole, nil
}
