package hft

import (
	"context"
	"errors"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// upload is a file between its put and its commit.
type upload struct {
	*movement
	size   int64
	isDeck bool
	draft  draft
	start  *resume.Part
	// offered is the size of the part, while the PC has yet to say whether to use it.
	offered int64
	failure error
}

func (p *program) put(ctx context.Context, request wire.Request) {
	_ = p.dropUpload(fault.Failed.Errorf("the PC went on to another file"), false)
	up := &upload{movement: p.begin(p.logon, transfer.Up, request.File.Name, request.Profile), size: request.File.Size}
	up.isDeck = request.OfJob
	up.describe(transfer.File(request.File))
	var err error
	if up.draft, err = p.create(ctx, request); err != nil {
		p.end(up.movement, err)
		p.backlog.add(func() { p.reply(ctx, request.ID, wire.Reply{}, err) })
		return
	}
	p.upload, up.start, up.result.File = up, p.parts.Take(request.File.Name), up.draft.Name()
	if p.Gateway != nil && up.size >= resume.MinSize {
		resume.Trim(p.logon.partsDir, p.Gateway.spool.limit-p.Gateway.Waiting()+up.start.Content().Size())
	}
	var have wire.Sum
	if request.Resume {
		have = wire.SumOfPart(up.start.Content())
	}
	p.backlog.add(func() { p.reply(ctx, request.ID, wire.Reply{Sum: have}, nil) })
	if up.offered = have.Size; up.offered == 0 && p.lost.Err() == nil {
		p.receive(ctx, 0)
	}
}

func (p *program) create(ctx context.Context, request wire.Request) (draft, error) {
	if request.File.Size < 0 {
		return nil, fault.Input.Errorf("a size of %d bytes", request.File.Size)
	}
	create := p.logon.create
	if request.OfJob {
		create = p.logon.createDeck
	}
	draft, err := create(ctx, request.Upload())
	if errors.Is(err, errSpoolFull) && p.backlog != nil {
		// It may be this caller's own files that fill it.
		p.backlog.wait()
		return create(ctx, request.Upload())
	}
	return draft, err
}

// resume takes the PC's word on the part that was offered.
func (p *program) resume(ctx context.Context, offset int64) {
	up := p.upload
	switch {
	case up == nil || up.offered == 0:
	case offset != 0 && (offset != up.offered || offset > up.size):
		up.failure = fault.Failed.Errorf("the PC would send from byte %d, but the host has %d", offset, up.offered)
	default:
		up.offered = 0
		p.receive(ctx, offset)
	}
}

// receive keeps its failure for the reply to the commit, which comes next.
func (p *program) receive(ctx context.Context, offset int64) {
	up := p.upload
	up.failure = p.peer.Receive(ctx, up.size-offset, &up.meter, func(rest io.Reader) error {
		_, err := io.Copy(up.draft, up.start.Join(offset, up.size, rest))
		return err
	})
}

func (p *program) commit(ctx context.Context, request wire.Request) {
	up := p.upload
	if up == nil || up.failure != nil {
		var err error = fault.Failed.Errorf("no upload is under way")
		if up != nil {
			err = p.dropUpload(nil, false)
		}
		p.backlog.add(func() { p.reply(ctx, request.ID, wire.Reply{}, err) })
		return
	}
	if p.upload = nil; p.Gateway == nil {
		// First, so that the disk is not made to write it along with the file.
		up.start.Drop()
	}
	p.backlog.add(func() {
		var receipt transfer.Receipt
		// Once the host has begun to take a file, it takes it all, even if the caller goes.
		err := p.onHost(ctx, func() (err error) {
			receipt, up.result.Records, err = up.draft.Commit(ctx, request.Sum)
			return err
		})
		// If the host may do better next time, the file need not cross the line again.
		if err != nil && fault.KindOf(err) == fault.Failed && up.draft.Sum() == request.Sum {
			up.start.Keep()
		}
		up.start.Drop()
		up.draft.Discard()
		up.result.Message = receipt.Outcome
		p.end(up.movement, err)
		reply := wire.ReplyWith(receipt)
		if up.isDeck {
			reply.Job.ID = receipt.Outcome
		}
		p.reply(ctx, request.ID, reply, err)
	})
}

// dropUpload ends the open upload, if any. It returns the host's own reason, where there was one before cause.
func (p *program) dropUpload(cause error, resumable bool) (own error) {
	up := p.upload
	if up == nil {
		return nil
	}
	p.upload = nil
	up.draft.Discard()
	if resumable {
		up.start.Keep()
	}
	up.start.Drop()
	if up.failure != nil {
		cause = up.failure
	}
	p.end(up.movement, cause)
	return up.failure
}
