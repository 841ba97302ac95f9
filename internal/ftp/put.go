package ftp

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// spareWord is a name that nothing else has, and that every host takes: X and seven random letters or digits.
func spareWord() string { return "X" + rand.Text()[:7] }

// placing says where and how an upload goes.
type placing struct {
	form
	// target is the file's name in a command. spare makes a new one beside it.
	target string
	spare  func() string
	// taken means that the target exists, and that the host will not rename over it.
	taken bool
	// check may be nil. It compares what the host lists with what was sent under a name.
	check func(ctx context.Context, stored string, sent int64) error
}

// store sends an upload with STOR or APPE, and counts the bytes that travelled.
func (s *session) store(ctx context.Context, up transfer.Upload, f form, command string) (_ *exchange, sent int64, _ error) {
	representation, mode := f.settings()
	x, err := s.begin(ctx, representation, mode, command)
	if err != nil {
		return x, 0, err
	}
	wire := &io.LimitedReader{R: f.wire(metered{up.Reader(ctx), up.Meter}, up.File.Size), N: 1 << 62}
	err = x.send(wire, f.blocks)
	return x, 1<<62 - wire.N, err
}

// storeChecked also makes the checks of what the host now has under the name.
func (s *session) storeChecked(ctx context.Context, up transfer.Upload, p placing, name string) (begun bool, _ error) {
	x, sent, err := s.store(ctx, up, p.form, "STOR "+name)
	if err == nil && p.check != nil {
		err = p.check(ctx, name, sent)
	}
	if err == nil && up.Verify {
		err = s.verify(ctx, up, p.form, name, 0)
	}
	return x.begun, err
}

// place stores an upload under a spare name, and gives it the target's only when it is whole.
func (s *session) place(ctx context.Context, up transfer.Upload, p placing) (transfer.Receipt, error) {
	receipt := transfer.Receipt{Verified: up.Verify, Notes: p.notes(up.File)}
	if s.endpoint.InPlace {
		begun, err := s.storeChecked(ctx, up, p, p.target)
		if err != nil && begun {
			err = fault.MarkUncertain(err, p.target+" was written in place, and may hold a part of the file")
		}
		return receipt, err
	}
	spare := p.spare()
	begun, err := s.storeChecked(ctx, up, p, spare)
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		var notes []string
		notes, err = s.takeName(ctx, spare, p)
		receipt.Notes = append(receipt.Notes, notes...)
	}
	if err != nil && begun && !fault.IsUncertain(err) {
		err = s.discard(ctx, spare, err)
	}
	return receipt, err
}

func (s *session) takeName(ctx context.Context, spare string, p placing) (notes []string, err error) {
	if p.taken {
		notes, err = s.replace(ctx, spare, p.target, p.spare())
	} else if err = s.move(ctx, spare, p.target); p.stream && isTaken(err) && s.isStreamFile(ctx, p.target) {
		notes, err = s.replace(ctx, spare, p.target, p.spare()) // as on Windows, RNTO does not overwrite here
	}
	if isTaken(err) || isMissing(err) {
		err = fault.Failed.Errorf("%w", err) // the host has changed meanwhile, so a new try may work
	}
	return notes, err
}

// discard deletes what a failed upload left, and returns that failure.
func (s *session) discard(ctx context.Context, name string, cause error) error {
	ctx, cancel := s.recovering(ctx)
	defer cancel()
	_, err := s.do(ctx, "DELE "+name)
	if err == nil || isMissing(err) {
		return cause
	} else if s.system.isStream(name) {
		// vsftpd has the same words for a missing file as for any other failure.
		if r, err := s.ask(ctx, "SIZE "+name); err == nil && r.code == 550 {
			return cause
		}
	}
	return fault.MarkUncertain(cause, "a part of the file may be left on the host as "+name+"; delete that")
}

// appendTo adds to a file where it stands, since a copy of it could be of any size.
func (s *session) appendTo(ctx context.Context, up transfer.Upload, p placing, isNew bool) (transfer.Receipt, error) {
	f, target := p.form, p.target
	var before int64
	if up.Verify && !isNew {
		err := s.retrieve(ctx, f, target, func(x *exchange) (err error) {
			before, err = io.Copy(io.Discard, f.comparable(x, x.expectEnd))
			return err
		})
		if err != nil {
			return transfer.Receipt{}, err
		}
	}
	x, sent, err := s.store(ctx, up, f, "APPE "+target)
	if err == nil && p.check != nil {
		err = p.check(ctx, target, sent)
	}
	if err == nil && up.Verify {
		err = s.verify(ctx, up, f, target, before)
	}
	if err != nil && x.begun {
		err = errHalfAppended(err)
	}
	return transfer.Receipt{Verified: up.Verify, Notes: f.notes(up.File)}, err
}

func errHalfAppended(err error) error {
	return fault.MarkUncertain(err, "the host may have added some of the records, so look at the file before you append again")
}

// verify checks that the host's file is the upload, after as many bytes as it had before.
func (s *session) verify(ctx context.Context, up transfer.Upload, f form, name string, before int64) error {
	sent, kept := sha256.New(), sha256.New()
	size, err := io.Copy(sent, f.comparable(f.wire(up.Reader(ctx), up.File.Size), func() {}))
	if err != nil {
		return err
	}
	var held int64
	err = s.retrieve(ctx, f, name, func(x *exchange) (err error) {
		content := f.comparable(x, x.expectEnd)
		if held, err = io.CopyN(io.Discard, content, before); err != nil && err != io.EOF {
			return err
		}
		rest, err := io.Copy(kept, content)
		held += rest
		return err
	})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fault.Failed.Errorf("read it back to verify: %w", err)
	case held != before+size:
		return fault.Failed.Errorf("verify: the host's file has %+d bytes beside the %d that were sent", held-before-size, size)
	case !bytes.Equal(kept.Sum(nil), sent.Sum(nil)):
		return fault.Failed.Errorf("verify: the host's bytes differ from those that were sent")
	}
	return nil
}
