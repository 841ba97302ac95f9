package hft

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"

	"xfer/internal/cms"
	"xfer/internal/dialogue"
	"xfer/internal/fault"
	"xfer/internal/host"
	"xfer/internal/proto"
)

// maxOpenDownloads bounds the downloads whose receipt has not come.
const maxOpenDownloads = 1024

// program is a checked session with xfer.
type program struct {
	*connection
	peer     proto.Answerer
	account  *host.Account
	refusals int
	upload   *upload
	// downloads wait for their receipts, oldest first.
	downloads []*movement
}

// upload is a file between its put and its commit.
type upload struct {
	*movement
	draft   *host.Draft
	failure error
}

// serveProgram answers a call. It returns nil when the caller has left.
func (c *connection) serveProgram(ctx context.Context) error {
	peer, err := c.line.Answer()
	if err != nil {
		return err
	}
	p := &program{connection: c, peer: peer}
	err = p.serve(ctx)
	peer.Leave()
	unfinished := fault.Failed.Errorf("the session ended in mid-transfer")
	if err != nil {
		unfinished = fault.Failed.Errorf("%w: %w", unfinished, err)
	}
	_ = p.dropUpload(unfinished)
	for _, download := range p.downloads {
		p.end(download, unfinished)
	}
	return err
}

func (p *program) serve(ctx context.Context) error {
	for p.refusals < maxRefusals {
		idle := IdleLimit
		switch {
		case p.account == nil:
			idle = LogonWait
		case p.upload != nil:
			idle = p.line.Patience()
		}
		message, err := p.peer.Next(ctx, idle)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if err := p.handle(ctx, message); err != nil {
			return err
		}
	}
	return nil
}

// handle carries out one request. Its error is the line's: a request's own failure goes into the reply.
func (p *program) handle(ctx context.Context, message []byte) error {
	request, err := dialogue.Decode[dialogue.Request](message)
	switch {
	case err != nil:
	case request.Op == dialogue.Logon:
		if p.account, err = p.logon(ctx, request.User, request.Password); err != nil {
			p.refusals++
		}
	case request.Op == dialogue.Receipt:
		p.takeReceipt(request.Failure.Err())
		return nil
	case p.account == nil:
		err = fault.Logon.Errorf("not logged on")
	case request.Op == dialogue.Put:
		return p.put(ctx, request)
	case request.Op == dialogue.Commit:
		return p.commit(ctx, request.Sum)
	case request.Op == dialogue.Abandon:
		err = p.dropUpload(fault.Failed.Errorf("the PC gave up: %w", request.Failure.Err()))
	case request.Op == dialogue.Get:
		return p.get(ctx, request)
	case request.Op == dialogue.List:
		return p.list(ctx, request.Name)
	default:
		err = fault.Denied.Errorf("this host does not know the request %q", request.Op).WithHint("it may be an older release")
	}
	return p.reply(ctx, dialogue.Reply{}, err)
}

func (p *program) reply(ctx context.Context, reply dialogue.Reply, failure error) error {
	if failure != nil {
		reply = dialogue.Reply{Failure: dialogue.FailureOf(failure)}
	}
	return p.peer.Reply(ctx, dialogue.Encode(reply))
}

func (p *program) put(ctx context.Context, request dialogue.Request) error {
	_ = p.dropUpload(fault.Failed.Errorf("the PC went on to another file"))
	up := &upload{movement: p.begin(p.account, "upload", request.File.Name)}
	name, err := cms.Parse(request.File.Name)
	if err == nil && request.File.Size < 0 {
		err = fault.Input.Errorf("a size of %d bytes", request.File.Size)
	}
	if err == nil {
		file := host.File{Name: name, Format: request.File.Format, Text: request.File.Text, Codepage: request.File.Codepage}
		up.describe(file)
		up.draft, err = p.create(p.account, file, request.Append)
	}
	if err != nil {
		p.end(up.movement, err)
		return p.reply(ctx, dialogue.Reply{}, err)
	}
	p.upload = up
	if err := p.reply(ctx, dialogue.Reply{}, nil); err != nil {
		return err
	}
	up.failure = p.peer.Receive(ctx, request.File.Size, &up.meter, func(data io.Reader) error {
		_, err := io.Copy(up.draft, data)
		return err
	})
	return nil
}

