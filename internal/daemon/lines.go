package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// passwordTrusted is how long after a good logon others may start side by side.
const passwordTrusted = 10 * time.Second

var errPaused = errors.New("the host is paused")

// usablePorts leaves out the ports of other processors.
func usablePorts(host config.Host) []config.Port {
	return slices.DeleteFunc(slices.Clone(host.Ports), func(p config.Port) bool {
		return host.Processor != 0 && p.Processor != host.Processor
	})
}

// exclusiveLines reports whether each line carries one session. A host's only socket takes any number.
func exclusiveLines(host config.Host) bool {
	return len(host.Ports) > 1 || isSerial(host.Ports[0])
}

func isSerial(p config.Port) bool {
	return p.Endpoint.Scheme == config.Serial || p.Endpoint.Scheme == config.RFC2217
}

func sessionLimit(host config.Host) int {
	limit := host.Queue.WithDefaults().Sessions
	if exclusiveLines(host) {
		return min(limit, len(usablePorts(host)))
	}
	return limit
}

// lineKey stays the same when a reload changes a line's options.
type lineKey struct {
	processor, number int
	address           string
}

func keyOf(p config.Port) lineKey { return lineKey{p.Processor, p.Number, p.Endpoint.Address} }

func lineName(p config.Port) string {
	name, _, _ := strings.Cut(p.Endpoint.String(), "?")
	return name
}

type lineUse struct {
	sessions int
	// failure is that of the last try to log on, if it failed.
	failure  string
	failedAt time.Time
}

// lineTable is what this node knows of a host's lines.
type lineTable struct {
	mu   sync.Mutex
	uses map[lineKey]lineUse
}

func (t *lineTable) get(p config.Port) lineUse {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.uses[keyOf(p)]
}

func (t *lineTable) edit(p config.Port, change func(*lineUse)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.uses == nil {
		t.uses = map[lineKey]lineUse{}
	}
	use := t.uses[keyOf(p)]
	change(&use)
	t.uses[keyOf(p)] = use
}

func (t *lineTable) take(p config.Port, exclusive bool) (taken bool) {
	t.edit(p, func(use *lineUse) {
		if taken = !exclusive || use.sessions == 0; taken {
			use.sessions++
		}
	})
	return taken
}

// logonGate lets one logon at a time try a password that has not just worked, since a host
// that counts a refusal for each of its sessions may revoke the user.
type logonGate struct {
	turn     chan struct{}
	accepted atomic.Pointer[time.Time]
}

// hostLink logs on over a free line, and pauses the host if the password is refused.
type hostLink struct {
	transfer.Link // for names and traits
	pool          *pool
	config        *config.Config
	host          config.Host
	line          atomic.Pointer[config.Port]
	// opened is the latest logon.
	opened transfer.Session
}

func (l *hostLink) Open(ctx context.Context) (transfer.Session, error) {
	l.freeLine()
	p := l.pool
	select {
	case p.gate.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	leaveGate := sync.OnceFunc(func() { <-p.gate.turn })
	defer leaveGate()
	if at := p.gate.accepted.Load(); at != nil && time.Since(*at) < passwordTrusted {
		leaveGate()
	}
	if pauses, err := p.queue.Pauses(ctx); err != nil {
		return nil, err
	} else if _, paused := pauses[p.name]; paused {
		return nil, fault.Logon.Errorf("%w", errPaused)
	}
	session, err := l.openFreeLine(ctx)
	if l.opened = session; err == nil {
		p.gate.accepted.Store(new(time.Now()))
	} else if fault.KindOf(err) == fault.Logon {
		p.gate.accepted.Store(nil)
		p.pauseHost(p.name, err)
	}
	return session, err
}

// openFreeLine tries the lines in the order of the config, but those that failed last, last.
func (l *hostLink) openFreeLine(ctx context.Context) (transfer.Session, error) {
	lines, ports := &l.pool.lines, usablePorts(l.host)
	slices.SortStableFunc(ports, func(a, b config.Port) int { return lines.get(a).failedAt.Compare(lines.get(b).failedAt) })
	var causes []error
	for _, port := range ports {
		if !lines.take(port, exclusiveLines(l.host)) {
			continue
		}
		l.line.Store(&port)
		session, err := l.openLine(ctx, port)
		if err == nil {
			lines.edit(port, func(use *lineUse) { use.failure, use.failedAt = "", time.Time{} })
			return session, nil
		}
		l.freeLine()
		// A refusal, or the lack of a password, would be the same on any line.
		if kind := fault.KindOf(err); ctx.Err() != nil || errors.As(err, new(noPasswordError)) || kind != fault.Failed && kind != fault.Input {
			return nil, err
		}
		lines.edit(port, func(use *lineUse) { use.failure, use.failedAt = err.Error(), time.Now() })
		causes = append(causes, err)
	}
	if len(causes) == 1 && len(ports) == 1 {
		return nil, causes[0]
	}
	return nil, noLine(causes, len(ports))
}

func noLine(causes []error, lines int) error {
	kind, texts := fault.Input, make([]string, len(causes))
	for i, cause := range causes {
		if texts[i] = cause.Error(); fault.KindOf(cause) != fault.Input {
			kind = fault.Failed
		}
	}
	if busy := lines - len(causes); busy > 0 {
		kind, texts = fault.Failed, append(texts, fmt.Sprint(busy, " in use"))
	}
	return kind.Errorf("no line can be used: %s", strings.Join(texts, " | "))
}

func (l *hostLink) openLine(ctx context.Context, port config.Port) (transfer.Session, error) {
	host := l.host
	host.Ports = []config.Port{port}
	link, err := l.pool.links.get(l.config, host, l.pool.link)
	if err != nil {
		return nil, err
	}
	return link.Open(ctx)
}

func (l *hostLink) freeLine() {
	if port := l.line.Swap(nil); port != nil {
		l.pool.lines.edit(*port, func(use *lineUse) { use.sessions-- })
	}
}

func (s *runner) pauseHost(name string, cause error) {
	s.log.Error("host paused; put the password right, then run: xfer jobs resume "+name, "host", name, "error", cause)
	// While this fails the gate stays shut, so no other logon is tried.
	_ = s.persist(s.alive, "pause the host", func() error {
		return s.queue.Pause(context.WithoutCancel(s.alive), name, cause.Error())
	})
}
