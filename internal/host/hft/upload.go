package hft

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
)

// upload is a file between its put and its commit.
type upload struct {
	*movement
	size  int64
	draft *host.Draft
	start *resume.Part
	// offered is the size of the part, while the PC has yet to say whether to use it.
	offered int64
	failure error
}

func (p *program) put(ctx context.Context, request wire.Request) error {
	_ = p.dropUpload(fault.Failed.Errorf("the PC went on to another file"), false)
	up := &upload{movement: p.begin(p.account, "upload", request.File.Name), size: request.File.Size}
	file := host.File{Format: request.File.Format, Text: request.File.Text, Codepage: request.File.Codepage}
	to := target{name: request.File.Name, profile: request.Profile, password: request.Password}
	var err error
	if up.size < 0 {
		err = fault.Input.Errorf("a size of %d bytes", up.size)
	} else {
		up.draft, err = p.create(ctx, up.movement, to, file, request.Append)
	}
	if err != nil {
		p.end(up.movement, err)
		return p.reply(ctx, wire.Reply{}, err)
	}
	p.upload, up.start = up, p.parts.Take(request.File.Name)
	var have wire.Sum
	if request.Resume {
		have = wire.SumOfPart(up.start.Content())
	}
	if err := p.reply(ctx, wire.Reply{Sum: have}, nil); err != nil {
		return err
	}
	if up.offered = have.Size; up.offered == 0 {
		p.receive(ctx, 0)
	}
	return nil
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

func (p *program) commit(ctx context.Context, sum wire.Sum) error {
	up := p.upload
	if up == nil {
		return p.reply(ctx, wire.Reply{}, fault.Failed.Errorf("no upload is under way"))
	}
	digest, err := hex.DecodeString(sum.SHA256)
	if up.failure == nil && (err != nil || len(digest) != sha256.Size) {
		up.failure = fault.Input.Errorf("%q is no SHA-256", sum.SHA256)
	}
	if up.failure != nil {
		return p.reply(ctx, wire.Reply{}, p.dropUpload(nil, false))
	}
	// First, so that the disk is not made to write it along with the file.
	up.start.Drop()
	stored, err := up.draft.Commit(sum.Size, [sha256.Size]byte(digest))
	up.result.Records, up.result.Message = stored.Records, up.draft.Outcome
	p.upload = nil
	p.end(up.movement, err)
	return p.reply(ctx, wire.Reply{Outcome: up.draft.Outcome}, err)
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
