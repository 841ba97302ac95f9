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
	unknown presence = iota // there is no catalog, or its answer was not understood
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
}

func (e entry) isLibrary() bool { return strings.HasPrefix(e.organization, "PO") }

var _ transfer.Describer = (*session)(nil)

// Describe gives the format that records must have to join a file, or a member's library.
func (s *session) Describe(ctx context.Context, name string) (transfer.File, bool, error) {
	found, err := s.lookUp(ctx, name, true)
	return found.File, found.state == present, err
}

// lookUp asks the catalog about one file. For writing, a member stands for its library.
func (s *session) lookUp(ctx context.Context, name string, writing bool) (found entry, err error) {
	if s.host.lookUp != nil {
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
	entry | []string | []transfer.File
}

// askCatalog types a command and reads its answer. One that is not understood is an error, never an empty list.
func askCatalog[T answer](ctx context.Context, s *session, command string, parse func([]string) (T, bool)) (none T, _ error) {
	lines, err := s.run(ctx, command)
	if err != nil {
		return none, err
	} else if parsed, understood := parse(lines); understood {
		return parsed, nil
	}
	return none, fault.Denied.Errorf("the host answers %s with: %.300s", command, strings.Join(strings.Fields(strings.Join(lines, " ")), " "))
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
