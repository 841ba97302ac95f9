package ftp

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

var (
	workingPrefix  = regexp.MustCompile(`"'?([A-Z@#$][A-Z0-9@#$.-]*\.)'?"`)
	announcedFixed = regexp.MustCompile(`(?i)\bFIXrecfm +([0-9]{1,5})\b`)
)

// dataSets serves the data sets of z/OS and MVS 3.8j.
type dataSets struct {
	*session
	prefix    string // with its period
	libraries map[string]*library
	// described is what describe has just found, for the put that follows it.
	described *described
}

type described struct {
	name   dsn.Name
	row    dataSetRow
	exists bool
}

func dataSetName(spelled string) (transfer.Name, error) {
	name, err := dsn.Parse(spelled)
	return transfer.Name{Remote: name.String(), Local: name.Local(), Member: name.Member != ""}, err
}

func mvs38Name(spelled string) (transfer.Name, error) {
	if parsed, _ := dsn.Parse(spelled); parsed.Generation != "" {
		return transfer.Name{}, fault.Input.Errorf("the server of MVS 3.8j has no relative generations").WithHint("give the data set's own name")
	}
	name, err := dataSetName(spelled)
	name.Fixed = true
	return name, err
}

// startZOS overrides each default of the site that could change or cut a record.
func startZOS(ctx context.Context, s *session, welcome reply) (filer, error) {
	if err := s.site(ctx, "FILETYPE=SEQ DATASETMODE NOTRUNCATE NOWRAPRECORD TRAILINGBLANKS NORDW CONDDISP=DELETE"); err != nil {
		return nil, err
	}
	return startDataSets(ctx, s, welcome)
}

func startDataSets(ctx context.Context, s *session, welcome reply) (_ filer, err error) {
	d := &dataSets{session: s, prefix: dsn.Upper(s.link.Host.User) + ".", libraries: map[string]*library{}}
	if !strings.Contains(welcome.text(), `"`) {
		welcome, err = s.ask(ctx, "PWD")
	}
	if found := workingPrefix.FindStringSubmatch(welcome.text()); found != nil {
		d.prefix = found[1]
	} else if s.endpoint.Dir != "" && err == nil {
		err = fault.Input.Errorf("the option dir is no prefix of data sets; the host says: %s", welcome).WithHint("write dir='PROD.PAY.'")
	}
	return d, err
}

// target finds the data set whose format an upload takes. For a new generation that is the newest.
func (d *dataSets) target(ctx context.Context, name dsn.Name) (row dataSetRow, exists bool, err error) {
	if name.Generation == "" {
		if row, exists, err = d.lookUpRecalled(ctx, name); err == nil {
			err = transferable(name, row, exists)
		}
		return row, exists, err
	} else if name.Generation != "+1" {
		return row, false, errRelative(name)
	}
	older, err := d.generations(ctx, name.DataSet)
	if len(older) > 0 {
		row = older[len(older)-1]
	}
	return row, false, err
}

func (d *dataSets) describe(ctx context.Context, spelled string) (transfer.File, bool, error) {
	name, err := d.parse(spelled)
	if err != nil {
		return transfer.File{}, false, err
	}
	row, exists, err := d.target(ctx, name)
	if err == nil && name.Member == "" {
		d.described = &described{name, row, exists}
	}
	return row.file(spelled), row.format() != record.Format{}, err
}

