package indfile

import (
	"regexp"
	"strings"

	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Each parser matches the words of a message and not its id, which a user's profile may turn off.
var (
	noDataSet     = regexp.MustCompile(`(?i)NOT IN CATALOG`)
	catalogRow    = regexp.MustCompile(`^\s*0?([A-Z]+)(?: BASE)? -+ (\S+)\s*$`)
	noEntry       = regexp.MustCompile(`(?i)ENTRY .* NOT FOUND`)
	profilePrefix = regexp.MustCompile(`PREFIX\(([A-Z0-9@#$]{1,8})\)`)
)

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
