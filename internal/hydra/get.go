package hydra

import (
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

func (s *session) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	return s.get(ctx, down, false)
}

func (s *session) get(ctx context.Context, down transfer.Download, ofJob bool) (transfer.Receipt, error) {
	start := s.parts.Take(down.Name)
	request := wire.Request{Op: wire.Get, Name: down.Name, Sum: wire.SumOfPart(start.Content())}
	request.Profile, request.Password = down.Profile.Name, down.Profile.Password
	if s.gateway != nil {
		request.File = wire.File{Format: down.Format, Codepage: down.Codepage}
		request.Wishes = wire.Wishes{Binary: down.Binary, Text: down.Text, Verify: down.Verify, RecordSize: down.RecordSize, OfJob: ofJob}
	}
	if down.Select != (selection.Spec{}) && (s.gateway == nil || s.gateway.Host.Selects) {
		request.Select = wire.Selection{Spec: down.Select, Codepage: down.Codepage, UsualCodepage: down.UsualCodepage, Lrecl: down.Format.Lrecl}
	}
	x := s.begin(down.Meter, down.Ready)
	reply, err := x.fetch(ctx, request)
	agreed := err == nil
	if agreed {
		down.Meter.Total.Store(reply.Sum.Size - reply.Offset)
		err = x.receive(ctx, reply, start, func(image io.Reader) error {
			if err := reply.File.Format.Validate(); err != nil {
				return fault.Failed.Errorf("the host describes the file wrongly: %w", err)
			}
			return down.Store(transfer.File(reply.File), image)
		})
	}
	if x.end(); x.lost {
		start.Keep()
	} else if start.Drop(); agreed {
		s.sendReceipt(ctx, reply.ID, err)
	}
	if err != nil {
		return transfer.Receipt{}, err
	}
	return reply.Receipt(reply.Sum, reply.Offset), nil
}

// sendReceipt is for the host's records: the file is whole or not, whatever becomes of it.
func (s *session) sendReceipt(ctx context.Context, id int64, failure error) {
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.host.Tell(ctx, s.encode(wire.Request{Op: wire.Receipt, ID: id, Failure: wire.FailureOf(failure)})) != nil {
		s.broken.Store(true)
	}
}

// fetch makes a request whose reply data follows.
func (x *exchange) fetch(ctx context.Context, request wire.Request) (wire.Reply, error) {
	if err := x.ask(ctx, request); err != nil {
		return wire.Reply{}, err
	}
	x.sentAll()
	reply, err := x.reply(ctx)
	if err == nil && (reply.Offset != 0 && reply.Offset != request.Sum.Size || reply.Offset > reply.Sum.Size) {
		err = x.lose(fault.Failed.Errorf("the host would send from byte %d of %d", reply.Offset, reply.Sum.Size))
	}
	return reply, err
}

// receive hands store the whole file, checked against the reply's sum.
func (x *exchange) receive(ctx context.Context, reply wire.Reply, start *resume.Part, store func(io.Reader) error) error {
	var data *checked
	err := x.host.Receive(ctx, reply.Sum.Size-reply.Offset, x.meter, func(rest io.Reader) error {
		data = newChecked(start.Join(reply.Offset, reply.Sum.Size, rest), reply.Sum)
		if err := store(data); err != nil {
			return err
		}
		return data.whole()
	})
	if data == nil || data.lineErr != nil || x.host.Ended() {
		return x.lose(err)
	}
	return err
}
