package hft

import (
	"context"
	"io"
	"sync"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/proto"
)

// program is a checked session with xfer.
type program struct {
	*connection
	peer     proto.Answerer
	logon    *logon
	refusals int
	upload   *upload
	parts    resume.Shelf
	// backlog is nil where each request is done before the next is read. Only its work replies, and touches downloads.
	backlog *backlog
	// downloads wait for their receipts, by the ID of their request.
	downloads map[int64]*movement
	// lost ends once the caller has gone, or cannot be answered.
	lost context.Context
	lose context.CancelCauseFunc
}

// serveProgram answers a call. It returns nil when the caller has left.
func (c *connection) serveProgram(ctx context.Context) error {
	peer, err := c.line.Answer()
	if err != nil {
		return err
	}
	p := &program{connection: c, peer: peer, downloads: map[int64]*movement{}}
	p.lost, p.lose = context.WithCancelCause(context.Background())
	err = p.serve(ctx)
	unfinished := fault.Failed.Errorf("the session ended in mid-transfer")
	if err != nil {
		unfinished = fault.Failed.Errorf("%w: %w", unfinished, err)
	}
	p.lose(unfinished)
	peer.Leave()
	_ = p.dropUpload(unfinished, true)
	_ = p.dismiss()
	for _, download := range p.downloads {
		p.end(download, unfinished)
	}
	return err
}

func (p *program) serve(ctx context.Context) error {
	for p.refusals < maxRefusals {
		message, err := p.next(ctx)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if backlog := p.backlog; backlog != nil {
			backlog.busy(1)
			p.handle(ctx, message)
			backlog.busy(-1)
		} else if p.handle(ctx, message); p.lost.Err() != nil {
			return context.Cause(p.lost)
		}
	}
	return nil
}

func (p *program) next(ctx context.Context) ([]byte, error) {
	const never = 100 * 365 * 24 * time.Hour
	switch {
	case p.logon == nil:
		return p.peer.Next(ctx, LogonWait)
	case p.backlog == nil:
		return p.peer.Next(ctx, IdleLimit)
	}
	return p.peer.Next(p.backlog.idle, never)
}

// handle carries out one request. A request's own failure goes into its reply.
func (p *program) handle(ctx context.Context, message []byte) {
	request, err := wire.Decode[wire.Request](message)
	switch {
	case err != nil:
	case request.Op == wire.Logon:
		p.admit(ctx, request)
		return
	case request.Op == wire.From:
		p.resume(ctx, request.Offset)
		return
	case request.Op == wire.Receipt:
		p.backlog.add(func() { p.takeReceipt(request.ID, request.Failure.Err()) })
		return
	case p.logon == nil:
		err = fault.Logon.Errorf("not logged on")
	case p.Gateway != nil && !request.Relayed && (request.Op == wire.Put || request.Op == wire.Get):
		err = fault.Denied.Errorf("this is a gateway, which an xfer so old would take for the built-in host").WithHint("use a newer xfer")
	case request.Op == wire.Put:
		p.put(ctx, request)
		return
	case request.Op == wire.Commit:
		p.commit(ctx, request)
		return
	case request.Op == wire.Abandon:
		err = p.dropUpload(fault.Failed.Errorf("the PC gave up: %w", request.Failure.Err()), false)
	case request.Op == wire.Logoff:
		err = p.dismiss()
	default:
		p.backlog.add(func() { p.ask(ctx, request) })
		return
	}
	p.backlog.add(func() { p.reply(ctx, request.ID, wire.Reply{}, err) })
}

// ask carries out a request that needs nothing more from the line.
func (p *program) ask(ctx context.Context, request wire.Request) {
	var reply wire.Reply
	var data []byte
	if request.Op == wire.Get {
		p.get(ctx, request)
		return
	}
	err := p.onHost(ctx, func() (err error) {
		switch request.Op {
		case wire.List:
			data, err = p.list(ctx, request.Name)
		case wire.Describe:
			file, exists, err := p.logon.describe(ctx, request.Name)
			reply.File, reply.Exists = wire.File(file), exists
			return err
		case wire.Job:
			reply.Job, err = p.logon.jobStatus(ctx, request.Name)
		case wire.Remove:
			err = p.logon.remove(ctx, request.Name)
		case wire.Rename:
			err = p.logon.rename(ctx, request.Name, request.To, request.Replace)
		case wire.Exec:
			answer, refusal := p.logon.command(ctx, request.Command)
			data, reply.Refusal = wire.EncodeLines(answer), wire.FailureOf(refusal)
		default:
			err = fault.Denied.Errorf("this host does not know the request %q", request.Op).WithHint("it may be an older release")
		}
		return err
	})
	if err == nil && data != nil {
		p.replyWithBytes(ctx, request.ID, reply, data)
	} else {
		p.reply(ctx, request.ID, reply, err)
	}
}

// onHost does work with the host, unless the caller has gone.
func (p *program) onHost(ctx context.Context, work func() error) error {
	done, err := p.awaitHost(ctx)
	if err != nil {
		return err
	}
	defer done()
	return work()
}

// awaitHost keeps the caller waiting until done is called, however long that takes: the link has time-outs of its own.
func (p *program) awaitHost(ctx context.Context) (done func(), _ error) {
	if p.lost.Err() != nil {
		return nil, context.Cause(p.lost)
	} else if p.logon != nil && p.logon.Broken() {
		return nil, fault.Failed.Errorf("the gateway has lost its logon to the host")
	}
	var mu sync.Mutex
	var timer *time.Timer
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(proto.MaxWork/6, func() {
		mu.Lock()
		defer mu.Unlock()
		if timer != nil {
			p.peer.StillWorking(ctx)
			timer.Reset(proto.MaxWork / 6)
		}
	})
	return sync.OnceFunc(func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		timer = nil
	}), nil
}

func (p *program) admit(ctx context.Context, request wire.Request) {
	var reply wire.Reply
	_ = p.dropUpload(fault.Failed.Errorf("the PC logged on anew"), false)
	_ = p.dismiss()
	err := p.onHost(ctx, func() (err error) {
		p.logon, err = p.logOn(ctx, request.User, request.Password)
		return err
	})
	if err != nil {
		p.refusals++
	} else if p.parts, reply.Parts = resume.Open(p.logon.partsDir, p.logon.partsOwner); p.Gateway != nil {
		reply.Gateway = &wire.Gateway{Host: p.logon.Traits(), Largest: p.Gateway.spool.limit}
	}
	if p.reply(ctx, request.ID, reply, err); reply.Gateway != nil && p.peer.Mode() == proto.Extended {
		p.backlog = startBacklog(ctx)
	}
}

// dismiss logs off once the host has done what it was asked.
func (p *program) dismiss() error {
	err := p.logOff(p.logon, p.backlog.close)
	p.logon, p.backlog = nil, nil
	return err
}

func (p *program) reply(ctx context.Context, id int64, reply wire.Reply, failure error) {
	if failure != nil {
		reply = wire.Reply{Failure: wire.FailureOf(failure)}
	}
	reply.ID, reply.Ended = id, p.logon != nil && p.logon.Broken()
	if p.lost.Err() != nil {
		return
	} else if err := p.peer.Reply(ctx, wire.Encode(reply)); err != nil {
		p.lose(err)
	}
}
