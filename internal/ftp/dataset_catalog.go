package ftp

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

var absoluteGeneration = regexp.MustCompile(`\.G[0-9]{4}V[0-9]{2}$`)

// library is what is remembered of one, so that each member costs no look-up.
type library struct {
	dataSetRow
	asked   time.Time
	members map[string]bool // nil until they are needed
}

// full puts the user's prefix before a name without quotes. Commands use only full names, as a logon may start in z/OS UNIX.
func (d *dataSets) full(name dsn.Name) (dsn.Name, error) {
	if !name.Quoted {
		name.DataSet, name.Quoted = d.prefix+name.DataSet, true
	}
	if len(name.DataSet) > dsn.MaxLength {
		return name, fault.Input.Errorf("%s is longer than %d characters", name.DataSet, dsn.MaxLength)
	}
	return name, nil
}

func (d *dataSets) parse(spelled string) (dsn.Name, error) {
	if _, err := d.system.fileName(spelled); err != nil {
		return dsn.Name{}, err
	}
	name, _ := dsn.Parse(spelled)
	return d.full(name)
}

// rows lists the data sets that a full pattern matches, under their full names. All of those start with level.
func (d *dataSets) rows(ctx context.Context, pattern, level string) ([]dataSetRow, error) {
	lines, err := d.listing(ctx, "'"+pattern+"'")
	rows := parseDataSets(lines)
	for i, row := range rows {
		name := strings.Trim(row.name, "'")
		// A name without quotes may be relative to the working directory, or to the pattern.
		if name == row.name && !strings.HasPrefix(name, level) {
			if name = d.prefix + name; !strings.HasPrefix(name, level) {
				name = level[:strings.LastIndexByte(level, '.')+1] + row.name
			}
		}
		rows[i].name = name
	}
	return rows, err
}

// lookUp asks for the data set of a full name.
func (d *dataSets) lookUp(ctx context.Context, name dsn.Name) (_ dataSetRow, exists bool, _ error) {
	if known := d.libraries[name.DataSet]; known != nil && name.Member != "" && time.Since(known.asked) < remembered {
		return known.dataSetRow, true, nil
	}
	delete(d.libraries, name.DataSet)
	rows, err := d.rows(ctx, name.DataSet, name.DataSet)
	at := slices.IndexFunc(rows, func(row dataSetRow) bool { return row.name == name.DataSet && !row.pseudo })
	if err != nil || at < 0 {
		return dataSetRow{}, false, err
	} else if rows[at].isLibrary() {
		d.libraries[name.DataSet] = &library{dataSetRow: rows[at], asked: time.Now()}
	}
	return rows[at], true, nil
}

// lookUpRecalled is lookUp for a data set whose format is needed, which the catalog does not tell of a migrated one.
func (d *dataSets) lookUpRecalled(ctx context.Context, name dsn.Name) (dataSetRow, bool, error) {
	row, exists, err := d.lookUp(ctx, name)
	if err != nil || !row.migrated {
		return row, exists, err
	}
	// No command only recalls. The start of a download does, even that of a member which is not there.
	if err = d.allowRecall(ctx); err == nil {
		err = d.retrieve(ctx, form{blocks: d.system.variable}, name.String(), func(x *exchange) error {
			_, _ = x.Read(make([]byte, 1))
			return errEnough
		})
	}
	if d.Broken() || ctx.Err() != nil {
		return row, true, err
	}
	row, exists, lookErr := d.lookUp(ctx, name)
	if lookErr == nil && row.migrated {
		lookErr = fault.Failed.Errorf("%s is migrated, and was not recalled: %w", name.Whole(), err)
	}
	return row, exists, lookErr
}

// allowRecall may be refused, which the reply to the transfer then says.
func (d *dataSets) allowRecall(ctx context.Context) error {
	_, err := d.ask(ctx, "SITE AUTORECALL")
	return err
}

// usable refuses what FTP cannot move as one file of records.
func usable(name dsn.Name, row dataSetRow, exists bool) error {
	whole := name.Whole()
	switch {
	case !exists && name.Member != "":
		return fault.NotFound.Errorf("the host has no library %s", whole).WithHint("allocate it first")
	case !exists || row.dsorg == "":
	case row.dsorg == "VSAM":
		return fault.Denied.Errorf("%s is a VSAM data set, which FTP cannot move", whole).WithHint("copy it to a sequential one with REPRO")
	case row.dsorg == "GDG":
		return fault.Input.Errorf("%s is the base of a generation data group (GDG)", whole).
			WithHint("add (0) for the newest, or (+1) for a new one")
	case row.isLibrary() && name.Member == "":
		whole.Member = "*"
		return fault.Input.Errorf("%s is a library", name).WithHint("name a member, or all of them as %s", whole)
	case !row.isLibrary() && name.Member != "":
		return fault.Input.Errorf("%s is no library, so it has no members", whole)
	}
	return nil
}

