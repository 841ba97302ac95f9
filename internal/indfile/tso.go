package indfile

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func tsoDialect() dialect {
	// An LRECL counts a V record's length word, and a block holds its own beside it (DFSMS Using Data Sets).
	variable := transfer.VariableRules{LengthWord: record.RDWSize, Usual: usualLrecl - record.RDWSize,
		Most: record.MaxLrecl - 2*record.RDWSize}
	return dialect{
		system: "tso", traits: transfer.Traits{Codepage: usualPage, Catalog: true, KeepsFormat: true, Variable: variable}, name: tsoName,
		opener: " ", valued: "%s(%v)", allocation: allocation, refusal: tsoRefusal,
		keeping: keeping{
			erase: "DELETE", rename: "RENAME", inFull: (*session).dataSetInFull, canRename: canRenameDataSet, sibling: siblingDataSet,
			erased: regexp.MustCompile(`^\s*(IDC05(49|50)I )?(ENTRY \(\w\)|MEMBER) \S+ DELETED`),
			gone:   regexp.MustCompile(`(ENTRY|MEMBER|DATA SET) .*NOT (FOUND|IN (CATALOG|DATA SET))|LOCATE ERROR CODE 8`),
		},
		lookUp: (*session).lookUpDataSet, list: (*session).listDataSets, keepsAllocation: true, holdsLogon: true,
		advice: map[int]string{
			wire.TransBadName:   "check the name, and that the user may write that data set",
			wire.TransDiskError: "the data set or its volume is full; compress the library, or set space under indfile for a new data set",
		},
	}
}

func tsoName(spelled string) (transfer.Name, error) {
	name, err := parseDataSet(spelled)
	return transfer.Name{Remote: name.String(), Local: name.Local(), Member: name.Member != ""}, err
}

// allocation sizes a new data set, since the host's default has room for only a small file.
func allocation(site Options, format record.Format, size int64) (options []string) {
	const (
		usualBlock = 6233
		// A 3390 track holds this much with any usual block size.
		trackBytes = 28_000
		// Sixteen extents of this many tracks are more than one volume gives a data set.
		maxTracks = 16_000
	)
	least := format.Lrecl
	if format.Recfm == record.Variable {
		least += record.RDWSize
	}
	if block := max(site.Blksize, least); site.Blksize > 0 || least > usualBlock {
		if format.Recfm == record.Fixed {
			block -= block % format.Lrecl
		}
		options = append(options, fmt.Sprintf("BLKSIZE(%d)", block))
	}
	tracks := min(size/trackBytes+1, maxTracks)
	space := cmp.Or(site.Space, fmt.Sprintf("%d,%d", tracks, max(tracks/2, 15)))
	return append(options, "SPACE("+space+")", cmp.Or(site.Units, "TRACKS"))
}

// dataSetInFull asks the catalog even under lookup: false, since DELETE would take a whole library.
func (s *session) dataSetInFull(ctx context.Context, name string) (string, presence, error) {
	d, err := parseDataSet(name)
	if err != nil {
		return "", unknown, err
	}
	found, err := s.listMembers(ctx, d)
	if err = cmp.Or(err, found.suits(d)); err != nil {
		return "", unknown, err
	} else if d.Member != "" && !slices.Contains(found.members, d.Member) {
		found.state = missing
	}
	if d, err = s.withPrefix(ctx, d); !d.Quoted {
		d = dsn.Name{DataSet: dsn.Upper(s.link.Host.User) + "." + d.DataSet, Member: d.Member, Quoted: true}
	}
	return d.String(), found.state, err
}

func canRenameDataSet(from, to string) error {
	old, _ := dsn.Split(from)
	if d, _ := dsn.Split(to); (old.Member != "" || d.Member != "") && (old.Member == "" || d.Member == "" || old.DataSet != d.DataSet) {
		return fault.Input.Errorf("TSO renames a member only within its library").WithHint("download it, and upload it under the new name")
	}
	return nil
}

// siblingDataSet changes a full name's member, or else its last qualifier.
func siblingDataSet(name, word string) string {
	d, _ := dsn.Split(name)
	return d.Sibling(word).String()
}

func parseDataSet(spelled string) (dsn.Name, error) {
	d, err := dsn.Parse(spelled)
	if d.Generation != "" {
		err = fault.Input.Errorf("%s is no data set name that IND$FILE takes", d).WithHint("give the generation's own name, or use FTP")
	}
	return d, err
}
