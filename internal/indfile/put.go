package indfile

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	hintPartial = "IND$FILE writes in place, so the host may now hold only part of the file; look at it, or upload it again"
	hintTaken   = "the host has already stored what it took, so do not use that file"
)

// Put checks all that it can first, since IND$FILE cannot replace a file atomically.
func (s *session) Put(ctx context.Context, up transfer.Upload) (receipt transfer.Receipt, err error) {
	if up.Profile.Name != "" {
		return s.putByProfile(ctx, up)
	}
	old, aside := s.described, s.settings.Atomic && !s.host.atomic
	if s.described = (entry{}); old.Name != up.File.Name {
		if old = (entry{state: unlisted}); up.Append || aside || s.host.keepsAllocation || isMember(up.File.Name) {
			if old, err = s.lookUp(ctx, up.File.Name, true); err != nil {
				return receipt, err
			}
		}
	}
	if aside {
		return s.putAside(ctx, up, old)
	}
	return s.putInPlace(ctx, up, old)
}

// putInPlace writes over the file. old is what the catalog has under the name.
func (s *session) putInPlace(ctx context.Context, up transfer.Upload, old entry) (receipt transfer.Receipt, _ error) {
	o, err := s.planPut(up, old)
	if err != nil {
		return receipt, err
	}
	if old.state == unknown && up.KeepFormat && !up.Append && !isMember(o.name) {
		receipt.Notes = append(receipt.Notes, "the host's catalog does not tell its format, so none was asked for: it says "+s.quote(old.answer))
	}
	if o.crlf {
		size, err := io.Copy(io.Discard, s.outgoing(ctx, up, o.method))
		if err != nil {
			return receipt, err
		}
		up.Meter.Total.Store(size)
	}
	message, err := s.send(ctx, o, s.outgoing(ctx, up, o.method), up.Meter)
	if err != nil {
		return receipt, err
	}
	segmented := message.Number == wire.TransSegmented
	if segmented && !up.Wrap {
		return receipt, fault.MarkUncertain(s.refusal(o, message), hintTaken)
	} else if segmented {
		receipt.Notes = append(receipt.Notes, "the host split lines that are longer than its records")
	}
	if extra := s.padding(up.File); extra > 0 {
		receipt.Notes = append(receipt.Notes,
			fmt.Sprintf("the host fills the last record with %d more bytes, which a download will bring back", extra))
	}
	if err := s.confirm(ctx, up, o, old, segmented); err != nil {
		return receipt, fault.MarkUncertain(err, hintTaken)
	}
	if up.Verify {
		if err := s.verify(ctx, up, o); err != nil {
			return receipt, fault.MarkUncertain(fmt.Errorf("verify: %w", err), hintTaken)
		}
	}
	receipt.Verified = up.Verify
	return receipt, nil
}

// padding is how many bytes the host adds to fill the last record.
func (s *session) padding(file transfer.File) int64 {
	if lrecl := int64(file.Format.Lrecl); file.Format.Recfm == record.Fixed && !s.host.formatless {
		return (lrecl - file.Size%lrecl) % lrecl
	}
	return 0
}

func isMember(name string) bool { return strings.Contains(name, "(") }

func (s *session) planPut(up transfer.Upload, old entry) (order, error) {
	file, member := up.File, isMember(up.File.Name)
	o := order{put: true, name: file.Name, size: file.Size, appendTo: up.Append && (old.state != missing || s.host.atomic)}
	// A data set whose format is not known, or cannot be spelled, keeps it if the command names none.
	untouched := up.KeepFormat && (old.state == unknown ||
		old.hasOwnFormat() && fits(file, old.Format) && file.Format.Lrecl <= old.Format.Lrecl)
	keepsFormat := member || untouched || up.Append && old.state != missing && !old.formatless
	if !keepsFormat {
		o.format, o.allocate, o.blksize = file.Format, old.state != present, old.blksize
	}
	if file.Text {
		o.page = file.Codepage
	}
	fixed := file.Format.Recfm == record.Fixed
	switch {
	case member && up.Append:
		return o, fault.Input.Errorf("IND$FILE cannot append to a member").WithHint("download it, add to it and upload it whole")
	case keepsFormat && old.state == present && !old.formatless && !fits(file, old.Format):
		return o, fault.Input.Errorf("the file is packed as %s, and %s keeps its format %s", file.Format, file.Name, old.Format)
	case file.Format.RDW && !file.Text && !s.host.traits.KeepsRecords:
		return o, errNoRDW()
	case file.Format.RDW && !file.Text:
		o.rdw = true
	// Bare records are safe only where the host is known to cut them at the same length.
	case file.Text && (!fixed || s.host.formatless || keepsFormat && (!old.known() || old.formatless)):
		o.method = s.textMethod()
	}
	return o, nil
}

