package transfer

import (
	"fmt"
	"io"
	"os"
)

// spool keeps byte streams end to end in one temporary file, so that a batch of any size holds
// one descriptor and no memory.
type spool struct {
	dir  string
	file *os.File
	size int64
	// unlinked means that the file has no name any more, so that not even a kill leaves it behind.
	unlinked bool
}

// add keeps what fill writes. After an error the space is used again.
func (s *spool) add(fill func(io.Writer) error) (*io.SectionReader, error) {
	if s.file == nil {
		if err := s.open(); err != nil {
			return nil, fmt.Errorf("make a temporary file: %w", err)
		}
	}
	w := io.NewOffsetWriter(s.file, s.size)
	if err := fill(w); err != nil {
		_ = s.file.Truncate(s.size)
		return nil, err
	}
	size, err := w.Seek(0, io.SeekCurrent)
	s.size += size
	return io.NewSectionReader(s.file, s.size-size, size), err
}

func (s *spool) open() (err error) {
	if s.dir != "" && os.MkdirAll(s.dir, 0o700) == nil {
		s.file, _ = os.CreateTemp(s.dir, "xfer-spool-*")
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "xfer-spool-*"); err != nil {
			return err
		}
	}
	s.unlinked = os.Remove(s.file.Name()) == nil
	return nil
}

func (s *spool) close() {
	if s.file == nil {
		return
	}
	_ = s.file.Close()
	if !s.unlinked {
		_ = os.Remove(s.file.Name())
	}
	s.file, s.size = nil, 0
}
