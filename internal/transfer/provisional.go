package transfer

import (
	"context"
	"os"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// maxPrechecked bounds the files that are worth translating twice.
const maxPrechecked = 16 << 20

// addUnplaced makes one job of a download whose files have no names here yet. trial is a path where one of them could go.
func (b *Batch) addUnplaced(request Request, trial string) error {
	if strings.ContainsFunc(request.Remote, unicode.IsControl) {
		return fault.Input.Errorf("a name has no control characters")
	} else if err := checkDestination(absolute(trial)); err != nil {
		return err
	}
	b.add(request)
	return nil
}

// precheck finds, while the link is Provisional, the faults of an upload that no kind of host would take.
func (b *Batch) precheck(ctx context.Context, j *job) error {
	info, err := os.Stat(j.request.Local)
	readTwice := j.request.Local != Stream && err == nil && info.Mode().IsRegular() && info.Size() <= maxPrechecked
	asked, trial := j.request.Format, *j
	switch {
	case j.request.Direction == Down || !readTwice:
		return nil
	case asked.Recfm == record.Fixed && asked.Lrecl > 0:
	case j.request.mode() == Binary || j.plan.Layout != nil || j.request.Framing != "":
		return nil
	default:
		trial.request.Format = record.Format{Recfm: record.Variable} // the host's file may have any length
	}
	return b.checkUpload(ctx, &trial)
}

// prepareDeferred runs once a logon has told what the host is.
func (b *Batch) prepareDeferred(ctx context.Context) {
	requests := b.deferred
	if requests == nil || !slices.ContainsFunc(b.jobs, func(j *job) bool { return j.result.Error == "" }) {
		return
	} else if _, err := b.logon(ctx); err == nil {
		b.jobs, b.deferred = nil, nil
		b.prepare(ctx, requests)
	}
}
