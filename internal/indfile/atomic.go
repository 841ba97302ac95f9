package indfile

import (
	"context"
	"errors"
	"fmt"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// putAside is an upload under atomic: it goes to a spare name, is read back, and only then takes the old file's place.
func (s *session) putAside(ctx context.Context, up transfer.Upload, old entry) (transfer.Receipt, error) {
	name := up.File.Name
	switch {
	case s.host.keeping.erase == "" || s.host.lookUp == nil:
		return transfer.Receipt{}, fault.Input.Errorf("atomic needs a catalog and a command to rename").WithHint("leave it out for this host")
	case up.Append && old.state != missing:
		return transfer.Receipt{}, fault.Input.Errorf("an append cannot be atomic").WithHint("use an entry for the host without atomic")
	case !isMember(name) && up.KeepFormat && (old.state == unknown && s.host.keepsAllocation || old.hasOwnFormat()):
		return transfer.Receipt{}, fault.Denied.Errorf("IND$FILE cannot give a spare data set the format of %s", name).
			WithHint("give --recfm and --lrecl, or use an entry for the host without atomic")
	}
	full, _, err := s.host.keeping.inFull(s, ctx, name)
	if err != nil {
		return transfer.Receipt{}, err
	}
	spare, room := s.spareName(full), old
	if !isMember(name) {
		room = entry{state: missing}
		if fits(up.File, old.Format) && up.File.Format.Lrecl == old.Format.Lrecl {
			room.blksize = old.blksize
		}
	}
	up.File.Name, up.Append, up.Verify = spare, false, true
	receipt, err := s.putInPlace(ctx, up, room)
	if marked, ok := errors.AsType[*fault.Error](err); ok && marked.Uncertain {
		err = marked.Kind.Errorf("%w", marked.Err) // whatever the host kept is under the spare name
	} else if err == nil {
		err = s.Rename(ctx, spare, full, true)
	}
	if errors.Is(err, errOldKept) {
		receipt.Notes, err = append(receipt.Notes, err.Error()), nil
	}
	if err == nil {
		return receipt, nil
	} else if fault.IsUncertain(err) {
		return transfer.Receipt{}, fault.MarkUncertain(err, "the new file is "+spare+", unless it has its name already")
	}
	ctx, stop := outlasting(ctx, tidyTime)
	defer stop()
	if !s.Broken() {
		if left := s.Remove(ctx, spare); left == nil || fault.KindOf(left) == fault.NotFound {
			return transfer.Receipt{}, fmt.Errorf("%w; %s is unchanged", err, name)
		}
	}
	return transfer.Receipt{}, fmt.Errorf("%w; %s is unchanged, and %s may be left to erase", err, name, spare)
}
