package record_test

import (
	"strings"
	"testing"

	"xfer/internal/record"
)

func TestRecordsBecomeLines(t *testing.T) {
	for name, c := range map[string]struct {
		format                      record.Format
		image, local, lineEnd, want string
		note                        string
	}{
		"F loses its padding":  {format: fixed(4), image: imageOf(t, fixed(4), " A", "", "BBBB"), want: " A\n\nBBBB\n"},
		"V keeps its blanks":   {format: variable(4), image: imageOf(t, variable(4), "A  ", ""), want: "A  \n\n"},
		"1A in mid-file stays": {format: fixed(3), image: "\xC1\x3F\xC2\x3F\x40\x40\xC3\x40\x40", want: "A\x1AB\n\x1A\nC\n"},
		"CR LF in TIS-620":     {format: fixed(2), image: "\x42\x40", local: "tis-620", lineEnd: "\r\n", want: "\xA1\r\n"},
		"UTF-16":               {format: fixed(2), image: "\x42\x40", local: "utf-16", want: "\xFF\xFE\x01\x0E\n\x00"},
		"duplicate tone":       {format: fixed(2), image: "\x42\x51", want: "ก่\n", note: "1 duplicate tone mark"},
		"CR inside":            {format: fixed(3), image: "\xC1\x0D\xC2", want: "A\rB\n", note: "carriage return"},
	} {
		t.Run(name, func(t *testing.T) {
			options := thaiText(t, c.format)
			if c.local != "" {
				options.Local = page(t, c.local)
			}
			if c.lineEnd != "" {
				options.LineEnd = c.lineEnd
			}
			got, report, err := apply(t, record.Unpack, c.image, options)
			if err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
			wantNote(t, report, c.note)
		})
	}
}

func TestALineEndInsideARecordMakesNoExtraLine(t *testing.T) {
	options := thaiText(t, fixed(5))
	for _, image := range []string{"\xC1\x15\xC2\x25\xC3", "\xC1\x25\xC2\x40\x40"} {
		_, _, err := apply(t, record.Unpack, image, options)
		wantRefusal(t, err, "record 1, column 2: a line end", "--binary")
	}
	options.Unmappable = record.UnmappableSubstitute
	if got, report, err := apply(t, record.Unpack, "\xC1\x15\xC2\x25\xC3", options); err != nil ||
		got != "A B C\n" || report.Substituted != 2 {
		t.Errorf("got %q, %+v, %v", got, report, err)
	}
}

func TestDamagedImagesAreRefused(t *testing.T) {
	_, _, err := apply(t, record.Unpack, "\xC1\xC1\xC1\xC1\xC1", thaiText(t, fixed(4)))
	wantRefusal(t, err, "record 2 has only 1 of its 4 bytes")
	whole := imageOf(t, variable(9), "ABC")
	for _, options := range []record.Options{thaiText(t, variable(9)), {Format: variable(9)}} {
		for size := 1; size < len(whole); size++ {
			_, _, err = apply(t, record.Unpack, whole+whole[:size], options)
			wantRefusal(t, err, "record 2")
		}
	}
	_, _, err = apply(t, record.Pack, "plain text", record.Options{Format: variable(80)})
	wantRefusal(t, err, "not a length word")
}

func TestBinary(t *testing.T) {
	const described = "\x00\x05\x00\x00A\x00\x06\x00\x00BB\x00\x07\x00\x00CCC"
	for name, c := range map[string]struct {
		do          step
		options     record.Options
		input, want string
		records     int64
		note        string
	}{
		"what looks like text": {do: record.Pack, options: record.Options{Format: record.Format{Recfm: record.Variable, Lrecl: 80}},
			input: "A\r\nB\n\x1A", want: "A\r\nB\n\x1A", records: 1},
		"a short F record": {do: record.Pack, options: record.Options{Format: fixed(80)},
			input: strings.Repeat("x", 249), want: strings.Repeat("x", 249), records: 4, note: "9 of its 80 bytes"},
		"RDWs up":   {do: record.Pack, options: record.Options{Format: variable(3)}, input: described, want: described, records: 3},
		"RDWs down": {do: record.Unpack, options: record.Options{Format: variable(3)}, input: described, want: described, records: 3},
		"RDWs dropped": {do: record.Unpack, options: record.Options{Format: variable(3), DropRDW: true},
			input: described, want: "ABBCCC", records: 3, note: "--rdw"},
	} {
		t.Run(name, func(t *testing.T) {
			got, report, err := apply(t, c.do, c.input, c.options)
			if err != nil || got != c.want || report.Records != c.records {
				t.Errorf("got %q, %+v, %v", got, report, err)
			}
			wantNote(t, report, c.note)
		})
	}
}

func TestDefaultFormat(t *testing.T) {
	for _, c := range []struct {
		name        string
		text        bool
		asked, want record.Format
		cardImage   bool
	}{
		{name: "dir/EMP.RPG", text: true, want: fixed(80), cardImage: true},
		{name: "pay.cob", text: true, asked: record.Format{Lrecl: 133}, want: fixed(133), cardImage: true},
		{name: "job.jcl", text: true, asked: record.Format{Recfm: record.Variable}, want: variable(record.MaxLrecl), cardImage: true},
		{name: "notes.txt", text: true, want: variable(record.MaxLrecl)},
		{name: "report.txt", text: true, asked: record.Format{Lrecl: 133}, want: variable(133)},
		{name: "rpg", text: true, asked: record.Format{Recfm: record.Fixed}, want: fixed(80)},
		{name: "EMP.rpg", want: record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl}},
		{name: "data.bin", asked: record.Format{RDW: true}, want: variable(record.MaxLrecl)},
	} {
		if got, cardImage := record.DefaultFormat(c.name, c.text, c.asked); got != c.want || cardImage != c.cardImage {
			t.Errorf("%s: got %+v, %v; want %+v, %v", c.name, got, cardImage, c.want, c.cardImage)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, options := range map[string]record.Options{
		"record length 0":  {Format: fixed(0)},
		"--overflow":       {Format: fixed(1), Overflow: "fold"},
		"--unmappable":     {Format: fixed(1), Unmappable: "drop"},
		"need a code page": {Format: fixed(1), Text: true},
		"cannot be in":     {Format: fixed(1), Text: true, Host: page(t, "utf-8")},
	} {
		for _, do := range []step{record.Pack, record.Unpack} {
			_, _, err := apply(t, do, "", options)
			wantRefusal(t, err, want)
		}
	}
}
