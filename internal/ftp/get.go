package ftp

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	maxListingRows  = 1_000_000
	maxListingBytes = 128 << 20
)

var errEnough = errors.New("the rest is not needed")

// receive lets use read a command's data. It returns nil only if use has read it to its confirmed end.
func (s *session) receive(ctx context.Context, representation, mode, command string, use func(*exchange) error) error {
	x, err := s.begin(ctx, representation, mode, command)
	if err != nil {
		return err
	} else if err = use(x); err == nil && x.outcome != io.EOF {
		err = fault.Failed.Errorf("the data of %s was not read to its end", x.verb)
	}
	if err != nil {
		return x.abort(err)
	}
	return nil
}

// retrieve is receive for a file.
func (s *session) retrieve(ctx context.Context, f form, path string, use func(*exchange) error) error {
	representation, mode := f.settings()
	return s.receive(ctx, representation, mode, "RETR "+path, use)
}

func (x *exchange) expectEnd() { x.ending = true }

// deliver hands a download its file.
func deliver(down transfer.Download, file transfer.File, image io.Reader) error {
	file.Name, file.Codepage = down.Name, ""
	return down.Store(file, metered{image, down.Meter})
}

// storeIfSameTwice reads a file once, and returns a Store for a second reading, whose end is clean only if the two agree.
func storeIfSameTwice(ctx context.Context, files filer, down transfer.Download) (func(transfer.File, io.Reader) error, error) {
	first, second, store := sha256.New(), sha256.New(), down.Store
	down.Meter, down.Store = new(meter.Meter), func(_ transfer.File, image io.Reader) error {
		_, err := io.Copy(first, image)
		return err
	}
	return func(file transfer.File, image io.Reader) error {
		return store(file, record.CheckEnd(io.TeeReader(image, second), func(int64) error {
			if !bytes.Equal(first.Sum(nil), second.Sum(nil)) {
				return fault.Failed.Errorf("verify: two readings of the file differ").WithHint("it may be changing; try again")
			}
			return nil
		}))
	}, files.get(ctx, down)
}

// listing returns the rows of LIST. That nothing matches is no error.
func (s *session) listing(ctx context.Context, argument string) (rows []string, _ error) {
	x, err := s.begin(ctx, "A", "S", strings.TrimSpace("LIST "+argument))
	if err == nil {
		if rows, err = readRows(x); err != nil {
			_ = x.abort(err)
		}
	}
	// Some servers open no transfer for an empty list.
	if isMissing(err) || x.start.confirms() {
		return nil, nil
	} else if err == nil && x.final.says(saysPartial) {
		err = partialError{x.final.as(fault.Failed).WithHint("the list is not whole; ask for fewer")}
	}
	return rows, err
}

// partialError comes with the rows of a list that the host cut short.
type partialError struct{ error }

func (e partialError) Unwrap() error { return e.error }

func readRows(listing io.Reader) (rows []string, _ error) {
	in := bufio.NewReaderSize(listing, maxLine)
	for size := 0; ; {
		line, err := in.ReadSlice('\n')
		if row := strings.TrimRight(string(line), "\r\n"); strings.TrimSpace(row) != "" {
			rows = append(rows, row)
		}
		switch size += len(line); {
		case errors.Is(err, bufio.ErrBufferFull):
			return nil, fault.Failed.Errorf("a row of the host's listing is longer than %d bytes", maxLine)
		case len(rows) > maxListingRows || size > maxListingBytes:
			return nil, fault.Failed.Errorf("the host's listing is over %d rows or %d MB", maxListingRows, maxListingBytes>>20).
				WithHint("use a narrower pattern")
		case err == io.EOF:
			return rows, nil
		case err != nil:
			return nil, err
		}
	}
}
