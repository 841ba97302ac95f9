package layout

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"xfer/internal/record"
	"xfer/internal/record/field"
	"xfer/test/testkit"
)

func wantNotes(t *testing.T, report record.Report, words string) {
	t.Helper()
	if got := strings.Join(report.Notes, "\n"); !strings.Contains(got, words) || words == "" && got != "" {
		t.Errorf("the notes are %q, want %q", got, words)
	}
}

func TestEachFurtherKindBothWays(t *testing.T) {
	for _, c := range []struct{ clauses, bytes, value string }{
		{"COMP-1", "42 64 00 00", "100"}, {"COMP-1", "40 19 99 9A", "0.1"}, {"COMP-1", "BF 80 00 00", "-0.03125"},
		{"COMP-2", "41 32 43 F6 A8 88 5A 31", "3.1415926535897933"}, {"COMP-1", "7F FF FF FF", "7.237005e75"},
		{"COMP-2", "00 00 00 00 00 00 00 00", "0"},
		{"PIC N(3)", "0E 01 00 41 00 20", "กA"}, {"PIC N(2) JUST", "00 20 00 41", "A"}, {"PIC U(1)", "E0 B8 81 20", "ก"},
		{"PIC U BYTE-LENGTH 2", "41 20", "A"}, {"PIC G(2) DISPLAY-1", "45 40 40 40", "4540"},
		{"PIC S9V9 NATIONAL LEADING SEPARATE", "00 2D 00 31 00 32", "-1.2"}, {"PIC Z9- NATIONAL", "00 20 00 37 00 2D", "-7"},
		{"POINTER", "80 00 00 01", "2147483649"}, {"USAGE IS INDEX", "00 00 00 08", "8"}, {"PIC XXX COMP-X", "01 00 00", "65536"},
		{"PIC 9(3) COMP-6", "01 23", "123"}, {"PIC +9.99E+99", "60 F1 4B F2 F5 C5 60 F0 F2", "-0.0125"},
		{"PIC 99/99", "F0 F1 61 F1 F2", "01/12"},
	} {
		l := parse(t, "01 N "+c.clauses+".")
		options := conversion(t, l, CSV)
		if got, _, err := export(l, unhex(t, c.bytes), options); got != "N\n"+c.value+"\n" {
			t.Errorf("%s: %q, %v; want %s", c.clauses, got, err, c.value)
		}
		if got, err := load(l, "N\n"+c.value, options); !bytes.Equal(got, unhex(t, c.bytes)) {
			t.Errorf("%s: % X, %v; want %s", c.clauses, got, err, c.bytes)
		}
	}
}

func TestNormalisedHexadecimalFloatsComeBackTheSame(t *testing.T) {
	l := parse(t, "01 R. 05 A COMP-2. 05 B COMP-1.")
	testkit.Check(t, func(rt *rapid.T) {
		word := rapid.Uint64Range(0, 255).Draw(rt, "exponent")<<56 | rapid.Uint64Range(1<<52, 1<<56-1).Draw(rt, "fraction")
		image := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, word), uint32(word>>32))
		text, _, _ := export(l, image, conversion(t, l, JSON))
		if got, err := load(l, text, conversion(t, l, JSON)); !bytes.Equal(got, image) {
			rt.Fatalf("% X came back by %s as % X, %v", image, text, got, err)
		}
	})
}

