package ftp

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/dsn"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

var (
	recfmWord = regexp.MustCompile(`^[FVU][BSTAM]{0,4}$`)
	// formatWords finds Recfm, Lrecl, BlkSz and Dsorg in a row that has no header to go by.
	formatWords = regexp.MustCompile(` ([FVU?][BSTAM]{0,4}|NONE) +([0-9]+|X|\?) +([0-9]+|\?) +([A-Z?][A-Z-]*) `)
	versionWord = regexp.MustCompile(`^[0-9]{2}\.[0-9]{2}$`)
)

// dataSetRow is what the catalog tells of a data set. What it does not tell stays zero.
type dataSetRow struct {
	name           string // with its quotes, if it had them
	recfm          string // with all of its letters, such as FBA
	lrecl, blksize int
	dsorg          string // PS, PO, PO-E, VSAM or GDG
	migrated       bool
	// pseudo means that the row only stands for longer names.
	pseudo bool
}

func (r dataSetRow) isLibrary() bool { return strings.HasPrefix(r.dsorg, "PO") }

// format is zero where the row tells none. U records are as V, up to the size of a block.
func (r dataSetRow) format() record.Format {
	most := record.MaxLrecl - record.RDWSize
	switch {
	case strings.HasPrefix(r.recfm, "F") && r.lrecl > 0 && r.lrecl <= record.MaxLrecl:
		return record.Format{Recfm: record.Fixed, Lrecl: r.lrecl}
	case strings.HasPrefix(r.recfm, "V") && r.lrecl > record.RDWSize:
		return record.Format{Recfm: record.Variable, Lrecl: min(r.lrecl-record.RDWSize, most)}
	case strings.HasPrefix(r.recfm, "V"):
		return record.Format{Recfm: record.Variable, Lrecl: most} // LRECL=X
	case strings.HasPrefix(r.recfm, "U") && r.blksize > 0:
		return record.Format{Recfm: record.Variable, Lrecl: min(r.blksize, most)}
	}
	return record.Format{}
}

func (r dataSetRow) file(name string) transfer.File {
	return transfer.File{Name: name, Format: r.format(), Codepage: transfer.Unrecorded}
}

// parseDataSets counts columns from the right, as the header orders them, since Ext and Used can touch.
func parseDataSets(lines []string) (rows []dataSetRow) {
	var header []string
	for _, line := range lines {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		} else if strings.EqualFold(words[len(words)-1], "Dsname") && len(words) > 1 && strings.EqualFold(words[0], "Volume") {
			header = strings.Fields(strings.ToUpper(line))
			continue
		}
		column := func(title string) string {
			if at := slices.Index(header, title); at >= 0 && len(header)-at <= len(words) {
				return words[len(words)-len(header)+at]
			}
			return ""
		}
		found := []string{line, column("RECFM"), column("LRECL"), column("BLKSZ"), column("DSORG")}
		if !recfmWord.MatchString(found[1]) {
			found = formatWords.FindStringSubmatch(line)
		}
		row, about := dataSetRow{name: words[len(words)-1]}, words[:len(words)-1]
		switch {
		case slices.Contains(about, "VSAM"):
			row.dsorg = "VSAM"
		case found != nil:
			row.recfm, row.dsorg = found[1], found[4]
			row.lrecl, _ = strconv.Atoi(found[2])
			row.blksize, _ = strconv.Atoi(found[3])
		case slices.Contains(about, "GDG"):
			row.dsorg = "GDG"
		default:
			first := strings.ToUpper(words[0])
			row.migrated, row.pseudo = first == "MIGRATED" || first == "MIGRAT" || first == "ARCIVE", first == "PSEUDO"
		}
		rows = append(rows, row)
	}
	return rows
}

// memberRow is a member of a library. Its statistics are ISPF's, which other programs neither write nor keep right.
type memberRow struct {
	name     string
	records  int64
	modified time.Time
}

func parseMembers(lines []string) (rows []memberRow) {
	for i, line := range lines {
		words := strings.Fields(line)
		if len(words) == 0 || words[0] == "Name" || i == 0 && words[0] == "NAME" && len(words) > 1 && !versionWord.MatchString(words[1]) {
			continue
		}
		row := memberRow{name: dsn.Upper(words[0])}
		if len(words) >= 6 && versionWord.MatchString(words[1]) {
			row.modified, _ = time.ParseInLocation("2006/01/02 15:04", words[3]+" "+words[4][:min(5, len(words[4]))], time.Local)
			row.records, _ = strconv.ParseInt(words[5], 10, 32)
		}
		rows = append(rows, row)
	}
	return rows
}
