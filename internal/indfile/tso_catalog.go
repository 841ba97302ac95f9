package indfile

import (
	"context"
	"errors"
	"path"
	"regexp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/transfer"
)

func (s *session) lookUpDataSet(ctx context.Context, name string, _ bool) (entry, error) {
	d, err := parseDataSet(name)
	if err != nil {
		return entry{}, err
	}
	found, cached := s.libraries[d.library().String()]
	if !cached {
		if found, err = s.listDS(ctx, d, ""); err != nil {
			return entry{}, err
		}
	}
	return found, found.suits(d)
}

// listDS asks by the name in full. TSO completes any other with a last qualifier that it finds, or prompts for one.
func (s *session) listDS(ctx context.Context, d dataSet, options string) (entry, error) {
	asked, err := s.withPrefix(ctx, d.library())
	if err != nil {
		return entry{}, err
	}
	spoilt := s.logon.Terminal().Screen().Spoilt
	lines, err := s.run(ctx, "LISTDS "+asked.String()+options)
	if errors.Is(err, irma.ErrQuestion) && !asked.quoted && s.link.Host.User != "" {
		s.prefix = new(upper(s.link.Host.User) + ".")
		return s.listDS(ctx, d, options)
	} else if err != nil && !errors.Is(err, irma.ErrQuestion) {
		return entry{}, err
	}
	found := parseListDS(lines)
	found.cutShort = found.cutShort || err != nil || s.logon.Terminal().Screen().Spoilt != spoilt
	if first, rest, _ := strings.Cut(found.full, "."); !asked.quoted && found.state == present && strings.HasPrefix(rest+".", d.name+".") {
		if s.prefix = new(first + "."); rest != d.name {
			return s.listDS(ctx, d, options)
		}
	}
	if found.answer = lines; found.isLibrary() {
		s.libraries[d.library().String()] = found
	}
	return found, nil
}

// suits refuses a data set that is not what the name takes it for.
func (e entry) suits(d dataSet) error {
	library := d.library().String()
	switch found := e; {
	case found.state == missing && d.member != "":
		return fault.NotFound.Errorf("the host has no library %s", library).WithHint("IND$FILE cannot make one; allocate it first")
	case found.state != present:
	case found.Unmovable != "":
		return fault.Denied.Errorf("%s is %s, which IND$FILE cannot move", library, found.Unmovable).
			WithHint("copy it to a sequential one with REPRO")
	case found.isLibrary() && d.member == "":
		return fault.Input.Errorf("%s is a library", library).
			WithHint("name a member, or all of them as %s", dataSet{d.name, "*", d.quoted})
	case !found.isLibrary() && d.member != "":
		return fault.Input.Errorf("%s is no library, so it has no members", library)
	}
	return nil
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
	found, err := s.listMembers(ctx, wanted)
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
		} else if prefix == prefixUntold {
			prefix = upper(s.link.Host.User) + "."
		}
	}
	fixed := prefix + wanted.name[:max(strings.IndexAny(wanted.name, "*?%"), 0)]
	level := fixed[:max(strings.LastIndexByte(fixed, '.'), 0)]
	if !dataSetName.MatchString(level) {
		return nil, fault.Input.Errorf("a pattern needs its first qualifier in full").WithHint("write it as 'PROD.*'")
	}
	all, err := askCatalog(ctx, s, "LISTCAT LEVEL("+level+")", parseListCat)
	for _, file := range all {
		if name, under := strings.CutPrefix(file.Name, prefix); under && matches(wanted.name, name) {
			file.Name, file.Codepage = dataSet{name: name, quoted: wanted.quoted}.String(), transfer.Unrecorded
			files = append(files, file)
		}
	}
	return files, err
}

func (s *session) listMembers(ctx context.Context, d dataSet) (entry, error) {
	found, err := s.listDS(ctx, d, " MEMBERS")
	if err == nil && (!found.known() || found.cutShort) {
		err = fault.Denied.Errorf("the host answers LISTDS %s with: %s", d.library(), s.quote(found.answer[max(len(found.answer)-6, 0):]))
	}
	return found, err
}

// prefixUntold stands for the prefix of a host that does not answer PROFILE.
const prefixUntold = "?"

// userPrefix is what TSO puts before a name without quotes, with its period.
func (s *session) userPrefix(ctx context.Context) (string, error) {
	if s.prefix != nil {
		return *s.prefix, nil
	}
	lines, err := s.run(ctx, "PROFILE LIST")
	if err != nil && !errors.Is(err, irma.ErrQuestion) {
		return "", err
	}
	s.prefix = new(prefixUntold)
	if found := profilePrefix.FindStringSubmatch(strings.Join(lines, "")); found != nil {
		*s.prefix = strings.TrimPrefix(found[1]+".", ".")
	}
	return *s.prefix, nil
}

// withPrefix puts a name in quotes, unless the prefix is untold.
func (s *session) withPrefix(ctx context.Context, d dataSet) (dataSet, error) {
	if d.quoted {
		return d, nil
	}
	prefix, err := s.userPrefix(ctx)
	if err != nil || prefix == prefixUntold {
		return d, err
	}
	return dataSet{prefix + d.name, d.member, true}, nil
}
