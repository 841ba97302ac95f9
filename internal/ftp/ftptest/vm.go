package ftptest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

func (l *logon) onVM(verb, name string) string {
	file, exists := l.files[name]
	switch verb {
	case "SITE":
		key, value, _ := strings.Cut(name, " ")
		if key != "FIXRECFM" && key != "AUTOTRANS" {
			return "501 Invalid SITE operand " + key
		}
		l.site[key] = value
		return "200 Site command was accepted"
	case "CWD":
		return "250 Working directory is " + strings.ReplaceAll(name, ".", " ")
	case "RNFR", "RNTO":
		return l.rename(l.files, verb, name)
	case "LIST":
		return l.listVM(name)
	case "STOR":
		if l.site["AUTOTRANS"] != "OFF" {
			l.representation = "A"
		}
		data, failure := l.receive("150 Storing file '" + name + "'")
		if file = (File{Recfm: "F", Lrecl: l.number("FIXRECFM", 0)}); file.Lrecl == 0 {
			file = File{Recfm: "V", Lrecl: 8192}
		}
		file.Records = l.records(data, file.Lrecl, 0)
		l.files[name] = file
		return cmp.Or(failure, completed)
	case "RETR", "DELE":
	default:
		return unknown(verb)
	}
	if !exists {
		return "550 File '" + name + "' not found"
	} else if verb == "RETR" {
		return l.send("150 Sending file '"+name+"'", l.wire(file.Records))
	}
	delete(l.files, name)
	return "250 " + name + " deleted"
}

func (l *logon) listVM(wanted string) string {
	var rows []string
	for _, key := range slices.Sorted(maps.Keys(l.files)) {
		if name, kind, _ := strings.Cut(key, "."); wanted == "" || wanted == key {
			file := l.files[key]
			rows = append(rows, fmt.Sprintf("%-8s %-8s %.1s %10d %10d          1 2026-01-05 10:31:11 -",
				name, kind, file.Recfm, file.Lrecl, len(file.Records)))
		}
	}
	if rows == nil {
		return "550 '" + wanted + "' not found"
	}
	return l.sendRows("125 List started OK", rows)
}