func (d *dataSets) put(ctx context.Context, up transfer.Upload) (none transfer.Receipt, _ error) {
	name, err := d.parse(up.File.Name)
	if err != nil {
		return none, err
	} else if !d.system.variable && up.File.Format.Recfm != record.Fixed {
		return none, transfer.ErrOnlyFixed(up.File.Name)
	}
	old := d.described
	if d.described = nil; old == nil || old.name != name {
		old = &described{name: name}
		if old.row, old.exists, err = d.target(ctx, name); err != nil {
			return none, err
		}
	}
	p := placing{form: form{format: up.File.Format, blocks: d.system.variable}, target: name.String(),
		spare: spareDataSet(name), taken: old.exists}
	if name.Member != "" || up.Append && old.exists {
		if err := fits(up.File, old.row.format()); err != nil {
			return none, err
		}
	}
	switch {
	case name.Member != "":
		return d.putMember(ctx, up, name, p)
	case up.Append && old.exists:
		return d.appendTo(ctx, up, p, false)
	}
	if err := d.site(ctx, d.allocation(up.File, old.row)); err != nil {
		return none, err
	} else if d.endpoint.Site != "" {
		if err := d.site(ctx, d.endpoint.Site); err != nil {
			return none, err
		}
	}
	if name.Generation != "" {
		return d.putGeneration(ctx, up, name, p)
	} else if d.endpoint.InPlace && old.exists {
		if err := fits(up.File, old.row.format()); err != nil {
			return none, err
		}
	}
	return d.place(ctx, up, p)
}

// fits refuses records that a file whose format stands would cut or pad.
func fits(file transfer.File, has record.Format) error {
	if has == (record.Format{}) || file.Format.Recfm == has.Recfm &&
		(file.Format.Lrecl == has.Lrecl || has.Recfm == record.Variable && file.Format.Lrecl < has.Lrecl) {
		return nil
	}
	shown := zos.traits().Variable.Shown
	return fault.Input.Errorf("%s is %s, and these records are %s", file.Name, shown(has), shown(file.Format)).
		WithHint("leave out --recfm and --lrecl")
}

func spareDataSet(name dsn.Name) func() string {
	return func() string { return name.Sibling(spareWord()).String() }
}

func (d *dataSets) putMember(ctx context.Context, up transfer.Upload, name dsn.Name, p placing) (receipt transfer.Receipt, err error) {
	if up.Append {
		delete(d.libraries, name.DataSet) // to take a member for new on old news would replace it
	}
	if p.taken, err = d.hasMember(ctx, name); err != nil {
		return receipt, err
	} else if up.Append && p.taken {
		return d.appendTo(ctx, up, p, false)
	}
	receipt, err = d.place(ctx, up, p)
	if known := d.libraries[name.DataSet]; err != nil {
		delete(d.libraries, name.DataSet)
	} else if known != nil && known.members != nil {
		known.members[name.Member] = true
	}
	return receipt, err
}

// putGeneration uses no spare name, since only the host can number a generation.
func (d *dataSets) putGeneration(ctx context.Context, up transfer.Upload, name dsn.Name, p placing) (transfer.Receipt, error) {
	x, _, err := d.store(ctx, up, p.form, "STOR "+p.target)
	if !x.begun {
		if kind := fault.KindOf(err); kind == fault.Denied || kind == fault.NotFound {
			err = kind.Errorf("%w", err).WithHint("the group's base must exist, and it may need a model: ?site=DCBDSN=NAME")
		}
		return transfer.Receipt{}, err
	}
	// Within one job, and so perhaps within one logon, (+1) keeps meaning the same data set (MVS JCL User's Guide).
	defer func() { d.spent = true }()
	made := regexp.MustCompile(regexp.QuoteMeta(name.DataSet) + `\.G[0-9]{4}V[0-9]{2}`).FindString(x.start.text() + "\n" + x.final.text())
	absolute := "'" + made + "'"
	if err == nil && up.Verify {
		if made == "" {
			absolute = dsn.Name{DataSet: name.DataSet, Generation: "0", Quoted: true}.String()
		}
		err = d.verify(ctx, up, p.form, absolute, 0)
	}
	switch {
	case err != nil && made == "":
		return transfer.Receipt{}, fault.MarkUncertain(err, "the host may have kept a new generation, and did not name it")
	case err != nil:
		return transfer.Receipt{}, d.discard(ctx, absolute, err)
	}
	receipt := transfer.Receipt{Verified: up.Verify, Notes: p.notes(up.File)}
	if made != "" {
		receipt.Outcome = "as " + absolute
	}
	return receipt, nil
}

