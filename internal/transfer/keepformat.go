package transfer

import (
	"context"
	"fmt"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// keepsFormat reports whether the job must leave a file that it replaces in the format that the host's programs know it by.
func (b *Batch) keepsFormat(j *job) bool {
	asked := j.request.Format
	return b.client.traits().KeepsFormat && asked.Recfm == "" && asked.Lrecl == 0 && j.request.Profile == ""
}

// foresee asks in one go after the files that the next jobs replace, where that saves a wait for each.
func (b *Batch) foresee(ctx context.Context, session Session, first *job) {
	wanted := func(j *job) bool {
		return j.upload != nil && j.result.Error == "" && !j.foreseen && b.keepsFormat(j) && !b.adopts(j)
	}
	foreseer, can := session.(Foreseer)
	if !can || !wanted(first) {
		return
	}
	var jobs []*job
	var names []string
	for _, j := range b.jobs[slices.Index(b.jobs, first):] {
		if name, err := b.client.name(j.spelled); err == nil && wanted(j) && !name.Member {
			j.foreseen, jobs, names = true, append(jobs, j), append(names, name.Remote)
		}
		if len(jobs) == maxOverlap {
			break
		}
	}
	for i, old := range foreseer.DescribeAll(ctx, names) {
		jobs[i].replaces = old
	}
}

// replaced describes the file that a job replaces.
func (j *job) replaced(ctx context.Context, session Session) (_ File, exists bool, _ error) {
	if j.replaces != nil {
		return *j.replaces, *j.replaces != File{}, nil
	}
	return Describe(ctx, session, j.name.Remote)
}

// packToReplace makes the image again in the format of the host's file, where that differs. A V file may grow.
func (b *Batch) packToReplace(ctx context.Context, session Session, j *job) error {
	up, rules := j.upload, b.client.traits().Variable
	old, exists, err := j.replaced(ctx, session)
	asked := j.request.Framed()
	switch {
	case err != nil || !exists || !old.Untyped() && old.Text != up.text:
		return err
	// A layout or a framing has said what the records are.
	case old.Format.Recfm != up.file.Format.Recfm && !up.text && (asked != record.Format{} || j.plan.Layout != nil):
		j.result.notef("%s changes from %s to %s", old.Name, rules.Shown(old.Format), rules.Shown(up.file.Format))
		return nil
	}
	if asked.Recfm = old.Format.Recfm; asked.Recfm == record.Fixed {
		asked.Lrecl = old.Format.Lrecl
	}
	if now := up.file.Format; now.Recfm != asked.Recfm || now.Recfm == record.Fixed && now.Lrecl != asked.Lrecl {
		j.result.Notes = slices.Clone(up.notes)
		clear(up.tried)
		if err := b.pack(ctx, j, asked, b.client.usualPage()); fault.KindOf(err) == fault.Input {
			return fmt.Errorf("%s keeps its format %s, unless --recfm and --lrecl give it another: %w", old.Name, rules.Shown(old.Format), err)
		} else if err != nil {
			return err
		}
	}
	if hasRecords := up.text || up.file.Format.RDW; asked.Recfm == record.Variable && (!hasRecords || up.longest <= old.Format.Lrecl) {
		up.file.Format.Lrecl = old.Format.Lrecl
		j.result.Lrecl = rules.Shown(up.file.Format).Lrecl
		clear(up.tried)
	}
	return nil
}
