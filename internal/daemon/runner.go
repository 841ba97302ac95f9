package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"golang.org/x/sync/errgroup"

	"xfer/internal/daemon/queue"
)

const (
	heartbeatEvery = 2 * time.Second
	// fenceAfter leaves a node that is cut off half of its lease in which to log off.
	fenceAfter     = queue.Lease / 2
	pollEvery      = 250 * time.Millisecond
	mendEvery      = 15 * time.Second
	pruneEvery     = time.Hour
	hooksAtOnce    = 8
	programsAtOnce = 16
)

var (
	errLeaseLost = errors.New("the node lost its lease")
	errStopping  = errors.New("xferd was stopped during the attempt")
)

// runner works the queue, until the daemon stops or the node loses its lease.
type runner struct {
	*Daemon
	// open ends when no new work is to start, and alive when running work must stop too.
	open, alive context.Context
	// riverQueues has the number of workers of each. Only assignWorkers changes these two.
	dispatchers []queue.Dispatcher
	riverQueues map[queue.RiverQueue]int

	mu       sync.Mutex
	pools    map[string]*pool
	inHand   map[int64]int // jobs whose River jobs are being worked, also while they wait for a session
	attempts map[int64]*attempt
	watchers map[string]*watcher
}

// workQueue has start take up the work, on goroutines that end with s.open.
func (d *Daemon) workQueue(ctx context.Context, start func(s *runner, intake *sync.WaitGroup)) (err error) {
	alive, abort := context.WithCancelCause(context.WithoutCancel(ctx))
	defer abort(nil)
	open, stopTaking := context.WithCancel(alive)
	defer stopTaking()
	defer context.AfterFunc(ctx, stopTaking)()
	s := &runner{
		Daemon: d, open: open, alive: alive, riverQueues: map[queue.RiverQueue]int{},
		pools: map[string]*pool{}, inHand: map[int64]int{}, attempts: map[int64]*attempt{},
	}
	if err := s.addDispatcher(queue.FollowUpQueue(d.queue.Node()), hooksAtOnce); err != nil {
		return err
	}
	var intake, upkeep sync.WaitGroup
	if d.queue.Shared() {
		upkeep.Go(func() { s.keepLease(abort) })
	}
	upkeep.Go(func() { s.every(alive, pollEvery, "look for canceled jobs", s.stopCanceled) })
	tidy := func(ctx context.Context) error { return d.queue.Tidy(context.WithoutCancel(ctx)) }
	upkeep.Go(func() { s.every(alive, pollEvery, "drop the copies of sent files", tidy) })
	d.runner.Store(s)
	defer d.runner.Store(nil)
	start(s, &intake)

	<-open.Done()
	if running := len(d.Running()); running > 0 && alive.Err() == nil {
		d.log.Info("stopping once the running jobs end", "jobs", running, "grace", d.Config().Daemon.StopGrace)
	}
	defer time.AfterFunc(d.Config().Daemon.StopGrace, func() { abort(errStopping) }).Stop()
	intake.Wait()
	// The workers watch alive, so this needs no limit of its own.
	var stopping errgroup.Group
	for _, dispatcher := range s.dispatchers {
		stopping.Go(func() error { return dispatcher.Stop(context.WithoutCancel(ctx)) })
	}
	err = stopping.Wait()
	s.logOffAll()
	abort(errStopping)
	upkeep.Wait()
	if errors.Is(context.Cause(alive), errLeaseLost) {
		return errLeaseLost
	}
	if err := errors.Join(tidy(ctx), d.queue.Leave(context.WithoutCancel(ctx))); err != nil {
		d.log.Warn("cannot sign off from the queue", "error", err)
	}
	return err
}

// takeAll starts all the work of a daemon.
func (s *runner) takeAll(intake *sync.WaitGroup) {
	// No River queue opens during the first mending, which would take a River job that is on its way to a
	// worker for a lost one, and put the oldest job at the back.
	mended := make(chan struct{})
	firstMended := sync.OnceFunc(func() { close(mended) })
	intake.Go(func() {
		s.every(s.open, mendEvery, "mend the queue", func(ctx context.Context) error {
			defer firstMended()
			return s.mend(ctx)
		})
	})
	intake.Go(func() {
		<-mended
		s.every(s.open, pollEvery, "look for new hosts", s.assignWorkers)
	})
	intake.Go(func() { s.every(s.open, min(pruneEvery, s.Config().Daemon.Retention), "drop old jobs", s.prune) })
	intake.Go(s.runSchedules)
	intake.Go(s.runWatches)
	intake.Go(func() {
		s.every(s.open, pollEvery, "start the runs that are asked for",
			func(ctx context.Context) error { return s.queue.AnswerAsks(ctx, s.extraRun) })
	})
	if s.queue.Shared() {
		intake.Go(func() {
			s.every(s.open, pollEvery, "take over the runs of other nodes", func(ctx context.Context) error { return s.queue.Adopt(ctx, "") })
		})
	}
}

