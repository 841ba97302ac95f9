package ftp

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"xfer/internal/record"
)

var dataSetListing = []string{
	"Volume Unit    Referred Ext Used Recfm Lrecl BlkSz Dsorg Dsname",
	"VOL001 3390   2025/03/09  2   30  FBA    133 27930  PS  'BOB.LIST'",
	"VOL001 3390   2025/03/09  222500  VB     255 27998  PO-E  WIDE",
	"VOL001 3390   2025/03/09  9+++++  VBS  32767 27998  PS  SPANNED",
	"VOL002 3390   **NONE**    1    1  ?        0     0 NONE FRESH",
	"Migrated                                                AWAY",
	"ARCIVE Not Direct Access Device                         TAPE",
	"                                                   GDG  DAILY",
	"VOL002 3390                                        VSAM KEYED.INDEX",
	"                                                   VSAM KEYED",
	"Pseudo Directory                                        MORE",
	"VOL003 Error determining attributes                     VSAM",
}

func TestDataSetRows(t *testing.T) {
	want := []dataSetRow{
		{name: "'BOB.LIST'", recfm: "FBA", lrecl: 133, blksize: 27930, dsorg: "PS"},
		{name: "WIDE", recfm: "VB", lrecl: 255, blksize: 27998, dsorg: "PO-E"},
		{name: "SPANNED", recfm: "VBS", lrecl: 32767, blksize: 27998, dsorg: "PS"},
		{name: "FRESH", recfm: "?", dsorg: "NONE"},
		{name: "AWAY", migrated: true}, {name: "TAPE", migrated: true}, {name: "DAILY", dsorg: "GDG"},
		{name: "KEYED.INDEX", dsorg: "VSAM"}, {name: "KEYED", dsorg: "VSAM"}, {name: "MORE", pseudo: true}, {name: "VSAM"},
	}
	for _, lines := range [][]string{dataSetListing, dataSetListing[1:]} {
		if got := parseDataSets(lines); !slices.Equal(got, want) {
			t.Errorf("got %+v", got)
		}
	}
	reordered := parseDataSets([]string{"Volume Referred Dsorg Recfm BlkSz Lrecl Dsname", "VOL001 2025/03/09 PS FB 800 80 A"})
	if want := (dataSetRow{name: "A", recfm: "FB", lrecl: 80, blksize: 800, dsorg: "PS"}); !slices.Equal(reordered, []dataSetRow{want}) {
		t.Errorf("got %+v", reordered)
	}
}

func TestOtherRows(t *testing.T) {
	members := parseMembers([]string{
		" Name     VV.MM   Created       Changed      Size  Init   Mod   Id",
		"NAME      02.11 2025/03/01 2025/03/09 14:05   120   100     0 BOB", "BARE", "PROG      0001A8   00010F 00 FO 31 ANY",
	})
	changed := time.Date(2025, 3, 9, 14, 5, 0, 0, time.Local)
	if !slices.Equal(members, []memberRow{{"NAME", 120, changed}, {name: "BARE"}, {name: "PROG"}}) {
		t.Errorf("got %+v", members)
	}
	for _, row := range []string{"A  B  F  80  3  1 2025-03-09 14:05:00 -", "A  B  A1 F  80  3  1  3/09/25 14:05:00 DISK"} {
		if file, _ := parseCMSRow(row); file.Name != "A.B" || file.Size != 240 {
			t.Errorf("%q is read as %+v", row, file)
		}
	}
	for row, want := range map[string]streamEntry{
		"-rw-r--r--+ 1 bob staff 12 Dec 30 10:00 a 1 b": {"a 1 b", 12, time.Date(2024, 12, 30, 10, 0, 0, 0, time.UTC), false},
		"lrwxrwxrwx 1 0 0 3 Mar  9  2020 new -> x/old":  {"new", 0, time.Date(2020, 3, 9, 0, 0, 0, 0, time.UTC), false},
		"03-09-25  02:05PM       <DIR>          a b":    {name: "a b", folder: true},
		"BOB    77 09/03/25 14:05:00 *STMF      a.csv":  {name: "a.csv", size: 77},
	} {
		if got, _ := parseStreamRow(row, changed); got != want {
			t.Errorf("%q is read as %+v", row, got)
		}
	}
	for _, table := range []string{"A         92     S3           B1        92     S0           ",
		"A         00092S0000000003B1        92.S0."} {
		if file, err := parseMemberFacts(table); err != nil || file.format().Lrecl != 80 || len(file.records) != 2 || file.records["A"] != 3 {
			t.Errorf("%q is read as %+v, %v", table, file, err)
		}
	}
}

