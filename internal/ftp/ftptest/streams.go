package ftptest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

func (l *logon) onStream(verb, name string) string {
	file, exists := l.files[name]
	switch verb {
	case "RNFR", "RNTO":
		return l.rename(l.files, verb, name)
	case "STOR", "APPE":
		data, failure := l.receive("125 Storing data set " + name)
		if verb == "APPE" {
			data = slices.Concat(file.Bytes, data)
		}
		l.files[name] = File{Bytes: data}
		return cmp.Or(failure, completed)
	case "LIST":
		return l.sendRows("125 List started OK", l.folder(strings.TrimPrefix(name, "-a ")))
	case "SIZE", "RETR", "DELE":
	default:
		return unknown(verb)
	}
	switch {
	case verb == "SIZE" && l.system == ZOS:
		return "501 command aborted -- FTP server not configured for SIZE"
	case !exists:
		return "550 " + name + ": No such file or directory."
	case verb == "SIZE":
		return fmt.Sprint("213 ", len(file.Bytes))
	case verb == "RETR":
		return l.send("125 Sending data set "+name, file.Bytes)
	}
	delete(l.files, name)
	return "250 " + name + " deleted."
}

func (l *logon) folder(dir string) []string {
	rows := []string{"total 8"}
	for _, key := range slices.Sorted(maps.Keys(l.files)) {
		if rest, under := strings.CutPrefix(key, dir); under {
			name, _, deeper := strings.Cut(rest, "/")
			row := fmt.Sprintf("-rw-r-----   1 ALICE    SYS1    %8d Jan  5 09:37 %s", len(l.files[key].Bytes), name)
			if deeper {
				row = "drwxr-x---   2 ALICE    SYS1        8192 Jan  5  2025 " + name
			}
			rows = append(rows, row)
		}
	}
	return slices.Compact(rows)
}