func (p *program) commit(ctx context.Context, sum dialogue.Sum) error {
	up := p.upload
	if up == nil {
		return p.reply(ctx, dialogue.Reply{}, fault.Failed.Errorf("no upload is under way"))
	}
	digest, err := hex.DecodeString(sum.SHA256)
	if up.failure == nil && (err != nil || len(digest) != sha256.Size) {
		up.failure = fault.Input.Errorf("%q is no SHA-256", sum.SHA256)
	}
	if up.failure != nil {
		return p.reply(ctx, dialogue.Reply{}, p.dropUpload(nil))
	}
	stored, err := up.draft.Commit(sum.Size, [sha256.Size]byte(digest))
	up.result.Records = stored.Records
	p.upload = nil
	p.end(up.movement, err)
	return p.reply(ctx, dialogue.Reply{}, err)
}

// dropUpload ends the open upload, if any. It returns the host's own reason, where there was one before cause.
func (p *program) dropUpload(cause error) (own error) {
	up := p.upload
	if up == nil {
		return nil
	}
	p.upload = nil
	up.draft.Discard()
	if up.failure != nil {
		cause = up.failure
	}
	p.end(up.movement, cause)
	return up.failure
}

func (p *program) get(ctx context.Context, request dialogue.Request) error {
	down := p.begin(p.account, "download", request.Name)
	name, err := cms.Parse(request.Name)
	if err == nil && len(p.downloads) >= maxOpenDownloads {
		err = fault.Denied.Errorf("%d downloads are still without a receipt", maxOpenDownloads)
	}
	var image *host.Reader
	if err == nil {
		image, err = p.account.Open(name)
	}
	if err != nil {
		p.end(down, err)
		return p.reply(ctx, dialogue.Reply{}, err)
	}
	defer func() { _ = image.Close() }()
	file := image.File
	down.describe(file)
	p.downloads = append(p.downloads, down)
	if err := p.reply(ctx, dialogue.Reply{File: describe(file), Sum: sumOf(file.Size, file.SHA256)}, nil); err != nil {
		return err
	}
	// The PC compares the SHA-256, and its receipt says how the transfer went.
	if err := p.peer.Send(ctx, io.NewSectionReader(image, 0, file.Size), &down.meter); err != nil {
		p.log.Warn("the data did not get through", "file", file.Name, "error", err)
	}
	return nil
}

func (p *program) takeReceipt(failure error) {
	if len(p.downloads) > 0 {
		p.end(p.downloads[0], failure)
		p.downloads = p.downloads[1:]
	}
}

func (p *program) list(ctx context.Context, spelled string) error {
	files, err := listFiles(p.account, spelled)
	if err != nil {
		return p.reply(ctx, dialogue.Reply{}, err)
	}
	var lines []byte
	for _, file := range files {
		lines = append(append(lines, dialogue.Encode(describe(file))...), '\n')
	}
	if err := p.reply(ctx, dialogue.Reply{Sum: sumOf(int64(len(lines)), sha256.Sum256(lines))}, nil); err != nil {
		return err
	}
	var listing movement
	defer p.line.StopCounting(&listing.meter)
	if err := p.peer.Send(ctx, bytes.NewReader(lines), &listing.meter); err != nil {
		p.log.Warn("the list did not get through", "error", err)
	}
	return nil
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

func describe(file host.File) dialogue.File {
	return dialogue.File{
		Name: file.Name.String(), Format: file.Format, Text: file.Text, Codepage: file.Codepage,
		Size: file.Size, Records: file.Records, Modified: file.Modified,
	}
}

func sumOf(size int64, digest [sha256.Size]byte) dialogue.Sum {
	return dialogue.Sum{Size: size, SHA256: hex.EncodeToString(digest[:])}
}
