package hydra

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

// recordsAsLines gives a text image as it travels to a scripted host: LF after each record, and no padding.
func recordsAsLines(image io.Reader, format record.Format) io.Reader {
	records := record.NewReader(image, format)
	return record.Pieces(func(line []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		}
		if format.Recfm == record.Fixed {
			data = bytes.TrimRight(data, " ")
		}
		if bytes.IndexByte(data, '\n') >= 0 {
			return nil, fault.Input.Errorf("record %d holds a line feed, where the host would split it", records.Count()).
				WithHint("send the file with --binary")
		}
		// The host drops one CR before the LF, so a record's own needs a second.
		if line = append(line, data...); bytes.HasSuffix(data, []byte{'\r'}) {
			line = append(line, '\r')
		}
		return append(line, '\n'), nil
	})
}

// linesAsRecords makes a V image of a scripted host's text.
func linesAsRecords(text io.Reader) io.Reader {
	lines, number := bufio.NewReaderSize(text, record.MaxLrecl+len("\r\n")), 0
	return record.Pieces(func(image []byte) ([]byte, error) {
		line, err := lines.ReadSlice('\n')
		number++
		switch {
		case err == nil:
			line = bytes.TrimSuffix(line[:len(line)-1], []byte{'\r'})
		case err == io.EOF:
			if line = bytes.TrimSuffix(line, []byte{codepage.EOFMark}); len(line) == 0 {
				return nil, io.EOF
			}
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		}
		if len(line) > record.MaxLrecl {
			return nil, fault.Input.Errorf("line %d is longer than %d bytes", number, record.MaxLrecl).WithHint("if this is no text, add --binary")
		}
		return record.AppendRDW(image, line), nil
	})
}
