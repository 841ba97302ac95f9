package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record/selection"
)

// validateKeeping refuses what would remove a source that was not copied whole, or skip a file that the host has no copy of.
func (r Request) validateKeeping() error {
	switch {
	case r.Move && r.Local == Stream:
		return fault.Input.Errorf("--move needs a file here, and no standard input or output")
	case r.Move && (r.Profile != "" && r.Direction == Down || r.Select != selection.Spec{}):
		return fault.Input.Errorf("--move would erase a whole file of which only a part is fetched").
			WithHint("leave out --records, --where, --columns and --profile")
	case r.Changed && (r.Append || r.Profile != "" || r.Move):
		return fault.Input.Errorf("--changed is for uploads that replace a file, so not with --append, --profile or --move")
	}
	return nil
}

// usesCatalog reports whether the transfer asks the host more than its link does. Such a one has the session to itself.
func (r Request) usesCatalog() bool { return r.Move || r.Changed || r.DryRun }

// CheckMove refuses, with no logon, a move that this link cannot make safe.
func (c *Client) CheckMove(request Request) error {
	switch {
	case request.Move && request.Direction == Down:
		return c.CheckHousekeeping()
	case request.Move && c.Link.Traits().NoVerify:
		return fault.Input.Errorf("--move needs a verified copy, and %s cannot give one", c.Host)
	}
	return nil
}

// carryOut moves one file, with all that its request asks for around that.
func (b *Batch) carryOut(ctx context.Context, session Session, j *job, m *meter.Meter) error {
	switch {
	case j.request.Direction == Up:
		return b.sendOrSkip(ctx, session, j, m)
	case j.request.DryRun && j.request.Profile == "":
		_, err := b.client.Find(ctx, j.name.Remote)
		return err
	case j.request.DryRun:
		return nil
	case j.request.Move:
		return b.fetchAndRemove(ctx, session, j, m)
	}
	return b.fetch(ctx, session, j, m)
}

func (b *Batch) sendOrSkip(ctx context.Context, session Session, j *job, m *meter.Meter) error {
	if err := b.settle(ctx, session, j); err != nil {
		return err
	}
	content, err := fingerprint(ctx, j)
	if err != nil {
		return err
	}
	if j.request.Changed {
		if j.result.Skipped, err = b.isOnHost(ctx, j, content); err != nil || j.result.Skipped {
			return err
		}
	}
	if j.request.DryRun {
		return b.trySending(ctx, session, j)
	}
	b.client.ledger().forget(j.name.Remote)
	if err := b.send(ctx, session, j, m); err != nil {
		return err
	}
	b.noteSent(ctx, j, content)
	if j.request.Move {
		return b.removeSource(ctx, j)
	}
	return nil
}

// trySending makes the checks that are left to the link, as far as the catalog can.
func (b *Batch) trySending(ctx context.Context, session Session, j *job) (err error) {
	if j.request.Profile == "" && b.client.traits().Catalog {
		_, _, err = Describe(ctx, session, j.name.Remote)
	}
	return err
}

// digest is for --move, which must not rest on a file's size and time alone.
func (s *source) digest(ctx context.Context) (sum [sha256.Size]byte, _ error) {
	hash := sha256.New()
	err := s.read(ctx, func(content io.Reader) error {
		_, err := io.Copy(hash, content)
		return err
	})
	return [sha256.Size]byte(hash.Sum(nil)), err
}

// CheckCopy fails unless an upload is so sure and so whole that its source may be removed.
func (r Result) CheckCopy() error {
	if !r.Verified {
		return fault.Denied.Errorf("its copy could not be verified")
	} else if r.Truncated+r.Substituted > 0 {
		return fault.Input.Errorf("its copy lacks characters that it has")
	}
	return nil
}

func (b *Batch) removeSource(ctx context.Context, j *job) error {
	err := j.result.CheckCopy()
	if err == nil {
		err = b.client.removing(func() error {
			// Too late to stop: the host has the file, and a second try would send it again.
			if now, err := j.upload.source.digest(context.WithoutCancel(ctx)); err != nil || now != j.upload.digest {
				return cmp.Or(err, errChanged())
			}
			return os.Remove(j.upload.source.path)
		})
	}
	if j.result.Moved = err == nil; err != nil {
		err = fmt.Errorf("the host has the file, but the source stays: %w", err)
	}
	if err != nil && !j.request.Repeatable() {
		return fault.MarkUncertain(err, "do not send it again")
	}
	return err
}

// fetchAndRemove erases the host's file once its copy is on the disk, unless the catalog shows that it has changed meanwhile.
func (b *Batch) fetchAndRemove(ctx context.Context, session Session, j *job, m *meter.Meter) error {
	if isStream(j.result.Local) {
		return fault.Input.Errorf("--move needs a file to write to, and no device or pipe")
	}
	look := func() (file File, err error) {
		if b.client.traits().Catalog {
			file, _, err = b.client.Lookup(ctx, j.name.Remote)
		}
		return file, err
	}
	before, err := look()
	if err != nil {
		return err
	} else if err := b.fetch(ctx, session, j, m); err != nil {
		return err
	}
	after, err := look()
	switch {
	case err != nil:
	case after.Size != before.Size || after.Records != before.Records || !after.Modified.Equal(before.Modified):
		err = fault.Failed.Errorf("it changed while it was fetched")
	case j.result.Substituted+j.result.Emptied > 0:
		err = fault.Input.Errorf("its copy lacks characters that it has")
	default:
		err = b.client.removing(func() error { return b.client.Remove(ctx, j.name.Remote) })
	}
	if j.result.Moved = err == nil; err != nil {
		// Never of the kind Canceled, which says that nothing has changed.
		kind := fault.KindOf(err)
		if kind == fault.Canceled {
			kind = fault.Failed
		}
		return kind.Errorf("the file is here, but the host's was not erased: %w", err)
	}
	return nil
}
