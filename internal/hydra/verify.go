package hydra

import (
	"cmp"
	"errors"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// source reads an upload's image. It gives io.EOF only if the image was whole and its source has not changed.
type source struct {
	tally *wire.Tally
	up    transfer.Upload
	image io.Reader
	err   error // this side's own failure
}

func newSource(up transfer.Upload) *source {
	return &source{tally: wire.NewTally(), up: up, image: io.NewSectionReader(up.Image, 0, up.File.Size)}
}

// skip passes over what the host already has. A failure shows in the next Read.
func (s *source) skip(n int64) { _, _ = io.CopyN(io.Discard, s, n) }

func (s *source) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.image.Read(p)
	_, _ = s.tally.Write(p[:n])
	if err != io.EOF {
		s.err = err
		return n, err
	}
	if s.up.Unchanged != nil {
		s.err = s.up.Unchanged()
	}
	if s.err == nil && s.tally.Sum().Size != s.up.File.Size {
		s.err = fault.Failed.Errorf("the file ended after %d of its %d bytes", s.tally.Sum().Size, s.up.File.Size)
	}
	if s.err != nil {
		return n, s.err
	}
	return n, io.EOF
}

// checked reads a download. It gives io.EOF only if what came agrees with the host's sum.
type checked struct {
	tally   *wire.Tally
	from    io.Reader
	want    wire.Sum
	err     error
	lineErr error
}

func newChecked(from io.Reader, want wire.Sum) *checked {
	return &checked{tally: wire.NewTally(), from: from, want: want}
}

func (c *checked) Read(p []byte) (n int, err error) {
	if c.err != nil {
		return 0, c.err
	}
	n, c.err = c.from.Read(p)
	_, _ = c.tally.Write(p[:n])
	switch {
	case c.err == nil:
	case c.err != io.EOF:
		c.lineErr = c.err
	case c.tally.Sum().Size != c.want.Size:
		c.err = fault.Failed.Errorf("%d of %d bytes came", c.tally.Sum().Size, c.want.Size)
	case c.tally.Sum() != c.want:
		c.err = fault.Failed.Errorf("what came has another SHA-256 than the host's file").
			WithHint("try again; if it stays so, the file is damaged on the host")
	}
	return n, c.err
}

// whole returns nil only if the data was read to its end and passed.
func (c *checked) whole() error {
	if c.err == io.EOF {
		return nil
	}
	return cmp.Or(c.err, errUnread)
}

var errUnread = errors.New("the file was not read to its end")
