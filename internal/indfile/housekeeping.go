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
	// erased is the host's word that it has erased a file, where no return code tells. gone is its word for a missing file.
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

// change types a command that changes a file.
func (s *session) change(ctx context.Context, command string) ([]string, error) {
	s.described = entry{}
	answer, err := s.run(ctx, command)
	switch {
	case err != nil && s.Broken():
		err = fault.MarkUncertain(err, "xfer ls shows whether the host has done it")
	case err != nil:
	case slices.ContainsFunc(answer, s.host.keeping.gone.MatchString):
		err = fault.NotFound.Errorf("the host answers %s with: %s", command, s.quote(answer))
	case s.refusalIn(answer) != nil:
		err = fault.Denied.Errorf("the host answers %s with: %s", command, s.quote(answer))
	}
	return answer, err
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
	answer, err := s.change(ctx, s.host.keeping.erase+" "+full)
	if proof := s.host.keeping.erased; err != nil || proof == nil || slices.ContainsFunc(answer, proof.MatchString) {
		return err
	}
	return s.confirmGone(ctx, full, answer)
}

// confirmGone asks the catalog where an answer proves nothing: TSO is silent on a rename, and each site's
// security product has words of its own for a refusal.
func (s *session) confirmGone(ctx context.Context, full string, answer []string) error {
	_, state, err := s.host.keeping.inFull(s, ctx, full)
	if err != nil {
		return fault.MarkUncertain(err, "xfer ls shows whether the host has done it")
	} else if state == present {
		return fault.Denied.Errorf("the host still has %s, and says: %s", full, cmp.Or(s.quote(answer), "nothing"))
	}
	return nil
}

func (s *session) move(ctx context.Context, from, to string) error {
	answer, err := s.change(ctx, s.host.keeping.rename+" "+from+" "+to)
	if err != nil {
		return err
	}
	return s.confirmGone(ctx, from, answer)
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
	ctx, stop := outlasting(ctx, tidyTime)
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

// outlasting returns a context that ends some time after ctx does, for steps that must not be left half done.
func outlasting(ctx context.Context, by time.Duration) (context.Context, func()) {
	longer, stop := context.WithCancel(context.WithoutCancel(ctx))
	unhook := context.AfterFunc(ctx, func() { time.AfterFunc(by, stop) })
	return longer, func() { unhook(); stop() }
}
