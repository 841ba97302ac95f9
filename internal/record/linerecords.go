package record

import (
	"bytes"
	"io"

	"xfer/internal/codepage"
)

// lineEnds are those that may follow a record. IND$FILE's CRLF option puts the PC's behind EBCDIC records too.
func lineEnds(ebcdic bool) []string {
	if ebcdic {
		return []string{"\r\n", "\r\x25", "\r\x15", "\x15", "\x25", "\n"}
	}
	return []string{"\r\n", "\n", "\r"}
}

// lineRecords reads the framing "lines", whose records, unlike lines of text, may hold any bytes.
type lineRecords struct {
	*unframer
	format Format
	blank  byte
	ebcdic bool
	end    []byte
	// whole means that the records hold binary data at their full length, so a line end inside one is data.
	whole bool
}

func newLineRecords(u *unframer, head Head, file File) *lineRecords {
	r := &lineRecords{unframer: u, format: file.Format, blank: ' ', ebcdic: head.inEBCDIC(file.Page)}
	if r.ebcdic {
		r.blank = ebcdicBlank
	}
	if end := head.EndAfterEach(file.Format.Lrecl, r.ebcdic); end != "" && head.HasBinary(r.ebcdic) {
		r.end, r.whole = []byte(end), true
	} else if r.end = []byte(head.lineEnd(r.ebcdic)); len(r.end) == 2 && (!r.ebcdic || r.end[1] != '\n') {
		// The CR is optional, line by line.
		r.end = r.end[1:]
	}
	if page, size := codepage.Marked(head.Bytes); page == codepage.UTF8() && !r.ebcdic {
		_, _ = u.in.Peek(size)
		u.skip(size)
	}
	return r
}

func (r *lineRecords) next() ([]byte, error) {
	line, err := r.nextLine()
	if lrecl := r.format.Lrecl; err != nil || r.format.Recfm != Fixed || len(line) == lrecl {
		return line, err
	}
	r.joined = append(r.joined[:0], TrimBlanks(line, r.blank)...)
	for len(r.joined) < r.format.Lrecl {
		r.joined = append(r.joined, r.blank)
	}
	return r.joined, nil
}

func (r *lineRecords) nextLine() ([]byte, error) {
	lrecl := r.format.Lrecl
	ahead, err := r.in.Peek(MaxLrecl + len("\r\n"))
	if err != nil && err != io.EOF {
		return nil, err
	}
	size := bytes.Index(ahead, r.end)
	switch {
	case r.whole && len(ahead) >= lrecl && (len(ahead) == lrecl || bytes.HasPrefix(ahead[lrecl:], r.end)):
		r.skip(min(len(ahead), lrecl+len(r.end)))
		return ahead[:lrecl], nil
	case size >= 0:
		if r.skip(size + len(r.end)); len(r.end) == 1 && !r.whole {
			return bytes.TrimSuffix(ahead[:size], []byte("\r")), nil
		}
		return ahead[:size], nil
	case err == nil:
		return nil, r.damage(r.offset, "there is no line end within %d bytes", MaxLrecl)
	}
	r.skip(len(ahead))
	// A final 1A ends a DOS file, also one that IND$FILE has filled with EBCDIC.
	if last := bytes.TrimRight(ahead, "\x1A"); len(last) == 0 {
		return nil, io.EOF
	} else if !r.ebcdic {
		return last, nil
	}
	return ahead, nil
}
