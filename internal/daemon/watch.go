package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fsnotify/fsnotify"

	"xfer/config"
	"xfer/internal/daemon/queue"
	"xfer/internal/daemon/writers"
)

const (
	// rescanEvery finds what the system does not announce, as on a network share.
	rescanEvery = 10 * time.Second
	// rereadEvery finds a rewrite of which neither an event nor the file's times tell.
	rereadEvery     = time.Hour
	openPatience    = 10 * time.Minute
	restPerListing  = 10
	maxWritingShown = 10
)

var errOpen = errors.New("the file is open for writing")

// runWatches keeps a watcher for each watch of the plan in force.
func (s *runner) runWatches() {
	for s.open.Err() == nil {
		ctx, stop := context.WithCancel(s.open)
		var running sync.WaitGroup
		plan, watchers := s.plan.Load(), map[string]*watcher{}
		for _, watch := range plan.Watches {
			if !s.runsHere(watch.Watch.Task) {
				continue
			}
			w := newWatcher(s.Daemon, watch, plan.Config)
			watchers[watch.Name] = w
			running.Go(func() { w.run(ctx) })
		}
		s.mu.Lock()
		s.watchers = watchers
		s.mu.Unlock()
		select {
		case <-s.reloaded:
		case <-ctx.Done():
		}
		stop()
		running.Wait()
	}
}

// watcher serves one folder. It acts only on what a scan finds and the queue records, so a
// restart at any point carries on rightly; events merely bring the next scan forward.
type watcher struct {
	*Daemon
	Watch
	config *config.Config
	files  map[string]*sighting
	// followed is by the path in the folder for sent files.
	followed map[string]followed
	writers  writers.Folder
	wake     chan struct{}
	trouble  complaint
	writing  atomic.Pointer[[]string]
	pruned   time.Time
	// listing is the time that the last scan took to look at the folder.
	listing time.Duration

	mu sync.Mutex
	// written has the names of the files that events have told of since the last scan.
	written map[string]bool
}

func newWatcher(d *Daemon, watch Watch, cfg *config.Config) *watcher {
	w := &watcher{Daemon: d, Watch: watch, config: cfg, followed: map[string]followed{}, written: map[string]bool{},
		wake: make(chan struct{}, 1)}
	w.trouble.log = d.log.With("task", watch.Name)
	return w
}

// sighting is a file since it last changed.
type sighting struct {
	path   string
	info   fs.FileInfo
	since  time.Time
	sha256 string
	summed time.Time
	// generated is set for a task file, whose sha256 is then that of its members.
	generated *generated
	// job is the one that has this content, once that is known.
	job int64
	// finished means that nothing is left to do until the file changes.
	finished bool
}

func (s *sighting) stillThere() bool {
	info := lookAt(s.path)
	return info != nil && writers.Untouched(s.info, info)
}

func (w *watcher) run(ctx context.Context) {
	defer w.writers.Close()
	events, err := fsnotify.NewWatcher()
	if err != nil {
		w.trouble.log.Warn("the folder will only be polled", "error", err)
	} else {
		defer func() { _ = events.Close() }()
		go w.relay(events)
	}
	for {
		// Again each time, as the folder may have been made anew. The scan reports one that is missing.
		if w.writers.Follow(w.Folder); events != nil {
			_ = events.Add(w.Folder)
		}
		wait, err := w.scan(ctx)
		w.trouble.note(ctx, "serve the watched folder", err)
		// A file that is being written sends a storm of events. A full folder is listed less often, so that its cost stays a share of the time.
		rest := max(min(w.Settle/2, time.Second, wait), restPerListing*w.listing)
		if !pause(ctx, rest, nil) || !pause(ctx, wait-rest, w.wake) {
			return
		}
	}
}

func (w *watcher) relay(events *fsnotify.Watcher) {
	for open := true; open; nudge(w.wake) {
		var event fsnotify.Event
		select {
		case event, open = <-events.Events:
		case _, open = <-events.Errors: // events were lost, which a scan makes good
		}
		if event.Has(fsnotify.Write) {
			w.mu.Lock()
			w.written[filepath.Base(event.Name)] = true
			w.mu.Unlock()
		}
	}
}

