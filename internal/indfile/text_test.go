package indfile

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/record"
)

const tso, vm, cics = "tso", "cms", "cics"

func TestNames(t *testing.T) {
	for _, c := range [][4]string{
		{tso, "EMP.rpg", "EMP.RPG", "EMP.rpg"},
		{tso, "'prod.src.cob(pay$1)'", "'PROD.SRC.COB(PAY$1)'", "PAY$1.cob"},
		{tso, "PAY.G-1.DATA", "PAY.G-1.DATA", "PAY.G-1.data"},
		{tso, "fttext", "FTTEXT", "FTTEXT"},
		{vm, "emp rpg b1", "EMP RPG B", "EMP.rpg"},
		{cics, "EMP.rpg", "EMP", "EMP.rpg"},
		{cics, "mymem job", "MYMEM JOB", "MYMEM.job"},
	} {
		if name, err := dialectOf(c[0]).name(c[1]); err != nil || name.Remote != c[2] || name.Local != c[3] {
			t.Errorf("%s %q: %+v, %v", c[0], c[1], name, err)
		}
	}
	for system, names := range map[string][]string{
		tso: {"A APPEND", "A;LOGOFF", "'A", "A'", "A(B", "A()", "A(B)C", "1A.TXT", "NINECHARS.TXT", "A..B",
			"A/secret", "ſ.TXT", strings.Repeat("ABCDEFGH.", 5) + "A"},
		vm:   {"A#LOGOFF.TXT", "A@.TXT", "A B A (APPEND", `A".B`},
		cics: {"A B C", "A(B", "NINECHARS"},
		"":   {"EMP.rpg"},
	} {
		for _, spelled := range names {
			if name, err := dialectOf(system).name(spelled); err == nil || strings.Contains(err.Error(), "secret") {
				t.Errorf("%s %q: %+v, %v", system, spelled, name, err)
			}
		}
	}
}

func TestCommands(t *testing.T) {
	cards := order{put: true, name: "N", format: record.Format{Recfm: record.Fixed, Lrecl: 80}, allocate: true, size: 2_000_000}
	lines := order{put: true, name: "N", format: record.Format{Recfm: record.Variable, Lrecl: 7000},
		allocate: true, method: method{crlf: true}}
	for _, c := range []struct {
		system   string
		settings Options
		order    order
		want     string
	}{
		{tso, Options{}, cards, "P PUT N RECFM(F) LRECL(80) SPACE(72,36) TRACKS"},
		{tso, Options{Blksize: 6200, Space: "2,1", Units: "CYLINDERS"}, cards, "P PUT N RECFM(F) LRECL(80) BLKSIZE(6160) SPACE(2,1) CYLINDERS"},
		{tso, Options{}, lines, "P PUT N CRLF RECFM(V) LRECL(7004) BLKSIZE(7008) SPACE(1,15) TRACKS"},
		{tso, Options{GetOptions: "X(1)", PutOptions: "Y"}, order{name: "N", method: asciiCRLF}, "P GET N ASCII CRLF X(1)"},
		{vm, Options{}, lines, "P PUT N (CRLF RECFM V LRECL 7000"},
		{vm, Options{}, order{name: "N"}, "P GET N"},
		{cics, Options{}, cards, "P PUT N (BINARY NOCRLF"},
		{cics, Options{}, order{name: "N", method: asciiCRLF}, "P GET N (ASCII CRLF"},
	} {
		if got := (&session{host: dialectOf(c.system), settings: c.settings, program: "P"}).command(c.order); got != c.want {
			t.Errorf("%q, want %q", got, c.want)
		}
	}
}

// These listings are written from the documented layouts, not recorded.
const (
	cmsListing = `FILENAME FILETYPE FM FORMAT LRECL       RECS     BLOCKS     DATE     TIME
PROFILE  EXEC     A1 V         72         25          1  1/15/21  9:11:12
EMP      RPG       A2  F    80     12      2  12/21/21 23:25`
	dataSetListing = `U.SRC.RPG
--RECFM-LRECL-BLKSIZE-DSORG
  VBA   137   27998   PO
--VOLUMES--
  PUB001
--MEMBERS--
  EMP
  PAY  ALIAS(PAY2)`
	catalogListing = `NONVSAM ------- U.EMP.RPG
     IN-CAT --- CATALOG.USER
CLUSTER ------- U.KSDS
GDG BASE ------ U.GDG`
)

func TestListings(t *testing.T) {
	lines := func(text string) []string { return strings.Split(text, "\n") }
	files, understood := parseListFile(lines(cmsListing))
	if !understood || len(files) != 2 || files[0].Modified.Hour() != 9 || files[0].Records != 25 ||
		files[1].Name != "EMP RPG A" || files[1].Size != 960 {
		t.Errorf("%+v", files)
	}
	if found := parseListDS(lines(dataSetListing)); !found.isLibrary() || found.Format.Lrecl != 133 ||
		!slices.Equal(found.members, []string{"EMP", "PAY"}) {
		t.Errorf("%+v", found)
	}
	if files, understood := parseListCat(lines(catalogListing)); !understood || len(files) != 3 ||
		files[0].Name != "U.EMP.RPG" || files[0].Unmovable != "" || files[1].Unmovable != "a VSAM data set" {
		t.Errorf("%+v", files)
	}
	other := []string{"IKJ56500I COMMAND LISTDS NOT FOUND", "DMSLST069E Filemode B not accessed",
		"FILE A B A F 80 1 80 x", "KIND BINARY", "TOTAL 2"}
	_, asFiles := parseListFile(other[:2])
	_, asFull := parseFullList(other)
	if _, asCatalog := parseListCat(other); asFiles || asFull || asCatalog || parseListDS(other).known() {
		t.Error("another answer was taken for a list")
	}
}

func FuzzListings(f *testing.F) {
	for _, seed := range []string{cmsListing, dataSetListing, catalogListing, "FILE A B A F 80 1 80 x\nKIND TEXT 838\nTOTAL 1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lines := strings.Split(text, "\n")
		parseFullList(lines)
		files, _ := parseListFile(lines)
		parseListCat(lines)
		found := parseListDS(lines)
		if err := found.Format.Validate(); found.state == present && err != nil {
			t.Fatal(err)
		}
		for _, file := range files {
			if strings.Count(file.Name, " ") != 2 {
				t.Fatalf("%q is no name, type and mode", file.Name)
			}
		}
	})
}

func FuzzNames(f *testing.F) {
	for _, seed := range []string{"EMP.rpg", "'A.B(C)'", "A B A1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spelled string) {
		for _, system := range []string{tso, vm, cics} {
			name, err := dialectOf(system).name(spelled)
			if err != nil {
				continue
			}
			again, err := dialectOf(system).name(name.Remote)
			if err != nil || again.Remote != name.Remote || strings.ContainsAny(name.Remote, ";\"/\r\n") || filepath.Base(name.Local) != name.Local {
				t.Fatalf("%s %q: %+v, then %+v, %v", system, spelled, name, again, err)
			}
		}
	})
}
