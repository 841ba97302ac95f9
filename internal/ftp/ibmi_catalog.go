package ftp

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	// sourcePrefix is the sequence number and date before the text of each source record.
	sourcePrefix = 12
	// maxQueryBytes is ample for the 32,767 members that a file can have.
	maxQueryBytes = 8 << 20
	// The letter between the numbers parts them, however wide the host makes each.
	memberColumns = "MBNAME, CHAR(MBMXRL) AS L, MBDTAT, CHAR(MBNRCD) AS N"
)

// memberFacts is a row of those columns. A file with no members has one with no name.
var memberFacts = regexp.MustCompile(`^([A-Z$#@"].{9})? *([0-9]{1,9})\.? *([A-Z]) *([0-9]{1,15})\.?[ \x00]*`)

// physicalFile is what DSPFD tells of one.
type physicalFile struct {
	length int // of a record
	source bool
	// records has the count of each member.
	records map[string]int64
	asked   time.Time
	// tagChecked means that its CCSID has been compared with an upload's page.
	tagChecked bool
}

// format is that of the data which a user sees.
func (f *physicalFile) format() record.Format {
	if f.source {
		return record.Format{Recfm: record.Fixed, Lrecl: f.length - sourcePrefix}
	}
	return record.Format{Recfm: record.Fixed, Lrecl: f.length}
}

func parseMemberFacts(table string) (*physicalFile, error) {
	file := &physicalFile{records: map[string]int64{}}
	for rest := table; rest != ""; {
		found := memberFacts.FindStringSubmatch(rest[:min(len(rest), 1000)])
		if found == nil {
			return nil, fault.Failed.Errorf("the host's description of the file cannot be read: %.60q", rest)
		}
		file.length, _ = strconv.Atoi(found[2])
		if file.source = found[3] == "S"; file.format().Validate() != nil {
			return nil, fault.Denied.Errorf("the host gives the file records of %d bytes, which xfer cannot move", file.length)
		} else if name := strings.TrimSpace(found[1]); name != "" {
			file.records[name], _ = strconv.ParseInt(found[4], 10, 64)
		}
		rest = rest[len(found[0]):]
	}
	return file, nil
}

// query fetches columns of what DSPFD tells, since no reply of the server does. SQL turns its packed numbers into text.
func (l *libraries) query(ctx context.Context, m member, about, columns string) (string, error) {
	shown, table := "QTEMP/"+spareWord(), member{"QTEMP", spareWord(), ""}
	table.name = table.file
	if err := l.run(ctx, "DSPFD FILE(%s) %s OUTPUT(*OUTFILE) OUTFILE(%s)", m.qualified(), about, shown); err != nil {
		return "", err
	}
	defer l.tidy(ctx, shown)
	if err := l.run(ctx, "RUNSQL SQL('CREATE TABLE %s AS (SELECT %s FROM %s) WITH DATA') COMMIT(*NONE)",
		table.qualified(), columns, shown); err != nil {
		return "", fault.Failed.Errorf("learn the format of %s: %w", m.qualified(), err)
	}
	defer l.tidy(ctx, table.qualified())
	var content []byte
	if err := l.retrieve(ctx, form{}, table.path(), func(x *exchange) (err error) {
		content, err = io.ReadAll(io.LimitReader(x, maxQueryBytes))
		return err
	}); err != nil {
		return "", fault.Failed.Errorf("learn the format of %s: %w", m.qualified(), err)
	}
	page, err := l.link.Pages.Lookup("037")
	if err != nil {
		return "", err
	}
	return page.Show(content), nil
}