func TestEditedPictures(t *testing.T) {
	for _, c := range []struct{ picture, given, stored, read, note string }{
		{"Z,ZZ9.99-", "-987.5", "  987.50-", "-987.50", ""}, {"Z,ZZ9.99-", "1,000.00", "1,000.00 ", "1000.00", ""},
		{"Z,ZZ9.99-", "   12.00-", "   12.00-", "-12.00", ""}, {"Z,ZZ9.99-", "", "         ", "", ""},
		{"$$,$$9CR", "$120 CR", "  $120CR", "-120", ""}, {"ZZZ.ZZ", "0", "      ", "0.00", ""}, {"***.**", "0", "***.**", "0.00", ""},
		{"ZZ9V99", "12", " 1200", "12.00", ""}, {"ZZ9V99", " 1250", " 1250", "12.50", ""}, {"ZZ9V99", "12345", "12345", "123.45", "implies"},
		{"Z.ZZ9,99", "1234.5", "1.234,50", "1234.50", ""}, {"ZZ9.99", "N/A", "N/A   ", "N/A", "kept as text"},
		{"99/99/99", "311269", "31/12/69", "31/12/69", ""}, {"£££9", "5", "  £5", "5", ""}, {"Z9PP", "500", " 5", "500", ""},
		{"ZZ9.99", "1234.5", "", "does not fit", ""}, {"ZZ9.99", "-1", "", "no sign", ""}, {"ZZ9.99", "1x", "", "no number", ""},
		{"$$9", "123", "", "does not fit", ""}, {"ZZ9.99", "SEE 12", "SEE 12", "SEE 12", "kept as text"},
	} {
		l := parse(t, "01 R. 05 K PIC X. 05 N PIC "+c.picture+".")
		options := conversion(t, l, CSV)
		options.Host = page(t, "037")
		var image bytes.Buffer
		report, err := l.Import(&image, strings.NewReader("K,N\nK,\""+c.given+`"`), options)
		if c.stored == "" {
			wantError(t, err, c.read)
			continue
		}
		stored, _ := options.Host.Decode(image.Bytes())
		if read, _, _ := export(l, image.Bytes(), options); stored != "K"+c.stored || read != "K,N\nK,"+c.read+"\n" {
			t.Errorf("%+v: %q, %q, %v", c, stored, read, err)
		}
		wantNotes(t, report, c.note)
	}
}

// The first two have the shape of the examples under "Slack bytes within records" in IBM's Language Reference.
func TestSlackBytesByIBMsRules(t *testing.T) {
	for source, want := range map[string]string{
		"05 A PIC X(5). 05 G. 10 B PIC XX. 10 C PIC S9(6) COMP SYNC.": "A@1+5 B@6+2 C@9+4 F 12",
		"05 A PIC X. 05 T OCCURS 2. 10 B PIC X. 10 C PIC S9(4)V99 COMP SYNC. 10 D PIC S9(3) COMP SYNC. 10 E PIC X(5).": "A@1+1 B(1)@2+1 " +
			"C(1)@5+4 D(1)@9+2 E(1)@11+5 B(2)@18+1 C(2)@21+4 D(2)@25+2 E(2)@27+5 F 33",
		"05 A PIC X. 05 T OCCURS 2. 10 B PIC 9 COMP SYNC.":                     "A@1+1 B(1)@3+2 B(2)@5+2 F 6",
		"01 R SYNC. 05 A PIC X. 05 B PIC 9(18) COMP. 05 C COMP-2. 05 D PIC 9.": "A@1+1 B@5+8 C@17+8 D@25+1 F 25",
	} {
		if l := parse(t, source); places(l)+" "+l.Format().String() != want {
			t.Errorf("%s: %s %s", source, places(l), l.Format())
		}
	}
}