// transferable also refuses a load module, whose directory entry no transfer of records carries.
func transferable(name dsn.Name, row dataSetRow, exists bool) error {
	if row.isLibrary() && name.Member != "" && strings.HasPrefix(row.recfm, "U") {
		return fault.Denied.Errorf("%s holds load modules, which do not survive a transfer", name.Whole()).
			WithHint("pack them with TSO's XMIT, and move that")
	}
	return usable(name, row, exists)
}

func (d *dataSets) members(ctx context.Context, name dsn.Name) ([]memberRow, error) {
	name.Member = "*"
	lines, err := d.listing(ctx, name.String())
	rows := parseMembers(lines)
	if known := d.libraries[name.DataSet]; known != nil && err == nil {
		known.members = make(map[string]bool, len(rows))
		for _, row := range rows {
			known.members[row.name] = true
		}
	}
	return rows, err
}

// hasMember follows a lookUp that found the library.
func (d *dataSets) hasMember(ctx context.Context, name dsn.Name) (bool, error) {
	if known := d.libraries[name.DataSet]; known != nil && known.members != nil {
		return known.members[name.Member], nil
	}
	rows, err := d.members(ctx, name)
	return slices.ContainsFunc(rows, func(row memberRow) bool { return row.name == name.Member }), err
}

// generations lists those of a group, the oldest first.
func (d *dataSets) generations(ctx context.Context, base string) ([]dataSetRow, error) {
	rows, err := d.rows(ctx, base+".*", base+".")
	rows = slices.DeleteFunc(rows, func(row dataSetRow) bool {
		return absoluteGeneration.ReplaceAllString(row.name, "") != base || row.name == base
	})
	slices.SortFunc(rows, func(a, b dataSetRow) int { return strings.Compare(a.name, b.name) })
	return rows, err
}

func (d *dataSets) list(ctx context.Context, pattern string) (files []transfer.File, _ error) {
	wanted, wild, err := dsn.ParsePattern(pattern)
	if err != nil {
		return nil, err
	} else if wild {
		return d.listDataSets(ctx, wanted)
	}
	name, err := d.parse(wanted.Whole().String())
	if err != nil {
		return nil, err
	} else if wanted.Generation != "" {
		all, err := d.generations(ctx, name.DataSet)
		if back, _ := strconv.Atoi(wanted.Generation); back <= 0 && -back < len(all) {
			files = append(files, all[len(all)-1+back].file(wanted.String()))
		}
		return files, err
	}
	row, exists, err := d.lookUp(ctx, name)
	if row.migrated && wanted.Member != "" {
		name.Member = spareWord()
		row, exists, err = d.lookUpRecalled(ctx, name)
	}
	switch {
	case err != nil || !exists, !row.isLibrary() && wanted.Member != "":
		return nil, err
	case !row.isLibrary():
		return []transfer.File{row.file(wanted.String())}, nil
	}
	members, err := d.members(ctx, name)
	for _, member := range members {
		if dsn.Match(wanted.Member, member.name) {
			file := row.file(dsn.Name{DataSet: wanted.DataSet, Member: member.name, Quoted: wanted.Quoted}.String())
			file.Records, file.Modified = member.records, member.modified
			files = append(files, file)
		}
	}
	return files, err
}

func errRelative(name dsn.Name) error {
	all := name.Whole()
	all.DataSet += ".*"
	return fault.Input.Errorf("%s is a relative generation, which can only be downloaded, or made as (+1)", name).
		WithHint("use its own name, which ls %s shows", all)
}

// listDataSets asks for all under the qualifiers that are given in full, since only as the last qualifier does the host's * pass a period.
func (d *dataSets) listDataSets(ctx context.Context, wanted dsn.Name) (files []transfer.File, _ error) {
	prefix := d.prefix
	if wanted.Quoted {
		prefix = ""
	}
	fixed := prefix + wanted.DataSet[:max(strings.IndexAny(wanted.DataSet, "*?%"), 0)]
	level := fixed[:strings.LastIndexByte(fixed, '.')+1]
	if !dsn.IsDataSet(strings.TrimSuffix(level, ".")) {
		return nil, fault.Input.Errorf("a pattern needs its first qualifier in full").WithHint("write it as 'PROD.*'")
	}
	rows, err := d.rows(ctx, level+"*", level)
	for _, row := range rows {
		if name, under := strings.CutPrefix(row.name, prefix); under && dsn.Match(wanted.DataSet, name) {
			files = append(files, row.file(dsn.Name{DataSet: name, Quoted: wanted.Quoted}.String()))
		}
	}
	return files, err
}
