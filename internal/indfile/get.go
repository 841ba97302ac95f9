package indfile

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

var looseBytes = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl}

// Get asks the catalog for the file's format first, since IND$FILE does not tell it.
func (s *session) Get(ctx context.Context, down transfer.Download) (receipt transfer.Receipt, _ error) {
	if down.Profile.Name != "" {
		return receipt, s.getByProfile(ctx, down)
	}
	found, err := s.lookUp(ctx, down.Name, false)
	switch {
	case err != nil:
		return receipt, err
	case found.state == missing:
		return receipt, fault.NotFound.Errorf("the host has no file %s", down.Name)
	}
	file, how, err := s.planGet(down, found)
	if err != nil {
		return receipt, err
	}
	if file.Format.Recfm == record.Variable && !how.crlf && !how.rdw && found.Untyped() && found.state == present {
		if down.RecordSize > 0 {
			return s.getEvenRecords(ctx, down, found, file)
		}
		receipt.Notes = append(receipt.Notes, "the boundaries of its V records are lost, "+
			"which is right for a file that was uploaded as binary; --rdw keeps them where the host can")
	}
	if !found.Untyped() && !how.crlf {
		down.Meter.Total.Store(found.Size)
	}
	second := &secondReading{how: how}
	if down.Verify {
		if err := second.take(ctx, s, down.Name); err != nil {
			return receipt, fmt.Errorf("verify: %w", err)
		}
	}
	receipt.Verified = down.Verify
	return receipt, s.receive(ctx, order{method: how, name: down.Name}, down.Meter, func(stream io.Reader) error {
		var lines int64
		image := second.watch(s.incoming(stream, how, &lines))
		return down.Store(file, record.CheckEnd(image, func(size int64) error {
			return cmp.Or(checkArrival(found, file, how, size, lines), second.compare())
		}))
	})
}

// planGet picks the method, and describes the image that it gives.
func (s *session) planGet(down transfer.Download, found entry) (file transfer.File, how method, _ error) {
	file = found.File
	file.Name = down.Name
	if !found.known() {
		file.Format = looseBytes
		if asked := down.Format; asked.Recfm == record.Fixed && !s.host.formatless {
			file.Format = record.Format{Recfm: record.Fixed, Lrecl: cmp.Or(asked.Lrecl, record.CardLrecl)}
		}
	}
	if !found.Untyped() {
		// The catalog has said what the file is.
		how.rdw = file.Format.RDW && (down.Binary || !file.Text)
		if file.Format.RDW && !how.rdw {
			how = s.textMethod()
		}
		return file, how, nil
	}
	switch file.Text, file.Codepage = !down.Binary, ""; {
	case file.Format.Recfm == record.Fixed:
	case file.Text:
		file.Format.RDW, how = true, s.textMethod()
	case down.Format.RDW && !s.host.traits.KeepsRecords:
		return file, how, errNoRDW()
	case down.Format.RDW:
		file.Format.RDW, how.rdw = true, true
	}
	return file, how, nil
}

func errNoRDW() error {
	return fault.Input.Errorf("IBM's IND$FILE does not carry the boundaries of binary records").
		WithHint("leave out --rdw; if this host's program has the option RDW, as that of MVS 3.8j does, set rdw: true under indfile")
}

// checkArrival compares a download with all that the catalog said of it.
func checkArrival(found entry, file transfer.File, how method, size, lines int64) error {
	counted := found.state == present && (found.Records > 0 || !found.Untyped())
	lrecl := int64(file.Format.Lrecl)
	switch {
	case how.crlf && counted && lines != found.Records:
		return fault.Failed.Errorf("the host lists %d records, and %d lines came", found.Records, lines).
			WithHint("unless the file has just changed, a record holds a line end; download it with --binary")
	case how.crlf:
	case counted && found.Size > 0 && size != found.Size:
		return fault.Failed.Errorf("the host lists %d bytes, and %d came", found.Size, size).WithHint("the file may have just changed; try again")
	case file.Format.Recfm == record.Fixed && found.Untyped() && size%lrecl != 0 && (found.state == present || file.Text):
		return fault.Failed.Errorf("%d bytes came, which are no whole records of %s", size, file.Format)
	}
	return nil
}
