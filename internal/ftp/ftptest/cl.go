package ftptest

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const sourcePrefix = 12

var (
	keyword     = regexp.MustCompile(`([A-Z]+)\(([^()]*)\)`)
	createTable = regexp.MustCompile(`CREATE TABLE (\S+) AS \(SELECT (.*) FROM (\S+)\) WITH DATA`)
)

// runCL returns the message of a command that fails.
func (l *logon) runCL(line string) (failure string) {
	given := map[string]string{}
	for _, found := range keyword.FindAllStringSubmatch(line, -1) {
		given[found[1]] = found[2]
	}
	command, _, _ := strings.Cut(line, " ")
	name := cmp.Or(given["FILE"], given["TOFILE"])
	library, short, _ := strings.Cut(name, "/")
	files := l.filesOf(name)
	_, exists := files[name]
	switch command {
	case "RUNSQL":
		return l.createTable(line)
	case "ADDLIBLE":
		return ""
	case "CRTPF", "CRTSRCPF":
		if library != Library && library != "QTEMP" {
			return "Library " + library + " not found."
		} else if exists {
			return "File " + short + " in library " + library + " already exists."
		}
		file := File{Source: command == "CRTSRCPF"}
		file.Lrecl, _ = strconv.Atoi(given["RCDLEN"])
		file.CCSID, _ = strconv.Atoi(cmp.Or(given["CCSID"], "65535"))
		if files[name] = file; !file.Source {
			files[name+"("+cmp.Or(given["MBR"], short)+")"] = File{}
		}
		return ""
	case "DLTF", "ADDPFM", "CLRPFM", "DSPFD", "CPYF":
	default:
		return "Command " + command + " in library *LIBL not found."
	}
	switch {
	case !exists:
		return "File " + short + " in library " + library + " not found."
	case command == "DLTF":
		eraseWhole(files, name)
	case command == "DSPFD":
		// The outfile stands for what it describes.
		l.qtemp[given["OUTFILE"]] = File{Bytes: []byte(name), Dsorg: given["TYPE"]}
	case command == "CPYF":
		return l.copyFile(given)
	default:
		files[name+"("+given["MBR"]+")"] = File{}
	}
	return ""
}

// copyFile cuts longer records with no word, as CPYF does.
func (l *logon) copyFile(given map[string]string) (failure string) {
	fromName, toName := given["FROMFILE"], given["TOFILE"]
	fromFiles, toFiles := l.filesOf(fromName), l.filesOf(toName)
	from, to, target := fromFiles[fromName], toFiles[toName], toName+"("+given["TOMBR"]+")"
	records := fromFiles[fromName+"("+cmp.Or(given["FROMMBR"], append(membersOf(fromFiles, fromName), "")[0])+")"].Records
	if len(records) == 0 {
		return "Empty member in file " + fromName + " is not copied."
	} else if (from.Source != to.Source) != (given["FMTOPT"] == "*CVTSRC") {
		return "FMTOPT(*CVTSRC) is for a copy between source and data."
	}
	var copied [][]byte
	if given["MBROPT"] == "*ADD" {
		copied = slices.Clone(toFiles[target].Records)
	}
	for _, record := range records {
		if from.Source {
			record = record[sourcePrefix:]
		}
		if to.Source {
			record = slices.Concat(EBCDIC(fmt.Sprintf("%04d00000000", len(copied)+1)), record)
		}
		copied = append(copied, padded(record, to.Lrecl, blank)[:to.Lrecl])
	}
	toFiles[target] = File{Records: copied}
	return ""
}

func (l *logon) createTable(line string) (failure string) {
	found := createTable.FindStringSubmatch(line)
	if found == nil {
		return "SQL0104 Token was not valid."
	}
	outfile := l.qtemp[found[3]]
	described := string(outfile.Bytes)
	file, members := l.filesOf(described)[described], membersOf(l.filesOf(described), described)
	if outfile.Dsorg == "*ATR" {
		members = []string{""}
	}
	var rows [][]byte
	for _, member := range members {
		row := ""
		for column := range strings.SplitSeq(found[2], ", ") {
			expression, _, _ := strings.Cut(column, " AS ")
			value, known := map[string]string{
				"MBNAME": fmt.Sprintf("%-10s", member), "MBDTAT": map[bool]string{true: "S", false: "D"}[file.Source],
				"CHAR(MBMXRL)": fmt.Sprintf("%-7d", file.Lrecl), "CHAR(PHCSID)": fmt.Sprintf("%-7d", file.CCSID),
				"CHAR(MBNRCD)": fmt.Sprintf("%-12d", len(l.filesOf(described)[described+"("+member+")"].Records)),
			}[expression]
			if row += value; !known {
				return "SQL0206 Column " + expression + " is not in the table."
			}
		}
		rows = append(rows, EBCDIC(row))
	}
	_, short, _ := strings.Cut(found[1], "/")
	l.qtemp[found[1]], l.qtemp[found[1]+"("+short+")"] = File{}, File{Records: rows}
	return ""
}
