package hydra

import (
	"context"
	"strings"
	"sync"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// relayedLogoff bounds the wait for a gateway to leave its host.
const relayedLogoff = 30 * time.Second

// relayed is a session with a gateway. Its names and traits are those of the host behind it.
type relayed struct {
	*session
	names transfer.Link
	// libraries holds the description of each that has been asked for, since a member takes its library's format.
	libraries sync.Map
}

func (l *Link) relayed(s *session) (transfer.Session, error) {
	expected, found := l.endpoint().System, s.gateway.Host.System
	r := &relayed{session: s, names: l.behind(found)}
	if expected != "" && expected != found {
		_ = r.Close()
		return nil, fault.Input.Errorf("the URL has system=%s, but the host behind the gateway is another: %s", expected, found).
			WithHint("correct the option")
	}
	return r, nil
}

func (r *relayed) Traits() transfer.Traits { return r.gateway.Host }

// Name implements transfer.Namer.
func (r *relayed) Name(spelled string) (transfer.Name, error) { return r.names.Name(spelled) }

func (r *relayed) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	receipt, _, err := r.put(ctx, up, wire.Wishes{Verify: up.Verify, Wrap: up.Wrap, KeepFormat: up.KeepFormat})
	return receipt, err
}

func (r *relayed) put(ctx context.Context, up transfer.Upload, wishes wire.Wishes) (_ transfer.Receipt, jobID string, _ error) {
	if up.File.Size > r.gateway.Largest {
		return transfer.Receipt{}, "", wire.ErrTooLarge(r.gateway.Largest)
	}
	return r.session.put(ctx, up, wishes)
}

// Submit implements transfer.JobRunner.
func (r *relayed) Submit(ctx context.Context, deck transfer.Upload) (string, error) {
	_, id, err := r.put(ctx, deck, wire.Wishes{OfJob: true})
	return id, err
}

// JobStatus implements transfer.JobRunner.
func (r *relayed) JobStatus(ctx context.Context, id string) (transfer.HostJob, error) {
	x := r.begin(nil, nil)
	defer x.end()
	reply, err := x.call(ctx, wire.Request{Op: wire.Job, Name: id})
	return reply.Job, err
}

// JobOutput implements transfer.JobRunner.
func (r *relayed) JobOutput(ctx context.Context, output transfer.Download) error {
	_, err := r.get(ctx, output, true)
	return err
}

// DescribeAll implements transfer.Foreseer.
func (r *relayed) DescribeAll(ctx context.Context, names []string) []*transfer.File {
	files := make([]*transfer.File, len(names))
	x := r.begin(nil, nil)
	defer x.end()
	if !x.overlaps() {
		return files
	}
	for _, name := range names {
		if x.ask(ctx, wire.Request{Op: wire.Describe, Name: name}) != nil {
			return files
		}
	}
	for i := 0; i < len(names) && !x.lost; i++ {
		if reply, err := x.reply(ctx); err == nil && reply.Exists {
			files[i] = new(transfer.File(reply.File))
		} else if err == nil {
			files[i] = new(transfer.File)
		}
	}
	return files
}

// Describe implements transfer.Describer.
func (r *relayed) Describe(ctx context.Context, name string) (transfer.File, bool, error) {
	parsed, _ := r.Name(name)
	library, _, _ := strings.Cut(name, "(")
	isMember := parsed.Member && library != name
	if known, ok := r.libraries.Load(library); ok && isMember {
		file := known.(transfer.File)
		file.Name = name
		return file, true, nil
	}
	x := r.begin(nil, nil)
	defer x.end()
	reply, err := x.call(ctx, wire.Request{Op: wire.Describe, Name: name})
	if reply.Exists && isMember {
		r.libraries.Store(library, transfer.File(reply.File))
	}
	return transfer.File(reply.File), reply.Exists, err
}

// Close waits until the gateway has logged off, so that the user's next logon does not find the id in use.
func (r *relayed) Close() (err error) {
	if !r.Broken() {
		ctx, cancel := context.WithTimeout(context.Background(), relayedLogoff)
		defer cancel()
		x := r.begin(nil, nil)
		_, err = x.call(ctx, wire.Request{Op: wire.Logoff})
		x.end()
	}
	if closeErr := r.session.Close(); err == nil {
		return closeErr
	}
	return err
}
