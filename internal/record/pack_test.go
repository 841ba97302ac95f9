package record_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/test/testkit"
)

func page(t testing.TB, name string) *codepage.Page {
	t.Helper()
	p, err := codepage.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func encoded(t testing.TB, name, text string) string {
	t.Helper()
	data, err := page(t, name).Encode(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func shared(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(testkit.Shared(t, "data/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func fixed(lrecl int) record.Format { return record.Format{Recfm: record.Fixed, Lrecl: lrecl} }

func variable(lrecl int) record.Format {
	return record.Format{Recfm: record.Variable, Lrecl: lrecl, RDW: true}
}

// thaiText is UTF-8 on the PC and 838 on the host.
func thaiText(t testing.TB, format record.Format) record.Options {
	return record.Options{Text: true, Host: page(t, "838"), Format: format, LineEnd: "\n", Name: "in.txt"}
}

type step func(io.Writer, io.Reader, record.Options) (record.Report, error)

// apply runs Pack or Unpack, and checks the report's byte count.
func apply(t testing.TB, do step, input string, options record.Options) (string, record.Report, error) {
	t.Helper()
	var out bytes.Buffer
	report, err := do(&out, strings.NewReader(input), options)
	if err == nil && report.Bytes != int64(out.Len()) {
		t.Errorf("reported %d bytes, wrote %d", report.Bytes, out.Len())
	}
	return out.String(), report, err
}

// imageOf builds the 838 image of some records without Pack.
func imageOf(t testing.TB, format record.Format, records ...string) string {
	t.Helper()
	var image strings.Builder
	for _, text := range records {
		data := encoded(t, "838", text)
		if format.Recfm == record.Fixed {
			image.WriteString(data + strings.Repeat("\x40", format.Lrecl-len(data)))
		} else {
			image.Write(record.AppendRDW(nil, []byte(data)))
		}
	}
	return image.String()
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want a refusal with %q", err, part)
		}
	}
}

func wantNote(t *testing.T, report record.Report, want string) {
	t.Helper()
	if notes := strings.Join(report.Notes, "\n"); !strings.Contains(notes, want) || want == "" && notes != "" {
		t.Errorf("the notes are %q, want %q", notes, want)
	}
}

func TestLinesBecomeRecords(t *testing.T) {
	x80, thai80 := strings.Repeat("X", 80), strings.Repeat("น้ำใ", 20)
	for name, c := range map[string]struct {
		text    string
		records []string
		note    string
	}{
		"empty file":           {text: ""},
		"only a mark":          {text: "\uFEFF\x1A"},
		"one empty line":       {text: "\n", records: []string{""}},
		"80 Thai characters":   {text: thai80 + "\n", records: []string{thai80}},
		"empty and full lines": {text: "A\n\nB\n" + x80 + "\n", records: []string{"A", "", "B", x80}},
		"no final newline":     {text: "A\nB", records: []string{"A", "B"}},
		"full line with CR LF": {text: x80 + "\r\n", records: []string{x80}},
		"mixed line ends":      {text: "A\r\nB\nC\r", records: []string{"A", "B", "C"}},
		"only the final 1A": {text: "A\x1AB\n\x1A\nC\x1A", records: []string{"A\x1AB", "\x1A", "C"},
			note: "(1A) before the file's end was kept as data in lines 1, 2"},
		"carriage control":    {text: "1" + x80[1:] + "\n A\n", records: []string{"1" + x80[1:], " A"}},
		"blanks past the end": {text: x80 + "    \n", records: []string{x80}},
		"tabs in data":        {text: "A\tB\n", records: []string{"A\tB"}},
		"a lone CR":           {text: "A\rB\nC\n", records: []string{"A\rB", "C"}, note: "kept as data in line 1"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, format := range []record.Format{fixed(80), variable(80)} {
				got, report, err := apply(t, record.Pack, c.text, thaiText(t, format))
				if err != nil || got != imageOf(t, format, c.records...) || report.Records != int64(len(c.records)) {
					t.Errorf("%s: got % X, %+v, %v", format, got, report, err)
				}
				wantNote(t, report, c.note)
			}
		})
	}
}

func TestWhatTheHostStoresForThai(t *testing.T) {
	for format, want := range map[record.Format]string{
		fixed(8):    "\xAB\x9E\xBC\xAB\x67\xCB\x40\x40",
		variable(8): "\x00\x0A\x00\x00\xAB\x9E\xBC\xAB\x67\xCB",
	} {
		if got, report, err := apply(t, record.Pack, "สวัสดี\n", thaiText(t, format)); err != nil || got != want || report.Longest != 6 {
			t.Errorf("%s: got % X, %+v, %v", format, got, report, err)
		}
	}
}

func TestTextAsPeopleSaveItGivesTheSameBytes(t *testing.T) {
	lines := []string{"รหัส,ชื่อพนักงาน,เงินเดือน", "", `1001,"สมชาย น้ำใจงาม",25000`}
	clean, dos := strings.Join(lines, "\n")+"\n", strings.Join(lines, "\r\n")+"\r\n"
	for name, saved := range map[string]string{
		"clean":                         clean,
		"Notepad, UTF-8":                strings.TrimSuffix(dos, "\r\n"),
		"Notepad and Excel, with a BOM": "\uFEFF" + dos,
		"Notepad and Excel, Unicode":    encoded(t, "utf-16le", "\uFEFF"+dos),
		"Notepad, Unicode big endian":   encoded(t, "utf-16be", "\uFEFF"+dos),
		"UTF-16 with no BOM":            encoded(t, "utf-16le", dos),
		"Notepad and Excel, ANSI":       encoded(t, "windows-874", dos),
		"Excel, Macintosh CSV":          strings.Join(lines, "\r"),
		"DOS":                           encoded(t, "tis-620", dos+"\x1A"),
		"DOS, no last line end":         encoded(t, "tis-620", strings.TrimSuffix(dos, "\r\n")+"\x1A"),
		"DOS, Kaset":                    encoded(t, "kaset", dos+"\x1A"),
		"padded by XMODEM":              dos + strings.Repeat("\x1A", 100),
	} {
		found, err := codepage.Detect(strings.NewReader(saved))
		if err != nil || found.Binary {
			t.Fatalf("%s: detected %+v, %v", name, found, err)
		}
		options := thaiText(t, fixed(80))
		options.Local = found.Page
		var image bytes.Buffer
		report, err := record.Pack(&image, iotest.OneByteReader(strings.NewReader(saved)), options)
		if err != nil || image.String() != imageOf(t, fixed(80), lines...) {
			t.Errorf("%s: got % X, %v", name, image.Bytes(), err)
		}
		wantNote(t, report, "")
	}
}

func TestLongLinesAreRefusedWithTheirNumbers(t *testing.T) {
	_, _, err := apply(t, record.Pack, "A\n"+strings.Repeat("X", 81), thaiText(t, fixed(80)))
	wantRefusal(t, err, "in.txt: line 2 has 81 bytes, but a record holds 80", "--lrecl 81", "--overflow")
	_, _, err = apply(t, record.Pack, strings.Repeat("A\n"+strings.Repeat("X", 77)+"\n", 12), thaiText(t, variable(76)))
	wantRefusal(t, err, "lines 2, 4, 6, 8, 10, 12, 14, 16, 18, 20 and 2 more have up to 77 bytes")
	_, _, err = apply(t, record.Pack, strings.Repeat("ก", 500_000), thaiText(t, fixed(80)))
	wantRefusal(t, err, "line 1 has 500000 bytes", "--binary")
}

func TestOverflow(t *testing.T) {
	for _, c := range []struct {
		overflow record.Overflow
		text     string
		records  []string
		note     string
	}{
		{record.OverflowWrap, "ABCDEFGH  \nI\n", []string{"ABCD", "EFGH", "I"}, "1 line wrapped at 4 bytes: line 1"},
		{record.OverflowWrap, "ABCที่นี่\n", []string{"ABC", "ที่", "นี่"}, "wrapped"},
		{record.OverflowWrap, "ก่่่่่\n", []string{"ก่่่", "่่"}, "wrapped"},
		{record.OverflowTruncate, "A\nABCDE\nABCDEF\n", []string{"A", "ABCD", "ABCD"}, "2 lines truncated to 4 bytes: lines 2, 3"},
	} {
		options := thaiText(t, variable(4))
		options.Overflow = c.overflow
		got, report, err := apply(t, record.Pack, c.text, options)
		if err != nil || got != imageOf(t, variable(4), c.records...) || (report.Wrapped > 0) == (report.Truncated > 0) {
			t.Errorf("%s %q: got % X, %+v, %v", c.overflow, c.text, got, report, err)
		}
		wantNote(t, report, c.note)
	}
}

func TestTabsInCardImages(t *testing.T) {
	options := thaiText(t, fixed(20))
	options.CardImage = true
	got, report, err := apply(t, record.Pack, "\tA\nB\nน้ำ\tC\t\t\t\n12345678\tD\n", options)
	if want := imageOf(t, fixed(20), "        A", "B", "น้ำ     C", "12345678        D"); err != nil || got != want {
		t.Errorf("got % X, %v", got, err)
	}
	wantNote(t, report, "tabs expanded to stops of 8 in lines 1, 3, 4")
	_, _, err = apply(t, record.Pack, "\t\t\tA\n", options)
	wantRefusal(t, err, "line 1 has 25 bytes")
	_, _, err = apply(t, record.Pack, "ก\tB\t€\n", options)
	wantRefusal(t, err, "line 1, column 5")
}

func TestUnmappableCharacters(t *testing.T) {
	options := thaiText(t, fixed(8))
	_, _, err := apply(t, record.Pack, strings.Repeat("ก\n", 4999)+"น้ำ😀\n", options)
	wantRefusal(t, err, `in.txt: line 5000, column 4: "😀" (U+1F600)`, "--unmappable substitute")
	_, _, err = apply(t, record.Pack, strings.Repeat("ก", 200_000)+"😀", options)
	wantRefusal(t, err, "line 1, column 200001")
	_, _, err = apply(t, record.Pack, "A\u0085B\n", options)
	wantRefusal(t, err, "column 2: a line end")

	options.Unmappable = record.UnmappableSubstitute
	got, report, err := apply(t, record.Pack, "“ก”…\n", options)
	if err != nil || got != imageOf(t, fixed(8), `"ก"...`) || report.Substituted != 3 {
		t.Errorf("got % X, %+v, %v", got, report, err)
	}
	wantNote(t, report, "3 characters substituted")
	_, _, err = apply(t, record.Pack, "1234567€\n", options)
	wantRefusal(t, err, "line 1 has 10 bytes")
}

func TestTheUsersEncodingBeatsAMark(t *testing.T) {
	options := thaiText(t, fixed(4))
	options.Local = page(t, "tis-620")
	got, report, err := apply(t, record.Pack, "\uFEFFA", options)
	if err != nil || got != imageOf(t, fixed(4), "๏ปฟA") {
		t.Errorf("got % X, %v", got, err)
	}
	wantNote(t, report, "byte-order mark of utf-8")
}

func TestUTF8ThatIsReadAsAnotherEncodingGetsANote(t *testing.T) {
	for _, c := range []struct{ encoding, text, note string }{
		{"tis-620", "มา\n", "looks like utf-8"},
		{"iso-8859-11", "มา\nมา"[:9], "looks like utf-8"},
		{"latin-1", "café\n", "looks like utf-8"},
		{"latin-1", "caf\xE9\n", ""},
		{"tis-620", "plain\n", ""},
		{"tis-620", encoded(t, "tis-620", "รถ\n"), ""}, // valid UTF-8 by chance
	} {
		options := thaiText(t, fixed(80))
		if options.Local = page(t, c.encoding); c.encoding == "latin-1" {
			options.Host = page(t, "037")
		}
		_, report, err := apply(t, record.Pack, c.text, options)
		if wantNote(t, report, c.note); err != nil {
			t.Errorf("%q: %v", c.text, err)
		}
	}
}

func TestEBCDICLinesEndInNLOrLF(t *testing.T) {
	options := thaiText(t, fixed(2))
	options.Local = page(t, "1047")
	if got, _, err := apply(t, record.Pack, "\xAD\x15\xC2\x0D\x25\xC3", options); err != nil || got != imageOf(t, fixed(2), "[", "B", "C") {
		t.Errorf("got % X, %v", got, err)
	}
}

func TestRealFilesMatchTheirTwins(t *testing.T) {
	for _, c := range []struct {
		text, image, page string
		lrecl             int
	}{
		{"thai/provinces.utf8.csv", "thai/provinces.ibm838.fb80", "838", 80},
		{"carddemo/dailytran.txt", "carddemo/dailytran.ibm037.fb350", "037", 350},
	} {
		text, image, options := shared(t, c.text), shared(t, c.image), thaiText(t, fixed(c.lrecl))
		options.Host = page(t, c.page)
		if got, _, err := apply(t, record.Pack, text, options); err != nil || got != image {
			t.Errorf("%s does not pack into its twin: %v", c.text, err)
		}
		var unpadded strings.Builder
		for line := range strings.Lines(text) {
			unpadded.WriteString(strings.TrimRight(line, " \r\n") + "\n")
		}
		if got, _, err := apply(t, record.Unpack, image, options); err != nil || got != unpadded.String() {
			t.Errorf("%s does not unpack into its twin: %v", c.image, err)
		}
	}
}

func TestKasetManualReachesTheHostAsItsTwinDoes(t *testing.T) {
	options := thaiText(t, variable(255))
	want, _, err := apply(t, record.Pack, shared(t, "thai/cuwriter-manual4.utf8.txt"), options)
	if err != nil {
		t.Fatal(err)
	}
	// The twin has no style switches.
	plain := strings.NewReplacer("\x02", "", "\x05", "", "\x12", "", "\x13", "", "\x17", "").Replace(shared(t, "thai/cuwriter-manual4.ku"))
	options.Local = page(t, "kaset")
	got, report, err := apply(t, record.Pack, plain, options)
	if err != nil || got != want {
		t.Errorf("the images differ: %v", err)
	}
	wantNote(t, report, "soft line breaks")
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestIOErrorsAreNeverSuccess(t *testing.T) {
	broken := errors.New("broken")
	for _, do := range []step{record.Pack, record.Unpack} {
		for _, options := range []record.Options{thaiText(t, fixed(5)), {Format: fixed(5)}, {Format: variable(5)}} {
			const input = "\x00\x05\x00\x00A"
			for _, failure := range []error{broken, io.ErrUnexpectedEOF, fault.Failed.Errorf("line lost: %w", io.EOF)} {
				if _, err := do(io.Discard, io.MultiReader(strings.NewReader(input), iotest.ErrReader(failure)), options); !errors.Is(err, failure) {
					t.Errorf("a failed read gave %v", err)
				}
			}
			if _, err := do(failingWriter{broken}, strings.NewReader(input), options); !errors.Is(err, broken) {
				t.Errorf("a failed write gave %v", err)
			}
		}
	}
}
