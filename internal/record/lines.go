package record

import (
	"bytes"
	"io"

	"xfer/internal/codepage"
)

// lineBuffer holds the longest record even when each character takes three bytes.
const lineBuffer = 128 << 10

// lineReader cuts text in a single-byte page or UTF-8 into lines. A line that does not fit its
// buffer comes in pieces.
type lineReader struct {
	in       io.Reader
	buffer   []byte
	rest     []byte // the part of buffer not yet handed out
	err      error  // what in returned after the bytes in buffer
	ebcdic   bool
	end, cr  byte
	eofMark  byte
	midLine  bool
	searched int // how much of rest is known to hold no line end
}

func newLineReader(in io.Reader, page *codepage.Page) *lineReader {
	r := &lineReader{in: in, buffer: make([]byte, lineBuffer), ebcdic: page.IsEBCDIC(), end: '\n', cr: '\r', eofMark: codepage.EOFMark}
	if r.ebcdic {
		r.end, r.eofMark = 0x25, 0x3F
	}
	for r.err == nil && len(r.rest) < len(r.buffer) && (len(r.rest) < 3 || r.index(r.rest) < 0) {
		r.fill()
	}
	// A text with CRs but no LF in more than the longest record's length is an old Macintosh file.
	if !r.ebcdic && r.index(r.rest) < 0 && bytes.IndexByte(r.rest, r.cr) >= 0 && bytes.IndexByte(r.rest, r.cr) < len(r.buffer)-1 {
		r.end = r.cr
	}
	return r
}

func (r *lineReader) fill() {
	if cap(r.rest) < len(r.buffer) {
		r.rest = r.buffer[:copy(r.buffer, r.rest)]
	}
	var n int
	n, r.err = r.in.Read(r.buffer[len(r.rest):])
	r.rest = r.buffer[:len(r.rest)+n]
}

func (r *lineReader) index(text []byte) int {
	if !r.ebcdic {
		return bytes.IndexByte(text, r.end)
	}
	for i, b := range text {
		if b == r.end || b == 0x15 {
			return i
		}
	}
	return -1
}

// next returns a piece of a line without the line end, and whether it is the line's last. After
// any other piece the caller says with keep how many bytes it has not used.
func (r *lineReader) next() (piece []byte, last bool, err error) {
	for {
		if i := r.index(r.rest[r.searched:]); i >= 0 {
			i += r.searched
			piece, r.rest, r.searched, r.midLine = r.rest[:i], r.rest[i+1:], 0, false
			return r.trimCR(piece), true, nil
		}
		r.searched = len(r.rest)
		switch {
		case r.err == io.EOF:
			return r.final()
		case r.err != nil:
			return nil, false, r.err
		case len(r.rest) == len(r.buffer):
			// Half stays behind, so that a CR or end-of-file mark is seen with what follows it.
			r.midLine = true
			return r.rest[:len(r.rest)/2], false, nil
		}
		r.fill()
	}
}

// keep drops the piece that next returned, except for its last unused bytes.
func (r *lineReader) keep(unused int) {
	r.rest = r.rest[len(r.rest)/2-unused:]
	r.searched = len(r.rest)
}

// final returns the last line if it has no line end. DOS ends a file with a mark, and CP/M and
// XMODEM fill the last block with it.
func (r *lineReader) final() ([]byte, bool, error) {
	piece, midLine := r.rest, r.midLine
	r.rest, r.searched, r.midLine = nil, 0, false
	for len(piece) > 0 && piece[len(piece)-1] == r.eofMark {
		piece = piece[:len(piece)-1]
	}
	if len(piece) == 0 && !midLine {
		return nil, false, io.EOF
	}
	return r.trimCR(piece), true, nil
}

func (r *lineReader) trimCR(line []byte) []byte {
	if n := len(line); n > 0 && line[n-1] == r.cr {
		return line[:n-1]
	}
	return line
}