func TestCopybooksAsPeopleKeepThem(t *testing.T) {
	const want = "WS-ID@1+4 WS-QTY@5+2"
	cards := func(lines ...string) (text string) {
		for i, line := range lines {
			text += fmt.Sprintf("%06d %-65s%08d\n", i, line, i)
		}
		return text
	}
	ebcdic, _ := page(t, "037").Encode(strings.ReplaceAll(cards("05 WS-ID PIC X(4).", "05 WS-QTY PIC 99."), "\n", ""))
	dir := t.TempDir()
	for name, source := range map[string]string{
		"tags.CPY": cards("05 :P:-ID PIC X(LEN).", "05 :P:-QTY PIC 99."), "old.cbl": "05 X-ID PIC X(4).\n05 COUNT-OLD PIC 9.",
		"Plain": "       COPY inner.", "inner.cpy": "05 WS-ID PIC X(4). 05 WS-QTY PIC 99.", "loop.cpy": "COPY LOOP.",
	} {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(source), 0o600))
	}
	loadBook := func(source string) (*Layout, error) {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, "main.cpy"), []byte(source), 0o600))
		return Load(filepath.Join(dir, "main.cpy"), Options{})
	}
	for _, source := range []string{
		cards("01 R.", "COPY TAGS REPLACING ==:P:== BY ==WS==", "  ==LEN== BY ==4==."),
		"01 R. COPY 'old.cbl' OF LIB SUPPRESS REPLACING LEADING ==X-== BY ==WS-== COUNT-OLD BY WS-QTY ==PIC 9.== BY ==PIC 99.==.",
		"01 R.\nEXEC SQL INCLUDE PLAIN END-EXEC.", "       01 R.\n-INC PLAIN\n", string(ebcdic),
		"REPLACE ==(P)== BY ==WS==. 01 R. 05 (P)-ID PIC X(4). REPLACE OFF. 05 WS-QTY PIC 99.",
		cards("EXEC SQL DECLARE T TABLE", "( ID CHAR(4) NOT NULL, -- it's", " QTY SMALLINT ) END-EXEC.", "01 DCLT.", "10 WS-ID PIC X(4).",
			"10 WS-QTY PIC S9(4) USAGE COMP."),
		cards("TITLE 'A LIST'", "77 LOOSE PIC X.", "01 R.", "SKIP2", "05 WS-ID PIC X (4) VALUE'A'.", "88 OK VALUE 'A','B' WHEN SET TO FALSE 'C'.",
			"05 WS-QTY PIC 9(3)COMP-3 VOLATILE.", "66 BOTH RENAMES WS-ID OF R THRU WS-QTY."),
		cards("IDENTIFICATION DIVISION.", "AUTHOR. O'NEIL.", "DATA DIVISION.", "FILE SECTION.", "FD F.", "01 R. COPY INNER.",
			"PROCEDURE DIVISION.", "COPY MISSING."),
		"78 HALF VALUE 2. 78 LEN VALUE HALF * 2. 01 CODE-T TYPEDEF PIC X(LEN). 01 R. 05 WS-ID USAGE CODE-T. 05 WS-QTY BINARY-SHORT.",
		"88 STRAY VALUE 1.\n05 PART REDEFINES OUTSIDE. 10 WS-ID PIC X(4). 10 WS-QTY PIC 99 DATE FORMAT YY.",
		"000100 01 R.\n000200 05 WS-ID" + strings.Repeat(" ", 60) + "PIC X(4).\n000300 05 WS-QTY PIC 99",
		"  000100 01 R.\n  000200* NOTE\n" + fmt.Sprintf("%-70s00000300\n", "  000300 05 WS-ID PIC X(4).") + "  000400 05 WS-QTY PIC 99.",
		"      $SET SOURCEFORMAT\"FREE\"\n01 R.\n 05 WS-ID PIC X(4).*> a note\n 05 WS-QTY PIC 99.",
	} {
		if l, err := loadBook(source); err != nil || places(l) != want {
			t.Errorf("%v in\n%s", err, source)
		}
	}
	for source, words := range map[string]string{
		"01 R.\nCOPY NONE.": "line 2: COPY NONE: the folder", "COPY LOOP.": "copies itself", "COPY TAGS.": "tags.CPY: line 1: :P:-ID",
		"COPY '../" + filepath.Base(dir) + "x/none'.": "no such file", "EXEC SQL X": "END-EXEC",
	} {
		_, err := loadBook(source)
		wantError(t, err, words)
	}
	for _, first := range []string{"   05 DAY-NO", "    05 ID", "    05 DATA", "    05 PROGRAM-ID"} {
		if got := places(parse(t, first+" PIC 9.\n       05 B PIC X.")); got != strings.Fields(first)[1]+"@1+1 B@2+1" {
			t.Errorf("%q was taken for a card: %s", first, got)
		}
	}
}

