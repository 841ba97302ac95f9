package hft

import (
	"bytes"
	"context"
	"encoding/hex"
	"io"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/hydra/wire"
)

// maxOpenDownloads bounds the downloads whose receipt has not come.
const maxOpenDownloads = 1024

func (p *program) get(ctx context.Context, request wire.Request) error {
	down := p.begin(p.account, "download", request.Name)
	var image *host.Reader
	var err error
	if len(p.downloads) >= maxOpenDownloads || p.downloads[request.ID] != nil {
		err = fault.Denied.Errorf("earlier downloads are still without a receipt")
	} else {
		image, err = p.open(ctx, down, target{name: request.Name, profile: request.Profile, password: request.Password}, request.Select)
	}
	if err != nil {
		p.end(down, err)
		return p.reply(ctx, wire.Reply{}, err)
	}
	defer func() { _ = image.Close() }()
	file := image.File
	p.downloads[request.ID] = down
	reply := wire.Reply{
		File: describe(file), Sum: wire.Sum{Size: file.Size, SHA256: hex.EncodeToString(file.SHA256[:])},
		Offset: request.Sum.ResumeAt(image, file.Size),
	}
	return p.replyWithData(ctx, reply, io.NewSectionReader(image, reply.Offset, file.Size-reply.Offset), &down.meter)
}

// replyWithData leaves the verdict to the PC, which compares the SHA-256.
func (p *program) replyWithData(ctx context.Context, reply wire.Reply, data io.Reader, m *meter.Meter) error {
	if err := p.reply(ctx, reply, nil); err != nil {
		return err
	}
	if err := p.peer.Send(ctx, data, m); err != nil {
		p.log.Warn("the data did not get through", "file", reply.File.Name, "error", err)
	}
	return nil
}

func (p *program) takeReceipt(id int64, failure error) {
	if down := p.downloads[id]; down != nil {
		delete(p.downloads, id)
		p.end(down, failure)
	}
}

func (p *program) list(ctx context.Context, spelled string) error {
	files, err := listFiles(p.account, spelled)
	if err != nil {
		return p.reply(ctx, wire.Reply{}, err)
	}
	var lines bytes.Buffer
	tally := wire.NewTally()
	for _, file := range files {
		_, _ = io.MultiWriter(&lines, tally).Write(append(wire.Encode(describe(file)), '\n'))
	}
	var listing meter.Meter
	defer p.line.StopCounting(&listing)
	return p.replyWithData(ctx, wire.Reply{Sum: tally.Sum()}, &lines, &listing)
}

func listFiles(account *host.Account, spelled string) ([]host.File, error) {
	if spelled == "" {
		return account.List(cms.Pattern{})
	}
	pattern, err := cms.ParsePattern(spelled)
	if err != nil {
		return nil, err
	}
	return account.List(pattern)
}

func describe(file host.File) wire.File {
	return wire.File{
		Name: file.Name.String(), Format: file.Format, Text: file.Text, Codepage: file.Codepage,
		Size: file.Size, Records: file.Records, Modified: file.Modified,
	}
}
