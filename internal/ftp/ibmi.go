package ftp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

var currentLibrary = regexp.MustCompile(`^"(?:/QSYS\.LIB/)?([A-Z$#@][A-Z0-9$#@_.]{0,9}?)(?:\.LIB)?/?"`)

// libraries serves the members of IBM i. Data goes by way of a file in QTEMP, which ends with the logon,
// and CPYF then keeps the target's keys and rights.
type libraries struct {
	*session
	current string
	known   map[string]*physicalFile
	// staged has the file in QTEMP for each record length.
	staged map[int]member
}

func startIBMi(ctx context.Context, s *session, _ reply) (filer, error) {
	l := &libraries{session: s, current: dsn.Upper(s.endpoint.Dir), known: map[string]*physicalFile{}, staged: map[int]member{}}
	if l.current == "" {
		r, err := s.ask(ctx, "PWD")
		if err != nil {
			return nil, err
		} else if found := currentLibrary.FindStringSubmatch(dsn.Upper(r.text())); found != nil && r.positive() {
			l.current = found[1]
		}
	} else if !objectName.MatchString(l.current) {
		return nil, fault.Input.Errorf("on IBM i the option dir is the name of a library")
	}
	if err := s.site(ctx, "NAMEFMT 1"); err != nil {
		return nil, err
	}
	_, err := s.ask(ctx, "SITE LISTFMT 0") // listings are read in either format
	return l, err
}

func (l *libraries) placed(m member) (member, error) {
	if m.library = cmp.Or(m.library, l.current); m.library == "" {
		return m, fault.Input.Errorf("the logon has no current library").WithHint("write LIBRARY/FILE, or give the URL ?dir=LIBRARY")
	}
	return m, nil
}

func (l *libraries) parse(spelled string) (member, error) {
	m, err := parseMember(spelled)
	if err != nil {
		return m, err
	}
	return l.placed(m)
}

// unexplainedError is the failure of a CL command whose reply gives no cause that we know.
type unexplainedError struct{ error }

func (e unexplainedError) Unwrap() error { return e.error }

func isUnexplained(err error) bool {
	_, is := errors.AsType[unexplainedError](err)
	return is
}

// run has the host carry out a CL command. Its arguments are names that have been checked, and numbers.
func (l *libraries) run(ctx context.Context, format string, args ...any) error {
	r, err := l.askWithin(ctx, commandWaits*l.timeout, "RCMD "+fmt.Sprintf(format, args...))
	if err != nil || r.positive() && !r.says(saysCut) {
		return err
	} else if refusal := r.refusal(); refusal.Kind != fault.Denied || r.says(saysNoRight) {
		return refusal
	}
	return unexplainedError{r.as(fault.Failed)}
}

// tidy deletes a file in QTEMP. If that fails, the end of the logon does it.
func (l *libraries) tidy(ctx context.Context, qualified string) {
	_ = l.run(ctx, "DLTF FILE(%s)", qualified)
}

// stage returns a file for records of this length. One that STOR made itself would have 512-byte records.
func (l *libraries) stage(ctx context.Context, length int) (member, error) {
	m, exists := l.staged[length]
	if exists {
		return m, nil
	}
	word := spareWord()
	m = member{"QTEMP", word, word}
	err := l.run(ctx, "CRTPF FILE(%s) RCDLEN(%d) SIZE(*NOMAX)", m.qualified(), length)
	if err == nil {
		l.staged[length] = m
	}
	return m, err
}

func (l *libraries) describe(ctx context.Context, spelled string) (transfer.File, bool, error) {
	m, err := l.parse(spelled)
	if err != nil {
		return transfer.File{}, false, err
	}
	file, err := l.lookUp(ctx, m)
	if file == nil {
		return transfer.File{}, false, err
	}
	return transfer.File{Name: spelled, Format: file.format(), Codepage: transfer.Unrecorded}, true, nil
}

