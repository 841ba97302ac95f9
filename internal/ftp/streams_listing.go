package ftp

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

var (
	unixRow    = regexp.MustCompile(`^([-a-z])[-a-zA-Z]{9}\S? .*? ([0-9]+) +(\S{3,4} +[0-9]{1,2} +[0-9:]{4,5}|[0-9-]{10} [0-9:]{5}) (.+)$`)
	windowsRow = regexp.MustCompile(`^[0-9-]{8,10} +[0-9:]{5}(?:[AP]M)? +(<DIR>|[0-9]+) +(.+)$`)
	totalRow   = regexp.MustCompile(`^total [0-9]+$`)
	// ibmiRow is in LISTFMT 0. A member's row has no size and no date.
	ibmiRow = regexp.MustCompile(`^\S* +(?:([0-9]+) +\S+ +\S+ +)?(\*[A-Z]+) +(.+?) *$`)
)

// streamEntry is a row of a folder's listing.
type streamEntry struct {
	name     string
	size     int64
	modified time.Time
	folder   bool
}

// parseStreamRow keeps the last word of a row that it does not know. It reports false for a row that names nothing.
func parseStreamRow(row string, now time.Time) (e streamEntry, _ bool) {
	size := ""
	if found := unixRow.FindStringSubmatch(row); found != nil {
		e.folder, size, e.modified, e.name = found[1] == "d", found[2], unixTime(found[3], now), strings.TrimLeft(found[4], " ")
		if found[1] == "l" {
			e.name, _, _ = strings.Cut(e.name, " -> ")
			size = ""
		}
	} else if found := windowsRow.FindStringSubmatch(row); found != nil {
		e.folder, size, e.name = found[1] == "<DIR>", found[1], found[2]
	} else if found := ibmiRow.FindStringSubmatch(row); found != nil {
		e.folder, size, e.name = found[2] != "*STMF", found[1], found[3]
	} else if words := strings.Fields(row); len(words) > 0 && !totalRow.MatchString(row) {
		e.name = words[len(words)-1]
	}
	e.size, _ = strconv.ParseInt(size, 10, 64)
	e.name = path.Base(e.name)
	return e, e.name != "." && e.name != ".." && e.name != "/"
}

// unixTime reads ls's date, which has no year if it is recent. Servers give it in UTC by default.
func unixTime(text string, now time.Time) time.Time {
	text = strings.Join(strings.Fields(text), " ")
	if when, err := time.Parse("Jan 2 15:04", text); err == nil {
		if when = when.AddDate(now.Year(), 0, 0); when.After(now.AddDate(0, 0, 2)) {
			return when.AddDate(-1, 0, 0)
		}
		return when
	}
	when, _ := time.Parse("Jan 2 2006", text)
	return when
}

// folder lists a folder, which is empty or ends in a slash. Patterns are matched here, since servers differ in them.
func (s streams) folder(ctx context.Context, dir string, hidden bool) (entries []streamEntry, _ error) {
	if strings.HasPrefix(dir, "-") {
		dir = "./" + dir
	}
	if hidden && s.system == plain {
		dir = "-a " + dir
	}
	rows, err := s.listing(ctx, dir)
	for _, row := range rows {
		if e, named := parseStreamRow(row, time.Now()); named {
			entries = append(entries, e)
		}
	}
	return entries, err
}

func (s streams) find(ctx context.Context, name string) (streamEntry, bool, error) {
	dir, base := path.Split(name)
	entries, err := s.folder(ctx, dir, strings.HasPrefix(base, "."))
	if at := slices.IndexFunc(entries, func(e streamEntry) bool { return e.name == base }); err != nil {
		return streamEntry{}, false, err
	} else if at >= 0 {
		return entries[at], true, nil
	}
	// A listing may hide a file, or spell it in another letter case.
	size, _, err := s.size(ctx, name)
	return streamEntry{name: base, size: size}, size >= 0, err
}

// list shows folders, with a slash after them, only where no pattern asks for files.
func (s streams) list(ctx context.Context, pattern string) (files []transfer.File, _ error) {
	dir, base := path.Split(pattern)
	describe := func(e streamEntry) transfer.File {
		if e.folder {
			e.name, e.size = e.name+"/", 0
		}
		return transfer.File{Name: dir + e.name, Size: e.size, Modified: e.modified, Codepage: transfer.Unrecorded}
	}
	if transfer.IsPattern(dir) {
		return nil, fault.Input.Errorf("only the last part of a path may be a pattern")
	} else if base != "" && !transfer.IsPattern(base) {
		found, exists, err := s.find(ctx, pattern)
		if err != nil || !exists {
			return nil, err
		} else if !found.folder {
			return []transfer.File{describe(found)}, nil
		}
		dir, base = pattern+"/", ""
	}
	entries, err := s.folder(ctx, dir, strings.HasPrefix(base, "."))
	literal := strings.NewReplacer(`[`, `\[`, `\`, `\\`).Replace(base)
	for _, e := range entries {
		if matched, _ := path.Match(literal, e.name); base == "" || matched && !e.folder {
			files = append(files, describe(e))
		}
	}
	return files, err
}
