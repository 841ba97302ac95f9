package hydra

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/proto"
	"xfer/internal/transfer"
)

// session is a logon to xferd host, as the built-in host or as a gateway. In extended mode its transfers overlap: each sends
// its requests in one piece, lets the next begin, and reads its replies when its turn comes.
type session struct {
	line   *proto.Line
	host   proto.Caller
	broken atomic.Bool
	// gateway is nil unless the other end is one.
	gateway *wire.Gateway
	// parts are the starts of downloads.
	parts resume.Shelf

	// sending guards the right to send, and the fields below.
	sending sync.Mutex
	lastID  int64
	// lastTurn tells, once the newest exchange has read its replies, whether it read them all.
	lastTurn chan bool
	// hostParts names the uploads of which the host has a start.
	hostParts []string
}

func openSession(ctx context.Context, line *proto.Line, parts resume.Shelf, user, password string) (*session, error) {
	host, err := line.Call(ctx)
	if err != nil {
		return nil, err
	}
	s := &session{line: line, host: host, parts: parts, lastTurn: make(chan bool, 1)}
	s.lastTurn <- true
	x := s.begin(nil, nil)
	reply, err := x.call(ctx, wire.Request{Op: wire.Logon, User: user, Password: password})
	s.hostParts, s.gateway = reply.Parts, reply.Gateway
	if x.end(); err != nil {
		host.Leave()
		return nil, err
	}
	return s, nil
}

func (*session) Traits() transfer.Traits { return wire.StoreTraits() }

func (s *session) Broken() bool { return s.broken.Load() || s.host.Ended() }

func (s *session) Close() error {
	s.broken.Store(true)
	s.host.Leave()
	return s.line.Close()
}

func (s *session) encode(request wire.Request) []byte {
	if s.line.Trace != nil {
		shown := request
		shown.Password = ""
		s.line.Trace.Sent(nil, "request %s", wire.Encode(shown))
	}
	return wire.Encode(request)
}

// exchange is the requests and replies of one transfer.
type exchange struct {
	*session
	meter *meter.Meter
	ready func()
	// before is nil once the turn has come. After passes it on.
	before, after chan bool
	holdsSending  bool
	unanswered    []int64
	// lost means that this exchange no longer knows where the replies stand.
	lost bool
}

// begin takes the right to send. Meter and ready may be nil.
func (s *session) begin(m *meter.Meter, ready func()) *exchange {
	s.sending.Lock()
	x := &exchange{session: s, meter: m, ready: ready, before: s.lastTurn, after: make(chan bool, 1), holdsSending: true}
	s.lastTurn = x.after
	x.count()
	return x
}

func (x *exchange) count() {
	if x.meter != nil {
		x.line.CountIn(x.meter)
	}
}

func (x *exchange) overlaps() bool { return x.host.Mode() == proto.Extended }

// sentAll lets the next transfer begin.
func (x *exchange) sentAll() {
	x.holdsSending = false
	x.sending.Unlock()
	if x.ready != nil && x.overlaps() {
		x.ready()
	}
}

func (x *exchange) awaitTurn() {
	if x.before != nil {
		x.lost = !<-x.before || x.lost
		x.before = nil
		x.count()
	}
}

// end passes the turn on.
func (x *exchange) end() {
	if x.holdsSending {
		x.sending.Unlock()
	}
	x.awaitTurn()
	if x.meter != nil {
		x.line.StopCounting(x.meter)
	}
	inStep := !x.lost && len(x.unanswered) == 0
	if !inStep {
		x.broken.Store(true)
	}
	x.after <- inStep
}

// lose notes an error after which the two ends may be out of step.
func (x *exchange) lose(err error) error {
	x.lost = x.lost || err != nil
	return err
}

func (x *exchange) ask(ctx context.Context, request wire.Request) error {
	x.lastID++
	request.ID, request.Relayed = x.lastID, x.gateway != nil
	x.unanswered = append(x.unanswered, request.ID)
	return x.lose(x.host.Ask(ctx, x.encode(request)))
}

var errOutOfStep = errors.New("the transfer ahead of this one broke the session")

// reply reads the oldest reply that is due. A refusal is an error too, but one that loses nothing.
func (x *exchange) reply(ctx context.Context) (wire.Reply, error) {
	if x.awaitTurn(); x.lost && ctx.Err() != nil {
		return wire.Reply{}, ctx.Err()
	} else if x.lost {
		return wire.Reply{}, errOutOfStep
	}
	message, err := x.host.Reply(ctx)
	if err != nil {
		return wire.Reply{}, x.lose(err)
	}
	x.line.Trace.Received(nil, "reply %q", message)
	reply, err := wire.Decode[wire.Reply](message)
	if err == nil && reply.ID != x.unanswered[0] {
		err = fault.Failed.Errorf("the host replied to request %d in place of %d", reply.ID, x.unanswered[0])
	}
	if err != nil {
		return wire.Reply{}, x.lose(err)
	}
	if x.unanswered = x.unanswered[1:]; reply.Ended {
		x.broken.Store(true)
	}
	return reply, reply.Failure.Err()
}

// replies reads all that are due, and returns the last, and the first refusal.
func (x *exchange) replies(ctx context.Context) (last wire.Reply, first error) {
	for len(x.unanswered) > 0 {
		var err error
		if last, err = x.reply(ctx); first == nil {
			first = err
		}
		if x.lost {
			break
		}
	}
	return last, first
}

func (x *exchange) call(ctx context.Context, request wire.Request) (wire.Reply, error) {
	if err := x.ask(ctx, request); err != nil {
		return wire.Reply{}, err
	}
	return x.reply(ctx)
}
