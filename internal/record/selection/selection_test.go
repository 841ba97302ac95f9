package selection

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
)

var thai, _ = codepage.Lookup("838")

// staff has an id, a name, a zoned number with 1 decimal, a packed one and a binary one.
func staff() []byte {
	var image []byte
	for _, r := range [][2]string{{"01สวัสดี12C", "\x00\x5C\x00\x07"},
		{"02ดี    00J", "\x12\x3D\xFF\xFE"}, {"03BOB      ", "\x00\x0C\x00\x00"}} {
		text, _ := thai.Encode(r[0])
		image = append(append(image, text...), r[1]...)
	}
	return image
}

func apply(t *testing.T, spec Spec, image []byte, format record.Format) (string, error) {
	return applyBound(t, Bound{Spec: spec}, image, format)
}

func applyBound(t *testing.T, spec Bound, image []byte, format record.Format) (string, error) {
	selector, err := spec.Compile(layout.Conversion{Host: thai, Format: format})
	if err != nil {
		return "", err
	}
	var lines strings.Builder
	_, err = record.Unpack(&lines, selector.Apply(t.Context(), bytes.NewReader(image)),
		record.Options{Text: true, Host: thai, Format: selector.Format, LineEnd: "\n"})
	return strings.ReplaceAll(lines.String(), "\n", "|"), err
}

var fixed = record.Format{Recfm: record.Fixed, Lrecl: 15}

func TestWhere(t *testing.T) {
	l, err := layout.Parse("01 R. 05 ID PIC 99. 05 FULL-NAME PIC X(6). 05 PAY PIC S99V9. 05 P PIC S999 COMP-3. 05 B PIC S9 COMP OCCURS 1.",
		layout.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for where, want := range map[string]string{
		`col(1,2) == "02"`: "02|", `col(3,8) == 'ดี'`: "02|", `col(5) == "ั"`: "01|", `num(1,2) in 2..3`: "02|03|", `num(9,11,1) == 12.3`: "01|",
		`num(9,11) < 0`: "02|", `num(9,11) == 0`: "03|", `packed(12,13) == -123`: "02|", `binary(14,15) < 0 && unsigned(14,15) > 65000`: "02|",
		`lower(col(3,8)) matches "^b.b$" or not (int(num(1,2)) % 2 == 1)`: "02|03|", `false`: "",
		`ID % 2 == 0`: "02|", `ID / 2 == 1.5`: "03|", `P != 0 && 10 / P == 2`: "01|",
		`PAY in 12..13`: "01|", `PAY not in -1..0`: "01|",
		`full-name == "BOB" || PAY-1 > 11`: "01|03|", `FULL_NAME contains "PAY"`: "", `ID in [1, 3] and P > 0`: "01|", `B(1) == 7`: "01|",
	} {
		spec, err := Spec{Where: where}.Bind(l, "")
		spec.Columns = "1-2"
		if got, applyErr := applyBound(t, spec, staff(), fixed); got != want || err != nil || applyErr != nil {
			t.Errorf("%s: %q, %v, %v", where, got, err, applyErr)
		}
	}
}

func TestAFieldTestsAsItsColumnShows(t *testing.T) {
	const typed = "01 R. 05 ID PIC X. 05 KIND PIC X. 05 NOTE PIC XX. 05 AMOUNT REDEFINES NOTE PIC S999 COMP-3."
	const table = "01 R. 05 ID PIC X. 05 N PIC 9. 05 QTY PIC 9 OCCURS 2 DEPENDING ON N."
	latin, _ := codepage.Lookup("latin-1")
	for _, c := range []struct{ copybook, redefine, image, where, want string }{
		{"01 R. 05 ID PIC X. 05 J PIC XXX JUST.", "", "a  Xb XY", `J == "X"`, "a"},
		{"01 R. 05 ID PIC X. 05 F PIC X. 05 N PIC S9 COMP-5.", "", "a \x01\x00b \x00\x01", `N == 1`, "a"},
		{"01 R. 05 ID PIC X. 05 T PIC XXX.", "", "aX\x00\x00bXY cX  ", `T == "X"`, "ac"},
		{"01 R. 05 ID PIC X. 05 T PIC XXX.", "", "a\x00\x00\x00b   ", `T == "\x00\x00\x00"`, "a"},
		{"01 R. 05 ID PIC X. 05 E PIC Z9-.", "", "a12-b 3 c 4-", `E < 0`, "ac"},
		{"01 R. 05 ID PIC X. 05 :P:-N PIC 999.", "", "a012b???c000", `true ? :P:-N > 0:false`, "a"},
		{"01 R. 05 ID PIC X. 05 N PIC 9. 05 T PIC X OCCURS 0 TO 1 DEPENDING N. 05 Z PIC X.", "", "a0Z b1ZYc1YZ", `Z == "Z"`, "ac"},
		{"01 R. 05 ID PIC X. 05 F PIC X. 05 B PIC S999 COMP.", "", "a   b \x01\x00", `B > 100`, "b"},
		{table, "", "a159b259", `QTY(2) > 1`, "b"},
		{typed, "AMOUNT:KIND=A", "aA\x12\x3CbTOKcTOL", `AMOUNT > 100`, "a"},
		{typed, "AMOUNT:KIND=A", "aAOLbTOKcTOL", `NOTE == "OL"`, "c"},
	} {
		l, err := layout.Parse(c.copybook, layout.Options{Redefines: strings.Fields(c.redefine)})
		if err != nil {
			t.Fatal(err)
		}
		spec, _ := Spec{Where: c.where}.Bind(l, layout.InvalidNull)
		spec.Columns = "1"
		format := record.Format{Recfm: record.Fixed, Lrecl: 4}
		selector, err := spec.Compile(layout.Conversion{Host: latin, Format: format, Invalid: layout.InvalidNull})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(selector.Apply(t.Context(), strings.NewReader(c.image))); string(got) != c.want || err != nil {
			t.Errorf("%s: %q, %v", spec.Where, got, err)
		}
	}
}

func TestRecordsAndColumns(t *testing.T) {
	var lines bytes.Buffer
	variable := record.Format{Recfm: record.Variable, Lrecl: 100, RDW: true}
	if _, err := record.Pack(&lines, strings.NewReader("ABCDEF\nAB\n\nสวัสดี\n"),
		record.Options{Text: true, Host: thai, Format: variable}); err != nil {
		t.Fatal(err)
	}
	for spec, want := range map[Spec]string{
		{Records: "2-3"}: "AB||", {Records: "4-,1"}: "ABCDEF|สวัสดี|", {Records: "9"}: "",
		{Columns: "5-6,1"}: "EFA|  A||ดีส|", {Columns: "2-"}: "BCDEF|B||วัสดี|",
		{Records: "1-2", Where: `col(3,50) == ""`, Columns: "2"}: "B|",
	} {
		if got, err := apply(t, spec, lines.Bytes(), variable); got != want || err != nil {
			t.Errorf("%+v: %q, %v", spec, got, err)
		}
	}
}

func TestWhatCannotBeSelectedIsRefused(t *testing.T) {
	for spec, words := range map[Spec]string{
		{Records: "0-5"}: "no range", {Columns: "5-1"}: "no range",
		{Columns: "10-16"}: "no column 16", {Where: "col(1,16) == ''"}: "no column 16",
		{Where: "NAME == 1"}: "unknown name NAME", {Where: "col(1,2) == 1"}: "mismatched",
		{Where: "num(1,2)"}: "bool", {Where: "col(1) = 'A'"}: "unexpected",
		{Where: "packed(3,4) > 0"}: "record 1: --where: columns 3-4", {Where: "col(1+1) == ''"}: "plain numbers",
		{Where: "all(1..9, true)"}: "not available", {Where: "1 in 1..1000000000"}: "range", {Where: "let a = 'x'; a == a"}: "unknown name",
		{Where: "repeat('x', 99) == ''"}: "not available", {Where: "now() == now()"}: "not available", {Where: "$env != nil"}: "unknown name",
		{Where: "col(1) matches '(a{50}){19}b{900}'"}: "too large", {Where: strings.Repeat("!", 9000)}: "longer than",
		{Where: "num(1,2) / (num(1,2) - 2) > 0"}: "record 2: --where: division by zero", {Where: "1 / 0 > 0"}: "record 1",
		{Where: "textField(0) == ''"}:               "unknown name",
		{Where: strings.Repeat("1+", 3000) + "1>0"}: "nodes",
	} {
		if _, err := apply(t, spec, staff(), fixed); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%.60v: %v, want %q", spec, err, words)
		}
	}
}

