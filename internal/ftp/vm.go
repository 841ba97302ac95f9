package ftp

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// minidisk serves the CMS files of z/VM's working directory.
type minidisk struct{ *session }

func startVM(ctx context.Context, s *session, _ reply) (filer, error) {
	// Or the host may translate even under TYPE I, by the file's type (z/VM TCP/IP User's Guide).
	return minidisk{s}, s.site(ctx, "AUTOTRANS OFF")
}

func cmsName(spelled string) (transfer.Name, error) {
	name, err := cms.Parse(spelled)
	if err == nil && name.Mode != cms.DefaultMode {
		err = fault.Input.Errorf("FTP has no file modes, such as %s", name.Mode).WithHint("name the minidisk with ?dir=USER.191")
	}
	return transfer.Name{Remote: name.Name + "." + name.Type, Local: name.Local(), Fixed: true}, err
}

// parseCMSRow reads NAME TYPE [MODE] FORMAT LRECL RECORDS BLOCKS DATE TIME. A row that it does not know keeps its name.
func parseCMSRow(row string) (transfer.File, bool) {
	words := strings.Fields(row)
	if len(words) < 2 || words[1] == "DIR" && (len(words) < 3 || words[2] == "-") {
		return transfer.File{}, false
	}
	file, rest := transfer.File{Name: words[0] + "." + words[1], Codepage: transfer.Unrecorded}, words[2:]
	isFormat := func(at int) bool { return len(rest) >= at+3 && (rest[at] == "F" || rest[at] == "V") }
	if isFormat(1) {
		rest = rest[1:]
	}
	if !isFormat(0) {
		return file, true
	}
	lrecl, _ := strconv.Atoi(rest[1])
	if lrecl < 1 || lrecl > record.MaxLrecl {
		return file, true
	}
	file.Format = record.Format{Recfm: record.Recfm(rest[0]), Lrecl: lrecl}
	if records, err := strconv.ParseUint(rest[2], 10, 31); err == nil {
		file.Records = int64(records)
	}
	if file.Format.Recfm == record.Fixed {
		file.Size = file.Records * int64(lrecl)
	}
	if len(rest) >= 6 {
		file.Modified, _ = time.ParseInLocation(time.DateTime, rest[4]+" "+rest[5], time.Local)
	}
	return file, true
}

func (m minidisk) files(ctx context.Context, argument string) (files []transfer.File, _ error) {
	rows, err := m.listing(ctx, argument)
	for _, row := range rows {
		if file, isFile := parseCMSRow(row); isFile {
			files = append(files, file)
		}
	}
	return files, err
}

func (m minidisk) list(ctx context.Context, spelled string) ([]transfer.File, error) {
	pattern, err := cms.ParsePattern(spelled)
	if err != nil {
		return nil, err
	}
	files, err := m.files(ctx, "")
	return slices.DeleteFunc(files, func(file transfer.File) bool {
		name, kind, _ := strings.Cut(file.Name, ".")
		return !pattern.Match(cms.Name{Name: name, Type: kind, Mode: cms.DefaultMode})
	}), err
}

func (m minidisk) describe(ctx context.Context, name string) (transfer.File, bool, error) {
	file, _, err := m.lookUp(ctx, name)
	return file, file.Format != record.Format{}, err
}

func (m minidisk) lookUp(ctx context.Context, name string) (transfer.File, bool, error) {
	files, err := m.files(ctx, name)
	if at := slices.IndexFunc(files, func(file transfer.File) bool { return file.Name == name }); at >= 0 {
		return files[at], true, nil
	}
	return transfer.File{}, false, err
}

func spareCMS(name string) func() string {
	_, kind, _ := strings.Cut(name, ".")
	return func() string { return spareWord() + "." + kind }
}

func (m minidisk) put(ctx context.Context, up transfer.Upload) (none transfer.Receipt, err error) {
	format := up.File.Format
	if format.Recfm != record.Fixed {
		return none, transfer.ErrOnlyFixed(up.File.Name)
	}
	p := placing{form: form{format: format}, target: up.File.Name, spare: spareCMS(up.File.Name)}
	p.check = func(ctx context.Context, stored string, sent int64) error {
		file, exists, err := m.lookUp(ctx, stored)
		switch {
		case err == nil && !exists:
			return fault.Failed.Errorf("the host reported success, and lists no file").WithHint("a minidisk cannot hold an empty one")
		case sent > 0 && file.Format != record.Format{} && (file.Format != format || file.Size != sent):
			return fault.Failed.Errorf("the host reported success, and lists %d records of %s for %d bytes", file.Records, file.Format, sent)
		}
		return err
	}
	if _, p.taken, err = m.lookUp(ctx, p.target); err != nil {
		return none, err
	} else if err := m.site(ctx, fmt.Sprint("FIXRECFM ", format.Lrecl)); err != nil {
		return none, err
	}
	return m.place(ctx, up, p)
}

func (m minidisk) get(ctx context.Context, down transfer.Download) error {
	file, exists, err := m.lookUp(ctx, down.Name)
	switch {
	case err != nil:
		return err
	case !exists:
		return errNoFile(down.Name)
	case file.Format.Recfm != record.Fixed:
		return fault.Input.Errorf("%s has no F records, and this host's server moves only those whole", down.Name).
			WithHint("copy it with COPYFILE (RECFM F, or use IND$FILE by tn3270://")
	}
	f := form{format: file.Format}
	file.Text = !down.Binary
	down.Meter.Total.Store(file.Size)
	return m.retrieve(ctx, f, down.Name, func(x *exchange) error {
		return deliver(down, file, record.CheckEnd(f.image(x, nil), func(size int64) error { return checkCount(file, size) }))
	})
}

// checkCount compares a download of F records with the catalog. In stream mode nothing else shows a cut between two records.
func checkCount(listed transfer.File, size int64) error {
	if arrived := size / int64(listed.Format.Lrecl); arrived != listed.Records {
		return fault.Failed.Errorf("the host lists %d records, and %d came", listed.Records, arrived).
			WithHint("the file may have just changed; try again")
	}
	return nil
}

func (m minidisk) remove(ctx context.Context, name string) error { return m.erase(ctx, name) }

func (m minidisk) rename(ctx context.Context, from, to string, replace bool) (err error) {
	if _, exists, err := m.lookUp(ctx, from); err != nil {
		return err
	} else if !exists {
		return errNoFile(from)
	}
	p := placing{target: to, spare: spareCMS(to)}
	if _, p.taken, err = m.lookUp(ctx, to); err != nil {
		return err
	}
	return m.renameOver(ctx, from, to, p, replace)
}