// list brings w.files up to date. A file in stranded hides the one of its name in the folder.
func (w *watcher) list(stranded map[string]string) error {
	w.mu.Lock()
	written := w.written
	w.written = map[string]bool{}
	w.mu.Unlock()
	entries, err := os.ReadDir(w.Folder)
	if err != nil {
		return err
	}
	present := make(map[string]*sighting, len(entries))
	for _, entry := range entries {
		name := entry.Name()
		path, hidden := stranded[name]
		if !hidden {
			path = filepath.Join(w.Folder, name)
		}
		if !w.wants(name) {
			continue
		}
		// A link could make the daemon send a file that whoever fills the folder may not read.
		info := lookAt(path)
		if info == nil || !info.Mode().IsRegular() {
			continue
		}
		seen := w.files[name]
		if seen == nil || written[name] || seen.path != path || !writers.Untouched(seen.info, info) ||
			seen.generated != nil && seen.generated.outdated() {
			seen = &sighting{path: path, info: info, since: time.Now()}
		} else if seen.finished && time.Since(seen.summed) > rereadEvery {
			seen.sha256, seen.finished = "", false
		}
		present[name] = seen
	}
	w.files = present
	return nil
}

// scan deals with every file that has settled, the oldest first, and says when to look again.
func (w *watcher) scan(ctx context.Context) (wait time.Duration, err error) {
	wait, began := rescanEvery, time.Now()
	stranded, err := w.clearPorch(ctx)
	if stranded == nil {
		return wait, err
	}
	// It stays while it holds a file.
	defer func() { _ = os.Remove(w.porch()) }()
	err = cmp.Or(err, w.recallGrown())
	queued, queueErr := w.queue.WatchedWaiting(ctx, w.Name)
	if failure := cmp.Or(queueErr, w.list(stranded)); failure != nil {
		return wait, failure
	}
	present := func(name string) bool { return w.files[name] != nil }
	if !w.clearsSent() {
		err = cmp.Or(err, w.queue.MarkLeft(ctx, w.Name, present))
	}
	files, now := slices.SortedFunc(maps.Values(w.files), byAge), time.Now()
	w.listing = now.Sub(began)
	var writing []string
	for _, seen := range files {
		if left := w.Settle - now.Sub(seen.since); left > 0 {
			wait = min(wait, left)
			continue
		} else if seen.finished || queued[seen.job] || ctx.Err() != nil {
			continue
		}
		switch failure := w.serve(ctx, seen); {
		case errors.Is(failure, errOpen):
			wait, writing = min(wait, w.Settle, time.Second), append(writing, seen.info.Name())
		case errors.Is(failure, queue.ErrChanged):
			wait, seen.sha256 = min(wait, w.Settle), ""
		case failure != nil && !errors.Is(failure, fs.ErrNotExist):
			err = cmp.Or(err, fmt.Errorf("%s: %w", seen.info.Name(), failure))
		}
	}
	w.writing.Store(new(writing[:min(len(writing), maxWritingShown)]))
	if err == nil && time.Since(w.pruned) > pruneEvery {
		w.pruned, err = now, w.queue.PruneWatched(ctx, w.Name, present)
	}
	return wait, err
}

func byAge(a, b *sighting) int {
	return cmp.Or(a.info.ModTime().Compare(b.info.ModTime()), strings.Compare(a.info.Name(), b.info.Name()))
}

// waitsForWriter reports whether a file that has been still for so long is left to its writer. A log is never closed,
// so it goes in the end, unless that is forGood: the file is taken away, or its rest could not follow.
func waitsForWriter(verdict writers.Verdict, still time.Duration, forGood bool) bool {
	return verdict == writers.Open && forGood || verdict >= writers.Seemingly && still < openPatience
}

func (w *watcher) wants(name string) bool {
	name = strings.ToLower(name)
	matches, _ := filepath.Match(strings.ToLower(w.Pattern), name) // the config has checked the pattern
	return matches && !isTemporary(name)
}

