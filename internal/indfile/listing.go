package indfile

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Each parser matches the words of a message and not its id, which a user's profile may turn off.
var (
	listFileRow   = regexp.MustCompile(`^\s*(\S+ +\S+ +[A-Z])\d? +([FV]) +(\d{1,10}) +(\d{1,10}) +\d+(?: +(\S+ +\S+))?`)
	noCMSFile     = regexp.MustCompile(`(?i)FILE.* NOT FOUND|^\s*R(EADY)?\(0*28\)`)
	noDataSet     = regexp.MustCompile(`(?i)NOT IN CATALOG`)
	catalogRow    = regexp.MustCompile(`^\s*0?([A-Z]+)(?: BASE)? -+ (\S+)\s*$`)
	noEntry       = regexp.MustCompile(`(?i)ENTRY .* NOT FOUND`)
	profilePrefix = regexp.MustCompile(`PREFIX\(([A-Z0-9@#$]{1,8})\)`)
)

func integer(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

// parseListFile reads CMS's LISTFILE (DATE. The host's clock is taken to be in the local zone.
func parseListFile(lines []string) (files []transfer.File, understood bool) {
	for _, line := range lines {
		row := listFileRow.FindStringSubmatch(line)
		if row == nil {
			understood = understood || noCMSFile.MatchString(line)
			continue
		}
		name, err := cms.Parse(row[1])
		if err != nil {
			continue
		}
		file := transfer.File{Name: name.String(), Codepage: transfer.Unrecorded, Records: integer(row[4])}
		file.Format = record.Format{Recfm: record.Recfm(row[2]), Lrecl: int(integer(row[3]))}
		if file.Format.Recfm == record.Fixed {
			file.Size = file.Records * int64(file.Format.Lrecl)
		}
		for _, layout := range []string{"1/02/06 15:04:05", "1/02/06 15:04", "1/02/2006 15:04:05", time.DateTime} {
			if when, err := time.ParseInLocation(layout, strings.Join(strings.Fields(row[5]), " "), time.Local); err == nil {
				file.Modified = when
			}
		}
		files, understood = append(files, file), true
	}
	return files, understood
}

// parseFullList reads the built-in host's list, which is understood only if it is whole.
func parseFullList(lines []string) (files []transfer.File, understood bool) {
	kinds := 0
	for _, line := range lines {
		switch words := strings.Fields(line); {
		case len(words) == 9 && words[0] == wire.ListTag:
			modified, _ := time.Parse(time.RFC3339, words[8])
			files = append(files, transfer.File{
				Name: strings.Join(words[1:4], " "), Format: record.Format{Recfm: record.Recfm(words[4]), Lrecl: int(integer(words[5]))},
				Records: integer(words[6]), Size: integer(words[7]), Modified: modified,
			})
		case len(words) >= 2 && words[0] == wire.KindTag && len(files) > 0:
			file := &files[len(files)-1]
			file.Text, file.Codepage = words[1] == wire.TextOption, strings.Join(words[2:], " ")
			file.Format.RDW = words[1] == "RDW" || file.Text && file.Format.Recfm == record.Variable
			kinds++
		case len(words) == 2 && words[0] == wire.TotalTag:
			understood = integer(words[1]) == int64(len(files)) && kinds == len(files)
		}
	}
	return files, understood
}

// parseListDS reads TSO's LISTDS, whose values stand under headings that start with two hyphens.
func parseListDS(lines []string) (found entry) {
	heading := ""
	for _, line := range lines {
		words := strings.Fields(line)
		switch {
		case len(words) == 0:
		case noDataSet.MatchString(line):
			return entry{state: missing}
		case strings.HasPrefix(words[0], "--"):
			heading = words[0]
		case strings.HasPrefix(heading, "--RECFM"):
			found, heading = parseAttributes(words), ""
		case strings.HasPrefix(heading, "--MEMBERS") && line[0] == ' ' && memberName.MatchString(words[0]) && strings.TrimSpace(line) != "READY":
			found.members = append(found.members, words[0])
		}
	}
	return found
}

// parseAttributes reads RECFM, LRECL, BLKSIZE and DSORG, of which any but the last may be ** or absent.
func parseAttributes(words []string) entry {
	found := entry{File: transfer.File{Format: looseBytes, Codepage: transfer.Unrecorded}, state: present, organization: words[len(words)-1]}
	lrecl := 0
	if len(words) == 4 {
		lrecl = int(integer(words[1]))
	}
	switch recfm := words[0][0]; {
	case recfm == 'F' && lrecl >= 1 && lrecl <= record.MaxLrecl:
		found.Format = record.Format{Recfm: record.Fixed, Lrecl: lrecl}
	case recfm == 'V' && lrecl > record.RDWSize && lrecl <= record.MaxLrecl:
		found.Format.Lrecl = lrecl - record.RDWSize
	}
	return found
}

// parseListCat reads LISTCAT LEVEL, and keeps the data sets that IND$FILE could move.
func parseListCat(lines []string) (names []string, understood bool) {
	for _, line := range lines {
		row := catalogRow.FindStringSubmatch(line)
		understood = understood || row != nil || noEntry.MatchString(line)
		if row != nil && row[1] == "NONVSAM" && dataSetName.MatchString(row[2]) {
			names = append(names, row[2])
		}
	}
	return names, understood
}