func TestDefinitionsThatAreNotReadCostNothing(t *testing.T) {
	source := "05 A PIC X(30000).\n" + strings.Repeat("05 B REDEFINES A PIC X OCCURS 30000.\n", 1000)
	if allocations := testing.AllocsPerRun(1, func() { parse(t, source) }); allocations > 200_000 {
		t.Errorf("%.0f allocations", allocations)
	}
}

func TestTablesInTablesAsJSON(t *testing.T) {
	const nested = `01 R. 05 N PIC 9. 05 BOX OCCURS 0 TO 2 DEPENDING N. 10 M PIC 9. 10 Q PIC X OCCURS 0 TO 2 DEPENDING M. 10 E PIC X.
		05 FILLER. 10 WHO. 15 Z PIC X.`
	for _, c := range []struct {
		source, image, want string
		options             Options
	}{
		{nested, "000B0000 F2 F0C5 F1C1C6 E9", `{"N":2,"BOX":[{"M":0,"Q":[],"E":"E"},{"M":1,"Q":["A"],"E":"F"}],"WHO":{"Z":"Z"}}`, Options{}},
		{nested, "00060000 F0 E9", `{"N":0,"BOX":[],"WHO":{"Z":"Z"}}`, Options{}},
		{nested, "F1 F1C140C5 40404040 E9", `{"N":1,"BOX":[{"M":1,"Q":["A"],"E":"E"}],"WHO":{"Z":"Z"}}`, Options{FullTables: true}},
		{"01 R. 05 K PIC X. 05 T PIC 9 COMP-3 OCCURS 1 TO 9 DEPENDING ELSEWHERE.", "00070000 D2 1F2F", `{"K":"K","T":[1,2]}`, Options{}},
		{"01 R. 05 N PIC 9. 05 T PIC X(2000) OCCURS 0 TO UNBOUNDED DEPENDING N.", "00050000 F0", `{"N":0,"T":[]}`, Options{}},
		{"01 R. 05 A PIC 999 COMP. 05 B PIC 9(5) COMP.", "0001 000002", `{"A":1,"B":2}`, Options{Compiler: field.MicroFocus}},
	} {
		l, err := Parse(c.source, c.options)
		testkit.Must(t, err)
		if got, _, err := export(l, unhex(t, c.image), conversion(t, l, JSON)); got != c.want+"\n" {
			t.Errorf("%s, %v; want %s", got, err, c.want)
		}
		for _, text := range []string{c.want, "[\n" + strings.ReplaceAll(c.want, ",", ",\n") + "\n]\n", `{"r":` + c.want + "}"} {
			if got, err := load(l, text, conversion(t, l, JSON)); !bytes.Equal(got, unhex(t, c.image)) {
				t.Errorf("%s: % X, %v", text, got, err)
			}
		}
	}
	l := parse(t, nested)
	for text, words := range map[string]string{
		`[{"N":0,"Z":""}`: "ends before its array", `{"N":1,"BOX":[],"Z":""}`: "it is missing", `{"BOX":[{},{},{}]}`: "at most 2",
		`{"WHO":1}`: "needs an object", `{"BOX":{}}`: "needs an array", `{"N":0`: "not closed", `{"WHO":{"N":1}}`: "another group",
	} {
		_, err := load(l, text, conversion(t, l, JSON))
		wantError(t, err, words)
	}
}

