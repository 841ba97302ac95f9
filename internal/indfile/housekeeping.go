package indfile

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/transfer"
)

// tidyTime bounds the commands that finish or undo a change after a cancel.
const tidyTime = 30 * time.Second

// keeping is how a system erases and renames files.
type keeping struct {
	erase, rename string
	// erased is what the host must say of an erase, where it says anything. gone is its word for a missing file.
	erased, gone *regexp.Regexp
	// inFull spells a name so that the host takes it as it stands. It refuses what is not a plain file.
	inFull func(s *session, ctx context.Context, name string) (string, presence, error)
	// canRename refuses two names between which the host cannot rename.
	canRename func(from, to string) error
	// sibling puts a word into a name, so that the file lies beside the named one and under the same rights.
	sibling func(name, word string) string
}

var _ transfer.Housekeeper = (*session)(nil)

func (s *session) spareName(name string) string {
	return s.host.keeping.sibling(name, "XF"+rand.Text()[:6])
}

// Command implements transfer.Commander.
func (s *session) Command(ctx context.Context, line string) ([]string, error) {
	// It may change the prefix, or a library.
	s.prefix, s.described = nil, entry{}
	clear(s.libraries)
	answer, err := s.run(ctx, line)
	return answer, cmp.Or(err, s.refusalIn(answer))
}

func (s *session) refusalIn(answer []string) error {
	if err := s.logon.Failure(answer); err != nil {
		return fault.Denied.Errorf("%w", err)
	}
	// A refusal leads the answer or ends it. What lies between may be a file's own text.
	for i, line := range answer {
		if s.host.refusal != nil && (i < 3 || i >= len(answer)-2) && s.host.refusal.MatchString(line) {
			return fault.Denied.Errorf("%w: %s", irma.ErrUnwanted, s.quote(answer[i:i+1]))
		}
	}
	return nil
}

func (s *session) quote(lines []string) string {
	return fmt.Sprintf("%.300s", s.logon.Terminal().Mask(strings.Join(strings.Fields(strings.Join(lines, " ")), " ")))
}

// change types a command that changes a file. proof, if not nil, is what the answer must hold.
func (s *session) change(ctx context.Context, command string, proof *regexp.Regexp) error {
	s.described = entry{}
	answer, err := s.run(ctx, command)
	switch {
	case err != nil && s.Broken():
		return fault.MarkUncertain(err, "xfer ls shows whether the host has done it")
	case err != nil:
		return err
	case slices.ContainsFunc(answer, s.host.keeping.gone.MatchString):
		return fault.NotFound.Errorf("the host answers %s with: %s", command, s.quote(answer))
	case s.refusalIn(answer) != nil, proof != nil && !slices.ContainsFunc(answer, proof.MatchString):
		return fault.Denied.Errorf("the host answers %s with: %s", command, cmp.Or(s.quote(answer), "nothing"))
	}
	return nil
}

// existing is inFull for a file that must be there.
func (s *session) existing(ctx context.Context, name string) (string, error) {
	if s.host.keeping.erase == "" {
		return "", fault.Input.Errorf("%s has no command to erase or rename a file", strings.ToUpper(s.host.system))
	}
	full, state, err := s.host.keeping.inFull(s, ctx, name)
	if err == nil && state == missing {
		err = fault.NotFound.Errorf("the host has no file %s", name)
	}
	return full, err
}

// Remove implements transfer.Housekeeper.
func (s *session) Remove(ctx context.Context, name string) error {
	full, err := s.existing(ctx, name)
	if err != nil {
		return err
	}
	return s.erase(ctx, full)
}

func (s *session) erase(ctx context.Context, full string) error {
	return s.change(ctx, s.host.keeping.erase+" "+full, s.host.keeping.erased)
}

// move renames. TSO says nothing of success, and each site's security product has words of its own for a refusal,
// so the catalog must show that the old name has gone.
func (s *session) move(ctx context.Context, from, to string) error {
	if err := s.change(ctx, s.host.keeping.rename+" "+from+" "+to, nil); err != nil {
		return err
	}
	_, state, err := s.host.keeping.inFull(s, ctx, from)
	if err != nil {
		return fault.MarkUncertain(err, "xfer ls shows whether the host has done it")
	} else if state == present {
		return fault.Denied.Errorf("the host has not renamed %s", from).WithHint("xfer exec shows what it answers to %s", s.host.keeping.rename)
	}
	return nil
}

// Rename implements transfer.Housekeeper. Neither system renames over a file, so the old one steps aside first,
// and is erased only once the new one has its name.
func (s *session) Rename(ctx context.Context, from, to string, replace bool) error {
	from, err := s.existing(ctx, from)
	if err != nil {
		return err
	}
	target, state, err := s.host.keeping.inFull(s, ctx, to)
	if err = cmp.Or(err, s.host.keeping.canRename(from, target), ctx.Err()); err != nil {
		return err
	}
	switch {
	case from == target:
		return fault.Input.Errorf("both names are %s", from)
	case state == missing || state != present && !replace:
		return s.move(ctx, from, target)
	case !replace:
		return transfer.ErrExists(to)
	}
	ctx, stop := outlasting(ctx)
	defer stop()
	aside := s.spareName(target)
	if err := s.move(ctx, target, aside); fault.KindOf(err) == fault.NotFound {
		return s.move(ctx, from, target)
	} else if fault.IsUncertain(err) {
		return fault.MarkUncertain(err, "the old file may now be "+aside)
	} else if err != nil {
		return err
	}
	if err := s.move(ctx, from, target); err != nil {
		if s.Broken() || s.move(ctx, aside, target) != nil {
			return fault.MarkUncertain(err, "the old file is now "+aside)
		}
		return err
	}
	if err := s.erase(ctx, aside); err != nil {
		return fault.MarkUncertain(fmt.Errorf("%w: %w", errOldKept, err), "erase "+aside)
	}
	return nil
}

var errOldKept = errors.New("the file has its new name, but the one that it replaces could not be erased")

// outlasting returns a context that ends tidyTime after ctx does, for steps that must not be left half done.
func outlasting(ctx context.Context) (context.Context, func()) {
	longer, stop := context.WithCancel(context.WithoutCancel(ctx))
	unhook := context.AfterFunc(ctx, func() { time.AfterFunc(tidyTime, stop) })
	return longer, func() { unhook(); stop() }
}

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
	ctx, stop := outlasting(ctx)
	defer stop()
	if !s.Broken() {
		if left := s.Remove(ctx, spare); left == nil || fault.KindOf(left) == fault.NotFound {
			return transfer.Receipt{}, fmt.Errorf("%w; %s is unchanged", err, name)
		}
	}
	return transfer.Receipt{}, fmt.Errorf("%w; %s is unchanged, and %s may be left to erase", err, name, spare)
}
