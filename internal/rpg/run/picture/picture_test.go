package picture

import (
	"testing"

	"xfer/internal/codepage"
)

var (
	page, _ = codepage.Lookup("037")
	usual   = Style{Currency: 0x5B}
)

func expect(t *testing.T, name string, p *Picture, err error, units int64, want string) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	out := make([]byte, p.Width())
	p.Write(out, units)
	if got, _ := page.Decode(out); got != want {
		t.Errorf("%s of %d: %q, want %q", name, units, got, want)
	}
}

// X edits nothing, and is tested with the runner.
func TestEveryCode(t *testing.T) {
	// Six digits: 1234.56, -1234.56, -.07 and .00, then 0 with no decimals.
	for code, want := range map[rune][5]string{
		'1': {"1,234.56", "1,234.56", "     .07", "     .00", "      0"},
		'2': {"1,234.56", "1,234.56", "     .07", "        ", "       "},
		'3': {"1234.56", "1234.56", "    .07", "    .00", "     0"},
		'4': {"1234.56", "1234.56", "    .07", "       ", "      "},
		'A': {"1,234.56  ", "1,234.56CR", "     .07CR", "     .00  ", "      0  "},
		'B': {"1,234.56  ", "1,234.56CR", "     .07CR", "          ", "         "},
		'C': {"1234.56  ", "1234.56CR", "    .07CR", "    .00  ", "     0  "},
		'D': {"1234.56  ", "1234.56CR", "    .07CR", "         ", "        "},
		'J': {"1,234.56 ", "1,234.56-", "     .07-", "     .00 ", "      0 "},
		'K': {"1,234.56 ", "1,234.56-", "     .07-", "         ", "        "},
		'L': {"1234.56 ", "1234.56-", "    .07-", "    .00 ", "     0 "},
		'M': {"1234.56 ", "1234.56-", "    .07-", "        ", "       "},
		'N': {" 1,234.56", "-1,234.56", "     -.07", "      .00", "       0"},
		'O': {" 1,234.56", "-1,234.56", "     -.07", "         ", "        "},
		'P': {" 1234.56", "-1234.56", "    -.07", "     .00", "      0"},
		'Q': {" 1234.56", "-1234.56", "    -.07", "        ", "       "},
		'Y': {"12/34/56", "12/34/56", " 0/00/07", " 0/00/00", " 0/00/00"},
		'Z': {"123456", "123456", "     7", "      ", "      "},
	} {
		for i, units := range []int64{123456, -123456, -7, 0, 0} {
			p, err := Code(code, 0, 6, 2-i/4*2, usual)
			expect(t, string(code), p, err, units, want[i])
		}
	}
}

func TestCodeOptions(t *testing.T) {
	for _, c := range []struct {
		code   rune
		option byte
		style  Style
		units  int64
		want   string
	}{
		{'J', asterisk, usual, -1250, "***12.50-"}, {'1', asterisk, usual, 0, "*****.00"}, {'2', asterisk, usual, 0, "********"},
		{'1', 0x5B, usual, 123456, "$1,234.56"}, {'1', 0x5B, usual, 12345, "  $123.45"}, {'1', 0x5B, usual, 0, "     $.00"},
		{'2', 0x5B, usual, 0, "         "}, {'N', 0x5B, usual, -123456, "-$1,234.56"},
		{'1', 0, Style{DecimalComma: true}, 123456, "1.234,56"}, {'1', 0, Style{DecimalComma: true, LeadingZero: true}, 5, "    0,05"},
		{'Y', 0, Style{DateSeparator: period}, 10226, " 1.02.26"},
	} {
		p, err := Code(c.code, c.option, 6, 2, c.style)
		expect(t, string(c.code), p, err, c.units, c.want)
	}
}

func TestWords(t *testing.T) {
	for _, c := range []struct {
		word  string
		units int64
		want  string
	}{
		{" ,  0.  CR", -123456, "1,234.56CR"}, {" ,  0.  CR", 7, "     .07  "}, {" ,  0.  CR", 0, "     .00  "},
		{" , 0 .  &-", -7, "    0.07 -"}, {" ,   .  ", 7, "       7"}, {" ,   .  ", 0, "        "},
		{"$ ,  0.  ", 1250, "$   12.50"}, {"  , $0.  ", 123456, "$1,234.56"}, {"  , $0.  ", 7, "     $.07"},
		{"$ ,  *.  ", 1250, "$***12.50"}, {"0   -   ", 1234, " 001-234"}, {"  &  &  ", 10226, " 1 02 26"},
		{"   0.  &CR&NET", 100, "   1.00    NET"}, {"   0.  &CR&NET", -100, "   1.00 CR NET"}, {"    .  -*", 100, "   1.00 *"},
	} {
		word, _ := page.Encode(c.word)
		p, err := Word(word, 6, usual)
		expect(t, c.word, p, err, c.units, c.want)
	}
	for _, short := range []string{"  0.  ", " , $0.  "} {
		word, _ := page.Encode(short)
		if _, err := Word(word, 6, usual); err == nil {
			t.Errorf("%q would lose a digit", short)
		}
	}
}

func FuzzWord(f *testing.F) {
	f.Add([]byte("\x40\x6B\x40\x5B\xF0\x4B\x40\x40\xC3\xD9"), uint8(3), int64(-1234))
	f.Fuzz(func(t *testing.T, word []byte, size uint8, units int64) {
		digits, limit := int(size%15)+1, int64(1)
		for range digits {
			limit *= 10
		}
		if p, err := Word(word, digits, usual); err == nil {
			if p.Width() != len(word) {
				t.Fatalf("width %d for a word of %d", p.Width(), len(word))
			}
			p.Write(make([]byte, p.Width()), units%limit)
		}
	})
}
