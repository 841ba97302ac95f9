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

// packToReplace makes the image again in the format of the host's file, where that differs. A V file may grow.
func (b *Batch) packToReplace(ctx context.Context, session Session, j *job) error {
	up, rules := j.upload, b.client.traits().Variable
	old, exists, err := Describe(ctx, session, j.name.Remote)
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
