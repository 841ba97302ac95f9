package daemon

import (
	"context"
	"encoding/hex"
	"slices"
	"sync"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// noteMoves has a step record that it is about to remove the last of so many sources, so that a later attempt does not miss them.
func (s *runner) noteMoves(ctx context.Context, a *attempt, sources int) (undo func()) {
	a.session.Removing = func() error {
		if sources--; sources != 0 {
			return nil
		}
		a.progress.Begun = true
		return s.checkpoint(context.WithoutCancel(ctx), a, !a.job.Repeatable())
	}
	return func() { a.session.Removing = nil }
}

// upload sends the files themselves and no copies, so that move removes what was sent, and another node can go on.
func (s *runner) upload(ctx context.Context, a *attempt) (results []transfer.Result, err error) {
	_, requests, err := s.settledFiles(ctx, a)
	if fault.KindOf(err) == fault.NotFound && a.progress.Begun {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	requests = slices.DeleteFunc(requests, func(r transfer.Request) bool { return slices.Contains(a.progress.Files, r.Local) })
	a.progress.Begun = len(requests) == 0
	defer s.noteMoves(ctx, a, len(requests))()
	if a.job.Repeatable() {
		results = s.transfer(ctx, a, requests...)
		return results, decisive(results)
	}
	for _, request := range requests {
		if results = append(results, s.transfer(ctx, a, request)...); decisive(results) != nil {
			break
		}
		a.progress.Files = append(a.progress.Files, request.Local)
		if err := s.checkpoint(context.WithoutCancel(ctx), a, false); err != nil {
			return results, err
		}
	}
	return results, decisive(results)
}

func (s *runner) download(ctx context.Context, a *attempt, step queue.Step) (results []transfer.Result, err error) {
	var old []string
	if step.Fresh != "" {
		if old, err = s.queue.Fetched(ctx, a.job.Schedule, step.Fresh); err != nil {
			return nil, err
		}
	}
	var (
		// The files of a pattern may overlap.
		mu           sync.Mutex
		stale, short = map[string]bool{}, false
	)
	a.session.Vet = func(r transfer.Result, sha256 []byte) error {
		mu.Lock()
		defer mu.Unlock()
		sum := hex.EncodeToString(sha256)
		if step.Fresh != "" && !slices.Contains(a.progress.Sums, sum) {
			a.progress.Sums = append(a.progress.Sums, sum)
		}
		if stale[r.Remote] = slices.Contains(old, sum); stale[r.Remote] {
			return fault.NotFound.Errorf("%s is not fresh: its content is that of the last good run", r.Remote)
		} else if r.Records < step.MinRecords {
			short = true
			return fault.Input.Errorf("%s has %s, and min_records is %d", r.Remote, codepage.Plural(r.Records, "record"), step.MinRecords)
		}
		return nil
	}
	if step.Fresh == "" && step.MinRecords == 0 {
		a.session.Vet = nil
	}
	defer func() { a.session.Vet = nil }()
	// Once one file has moved, the host's catalog says whether any is left.
	defer s.noteMoves(ctx, a, 1)()
	moved := a.progress.Begun
	if !moved {
		a.progress.Sums = nil
	}
	results, err = s.move(ctx, a)
	// A file that is not there yet is one that a pattern does not match.
	if fresh := slices.DeleteFunc(slices.Clone(results), func(r transfer.Result) bool { return stale[r.Remote] }); len(fresh) > 0 {
		results, err = fresh, decisive(fresh)
	}
	if kind := fault.KindOf(err); kind == fault.NotFound && moved && len(results) == 1 {
		return nil, nil
	} else if kind == fault.Input && short {
		err = lastingError{fault.Failed.Errorf("%w", err)}
	}
	return results, err
}
