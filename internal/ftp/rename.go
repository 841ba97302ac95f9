package ftp

import (
	"context"
	"errors"
	"fmt"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// takenError is the host's refusal to rename over a file.
type takenError struct{ error }

func (e takenError) Unwrap() error { return e.error }

func isTaken(err error) bool {
	_, taken := errors.AsType[takenError](err)
	return taken
}

// move renames. A cancel does not stop it, since half a rename leaves a doubt.
func (s *session) move(ctx context.Context, from, to string) error {
	ctx = context.WithoutCancel(ctx)
	r, err := s.ask(ctx, "RNFR "+from)
	// After a refused RNFR, z/OS would apply RNTO to the file of an earlier one.
	if err == nil && r.code != 350 {
		return r.refusal()
	} else if err == nil {
		r, err = s.ask(ctx, "RNTO "+to)
	}
	switch {
	case err == nil && r.positive():
		return nil
	case err == nil && r.code < 400:
		s.drop()
		err = r.refusal()
	case err == nil && r.says(saysExists):
		return takenError{r.as(fault.Denied)}
	case err == nil:
		return r.refusal()
	}
	return fault.MarkUncertain(err, fmt.Sprintf("%s may or may not have become %s", from, to))
}

// replace renames over a file on a host that will not. The old file steps aside, and comes back if the new cannot take its place.
func (s *session) replace(ctx context.Context, from, to, aside string) (notes []string, _ error) {
	err := s.move(ctx, to, aside)
	switch {
	case isMissing(err):
		return nil, s.move(ctx, from, to)
	case err != nil && !fault.IsUncertain(err):
		return nil, err
	case err == nil:
		err = s.move(ctx, from, to)
	}
	ctx, cancel := s.recovering(ctx)
	defer cancel()
	if err == nil {
		if _, err := s.do(ctx, "DELE "+aside); err != nil {
			notes = append(notes, fmt.Sprintf("the old file may be left on the host as %s: %v", aside, err))
		}
		return notes, nil
	}
	// If the new file has lost its name, it has the old one's, and must not be renamed over.
	if fault.IsUncertain(err) {
		if r, _ := s.ask(ctx, "RNFR "+from); r.code != 350 {
			return nil, fault.MarkUncertain(err, "the old file may be left as "+aside)
		}
	}
	if back := s.move(ctx, aside, to); back != nil && (!isMissing(back) || !fault.IsUncertain(err)) {
		return nil, fault.MarkUncertain(err,
			fmt.Sprintf("the old file could not be put back: look for it as %s, and for the new as %s", aside, from))
	}
	return nil, err
}

// renameOver serves Housekeeper.Rename, given whether each of the two files exists.
func (s *session) renameOver(ctx context.Context, from, to string, p placing, replace bool) error {
	if !p.taken {
		return s.move(ctx, from, p.target)
	} else if !replace {
		return transfer.ErrExists(to)
	}
	notes, err := s.replace(ctx, from, p.target, p.spare())
	if len(notes) > 0 {
		return fault.MarkUncertain(fault.Failed.Errorf("it is renamed, but %s", notes[0]), "delete that")
	}
	return err
}

// erase serves Housekeeper.Remove.
func (s *session) erase(ctx context.Context, name string) error {
	_, err := s.do(ctx, "DELE "+name)
	if err != nil && s.Broken() {
		return fault.MarkUncertain(err, name+" may have been deleted")
	}
	return err
}

func errNoFile(name string) error { return fault.NotFound.Errorf("the host has no file %s", name) }
