package record_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/record"
	"xfer/test/testkit"
)

func inPage(page, text string) string {
	data, err := named(page).Encode(text)
	if err != nil {
		panic(err)
	}
	return string(data)
}

// toLines reads records as a text download does, and returns the text with all that the user is told.
func toLines(o record.Options, data string) (text, told string) {
	var out strings.Builder
	o.Text, o.LineEnd = true, "\n"
	report, err := record.File{Format: o.Format, Page: o.Host}.Read(strings.NewReader(data), o.Use(),
		func(image io.Reader) (record.Report, error) { return record.Unpack(&out, image, o) })
	if err != nil {
		return "", "refused: " + err.Error()
	}
	return out.String(), strings.Join(report.Notes, "\n")
}

func TestTextThatIsSomethingElse(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte("A"))
	_ = w.Close()
	noise := make([]byte, 1012)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	late := strings.Repeat("\xC1\x40\x40\x40", 50_000)
	for _, c := range []struct {
		format     record.Format
		data, want string
	}{
		{anyLength, unhex("000E0000 00050000C1 00050000C2"), "refused: it looks like blocks"},
		{fixedAt(5), strings.Repeat(unhex("00060000C1C2"), 5), "refused: it looks like V records"},
		{anyLength, unhex("00020000C1C2 00020000C1C2"), "--framing gnucobol"},
		{anyLength, inPage("037", "AB\nCD\n"), "--framing lines"},
		{fixedAt(4), late + unhex("C100123C"), "record 50001 holds byte 00, which is no text in 838; packed or binary fields need --layout"},
		{fixedAt(4), unhex("C1C1123C"), "record 1 holds byte 12"},
		{fixedAt(6), unhex("C10E45410F40"), "double-byte"},
		{fixedAt(4), inPage("037", "1TOP ONE0TWO"), "--carriage asa"},
		{fixedAt(2), unhex("8B40 09C1 09C2"), "--carriage machine"},
		{fixedAt(8), unhex("4FE0") + inPage("037", "INMR01"), "TSO TRANSMIT"},
		{fixedAt(8), "PK\x03\x04....", "zip"},
		{fixedAt(1), zipped.String(), "gzip"},
		{fixedAt(8), "%PDF-1.4", "PDF"},
		{fixedAt(7), unhex("02000000A000 C1C2 000002004000"), "tape"},
		{fixedAt(1024), unhex("020000500C006D1000000050") + string(noise), "TERSE"},
		{fixedAt(20), "PLAIN ASCII TEXT 123", "PC text"},
	} {
		if _, told := toLines(record.Options{Host: named("838"), Format: c.format}, c.data); !strings.Contains(told, c.want) {
			t.Errorf("% .20X: told %q, want %q", c.data, told, c.want)
		}
	}
}

func TestTapesOfHerculesAreKnown(t *testing.T) {
	for _, flags := range [][]string{{"-d"}, nil} {
		path := filepath.Join(t.TempDir(), "tape")
		testkit.Must(t, exec.Command(testkit.Peer(t, "hetinit"), append(flags, path, "VOL001")...).Run())
		tape, err := os.ReadFile(path)
		if c, _ := (record.Head{Bytes: tape, Whole: true}).Container(); err != nil || !strings.Contains(c.Name, "tape") {
			t.Errorf("hetinit %q: taken for %q, %v", flags, c.Name, err)
		}
	}
}

func TestCleanTextDrawsNoWord(t *testing.T) {
	for _, text := range []string{"", "    ", "1001 9990002", "1HDR0ONE0TWO", "1   0   1   ", "A\tB\f", "1.50 .250.75", "\x02ก\x02 "} {
		if _, told := toLines(record.Options{Host: named("838"), Format: fixedAt(4)}, inPage("838", text)); told != "" {
			t.Errorf("%q: told %q", text, told)
		}
	}
}