func (s *runner) addDispatcher(riverQueue queue.RiverQueue, count int) error {
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(s.workRiverJob))
	river.AddWorker(workers, river.WorkFunc(s.workFollowUp))
	dispatcher, err := s.queue.NewDispatcher(workers, riverQueue, count, slog.New(warningsOnly{s.log.Handler()}))
	if err == nil {
		err = dispatcher.Start(context.WithoutCancel(s.alive))
	}
	if err != nil {
		return fmt.Errorf("start the queue: %w", err)
	}
	s.dispatchers = append(s.dispatchers, dispatcher)
	return nil
}

func (s *runner) every(ctx context.Context, period time.Duration, what string, chore func(context.Context) error) {
	trouble := complaint{log: s.log}
	for again := true; again; again = pause(ctx, period, nil) {
		trouble.note(ctx, what, chore(ctx))
	}
}

// keepLease ends the runner before the other nodes can take its work, so that no job runs twice at once.
func (s *runner) keepLease(abort context.CancelCauseFunc) {
	fence := time.AfterFunc(fenceAfter, func() { abort(errLeaseLost) })
	defer fence.Stop()
	s.every(s.alive, heartbeatEvery, "renew the lease", func(ctx context.Context) error {
		asked := time.Now()
		err := s.queue.Heartbeat(ctx)
		if err == nil {
			fence.Reset(fenceAfter - time.Since(asked))
		} else if errors.Is(err, queue.ErrExpelled) {
			abort(errLeaseLost)
		}
		return err
	})
}

// assignWorkers gives each host that has work as many of River's workers as it has sessions.
func (s *runner) assignWorkers(ctx context.Context) error {
	riverQueues, err := s.queue.RiverQueues(ctx)
	if err != nil {
		return err
	}
	plan := s.plan.Load()
	programs := queue.ProgramQueue(s.queue.Node())
	if len(riverQueues) > 0 {
		riverQueues = append(riverQueues, programs)
	}
	for _, riverQueue := range riverQueues {
		workers := 1
		if host, known := plan.host(riverQueue.Host); known {
			workers = sessionLimit(host)
		} else if riverQueue == programs {
			workers = programsAtOnce
		}
		// The pool enforces a limit that has fallen.
		switch had := s.riverQueues[riverQueue]; {
		case had >= workers:
			continue
		case had == 0:
			err = s.dispatchers[0].Queues().Add(riverQueue.Name(), river.QueueConfig{MaxWorkers: workers})
		default:
			// River cannot give a queue more workers without stopping those that it has.
			err = s.addDispatcher(riverQueue, workers-had)
		}
		if err != nil {
			return err
		}
		s.riverQueues[riverQueue] = workers
	}
	return nil
}

func (s *runner) stopCanceled(ctx context.Context) error {
	ids, err := s.queue.Canceling(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range ids {
		if a := s.attempts[id]; a != nil {
			a.stop(context.Canceled)
		}
	}
	return err
}

func (s *runner) mend(ctx context.Context) error {
	return s.queue.Mend(ctx, func(id int64) bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.inHand[id] > 0
	})
}

func (s *runner) prune(ctx context.Context) error {
	return s.queue.Prune(ctx, time.Now().Add(-s.Config().Daemon.Retention))
}

func (s *runner) pool(host string) *pool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pools[host] == nil {
		s.pools[host] = newPool(s, host)
	}
	return s.pools[host]
}

func (s *runner) logOffAll() {
	var closing sync.WaitGroup
	s.mu.Lock()
	for _, p := range s.pools {
		closing.Go(p.drain)
	}
	s.mu.Unlock()
	closing.Wait()
}

// warningsOnly keeps River's routine reports out of the log.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
