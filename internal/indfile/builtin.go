package indfile

import (
	"context"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/dsn"
	"xfer/internal/codepage"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const builtInPage = "838"

// isBuiltIn looks for the mark that the built-in host has on each of its screens.
func isBuiltIn(screen *tn3270.Screen) bool {
	page, _ := codepage.Lookup(usualPage)
	mark, _ := page.Encode(wire.Mark)
	return strings.HasPrefix(string(codes(nil, screen)[wire.MarkAddress:]), string(mark))
}

// beforeLogon widens a system's traits to what it has if it turns out to be the built-in host's.
func (d dialect) beforeLogon() transfer.Traits {
	traits := d.withAdditions().traits
	traits.Codepage, traits.OtherCodepages = d.traits.Codepage, []string{builtInPage}
	return traits
}

// withAdditions is the built-in host's imitation of a system: it records what each file is, and lists that.
func (d dialect) withAdditions() dialect {
	d.traits.Codepage, d.traits.KeepsRecords, d.traits.Profiles = builtInPage, !d.formatless, true
	d.textOption, d.atomic, d.keepsAllocation = wire.TextOption, true, false
	switch {
	case d.lookUp == nil:
	case d.system == tsoDialect().system:
		d.lookUp, d.list = (*session).lookUpStoredDataSet, (*session).listStoredDataSets
	default:
		d.lookUp, d.list = (*session).lookUpStored, (*session).listStored
	}
	return d
}

func (s *session) listInFull(ctx context.Context, pattern string) ([]transfer.File, error) {
	return askCatalog(ctx, s, wire.ListCommand+" "+pattern, parseFullList)
}

func (s *session) lookUpStored(ctx context.Context, name string, _ bool) (entry, error) {
	files, err := s.listInFull(ctx, name)
	return entryAmong(files, name), err
}

func (s *session) listStored(ctx context.Context, pattern string) ([]transfer.File, error) {
	return matchCMS(ctx, pattern, "*", s.listInFull)
}

// lookUpStoredDataSet finds NAME.TYPE and TYPE(NAME) in the store, where both are the file NAME TYPE A.
func (s *session) lookUpStoredDataSet(ctx context.Context, spelled string, writing bool) (entry, error) {
	d, _ := dsn.Split(spelled)
	name := d.DataSet
	if d.Quoted {
		_, name, _ = strings.Cut(name, ".")
	}
	if d.Member != "" {
		name = d.Member + "." + name
	}
	if stored, err := cms.Parse(name); err == nil && strings.Count(name, ".") == 1 && (d.Member == "" || !writing) {
		return s.lookUpStored(ctx, stored.String(), writing)
	}
	return s.lookUpDataSet(ctx, spelled, writing)
}

func (s *session) listStoredDataSets(ctx context.Context, pattern string) ([]transfer.File, error) {
	wanted, wild, err := dsn.ParsePattern(pattern)
	if err != nil || wanted.Quoted || wanted.Member != "" || !wild && !strings.Contains(wanted.DataSet, ".") {
		return s.listDataSets(ctx, pattern)
	}
	files, err := s.listInFull(ctx, "* * "+cms.DefaultMode)
	for i := range files {
		files[i].Name = strings.Join(strings.Fields(files[i].Name)[:2], ".")
	}
	return slices.DeleteFunc(files, func(f transfer.File) bool { return !dsn.Match(wanted.DataSet, f.Name) }), err
}

// parseFullList reads the built-in host's list, which is understood only if it is whole.
func parseFullList(lines []string) (files []transfer.File, understood bool) {
	kinds := 0
	for _, line := range lines {
		switch words := strings.Fields(line); {
		case len(words) == 9 && words[0] == wire.ListTag:
			modified, _ := time.Parse(time.RFC3339, words[8])
			files = append(files, transfer.File{
				Name: strings.Join(words[1:4], " "), Format: record.Format{Recfm: record.Recfm(words[4]), Lrecl: int(integer(words[5]))},
				Records: integer(words[6]), Size: integer(words[7]), Modified: modified,
			})
		case len(words) >= 2 && words[0] == wire.KindTag && len(files) > 0:
			file := &files[len(files)-1]
			file.Text, file.Codepage = words[1] == wire.TextOption, strings.Join(words[2:], " ")
			file.Format.RDW = words[1] == "RDW" || file.Text && file.Format.Recfm == record.Variable
			kinds++
		case len(words) == 2 && words[0] == wire.TotalTag:
			understood = integer(words[1]) == int64(len(files)) && kinds == len(files)
		}
	}
	return files, understood
}
