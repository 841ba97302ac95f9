package daemon

import (
	"context"
	"slices"
	"sync"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

const (
	// fairShare is how long a node keeps a logon while another node waits for one.
	fairShare = 5 * time.Second
	// keptForRun is how long a logon stays idle between two steps. The FTP server of z/OS ends one after 300 s by default.
	keptForRun = 4 * time.Minute
)

// pool holds this node's sessions with one host.
type pool struct {
	*runner
	name  string
	lines lineTable
	links linkTable
	gate  logonGate

	mu      sync.Mutex
	idle    []*session
	count   int           // sessions that are idle, in use, or being made or closed
	changed chan struct{} // closed and replaced when a session is freed
}

// session is a permit and a client, which logs on when its first job needs it and then stays logged on.
type session struct {
	transfer.Client
	// plan, address, and the host's user and code page say which jobs may share it.
	plan      *Plan
	address   string
	host      config.Host
	permit    queue.Permit
	since     time.Time
	link      *hostLink
	linger    *time.Timer
	idleSince time.Time
	// run is the last run of steps that has used it.
	run int64
}

func newPool(s *runner, name string) *pool {
	return &pool{runner: s, name: name, changed: make(chan struct{}), gate: logonGate{turn: make(chan struct{}, 1)}}
}

// take waits for a session that can serve the job.
func (p *pool) take(ctx context.Context, plan *Plan, host config.Host, job queue.Job) (*session, error) {
	fresh := &session{plan: plan, address: job.Address(), host: host}
	for ctx.Err() == nil {
		idle, room, changed := p.reserve(sessionLimit(host))
		switch {
		case idle != nil && idle.plan == plan && idle.address == fresh.address &&
			idle.host.User == host.User && idle.host.Codepage == host.Codepage:
			return idle, nil
		case idle != nil:
			p.discard(idle)
			continue
		case room:
			err := p.connect(ctx, fresh)
			if err == nil && fresh.permit != 0 {
				return fresh, nil
			}
			if p.uncount(false); err != nil {
				return nil, err
			}
		}
		pause(ctx, pollEvery, changed)
	}
	return nil, ctx.Err()
}

// reserve takes an idle session, or else room for a new one.
func (p *pool) reserve(limit int) (idle *session, room bool, changed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		idle, p.idle = p.idle[last], p.idle[:last]
		idle.linger.Stop()
	} else if room = p.count < limit; room {
		p.count++
	}
	return idle, room, p.changed
}

func (p *pool) connect(ctx context.Context, s *session) error {
	whole, err := p.link(connect.Options{Config: s.plan.Config, Host: s.host})
	if err != nil {
		return err
	}
	s.link = &hostLink{Link: whole, pool: p, config: s.plan.Config, host: s.host}
	s.Client = *connect.Target{Config: s.plan.Config, Host: s.host, Pages: s.plan.pages}.Client(s.link)
	s.ProfilePassword = func(ctx context.Context, profile string) (string, error) {
		return s.host.ProfilePassword(ctx, profile, nil)
	}
	s.since = time.Now()
	s.permit, err = p.queue.TakePermit(ctx, p.name, sessionLimit(s.host))
	return err
}

// giveBack keeps a sound session for the next job, unless another node has waited long enough.
func (p *pool) giveBack(s *session, sound bool) {
	if sound && time.Since(s.since) > fairShare {
		wanted, err := p.queue.Wanted(p.alive, p.name)
		sound = !wanted && err == nil
	}
	if !sound {
		p.discard(s)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, s)
	s.idleSince = time.Now()
	p.lingerFor(s, s.host.Queue.WithDefaults().Linger)
	p.announce()
}

// lingerFor logs an idle session off after a time, unless a run is yet to use it. The caller holds p.mu.
func (p *pool) lingerFor(s *session, wait time.Duration) {
	run, idleSince := s.run, s.idleSince
	s.linger = time.AfterFunc(wait, func() {
		keep := time.Since(idleSince) < keptForRun && p.awaits(run)
		p.mu.Lock()
		at := slices.Index(p.idle, s)
		still := at >= 0 && s.idleSince.Equal(idleSince)
		if still && keep {
			p.lingerFor(s, time.Second)
		} else if still {
			p.idle = slices.Delete(p.idle, at, at+1)
		}
		p.mu.Unlock()
		if still && !keep {
			p.discard(s)
		}
	})
}

// awaits reports whether a run on this node has steps left on the host, and no other node waits for that.
func (p *pool) awaits(run int64) bool {
	if run == 0 {
		return false
	}
	job, err := p.queue.Get(p.alive, run)
	if err != nil || job.State.Final() || job.Node != p.queue.Node() {
		return false
	}
	wanted, _ := p.queue.Wanted(p.alive, p.name)
	return !wanted && slices.ContainsFunc(job.Steps[job.Step-1:],
		func(s queue.Step) bool { return s.Host == p.name && s.Action != queue.Program })
}

// discard logs off before it returns the permit, so that the host never sees one logon too many.
func (p *pool) discard(s *session) {
	if err := s.Close(); err != nil {
		p.log.Warn("cannot log off", "host", p.name, "error", err)
	}
	s.link.freeLine()
	// If this fails to the end, the permit goes when the node leaves or joins.
	_ = p.persist(p.alive, "free a session", func() error { return p.queue.ReturnPermit(context.WithoutCancel(p.alive), s.permit) })
	p.uncount(true)
}

func (p *pool) uncount(freed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.count--; freed {
		p.announce()
	}
}

func (p *pool) announce() {
	close(p.changed)
	p.changed = make(chan struct{})
}

// drain logs every session off, once the workers have ended.
func (p *pool) drain() {
	for {
		p.mu.Lock()
		idle, count, changed := p.idle, p.count, p.changed
		p.idle = nil
		p.mu.Unlock()
		if count == 0 {
			return
		}
		for _, s := range idle {
			s.linger.Stop()
			go p.discard(s)
		}
		<-changed
	}
}
