package layout

import (
	"bytes"
	"encoding/csv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"xfer/internal/codepage"
	"xfer/test/testkit"
)

const staff = "01 STAFF. 05 STAFF-ID PIC X(3). 05 NAME PIC X(6). 05 PAY PIC S9(5)V99 COMP-3."

func TestCSVAsExcelSavesIt(t *testing.T) {
	l, want := parse(t, staff), unhex(t, "F0F0F1 AB9EBCAB67CB 0123450C  C24040 C16BC2404040 0000050D")
	for name, c := range map[string]struct{ text, encoding string }{
		"plain":             {"STAFF-ID,NAME,PAY\n001,สวัสดี,1234.50\nB,\"A,B\",-0.5", "utf-8"},
		"UTF-8 with a mark": {"\uFEFFSTAFF-ID,NAME,PAY\r\n'001,สวัสดี,\"1,234.5\"\r\nB,\"A,B\",-.50\r\n", "utf-8"},
		"Windows-874, a title": {"เงินเดือน \"2569\",,\r\n,,\r\nname,Staff ID,Pay,\r\nสวัสดี,001,1234.5,\r\n,,,\r\n\r\n" +
			"\"A,B\",B,-0.5,\r\n,,\r\n\x1a", "windows-874"},
		"semicolons, a decimal comma": {"sep=;\r\nSTAFF_ID;NAME;PAY\r\n001;สวัสดี;1.234,5\r\nB;A,B;-0,5\r\n", "utf-8"},
		"Macintosh, a line of blanks": {"STAFF-ID,NAME,PAY\r001,สวัสดี,1234.50\r  \rB,\"A,B\",-0.5\r", "utf-8"},
		"Unicode text":                {"STAFF-ID\tNAME\tPAY\r\n001\tสวัสดี\t 1234.500 \r\nB\t\"A,B\"\t-0.5\r\n", "utf-16"},
	} {
		options := conversion(t, l, CSV)
		options.Local = page(t, c.encoding)
		saved, _ := options.Local.Encode(c.text)
		if got, err := load(l, string(options.Local.Preamble())+string(saved), options); !bytes.Equal(got, want) {
			t.Errorf("%s: % X, %v", name, got, err)
		}
	}
	got, _, err := export(l, want, conversion(t, l, Excel))
	if got != "\uFEFFSTAFF-ID,NAME,PAY\r\n'001,สวัสดี,1234.50\r\nB,\"A,B\",-0.50\r\n" {
		t.Errorf("for Excel: %q, %v", got, err)
	}
	options := conversion(t, l, CSV)
	options.Local = page(t, "windows-874")
	if got, _, err := export(l, want, options); !strings.Contains(got, "001,\xCA\xC7\xD1\xCA\xB4\xD5,") {
		t.Errorf("in Windows-874: %q, %v", got, err)
	}
}

func TestRecordsAboveTheHeaderAreNotTakenForATitle(t *testing.T) {
	l := parse(t, staff)
	_, err := load(l, "Pay list\n001,ANN,10\nSTAFF-ID,NAME,PAY\nT01,BOB,20\n", conversion(t, l, CSV))
	wantError(t, err, "line 2", "header is below it, on line 3")

	var image bytes.Buffer
	report, err := l.Import(&image, strings.NewReader("Who,,How much\nSTAFF-ID,NAME,PAY\nT01,BOB,20\n"), conversion(t, l, CSV))
	if err != nil || report.Records != 1 || !strings.Contains(strings.Join(report.Notes, ""), "taken for a title") {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestWhatASpreadsheetAddsIsNamed(t *testing.T) {
	l := parse(t, "01 R. 05 NAME PIC X(6). 05 PAY PIC 9V99.")
	for text, want := range map[string]string{
		"NAME,PAY\nANN,1\nTotal,1\n,\n": "line 3 looks like a row of totals, and became a record",
		"NAME,PAY\nANN,1\nรวม,1\n":      "line 3 looks like a row of totals, and became a record",
		"NAME,PAY\nTotal,1\nSumit,1\n":  "",
	} {
		report, err := l.Import(&bytes.Buffer{}, strings.NewReader(text), conversion(t, l, CSV))
		if got := strings.Join(report.Notes, ""); err != nil || got != want {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
	_, err := load(l, "NAME,PAY\nANN,5E-02\n", conversion(t, l, CSV))
	wantError(t, err, "line 2", "has an exponent")
}

func TestTextStaysTextAndComesBackUnchanged(t *testing.T) {
	l := parse(t, "01 R. 05 A PIC X(4). 05 B PIC X(4).")
	testkit.Check(t, func(rt *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune("''=+-@\t\n \",;0.1ก\x00\\")), 16, 16, -1).Draw(rt, "text")
		c := conversion(t, l, rapid.SampledFrom([]Notation{CSV, Excel, JSONL}).Draw(rt, "notation"))
		image, _ := c.Host.Encode(text + "        ")
		saved, _, err := export(l, image, c)
		if got, loadErr := load(l, saved, c); !bytes.Equal(got, image) {
			rt.Fatalf("%q came back as % X: %v, %v", saved, got, err, loadErr)
		}
		if c.Notation == JSONL {
			return
		}
		rows, err := csv.NewReader(strings.NewReader(saved)).ReadAll()
		if err != nil {
			rt.Fatal(err)
		}
		for _, row := range rows {
			for _, cell := range row {
				if cell = strings.TrimLeft(cell, " "); cell != "" && strings.ContainsAny(cell[:1], "=+-@\t") {
					rt.Fatalf("a spreadsheet would run %q", cell)
				}
			}
		}
	})
}

func FuzzImport(f *testing.F) {
	f.Add("title\nSTAFF-ID;NAME;PAY\n1;\"a\"\"\";1,5\n", false)
	f.Add(`{"staff_id":"1","NAME":null,"PAY":1e2}`, true)
	l := parse(f, staff)
	f.Fuzz(func(t *testing.T, text string, isJSON bool) {
		c := conversion(t, l, CSV)
		if c.Local = codepage.UTF8(); isJSON {
			c.Notation = JSONL
		}
		image, err := load(l, text, c)
		if err != nil {
			return
		}
		c.Notation = JSONL
		saved, _, err := export(l, image, c)
		if again, loadErr := load(l, saved, c); !bytes.Equal(again, image) {
			t.Errorf("% X came back as % X: %v, %v", image, again, err, loadErr)
		}
	})
}
