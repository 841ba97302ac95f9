// Package daemon is the engine of xferd: it works the queue, fires schedules and watches folders.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/metrics"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// Options are the daemon's surroundings. Each may be left zero.
type Options struct {
	Log *slog.Logger
	// Link makes the link to a host that has one line. The default is connect.Link.
	Link func(connect.Options) (transfer.Link, error)
}

// Daemon is one node. Its methods are safe for concurrent use between New and Close.
type Daemon struct {
	log      *slog.Logger
	link     func(connect.Options) (transfer.Link, error)
	queue    *queue.Queue
	metrics  *metrics.Metrics
	mux      *http.ServeMux
	listener net.Listener
	unlock   func()
	// foreground is set for RunOnce.
	foreground bool
	// letSettle waits, unless a test has something else happen in that time.
	letSettle func(context.Context, time.Duration)

	plan atomic.Pointer[Plan]
	// runner is nil while the daemon is not working the queue.
	runner   atomic.Pointer[runner]
	reloaded chan struct{}
}

// open checks the config and opens the queue.
func open(ctx context.Context, cfg *config.Config, o Options) (d *Daemon, plan *Plan, err error) {
	if plan, err = NewPlan(cfg); err != nil {
		return nil, nil, err
	}
	d = &Daemon{
		log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)), link: o.Link,
		metrics: metrics.New(), mux: http.NewServeMux(), reloaded: make(chan struct{}, 1),
		letSettle: func(ctx context.Context, wait time.Duration) { pause(ctx, wait, nil) },
	}
	if d.link == nil {
		d.link = warningOnce(d.log)
	}
	if d.queue, err = queue.Open(ctx, cfg); err != nil {
		return nil, nil, err
	}
	d.queue.Followers, d.queue.Rescued = d.followers, d.report
	return d, plan, nil
}

// New checks the config, opens the queue and binds the HTTP port. Nothing moves until Run.
func New(ctx context.Context, cfg *config.Config, o Options) (_ *Daemon, err error) {
	d, plan, err := open(ctx, cfg, o)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			d.Close()
		}
	}()
	if d.unlock, err = d.queue.LockDaemon(ctx); err != nil {
		return nil, err
	}
	if d.listener, err = net.Listen("tcp", cfg.Daemon.Listen); err != nil {
		return nil, fault.Failed.Errorf("%w", err).WithHint("set listen in the config to a free port")
	}
	d.metrics.WatchQueue(d.queueState)
	d.metrics.Mount(d.mux, d.Healthy)
	return d, d.adopt(ctx, plan)
}

func (d *Daemon) adopt(ctx context.Context, plan *Plan) error {
	for _, s := range plan.Schedules {
		if err := d.queue.MeetSchedule(ctx, s.Name, s.Cron+"|"+s.Timezone, time.Now()); err != nil {
			return fmt.Errorf("record the schedule %s: %w", s.Name, err)
		}
	}
	for _, host := range plan.Hosts {
		d.metrics.Declare(host.Name)
	}
	for _, warning := range plan.Warnings() {
		d.log.Warn(warning)
	}
	d.plan.Store(plan)
	return nil
}

// Handle mounts a handler beside /metrics and /healthz. It gets every caller: it must check them itself.
func (d *Daemon) Handle(pattern string, handler http.Handler) { d.mux.Handle(pattern, handler) }

// Addr is the address of the HTTP server.
func (d *Daemon) Addr() net.Addr { return d.listener.Addr() }

// Config returns the settings in force.
func (d *Daemon) Config() *config.Config { return d.plan.Load().Config }

// Reload puts new settings in force, or keeps the old ones and says why. Running jobs are not disturbed.
func (d *Daemon) Reload(ctx context.Context, cfg *config.Config) error {
	plan, err := NewPlan(cfg)
	if err != nil {
		return err
	}
	fixed := func(c *config.Config) [5]string {
		return [...]string{c.DataDir, c.Daemon.Database, c.Daemon.Node, c.Daemon.Listen, c.Daemon.LogFormat}
	}
	if fixed(cfg) != fixed(d.Config()) {
		return fault.Input.Errorf("data_dir, database, node, listen and log_format cannot change while xferd runs").WithHint("restart it")
	}
	if err := d.adopt(ctx, plan); err != nil {
		return err
	}
	nudge(d.reloaded)
	return nil
}

// Run works until ctx ends, then gives running transfers the config's stop_grace and requeues the rest.
func (d *Daemon) Run(ctx context.Context) error {
	if err := d.queue.Join(ctx); err != nil {
		return fmt.Errorf("join the queue: %w", err)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// The page and the metrics stay up until the last transfer has ended.
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	served := make(chan error, 1)
	go func() {
		defer stop()
		served <- metrics.Serve(serving, d.listener, d.mux)
	}()
	ready := sync.OnceFunc(func() {
		d.log.Info("listening", "url", "http://"+d.Addr().String(), "node", d.queue.Node(), "queue", d.queue.Place())
	})
	takeAll := func(s *runner, intake *sync.WaitGroup) {
		s.takeAll(intake)
		ready()
	}
	err := d.workQueue(ctx, takeAll)
	for errors.Is(err, errLeaseLost) {
		d.log.Error("out of touch with the database; transfers are stopped, since another node may take them over")
		if err = nil; d.persist(ctx, "rejoin the queue", func() error { return d.queue.Join(ctx) }) == nil {
			d.log.Info("rejoined the queue")
			err = d.workQueue(ctx, takeAll)
		}
	}
	stopServing()
	d.log.Info("stopped")
	return cmp.Or(err, <-served)
}

// Close frees the port and the queue, after Run has returned.
func (d *Daemon) Close() {
	if d.listener != nil {
		_ = d.listener.Close() // Run has closed it, if it ran
	}
	d.queue.Close()
	if d.unlock != nil {
		d.unlock()
	}
}

// Healthy fails unless the daemon is working the queue and the database answers.
func (d *Daemon) Healthy(ctx context.Context) error {
	if s := d.runner.Load(); s == nil || s.open.Err() != nil {
		return errors.New("the daemon is not taking jobs")
	}
	return d.queue.Ping(ctx)
}

// persist repeats a write that must not be lost, through a full disk or a database that is down.
// It tries once even if ctx has ended.
func (d *Daemon) persist(ctx context.Context, what string, write func() error) error {
	for wait := 50 * time.Millisecond; ; wait = min(2*wait, 5*time.Second) {
		err := write()
		if err == nil || errors.Is(err, queue.ErrLost) || errors.Is(err, queue.ErrNoJob) {
			return err
		}
		d.log.Error("cannot "+what, "error", err)
		if !pause(ctx, wait, nil) {
			return err
		}
	}
}

// pause waits for a time or a nudge, and returns false if ctx has ended.
func pause(ctx context.Context, wait time.Duration, wake <-chan struct{}) bool {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-wake:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// complaint logs a recurring chore's failure once, and not on every round.
type complaint struct {
	log  *slog.Logger
	last atomic.Pointer[string]
}

func (c *complaint) note(ctx context.Context, what string, err error) {
	if err == nil || ctx.Err() != nil {
		c.last.Store(nil)
		return
	}
	text := err.Error()
	if last := c.last.Swap(&text); last == nil || *last != text {
		c.log.Error("cannot "+what, "error", text)
	}
}

func (c *complaint) String() string {
	if last := c.last.Load(); last != nil {
		return *last
	}
	return ""
}
