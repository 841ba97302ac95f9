package layout

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/record/workbook"
	"xfer/test/testkit"
)

func TestLibreOfficeOpensOurWorkbookAndWeReadItsOwn(t *testing.T) {
	soffice, dir := testkit.Peer(t, "soffice"), t.TempDir()
	l := parse(t, "01 R. 05 CODE PIC X(5). 05 NAME PIC X(12). 05 PAY PIC S9(7)V99 COMP-3. 05 LONG PIC 9(18).")
	const rows = "CODE,NAME,PAY,LONG\n00120,สมชาย ใจดี,25000.50,123456789012345678\n1E5,=1+1,-0.07,7\n A,<&>_x0041_,9999999.99,0\n"
	image, err := load(l, rows, conversion(t, l, CSV))
	testkit.Must(t, err)
	book, _, err := export(l, image, conversion(t, l, XLSX))
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "pay.xlsx"), []byte(book), 0o600))
	saveAs := func(filter, name string) string {
		run := exec.Command(soffice, "-env:UserInstallation=file://"+filepath.ToSlash(dir)+"/profile", "--headless",
			"--convert-to", filter, "--outdir", filepath.Join(dir, "out"), filepath.Join(dir, "pay.xlsx"))
		said, _ := run.CombinedOutput()
		saved, err := os.ReadFile(filepath.Join(dir, "out", name))
		if err != nil {
			t.Fatalf("%v: %s", err, said)
		}
		return string(saved)
	}
	// The filter's options ask for UTF-8, and for quotes around every cell that is text.
	const want = `"CODE","NAME","PAY","LONG"` + "\n" + `"00120","สมชาย ใจดี",25000.50,"123456789012345678"` + "\n" +
		`"1E5","=1+1",-0.07,7` + "\n" + `" A","<&>_x0041_",9999999.99,0` + "\n"
	if got := saveAs("csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true", "pay.csv"); got != want {
		t.Errorf("LibreOffice sees\n%s", got)
	}
	if got, err := load(l, saveAs("xlsx", "pay.xlsx"), conversion(t, l, XLSX)); !bytes.Equal(got, image) {
		t.Errorf("its workbook gives % X, %v", got, err)
	}
}

// bookOf makes a workbook whose sheets have a header and then these rows. Style 1 is 00000, and style 2 a date.
func bookOf(t testing.TB, sheets ...string) string {
	parts := map[string]string{
		"_rels/.rels":  `<R><Relationship Type="a/officeDocument" Target="/xl/b.xml"/></R>`,
		"xl/texts.xml": `<sst><si><t>T</t></si><si><r><t>A</t></r><r><t>B</t></r><rPh><t>no</t></rPh></si></sst>`,
		"xl/styles.xml": `<s><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts><cellXfs><xf/><xf numFmtId="164"/>` +
			`<xf numFmtId="14"/></cellXfs></s>`,
	}
	list, related := "", `<Relationship Type="a/sharedStrings" Target="texts.xml"/><Relationship Type="a/styles" Target="styles.xml"/>`
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="S%d" r:id="i%[1]d"/>`, i)
		related += fmt.Sprintf(`<Relationship Id="i%d" Target="s%[1]d.xml"/>`, i)
		parts[fmt.Sprintf("xl/s%d.xml", i)] = `<w><row r="2"><c t="s"><v>0</v></c><c t="str"><v>n</v></c></row>` + rows + `</w>`
	}
	parts["xl/b.xml"], parts["xl/_rels/b.xml.rels"] = "<b>"+list+"</b>", "<R>"+related+"</R>"
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for name, text := range parts {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		testkit.Must(t, err)
		_, err = io.WriteString(part, text)
		testkit.Must(t, err)
	}
	testkit.Must(t, archive.Close())
	return file.String()
}

const twoCells = "01 R. 05 T PIC X(10). 05 N PIC 9V99."

func TestCellsAsSpreadsheetsSaveThem(t *testing.T) {
	l := parse(t, twoCells)
	c := conversion(t, l, XLSX)
	for cells, want := range map[string]string{
		`<c t="s"><v>1</v></c><c><f>0.1+0.2</f><v>0.30000000000000004</v></c>`: "AB        030",
		`<c s="1"><v>120</v></c><c><v>7.0000000000000007E-2</v></c>`:           "00120     007",
		`<c s="2"><v>45657</v></c>`:                                            "2024-12-31   ",
		`<c r="B3" t="inlineStr"><is><t>1.5</t></is></c>`:                      "          150",
	} {
		image, err := load(l, bookOf(t, "<row>"+cells+"</row>"), c)
		if got, _ := c.Host.Decode(image); got != want {
			t.Errorf("%s: %q, %v", cells, got, err)
		}
	}
	whole := bookOf(t, `<row><c><v>12345</v></c></row>`)
	for book, words := range map[string]string{
		bookOf(t, `<row><c t="e"><v>#N/A</v></c></row>`): "row 3: field T: the cell holds the error #N/A",
		bookOf(t, `<row><c><f>1</f></c></row>`):          "never calculated", bookOf(t, `<row><c><v>1.2E+17</v></c></row>`): "format Text",
		bookOf(t, `<row><c r="B3" s="2"><v>70</v></c></row>`): "the date", bookOf(t, `<row><c r="B3"><v>1.005</v></c></row>`): "does not fit",
		bookOf(t, `<row><c t="s"><v>9</v></c></row>`): "not there", bookOf(t, `<row>`): "damaged", bookOf(t, "", ""): "both have",
		whole[:len(whole)-30]: "cut short", strings.Replace(whole, "12345", "12346", 1): "checksum",
		"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1": "save it as .xlsx",
	} {
		_, err := load(l, book, c)
		wantError(t, err, words)
	}
}

func TestASheetTakesNoMoreRowsThanItHolds(t *testing.T) {
	l := parse(t, "01 A PIC 9.")
	_, err := l.Export(io.Discard, bytes.NewReader(bytes.Repeat([]byte{0xF1}, workbook.MaxRows)), conversion(t, l, XLSX))
	wantError(t, err, "record 1048576", "--records")
}

func FuzzWorkbook(f *testing.F) {
	f.Add(`<row r="4" hidden="1"><c r="A4" s="2"><v>1.5</v></c><c t="s"><v>1</v></c></row><mergeCell ref="A1:B9"/>`)
	f.Add(`<row><c t="inlineStr"><is><t>_x0041_</t></is></c><c s="1"><f/><v>1E0</v></c></row>`)
	l := parse(f, twoCells)
	f.Fuzz(func(t *testing.T, rows string) {
		c := conversion(t, l, XLSX)
		image, err := load(l, bookOf(t, rows), c)
		if err != nil {
			return
		}
		saved, _, err := export(l, image, c)
		if again, loadErr := load(l, saved, c); !bytes.Equal(again, image) {
			t.Errorf("% X came back as % X: %v, %v", image, again, err, loadErr)
		}
	})
}
