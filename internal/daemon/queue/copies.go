package queue

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/base/stream"
)

const (
	// maxCopy keeps an endless pipe from filling the disk.
	maxCopy = 64 << 30
	// orphanAge is how long a copy may go without a job: its command may still be copying other files.
	orphanAge = 24 * time.Hour
)

// ErrChanged means that a file was written to while it was copied.
var ErrChanged = errors.New("the file changed while it was being queued")

// Copy is an upload's content as it was when it was queued. It has a folder to itself, so that it
// can keep its name, which decides its record format.
type Copy struct {
	Folder string `json:"folder"`
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

func (q *Queue) copiesDir() string { return filepath.Join(q.dir, "files") }

// Path is where a copy is, on the node that made it.
func (q *Queue) Path(c Copy) string {
	return filepath.Join(q.copiesDir(), filepath.Base(c.Folder), filepath.Base(c.Name))
}

// Drop removes a copy. What it cannot remove, Prune will.
func (q *Queue) Drop(c Copy) {
	if c.Folder != "" && filepath.IsLocal(c.Folder) {
		_ = os.RemoveAll(filepath.Dir(q.Path(c)))
	}
}

// Keep stores content durably under a file name.
func (q *Queue) Keep(ctx context.Context, name string, content io.Reader) (c Copy, err error) {
	c = Copy{Folder: rand.Text(), Name: plain(filepath.Base(name))}
	if c.SHA256, err = writeCopy(ctx, q.Path(c), content); err != nil {
		q.Drop(c)
		return Copy{}, fault.KindOf(err).Errorf("keep a copy in %s: %w", q.copiesDir(), err)
	}
	return c, nil
}

func writeCopy(ctx context.Context, path string, content io.Reader) (sum string, err error) {
	folder := filepath.Dir(path)
	if err := os.Mkdir(folder, 0o700); err != nil {
		return "", err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(file, hash), io.LimitReader(stream.Until(ctx, content), maxCopy+1))
	if size > maxCopy {
		err = fault.Input.Errorf("it is longer than %d GiB", maxCopy>>30).WithHint("upload it without the queue")
	}
	// Ctrl-C also stops the program that feeds a pipe, whose end then looks like the end of the data.
	if err := cmp.Or(ctx.Err(), err, file.Sync(), file.Close()); err != nil {
		return "", err
	}
	safefile.SyncDir(folder)
	safefile.SyncDir(filepath.Dir(folder))
	return hex.EncodeToString(hash.Sum(nil)), nil
}

// KeepFile copies a file, and fails with ErrChanged if it is written to meanwhile.
func (q *Queue) KeepFile(ctx context.Context, path string) (Copy, error) {
	file, err := os.Open(path)
	if err != nil {
		return Copy{}, fault.Input.Errorf("cannot read it: %w", errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	before, err := file.Stat()
	if err != nil {
		return Copy{}, err
	}
	c, err := q.Keep(ctx, path, file)
	if err != nil || !before.Mode().IsRegular() {
		return c, err
	}
	if after, err := file.Stat(); err != nil || after.Size() != before.Size() || !after.ModTime().Equal(before.ModTime()) {
		q.Drop(c)
		return Copy{}, ErrChanged
	}
	return c, nil
}

// SumFile returns a file's SHA-256 in hex.
func SumFile(ctx context.Context, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, stream.Until(ctx, file))
	return hex.EncodeToString(hash.Sum(nil)), err
}

// CheckCopy fails unless a copy is as it was made.
func (q *Queue) CheckCopy(ctx context.Context, c Copy) error {
	sum, err := SumFile(ctx, q.Path(c))
	if errors.Is(err, os.ErrNotExist) || err == nil && sum != c.SHA256 {
		return fault.Input.Errorf("the queue has no good copy of %s: it is lost or damaged, or was refused", c.Name).
			WithHint("put the file right, and queue it again")
	}
	return err
}

func (q *Queue) dropOrphanCopies(ctx context.Context) error {
	entries, err := os.ReadDir(q.copiesDir())
	if err != nil || len(entries) == 0 {
		return err
	}
	folders, err := column[string](ctx, q.db,
		"SELECT copy FROM xfer_jobs WHERE state IN ('queued', 'running', 'retrying', 'failed', 'canceled')")
	if err != nil {
		return err
	}
	needed := make(map[string]bool, len(folders))
	for _, folder := range folders {
		needed[folder] = true
	}
	for _, entry := range entries {
		if info, gone := entry.Info(); gone == nil && !needed[entry.Name()] && time.Since(info.ModTime()) > orphanAge {
			err = cmp.Or(err, os.RemoveAll(filepath.Join(q.copiesDir(), entry.Name())))
		}
	}
	return err
}
