package hydra

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
	"xfer/internal/proto"
	"xfer/internal/transfer"
)

// sendAhead is the largest file that goes out before the host has agreed to take it.
const sendAhead = 64 << 10

func (s *session) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	receipt, _, err := s.put(ctx, up, wire.Wishes{})
	return receipt, err
}

func (s *session) put(ctx context.Context, up transfer.Upload, wishes wire.Wishes) (_ transfer.Receipt, jobID string, _ error) {
	x := s.begin(up.Meter, up.Ready)
	defer x.end()
	up.Meter.Total.Store(up.File.Size)
	offset, err := x.offer(ctx, up, wishes)
	if err != nil {
		return transfer.Receipt{}, "", err
	}
	up.Meter.Total.Store(up.File.Size - offset)
	// A cancel is for the line to notice, so that the host keeps what it has for the next try.
	source, tally := up.Reader(context.WithoutCancel(ctx)), wire.NewTally()
	image := io.TeeReader(source, tally)
	_, _ = io.CopyN(io.Discard, image, offset) // a failure shows in the next read
	if err := x.host.Send(ctx, image, up.Meter); err != nil {
		return transfer.Receipt{}, "", x.abandon(ctx, err, source.Err() != nil && source.Err() != io.EOF)
	}
	if ctx.Err() != nil {
		return transfer.Receipt{}, "", x.lose(ctx.Err())
	}
	sum := tally.Sum()
	var reply wire.Reply
	if err = x.ask(ctx, wire.Request{Op: wire.Commit, Sum: sum}); err == nil {
		x.sentAll()
		reply, err = x.replies(ctx)
	}
	switch {
	case err == nil:
		return reply.Receipt(sum, offset), reply.Job.ID, nil
	case !x.lost:
	case wishes.OfJob:
		err = fault.MarkUncertain(err, "the gateway may have submitted the job; look for it on the host")
	case s.gateway != nil:
		err = fault.MarkUncertain(err, "the gateway may have passed the file on; xfer ls shows what the host has")
	case up.Profile.Name != "":
		err = fault.MarkUncertain(err, "the host has applied all of the changes or none; a download shows which")
	default:
		err = fault.MarkUncertain(err, "the host has the old file or the whole new one; xfer ls shows which")
	}
	return transfer.Receipt{}, "", err
}

// offer announces an upload, and returns how much of it the host has from an earlier try.
func (x *exchange) offer(ctx context.Context, up transfer.Upload, wishes wire.Wishes) (offset int64, err error) {
	resume := slices.Contains(x.hostParts, up.File.Name)
	err = x.ask(ctx, wire.Request{
		Op: wire.Put, File: wire.File(up.File), Append: up.Append, Resume: resume, Profile: up.Profile.Name, Password: up.Profile.Password,
		Wishes: wishes,
	})
	// A gateway would reply only once its host has taken the files ahead, and meanwhile the line would idle.
	if err != nil || x.overlaps() && !resume && (up.File.Size <= sendAhead || x.gateway != nil) {
		return 0, err
	}
	reply, err := x.reply(ctx)
	if err != nil || reply.Sum.Size == 0 {
		return 0, err
	}
	offset = reply.Sum.ResumeAt(up.Image, up.File.Size)
	return offset, x.lose(x.host.Tell(ctx, x.encode(wire.Request{Op: wire.From, Offset: offset})))
}

// abandon ends an upload whose data failed. If the host stopped it, the host's reason is the error.
func (x *exchange) abandon(ctx context.Context, cause error, ours bool) error {
	if !ours && !errors.Is(cause, proto.ErrAborted) {
		return x.lose(cause)
	}
	reason := x.ask(ctx, wire.Request{Op: wire.Abandon, Failure: wire.FailureOf(cause)})
	if reason == nil {
		_, reason = x.replies(ctx)
	}
	if ours || reason == nil || x.lost {
		return cause
	}
	return fmt.Errorf("the host gave up: %w", reason)
}
