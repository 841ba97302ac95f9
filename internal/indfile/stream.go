package indfile

import (
	"bytes"
	"cmp"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	blank = "\x40"

	hintTable = "set text: table under the host's indfile; xfer probe tries both ways and prints the lines"
)

var anyRecords = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}

// textMethod is how lines travel where fixed records cannot carry them.
func (s *session) textMethod() method { return method{crlf: true, ascii: s.settings.Text == "table"} }

func (s *session) table() wire.Table {
	table := wire.UsualTable()
	copy(table[' ':], s.settings.Table)
	return table
}

// wholeImage reads an upload's image. Its end is clean only if every byte was there and the source is unchanged.
type wholeImage struct {
	ctx    context.Context
	up     transfer.Upload
	offset int64
}

func (w *wholeImage) Read(p []byte) (int, error) {
	p = p[:min(int64(len(p)), w.up.File.Size-w.offset)]
	if err := w.ctx.Err(); err != nil {
		return 0, err
	} else if w.offset == w.up.File.Size {
		return 0, cmp.Or(w.up.Unchanged(), io.EOF)
	}
	n, err := w.up.Image.ReadAt(p, w.offset)
	if w.offset += int64(n); n == len(p) {
		return n, nil
	} else if err == io.EOF {
		err = io.ErrUnexpectedEOF
	}
	return n, fault.Failed.Errorf("read the file: %w", err)
}

// outgoing is an upload as it travels. It fails at a record that the method would damage.
func (s *session) outgoing(ctx context.Context, up transfer.Upload, how method) io.Reader {
	image := &wholeImage{ctx: ctx, up: up}
	if !how.crlf {
		return image
	}
	table := s.table()
	toWire, reached := table.Inverse()
	var unfit [256]bool
	for b := range unfit {
		// Hosts differ on the control bytes of their tables, and on a lone CR, LF or 1A.
		unfit[b] = b == '\r' || b == '\n' || b == wire.FileEnd
		if how.ascii {
			unfit[b] = !reached[b] || toWire[b] < ' ' && toWire[b] != '\t'
		}
	}
	records, line := record.NewReader(image, up.File.Format), []byte(nil)
	return &wire.Pieces{Next: func() ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		}
		if up.File.Format.Recfm == record.Fixed {
			data = bytes.TrimRight(data, blank)
		}
		for at, b := range data {
			if unfit[b] {
				return nil, fault.Input.Errorf("record %d, position %d: the host's byte %02X cannot travel in a line of IND$FILE",
					records.Count(), at+1, b).
					WithHint("send fixed records with --recfm F, or the file with --binary")
			}
		}
		if line = append(line[:0], data...); how.ascii {
			toWire.Apply(line)
		}
		line = append(line, wire.LineEnd...)
		return line, nil
	}}
}

// incoming turns a download's stream into an image, which has length words if the stream has line ends.
// It counts those records in count.
func (s *session) incoming(stream io.Reader, how method, count *int64) io.Reader {
	if !how.crlf {
		return stream
	}
	table, lines, image := s.table(), wire.NewLines(stream, record.MaxLrecl), []byte(nil)
	return &wire.Pieces{Next: func() ([]byte, error) {
		data, ending, err := lines.Next()
		switch {
		case err != nil:
			return nil, err
		case ending == wire.TooLong, ending == wire.Unended && (*count == 0 && !how.ascii):
			return nil, errNoLineEnds(how)
		case how.ascii:
			table.Apply(data)
		}
		*count++
		image = record.AppendRDW(image[:0], data)
		return image, nil
	}}
}

func errNoLineEnds(how method) error {
	if how.ascii {
		return fault.Denied.Errorf("the host sent no line ends, although asked for ASCII CRLF").WithHint("download the file with --binary")
	}
	return fault.Denied.Errorf("this host ignores CRLF without ASCII, so its records came with no line ends").WithHint(hintTable)
}

// checkedEnd lets a check turn a stream's clean end into a failure. It counts the bytes for the check.
type checkedEnd struct {
	io.Reader
	size  int64
	check func(size int64) error
}

func (c *checkedEnd) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if c.size += int64(n); err == io.EOF {
		err = cmp.Or(c.check(c.size), err)
	}
	return n, err
}
