package hft

import (
	"context"
	"io"
	"path/filepath"

	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/proto"
)

// program is a checked session with xfer.
type program struct {
	*connection
	peer     proto.Answerer
	account  *host.Account
	refusals int
	upload   *upload
	// downloads wait for their receipts, by the ID of their request.
	downloads map[int64]*movement
	parts     resume.Shelf
	// replyTo is the ID of the request in hand.
	replyTo int64
}

// serveProgram answers a call. It returns nil when the caller has left.
func (c *connection) serveProgram(ctx context.Context) error {
	peer, err := c.line.Answer()
	if err != nil {
		return err
	}
	p := &program{connection: c, peer: peer, downloads: map[int64]*movement{}}
	err = p.serve(ctx)
	peer.Leave()
	unfinished := fault.Failed.Errorf("the session ended in mid-transfer")
	if err != nil {
		unfinished = fault.Failed.Errorf("%w: %w", unfinished, err)
	}
	_ = p.dropUpload(unfinished, true)
	for _, download := range p.downloads {
		p.end(download, unfinished)
	}
	return err
}

func (p *program) serve(ctx context.Context) error {
	for p.refusals < maxRefusals {
		idle := IdleLimit
		if p.account == nil {
			idle = LogonWait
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
	request, err := wire.Decode[wire.Request](message)
	switch p.replyTo = request.ID; {
	case err != nil:
	case request.Op == wire.Logon:
		return p.admit(ctx, request)
	case request.Op == wire.From:
		p.resume(ctx, request.Offset)
		return nil
	case request.Op == wire.Receipt:
		p.takeReceipt(request.ID, request.Failure.Err())
		return nil
	case p.account == nil:
		err = fault.Logon.Errorf("not logged on")
	case request.Op == wire.Put:
		return p.put(ctx, request)
	case request.Op == wire.Commit:
		return p.commit(ctx, request.Sum)
	case request.Op == wire.Abandon:
		err = p.dropUpload(fault.Failed.Errorf("the PC gave up: %w", request.Failure.Err()), false)
	case request.Op == wire.Get:
		return p.get(ctx, request)
	case request.Op == wire.List:
		return p.list(ctx, request.Name)
	default:
		err = fault.Denied.Errorf("this host does not know the request %q", request.Op).WithHint("it may be an older release")
	}
	return p.reply(ctx, wire.Reply{}, err)
}

func (p *program) admit(ctx context.Context, request wire.Request) (err error) {
	var reply wire.Reply
	_ = p.dropUpload(fault.Failed.Errorf("the PC logged on anew"), false)
	if p.account, err = p.logon(ctx, request.User, request.Password); err != nil {
		p.refusals++
	} else {
		p.parts, reply.Parts = resume.Open(filepath.Join(p.Store.Dir(), "parts"), p.account.Home())
	}
	return p.reply(ctx, reply, err)
}

func (p *program) reply(ctx context.Context, reply wire.Reply, failure error) error {
	if failure != nil {
		reply = wire.Reply{Failure: wire.FailureOf(failure)}
	}
	reply.ID = p.replyTo
	return p.peer.Reply(ctx, wire.Encode(reply))
}
