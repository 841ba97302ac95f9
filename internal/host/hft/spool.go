package hft

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
)

const spoolPattern = "held-*"

// errSpoolFull is in the chain of the refusal of a file that would fit, but for the others.
var errSpoolFull = errors.New("the gateway has no room just now")

// spool is the disk on which a gateway holds files between the line and the host.
type spool struct {
	dir   string
	limit int64
	taken atomic.Int64
}

func openSpool(dir string, limit int64) (*spool, error) {
	// Only where an open file cannot be removed does a kill leave any.
	left, _ := filepath.Glob(filepath.Join(dir, spoolPattern))
	for _, path := range left {
		_ = os.Remove(path)
	}
	return &spool{dir: dir, limit: limit}, os.MkdirAll(dir, 0o700)
}

// spooled is one file in a spool. It has no name, so that it goes with the process.
type spooled struct {
	spool    *spool
	file     *os.File
	tally    *wire.Tally
	reserved int64
}

// create sets room aside for size bytes. The file may still grow beyond them.
func (s *spool) create(size int64) (_ *spooled, err error) {
	f := &spooled{spool: s, tally: wire.NewTally()}
	if err := f.reserve(size); err != nil {
		return nil, err
	} else if f.file, err = os.CreateTemp(s.dir, spoolPattern); err != nil {
		f.Discard()
		return nil, fmt.Errorf("the gateway cannot hold the file: %w", err)
	}
	_ = os.Remove(f.file.Name())
	return f, nil
}

func (f *spooled) reserve(size int64) error {
	s, more := f.spool, size-f.reserved
	switch {
	case more <= 0:
	case size > s.limit:
		return wire.ErrTooLarge(s.limit)
	case s.taken.Add(more) > s.limit:
		s.taken.Add(-more)
		return fault.Busy.Errorf("%w: other files fill its %s", errSpoolFull, humanize.IBytes(uint64(s.limit))).WithHint("try again later")
	default:
		f.reserved = size
	}
	return nil
}

func (f *spooled) Write(data []byte) (int, error) {
	if err := f.reserve(f.tally.Size() + int64(len(data))); err != nil {
		return 0, err
	} else if _, err := f.file.Write(data); err != nil {
		return 0, fmt.Errorf("the gateway cannot hold the file: %w", err)
	}
	return f.tally.Write(data)
}

func (f *spooled) Sum() wire.Sum { return f.tally.Sum() }

func (f *spooled) image() *io.SectionReader { return io.NewSectionReader(f.file, 0, f.tally.Size()) }

// Discard may be called more than once.
func (f *spooled) Discard() {
	if f.file != nil {
		_ = f.file.Close()
		_ = os.Remove(f.file.Name())
	}
	f.spool.taken.Add(-f.reserved)
	f.file, f.reserved = nil, 0
}
