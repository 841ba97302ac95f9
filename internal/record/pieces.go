package record

import "io"

// Pieces makes a stream of what next appends to a buffer, call by call. Next ends it with an error, and no data.
func Pieces(next func(buffer []byte) ([]byte, error)) io.Reader { return &pieces{next: next} }

type pieces struct {
	next           func([]byte) ([]byte, error)
	buffer, unread []byte
	err            error
}

func (p *pieces) Read(into []byte) (n int, err error) {
	for n < len(into) && (len(p.unread) > 0 || p.err == nil) {
		if len(p.unread) == 0 {
			p.buffer, p.err = p.next(p.buffer[:0])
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