func fits(file transfer.File, format record.Format) bool {
	return file.Format.Recfm == format.Recfm && (format.Recfm == record.Variable || file.Format.Lrecl == format.Lrecl)
}

// send returns the host's message if that is TRANS03 or TRANS04.
func (s *session) send(ctx context.Context, o order, stream io.Reader, m *meter.Meter) (wire.Message, error) {
	x, err := s.start(ctx, o, stream, m)
	if err != nil {
		return wire.Message{}, err
	}
	if err = x.end(); err == nil {
		return *x.message, nil
	}
	// A host that writes in place may erase the old file before the first block, as MECAFF does.
	unanswered := x.message == nil && !x.unstarted
	if s.host.atomic && x.whole && unanswered || !s.host.atomic && (x.begun || x.cut.accepted && x.failure != nil || unanswered) {
		err = fault.MarkUncertain(err, hintPartial)
	}
	return wire.Message{}, err
}

// confirm looks for the damage that hosts do under a message of success: a format not as asked, and CRLF ignored.
func (s *session) confirm(ctx context.Context, up transfer.Upload, o order, old entry, segmented bool) error {
	if s.host.atomic {
		return nil
	}
	file := up.File
	if o.crlf && !o.ascii && !s.crlfWorks && file.Records > 0 {
		if err := s.checkLineEnds(ctx, o); err != nil {
			return err
		}
		s.crlfWorks = true
	}
	reformatted := o.format.Lrecl > 0 && old.state == present && old.Format != record.Format{Recfm: o.format.Recfm, Lrecl: o.format.Lrecl}
	if !s.host.countsRecords && !reformatted {
		return nil
	}
	now, err := s.lookUp(ctx, file.Name, true)
	if err != nil || !now.known() {
		return err
	}
	want := file.Records
	if o.appendTo {
		want += old.Records
	}
	hasRecords := file.Format.Recfm == record.Fixed || file.Format.RDW
	switch {
	case now.state == missing && file.Size == 0:
		return fault.Denied.Errorf("this host keeps no empty file")
	case now.state == missing:
		return fault.Failed.Errorf("the host took the file and does not list it")
	case o.format.Lrecl > 0 && !fits(file, now.Format):
		return fault.Denied.Errorf("the host kept the format %s, and the records were cut for %s", s.shown(now.Format), s.shown(file.Format)).
			WithHint("upload it again with --recfm %s --lrecl %d", now.Format.Recfm, s.shown(now.Format).Lrecl)
	case s.host.countsRecords && hasRecords && !segmented && now.Records != want:
		return fault.Failed.Errorf("the host lists %d records, not %d", now.Records, want)
	}
	return nil
}

// checkLineEnds catches a host that ignores CRLF without ASCII, as MECAFF does, by reading the records back bare.
// No text that was sent holds CR or LF, so a host that
// took them for data shows them. With CRLF a download would hide that.
func (s *session) checkLineEnds(ctx context.Context, o order) error {
	var kept bool
	err := s.receive(ctx, order{name: o.name}, nil, func(stream io.Reader) error {
		// A small file is read to its end, which spares the host an abort. An append shows only there.
		if !o.appendTo {
			stream = io.LimitReader(stream, 2*record.MaxLrecl)
		}
		tail := &lastBytes{}
		_, err := io.Copy(tail, stream)
		kept = !o.appendTo && tail.sawLineEnd || o.appendTo && tail.endsLine()
		return err
	})
	if err = cmp.Or(withoutEnough(err), ctx.Err()); err == nil && kept {
		return fault.Denied.Errorf("this host ignores CRLF without ASCII, so it stored the line ends as data").WithHint(hintTable)
	}
	return err
}
