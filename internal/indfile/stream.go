package indfile

import (
	"bytes"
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

// outgoing is an upload as it travels. It fails at a record that the method would damage.
func (s *session) outgoing(ctx context.Context, up transfer.Upload, how method) io.Reader {
	image := up.Reader(ctx)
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
	records := record.NewReader(image, up.File.Format)
	return record.Pieces(func(line []byte) ([]byte, error) {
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
		if line = append(line, data...); how.ascii {
			toWire.Apply(line)
		}
		return append(line, wire.LineEnd...), nil
	})
}

// incoming turns a download's stream into an image, which has length words if the stream has line ends.
// It counts those records in count.
func (s *session) incoming(stream io.Reader, how method, count *int64) io.Reader {
	if !how.crlf {
		return stream
	}
	table, lines := s.table(), wire.NewLines(stream, record.MaxLrecl)
	return record.Pieces(func(image []byte) ([]byte, error) {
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
		return record.AppendRDW(image, data), nil
	})
}

func errNoLineEnds(how method) error {
	if how.ascii {
		return fault.Denied.Errorf("the host sent no line ends, although asked for ASCII CRLF").WithHint("download the file with --binary")
	}
	return fault.Denied.Errorf("this host ignores CRLF without ASCII, so its records came with no line ends").WithHint(hintTable)
}
