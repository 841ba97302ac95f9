package hydra

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"

	"xfer/internal/dialogue"
	"xfer/internal/fault"
	"xfer/internal/transfer"
)

// tally sums the bytes that pass.
type tally struct {
	digest hash.Hash
	size   int64
}

func (t *tally) add(data []byte) {
	t.digest.Write(data)
	t.size += int64(len(data))
}

func (t *tally) sum() dialogue.Sum {
	return dialogue.Sum{Size: t.size, SHA256: hex.EncodeToString(t.digest.Sum(nil))}
}

// source reads an upload's image. It gives io.EOF only if the image was whole and its source has not changed.
type source struct {
	tally
	up    transfer.Upload
	image io.Reader
	err   error // this side's own failure
}

func newSource(up transfer.Upload) *source {
	return &source{tally: tally{digest: sha256.New()}, up: up, image: io.NewSectionReader(up.Image, 0, up.File.Size)}
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.image.Read(p)
	s.add(p[:n])
	if err != io.EOF {
		s.err = err
		return n, err
	}
	if s.up.Unchanged != nil {
		s.err = s.up.Unchanged()
	}
	if s.err == nil && s.size != s.up.File.Size {
		s.err = fault.Failed.Errorf("the file ended after %d of its %d bytes", s.size, s.up.File.Size)
	}
	if s.err != nil {
		return n, s.err
	}
	return n, io.EOF
}

// checked reads a download. It gives io.EOF only if what came agrees with the host's sum.
type checked struct {
	tally
	from    io.Reader
	want    dialogue.Sum
	err     error
	lineErr error
}

func newChecked(from io.Reader, want dialogue.Sum) *checked {
	return &checked{tally: tally{digest: sha256.New()}, from: from, want: want}
}

func (c *checked) Read(p []byte) (n int, err error) {
	if c.err != nil {
		return 0, c.err
	}
	n, c.err = c.from.Read(p)
	c.add(p[:n])
	switch {
	case c.err == nil:
	case c.err != io.EOF:
		c.lineErr = c.err
	case c.size != c.want.Size:
		c.err = fault.Failed.Errorf("%d of %d bytes came", c.size, c.want.Size)
	case c.sum() != c.want:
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
