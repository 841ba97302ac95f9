package ftptest

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	siteSwitches = strings.Fields("DATASETMODE TRUNCATE WRAPRECORD TRAILINGBLANKS RDW AUTORECALL TRACKS")
	siteValues   = strings.Fields("FILETYPE CONDDISP RECFM LRECL BLKSIZE PRIMARY SECONDARY DCBDSN UNIT JESLRECL JESRECFM")
	jesFilters   = strings.Fields("JESJOBNAME JESOWNER JESSTATUS")
	relative     = regexp.MustCompile(`^(.*)\((0|[+-][0-9]+)\)$`)
	validName    = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$-]{0,7}(\.[A-Z@#$][A-Z0-9@#$-]{0,7})*(\([A-Z@#$][A-Z0-9@#$]{0,7}\))?$`)
)

func (l *logon) onMVS(verb, argument string) string {
	name := strings.Trim(argument, "'")
	if name == argument {
		name = l.prefix + name
	}
	switch verb {
	case "SITE":
		return l.siteMVS(argument)
	case "PWD":
		return `257 "'` + l.prefix + `'" is working directory.`
	case "CWD":
		l.prefix = strings.TrimSuffix(name, ".") + "."
		return `250 "` + l.prefix + `" is the working directory name prefix.`
	case "LIST":
		if argument == "" {
			name += "*"
		}
		return l.listMVS(name)
	case "SIZE":
		return "501 command aborted -- FTP server not configured for SIZE"
	}
	if found := relative.FindStringSubmatch(name); found != nil {
		if name = l.generation(found[1], found[2]); name == "" {
			return "550 Data set " + strings.Trim(argument, "'") + " not found"
		}
	}
	whole, _, isMember := strings.Cut(name, "(")
	switch {
	case !slices.Contains([]string{"RNFR", "RNTO", "DELE", "RETR", "STOR", "APPE"}, verb):
		return unknown(verb)
	case !validName.MatchString(name) || len(whole) > 44:
		return `501 Invalid data set name "` + argument + `".  Use MVS Dsname conventions.`
	case verb == "RNFR", verb == "RNTO":
		return l.rename(l.files, verb, name)
	case isMember && l.files[whole].Dsorg != "PO":
		return "550 " + name + " requests a nonexistent partitioned data set.  Use MKD command to create it."
	}
	recall := ""
	if file := l.files[whole]; file.Migrated && l.NoRecall {
		return "550 Data set " + whole + " is migrated and NoAutoRecall is specified."
	} else if file.Migrated {
		file.Migrated, recall = false, "125-Waiting for recall of data set "+whole+"\n"
		l.files[whole] = file
	}
	switch _, exists := l.files[name]; {
	case verb == "STOR", verb == "APPE":
		return l.storeMVS(name, whole, verb == "APPE" && l.system != MVS38)
	case !exists && isMember:
		return recall + "550 Request nonexistent member " + name + " to be sent."
	case !exists:
		return "550 Data set " + name + " not found"
	case verb == "DELE":
		eraseWhole(l.files, name)
		return "250 " + name + " deleted."
	}
	return l.retrieveMVS(recall, name, whole)
}

func (l *logon) siteMVS(words string) (reply string) {
	for word := range strings.FieldsSeq(words) {
		key, value, valued := strings.Cut(word, "=")
		switch bare := strings.TrimPrefix(key, "NO"); {
		case valued && slices.Contains(jesFilters, key) && l.JESLevelOne:
			reply += "200-JESINTERFACELEVEL=1.  The value of " + key + " cannot be modified.\n"
		case valued && (slices.Contains(siteValues, key) || slices.Contains(jesFilters, key)):
			l.site[key] = value
		case !valued && slices.Contains(siteSwitches, bare):
			l.site[bare] = strconv.FormatBool(bare == key)
		default:
			reply += "200-Unrecognized parameter '" + word + "' on SITE command.\n"
		}
	}
	return reply + "200 SITE command was accepted"
}

func (l *logon) number(key string, usual int) int {
	if n, err := strconv.Atoi(l.site[key]); err == nil {
		return n
	}
	return usual
}

// generation gives the absolute name, or none.
func (l *logon) generation(base, step string) string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(l.files)), func(name string) bool { return !strings.HasPrefix(name, base+".G") })
	n, _ := strconv.Atoi(step)
	switch {
	case l.files[base].Dsorg != "GDG", -n >= len(names):
		return ""
	case n <= 0:
		return names[len(names)-1+n]
	case len(names) > 0:
		last, _ := strconv.Atoi(names[len(names)-1][len(base)+2:][:4])
		n += last
	}
	return fmt.Sprintf("%s.G%04dV00", base, n)
}

func (l *logon) retrieveMVS(recall, name, whole string) string {
	start, holder, records := recall+"125 Sending data set "+name, l.files[whole], slices.Clone(l.files[name].Records)
	if strings.HasPrefix(holder.Recfm, "F") {
		start += fmt.Sprint(" FIXrecfm ", holder.Lrecl)
		for i := range records {
			if l.site["TRAILINGBLANKS"] != "true" && l.representation != "I" {
				records[i] = bytes.TrimRight(records[i], "\x40")
			}
		}
	}
	return l.send(start, l.wire(records))
}

