package codepage_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/test/testkit"
)

// convert runs a stream twice, whole and a byte at a time. The first takes the fast paths and the
// second cannot, so each checks the other.
func convert(t testing.TB, input []byte, from, to string, rules codepage.Rules) ([]byte, codepage.Counts, error) {
	t.Helper()
	var whole bytes.Buffer
	fast := codepage.NewReader(bytes.NewReader(input), page(t, from), page(t, to), rules)
	_, err := fast.WriteTo(&whole)
	slow := codepage.NewReader(iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(input))), page(t, from), page(t, to), rules)
	trickled, slowErr := io.ReadAll(slow)
	if !bytes.Equal(whole.Bytes(), trickled) || message(err) != message(slowErr) || fast.Counts() != slow.Counts() {
		t.Fatalf("%s to %s of % X:\nwhole    % X, %v\ntrickled % X, %v", from, to, input, whole.Bytes(), err, trickled, slowErr)
	}
	return trickled, fast.Counts(), err
}

func message(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func TestConversions(t *testing.T) {
	substitute := codepage.Rules{Substitute: true}
	for name, c := range map[string]struct {
		from, to, input, want string
		rules                 codepage.Rules
		counts                codepage.Counts
	}{
		"duplicate tones": {from: "838", to: "838", input: "\x42\x51\xCA\xE1\xFD\xFE",
			want: "\x42\xED\xEE\xEF\xFA\xFB", counts: codepage.Counts{Duplicates: 5}},
		"line ends and 1A":    {from: "utf-8", to: "037", input: "A\r\n\x1A", want: "\xC1\x0D\x25\x3F"},
		"UTF-8 mark":          {from: "utf-8", to: "838", input: "\uFEFFก", want: "\x42"},
		"mark for Excel":      {from: "tis-620", to: "utf-8-bom", input: "\xA1", want: "\uFEFFก"},
		"big-endian by mark":  {from: "utf-16", to: "utf-8", input: "\xFE\xFF\x0E\x01", want: "ก"},
		"empty":               {from: "utf-8", to: "utf-16"},
		"two spellings of am": {from: "utf-8", to: "838", input: "\u0E33\u0E4D\u0E32", want: "\xBE\xFC\xBD"},
		"stacked marks":       {from: "kaset-rw", to: "utf-8", input: "\xB5\xF3", want: "ที่", counts: codepage.Counts{Dialect: 1}},
		"word processor": {from: "kaset", to: "utf-8", input: "\xA1\xA0\x8D\r\n\xA2\x8D\n",
			want: "ก \r\nข\n", counts: codepage.Counts{Layout: 3}},
		"Windows punctuation": {from: "windows-874", to: "tis-620", input: "\x80\x85\x91\x92\x93\x94\x95\x96\x97\xA0", want: `EUR...''""*-- `,
			rules: substitute, counts: codepage.Counts{Substituted: 10}},
		"other stand-ins": {from: "utf-8", to: "ascii", input: "é e\u0301 a\u200Bb ﬁ ๕ ┌─ 😀 กั Ж", want: "e e ab fi 5 +- ? ?? ?",
			rules: substitute, counts: codepage.Counts{Substituted: 11}},
		"invalid bytes": {from: "utf-8", to: "utf-8", input: "a\xFFb\xE0", want: "a?b?",
			rules: substitute, counts: codepage.Counts{Substituted: 2, Invalid: 2}},
	} {
		got, counts, err := convert(t, []byte(c.input), c.from, c.to, c.rules)
		if err != nil || string(got) != c.want || counts != c.counts {
			t.Errorf("%s: got %q, %+v, %v; want %q, %+v", name, got, counts, err, c.want, c.counts)
		}
	}
}

func TestRefusalsNameThePlace(t *testing.T) {
	for _, c := range []struct{ from, to, input, want string }{
		{"utf-8", "838", strings.Repeat("สวัสดี\n", 4999) + "ก่ 😀", `line 5000, column 4: "😀" (U+1F600) is not in code page 838`},
		{"utf-8", "838", strings.Repeat("ก", 30000) + "€",
			`line 1, column 30001: "€" (U+20AC) is not in code page 838; use code page 1140 to 1149 or 1160`},
		{"utf-8", "037", "ก", "Thai needs code page 838"},
		{"utf-8", "838", "ab\xE0\xB8", "line 1, column 3: byte E0 is no character in utf-8"},
		{"utf-8", "838", "\xFF\xFEa\x00", "may be in utf-16"},
		{"utf-16", "utf-8", "\xFF\xFE\n\x00\x3D\xD8a\x00", "line 2, column 1: byte 3D D8 is no character"},
		{"utf-16le", "utf-8", "a\x00b", "line 1, column 2: byte 62 is no character"},
		{"tis-620", "838", "\xA1\x93", "column 2: byte 93 is no character in tis-620; the file may be in windows-874"},
		{"838", "tis-620", "\xC1\x25\xC1\x5F", `line 2, column 2: "¬"`},
		{"kaset", "utf-8", "\xA1\x8D\xA1", "column 2: byte 8D"},
	} {
		_, _, err := convert(t, []byte(c.input), c.from, c.to, codepage.Rules{})
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAReadErrorIsNoEndOfFile(t *testing.T) {
	broken := errors.New("disk on fire")
	for _, before := range []string{"", "a", "abc\xE0"} {
		source := io.MultiReader(strings.NewReader(before), iotest.ErrReader(broken))
		if _, err := io.ReadAll(codepage.NewReader(source, codepage.UTF8(), page(t, "838"), codepage.Rules{})); !errors.Is(err, broken) {
			t.Errorf("after %q: got %v", before, err)
		}
	}
}

func TestCUWriterManualMatchesItsTwins(t *testing.T) {
	for _, name := range []string{"data/thai/cuwriter-manual4", "data/thai/cuwriter-manual8"} {
		original := shared(t, name+".ku")
		text, _, err := convert(t, original, "kaset", "utf-8", codepage.Rules{})
		if err != nil {
			t.Fatal(err)
		}
		// The twin was made without the style switches and the final 1A.
		text = bytes.Map(func(r rune) rune {
			if r < ' ' && r != '\r' && r != '\n' {
				return -1
			}
			return r
		}, text)
		if !bytes.Equal(text, shared(t, name+".utf8.txt")) {
			t.Errorf("%s.ku differs from its UTF-8 twin", name)
		}

		// CU-Writer's own TIS-620 copy goes byte for byte, with private bytes for box lines.
		kaset, tis, twin, letters := page(t, "kaset"), page(t, "tis-620"), shared(t, name+".tis"), 0
		for i, want := range twin {
			r, _ := kaset.DecodeByte(original[i])
			if got, ok := tis.EncodeRune(r); ok && got != want {
				t.Fatalf("%s.ku, offset %d: %02X became %02X, want %02X", name, i, original[i], got, want)
			} else if ok && got > 0xA0 {
				letters++
			}
		}
		if letters < len(twin)/3 {
			t.Errorf("%s: only %d Thai letters were compared", name, letters)
		}
	}
}

func allPages() []*codepage.Page { return (*codepage.Set)(nil).Pages() }

func TestAnyTextSurvivesAnyPageThatHoldsIt(t *testing.T) {
	testkit.Check(t, func(r *rapid.T) {
		from, to := rapid.SampledFrom(allPages()).Draw(r, "from"), rapid.SampledFrom(allPages()).Draw(r, "to")
		var common []rune
		for _, c := range "\t\n\r AZaz09[]^¬é€“฿กขฮะัำิ่้๊๋์ํ๐๛┌😀" {
			_, errFrom := from.Encode(string(c))
			if _, errTo := to.Encode(string(c)); errFrom == nil && errTo == nil {
				common = append(common, c)
			}
		}
		text := rapid.StringOf(rapid.RuneFrom(common)).Draw(r, "text") + strings.Repeat(" ", rapid.IntRange(0, 20).Draw(r, "blanks")) + "."
		input, _ := from.Encode(text)
		got, _, err := convert(t, input, from.Name(), to.Name(), codepage.Rules{})
		back, _ := to.Decode(bytes.TrimPrefix(got, to.Preamble()))
		if err != nil || back != text {
			r.Fatalf("came back as %q, %v", back, err)
		}
	})
}

func TestPaddingOfAnyLengthSurvivesEveryPair(t *testing.T) {
	var text string
	for n := range 30 {
		text += "A" + strings.Repeat(" ", n)
	}
	for _, from := range allPages() {
		input, _, err := convert(t, []byte(text), "utf-8", from.Name(), codepage.Rules{})
		testkit.Must(t, err)
		for _, to := range []string{"utf-8", "utf-16le", "838", "tis-620"} {
			want, _, err := convert(t, []byte(text), "utf-8", to, codepage.Rules{})
			testkit.Must(t, err)
			if got, _, err := convert(t, input, from.Name(), to, codepage.Rules{}); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s to %s gives %q, %v", from.Name(), to, got, err)
			}
		}
	}
}

func FuzzConvert(f *testing.F) {
	f.Add([]byte("สวัสดี         ครับ €\r\n"), uint8(18), uint8(2), false)
	f.Add([]byte("\xFF\xFE\x3D\xD8\x00\xDE\n\x00"), uint8(20), uint8(7), true)
	f.Add([]byte("\xB5\xF3\xA0\x8D\r\n"), uint8(14), uint8(18), true)
	pages := allPages()
	f.Fuzz(func(t *testing.T, input []byte, fromIndex, toIndex uint8, substitute bool) {
		from, to := pages[int(fromIndex)%len(pages)], pages[int(toIndex)%len(pages)]
		out, _, err := convert(t, input, from.Name(), to.Name(), codepage.Rules{Substitute: substitute})
		if err != nil && (substitute || fault.KindOf(err) != fault.Input) {
			t.Fatal(err)
		}
		if _, err := to.Decode(out); err != nil {
			t.Fatalf("the output is not valid: %v", err)
		}
	})
}

func TestThaiGlyphFormsBecomePlain(t *testing.T) {
	const shaped, plain = "ฟ\uF702า ก\uF70Aอ \uF700\uF718 \uF70F\uF719 ป\uF710\uF713น ป\uF712", "ฟีา ก่อ ฐุ ญู ปั่น ป็"
	converter := codepage.NewConverter(codepage.UTF8(), page(t, "838"), codepage.Rules{})
	got, _, bad := converter.Append(nil, []byte(shaped), true)
	notes := converter.Counts.Notes()
	if bad != nil || string(got) != encoded(t, "838", plain) || !strings.Contains(notes[0], "9 Thai glyph") {
		t.Errorf("got % X, %v, %q", got, bad, notes)
	}
	if kept, err := page(t, "utf-8").Encode(shaped); err != nil || string(kept) != shaped {
		t.Errorf("Unicode has a place for them, but got %q, %v", kept, err)
	}
}
