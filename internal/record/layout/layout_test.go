package layout

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/internal/record"
)

func page(t testing.TB, name string) *codepage.Page {
	t.Helper()
	p, err := codepage.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func parse(t testing.TB, source string, redefines ...string) *Layout {
	t.Helper()
	l, err := Parse(source, Options{Redefines: redefines})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func conversion(t testing.TB, l *Layout, notation Notation) Conversion {
	return Conversion{Notation: notation, Local: codepage.UTF8(), Host: page(t, "838"), Format: l.Format(), LineEnd: "\n"}
}

func export(l *Layout, image []byte, c Conversion) (string, record.Report, error) {
	var out strings.Builder
	report, err := l.Export(&out, bytes.NewReader(image), c)
	return out.String(), report, err
}

func load(l *Layout, text string, c Conversion) ([]byte, error) {
	var out bytes.Buffer
	_, err := l.Import(&out, strings.NewReader(text), c)
	return out.Bytes(), err
}

func unhex(t testing.TB, spaced string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(spaced, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, w := range words {
		if err == nil || !strings.Contains(err.Error(), w) {
			t.Errorf("got %v, want an error with %q", err, w)
		}
	}
}

func places(l *Layout) string {
	var out []string
	for _, f := range l.Columns() {
		out = append(out, fmt.Sprintf("%s@%d+%d", f.Name, f.Offset+1, f.Size))
	}
	return strings.Join(out, " ")
}

func TestCopybooksAsTheyCome(t *testing.T) {
	card := func(text, tag string) string { return fmt.Sprintf("%-72s%s\n", text, tag) }
	const want = "ID@1+4 TITLE@7+30 QTY(1)@37+2 QTY(2)@39+2 A.N@41+3 B.N@44+1"
	for name, source := range map[string]string{
		"cards": card("000100* A COMMENT. 01 X PIC X.", "BOOK0001") + card("000200 01  REC.", "BOOK0002") + "000250\n       EJECT\n" +
			card("000300     05  ID    PIC 9(4) VALUE ZERO.", "BOOK0003") + card("000310         88 NO-ID VALUES ARE 0, 9990 THRU 9999.", "") +
			card("000400     05  FILLER PIC XX.", "") + card("000410/", "") + card("000420D    05  DEBUG PIC X.", "") +
			card("000500     05  TIT", "") + card("000510-        LE PICTURE IS X(30) VALUE 'IT''S. 05 B PIC X. A LONG", "BOOK0005") +
			card("000520-        'ONE'.", "") + card("000600     05  QTY PIC S9(3) USAGE IS COMPUTATIONAL-3", "") +
			card("000610         OCCURS 2 TIMES ASCENDING KEY IS QTY INDEXED BY I, J.", "") +
			card("000700     05  A SIGN IS LEADING SEPARATE CHARACTER. 10 N PIC S99.", "") + card("000800     05  B COMP-3. 10 N PIC 9.", ""),
		"free, lower case, no level 01": "*> comment\n05 id pic 9999. *> note\n5 pic x(2).\n\t05 title pic a(30) just right.\n" +
			"05 qty occurs 2 pic s9(4) comp.\n05 a. 07 n pic $9.\n" + "05 b. 10 n pic x",
		"in a program": "       FD  F RECORDING MODE IS F.\n       01  REC.\n           05 ID PIC X(4).\n           05 FILLER PIC 99.\n" +
			"           05 TITLE PIC X(30).\n           05 QTY PIC 9 OCCURS 2                                           COMP-5.\n" +
			"           05 A. 10 N PIC Z.9.\n           05 B. 10 N PIC PP9.\n",
	} {
		if got := places(parse(t, strings.Replace(source, "$9", "$$9", 1))); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestWhatIsNotSupportedIsRefusedByNameAndLine(t *testing.T) {
	for entry, words := range map[string]string{
		"05 X PIC 9 COMP-2.":               "no picture",
		"05 X PIC X DYNAMIC LENGTH.":       "outside its record",
		"05 X TYPE NONE.":                  "no type",
		"05 X PIC VV.":                     "VV is not supported",
		"05 X PIC X(0).":                   "X(0)",
		"05 X PIC X COMP-3.":               "computational",
		"05 X PIC 9(19) COMP.":             "18 digits",
		"COPY OTHER.":                      "COPY",
		"05 X PIC X\n05 Y PIC X.":          "period",
		"05 X.":                            "neither",
		"05 X REDEFINES Q PIC X.":          "not the item before",
		"05 X PIC X(30000) OCCURS 30000.":  "grows past",
		"05 X PIC X OCCURS 3 DEPENDING A.": "depends on A",
		"05 X PIC X VALUE 'OPEN.":          "closing",
	} {
		_, err := Parse("01 R.\n05 A PIC X.\n"+entry+"\n", Options{})
		wantError(t, err, "line 3:", words)
	}
}

// The bytes are those of IBM's description of each form.
func TestEachNumericFormBothWays(t *testing.T) {
	for _, c := range []struct{ picture, bytes, value string }{
		{"9(4)", "F1 F2 F3 F4", "1234"},
		{"S9(4)", "F1 F2 F3 C4", "1234"},
		{"S99V99", "F1 F2 F3 D4", "-12.34"},
		{"S99V99", "F0 F0 F0 D0", "-0.00"},
		{"S9(4) LEADING", "D1 F2 F3 F4", "-1234"},
		{"S9(4) SIGN LEADING SEPARATE", "4E F1 F2 F3 F4", "1234"},
		{"S9(4) SIGN TRAILING SEPARATE", "F1 F2 F3 F4 60", "-1234"},
		{"999 BLANK WHEN ZERO", "40 40 40", "0"},
		{"99PPP", "F1 F2", "12000"},
		{"VPP99", "F1 F2", "0.0012"},
		{"9(4) COMP-3", "01 23 4F", "1234"},
		{"S9(3)V99 PACKED-DECIMAL", "00 00 5D", "-0.05"},
		{"S9(29)V99 COMP-3", "12 34 56 78 90 12 34 56 78 90 12 34 56 78 90 1C", "12345678901234567890123456789.01"},
		{"S9(4) COMP", "FB 2E", "-1234"},
		{"9(7)V99 COMP-4", "00 01 E2 40", "1234.56"},
		{"S9(18) BINARY", "F2 1F 49 4C 58 9C 00 01", "-999999999999999999"},
		{"9(4) COMP-5", "FF FF", "65535"},
		{"S9(18) COMP-5", "80 00 00 00 00 00 00 00", "-9223372036854775808"},
	} {
		l := parse(t, "01 N PIC "+c.picture+".")
		for notation, want := range map[Notation]string{CSV: "N\n" + c.value + "\n", JSONL: `{"N":` + c.value + "}\n"} {
			if got, _, err := export(l, unhex(t, c.bytes), conversion(t, l, notation)); got != want {
				t.Errorf("%s: %q, %v; want %q", c.picture, got, err, want)
			}
			if got, err := load(l, want, conversion(t, l, notation)); !bytes.Equal(got, unhex(t, c.bytes)) {
				t.Errorf("%s: % X, %v; want %s", c.picture, got, err, c.bytes)
			}
		}
	}
}

func TestABadValueNamesItsRecordAndField(t *testing.T) {
	l := parse(t, "01 R. 05 T PIC X(2). 05 P PIC 9(3)V9 COMP-3. 05 B PIC S9(4) COMP-5.")
	c := conversion(t, l, CSV)
	for _, packed := range []string{"00 1A 3F", "40 40 40", "00 12 3D"} {
		_, _, err := export(l, unhex(t, "C1C1 00000F 0000 C1C1"+packed+"0000"), c)
		wantError(t, err, "record 2", "field P", packed)
	}
	_, _, err := export(l, unhex(t, "C1C1 00000F 00"), c)
	wantError(t, err, "record 1", "6 bytes", "describes 7")
	_, err = load(l, "T,P,B\nA,1000,0\nABC,1,0\n\nA,1.25,0\nA,-1,0\nA,,0\nA,1,32768\nA,1.2E+15,0\nA,x,0\n😀,1,0\nA,1\nA,1,0,9\n", c)
	wantError(t, err, "line 2, record 1: field P: 1000 does not fit",
		"line 3, record 2: field T", "line 5, record 3: field P: 1.25 does not fit",
		"no sign", "it is empty", "field B: 32768 does not fit", "spreadsheet", `"x" is no number`,
		"line 11", "line 12: the row has 2 cells", "under no heading")
	for text, words := range map[string]string{
		"T,P\nA,1\n": "field B: it is missing", "T,P,B,Q\n": `"Q" is no field`,
		"T,P,t,B\n": "two columns", "1,2,3\n": "needs a header", "": "needs a header",
		"T,P,B\n\"A,1,0\n" + strings.Repeat("x", 2*maxRow): "not closed", "T;P;B\nA;1;1.234\n": "thousands",
	} {
		_, err := load(l, text, c)
		wantError(t, err, words)
	}
	for text, words := range map[string]string{`[1]`: "not one JSON object",
		`{"T":"A","t":"B"}`: "twice", `{"T":{}}`: "neither", `{} {}`: "not one"} {
		_, err := load(l, "\n"+text, conversion(t, l, JSONL))
		wantError(t, err, "line 2", words)
	}
}

func TestTablesOfVaryingLength(t *testing.T) {
	l := parse(t, "01 R. 05 N PIC 9. 05 E OCCURS 0 TO 2 DEPENDING ON N. 10 C PIC X. 10 Q PIC 9 OCCURS 2. 05 LAST PIC X.")
	image := unhex(t, "00060000 F0 E9  00090000 F1 C1F1F2 E9  000C0000 F2 C1F1F2 C2F3F4 E9")
	for notation, want := range map[Notation]string{
		CSV: "N,C(1),\"Q(1,1)\",\"Q(1,2)\",C(2),\"Q(2,1)\",\"Q(2,2)\",LAST\n0,,,,,,,Z\n1,A,1,2,,,,Z\n2,A,1,2,B,3,4,Z\n",
		JSONL: `{"N":0,"LAST":"Z"}` + "\n" + `{"N":1,"C(1)":"A","Q(1,1)":1,"Q(1,2)":2,"LAST":"Z"}` + "\n" +
			`{"N":2,"C(1)":"A","Q(1,1)":1,"Q(1,2)":2,"C(2)":"B","Q(2,1)":3,"Q(2,2)":4,"LAST":"Z"}` + "\n",
	} {
		if got, _, err := export(l, image, conversion(t, l, notation)); got != want {
			t.Errorf("%s, %v", got, err)
		}
		if got, err := load(l, want, conversion(t, l, notation)); !bytes.Equal(got, image) {
			t.Errorf("% X, %v", got, err)
		}
	}
	_, _, err := export(l, unhex(t, "00060000 F3 E9"), conversion(t, l, CSV))
	wantError(t, err, "field N", "0 to 2 times")
	_, err = load(l, `{"N":0,"C(1)":"A","LAST":"Z"}`, conversion(t, l, JSONL))
	wantError(t, err, "field C(1)", "no such field")
}

func TestRedefinesByRecordType(t *testing.T) {
	const inside = `01 R. 05 KIND PIC X. 88 IS-SUM VALUE 'S' 'T'. 05 WORDS PIC X(3).
		05 SUMS REDEFINES WORDS. 10 TOTAL PIC S9(3) COMP-3. 05 OTHER REDEFINES WORDS PIC 999.`
	const records = "01 HEAD. 05 H PIC 9. 05 WORDS PIC X(3). 01 TAIL. 05 T PIC 9. 05 TOTAL PIC 9."
	for _, c := range []struct {
		source      string
		rules       []string
		image, want string
	}{
		{inside, nil, "C1 C1C2C3", "KIND,WORDS\nA,ABC\n"},
		{inside, []string{"other"}, "C1 F1F2F3", "KIND,OTHER\nA,123\n"},
		{inside, []string{"SUMS:IS-SUM", "OTHER:KIND=N", "OTHER:KIND=M"}, "C1 C1C2C3  E3 123D40  D5 F0F0F7  D4 F0F0F8",
			"KIND,WORDS,TOTAL,OTHER\nA,ABC,,\nT,,-123,\nN,,,7\nM,,,8\n"},
		{records, []string{"TAIL:T=09"}, "00080000 F1 C1C2C3  00060000 F9 F5", "H,WORDS,T,TOTAL\n1,ABC,1,\n,,9,5\n"},
	} {
		l := parse(t, c.source, c.rules...)
		got, report, err := export(l, unhex(t, c.image), conversion(t, l, CSV))
		if got != c.want || (len(report.Notes) > 0) != (c.rules == nil) {
			t.Errorf("%v: %q, %q, %v", c.rules, got, report.Notes, err)
		}
		if got, err := load(l, c.want, conversion(t, l, CSV)); !bytes.Equal(got, unhex(t, c.image)) {
			t.Errorf("%v: % X, %v", c.rules, got, err)
		}
	}
	for rule, words := range map[string]string{"KIND": "no item of that name", "SUMS:NONE=1": "no field", "SUMS=1": "is not ITEM"} {
		_, err := Parse(inside, Options{Redefines: []string{rule}})
		wantError(t, err, words)
	}
}

func TestNoBreakSpacesInACopybook(t *testing.T) {
	if got := places(parse(t, strings.ReplaceAll(staff, " ", "\u00A0"))); got != places(parse(t, staff)) {
		t.Error(got)
	}
}

func TestFillerIsKeptOnlyWhenAskedFor(t *testing.T) {
	const source = "01 R. 05 A PIC X. 05 FILLER PIC X."
	l := parse(t, source)
	if got, report, _ := export(l, unhex(t, "C1C2"), conversion(t, l, CSV)); got != "A\nA\n" ||
		!strings.Contains(fmt.Sprint(report.Notes), "--filler") {
		t.Errorf("%q, %q", got, report.Notes)
	}
	all, _ := Parse(source, Options{Filler: true})
	text, _, _ := export(all, unhex(t, "C1C2"), conversion(t, l, CSV))
	if got, err := load(l, text, conversion(t, l, CSV)); !bytes.Equal(got, unhex(t, "C1C2")) {
		t.Errorf("%q comes back as % X, %v", text, got, err)
	}
}

func FuzzCopybook(f *testing.F) {
	f.Add("01 R. 05 N PIC 9. 88 ONE VALUE 1. 05 A PIC X(2). 05 B REDEFINES A PIC S9(3) COMP-3. 05 E PIC 9 OCCURS 1 TO 3 DEPENDING N.",
		"B:ONE", []byte("\xF1\x12\x3C\xF1"))
	f.Add("000100 01  R.\n000200     05 A PIC X VALUE 'A\n000300-    'B'.\n", "", []byte{0xC1})
	f.Add("REPLACE ==:P:== BY ==A==. 78 K VALUE 1 + 1. 01 R. 05 :P: PIC $$9.9CR. 05 F COMP-1 SYNC. 05 U PIC N(K). 05 S PIC +9.9E+99.",
		"", make([]byte, 24))
	f.Add("01 T TYPEDEF. 05 M PIC 9. 05 Q PIC X OCCURS 0 TO 2 DEPENDING M. 01 R. 05 N PIC 9. 05 B TYPE T OCCURS 2 DEPENDING N.",
		"", []byte("\xF1\xF1\xC1"))
	f.Fuzz(func(t *testing.T, source, rule string, data []byte) {
		l, err := Parse(source, Options{Redefines: strings.Fields(rule)})
		if err != nil {
			return
		}
		c := conversion(t, l, CSV)
		if c.Format.Validate() != nil {
			t.Fatalf("the format is %v", c.Format)
		} else if c.Format.RDW {
			data = record.AppendRDW(nil, data)
		}
		for _, c.Notation = range []Notation{CSV, JSON} {
			text, _, err := export(l, data, c)
			if err == nil && c.Notation == JSON && !c.Format.RDW && len(data) == c.Format.Lrecl && !json.Valid([]byte(text)) {
				t.Errorf("%q is no JSON", text)
			} else if err == nil {
				_, _ = load(l, text, c)
			}
		}
	})
}