// isTemporary knows the lower-case names that editors, browsers and file managers leave about.
func isTemporary(name string) bool {
	endings := []string{
		"~", ".tmp", ".temp", ".swp", ".swo", ".swx", ".bak", ".part", ".partial", ".filepart",
		".crdownload", ".kate-swp", "___jb_tmp___", "___jb_old___",
	}
	return strings.ContainsAny(name[:1], ".~") || name[0] == '#' && name[len(name)-1] == '#' ||
		slices.Contains([]string{"4913", "thumbs.db", "desktop.ini"}, name) ||
		slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(name, ending) })
}

// serve takes a settled file one step on: into the queue, or away once its job has ended.
func (w *watcher) serve(ctx context.Context, seen *sighting) (err error) {
	forGood := w.clearsSent() || !w.request.Repeatable()
	if waitsForWriter(w.writers.Ask(seen.path), time.Since(seen.since), forGood) {
		return errOpen
	}
	if seen.sha256 == "" && w.Generate {
		if seen.generated, err = w.generate(seen.path); err != nil {
			return err
		}
		seen.sha256, seen.summed = seen.generated.sum(), time.Now()
	} else if seen.sha256 == "" {
		sum, err := queue.SumFile(ctx, seen.path)
		if err != nil {
			return err
		}
		seen.sha256, seen.summed = sum, time.Now()
	}
	record, err := w.queue.Watched(ctx, w.Name, seen.info.Name())
	anew := false
	if err == nil {
		anew, err = w.cameAnew(ctx, seen, record)
	}
	switch {
	case err != nil:
		return err
	case record.SHA256 != seen.sha256, anew:
		return w.submit(ctx, seen)
	case record.Delivered() && w.clearsSent(), record.State == queue.Failed && w.Failed != "":
		return w.takeAway(ctx, seen, record)
	case record.State != queue.Queued && filepath.Dir(seen.path) == w.porch():
		return fmt.Errorf("it waits behind an older file of its name, whose job %d is %s; retry that, or take away %s",
			record.Job, record.State, seen.path)
	}
	seen.job = record.Job
	seen.finished = record.Delivered() || !w.clearsSent() && w.Failed == ""
	return nil
}

// cameAnew reports whether a file with the content last sent has taken the place of one that left. A share that was
// away for a while brings back old files, which their times show.
func (w *watcher) cameAnew(ctx context.Context, seen *sighting, record queue.Watched) (bool, error) {
	if record.State != queue.Left && (record.State != queue.DoneInVersion1 || !w.clearsSent()) {
		return false, nil
	}
	job, err := w.queue.Get(ctx, record.Job)
	if errors.Is(err, queue.ErrNoJob) {
		return true, nil
	}
	return writers.Touched(seen.info).After(job.Finished), err
}

// produce gives a job the file to send. Its name decides the name on the host and the record format.
func (w *watcher) produce(ctx context.Context, job *queue.Job, seen *sighting) (err error) {
	if seen.generated != nil {
		return seen.generated.fill(ctx, w.queue, job)
	}
	job.Copy, err = w.queue.KeepFile(ctx, seen.path)
	return err
}

func (w *watcher) submit(ctx context.Context, seen *sighting) error {
	job, path := w.job(time.Now()), filepath.Join(w.Folder, seen.info.Name())
	job.Watch, job.Request.Local = w.Name, path
	// The job sends a copy. The file itself is the watcher's to remove, once the copy is verified.
	job.Request.Verify, job.Request.Move = job.Request.Verify || job.Request.Move, false
	if err := w.produce(ctx, &job, seen); err != nil {
		return err
	}
	if !seen.stillThere() || seen.generated == nil && job.Copy.SHA256 != seen.sha256 {
		w.queue.Drop(job.Copy)
		return queue.ErrChanged
	}
	// A name that does not fit fails as a job, where it is seen, counted and followed by hooks.
	if job.Request.Profile != "" {
		job.Target = strings.ToUpper(job.Request.Profile)
	} else if name, err := w.Task.link.Name(nameOnHost(job.Request.Remote, job.Copy.Name)); err != nil {
		job.Refusal = cmp.Or(job.Refusal, err.Error())
	} else {
		job.Target = name.Remote
	}
	if err := w.queue.SubmitWatched(ctx, &job, seen.info.Name(), seen.sha256); err != nil {
		w.queue.Drop(job.Copy)
		return err
	}
	seen.job = job.ID
	w.trouble.log.Info("file queued", "job", job.ID, "local", path)
	return nil
}
