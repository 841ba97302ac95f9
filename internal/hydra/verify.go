package hydra

import (
	"cmp"
	"errors"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
)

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
