package wire

import (
	"bufio"
	"bytes"
	"io"
)

const (
	// LineEnd follows each record under the option CRLF, with or without ASCII: IBM's tnz sends all text so.
	LineEnd = "\r\n"
	// FileEnd may follow the last.
	FileEnd = 0x1A

	linesBuffer = 128 << 10
)

// Ending says what ended a line.
type Ending int

// The endings.
const (
	Delimited Ending = iota // by LineEnd
	TooLong                 // by the limit; the rest follows
	Unended                 // by the end of the stream
)

// Lines takes a CRLF stream apart. Only whole pairs and a last FileEnd are dropped.
type Lines struct {
	in    *bufio.Reader
	limit int
	ended bool
}

// NewLines reads lines of up to limit bytes, which is at most a host's longest record.
func NewLines(stream io.Reader, limit int) *Lines {
	return &Lines{in: bufio.NewReaderSize(stream, linesBuffer), limit: limit}
}

// Next returns a line, which the caller may change and which is valid until the next call, or io.EOF.
func (l *Lines) Next() ([]byte, Ending, error) {
	// Looking only at what has come spares the buffer a move for each line.
	data, _ := l.in.Peek(l.in.Buffered())
	at := l.find(data)
	if at < 0 && !l.ended {
		var err error
		if data, err = l.in.Peek(l.limit + len(LineEnd)); err != nil && err != io.EOF {
			return nil, 0, err
		}
		at, l.ended = l.find(data), err == io.EOF
	}
	if at >= 0 {
		_, _ = l.in.Discard(at + len(LineEnd))
		return data[:at], Delimited, nil
	}
	if l.ended {
		data = bytes.TrimSuffix(data, []byte{FileEnd})
	}
	ending := Unended
	if len(data) == 0 {
		return nil, 0, io.EOF
	} else if len(data) > l.limit {
		data, ending = data[:l.limit], TooLong
	}
	_, _ = l.in.Discard(len(data))
	return data, ending, nil
}

func (l *Lines) find(data []byte) int {
	return bytes.Index(data[:min(len(data), l.limit+len(LineEnd))], []byte(LineEnd))
}
