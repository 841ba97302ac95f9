package record_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"

	"pgregory.net/rapid"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/test/testkit"
)

// model does in memory, on characters, what Pack does as a stream. It fails where Pack must refuse.
func model(lines []string, o record.Options) (records []string, ok bool) {
	lrecl := o.Format.Lrecl
	for _, text := range lines {
		var line []rune
		size := 0
		for _, r := range text {
			if r == '\t' && o.CardImage {
				line = append(line, []rune("        ")[len(line)%8:]...)
			} else if line = append(line, r); r != ' ' {
				size = len(line)
			}
		}
		if size > lrecl && o.Overflow == record.OverflowRefuse {
			return nil, false
		}
		for size > lrecl && o.Overflow == record.OverflowWrap {
			cut := lrecl
			for cut > 0 && unicode.Is(unicode.Mn, line[cut]) {
				cut--
			}
			if cut == 0 {
				cut = lrecl
			}
			records, line, size = append(records, string(line[:cut])), line[cut:], size-cut
		}
		records = append(records, string(line[:min(len(line), lrecl)]))
	}
	return records, true
}

func checkAgainstModel(t *testing.T, r *rapid.T, lines []string, lrecl int) {
	options := thaiText(t, rapid.SampledFrom([]record.Format{fixed(lrecl), variable(lrecl)}).Draw(r, "format"))
	options.Local = page(t, rapid.SampledFrom([]string{"utf-8", "tis-620", "kaset", "utf-16be", "1160"}).Draw(r, "encoding"))
	options.Overflow = rapid.SampledFrom([]record.Overflow{record.OverflowWrap, record.OverflowRefuse, record.OverflowTruncate}).
		Draw(r, "overflow")
	options.CardImage = rapid.Bool().Draw(r, "cards")
	lineEnd := rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(r, "line end")
	saved := encoded(t, options.Local.Name(), strings.Join(append(lines, ""), lineEnd))

	records, ok := model(lines, options)
	image, report, err := apply(t, record.Pack, saved, options)
	if !ok {
		if fault.KindOf(err) != fault.Input {
			r.Fatalf("got %v, want a refusal", err)
		}
		return
	}
	if err != nil || image != imageOf(t, options.Format, records...) || report.Records != int64(len(records)) {
		r.Fatalf("got %d records, %v; the model has %d, or other ones", report.Records, err, len(records))
	}
	var want strings.Builder
	for _, text := range records {
		if options.Format.Recfm == record.Fixed {
			text = strings.TrimRight(text, " ")
		}
		want.WriteString(text + "\n")
	}
	if back, _, err := apply(t, record.Unpack, image, options); err != nil || back != encoded(t, options.Local.Name(), want.String()) {
		r.Fatalf("Unpack gave other lines: %v", err)
	}
}

func TestPackAndUnpackFollowTheModel(t *testing.T) {
	line := rapid.StringOfN(rapid.RuneFrom([]rune("A1[  \tกเ\u0E35\u0E48")), 0, 30, -1)
	testkit.Check(t, func(r *rapid.T) {
		checkAgainstModel(t, r, rapid.SliceOfN(line, 0, 8).Draw(r, "lines"), rapid.IntRange(1, 40).Draw(r, "lrecl"))
	})
}

func TestLinesLongerThanAnyBufferFollowTheModel(t *testing.T) {
	run := rapid.Custom(func(r *rapid.T) string {
		unit := rapid.SampledFrom([]string{" ", "A", "ก", "ที่", "\t"}).Draw(r, "unit")
		return strings.Repeat(unit, rapid.SampledFrom([]int{1, 1 << 16, 1<<17 - 1, 21845, 1 << 17}).Draw(r, "times")/len(unit))
	})
	testkit.Check(t, func(r *rapid.T) {
		line := strings.Join(rapid.SliceOfN(run, 1, 3).Draw(r, "runs"), "")
		checkAgainstModel(t, r, []string{line, "Z"}, rapid.SampledFrom([]int{1000, record.MaxLrecl}).Draw(r, "lrecl"))
	})
}

func fuzzOptions(t *testing.T, lrecl, choices uint8) record.Options {
	options := thaiText(t, []record.Format{fixed(int(lrecl) + 1), variable(int(lrecl) + 1)}[choices&1])
	options.Local = page(t, []string{"utf-8", "kaset-rw", "utf-16", "037"}[choices>>1&3])
	options.Overflow = []record.Overflow{"", record.OverflowWrap, record.OverflowTruncate, record.OverflowWrap}[choices>>3&3]
	options.Unmappable = []record.Unmappable{"", record.UnmappableSubstitute}[choices>>5&1]
	options.CardImage = choices>>6&1 == 1
	return options
}

func FuzzPack(f *testing.F) {
	f.Add("\uFEFFที่\tนี่  \r\n\nB\x1A", uint8(3), uint8(0x49))
	f.Add("\xB5\xF3\xA0\x8D\r\n", uint8(1), uint8(0x2A))
	f.Fuzz(func(t *testing.T, text string, lrecl, choices uint8) {
		options := fuzzOptions(t, lrecl, choices)
		image, report, err := apply(t, record.Pack, text, options)
		var trickled bytes.Buffer
		_, slowErr := record.Pack(&trickled, iotest.OneByteReader(strings.NewReader(text)), options)
		if err != nil {
			wantRefusal(t, err, "line")
			wantRefusal(t, slowErr, "line")
			return
		}
		if slowErr != nil || trickled.String() != image {
			t.Fatalf("short reads gave % X, %v; want % X", trickled.Bytes(), slowErr, image)
		}
		options.Local = codepage.UTF8()
		if back, _, err := apply(t, record.Unpack, image, options); err != nil || int64(strings.Count(back, "\n")) != report.Records {
			t.Fatalf("%d records came back as %q, %v", report.Records, back, err)
		}
	})
}

func FuzzUnpack(f *testing.F) {
	f.Add("\x00\x06\x00\x00\x42\x51\x00\x04\x00\x00", uint8(9), uint8(1))
	f.Add("\xC1\x15\xC2\x25\xC3", uint8(4), uint8(0x20))
	f.Fuzz(func(t *testing.T, image string, lrecl, choices uint8) {
		options := fuzzOptions(t, lrecl, choices)
		saved, report, err := apply(t, record.Unpack, image, options)
		if err != nil {
			wantRefusal(t, err, "record")
			return
		}
		if text, err := options.Local.Decode([]byte(saved)); err != nil || int64(strings.Count(text, "\n")) != report.Records {
			t.Fatalf("%d records became %q, %v", report.Records, text, err)
		}
	})
}

// BenchmarkText gives each step's speed over its input. Its bytes allocated do not grow with the file.
func BenchmarkText(b *testing.B) {
	text := bytes.Repeat([]byte("10042 สมชาย น้ำใจงาม   ฝ่ายบัญชีและการเงิน   กรุงเทพมหานคร  25,000.00\n"), 200_000)
	options := thaiText(b, fixed(80))
	var image bytes.Buffer
	if _, err := record.Pack(&image, bytes.NewReader(text), options); err != nil {
		b.Fatal(err)
	}
	detect := func(_ io.Writer, r io.Reader, _ record.Options) (record.Report, error) {
		_, err := codepage.Detect(r)
		return record.Report{}, err
	}
	for _, c := range []struct {
		name  string
		do    step
		input []byte
	}{{"Detect", detect, text}, {"Pack", record.Pack, text}, {"Unpack", record.Unpack, image.Bytes()}} {
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(len(c.input)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := c.do(io.Discard, bytes.NewReader(c.input), options); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
