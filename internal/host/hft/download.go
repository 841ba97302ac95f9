package hft

import (
	"bytes"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// maxOpenDownloads bounds the downloads whose receipt has not come.
const maxOpenDownloads = 1024

func (p *program) get(ctx context.Context, request wire.Request) {
	down := p.begin(p.logon, transfer.Down, request.Name, request.Profile)
	var err error
	if len(p.downloads) >= maxOpenDownloads || p.downloads[request.ID] != nil {
		err = fault.Denied.Errorf("earlier downloads are still without a receipt")
	} else {
		err = p.fetch(ctx, request, func(file transfer.File, image summed, receipt transfer.Receipt) {
			down.describe(file)
			p.downloads[request.ID], down.result.File = down, image.Source()
			reply := wire.ReplyWith(receipt)
			reply.File, reply.Sum, reply.Offset = wire.File(file), image.Sum(), request.Sum.ResumeAt(image, file.Size)
			p.replyWithData(ctx, request.ID, reply, io.NewSectionReader(image, reply.Offset, file.Size-reply.Offset), &down.meter)
		})
	}
	if err != nil {
		p.end(down, err)
		p.reply(ctx, request.ID, wire.Reply{}, err)
	}
}

// fetch gives up on the host as soon as the caller has gone.
func (p *program) fetch(ctx context.Context, request wire.Request, send func(transfer.File, summed, transfer.Receipt)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(p.lost, cancel)()
	done, err := p.awaitHost(ctx)
	if err != nil {
		return err
	}
	defer done()
	fetch := p.logon.fetch
	if request.OfJob {
		fetch = p.logon.fetchOutput
	}
	return fetch(ctx, request.Download(), func(file transfer.File, image summed, receipt transfer.Receipt) error {
		done()
		send(file, image, receipt)
		return nil
	})
}

// replyWithData leaves the verdict to the PC, which compares the SHA-256.
func (p *program) replyWithData(ctx context.Context, id int64, reply wire.Reply, data io.Reader, m *meter.Meter) {
	if p.reply(ctx, id, reply, nil); p.lost.Err() != nil {
		return
	} else if err := p.peer.Send(ctx, data, m); err != nil {
		p.log.Warn("the data did not get through", "file", reply.File.Name, "error", err)
	}
}

func (p *program) replyWithBytes(ctx context.Context, id int64, reply wire.Reply, data []byte) {
	var uncounted meter.Meter
	defer p.line.StopCounting(&uncounted)
	tally := wire.NewTally()
	_, _ = tally.Write(data)
	reply.Sum = tally.Sum()
	p.replyWithData(ctx, id, reply, bytes.NewReader(data), &uncounted)
}

func (p *program) takeReceipt(id int64, failure error) {
	if down := p.downloads[id]; down != nil {
		delete(p.downloads, id)
		p.end(down, failure)
	}
}

func (p *program) list(ctx context.Context, pattern string) ([]byte, error) {
	files, err := p.logon.list(ctx, pattern)
	listed := make([]wire.File, len(files))
	for i, file := range files {
		listed[i] = wire.File(file)
	}
	return wire.EncodeLines(listed), err
}
