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
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/daemon/writers"
	"xfer/internal/transfer"
)

// uploadSettle is how long the files of a scheduled upload must have stayed unchanged.
const uploadSettle = 5 * time.Second

// settledFiles finds the files of a scheduled upload once their writers have finished, and returns a request for each.
func (s *runner) settledFiles(ctx context.Context, a *attempt) (found snapshot, requests []transfer.Request, _ error) {
	request := a.job.Request
	place := request.Local
	if found = filesAt(place); len(found) == 0 {
		return nil, nil, fault.NotFound.Errorf("there is no file at %s", place)
	}
	// A run that waits for a late file is apt to find it half written.
	s.letSettle(ctx, found.unsettledFor())
	if err := cmp.Or(ctx.Err(), found.checkStill(place)); err != nil {
		return nil, nil, err
	}
	waited := a.job.Current().Took()
	for _, path := range slices.Sorted(maps.Keys(found)) {
		if found[path] != nil && waitsForWriter(writers.Ask(path), waited, request.Move || !request.Repeatable()) {
			return nil, nil, notYetError{fmt.Errorf("%s is still open for writing", path), min(max(waited/10, time.Second), 30*time.Second)}
		}
		request.Local = path
		requests = append(requests, request)
	}
	return found, requests, nil
}

// split copies the files of a scheduled upload, and gives each a job.
func (s *runner) split(ctx context.Context, a *attempt) error {
	place := a.job.Request.Local
	found, requests, err := s.settledFiles(ctx, a)
	if err != nil {
		return err
	}
	files := s.queue.Stage(ctx, a.session.Client, requests...)
	// A fault that may pass holds back the whole run.
	err = cmp.Or(ctx.Err(), found.checkStill(place))
	for _, file := range files {
		if file.Err != nil && (len(files) == 1 || fault.KindOf(file.Err) != fault.Input) {
			err = cmp.Or(err, fmt.Errorf("%s: %w", file.Request.Local, file.Err))
		}
	}
	if err == nil {
		// Whether a failed commit took place may be unknown, so its copies are left to Prune.
		return s.queue.Split(ctx, a.job, files)
	}
	for _, file := range files {
		s.queue.Drop(file.Copy)
	}
	return err
}

// snapshot is files by their paths. One that is nil is no readable, regular file, which staging deals with.
type snapshot map[string]fs.FileInfo

// filesAt lists a file, a folder or a pattern. It is empty for a file that is late, but not for one that is bad.
func filesAt(place string) snapshot {
	var paths []string
	wantsTemporary := false
	switch info, err := os.Stat(place); {
	case err == nil && info.Mode().IsRegular():
		return snapshot{place: info}
	case err == nil && info.IsDir():
		entries, err := os.ReadDir(place)
		if err != nil {
			return snapshot{place: nil}
		}
		for _, entry := range entries {
			paths = append(paths, filepath.Join(place, entry.Name()))
		}
	case err == nil, !errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(place, "*?"):
		return snapshot{place: nil}
	default:
		paths, _ = filepath.Glob(place) // a malformed pattern matches nothing
		// One such as *.bak asks for what would otherwise be skipped.
		wantsTemporary = isTemporary(strings.ToLower(filepath.Base(place)))
	}
	found := snapshot{}
	for _, path := range paths {
		name := strings.ToLower(filepath.Base(path))
		if name[0] == '.' || isTemporary(name) && !wantsTemporary {
			continue
		}
		if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
			found[path] = info
		}
	}
	return found
}

// unsettledFor is what the newest file lacks of uploadSettle.
func (s snapshot) unsettledFor() (wait time.Duration) {
	for _, info := range s {
		if info != nil {
			// A share's clock may be ahead of ours.
			wait = max(wait, uploadSettle-max(0, time.Since(info.ModTime())))
		}
	}
	return wait
}

// checkStill fails, for now, if a file has changed, come or gone.
func (s snapshot) checkStill(place string) error {
	same := func(a, b fs.FileInfo) bool {
		return a == nil && b == nil || a != nil && b != nil && writers.Untouched(a, b)
	}
	if maps.EqualFunc(s, filesAt(place), same) {
		return nil
	}
	return fault.Failed.Errorf("%s is still being written", place)
}
