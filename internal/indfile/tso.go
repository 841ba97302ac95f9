package indfile

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func tsoDialect() dialect {
	// An LRECL counts a V record's length word, and a block holds its own beside it (DFSMS Using Data Sets).
	variable := transfer.VariableRules{LengthWord: record.RDWSize, Usual: usualLrecl - record.RDWSize,
		Most: record.MaxLrecl - 2*record.RDWSize}
	return dialect{
		system: "tso", traits: transfer.Traits{Codepage: usualPage, Catalog: true, Variable: variable}, name: tsoName,
		opener: " ", valued: "%s(%v)", allocation: allocation, erase: "DELETE",
		lookUp: (*session).lookUpDataSet, list: (*session).listDataSets, keepsAllocation: true, holdsLogon: true,
		advice: map[int]string{
			wire.TransBadName:   "check the name, and that the user may write that data set",
			wire.TransDiskError: "the data set or its volume is full; compress the library, or set space under indfile for a new data set",
		},
	}
}

func tsoName(spelled string) (transfer.Name, error) {
	name, err := parseDataSet(spelled)
	return transfer.Name{Remote: name.String(), Local: name.local(), Member: name.member != ""}, err
}

// allocation sizes a new data set, since the host's default has room for only a small file.
func allocation(site Options, format record.Format, size int64) (options []string) {
	const (
		usualBlock = 6233
		// A 3390 track holds this much with any usual block size.
		trackBytes = 28_000
		// Sixteen extents of this many tracks are more than one volume gives a data set.
		maxTracks = 16_000
	)
	least := format.Lrecl
	if format.Recfm == record.Variable {
		least += record.RDWSize
	}
	if block := max(site.Blksize, least); site.Blksize > 0 || least > usualBlock {
		if format.Recfm == record.Fixed {
			block -= block % format.Lrecl
		}
		options = append(options, fmt.Sprintf("BLKSIZE(%d)", block))
	}
	tracks := min(size/trackBytes+1, maxTracks)
	space := cmp.Or(site.Space, fmt.Sprintf("%d,%d", tracks, max(tracks/2, 15)))
	return append(options, "SPACE("+space+")", cmp.Or(site.Units, "TRACKS"))
}

func (s *session) lookUpDataSet(ctx context.Context, name string, _ bool) (entry, error) {
	d, err := parseDataSet(name)
	if err != nil {
		return entry{}, err
	}
	library := d.library().String()
	found, cached := s.libraries[library]
	if !cached {
		lines, err := s.run(ctx, "LISTDS "+library)
		if err != nil {
			return entry{}, err
		}
		if found = parseListDS(lines); found.isLibrary() {
			s.libraries[library] = found
		}
	}
	switch {
	case found.state == missing && d.member != "":
		return found, fault.NotFound.Errorf("the host has no library %s", library).WithHint("IND$FILE cannot make one; allocate it first")
	case found.state != present:
	case found.isLibrary() && d.member == "":
		return found, fault.Input.Errorf("%s is a library", library).
			WithHint("name a member, or all of them as %s", dataSet{d.name, "*", d.quoted})
	case !found.isLibrary() && d.member != "":
		return found, fault.Input.Errorf("%s is no library, so it has no members", library)
	case found.organization == "VSAM":
		return found, fault.Denied.Errorf("%s is a VSAM data set, which IND$FILE cannot move", library).
			WithHint("copy it to a sequential one with REPRO")
	}
	return found, nil
}

var patternPart = regexp.MustCompile(`^[A-Z0-9@#$.*?%-]{0,60}$`)

func matches(pattern, name string) bool {
	matched, _ := path.Match(strings.ReplaceAll(pattern, "%", "?"), name)
	return matched || pattern == ""
}

// parsePattern also reports whether the pattern stands for several data sets, and not for members.
func parsePattern(pattern string) (_ dataSet, wild bool, err error) {
	d, balanced := splitDataSet(pattern)
	wild = d.name == "" || strings.ContainsAny(d.name, "*?%")
	if !balanced || !patternPart.MatchString(d.name) || !patternPart.MatchString(d.member) || wild && d.member != "" {
		err = fault.Input.Errorf("%.60q is no pattern of data sets", pattern).WithHint("write *.RPG, 'PROD.PAY.*' or SOURCE.RPG(E*)")
	}
	return d, wild, err
}

func (s *session) listDataSets(ctx context.Context, pattern string) (files []transfer.File, _ error) {
	wanted, wild, err := parsePattern(pattern)
	if err != nil {
		return nil, err
	} else if wild {
		return s.listCatalog(ctx, wanted)
	}
	if _, err := parseDataSet(wanted.library().String()); err != nil {
		return nil, err
	}
	found, err := askCatalog(ctx, s, "LISTDS "+wanted.library().String()+" MEMBERS", func(lines []string) (entry, bool) {
		found := parseListDS(lines)
		return found, found.state != unknown
	})
	switch {
	case err != nil || found.state == missing:
		return nil, err
	case !found.isLibrary() && wanted.member == "":
		found.Name = wanted.String()
		return []transfer.File{found.File}, nil
	}
	for _, member := range found.members {
		if matches(wanted.member, member) {
			found.Name = dataSet{wanted.name, member, wanted.quoted}.String()
			files = append(files, found.File)
		}
	}
	return files, nil
}

// listCatalog gives names alone: LISTDS on each would recall every migrated data set.
func (s *session) listCatalog(ctx context.Context, wanted dataSet) (files []transfer.File, err error) {
	prefix := ""
	if !wanted.quoted {
		if prefix, err = s.userPrefix(ctx); err != nil {
			return nil, err
		}
	}
	fixed := prefix + wanted.name[:max(strings.IndexAny(wanted.name, "*?%"), 0)]
	level := fixed[:max(strings.LastIndexByte(fixed, '.'), 0)]
	if !dataSetName.MatchString(level) {
		return nil, fault.Input.Errorf("a pattern needs its first qualifier in full").WithHint("write it as 'PROD.*'")
	}
	names, err := askCatalog(ctx, s, "LISTCAT LEVEL("+level+")", parseListCat)
	for _, name := range names {
		if name, under := strings.CutPrefix(name, prefix); under && matches(wanted.name, name) {
			files = append(files, transfer.File{Name: dataSet{name: name, quoted: wanted.quoted}.String(), Codepage: transfer.Unrecorded})
		}
	}
	return files, err
}

// userPrefix is what TSO puts before a name without quotes, with its period.
func (s *session) userPrefix(ctx context.Context) (string, error) {
	if s.prefix != "" {
		return s.prefix, nil
	}
	lines, err := s.run(ctx, "PROFILE LIST")
	if found := profilePrefix.FindStringSubmatch(strings.Join(lines, "")); found != nil {
		s.prefix = found[1] + "."
	}
	return s.prefix, err
}
