package indfile

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// pairCounter counts the places where two bytes follow each other in a stream.
type pairCounter struct {
	pair  []byte
	last  byte
	count int64
}

func (c *pairCounter) Write(p []byte) (int, error) {
	if len(p) > 0 {
		if c.count += int64(bytes.Count(p, c.pair)); c.last == c.pair[0] && p[0] == c.pair[1] {
			c.count++
		}
		c.last = p[len(p)-1]
	}
	return len(p), nil
}

// getEvenRecords fetches a binary V file whose bytes will be cut at one size, and fails unless that gives the host's records.
// Where the catalog does not count them, a first download with line ends does. That one cannot carry the data, since
// hosts cut its trailing blanks, and binary fields may hold a line end.
func (s *session) getEvenRecords(ctx context.Context, down transfer.Download, found entry, file transfer.File) (transfer.Receipt, error) {
	var r transfer.Receipt
	lineEnds, inData := &pairCounter{pair: []byte("\r\n")}, &pairCounter{pair: []byte("\r\n")}
	if how := s.textMethod(); found.Records == 0 {
		if how.ascii {
			table := s.table()
			table.Apply(inData.pair)
		}
		err := s.receive(ctx, order{method: how, name: down.Name}, down.Meter, func(stream io.Reader) error {
			_, err := io.Copy(lineEnds, stream)
			return err
		})
		if err != nil {
			return r, err
		}
	}
	check := func(size int64) error {
		records, each, lrecl := found.Records, int64(down.RecordSize), int64(file.Format.Lrecl)
		if records == 0 {
			records = lineEnds.count - inData.count
		}
		switch {
		case size == records*each:
		case records <= 0:
			r.Notes = append(r.Notes, fmt.Sprintf("this host does not show where its V records end, so the bytes were cut every %d; "+
				"if any record is shorter, the rows after it are wrong", each))
		case records == (size+lrecl-1)/lrecl:
			// The file was uploaded as plain bytes, with which the host has filled one record after another.
		case size > records*each:
			r.Notes = append(r.Notes, fmt.Sprintf("its V records are longer than the layout's %d bytes, and were joined and cut at that size; "+
				"that is right only for a file that was uploaded as binary", each))
		default:
			return fault.Input.Errorf("its %d V records have %d bytes, so some are shorter than the layout's %d, "+
				"and IND$FILE does not carry the boundaries of binary records", records, size, each).
				WithHint("use --text if all fields are text, --rdw if this host has that option, or copy it to an F data set; " +
					"--framing fixed cuts the bytes regardless")
		}
		return checkArrival(found, file, method{}, size, 0)
	}
	err := s.receive(ctx, order{name: down.Name}, down.Meter, func(stream io.Reader) error {
		return down.Store(file, record.CheckEnd(io.TeeReader(stream, inData), check))
	})
	return r, err
}
