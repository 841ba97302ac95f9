package record_test

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/test/testkit"
)

var anyLength = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}

func fixedAt(lrecl int) record.Format { return record.Format{Recfm: record.Fixed, Lrecl: lrecl} }

func named(name string) *codepage.Page {
	p, _ := codepage.Lookup(name)
	return p
}

func unhex(text string) string {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return string(data)
}

func readAs(file record.File, use record.Use, data string) (records []string, notes string, _ error) {
	report, err := file.Read(iotest.HalfReader(strings.NewReader(data)), use, func(image io.Reader) (record.Report, error) {
		for in := record.NewReader(image, file.Format); ; {
			data, err := in.Next()
			if err == io.EOF {
				return record.Report{}, nil
			} else if err != nil {
				return record.Report{}, err
			}
			records = append(records, string(data))
		}
	})
	return records, strings.Join(report.Notes, "\n"), err
}

func microFocus(start, records string) string {
	header := []byte(unhex(start) + strings.Repeat("\x00", 124))
	header[37], header[39], header[48] = 0x3E, 1, 1
	return string(header) + unhex(records)
}

func TestFramingsAreRead(t *testing.T) {
	for name, c := range map[string]struct {
		framing    record.Framing
		data, want string
	}{
		"blocks":          {"bdw", unhex("000F0000 0005000041 000600004243 00080000 00040000"), "A|BC|"},
		"spanned":         {"bdw", unhex("000E0000 0005000041 0005010042 00090000 0005030043 000E0000 0005020044 0005000045"), "A|BCD|E"},
		"extended block":  {"bdw", unhex("80013884") + strings.Repeat(unhex("4E200000")+strings.Repeat("x", 19996), 4), ""},
		"Micro Focus":     {"microfocus", microFocus("307E0000", "400141 00 2002 5858 4003 424344"), "A|BCD"},
		"its long words":  {"microfocus", microFocus("3000007C", "40000001 41 000000 40000002 4243 0000"), "A|BC"},
		"mixed line ends": {"lines", "\uFEFFA\r\n\nB \nC\r\n\x1A", "A||B |C"},
		"no last end":     {"lines", "A\rB", "A|B"},
		"z/OS UNIX":       {"lines", "\xC1\x25\xC1\x15\xC2\x15", "\xC1\x25\xC1|\xC2"},
		"BINARY CRLF":     {"lines", "\xC1\x0A\xC1\x15\xC1\r\n\xC2\r\n\x1A", "\xC1\x0A\xC1\x15\xC1|\xC2"},
	} {
		got, notes, err := readAs(record.File{Framing: c.framing, Format: anyLength}, record.AsBytes, c.data)
		if err != nil || notes != "" || c.want != "" && strings.Join(got, "|") != c.want || c.want == "" && len(got) != 4 {
			t.Errorf("%s: got %.40q, %q, %v; want %q", name, got, notes, err, c.want)
		}
	}
}

func TestLinesBecomeFixedRecords(t *testing.T) {
	for data, want := range map[string]string{
		"A\nBCD   \n\n":            "A  |BCD|   ",
		"A\nB\nC\nD\n":             "A  |B  |C  |D  ",
		"\x00\n\x1C\n\x01\x02\r\n": "\x00\n\x1C|\x01\x02\r",
	} {
		got, _, err := readAs(record.File{Framing: "lines", Format: fixedAt(3), Page: named("ascii")}, record.AsFields, data)
		if err != nil || strings.Join(got, "|") != want {
			t.Errorf("%q: got %q, %v; want %q", data, got, err, want)
		}
	}
}

func TestDamageHasItsOffset(t *testing.T) {
	const block = "00090000 0005000041"
	for _, c := range []struct {
		framing    record.Framing
		data, want string
	}{
		{"bdw", block + "00090001", "record 2, at offset 9: 00 09 00 01 is not a block word"},
		{"bdw", block + "00090000 000600004142", "at offset 13: it needs 6 bytes, but its block has 5 left"},
		{"bdw", block + "000E0000 0005000041", "record 3, at offset 18: the file ends"},
		{"bdw", block + "00090000 0005010041", "at offset 18: the file ends"},
		{"bdw", block + "00090000 0005020041", "at offset 13: a segment continues"},
		{"bdw", "000E0000 0005010041 0005000041", "at offset 9: a new record begins"},
		{"bdw", "00090000 0005010041" + strings.Repeat("00090000 0005030041", record.MaxLrecl), "more than 32760 bytes"},
		{"rdw", "0005000041 0001", "record 2: the file ends inside a length word, at offset 5"},
		{"gnucobol", "0001000041 0001000041 0009000041", "record 3, at offset 14: the file ends after 1 of the 9 bytes"},
		{"fujitsu", "01000000 41 02000000", "at offset 0: it has 1 bytes, but the length word after it"},
		{"microfocus", strings.Repeat("20", 130), "does not start a Micro Focus header"},
		{"lines", "410A" + strings.Repeat("41", 40000), "record 2, at offset 2: there is no line end"},
	} {
		_, _, err := readAs(record.File{Framing: c.framing, Format: anyLength}, record.AsBytes, unhex(c.data))
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.framing, err, c.want)
		}
	}
}

