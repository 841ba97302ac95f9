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
	"time"

	"github.com/fsnotify/fsnotify"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
)

// rescanEvery finds what the system does not announce, as on a network share.
const rescanEvery = 10 * time.Second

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
			w := &watcher{Daemon: s.Daemon, Watch: watch, config: plan.Config, files: map[string]*sighting{}, wake: make(chan struct{}, 1)}
			w.trouble.log = s.log.With("task", watch.Name)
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
	config  *config.Config
	files   map[string]*sighting
	wake    chan struct{}
	trouble complaint
	pruned  time.Time
}

// sighting is a file since it last changed.
type sighting struct {
	info   fs.FileInfo
	since  time.Time
	sha256 string
	// generated is set for a task file, whose sha256 is then that of its members.
	generated *generated
	// finished means that nothing is left to do until the file changes.
	finished bool
}

func (w *watcher) run(ctx context.Context) {
	events, err := fsnotify.NewWatcher()
	if err != nil {
		w.trouble.log.Warn("the folder will only be polled", "error", err)
	} else {
		defer func() { _ = events.Close() }()
		go w.relay(events)
	}
	for {
		if events != nil {
			// Again each time, as the folder may have been made anew. The scan reports one that is missing.
			_ = events.Add(w.Folder)
		}
		wait, err := w.scan(ctx)
		w.trouble.note(ctx, "serve the watched folder", err)
		// A file that is being written sends a storm of events.
		rest := min(w.Settle/2, time.Second, wait)
		if !pause(ctx, rest, nil) || !pause(ctx, wait-rest, w.wake) {
			return
		}
	}
}

func (w *watcher) relay(events *fsnotify.Watcher) {
	for open := true; open; nudge(w.wake) {
		select {
		case _, open = <-events.Events:
		case _, open = <-events.Errors: // events were lost, which a scan makes good
		}
	}
}

// scan deals with every file that has settled, the oldest first, and says when to look again.
func (w *watcher) scan(ctx context.Context) (wait time.Duration, err error) {
	wait = rescanEvery
	entries, err := os.ReadDir(w.Folder)
	if err != nil {
		return wait, err
	}
	now, present := time.Now(), map[string]*sighting{}
	for _, entry := range entries {
		// A link could make the daemon send a file that whoever fills the folder may not read.
		if !entry.Type().IsRegular() || !w.wants(entry.Name()) {
			continue
		}
		info, gone := os.Lstat(filepath.Join(w.Folder, entry.Name()))
		if gone != nil {
			continue
		}
		seen := w.files[entry.Name()]
		if seen == nil || !unchanged(seen.info, info) || seen.generated != nil && seen.generated.outdated() {
			seen = &sighting{info: info, since: now}
		}
		present[entry.Name()] = seen
	}
	w.files = present
	for _, seen := range slices.SortedFunc(maps.Values(present), byAge) {
		if left := w.Settle - now.Sub(seen.since); left > 0 {
			wait = min(wait, left)
		} else if !seen.finished && ctx.Err() == nil {
			if failure := w.serve(ctx, seen); errors.Is(failure, queue.ErrChanged) {
				wait = min(wait, w.Settle)
			} else if failure != nil && !errors.Is(failure, fs.ErrNotExist) {
				err = cmp.Or(err, fmt.Errorf("%s: %w", seen.info.Name(), failure))
			}
		}
	}
	if err == nil && time.Since(w.pruned) > pruneEvery {
		w.pruned, err = now, w.queue.PruneWatched(ctx, w.Name, func(name string) bool { return present[name] != nil })
	}
	return wait, err
}

func byAge(a, b *sighting) int {
	return cmp.Or(a.info.ModTime().Compare(b.info.ModTime()), strings.Compare(a.info.Name(), b.info.Name()))
}

func unchanged(a, b fs.FileInfo) bool {
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && os.SameFile(a, b)
}

func stillAt(path string, seen *sighting) bool {
	info, err := os.Lstat(path)
	return err == nil && unchanged(seen.info, info)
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

// serve takes a settled file one step on: into the queue, or aside once its job has ended.
func (w *watcher) serve(ctx context.Context, seen *sighting) (err error) {
	name := seen.info.Name()
	path := filepath.Join(w.Folder, name)
	if seen.sha256 == "" && w.Generate {
		if seen.generated, err = w.generate(path); err != nil {
			return err
		}
		seen.sha256 = seen.generated.sum()
	} else if seen.sha256 == "" {
		sum, err := queue.SumFile(ctx, path)
		if err != nil {
			return err
		}
		seen.sha256 = sum
	}
	record, err := w.queue.Watched(ctx, w.Name, name)
	switch {
	case err != nil:
		return err
	case record.SHA256 != seen.sha256:
		return w.submit(ctx, path, seen)
	case record.State == queue.Done && w.Sent != "":
		if err = moveAside(path, seen, w.Sent, record.Job); err == nil {
			w.trouble.log.Info("file moved aside, since its content has been sent", "job", record.Job, "local", path)
		}
		return err
	case record.State == queue.Failed && w.Failed != "":
		if err := moveAside(path, seen, w.Failed, record.Job); err != nil {
			return err
		}
		// To put the file back is to ask for another try.
		return w.queue.ForgetWatched(context.WithoutCancel(ctx), w.Name, name)
	}
	seen.finished = record.State == queue.Done || w.Sent == "" && w.Failed == ""
	return nil
}

// produce gives a job the file to send. Its name decides the name on the host and the record format.
func (w *watcher) produce(ctx context.Context, job *queue.Job, path string, seen *sighting) (err error) {
	if seen.generated != nil {
		return seen.generated.fill(ctx, w.queue, job)
	}
	job.Copy, err = w.queue.KeepFile(ctx, path)
	return err
}

func (w *watcher) submit(ctx context.Context, path string, seen *sighting) error {
	link, err := w.link(connect.Options{Config: w.config, Host: w.host})
	if err != nil {
		return err
	}
	job := w.job(time.Now())
	job.Watch, job.Request.Local = w.Name, path
	if err := w.produce(ctx, &job, path, seen); err != nil {
		return err
	}
	if !stillAt(path, seen) {
		w.queue.Drop(job.Copy)
		return queue.ErrChanged
	}
	// A name that does not fit fails as a job, where it is seen, counted and followed by hooks.
	if job.Request.Profile != "" {
		job.Target = strings.ToUpper(job.Request.Profile)
	} else if name, err := link.Name(nameOnHost(job.Request.Remote, job.Copy.Name)); err != nil {
		job.Refusal = cmp.Or(job.Refusal, err.Error())
	} else {
		job.Target = name.Remote
	}
	if err := w.queue.SubmitWatched(ctx, &job, seen.info.Name(), seen.sha256); err != nil {
		w.queue.Drop(job.Copy)
		return err
	}
	w.trouble.log.Info("file queued", "job", job.ID, "local", path)
	return nil
}

// moveAside replaces no file, and leaves one that has changed since it was sent.
func moveAside(path string, seen *sighting, folder string, job int64) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	name := filepath.Base(path)
	ending := filepath.Ext(name)
	aside := filepath.Join(folder, name)
	for n := 1; occupied(aside); n++ {
		aside = filepath.Join(folder, fmt.Sprintf("%s.%d-%d%s", strings.TrimSuffix(name, ending), job, n, ending))
	}
	if !stillAt(path, seen) {
		return queue.ErrChanged
	}
	if err := os.Rename(path, aside); err != nil {
		return err
	}
	if !stillAt(aside, seen) && !occupied(path) {
		return cmp.Or(os.Rename(aside, path), queue.ErrChanged)
	}
	return nil
}

func occupied(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
