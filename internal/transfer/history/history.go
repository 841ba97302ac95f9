// Package history keeps the results of past transfers, a line of JSON each, in two files of bounded
// size. Several processes may write and read at once.
package history

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

const (
	version = 1

	currentName = "history.jsonl"
	olderName   = "history.old.jsonl"
	lockName    = "history.lock"

	// maxFileSize holds some 15,000 results. A full file replaces the older one.
	maxFileSize = 8 << 20
	maxLine     = 1 << 20
	maxText     = 4096
	maxNotes    = 16
	lockWait    = 10 * time.Second
)

// Log is the history in one folder.
type Log struct {
	dir     string
	maxSize int64
}

// In returns the history in dir, which need not exist yet.
func In(dir string) *Log { return &Log{dir: dir, maxSize: maxFileSize} }

type entry struct {
	Version int `json:"version"`
	transfer.Result
}

// Add appends a result. It takes no context, since a transfer that was stopped is recorded too.
func (l *Log) Add(result transfer.Result) error {
	line, err := json.Marshal(entry{version, clipped(result)})
	if err == nil {
		err = os.MkdirAll(l.dir, 0o700)
	}
	if err == nil {
		err = l.locked(func() error { return l.append(append(line, '\n')) })
	}
	if err != nil {
		return fmt.Errorf("write the history: %w", err)
	}
	return nil
}

func clipped(r transfer.Result) transfer.Result {
	r.Notes = slices.Clone(r.Notes[:min(len(r.Notes), maxNotes)])
	texts := []*string{&r.Host, &r.User, &r.Local, &r.Remote, &r.Error}
	for i := range r.Notes {
		texts = append(texts, &r.Notes[i])
	}
	for _, text := range texts {
		if len(*text) > maxText {
			*text = strings.ToValidUTF8((*text)[:maxText], "") + "..."
		}
	}
	return r
}

func (l *Log) locked(work func() error) error {
	ctx, cancel := context.WithTimeout(context.Background(), lockWait)
	defer cancel()
	lock := flock.New(filepath.Join(l.dir, lockName))
	if _, err := lock.TryLockContext(ctx, 2*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("another process has held %s for %s", lock.Path(), lockWait)
	} else if err != nil {
		return err
	}
	return errors.Join(work(), lock.Unlock())
}

func (l *Log) append(line []byte) error {
	path := filepath.Join(l.dir, currentName)
	if info, err := os.Stat(path); err == nil && info.Size()+int64(len(line)) > l.maxSize {
		if err := os.Rename(path, filepath.Join(l.dir, olderName)); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	// A crash or a full disk may have left half a line, which must not swallow this one.
	last := []byte{'\n'}
	if size, err := file.Seek(0, io.SeekEnd); err == nil && size > 0 {
		if _, err := file.ReadAt(last, size-1); err != nil || last[0] != '\n' {
			line = append([]byte{'\n'}, line...)
		}
	}
	_, err = file.Write(line)
	return errors.Join(err, file.Close())
}

// Last returns the newest n results that keep accepts, oldest first; all of them if n is 0.
// It also counts the lines that it skipped as damaged.
func (l *Log) Last(n int, keep func(transfer.Result) bool) (results []transfer.Result, damaged int, err error) {
	if _, err := os.Stat(l.dir); errors.Is(err, fs.ErrNotExist) {
		return nil, 0, nil
	}
	err = l.locked(func() error {
		for _, name := range []string{olderName, currentName} {
			skipped, err := scan(filepath.Join(l.dir, name), func(result transfer.Result) {
				if !keep(result) {
					return
				}
				if results = append(results, result); n > 0 && len(results) > n {
					results = results[1:]
				}
			})
			if damaged += skipped; err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, 0, fmt.Errorf("read the history: %w", err)
	}
	return results, damaged, nil
}

func scan(path string, visit func(transfer.Result)) (damaged int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	in := bufio.NewReaderSize(file, maxLine)
	for number := 1; ; number++ {
		line, err := in.ReadSlice('\n')
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return damaged, err
		}
		var e entry
		malformed := json.Unmarshal(line, &e) != nil || e.Version < 1
		if malformed {
			// A newer version need not fit these types.
			var head struct{ Version int }
			_ = json.Unmarshal(line, &head)
			e.Version = head.Version
		}
		switch {
		case e.Version > version:
			return damaged, fault.Input.Errorf("%s, line %d has version %d, and this xfer reads version %d", path, number, e.Version, version).
				WithHint("use a newer xfer")
		case !malformed:
			visit(e.Result)
		case len(bytes.TrimSpace(line)) > 0:
			damaged++
		}
		if errors.Is(err, io.EOF) {
			return damaged, nil
		}
	}
}