func (l *logon) storeMVS(name, whole string, adds bool) string {
	holder, exists := l.files[whole]
	if !exists {
		holder = File{Recfm: cmp.Or(l.site["RECFM"], "VB"), Lrecl: l.number("LRECL", 256), Blksize: l.number("BLKSIZE", 6233)}
	}
	fixed, most, filler := strings.HasPrefix(holder.Recfm, "F"), holder.Lrecl-4, byte(blank)
	if fixed {
		most, filler = holder.Lrecl, 0
	} else if holder.Recfm == "U" {
		most = holder.Blksize
	}
	start := "125 Storing data set " + name
	if adds {
		start = "125 Appending to data set " + name
	}
	data, reply := l.receive(start)
	records := l.records(data, most, filler)
	for i, record := range records {
		if len(record) > most && l.site["TRUNCATE"] == "false" {
			records, reply = records[:i], "451-File transfer failed. File contains records that are longer than the LRECL of the new file.\n"+
				"451 Transfer aborted due to file error."
			break
		} else if len(record) > most {
			records[i], reply = record[:most], cmp.Or(reply, "250 Transfer completed (data was truncated)")
		} else if fixed {
			records[i] = padded(record, most, blank)
		}
	}
	if !exists && tracksFor(holder, records) > l.number("PRIMARY", 1)+15*l.number("SECONDARY", 1) {
		reply = "451-System completion code and reason: B37-04\n451-Data set is out of space.\n451 Transfer aborted due to file error."
	}
	if !exists && reply >= "4" && l.site["CONDDISP"] == "DELETE" {
		return reply
	} else if adds {
		records = slices.Concat(l.files[name].Records, records)
	}
	if name != whole {
		holder = File{}
	}
	holder.Records = records
	l.files[name] = holder
	return cmp.Or(reply, completed)
}

// tracksFor fills the blocks of a 3390, each of which also costs a gap.
func tracksFor(file File, records [][]byte) int {
	const track, gap = 58_786, 660
	size, word := cmp.Or(file.Blksize, max(27_998, file.Lrecl+4)), 0
	if !strings.HasPrefix(file.Recfm, "F") {
		word = 4
	}
	var blocks []int
	for _, record := range records {
		if last := len(blocks) - 1; last < 0 || !strings.Contains(file.Recfm, "B") || blocks[last]+word+len(record) > size {
			blocks = append(blocks, word)
		}
		blocks[len(blocks)-1] += word + len(record)
	}
	tracks, free := 0, 0
	for _, block := range blocks {
		if free -= block + gap; free < 0 {
			tracks, free = tracks+1, track-block-gap
		}
	}
	return tracks
}

func (l *logon) listMVS(pattern string) string {
	if library, isLibrary := strings.CutSuffix(pattern, "(*)"); isLibrary {
		rows := []string{" Name     VV.MM   Created       Changed      Size  Init   Mod   Id"}
		for _, member := range membersOf(l.files, library) {
			count := len(l.files[library+"("+member+")"].Records)
			rows = append(rows, fmt.Sprintf("%-8s  01.03 2026/01/02 2026/01/05 09:37 %5d %5d     0 ALICE", member, count, count))
		}
		if len(rows) == 1 {
			return "550 No members found."
		}
		return l.sendRows("125 List started OK", rows)
	}
	rows := []string{"Volume Unit    Referred Ext Used Recfm Lrecl BlkSz Dsorg Dsname"}
	for _, name := range slices.Sorted(maps.Keys(l.files)) {
		if matched, _ := path.Match(pattern, name); matched && !strings.Contains(name, "(") {
			rows = append(rows, fmt.Sprintf("%-55s '%s'", describeMVS(l.files[name]), name))
		}
	}
	if len(rows) == 1 {
		return "550 No data sets found."
	}
	return l.sendRows("125 List started OK", rows)
}

func describeMVS(file File) string {
	switch {
	case file.Migrated:
		return "Migrated"
	case file.Dsorg == "GDG":
		return strings.Repeat(" ", 51) + "GDG"
	case file.Dsorg == "VSAM":
		return strings.Repeat(" ", 51) + "VSAM"
	}
	return fmt.Sprintf("WORK01 3390   2026/01/05  1%5d  %-4s %5d %5d  %s",
		tracksFor(file, file.Records), file.Recfm, file.Lrecl, cmp.Or(file.Blksize, blockFor(file)), cmp.Or(file.Dsorg, "PS"))
}

// blockFor is the size that the system chooses.
func blockFor(file File) int {
	if strings.HasPrefix(file.Recfm, "F") {
		return max(27_998-27_998%file.Lrecl, file.Lrecl)
	}
	return max(27_998, file.Lrecl+4)
}