func TestLongNumbersCompareExactlyOrNotAtAll(t *testing.T) {
	image, _ := thai.Encode("123456789012345678")
	format := record.Format{Recfm: record.Fixed, Lrecl: 18}
	for where, want := range map[string]string{"num(1,18) == 123456789012345678": "1|",
		"num(1,18) == 123456789012345677": "", "num(1,18) % 10 == 8": "1|"} {
		if got, err := apply(t, Spec{Where: where, Columns: "1"}, image, format); got != want || err != nil {
			t.Errorf("%s: %q, %v", where, got, err)
		}
	}
	if _, err := apply(t, Spec{Where: "num(1,18,2) > 0"}, image, format); err == nil {
		t.Error("18 digits with decimals were compared")
	}
}

func FuzzSpec(f *testing.F) {
	f.Add("1-2,3-", `col(1,2) == "01" ? packed(12,13,1) > 0 : num(9) in [1]`, "3-8,1")
	image := staff()
	f.Fuzz(func(t *testing.T, records, where, columns string) {
		selector, err := Spec{records, where, columns}.Compile(thai, fixed)
		if err != nil {
			return
		}
		if got, err := io.ReadAll(selector.Apply(t.Context(), bytes.NewReader(image))); err == nil && len(got)%selector.Format.Lrecl != 0 {
			t.Errorf("%d bytes are no whole records of %v", len(got), selector.Format)
		}
	})
}
