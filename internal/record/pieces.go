package record

import (
	"cmp"
	"io"
)

// Pieces makes a stream of what next gives, call by call, until its first error. Next may append to the buffer,
// which is its last piece, emptied.
func Pieces(next func(buffer []byte) ([]byte, error)) io.Reader { return &pieces{next: next} }

type pieces struct {
	next           func([]byte) ([]byte, error)
	buffer, unread []byte
	err            error
}

func (p *pieces) Read(into []byte) (n int, err error) {
	for n < len(into) && p.err == nil {
		if len(p.unread) == 0 {
			if p.buffer, p.err = p.next(p.buffer[:0]); p.err != nil {
				break
			}
			p.unread = p.buffer
		}
		copied := copy(into[n:], p.unread)
		n, p.unread = n+copied, p.unread[copied:]
	}
	if n > 0 || len(into) == 0 {
		return n, nil
	}
	return 0, p.err
}

// CheckEnd lets a check of a stream's size turn its clean end into a failure. The check runs once.
func CheckEnd(from io.Reader, check func(size int64) error) *Checked {
	return &Checked{from: from, check: check}
}

// Checked is a stream that gives io.EOF only once its check has agreed.
type Checked struct {
	from  io.Reader
	check func(size int64) error
	size  int64
	err   error
}

func (c *Checked) Read(p []byte) (n int, _ error) {
	if c.err == nil {
		n, c.err = c.from.Read(p)
		if c.size += int64(n); c.err == io.EOF {
			c.err = cmp.Or(c.check(c.size), io.EOF)
		}
	}
	return n, c.err
}

// Err is nil while the stream goes on, and io.EOF once it has ended whole.
func (c *Checked) Err() error { return c.err }