func (l *libraries) put(ctx context.Context, up transfer.Upload) (none transfer.Receipt, _ error) {
	m, err := l.parse(up.File.Name)
	if err != nil {
		return none, err
	} else if up.File.Format.Recfm != record.Fixed {
		return none, transfer.ErrOnlyFixed(up.File.Name)
	}
	file, err := l.lookUp(ctx, m)
	if err == nil && file != nil {
		err = fits(up.File, file.format()) // CPYF would cut longer records, and report success
	}
	if err != nil {
		return none, err
	}
	f := form{format: up.File.Format}
	staged, err := l.stage(ctx, f.format.Lrecl)
	if err != nil {
		return none, err
	} else if _, err := l.storeChecked(ctx, up, placing{form: f}, staged.path()); err != nil {
		return none, err
	}
	isNew := file == nil
	if isNew {
		if file, err = l.create(ctx, m, up.File); err != nil {
			return none, err
		}
	}
	records := ceil(up.File.Size, int64(f.format.Lrecl))
	if err := l.copyIn(ctx, up, staged, m, file, records); err != nil {
		l.forget(m)
		return none, l.afterFailedCopy(ctx, m, isNew, err)
	}
	receipt := transfer.Receipt{Verified: up.Verify, Notes: f.notes(up.File)}
	if up.File.Text {
		receipt.Notes = append(receipt.Notes, l.tagNote(ctx, m, file, up.File.Codepage)...)
	}
	return receipt, nil
}

// create makes a source file for text whose file is named as one, and else a file of plain records.
func (l *libraries) create(ctx context.Context, m member, like transfer.File) (*physicalFile, error) {
	file := &physicalFile{length: like.Format.Lrecl, records: map[string]int64{}, tagChecked: true}
	command := fmt.Sprintf("CRTPF FILE(%s) RCDLEN(%d) SIZE(*NOMAX)", m.qualified(), file.length)
	if file.source = like.Text && m.isNamedAsSource(); file.source {
		file.length += sourcePrefix
		command = fmt.Sprintf("CRTSRCPF FILE(%s) RCDLEN(%d)", m.qualified(), file.length)
		if tag, err := strconv.Atoi(like.Codepage); err == nil {
			command += fmt.Sprintf(" CCSID(%d)", tag)
		}
	} else if file.records[m.name] = 0; m.name != m.file {
		command += fmt.Sprintf(" MBR(%s) MAXMBRS(*NOMAX)", m.name)
	}
	err := l.run(ctx, "%s", command)
	if err != nil && l.Broken() {
		err = fault.MarkUncertain(err, m.qualified()+" may have been made, with no records")
	}
	return file, err
}

func copyOption(file *physicalFile) string {
	if file.source {
		return "*CVTSRC"
	}
	return "*NOCHK"
}

// copyIn is not stopped by a cancel, since the host would go on.
func (l *libraries) copyIn(ctx context.Context, up transfer.Upload, staged, m member, file *physicalFile, records int64) (err error) {
	ctx = context.WithoutCancel(ctx)
	how := "*REPLACE"
	if up.Append {
		how = "*ADD"
	}
	if up.Append && up.Verify || records == 0 {
		l.forget(m) // what follows depends on the member as it is now
		if file, err = l.lookUp(ctx, m); file == nil {
			return cmp.Or(err, errNoFile(m.qualified()))
		}
	}
	before, exists := file.records[m.name]
	switch {
	case records > 0:
		err = l.run(ctx, "CPYF FROMFILE(%s) TOFILE(%s) TOMBR(%s) MBROPT(%s) FMTOPT(%s)",
			staged.qualified(), m.qualified(), m.name, how, copyOption(file))
	// CPYF takes an empty member for an error, and leaves the target as it was (CL reference, CPF2869).
	case !exists:
		err = l.run(ctx, "ADDPFM FILE(%s) MBR(%s)", m.qualified(), m.name)
	case before > 0 && !up.Append:
		err = l.run(ctx, "CLRPFM FILE(%s) MBR(%s)", m.qualified(), m.name)
	}
	if !up.Append {
		before = 0
	}
	if file.records[m.name] = before + records; err != nil || !up.Verify || records == 0 {
		return err
	}
	readable, err := l.readable(ctx, m, file)
	if err != nil {
		return err
	}
	return l.verify(ctx, up, form{format: up.File.Format}, readable.path(), before*int64(up.File.Format.Lrecl))
}

