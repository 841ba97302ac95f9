package indfile

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func cmsDialect() dialect {
	return dialect{
		system: "cms", name: cmsName, opener: " (", valued: "%s %v", erase: "ERASE",
		traits: transfer.Traits{Codepage: usualPage, Catalog: true, Variable: transfer.VariableRules{Usual: usualLrecl, Most: record.MaxLrecl}},
		lookUp: (*session).lookUpCMS, list: (*session).listCMS, countsRecords: true,
	}
}

func cmsName(spelled string) (transfer.Name, error) {
	name, err := cms.Parse(spelled)
	if err == nil && strings.ContainsAny(name.String(), "#@") {
		err = fault.Input.Errorf("%q cannot be typed on VM, whose line editor takes # for a new command and @ for a backspace", spelled).
			WithHint("rename the file, or name an upload with --to")
	}
	return transfer.Name{Remote: name.String(), Local: name.Local()}, err
}

func (s *session) lookUpCMS(ctx context.Context, name string, _ bool) (entry, error) {
	files, err := s.listFile(ctx, name)
	if err != nil && s.Broken() {
		return entry{}, err
	} else if err != nil {
		return entry{state: unknown}, nil
	}
	found := entryAmong(files, name)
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
	wanted, err := cms.ParsePattern(pattern)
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
		name, err := cms.Parse(f.Name)
		return err != nil || !wanted.Match(name)
	}), err
}

var (
	listFileRow = regexp.MustCompile(`^\s*(\S+ +\S+ +[A-Z])\d? +([FV]) +(\d{1,10}) +(\d{1,10}) +\d+(?: +(\S+ +\S+))?`)
	// The words of the message are matched, and not its id, which SET EMSG may turn off.
	noCMSFile = regexp.MustCompile(`(?i)FILE.* NOT FOUND|^\s*R(EADY)?\(0*28\)`)
)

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
