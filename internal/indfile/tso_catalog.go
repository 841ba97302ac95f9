package indfile

import (
	"context"
	"errors"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/transfer"
)

func (s *session) lookUpDataSet(ctx context.Context, name string, _ bool) (entry, error) {
	d, err := parseDataSet(name)
	if err != nil {
		return entry{}, err
	}
	found, cached := s.libraries[d.Whole().String()]
	if !cached {
		if found, err = s.listDS(ctx, d, ""); err != nil {
			return entry{}, err
		}
	}
	return found, found.suits(d)
}

// listDS asks by the name in full. TSO completes any other with a last qualifier that it finds, or prompts for one.
func (s *session) listDS(ctx context.Context, d dsn.Name, options string) (entry, error) {
	asked, err := s.withPrefix(ctx, d.Whole())
	if err != nil {
		return entry{}, err
	}
	spoilt := s.logon.Terminal().Screen().Spoilt
	lines, err := s.run(ctx, "LISTDS "+asked.String()+options)
	if errors.Is(err, irma.ErrQuestion) && !asked.Quoted && s.link.Host.User != "" {
		s.prefix = new(dsn.Upper(s.link.Host.User) + ".")
		return s.listDS(ctx, d, options)
	} else if err != nil && !errors.Is(err, irma.ErrQuestion) {
		return entry{}, err
	}
	found := parseListDS(lines)
	found.cutShort = found.cutShort || err != nil || s.logon.Terminal().Screen().Spoilt != spoilt
	if first, rest, _ := strings.Cut(found.full, "."); !asked.Quoted && found.state == present && strings.HasPrefix(rest+".", d.DataSet+".") {
		if s.prefix = new(first + "."); rest != d.DataSet {
			return s.listDS(ctx, d, options)
		}
	}
	if found.answer = lines; found.isLibrary() {
		s.libraries[d.Whole().String()] = found
	}
	return found, nil
}

// suits refuses a data set that is not what the name takes it for.
func (e entry) suits(d dsn.Name) error {
	library := d.Whole().String()
	switch found := e; {
	case found.state == missing && d.Member != "":
		return fault.NotFound.Errorf("the host has no library %s", library).WithHint("IND$FILE cannot make one; allocate it first")
	case found.state != present:
	case found.Unmovable != "":
		return fault.Denied.Errorf("%s is %s, which IND$FILE cannot move", library, found.Unmovable).
			WithHint("copy it to a sequential one with REPRO")
	case found.isLibrary() && d.Member == "":
		return fault.Input.Errorf("%s is a library", library).
			WithHint("name a member, or all of them as %s", dsn.Name{DataSet: d.DataSet, Member: "*", Quoted: d.Quoted})
	case !found.isLibrary() && d.Member != "":
		return fault.Input.Errorf("%s is no library, so it has no members", library)
	}
	return nil
}

func (s *session) listDataSets(ctx context.Context, pattern string) (files []transfer.File, _ error) {
	wanted, wild, err := dsn.ParsePattern(pattern)
	if wanted.Generation != "" {
		_, err = parseDataSet(pattern)
	}
	if err != nil {
		return nil, err
	} else if wild {
		return s.listCatalog(ctx, wanted)
	}
	if _, err := parseDataSet(wanted.Whole().String()); err != nil {
		return nil, err
	}
	found, err := s.listMembers(ctx, wanted)
	switch {
	case err != nil || found.state == missing:
		return nil, err
	case !found.isLibrary() && wanted.Member == "":
		found.Name = wanted.String()
		return []transfer.File{found.File}, nil
	}
	for _, member := range found.members {
		if dsn.Match(wanted.Member, member) {
			found.Name = dsn.Name{DataSet: wanted.DataSet, Member: member, Quoted: wanted.Quoted}.String()
			files = append(files, found.File)
		}
	}
	return files, nil
}

// listCatalog gives names alone: LISTDS on each would recall every migrated data set.
func (s *session) listCatalog(ctx context.Context, wanted dsn.Name) (files []transfer.File, err error) {
	prefix := ""
	if !wanted.Quoted {
		if prefix, err = s.userPrefix(ctx); err != nil {
			return nil, err
		} else if prefix == prefixUntold {
			prefix = dsn.Upper(s.link.Host.User) + "."
		}
	}
	fixed := prefix + wanted.DataSet[:max(strings.IndexAny(wanted.DataSet, "*?%"), 0)]
	level := fixed[:max(strings.LastIndexByte(fixed, '.'), 0)]
	if !dsn.IsDataSet(level) {
		return nil, fault.Input.Errorf("a pattern needs its first qualifier in full").WithHint("write it as 'PROD.*'")
	}
	all, err := askCatalog(ctx, s, "LISTCAT LEVEL("+level+")", parseListCat)
	for _, file := range all {
		if name, under := strings.CutPrefix(file.Name, prefix); under && dsn.Match(wanted.DataSet, name) {
			file.Name, file.Codepage = dsn.Name{DataSet: name, Quoted: wanted.Quoted}.String(), transfer.Unrecorded
			files = append(files, file)
		}
	}
	return files, err
}

func (s *session) listMembers(ctx context.Context, d dsn.Name) (entry, error) {
	found, err := s.listDS(ctx, d, " MEMBERS")
	if err == nil && (!found.known() || found.cutShort) {
		err = fault.Denied.Errorf("the host answers LISTDS %s with: %s", d.Whole(), s.quote(found.answer[max(len(found.answer)-6, 0):]))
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
func (s *session) withPrefix(ctx context.Context, d dsn.Name) (dsn.Name, error) {
	if d.Quoted {
		return d, nil
	}
	prefix, err := s.userPrefix(ctx)
	if err != nil || prefix == prefixUntold {
		return d, err
	}
	return dsn.Name{DataSet: prefix + d.DataSet, Member: d.Member, Quoted: true}, nil
}