func TestFieldsThatAreSomethingElse(t *testing.T) {
	for _, c := range []struct{ data, want string }{
		{strings.Repeat("1234\n", 4), "--framing lines, or insist"},
		{strings.Repeat("1234\r\n", 2), "--framing lines"},
		{"1\n12\n12\n", "--framing lines"},
		{strings.Repeat("\x00\x08\x00\x001234", 3), "--framing rdw, or insist"},
		{strings.Repeat("\x04\x00\x00\x001234", 2), "--framing gnucobol"},
		{microFocus("307E0000", "4002 3132"), "--framing microfocus"},
		// The layout has the line end or the length as a field, or the fields are zero.
		{strings.Repeat("123\n", 4), ""},
		{strings.Repeat("12\r\n", 4), ""},
		{strings.Repeat("\x00\x0212", 4), ""},
		{strings.Repeat("\x00", 64), ""},
	} {
		_, told, err := readAs(record.File{Format: fixedAt(4), Page: named("ascii")}, record.AsFields, c.data)
		if err != nil {
			told = err.Error()
		}
		if !strings.Contains(told, c.want) || c.want == "" && told != "" {
			t.Errorf("%q: told %q, want %q", c.data, told, c.want)
		}
		if _, told, err := readAs(record.File{Framing: "fixed", Format: fixedAt(4)}, record.AsFields, c.data); err != nil || told != "" {
			t.Errorf("%q, with --framing fixed: told %q, %v", c.data, told, err)
		}
	}
}

// Small binary numbers are what length words look like.
func TestRandomFieldsAreNeverRefused(t *testing.T) {
	random, warned := rand.New(rand.NewPCG(1, 2)), 0
	const files = 3000
	for range files {
		var data []byte
		name := strings.Repeat("\xC1", 1+random.IntN(20))
		width := 2 + 2*random.IntN(2)
		for range 1 + random.IntN(50) {
			data = fmt.Appendf(append(append(data, make([]byte, width-1)...), byte(random.IntN(100))), "%s", name)
		}
		_, told, err := readAs(record.File{Format: fixedAt(width + len(name)), Page: named("037")}, record.AsFields, string(data))
		if err != nil {
			t.Fatalf("% X: %v", data, err)
		} else if told != "" {
			warned++
		}
	}
	if warned > files/500 {
		t.Errorf("%d of %d files drew a warning", warned, files)
	}
}

func TestCarriage(t *testing.T) {
	for _, c := range []struct {
		carriage         record.Carriage
		data, want, told string
	}{
		{"asa", inPage("037", "1A0B+_-C   D1E"), "\fA\n\nB\r_\n\n\nC\n\nD\n\fE\n", ""},
		{"asa", inPage("037", "+A0B"), "A\n\nB\n", ""},
		{"asa", inPage("037", "0A2B"), "\nA\nB\n", "channel other than 1 became a new line in record 2"},
		{"asa", inPage("037", " AXB"), "", "record 2 starts with byte E7"},
		{"machine", unhex("8B40 01C1 116D 0B40 0340 89C2 19C3 01C4"), "\fA\r_\n\n\nB\n\fC\n\n\nD\n", ""},
		{"machine", unhex("5A00"), "", "record 1 starts with byte 5A"},
	} {
		got, told := toLines(record.Options{Host: named("037"), Format: fixedAt(2), Carriage: c.carriage}, c.data)
		if got != c.want || !strings.Contains(told, c.told) || c.told == "" && told != "" {
			t.Errorf("% X: got %q, %q; want %q, %q", c.data, got, told, c.want, c.told)
		}
	}
}

// BenchmarkSuspicion times the judging of one file, which is the same for any size from 66 kB on.
func BenchmarkSuspicion(b *testing.B) {
	file := record.File{Format: fixedAt(80), Page: named("838")}
	data := strings.Repeat(inPage("838", fmt.Sprintf("%-80s", "1001 สมชาย ใจดี BANGKOK")), 1000)
	for b.Loop() {
		report, err := file.Read(strings.NewReader(data), record.AsLines, func(io.Reader) (record.Report, error) { return record.Report{}, nil })
		if err != nil || report.Notes != nil {
			b.Fatal(report.Notes, err)
		}
	}
}
