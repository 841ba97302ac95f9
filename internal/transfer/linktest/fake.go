package linktest

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/transfer"
)

// Fake is a link to a host in memory, with CMS names, for tests of the code above a link.
type Fake struct {
	// Can is what Traits returns. AfterLogon, if set, is what a session's returns in its place.
	Can        transfer.Traits
	AfterLogon *transfer.Traits
	// Before, if set, runs ahead of each "open", "put", "get", "list", "rm", "mv" and "exec".
	// Its error fails the call,
	// and breaks the session if it is of the kind fault.Failed.
	Before func(call, name string) error

	mu    sync.Mutex
	files map[string]Stored
}

// NewFake returns an empty host that can do everything, with its text in code page 838.
func NewFake() *Fake {
	can := transfer.Traits{Codepage: "838", Catalog: true, KeepsRecords: true, Housekeeping: true, Commands: true}
	return &Fake{Can: can, files: map[string]Stored{}}
}

// Stored returns the file with this name, in the host's spelling.
func (f *Fake) Stored(name string) (Stored, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	file, exists := f.files[name]
	return file, exists
}

// Plant stores a file under a name in the host's spelling.
func (f *Fake) Plant(name string, file Stored) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.files[name] = file
}

// Name implements transfer.Link.
func (f *Fake) Name(spelled string) (transfer.Name, error) {
	name, err := cms.Parse(spelled)
	if err != nil {
		return transfer.Name{}, err
	}
	return transfer.Name{Remote: name.String(), Local: name.Local()}, nil
}

// Traits implements transfer.Link.
func (f *Fake) Traits() transfer.Traits { return f.Can }

// Open implements transfer.Link.
func (f *Fake) Open(ctx context.Context) (transfer.Session, error) {
	s := &fakeSession{host: f}
	if err := s.begin(ctx, "open", ""); err != nil {
		return nil, err
	}
	return s, nil
}

type fakeSession struct {
	host   *Fake
	broken bool
}

func (s *fakeSession) begin(ctx context.Context, call, name string) error {
	if s.broken {
		return fault.Failed.Errorf("%s on a session that is broken or closed", call)
	}
	if s.host.Before != nil {
		if err := s.host.Before(call, name); err != nil {
			s.broken = fault.KindOf(err) == fault.Failed
			return err
		}
	}
	return ctx.Err()
}

func (s *fakeSession) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	if err := s.begin(ctx, "put", up.File.Name); err != nil {
		return transfer.Receipt{}, err
	}
	file := Stored{Format: up.File.Format, Text: up.File.Text, Codepage: up.File.Codepage, Image: make([]byte, up.File.Size)}
	if _, err := io.ReadFull(blockReader{ctx, io.NewSectionReader(up.Image, 0, up.File.Size), up.Meter}, file.Image); err != nil {
		return transfer.Receipt{}, err
	}
	if err := up.Unchanged(); err != nil {
		return transfer.Receipt{}, err
	}
	if old, exists := s.host.Stored(up.File.Name); exists && up.Append {
		if old.Format != file.Format || old.Text != file.Text || old.Codepage != file.Codepage {
			return transfer.Receipt{}, fault.Denied.Errorf("%s has another format", up.File.Name)
		}
		file.Image = slices.Concat(old.Image, file.Image)
	}
	s.host.Plant(up.File.Name, file)
	return transfer.Receipt{Verified: true}, nil
}

func (s *fakeSession) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	if err := s.begin(ctx, "get", down.Name); err != nil {
		return transfer.Receipt{}, err
	}
	stored, exists := s.host.Stored(down.Name)
	if !exists {
		return transfer.Receipt{}, fault.NotFound.Errorf("the host has no file %s", down.Name)
	}
	file, err := stored.File(down.Name)
	if err == nil {
		err = down.Store(file, blockReader{ctx, bytes.NewReader(stored.Image), down.Meter})
	}
	return transfer.Receipt{Verified: err == nil}, err
}

func (s *fakeSession) List(ctx context.Context, spelled string) ([]transfer.File, error) {
	if err := s.begin(ctx, "list", spelled); err != nil {
		return nil, err
	}
	pattern, err := cms.ParsePattern(spelled)
	if err != nil {
		return nil, err
	}
	s.host.mu.Lock()
	defer s.host.mu.Unlock()
	var files []transfer.File
	for _, key := range slices.Sorted(maps.Keys(s.host.files)) {
		if name, err := cms.Parse(key); err != nil || !pattern.Match(name) {
			continue
		}
		file, err := s.host.files[key].File(key)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

func (s *fakeSession) Remove(ctx context.Context, name string) error {
	if err := s.begin(ctx, "rm", name); err != nil {
		return err
	}
	return s.host.move(name, "", false)
}

func (s *fakeSession) Rename(ctx context.Context, from, to string, replace bool) error {
	if err := s.begin(ctx, "mv", from); err != nil {
		return err
	}
	return s.host.move(from, to, replace)
}

// move removes the file if it is given no new name.
func (f *Fake) move(from, to string, replace bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	file, exists := f.files[from]
	if _, taken := f.files[to]; !exists {
		return fault.NotFound.Errorf("the host has no file %s", from)
	} else if taken && !replace {
		return transfer.ErrExists(to)
	} else if to != "" {
		f.files[to] = file
	}
	delete(f.files, from)
	return nil
}

// Command knows only ECHO.
func (s *fakeSession) Command(ctx context.Context, line string) ([]string, error) {
	if err := s.begin(ctx, "exec", line); err != nil {
		return nil, err
	} else if words, known := strings.CutPrefix(line, "ECHO "); known {
		return []string{words}, nil
	}
	return []string{"UNKNOWN COMMAND"}, fault.Denied.Errorf("the host says: UNKNOWN COMMAND")
}

func (s *fakeSession) Traits() transfer.Traits { return *cmp.Or(s.host.AfterLogon, &s.host.Can) }

func (s *fakeSession) Broken() bool { return s.broken }

func (s *fakeSession) Close() error {
	s.broken = true
	return nil
}

// blockReader gives a block at a time, and counts it, as a line would.
type blockReader struct {
	ctx   context.Context
	in    io.Reader
	meter *meter.Meter
}

func (b blockReader) Read(p []byte) (int, error) {
	if err := b.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := b.in.Read(p[:min(len(p), 250)])
	if n > 0 {
		b.meter.Bytes.Add(int64(n))
		b.meter.Blocks.Add(1)
	}
	return n, err
}
