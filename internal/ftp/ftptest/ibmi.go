package ftptest

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Library is the current one on IBM i, and the only one beside QTEMP.
const Library = "PAY"

var qsysPath = regexp.MustCompile(`^/QSYS\.LIB/([^/]+)\.LIB(?:/([^/]+)\.FILE(?:/([^/]+)\.MBR)?)?$`)

// filesOf keeps QTEMP to its logon.
func (l *logon) filesOf(name string) map[string]File {
	if strings.HasPrefix(name, "QTEMP/") {
		return l.qtemp
	}
	return l.files
}

func (l *logon) onIBMi(verb, argument string) string {
	switch verb {
	case "SITE":
		key, value, _ := strings.Cut(argument, " ")
		if key != "NAMEFMT" && key != "LISTFMT" {
			return "501 Unknown SITE parameter " + key + "."
		}
		l.site[key] = value
		return `250  Now using format "` + value + `".`
	case "PWD":
		return `257 "` + Library + `" is current library.`
	case "RCMD":
		if failure := l.runCL(argument); failure != "" {
			return "550-Error occurred on command " + argument + ".\n550 " + failure
		}
		return "250 Command " + argument + " successful."
	}
	found := qsysPath.FindStringSubmatch(argument)
	if found == nil || l.site["NAMEFMT"] != "1" || verb != "LIST" && found[3] == "" {
		return "501 Specified object name is not valid."
	}
	whole := found[1] + "/" + found[2]
	name, files := whole+"("+found[3]+")", l.filesOf(whole)
	place := fmt.Sprintf("member %s in file %s in library %s.", found[3], found[2], found[1])
	switch file, exists := files[name]; {
	case verb == "LIST":
		return l.listIBMi(found[1], found[2])
	case verb == "RNFR", verb == "RNTO":
		return l.rename(files, verb, name)
	case verb == "STOR":
		if _, made := files[whole]; !made {
			files[whole] = File{Lrecl: 512, CCSID: 65535}
		}
		data, failure := l.receive("150 Sending file to " + place)
		files[name] = File{Records: l.records(data, files[whole].Lrecl, 0)}
		return cmp.Or(failure, "226 File transfer completed successfully.")
	case verb != "RETR" && verb != "DELE":
		return unknown(verb)
	case !exists:
		return "550 MEMBER " + found[3] + " NOT FOUND."
	case verb == "RETR":
		return l.send("150 Retrieving "+place, l.wire(file.Records))
	}
	delete(files, name)
	return "250 Member " + found[3] + " removed."
}

func (l *logon) listIBMi(library, wanted string) string {
	var rows []string
	for _, key := range slices.Sorted(maps.Keys(l.filesOf(library + "/"))) {
		rest, within := strings.CutPrefix(key, library+"/")
		switch file, member, isMember := strings.Cut(strings.TrimSuffix(rest, ")"), "("); {
		case !within, wanted != "" && wanted != file:
		case !isMember:
			rows = append(rows, "ALICE        5263360 06/11/97 12:27:39 *FILE      "+file+".FILE")
		case wanted != "":
			rows = append(rows, "ALICE                                  *MEM       "+file+".FILE/"+member+".MBR")
		}
	}
	if rows == nil && wanted != "" {
		return "550 File " + wanted + " in library " + library + " not found."
	}
	return l.sendRows("125 List started.", rows)
}
