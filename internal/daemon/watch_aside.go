package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"xfer/internal/base/safefile"
	"xfer/internal/base/stream"
	"xfer/internal/daemon/queue"
	"xfer/internal/daemon/writers"
)

// followFor is how long a sent file is looked after, where nothing could tell whether its writer had closed it.
const followFor = time.Hour

// followed is such a file, as it was when it reached the folder for sent files.
type followed struct {
	name  string
	info  fs.FileInfo
	since time.Time
}

// porch is where a file stands between its folder and its end. No writer can find it there by its name,
// so what is checked is what is moved or removed, and a restart finds it again.
func (w *watcher) porch() string { return filepath.Join(w.Folder, ".xfer-"+w.queue.Node()+"-"+w.Name) }

// clearsSent reports whether a file leaves the folder once it is sent.
func (w *watcher) clearsSent() bool { return w.Sent != "" || w.request.Move }

// takeAway moves or removes a file whose job has ended. It leaves one that differs from what was queued, with queue.ErrChanged.
func (w *watcher) takeAway(ctx context.Context, seen *sighting, record queue.Watched) error {
	if w.request.Move && record.State != queue.Failed {
		if err := w.checkDelivery(ctx, record.Job); err != nil {
			return fmt.Errorf("it was sent as job %d, but is not removed: %w", record.Job, err)
		}
	}
	name := seen.info.Name()
	held := filepath.Join(w.porch(), name)
	if err := os.MkdirAll(w.porch(), 0o777); err != nil {
		return err
	} else if !seen.stillThere() {
		return queue.ErrChanged
	} else if err := os.Rename(seen.path, held); err != nil {
		return err
	}
	verdict := writers.Ask(held)
	if err := seen.checkSame(ctx, held, verdict); err != nil {
		putBack(held, filepath.Join(w.Folder, name))
		return err
	}
	safefile.SyncDir(w.porch())
	// If this fails, the next scan learns from the record where the file belongs.
	if err := w.queue.ReleaseWatched(context.WithoutCancel(ctx), w.Name, name, record); err != nil {
		return err
	}
	aside, err := w.dispose(ctx, held, record)
	if info, gone := os.Lstat(aside); gone == nil && verdict == writers.Unknown && record.State != queue.Failed &&
		os.SameFile(info, seen.info) {
		w.followed[aside] = followed{name, seen.info, time.Now()}
	}
	return err
}

func (w *watcher) checkDelivery(ctx context.Context, id int64) error {
	job, err := w.queue.Get(ctx, id)
	if err == nil && len(job.Results) != 1 {
		err = errors.New("the job has no result")
	}
	if err != nil {
		return err
	}
	return job.Results[0].CheckCopy()
}

// checkSame fails with queue.ErrChanged unless the file, now at path, is closed and has the content that was seen.
func (s *sighting) checkSame(ctx context.Context, path string, verdict writers.Verdict) (err error) {
	sum := s.sha256
	if s.generated == nil {
		if sum, err = queue.SumFile(ctx, path); err != nil {
			return err
		}
	}
	if info, err := os.Lstat(path); err != nil || !writers.SameContent(s.info, info) || sum != s.sha256 || verdict == writers.Open {
		return cmp.Or(err, queue.ErrChanged)
	}
	return nil
}

// putBack renames a file unless the name has been taken. A link, where the disk has them, cannot replace one that comes meanwhile.
func putBack(from, to string) bool {
	if err := os.Link(from, to); err == nil {
		return os.Remove(from) == nil
	} else if a, b := lookAt(from), lookAt(to); a != nil && b != nil {
		// A crash may have come between the link and the removal.
		return os.SameFile(a, b) && os.Remove(from) == nil
	}
	return os.Rename(from, to) == nil
}

func lookAt(path string) fs.FileInfo {
	info, _ := os.Lstat(path)
	return info
}

// dispose takes a checked file from the porch to its end, and replaces no file there.
func (w *watcher) dispose(ctx context.Context, held string, record queue.Watched) (aside string, err error) {
	folder, name := w.Sent, filepath.Base(held)
	log := w.trouble.log.With("job", record.Job, "local", filepath.Join(w.Folder, name))
	if record.State == queue.Failed {
		folder = w.Failed
	} else if w.request.Move {
		if err = os.Remove(held); err == nil {
			log.Info("file removed, since its content has been sent")
		}
		return "", err
	}
	if folder == "" {
		return "", fmt.Errorf("%s was on its way out of the folder, and the config no longer says where to", held)
	} else if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", err
	}
	ending := filepath.Ext(name)
	aside = filepath.Join(folder, name)
	for n := 1; lookAt(aside) != nil; n++ {
		aside = filepath.Join(folder, fmt.Sprintf("%s.%d-%d%s", strings.TrimSuffix(name, ending), record.Job, n, ending))
	}
	// Each system has its own error for another disk. Any other cause fails the copy too.
	if os.Rename(held, aside) != nil {
		err = moveByCopy(ctx, held, aside)
	}
	if err == nil && record.State != queue.Failed {
		log.Info("file moved aside, since its content has been sent")
	}
	return aside, err
}

func moveByCopy(ctx context.Context, from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	target, err := safefile.Create(to, info.Mode().Perm())
	if err != nil {
		return err
	}
	defer target.Discard()
	if _, err := io.Copy(target, stream.Until(ctx, source)); err != nil {
		return err
	} else if err := target.Commit(); err != nil {
		return err
	}
	_ = os.Chtimes(to, time.Time{}, info.ModTime()) // some shares allow none
	_ = source.Close()                              // Windows removes no open file
	return os.Remove(from)
}

// clearPorch finishes what a crash or a failure left. It returns the files that cannot go back, as their names have been taken.
func (w *watcher) clearPorch(ctx context.Context) (stranded map[string]string, err error) {
	entries, _ := os.ReadDir(w.porch()) // there is seldom one
	stranded = map[string]string{}
	for _, entry := range entries {
		held := filepath.Join(w.porch(), entry.Name())
		record, failure := w.queue.Watched(ctx, w.Name, entry.Name())
		switch {
		case failure != nil:
			return nil, failure
		case record.Job != 0 && record.SHA256 == "":
			if _, failure = w.dispose(ctx, held, record); failure != nil {
				// A newer file of the name must wait, as it would take this one's place.
				stranded[entry.Name()], err = "", cmp.Or(err, failure)
			}
		case !putBack(held, filepath.Join(w.Folder, entry.Name())):
			stranded[entry.Name()] = held
		}
	}
	return stranded, err
}

// recallGrown brings back each sent file that its writer has gone on with.
func (w *watcher) recallGrown() (err error) {
	for aside, was := range w.followed {
		switch info := lookAt(aside); {
		case info == nil || !os.SameFile(info, was.info):
			delete(w.followed, aside)
		case writers.SameContent(info, was.info):
			if time.Since(was.since) > followFor {
				delete(w.followed, aside)
			}
		case w.request.Append:
			err = cmp.Or(err, fmt.Errorf("%s has changed since it was appended; send what the host lacks, and rename it", aside))
		case putBack(aside, filepath.Join(w.Folder, was.name)):
			delete(w.followed, aside)
			w.trouble.log.Warn("a sent file has changed, and is sent again", "local", filepath.Join(w.Folder, was.name))
		}
	}
	return err
}
