package indfile

import (
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Each parser matches the words of a message and not its id, which a user's profile may turn off.
var (
	noDataSet     = regexp.MustCompile(`(?i)NOT IN CATALOG`)
	noCommand     = regexp.MustCompile(`(?i)COMMAND \S+ NOT FOUND`)
	catalogRow    = regexp.MustCompile(`^\s*0?([A-Z]+)(?: BASE)? -+ (\S+)\s*$`)
	noEntry       = regexp.MustCompile(`(?i)ENTRY .* NOT FOUND`)
	profilePrefix = regexp.MustCompile(`\bNOPREFIX|PREFIX\(([A-Z0-9@#$]{0,8})\)`)
	organization  = regexp.MustCompile(`^((PS|PO|DA|IS)U?(-\w)?|VS(AM)?|\*\*|\?\?)$`)
	word          = regexp.MustCompile(`[^ -]+`)
	// tsoRefusal is how TSO, IDCAMS and the security products turn a command down: by the id, or else by the words.
	tsoRefusal = regexp.MustCompile(`^\s*((ICH408I|ACF99913|TSS722\dE|IDC(0551|3\d{3})I|IKJ56(22[5-9]|23\d|24\d|70[89]|712)I|` +
		`IKJ5[68]\d{3}E|IKJ582\d\dI|IKJ585\d\dI|IEC\d{3}I)\b|(IDC0014I )?LASTCC=(8|1\d)\b|([A-Z]{3}\d{3,5}[A-Z] )?(\*\* ?)?(` +
		`(DATA ?SET|ENTRY|MEMBER|FILE|COMMAND|JOB) .*\b(NOT (IN|FOUND|DELETED|RENAMED|ALLOCATED|FREED|SUBMITTED|USABLE)|ALREADY|IN USE)\b|` +
		`INVALID (KEYWORD|DATA ?SET|COMMAND|MEMBER|PASSWORD)|MISSING \w|UNABLE TO |INSUFFICIENT ACCESS|ERROR QUALIFYING|I/O ERROR|` +
		`(YOU ARE |USER )?NOT AUTHORIZED|\S+ ENDED DUE TO ERROR))`)
)

// parseListDS reads TSO's LISTDS: the name in full, and then values under headings that start with two hyphens.
func parseListDS(lines []string) (found entry) {
	heading, full := "", ""
	for _, line := range lines {
		words := strings.Fields(line)
		switch {
		case len(words) == 0:
		case noDataSet.MatchString(line) && found.state == unknown:
			return entry{state: missing}
		case noCommand.MatchString(line) && heading == "":
			return entry{state: unlisted}
		case strings.HasPrefix(words[0], "--"):
			heading = line
		case heading == "" && len(words) == 1 && dsn.IsDataSet(words[0]):
			full = words[0]
		case strings.Contains(heading, "DSORG") && found.state == unknown:
			found = parseAttributes(columns(heading, line))
		case !strings.Contains(heading, "--MEMBERS"), strings.HasPrefix(words[0], "ALIAS("):
		// A directory may hold names that TSO would not make. They are listed, and refused by name.
		case line[0] == ' ' && (len(words) == 1 || dsn.IsMember(words[0]) && !tsoRefusal.MatchString(line)):
			found.members = append(found.members, words[0])
		case tsoRefusal.MatchString(line):
			found.cutShort = true
		}
		found.cutShort = found.cutShort || found.isLibrary() && found.members == nil && tsoRefusal.MatchString(line)
	}
	found.full = full
	return found
}

// columns pairs a row's values with the words of its heading: in order or, where some are blank, by their places.
func columns(heading, row string) map[string]string {
	titles, values, paired := word.FindAllStringIndex(heading, -1), strings.Fields(row), map[string]string{}
	at := 0
	for i, value := range values {
		at += strings.Index(row[at:], value)
		if len(values) != len(titles) {
			i = slices.IndexFunc(titles, func(title []int) bool { return title[1] > at })
		}
		if at += len(value); i >= 0 {
			paired[heading[titles[i][0]:titles[i][1]]] = value
		}
	}
	return paired
}

// parseAttributes gives no entry for a line that is no row of values, such as a message from the operator.
func parseAttributes(values map[string]string) entry {
	found := entry{
		File: transfer.File{Format: looseBytes, Codepage: transfer.Unrecorded}, state: present,
		organization: values["DSORG"], recfm: values["RECFM"], blksize: int(integer(values["BLKSIZE"])),
	}
	switch lrecl := int(integer(values["LRECL"])); {
	case !organization.MatchString(found.organization):
		return entry{}
	case strings.HasPrefix(found.organization, "VS"):
		found.Unmovable = "a VSAM data set"
	case strings.HasPrefix(found.recfm, "F") && lrecl >= 1 && lrecl <= record.MaxLrecl:
		found.Format = record.Format{Recfm: record.Fixed, Lrecl: lrecl}
	case strings.HasPrefix(found.recfm, "V") && lrecl > record.RDWSize && lrecl <= record.MaxLrecl:
		found.Format.Lrecl = lrecl - record.RDWSize
	case !strings.HasPrefix(found.recfm, "U") && !strings.HasPrefix(found.recfm, "V"):
		// It has been allocated and never opened, so that the first to write it gives it a format.
		found.formatless = true
	}
	return found
}

// catalogKinds says what LISTCAT's other entries are. Those that are part of a cluster are not listed apart.
var catalogKinds = map[string]string{"NONVSAM": "", "CLUSTER": "a VSAM data set", "GDG": "a generation data group", "ALIAS": "an alias"}

// parseListCat reads LISTCAT LEVEL, and the bare names under IN CATALOG that TSO's form of it prints (recorded on TK5).
func parseListCat(lines []string) (files []transfer.File, understood bool) {
	bare := false
	for _, line := range lines {
		row, text := catalogRow.FindStringSubmatch(line), strings.TrimSpace(line)
		switch {
		case strings.HasPrefix(text, "IN CATALOG:"):
			bare, understood = true, true
		case bare && dsn.IsDataSet(text):
			files = append(files, transfer.File{Name: text})
		case row != nil && !slices.Contains([]string{"DATA", "INDEX"}, row[1]):
			kind, known := catalogKinds[row[1]]
			if !known {
				kind = "a catalog entry of the kind " + row[1]
			}
			files, understood = append(files, transfer.File{Name: row[2], Unmovable: kind}), true
		case noEntry.MatchString(line) && files == nil:
			return nil, true
		case tsoRefusal.MatchString(line):
			return nil, false
		}
	}
	return files, understood
}