func writeAs(file record.File, records []string) (string, error) {
	var image []byte
	for _, data := range records {
		image = record.AppendRDW(image, []byte(data))
	}
	var out strings.Builder
	_, err := file.Write(&out, "\n", func(w io.Writer) (record.Report, error) {
		_, err := io.CopyBuffer(w, struct{ io.Reader }{bytes.NewReader(image)}, make([]byte, 1021))
		return record.Report{}, err
	})
	return out.String(), err
}

func TestFramingsGiveBackTheirRecords(t *testing.T) {
	framings := []record.Framing{"rdw", "bdw", "lines", "gnucobol", "gnucobol-1", "gnucobol-2", "gnucobol-3", "fujitsu"}
	testkit.Check(t, func(t *rapid.T) {
		file := record.File{Framing: rapid.SampledFrom(framings).Draw(t, "framing"), Format: anyLength}
		var records []string
		for i, size := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 5, 256, 32752, 32753, 32760}), 0, 6).Draw(t, "sizes") {
			records = append(records, strings.Repeat(string(rune('a'+i)), size))
		}
		data, err := writeAs(file, records)
		got, _, readErr := readAs(file, record.AsBytes, data)
		if err != nil || readErr != nil || !slices.Equal(got, records) {
			t.Fatalf("got %d records of %d; %v, %v", len(got), len(records), err, readErr)
		}
	})
}

func TestRecordsThatAFramingCannotHoldAreRefused(t *testing.T) {
	for framing, data := range map[record.Framing]string{"lines": "A\nB", "fixed": "A", "microfocus": "A"} {
		if _, err := writeAs(record.File{Framing: framing, Format: anyLength}, []string{data}); fault.KindOf(err) != fault.Input {
			t.Errorf("%s: got %v", framing, err)
		}
	}
}

// compiled builds a program, and returns a function that runs it and gives the file v.dat that it wrote.
func compiled(t *testing.T, name, source, compiler string, flags ...string) func(env ...string) string {
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(source), 0o600))
	run := func(cmd *exec.Cmd, env []string) {
		cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, out)
		}
	}
	run(exec.Command(testkit.Peer(t, compiler), append(flags, "-o", "writer", name)...), nil)
	return func(env ...string) string {
		run(exec.Command(filepath.Join(dir, "writer")), env)
		data, err := os.ReadFile(filepath.Join(dir, "v.dat"))
		testkit.Must(t, err)
		return string(data)
	}
}

func TestFilesOfRealCompilers(t *testing.T) {
	want := []string{"XYZ", "XYZ" + strings.Repeat(" ", 253), "X"}
	check := func(data string, detected, exact record.Framing) {
		t.Helper()
		head, _ := record.ReadHead(strings.NewReader(data))
		got, notes, err := readAs(record.File{Framing: detected, Format: anyLength}, record.AsFields, data)
		if err != nil || notes != "" || !slices.Equal(got, want) || head.Framing() != detected {
			t.Errorf("%s: taken for %q, and read as %q, %q, %v", exact, head.Framing(), got, notes, err)
		}
		if ours, err := writeAs(record.File{Framing: exact, Format: anyLength}, want); err != nil || ours != data {
			t.Errorf("%s: we write %q, %v; the compiler %q", exact, ours, err, data)
		}
	}
	cobol := compiled(t, "w.cob", `IDENTIFICATION DIVISION. PROGRAM-ID. W.
		ENVIRONMENT DIVISION. INPUT-OUTPUT SECTION. FILE-CONTROL. SELECT F ASSIGN "v.dat" ORGANIZATION SEQUENTIAL.
		DATA DIVISION. FILE SECTION. FD F RECORD VARYING 1 TO 300 DEPENDING ON N. 01 R PIC X(300).
		WORKING-STORAGE SECTION. 01 N PIC 999.
		PROCEDURE DIVISION. OPEN OUTPUT F. MOVE "XYZ" TO R.
		MOVE 3 TO N. WRITE R. MOVE 256 TO N. WRITE R. MOVE 1 TO N. WRITE R. CLOSE F. STOP RUN.
		`, "cobc", "-x", "-free")
	for _, form := range []string{"0", "1", "2", "3"} {
		check(cobol("COB_VARSEQ_FORMAT="+form), "gnucobol", record.Framing("gnucobol-"+form))
	}
	// Unformatted Fortran has the same two words around each record.
	check(compiled(t, "w.f90", `character(256) :: r = 'XYZ'
		open(1, file='v.dat', form='unformatted'); write(1) r(1:3); write(1) r; write(1) r(1:1)
		end
		`, "gfortran")(), "fujitsu", "fujitsu")
}

func FuzzFraming(f *testing.F) {
	for _, seed := range []string{unhex("000E0000 0005010041 0005020042"), unhex("0001000041"), "A\r\nB", microFocus("307E0000", "400141")} {
		f.Add([]byte(seed), uint8(3))
	}
	f.Fuzz(func(t *testing.T, data []byte, lrecl uint8) {
		for _, framing := range append(record.Framings(), "") {
			file := record.File{Framing: record.Framing(framing), Format: anyLength, Page: named([]string{"037", "ascii"}[lrecl%2])}
			if !file.Framing.HasWords() {
				file.Format = fixedAt(int(lrecl)/2 + 1)
			}
			records, _, err := readAs(file, record.Use(lrecl%5), string(data))
			if err != nil && fault.KindOf(err) != fault.Input || file.Framing.HasWords() && len(strings.Join(records, "")) > len(data) {
				t.Fatalf("%s: got %q, %v", framing, records, err)
			}
		}
	})
}