func TestDirtyRecords(t *testing.T) {
	const pay, tail = "01 R. 05 T PIC XX. 05 P PIC S999 COMP-3.", "01 R. 05 N PIC 9. 05 T PIC X OCCURS 0 TO 2 DEPENDING N. 05 Z PIC X."
	for _, c := range []struct {
		source, image     string
		varying           bool
		invalid           Invalid
		want, note, fails string
	}{
		{source: pay, image: "C1C1 4040 C2C2 FFFF C3C3 001D", invalid: InvalidNull, want: "AA,\nBB,\nCC,-1\n", note: "2 of P"},
		{source: pay, image: "C1C1 0000", fails: "field P: 00 00 is no packed number; --invalid null"},
		{source: pay, image: "00080000 C1C1001C 00060000 C2C2 00050000 C3", varying: true, want: "AA,1\nBB,\nC,\n"},
		{source: pay, image: "00060000 C2C2", varying: true, want: "BB,\n", note: "every record is shorter"},
		{source: pay, image: "00070000 C2C2 1C", varying: true, invalid: InvalidNull, fails: "ends inside this number"},
		{source: "05 A PIC S9(4) COMP. 05 B PIC S9(4) COMP-5.", image: "4040 4040", want: ",16448\n", note: "left empty: 1 of A"},
		{source: "05 A PIC 99 COMP.", image: "0100", invalid: InvalidNull, want: "256\n", note: "more digits than their picture"},
		{source: tail, image: "F1 C1 40 E9", want: "1,A,,\n", note: "--full-tables"},
		{source: "05 A PIC 9.99. 05 B PIC 9,99.", image: "F14BF2F3 F46BF5F6", want: "1.23,\"4,56\"\n"},
		{source: tail, image: "F1 C1 E9 00", want: "1,A,,Z\n"},
		{source: tail, image: "00080000 F1 C1 40 E9", varying: true, fails: "--full-tables"},
		{source: tail, image: "00060000 F2 C1", varying: true, fails: "describes 4"},
	} {
		l := parse(t, c.source)
		options := conversion(t, l, CSV)
		if options.Invalid, options.Format.Recfm, options.Format.RDW = c.invalid, record.Fixed, c.varying; c.varying {
			options.Format.Recfm = record.Variable
		}
		got, report, err := export(l, unhex(t, c.image), options)
		if _, got, _ = strings.Cut(got, "\n"); c.fails != "" {
			wantError(t, err, c.fails)
		} else if wantNotes(t, report, c.note); got != c.want {
			t.Errorf("%s: %q, %v", c.image, got, err)
		}
	}
}

func TestConditionsOfEveryForm(t *testing.T) {
	for condition, want := range map[string]string{
		"VALUE 'B'": "BBAAA", "VALUE X'C2C2'": "AABAA", "VALUES 'BA' THRU 'Z9'": "AABAA", "VALUE LOW-VALUES": "AAABA", "VALUE ZEROS": "AAAAB",
	} {
		l := parse(t, "01 R. 05 T PIC XX. 88 IS-B "+condition+". 05 A PIC X. 05 B REDEFINES A PIC X.", "B:IS-B")
		text, _, err := export(l, unhex(t, "C240E7 C200E7 C2C2E7 0000E7 F0F0E7"), conversion(t, l, JSONL))
		got := ""
		for line := range strings.Lines(text) {
			got += line[len(line)-len(`A":"X"}`+"\n"):][:1]
		}
		if got != want {
			t.Errorf("%s: %s, %v", condition, got, err)
		}
	}
}

func TestABlankAfterEachComma(t *testing.T) {
	l := parse(t, "01 R. 05 A PIC X. 05 B PIC XXX. 05 C PIC XX.")
	for text, want := range map[string]string{
		"A, B, C\n1, \"x,\", y": "1x, y ", "A, B,C\n1, x, y": "1x   y", "A,B,C\n1, x, y": "1 x  y", "A; \"B\"; C\n1; \" x\"; y": "1 x y ",
	} {
		image, err := load(l, text, conversion(t, l, CSV))
		if got, _ := page(t, "838").Decode(image); got != want {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
	_, err := load(l, "A,B,C\n1,2,3\n1,\"2,3\n"+strings.Repeat("1,2,3\n", maxRow/5), conversion(t, l, CSV))
	wantError(t, err, "line 3", "not closed")
}
