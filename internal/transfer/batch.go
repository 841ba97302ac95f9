package transfer

import (
	"cmp"
	"context"
	"path/filepath"
	"runtime"
	"strings"

	"xfer/internal/base/fault"
)

// Batch is a set of files, checked and ready to move in one logon.
type Batch struct {
	client *Client
	jobs   []*job
	spool  spool
	// unreachable spares each further file the wait for a logon that has just failed.
	unreachable error
	// listings are those that --changed has asked for, by pattern and name.
	listings map[string]map[string]File
	// deferred holds the requests while the link is Provisional. The jobs then stand in for the real ones.
	deferred []Request
}

// job is one file of a batch. It has failed once its result has an error.
type job struct {
	// framesHostBytes is that of the request as the user gave it, when --framing rdw still differed from --rdw.
	framesHostBytes bool
	request         Request
	spelled         string
	name            Name
	result          Result
	upload          *upload
	plan            Plan
	profile         Profile
	// foreseen means that the host has been asked ahead what the job replaces. The answer may be nil.
	foreseen bool
	replaces *File
	// ready is what the link calls once the next file may begin.
	ready func()
}

// Prepare finds the files that the requests name and checks each one whole: an upload is read and
// translated, and a download's destination is tried. It logs on only to expand a pattern of host
// files. A file that fails here gets its result from Run, and does not stop the others.
// The caller closes the batch.
func (c *Client) Prepare(ctx context.Context, requests ...Request) *Batch {
	b := &Batch{client: c, spool: spool{dir: c.SpoolDir}, listings: map[string]map[string]File{}}
	if c.Link.Traits().Provisional {
		b.deferred = requests
	}
	b.prepare(ctx, requests)
	return b
}

func (b *Batch) prepare(ctx context.Context, requests []Request) {
	c := b.client
	for _, request := range requests {
		first := len(b.jobs)
		plan, err := request.Plan(request.Select)
		var profile Profile
		if err = cmp.Or(c.check(request), err); err == nil {
			profile, err = c.profileOf(ctx, request)
		}
		if err == nil && request.Direction == Up {
			err = b.addUploads(request)
		} else if err == nil {
			err = b.addDownloads(ctx, request)
		}
		if err != nil {
			b.add(request).result.fail(err)
		}
		for _, j := range b.jobs[first:] {
			j.plan, j.profile = plan, profile
		}
	}
	b.refuseClashes()
	for _, j := range b.jobs {
		if j.result.Error != "" {
			continue
		}
		err := ctx.Err()
		if err == nil && b.deferred != nil {
			err = b.precheck(ctx, j)
		} else if err == nil && j.request.Direction == Up {
			err = b.checkUpload(ctx, j)
		} else if err == nil {
			if err = checkDestination(j.result.Local); err == nil && !isStream(j.result.Local) && !j.request.DryRun {
				c.sweep(filepath.Dir(j.result.Local))
				err = c.askToReplace(j.result.Local)
			}
		}
		if err != nil {
			j.result.fail(err)
		}
	}
}

func (b *Batch) add(request Request) *job {
	j := &job{request: request.withRDW(), framesHostBytes: request.framesHostBytes(), result: Result{
		Direction: request.Direction, Host: b.client.Host, User: b.client.User,
		Local: absolute(request.Local), Remote: request.Remote, Append: request.Append, Profile: strings.ToUpper(request.Profile),
		DryRun: request.DryRun,
	}}
	b.jobs = append(b.jobs, j)
	return j
}

// named gives a job its name on both sides, or fails it.
func (b *Batch) named(j *job, spelled string) bool {
	var err error
	j.spelled = spelled
	if profile := j.result.Profile; profile != "" {
		j.name = Name{Remote: profile, Local: profile + ".txt"}
	} else if j.name, err = b.client.name(spelled); err != nil {
		j.result.fail(err)
		return false
	}
	j.result.Remote = j.name.Remote
	return true
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil && path != Stream {
		return whole
	}
	return path
}

// refuseClashes fails every file that shares its destination with another, since the later would
// silently replace the earlier. A file that is named twice moves once.
func (b *Batch) refuseClashes() {
	type route struct {
		direction     Direction
		local, remote string
	}
	seen, first := map[route]bool{}, map[route]*job{}
	var kept []*job
	for _, j := range b.jobs {
		whole := route{j.request.Direction, j.result.Local, j.result.Remote}
		if j.result.Error == "" && seen[whole] {
			continue
		}
		kept = append(kept, j)
		if j.result.Error != "" {
			continue
		}
		seen[whole] = true
		end := route{direction: Up, remote: j.result.Remote}
		if j.request.Direction == Down {
			end = route{direction: Down, local: foldPath(j.result.Local)}
		}
		other := first[end]
		switch {
		case other == nil:
			first[end] = j
		case !j.request.Repeatable() && !other.request.Repeatable(), end.local == Stream, end.direction == Down && b.deferred != nil:
		default:
			err := clash(other.result, j.result)
			other.result.fail(err)
			j.result.fail(err)
		}
	}
	b.jobs = kept
}

func clash(a, b Result) error {
	if a.Direction == Up {
		return fault.Input.Errorf("%s and %s would both become %s", a.Local, b.Local, a.Remote).
			WithHint("upload one of them by itself with --to, or join them with --append")
	}
	return fault.Input.Errorf("%s and %s would both become %s", a.Remote, b.Remote, a.Local).
		WithHint("give -o a folder, or download one of them by itself")
}

// foldPath follows the usual file system of the platform in ignoring letter case.
func foldPath(path string) string {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return strings.ToLower(path)
	}
	return path
}

func (b *Batch) logon(ctx context.Context) (Session, error) {
	if b.unreachable != nil {
		return nil, b.unreachable
	}
	session, err := b.client.logon(ctx)
	b.unreachable = err
	return session, err
}

// Close frees the batch's disk space. The client stays logged on.
func (b *Batch) Close() { b.spool.close() }
