package indfile

import (
	"cmp"
	"context"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func cmsDialect() dialect {
	return dialect{
		system: "cms", name: cmsName, opener: " (", valued: "%s %v",
		keeping: keeping{
			erase: "ERASE", rename: "RENAME", gone: noCMSFile, inFull: (*session).cmsInFull, canRename: canRenameCMS,
			sibling: func(name, word string) string { return word + name[strings.IndexByte(name, ' '):] },
		},
		traits: transfer.Traits{Codepage: usualPage, Catalog: true, Variable: transfer.VariableRules{Usual: usualLrecl, Most: record.MaxLrecl}},
		lookUp: (*session).lookUpCMS, list: (*session).listCMS, countsRecords: true,
	}
}

func cmsName(spelled string) (transfer.Name, error) {
	name, err := parseCMS(spelled)
	if err == nil && strings.ContainsAny(name.String(), "#@") {
		err = fault.Input.Errorf("%q cannot be typed on VM, whose line editor takes # for a new command and @ for a backspace", spelled).
			WithHint("rename the file, or name an upload with --to")
	}
	return transfer.Name{Remote: name.String(), Local: localColon(name.Local())}, err
}

// parseCMS allows the colon, as CMS does and the built-in host does not (z/VM CMS User's Guide, "File names").
func parseCMS(spelled string) (cms.Name, error) {
	name, err := cms.Parse(spelled)
	plus, errPlus := cms.Parse(strings.ReplaceAll(spelled, ":", "+"))
	if err == nil || errPlus != nil {
		return name, err
	}
	// Only the colons differ between two readings.
	minus, _ := cms.Parse(strings.ReplaceAll(spelled, ":", "-"))
	restore := func(a, b string) string {
		part := []byte(a)
		for i := range part {
			if a[i] != b[i] {
				part[i] = ':'
			}
		}
		return string(part)
	}
	return cms.Name{Name: restore(plus.Name, minus.Name), Type: restore(plus.Type, minus.Type), Mode: plus.Mode}, nil
}

// localColon keeps Windows from taking the rest of a name for a stream.
func localColon(name string) string {
	if runtime.GOOS == "windows" {
		return strings.ReplaceAll(name, ":", "%3A")
	}
	return name
}

func (s *session) cmsInFull(ctx context.Context, name string) (string, presence, error) {
	parsed, err := cmsName(name)
	if err != nil {
		return "", unknown, err
	}
	found, err := s.lookUp(ctx, parsed.Remote, false)
	return parsed.Remote, found.state, err
}

func canRenameCMS(from, to string) error {
	if to != "" && from[len(from)-1] != to[len(to)-1] {
		return fault.Input.Errorf("CMS renames a file only on its own disk").WithHint("xfer exec can type COPYFILE")
	}
	return nil
}

func (s *session) lookUpCMS(ctx context.Context, name string, _ bool) (entry, error) {
	files, err := s.listFile(ctx, name)
	if s.Broken() {
		return entry{}, cmp.Or(err, s.logon.Terminal().Err())
	}
	found := entryAmong(files, name)
	if understood := err == nil && (found.state == missing || found.Format.Recfm != ""); !understood {
		return entry{state: unknown}, nil
	}
	if found.Format.Recfm == record.Variable {
		// CMS lists the longest record so far, which is no limit.
		found.Format.Lrecl = record.MaxLrecl
	}
	return found, nil
}

func (s *session) listFile(ctx context.Context, pattern string) ([]transfer.File, error) {
	return askCatalog(ctx, s, "LISTFILE "+pattern+" (DATE", parseListFile)
}

// listCMS takes a pattern that names no disk for the user's own, and not the system's disks too.
func (s *session) listCMS(ctx context.Context, pattern string) ([]transfer.File, error) {
	return matchCMS(ctx, pattern, cms.DefaultMode, s.listFile)
}

type lister func(ctx context.Context, pattern string) ([]transfer.File, error)

// matchCMS has the host list what it can match, and matches the rest here: VM/370 knows only a star at the end,
// and the line editor takes # and @. disk is for a pattern that names none.
func matchCMS(ctx context.Context, pattern, disk string, ask lister) ([]transfer.File, error) {
	if pattern == "" {
		pattern = "* * " + cms.DefaultMode
	}
	// The colon is matched as any character at first, and then as itself.
	wanted, err := cms.ParsePattern(strings.ReplaceAll(pattern, ":", "?"))
	if err != nil {
		return nil, err
	}
	parts := strings.Fields(wanted.String())
	for i, part := range parts {
		if at := strings.IndexAny(part, "*?%#@"); at >= 0 {
			parts[i] = part[:at] + "*"
		}
	}
	if len(strings.Fields(pattern)) < 3 {
		parts[2] = disk
	}
	files, err := ask(ctx, strings.Join(parts, " "))
	return slices.DeleteFunc(files, func(f transfer.File) bool {
		name := strings.Split(dsn.Upper(strings.ReplaceAll(f.Name, "/", "_")), " ")
		return !wanted.Match(cms.Name{Name: name[0], Type: name[1], Mode: name[2]}) || strings.Count(f.Name, ":") < strings.Count(pattern, ":")
	}), err
}

var (
	listFileRow = regexp.MustCompile(`^\s*(\S+ +\S+ +[A-Z])\d? +([FV]) +(\d{1,10}) +(\d{1,10})(?: +\S+(?: +(\S+ +\S+))?)?`)
	cmsCode     = regexp.MustCompile(`(?i)^\s*R(EADY)?\(-?\d+\);`)
	// The words of the message are matched, and not its id, which SET EMSG may turn off.
	noCMSFile = regexp.MustCompile(`(?i)FILE.* NOT FOUND|^\s*R(EADY)?\(0*28\)`)
)

// parseListFile reads CMS's LISTFILE (DATE. The host's clock is taken to be in the local zone.
func parseListFile(lines []string) (files []transfer.File, understood bool) {
	for _, line := range lines {
		name, row := irma.ListedFile.FindStringSubmatch(line), listFileRow.FindStringSubmatch(line)
		switch {
		case name == nil && noCMSFile.MatchString(line):
			understood = files == nil
			continue
		case cmsCode.MatchString(line):
			return nil, false
		case name == nil:
			continue
		}
		// A row is listed whatever its name holds, and with no format if its columns cannot be read.
		file := transfer.File{Name: strings.Join(name[1:], " "), Codepage: transfer.Unrecorded}
		if row == nil {
			files, understood = append(files, file), true
			continue
		}
		file.Records = integer(row[4])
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
