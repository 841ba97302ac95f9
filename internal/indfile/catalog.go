package indfile

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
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
	switch {
	case s.settings.NoLookup || s.system == cics:
	case s.system == tso:
		found, err = s.lookUpDataSet(ctx, name, writing)
	default:
		found, err = s.lookUpCMS(ctx, name)
	}
	if found.Name = name; found.state != present {
		found.Codepage = transfer.Unrecorded
	}
	return found, err
}

func (s *session) lookUpCMS(ctx context.Context, name string) (entry, error) {
	files, understood, err := s.listCMS(ctx, name)
	at := slices.IndexFunc(files, func(f transfer.File) bool { return f.Name == name })
	if at >= 0 {
		found := entry{File: files[at], state: present}
		if found.Untyped() && found.Format.Recfm == record.Variable {
			// CMS lists the longest record so far, which is no limit.
			found.Format.Lrecl = record.MaxLrecl
		}
		return found, nil
	} else if understood && err == nil {
		return entry{state: missing}, nil
	}
	if !s.Broken() && !s.builtIn {
		err = nil
	}
	return entry{}, err
}

func (s *session) listCMS(ctx context.Context, pattern string) (_ []transfer.File, understood bool, _ error) {
	command, parse := "LISTFILE "+pattern+" (DATE", parseListFile
	if s.builtIn {
		command, parse = wire.ListCommand+" "+pattern, parseFullList
	}
	lines, err := s.run(ctx, command)
	if err != nil {
		return nil, false, err
	}
	files, understood := parse(lines)
	if !understood {
		return nil, false, errListing(command, lines)
	}
	return files, true, nil
}

func errListing(command string, lines []string) error {
	return fault.Denied.Errorf("the host answers %s with: %.300s", command, strings.Join(strings.Fields(strings.Join(lines, " ")), " "))
}

func (s *session) lookUpDataSet(ctx context.Context, name string, writing bool) (entry, error) {
	d, err := parseDataSet(name)
	if err != nil {
		return entry{}, err
	}
	if stored, ok := d.inStore(); ok && s.builtIn && (d.member == "" || !writing) {
		return s.lookUpCMS(ctx, stored.String())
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
		return found, fault.Input.Errorf("%s is a library", library).WithHint("name a member, or all of them as %s", dataSet{d.name, "*", d.quoted})
	case !found.isLibrary() && d.member != "":
		return found, fault.Input.Errorf("%s is no library, so it has no members", library)
	case found.organization == "VSAM":
		return found, fault.Denied.Errorf("%s is a VSAM data set, which IND$FILE cannot move", library).WithHint("copy it to a sequential one with REPRO")
	}
	return found, nil
}

// List types LISTFILE on CMS, and LISTCAT or LISTDS on TSO.
func (s *session) List(ctx context.Context, pattern string) ([]transfer.File, error) {
	if s.system == tso {
		return s.listDataSets(ctx, pattern)
	}
	if pattern == "" {
		pattern = "* * " + cms.DefaultMode
	}
	wanted, err := cms.ParsePattern(pattern)
	if err != nil {
		return nil, err
	}
	// VM/370 knows only a star at the end, and the line editor takes # and @, so the rest is matched here.
	parts := strings.Fields(wanted.String())
	for i, part := range parts {
		if at := strings.IndexAny(part, "*?%#@"); at >= 0 {
			parts[i] = part[:at] + "*"
		}
	}
	// A pattern that names no disk means the user's own, not the system's disks too.
	if len(strings.Fields(pattern)) < 3 && !s.builtIn {
		parts[2] = cms.DefaultMode
	}
	files, _, err := s.listCMS(ctx, strings.Join(parts, " "))
	return slices.DeleteFunc(files, func(f transfer.File) bool {
		name, err := cms.Parse(f.Name)
		return err != nil || !wanted.Match(name)
	}), err
}

var patternPart = regexp.MustCompile(`^[A-Z0-9@#$.*?%-]{0,60}$`)

func matches(pattern, name string) bool {
	matched, _ := path.Match(strings.ReplaceAll(pattern, "%", "?"), name)
	return matched || pattern == ""
}

func (s *session) listDataSets(ctx context.Context, pattern string) (files []transfer.File, err error) {
	wanted, balanced := splitDataSet(pattern)
	wild := wanted.name == "" || strings.ContainsAny(wanted.name, "*?%")
	switch {
	case !balanced || !patternPart.MatchString(wanted.name) || !patternPart.MatchString(wanted.member) || wild && wanted.member != "":
		return nil, fault.Input.Errorf("%.60q is no pattern of data sets", pattern).WithHint("write *.RPG, 'PROD.PAY.*' or SOURCE.RPG(E*)")
	case s.builtIn && !wanted.quoted && wanted.member == "" && (wild || strings.Contains(wanted.name, ".")):
		files, _, err = s.listCMS(ctx, "* * "+cms.DefaultMode)
		for i := range files {
			files[i].Name = strings.Join(strings.Fields(files[i].Name)[:2], ".")
		}
		return slices.DeleteFunc(files, func(f transfer.File) bool { return !matches(wanted.name, f.Name) }), err
	case wild:
		return s.listCatalog(ctx, wanted)
	}
	if _, err := parseDataSet(wanted.library().String()); err != nil {
		return nil, err
	}
	command := "LISTDS " + wanted.library().String() + " MEMBERS"
	lines, err := s.run(ctx, command)
	found := parseListDS(lines)
	switch {
	case err != nil || found.state == missing:
		return nil, err
	case found.state == unknown:
		return nil, errListing(command, lines)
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
	command := "LISTCAT LEVEL(" + level + ")"
	lines, err := s.run(ctx, command)
	if err != nil {
		return nil, err
	}
	names, understood := parseListCat(lines)
	if !understood {
		return nil, errListing(command, lines)
	}
	for _, name := range names {
		if name, under := strings.CutPrefix(name, prefix); under && matches(wanted.name, name) {
			files = append(files, transfer.File{Name: dataSet{name: name, quoted: wanted.quoted}.String(), Codepage: transfer.Unrecorded})
		}
	}
	return files, nil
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
