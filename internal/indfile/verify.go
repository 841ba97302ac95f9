package indfile

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// view is what counts of an image when two are compared.
type view func(io.Reader, record.Format) io.Reader

// verify reads an upload back. Lines are compared without their trailing blanks, which hosts add and cut.
func (s *session) verify(ctx context.Context, up transfer.Upload, o order) error {
	same := func(image io.Reader, _ record.Format) io.Reader { return image }
	if !o.crlf {
		return s.compare(ctx, up, o, o.method, same, s.padding(up.File))
	}
	if err := s.compare(ctx, up, o, o.method, trimmedRecords, 0); err != nil || !o.ascii {
		return err
	}
	// A table that is not the expected one undoes its own damage on the way back, so the stored bytes are read too.
	if err := s.compare(ctx, up, o, method{}, withoutBlanks, 0); err != nil {
		return fault.KindOf(err).Errorf("%w", err).WithHint("the host's table may differ from the usual one; xfer probe learns it")
	}
	return nil
}

// compare checks that the host's file, read by how and seen through view, is the upload, or after an
// append ends with it. The host may have added padding bytes.
func (s *session) compare(ctx context.Context, up transfer.Upload, o order, how method, view view, padding int64) error {
	sent := sha256.New()
	size, err := io.Copy(sent, view(up.Reader(ctx), up.File.Format))
	if err != nil {
		return err
	}
	readBack := func(use func(io.Reader) error) error {
		return s.receive(ctx, order{method: how, name: o.name}, nil, func(stream io.Reader) error {
			format := looseBytes
			if how.crlf {
				format = anyRecords
			}
			return use(view(s.incoming(stream, how, new(int64)), format))
		})
	}
	var before int64
	if o.appendTo {
		if err := readBack(func(held io.Reader) (err error) {
			before, err = io.Copy(io.Discard, held)
			return err
		}); err != nil {
			return err
		}
		before = max(before-padding-size, 0)
	}
	return readBack(func(held io.Reader) error {
		kept := sha256.New()
		_, _ = io.CopyN(io.Discard, held, before)
		got, _ := io.CopyN(kept, held, size)
		more, err := io.Copy(io.Discard, held) // a failure above shows here again
		switch {
		case err != nil:
			return err
		case got != size || more != 0 && more != padding:
			return fault.Failed.Errorf("the host's file has %+d bytes beside the %d that were sent", got+more-size, size)
		case !bytes.Equal(kept.Sum(nil), sent.Sum(nil)):
			return fault.Failed.Errorf("the host's bytes differ from those that were sent")
		}
		return nil
	})
}

func eachRecord(image io.Reader, format record.Format, change func(dst, data []byte) []byte) io.Reader {
	records := record.NewReader(image, format)
	return record.Pieces(func(dst []byte) ([]byte, error) {
		data, err := records.Next()
		return change(dst, data), err
	})
}

func trimmedRecords(image io.Reader, format record.Format) io.Reader {
	return eachRecord(image, format, func(dst, data []byte) []byte { return record.AppendRDW(dst, bytes.TrimRight(data, blank)) })
}

func withoutBlanks(image io.Reader, format record.Format) io.Reader {
	return eachRecord(image, format, func(_, data []byte) []byte { return bytes.ReplaceAll(data, []byte(blank), nil) })
}

// secondReading checks a download against another reading of the file. Lines are checked against the bare records,
// in which a CR LF that is a record's own data stays, while among lines it passes for an end.
type secondReading struct {
	how method
	// want is nil where no second reading was taken.
	want []byte
	got  hash.Hash
}

func (r *secondReading) take(ctx context.Context, s *session, name string) error {
	sum := sha256.New()
	err := s.receive(ctx, order{method: method{rdw: r.how.rdw}, name: name}, nil, func(stream io.Reader) error {
		if r.how.crlf {
			stream = withoutBlanks(stream, looseBytes)
		}
		_, err := io.Copy(sum, stream)
		return err
	})
	r.want, r.got = sum.Sum(nil), sha256.New()
	return err
}

func (r *secondReading) watch(image io.Reader) io.Reader {
	switch {
	case r.want == nil:
		return image
	case !r.how.crlf:
		return io.TeeReader(image, r.got)
	}
	return eachRecord(image, anyRecords, func(dst, data []byte) []byte {
		r.got.Write(bytes.ReplaceAll(data, []byte(blank), nil))
		return record.AppendRDW(dst, data)
	})
}

func (r *secondReading) compare() error {
	switch {
	case r.want == nil || bytes.Equal(r.want, r.got.Sum(nil)):
		return nil
	case r.how.crlf:
		return fault.Failed.Errorf("verify: the lines that came differ from the host's records").
			WithHint("unless the file has just changed, a record holds a line end; download it with --binary")
	}
	return fault.Failed.Errorf("verify: two readings of the file differ").WithHint("the file may have just changed; try again")
}

// lastBytes watches a stream for line ends.
type lastBytes struct {
	sawLineEnd bool
	// last is the end of the stream, without the nulls and blanks that fill an F record.
	last [2]byte
}

func (l *lastBytes) Write(p []byte) (int, error) {
	for _, b := range p {
		if b != 0 && b != blank[0] {
			l.last = [2]byte{l.last[1], b}
			l.sawLineEnd = l.sawLineEnd || l.endsLine()
		}
	}
	return len(p), nil
}

func (l *lastBytes) endsLine() bool { return string(l.last[:]) == wire.LineEnd }

func withoutEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