// lookUp gives nil for a file that is not there.
func (l *libraries) lookUp(ctx context.Context, m member) (*physicalFile, error) {
	if known := l.known[m.qualified()]; known != nil && time.Since(known.asked) < remembered {
		return known, nil
	}
	l.forget(m)
	table, err := l.query(ctx, m, "TYPE(*MBR)", memberColumns)
	if isMissing(err) || isUnexplained(err) && l.lacks(ctx, m) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	spare := ""
	if table == "" {
		// With no member there is no row, so one is lent.
		spare = spareWord()
		if err := l.run(ctx, "ADDPFM FILE(%s) MBR(%s)", m.qualified(), spare); err != nil {
			return nil, fmt.Errorf("%s has no member that would tell its format: %w", m.qualified(), err)
		}
		table, err = l.query(ctx, m, "TYPE(*MBR)", memberColumns)
		if _, deleteErr := l.do(context.WithoutCancel(ctx), "DELE "+member{m.library, m.file, spare}.path()); err != nil || deleteErr != nil {
			return nil, fault.Failed.Errorf("learn the format of %s, by a member %s: %w", m.qualified(), spare, cmp.Or(err, deleteErr))
		}
	}
	file, err := parseMemberFacts(table)
	if err != nil {
		return nil, err
	} else if file.length == 0 {
		return nil, fault.Failed.Errorf("the host tells no record length for %s", m.qualified())
	}
	delete(file.records, spare)
	file.asked, l.known[m.qualified()] = time.Now(), file
	return file, nil
}

func (l *libraries) forget(m member) { delete(l.known, m.qualified()) }

// lacks reports whether the listing of a file shows that there is none.
func (l *libraries) lacks(ctx context.Context, m member) bool {
	rows, err := l.listing(ctx, member{m.library, m.file, ""}.path())
	return err == nil && len(rows) == 0
}

// tagNote warns where programs would read a source file's text in another page than it was sent in.
func (l *libraries) tagNote(ctx context.Context, m member, file *physicalFile, page string) []string {
	wanted, err := strconv.Atoi(page)
	if err != nil || !file.source || file.tagChecked {
		return nil
	}
	file.tagChecked = true
	table, _ := l.query(ctx, m, "TYPE(*ATR) FILEATR(*PF)", "CHAR(PHCSID) AS C") // a warning is not worth a failure
	tag, err := strconv.Atoi(strings.Trim(table, " ."))
	if err != nil || tag == wanted {
		return nil
	}
	return []string{fmt.Sprintf("%s has CCSID %d, and this text is in %d: programs that heed the tag may misread it",
		m.qualified(), tag, wanted)}
}

// parseObjects returns the files and the members in a listing. file is the one that was listed, if one was.
func parseObjects(rows []string, file string) (files []string, members []member) {
	for _, row := range rows {
		words := strings.Fields(dsn.Upper(row))
		if len(words) == 0 {
			continue
		}
		dir, last := path.Split(strings.TrimSuffix(words[len(words)-1], "/"))
		if name, isMember := strings.CutSuffix(last, ".MBR"); isMember {
			within, named := strings.CutSuffix(path.Base(dir), ".FILE")
			if !named {
				within = file
			}
			members = append(members, member{file: within, name: name})
		} else if name, isFile := strings.CutSuffix(last, ".FILE"); isFile {
			files = append(files, name)
		}
	}
	return files, members
}

func (l *libraries) list(ctx context.Context, pattern string) (listed []transfer.File, _ error) {
	wanted, ok := splitMember(pattern)
	if !ok || !objectName.MatchString(cmp.Or(wanted.library, "A")) || !objectPattern.MatchString(wanted.file) ||
		!objectPattern.MatchString(wanted.name) {
		return nil, fault.Input.Errorf("%.60q is no pattern of members", pattern).WithHint("write PAY/*, or PAY/QRPGSRC.E*")
	}
	place, err := l.placed(member{library: wanted.library})
	if err != nil {
		return nil, err
	}
	files, members := []string{wanted.file}, []member(nil)
	if !objectName.MatchString(wanted.file) {
		rows, err := l.listing(ctx, place.path())
		if err != nil {
			return nil, err
		}
		files, members = parseObjects(rows, "")
	}
	// A library's listing may leave out the members.
	for _, place.file = range files {
		if len(members) > 0 && slices.ContainsFunc(members, func(m member) bool { return m.file == place.file }) ||
			!dsn.Match(wanted.file, place.file) || !objectName.MatchString(place.file) {
			continue
		}
		rows, err := l.listing(ctx, place.path())
		if err != nil {
			return nil, err
		}
		_, more := parseObjects(rows, place.file)
		members = append(members, more...)
	}
	for _, m := range members {
		if m.library = wanted.library; dsn.Match(wanted.file, m.file) && dsn.Match(wanted.name, m.name) {
			listed = append(listed, transfer.File{Name: m.String(), Codepage: transfer.Unrecorded})
		}
	}
	return listed, nil
}
