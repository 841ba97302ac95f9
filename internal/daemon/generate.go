package daemon

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/daemon/writers"
	"xfer/internal/record"
	"xfer/internal/rpg/gen"
	"xfer/internal/rpg/task"
	"xfer/internal/transfer"
)

// generated is what a watched task file gives: its members, or the reason why there are none.
type generated struct {
	name    string
	members []byte
	refusal string
	// inputs are the files that were read, the task's FILE= bodies among them. One that was missing is nil.
	inputs map[string]fs.FileInfo
}

// sum changes with the members, so that an edit which does not reach them sends nothing.
func (g *generated) sum() string {
	sum := sha256.Sum256(append([]byte(g.refusal), g.members...))
	return hex.EncodeToString(sum[:])
}

// outdated reports whether an input has changed since it was read.
func (g *generated) outdated() bool {
	for path, was := range g.inputs {
		if now, err := os.Stat(path); (err == nil) != (was != nil) || err == nil && !writers.Untouched(was, now) {
			return true
		}
	}
	return false
}

// generate fails only where trying again may help. What is wrong with the task becomes a refusal.
func (w *watcher) generate(path string) (*generated, error) {
	loader, err := w.taskLoader()
	if err != nil {
		return nil, err
	}
	g := &generated{name: filepath.Base(path), inputs: map[string]fs.FileInfo{}}
	settling := false
	loader.Read = func(input string) ([]byte, error) {
		g.inputs[input], _ = os.Stat(input) // the read reports a file that is missing
		if info := g.inputs[input]; info != nil && input != path && time.Since(info.ModTime()).Abs() < w.Settle {
			settling = true
		}
		return readInside(w.Folder, input)
	}
	t, err := loader.Load(path)
	switch {
	case settling || g.outdated():
		return nil, queue.ErrChanged
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission):
		return nil, err
	case err == nil:
		g.members, err = gen.Members(t)
	}
	if err != nil {
		g.refusal = err.Error()
	} else {
		g.name = gen.FileName(t)
	}
	return g, nil
}

func (w *watcher) taskLoader() (*task.Loader, error) {
	pages, err := connect.Pages(w.config)
	if err != nil {
		return nil, err
	}
	loader := &task.Loader{}
	if w.request.Encoding != "" {
		if loader.Encoding, err = pages.Lookup(w.request.Encoding); err != nil {
			return nil, err
		}
	}
	loader.Host, err = pages.Lookup(cmp.Or(w.request.Codepage, w.host.Codepage, w.Task.link.Traits().Codepage))
	return loader, err
}

// readInside keeps FILE= from reaching a file that whoever fills the folder may not read.
func readInside(folder, path string) ([]byte, error) {
	name, err := filepath.Rel(folder, path)
	if err != nil || !filepath.IsLocal(name) {
		return nil, fmt.Errorf("%s is outside the watched folder", path)
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	return task.ReadFrom(root, name)
}

// fill gives a job the members to send. A refused job gets a copy that is dropped at once: a retry
// forgets the refusal, and must then find nothing that it could send in the members' place.
func (g *generated) fill(ctx context.Context, jobs *queue.Queue, job *queue.Job) (err error) {
	job.Request.Mode, job.Request.Encoding = transfer.Text, "utf-8"
	job.Request.Format.Recfm = cmp.Or(job.Request.Format.Recfm, record.Fixed)
	name := g.name
	if g.refusal != "" {
		name = strings.TrimSuffix(name, filepath.Ext(name)) + ".rpg"
	}
	if job.Copy, err = jobs.Keep(ctx, name, bytes.NewReader(g.members)); err == nil && g.refusal != "" {
		job.Refusal = g.refusal
		jobs.Drop(job.Copy)
	}
	return err
}
