package transfer

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"sync"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
)

// maxStream keeps an endless pipe or device from filling the disk.
const maxStream = 64 << 30

// source is an upload's local side: a file as it was when first seen, or a copy of a stream.
type source struct {
	path string
	info fs.FileInfo       // nil for a stream
	copy *io.SectionReader // nil where the file itself is read
}

func (b *Batch) findSource(ctx context.Context, path string) (s *source, err error) {
	s = &source{path: path}
	if path != Stream {
		info, err := os.Stat(path)
		if err != nil {
			return nil, unreadable(err)
		}
		if info.Mode().IsRegular() {
			s.info = info
		}
		// A size of 0 is not to be trusted: the files of /proc have content.
		if s.info != nil && info.Size() > 0 {
			return s, nil
		}
	}
	s.copy, err = b.spool.add(func(w io.Writer) error {
		return stream.Interruptibly(ctx, func() error { return copyStream(ctx, w, path, b.client.Stdin) })
	})
	return s, err
}

func copyStream(ctx context.Context, w io.Writer, path string, in io.Reader) error {
	if path != Stream {
		file, err := os.Open(path)
		if err != nil {
			return unreadable(err)
		}
		defer func() { _ = file.Close() }()
		in = stream.Guard(ctx, file)
	}
	n, err := io.Copy(w, io.LimitReader(stream.Until(ctx, in), maxStream+1))
	if n > maxStream {
		return fault.Input.Errorf("the stream is longer than %d GiB", maxStream>>30).WithHint("upload it from a file")
	}
	// Ctrl-C also stops the program that feeds a pipe, whose end then looks like the end of the data.
	return cmp.Or(ctx.Err(), err)
}

func unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fault.Input.Errorf("cannot read it: %w", err)
}

func (s *source) size() int64 {
	if s.copy != nil {
		return s.copy.Size()
	}
	return s.info.Size()
}

// use lends the content to work. The file is open only meanwhile, as a batch may have thousands.
func (s *source) use(work func(*io.SectionReader) error) error {
	if s.copy != nil {
		return work(io.NewSectionReader(s.copy, 0, s.copy.Size()))
	}
	if err := s.unchanged(); err != nil {
		return err
	}
	file, err := os.Open(s.path)
	if err != nil {
		return unreadable(err)
	}
	defer func() { _ = file.Close() }()
	return work(io.NewSectionReader(file, 0, s.info.Size()))
}

// read gives work the whole content. A change meanwhile explains any error better than the error does.
func (s *source) read(ctx context.Context, work func(io.Reader) error) error {
	err := s.use(func(content *io.SectionReader) error { return work(stream.Until(ctx, content)) })
	return cmp.Or(s.unchanged(), err)
}

func (s *source) unchanged() error {
	if s.info == nil {
		return nil
	}
	now, err := os.Stat(s.path)
	if err != nil || !os.SameFile(now, s.info) || now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime()) {
		return errChanged()
	}
	return nil
}

func errChanged() error {
	return fault.Failed.Errorf("the local file changed during the upload").WithHint("send it again once nothing is writing to it")
}

// summedImage sums a file as the link reads it, to catch a change that leaves size and time alone.
type summedImage struct {
	content *io.SectionReader

	mu     sync.Mutex
	summed int64 // the length of the prefix that sum covers
	sum    uint32
}

func (s *summedImage) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.content.ReadAt(p, offset)
	s.mu.Lock()
	defer s.mu.Unlock()
	if offset == 0 {
		// Of several passes, the last is the one that is sent.
		s.summed, s.sum = 0, 0
	}
	if end := offset + int64(n); offset <= s.summed && s.summed < end {
		s.sum, s.summed = crc32.Update(s.sum, crc32.IEEETable, p[s.summed-offset:n]), end
	}
	return n, err
}

// matches reads whatever the link skipped, and compares the sum with the one from the check.
func (s *summedImage) matches(want uint32) bool {
	s.mu.Lock()
	from := s.summed
	s.mu.Unlock()
	_, err := io.Copy(io.Discard, io.NewSectionReader(s, from, s.content.Size()-from))
	s.mu.Lock()
	defer s.mu.Unlock()
	return err == nil && s.summed == s.content.Size() && s.sum == want
}