func (l *libraries) afterFailedCopy(ctx context.Context, m member, isNew bool, cause error) error {
	if isNew && !l.Broken() {
		_ = l.run(context.WithoutCancel(ctx), "DLTF FILE(%s)", m.qualified()) // the result is uncertain in any case
	}
	return fault.MarkUncertain(cause, "the copy into "+m.String()+" may have stopped part of the way, so look at it")
}

// readable returns a member that RETR sends as the user's records. Whether it would send a source member's
// sequence numbers is not documented, so that is copied without them.
func (l *libraries) readable(ctx context.Context, m member, file *physicalFile) (member, error) {
	if !file.source {
		return m, nil
	}
	staged, err := l.stage(ctx, file.format().Lrecl)
	if err == nil {
		err = l.run(ctx, "CPYF FROMFILE(%s) FROMMBR(%s) TOFILE(%s) TOMBR(%s) MBROPT(*REPLACE) FMTOPT(*CVTSRC)",
			m.qualified(), m.name, staged.qualified(), staged.name)
	}
	return staged, err
}

// find returns a member's file. It trusts what it remembers only of a member that had records.
func (l *libraries) find(ctx context.Context, m member) (*physicalFile, error) {
	if known := l.known[m.qualified()]; known != nil && known.records[m.name] == 0 {
		l.forget(m)
	}
	file, err := l.lookUp(ctx, m)
	if file == nil {
		return nil, cmp.Or(err, errNoFile(m.qualified()))
	} else if _, exists := file.records[m.name]; !exists {
		return nil, fault.NotFound.Errorf("%s has no member %s", m.qualified(), m.name).WithHint("ls %s lists those that it has", m.qualified())
	}
	return file, nil
}

func (l *libraries) get(ctx context.Context, down transfer.Download) error {
	m, err := l.parse(down.Name)
	if err != nil {
		return err
	}
	found, err := l.find(ctx, m)
	if err != nil {
		return err
	}
	file := transfer.File{Format: found.format(), Text: !down.Binary, Records: found.records[m.name]}
	if found.source && file.Records == 0 {
		return deliver(down, file, strings.NewReader(""))
	}
	readable, err := l.readable(ctx, m, found)
	if err != nil {
		l.forget(m)
		return err
	}
	f := form{format: file.Format}
	down.Meter.Total.Store(file.Records * int64(file.Format.Lrecl))
	return l.retrieve(ctx, f, readable.path(), func(x *exchange) error {
		return deliver(down, file, record.CheckEnd(f.image(x, nil), func(size int64) error {
			if checkCount(file, size) == nil {
				return nil
			}
			// The count may be old. The exchange is over, so the host can be asked.
			l.forget(m)
			now, err := l.find(ctx, m)
			if err == nil && now.format() == file.Format {
				file.Records = now.records[m.name]
			}
			return cmp.Or(err, checkCount(file, size))
		}))
	})
}

func (l *libraries) remove(ctx context.Context, spelled string) error {
	m, err := l.parse(spelled)
	if err != nil {
		return err
	}
	l.forget(m)
	return l.erase(ctx, m.path())
}

func (l *libraries) rename(ctx context.Context, spelledFrom, spelledTo string, replace bool) error {
	from, fromErr := l.parse(spelledFrom)
	to, toErr := l.parse(spelledTo)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	} else if from == to {
		return fault.Input.Errorf("both names are %s", from)
	} else if from.qualified() != to.qualified() {
		return fault.Input.Errorf("a member can be renamed only within its file").WithHint("xfer exec can run RNMOBJ or MOVOBJ on the file")
	}
	l.forget(from)
	defer l.forget(from)
	file, err := l.find(ctx, from)
	if err != nil {
		return err
	}
	p := placing{target: to.path(), spare: func() string { return member{to.library, to.file, spareWord()}.path() }}
	_, p.taken = file.records[to.name]
	return l.renameOver(ctx, from.path(), spelledTo, p, replace)
}