func (d *dataSets) get(ctx context.Context, down transfer.Download) error {
	name, err := d.parse(down.Name)
	if err != nil {
		return err
	}
	row, err := d.source(ctx, name)
	if err != nil {
		return err
	}
	f := form{format: row.format(), blocks: d.system.variable}
	if !f.blocks && f.format.Recfm != record.Fixed {
		return fault.Input.Errorf("%s has no F records, and this host's server moves only those whole", down.Name).
			WithHint("copy it to an FB data set, or use IND$FILE by tn3270://")
	}
	return d.retrieve(ctx, f, name.String(), func(x *exchange) error {
		// The reply knows what the catalog may not: a generation's format, or a recalled data set's.
		if found := announcedFixed.FindStringSubmatch(x.start.text()); found != nil && f.format.Recfm != record.Variable {
			lrecl, _ := strconv.Atoi(found[1])
			f.format = cmp.Or(dataSetRow{recfm: "F", lrecl: lrecl}.format(), f.format)
		}
		f.format = cmp.Or(f.format, dataSetRow{recfm: "V"}.format())
		f.format.RDW = f.format.Recfm == record.Variable
		return deliver(down, transfer.File{Format: f.format, Text: !down.Binary}, f.image(x, x.expectEnd))
	})
}

// source finds what the catalog has on a download.
func (d *dataSets) source(ctx context.Context, name dsn.Name) (dataSetRow, error) {
	if strings.HasPrefix(name.Generation, "+") {
		return dataSetRow{}, fault.Input.Errorf("%s is a generation yet to be made", name).WithHint("(0) is the newest")
	} else if name.Generation != "" {
		return dataSetRow{}, d.allowRecall(ctx)
	}
	lookUp := d.lookUp
	if name.Member != "" {
		lookUp = d.lookUpRecalled
	}
	row, exists, err := lookUp(ctx, name)
	switch {
	case err != nil:
		return row, err
	case !exists && name.Member == "" && !d.system.variable:
		return row, errNoFile(name.String())
	case row.migrated:
		return row, d.allowRecall(ctx)
	}
	// A data set that is not listed may be an alias. The reply to RETR tells.
	return row, transferable(name, row, exists)
}

// single checks a name for housekeeping. DELE of a library would delete all of it.
func (d *dataSets) single(ctx context.Context, spelled string) (name dsn.Name, exists bool, err error) {
	if name, err = d.parse(spelled); err != nil {
		return name, false, err
	} else if name.Generation != "" {
		return name, false, errRelative(name)
	}
	d.described = nil
	delete(d.libraries, name.DataSet)
	defer delete(d.libraries, name.DataSet)
	row, exists, err := d.lookUpRecalled(ctx, name)
	if err = cmp.Or(err, usable(name, row, exists)); err == nil && name.Member != "" {
		exists, err = d.hasMember(ctx, name)
	} else if err == nil && exists && row.dsorg == "" {
		err = fault.Denied.Errorf("the host does not say what %s is, and it could be a library", name)
	}
	return name, exists, err
}

func (d *dataSets) remove(ctx context.Context, spelled string) error {
	name, exists, err := d.single(ctx, spelled)
	if err != nil {
		return err
	} else if !exists {
		return errNoFile(spelled)
	}
	return d.erase(ctx, name.String())
}

func (d *dataSets) rename(ctx context.Context, spelledFrom, spelledTo string, replace bool) error {
	from, exists, err := d.single(ctx, spelledFrom)
	if err != nil {
		return err
	} else if !exists {
		return errNoFile(spelledFrom)
	}
	to, taken, err := d.single(ctx, spelledTo)
	switch {
	case err != nil:
		return err
	case from == to:
		return fault.Input.Errorf("both names are %s", from)
	case (from.Member != "" || to.Member != "") && from.DataSet != to.DataSet:
		return fault.Input.Errorf("a member can be renamed only within its library")
	}
	return d.renameOver(ctx, from.String(), spelledTo, placing{target: to.String(), spare: spareDataSet(to), taken: taken}, replace)
}