func FuzzReply(f *testing.F) {
	for _, seed := range []string{"220-a\r\n b\r\n226 c\r\n220 d\r\n", "125-Waiting\n550 no\n", "227 (1,2,3,4,5,6)\n", "229 (|||7|)\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := readReply(bufio.NewReaderSize(strings.NewReader(text), maxLine), func(string) {})
		if err != nil {
			return
		}
		last := r.lines[len(r.lines)-1] + " "
		if port := passivePort(r); r.code < 100 || r.code > 599 || last[3] != ' ' || port < 0 || port > 65535 || r.refusal().Kind == "" {
			t.Errorf("%q is read as %+v", text, r)
		}
	})
}

func FuzzListings(f *testing.F) {
	for _, seed := range []string{
		strings.Join(dataSetListing, "\n"), "A 01.00 2025/03/01 2025/03/09 14:05 1 1 0 B", "A JOB00001 B OUTPUT A RC=0004",
		"A B F 80 3 1 2025-03-09 14:05:00 -", "-rw-r--r-- 1 a b 12 Dec 30 10:00 c", "B *MEM A.FILE/B.MBR", "A         92     S3  ",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, _ := readRows(strings.NewReader(text))
		var formats []record.Format
		for _, row := range parseDataSets(rows) {
			formats = append(formats, row.format())
		}
		for _, row := range rows {
			file, _ := parseCMSRow(row)
			formats = append(formats, file.Format)
			if entry, named := parseStreamRow(row, time.Time{}); named && (strings.Contains(entry.name, "/") || entry.name == "..") {
				t.Errorf("%q leaves its folder", entry.name)
			}
		}
		if file, err := parseMemberFacts(text); err == nil && text != "" {
			formats = append(formats, file.format())
		}
		for _, format := range formats {
			if format != (record.Format{}) && format.Validate() != nil {
				t.Errorf("%q gives %+v", text, format)
			}
		}
		parseMembers(rows)
		parseObjects(rows, "A")
		if job, _, _ := parseJob(rows, "JOB00001"); job.Err(0) == nil && !strings.Contains(text, "RC=0") {
			t.Errorf("%q passes for a good job", text)
		}
	})
}

// Whatever is taken for a whole file is not taken for one when it is cut, and is framed again with no change.
func FuzzBlocks(f *testing.F) {
	for _, seed := range []string{"\x80\x00\x01A\x40\x00\x02BC", "\x40\x00\x00", "\xC0\x00\x00",
		"\x10\x00\x01M\x00\x00\x01A\x80\x00\x00\x40\x00\x00"} {
		f.Add([]byte(seed))
	}
	format := record.Format{Recfm: record.Variable, Lrecl: 300, RDW: true}
	read := func(wire io.Reader) ([]byte, error) { return io.ReadAll(fromBlocks(wire, format, func() {})) }
	f.Fuzz(func(t *testing.T, wire []byte) {
		image, err := read(bytes.NewReader(wire))
		if err != nil {
			return
		} else if _, err := read(bytes.NewReader(wire[:len(wire)-1])); err == nil {
			t.Error("a cut file passes")
		} else if again, err := read(toBlocks(bytes.NewReader(image), format)); err != nil || !bytes.Equal(again, image) {
			t.Errorf("% X became % X, %v", image, again, err)
		}
	})
}
