package indfile

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// presence is what a catalog says of a name.
type presence int

const (
	unknown  presence = iota // the catalog's answer was not understood
	unlisted                 // there is no catalog
	missing
	present
)

// entry is a file in the catalog.
type entry struct {
	transfer.File
	state presence
	// organization is TSO's: PS, PO and so on.
	organization string
	members      []string
	// full is the name that LISTDS answered for; recfm has all of its letters.
	full, recfm string
	answer      []string
	blksize     int
	// formatless means that a data set has no format yet, and cutShort that a list of members ended in an error.
	formatless, cutShort bool
}

func (e entry) known() bool { return e.state == present || e.state == missing }

// hasOwnFormat reports whether a data set is one that IND$FILE's options cannot describe, such as FBA or U.
func (e entry) hasOwnFormat() bool { return !e.formatless && strings.ContainsAny(e.recfm, "UAMS") }

func (e entry) isLibrary() bool { return strings.HasPrefix(e.organization, "PO") }

var _ transfer.Describer = (*session)(nil)

// Describe gives the format that records must have to join a file, or a member's library.
func (s *session) Describe(ctx context.Context, name string) (transfer.File, bool, error) {
	found, err := s.lookUp(ctx, name, true)
	if err == nil {
		s.described = found
	}
	return found.File, found.state == present && !found.formatless, err
}

// lookUp asks the catalog about one file. For writing, a member stands for its library.
func (s *session) lookUp(ctx context.Context, name string, writing bool) (found entry, err error) {
	if found.state, s.described = unlisted, (entry{}); s.host.lookUp != nil {
		found, err = s.host.lookUp(s, ctx, name, writing)
	}
	if found.Name = name; found.state != present {
		found.Codepage = transfer.Unrecorded
	}
	return found, err
}

func (s *session) List(ctx context.Context, pattern string) ([]transfer.File, error) {
	if !s.host.traits.Catalog {
		return nil, fault.Input.Errorf("this host cannot list its files")
	}
	return s.host.list(s, ctx, pattern)
}

type answer interface {
	entry | []transfer.File
}

// askCatalog types a command and reads its answer. One that is not understood is an error, never an empty list.
func askCatalog[T answer](ctx context.Context, s *session, command string, parse func([]string) (T, bool)) (none T, _ error) {
	spoilt := s.logon.Terminal().Screen().Spoilt
	lines, err := s.run(ctx, command)
	if err != nil {
		return none, err
	} else if s.logon.Terminal().Screen().Spoilt != spoilt {
		return none, fault.Failed.Errorf("part of the answer to %s lay outside the screen", command).WithHint("check the option model")
	} else if parsed, understood := parse(lines); understood {
		return parsed, nil
	}
	return none, fault.Denied.Errorf("the host answers %s with: %s", command, s.quote(lines))
}

func entryAmong(files []transfer.File, name string) entry {
	if at := slices.IndexFunc(files, func(f transfer.File) bool { return f.Name == name }); at >= 0 {
		return entry{File: files[at], state: present}
	}
	return entry{state: missing}
}

func integer(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}
