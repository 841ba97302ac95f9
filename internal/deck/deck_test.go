package deck

import (
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"

	"xfer/internal/deck/card"
	"xfer/test/testkit"
)

func TestADeckAsPeopleSaveIt(t *testing.T) {
	for _, name := range []string{"MEANS.deck", "STOCK.deck"} {
		clean, site := example(t, name), Options{Site: card.DefaultSite()}
		var padded, numbered, wide strings.Builder
		for i, line := range strings.Split(strings.TrimSpace(clean), "\n") {
			fmt.Fprintf(&padded, "%-80s", line)
			if strings.HasPrefix(line, "   ") {
				line = fmt.Sprintf("%-72sOLD%05d", line, i)
			}
			numbered.WriteString(line + "\n")
		}
		for _, r := range "\uFEFF" + clean {
			wide.Write([]byte{byte(r), byte(r >> 8)})
		}
		iconv := exec.Command(testkit.Peer(t, "iconv"), "-f", "ASCII", "-t", "IBM037")
		iconv.Stdin = strings.NewReader(padded.String())
		images, err := iconv.Output()
		if err != nil {
			t.Fatal(err)
		}
		want := convertWith(t, clean, site).deck
		for how, saved := range map[string]string{
			"DOS": strings.ReplaceAll(clean, "\n", "\r\n") + "\x1a", "UTF-16": wide.String(), "small letters": strings.ToLower(clean),
			"EBCDIC": string(images), "numbered": numbered.String(),
		} {
			if got := convertWith(t, saved, site).deck; got != want {
				t.Errorf("%s, %s:\n%s", name, how, got)
			}
		}
	}
}

func TestEachCharacterTable(t *testing.T) {
	const read = `%<#&@:'="()¢!\`
	for punch, want := range map[Punch]string{Punch026: `()=+':'="()¢!\`, PunchHoneywell: `()=+:'<>&%";#@`, Punch029: read} {
		c := convertWith(t, "\uFEFF      END\n*DATA\n"+read, Options{Punch: punch, Site: card.DefaultSite()})
		if !strings.HasPrefix(c.data[0], want+" ") {
			t.Errorf("%s gives %s", punch, c.data[0])
		}
	}
	convertWith(t, example(t, "MEANS.deck"), Options{Punch: Punch029, Site: card.DefaultSite()}).has("DIMENSION SUM%2<")
}

func TestDataKeepsItsColumnsAndIsNeverJobControl(t *testing.T) {
	full := strings.Repeat("1234567890", 8)
	deck := func(format string) string {
		return "      READ(2,1) A\n    1 FORMAT(" + format + ")\n      END\n*DATA\nONE\n" + full + "\n/* X\n* $$ EOJ\n*ENDATA\nLATE\n*ENDRUN"
	}
	c := convert(t, deck("18A4/2(3X,33A1)")).errors("6 D", "7 D", "8 D", "10 M").has("!/* X", "!LATE")
	if len(c.data) != 2 || !strings.HasSuffix(c.data[0], "0018") || c.data[1] != full || c.ErrorCards != 9 || c.Unconverted != 4 {
		t.Errorf("%q, with %d and %d", c.data, c.ErrorCards, c.Unconverted)
	}
	if c = convert(t, deck("2(4X,33A1)")); strings.TrimSpace(c.data[0]) != "ONE" {
		t.Errorf("a program that reads column 73 gets %q", c.data[0])
	}
}

func TestASitesOwnControlCards(t *testing.T) {
	site := card.DefaultSite()
	site.Class, site.Cards = "Q", []string{"// JOB {name} 004311 {class}", "// OPTION {options}",
		"// EXEC {compiler}", "{source}", "/*", "{assignments}", "// EXEC", "{data}", "/*"}
	c := convertWith(t, "*SCREEN\n*JOBID,*pay.roll-2,NOLIST\n      END\n*ALTER,PUNCH\n*DUMP\n", Options{Site: site}).errors()
	if got := strings.Join(c.control, "|"); got != "// JOB PAYROLL2 004311 Q|// OPTION LINK,NOLIST,DECK,DUMP|// EXEC FFORTRAN|/*|// EXEC|/*" {
		t.Error(got)
	}
}

func TestWhatIsNoDeckIsRefused(t *testing.T) {
	for text, words := range map[string]string{
		"": "neither FORTRAN nor COBOL", "      END\n" + strings.Repeat("X",
			81): "line 2 has 81 columns", "C\x1b[2J\n      END": "card 1, column 2",
		strings.Repeat("\x40", 81): "no whole number", strings.Repeat("\r", MaxCards+1): "at most",
	} {
		if _, err := Convert(strings.NewReader(text), Options{Site: card.DefaultSite()}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%.20q gives %v", text, err)
		}
	}
}

func TestAnEndlessFileIsRefusedEarly(t *testing.T) {
	for text, words := range map[string]string{"X": "line 1 has more than", " ": "line 1 has more than", "A LINE\r\n": "at most"} {
		in := strings.NewReader(strings.Repeat(text, 2*MaxCards))
		if _, err := Convert(in, Options{}); err == nil || !strings.Contains(err.Error(), words) || in.Len() < MaxCards {
			t.Errorf("%q gives %v, with %d bytes unread", text, err, in.Len())
		}
	}
}

func FuzzConvert(f *testing.F) {
	f.Add(example(f, "MEANS.deck"))
	f.Add(example(f, "STOCK.deck"))
	f.Add("      INTEGER A(2)/2*6HABCDEF/\n      F(X)=X\n      DO 1 N=2,4\n    1 IF (F(A(1))-1HA.EQ.0) READ(N,2) (A(I),I=1,N),B\n" +
		"    2 FORMAT(2(A6,I2))\n      CALL S(7HABCDEFG,A)\n      END\n      SUBROUTINE S(P,Q)\n      COMMON /B/ C\n      END")
	f.Add(cobolDeck("\nSPECIAL-NAMES. PAGE IS X.\nFILE-CONTROL. SELECT A ASSIGN TAPE. SELECT B RENAMING A ASSIGN PRINTER.",
		"\nFD A.\n01 R PIC X VALUE \"A\n-  \"B\".", "\nWRITE R."))
	f.Fuzz(func(t *testing.T, text string) {
		result, err := Convert(strings.NewReader(text), Options{Site: card.DefaultSite()})
		if err != nil {
			return
		}
		var deck strings.Builder
		_ = result.WriteDeck(&deck)
		if strings.Count(deck.String(), "\n/*") != 2 || strings.Count(deck.String(), "\n/&") != 1 || result.Unconverted > result.ErrorCards {
			t.Errorf("%d of %d cards are unconverted, in\n%s", result.Unconverted, result.ErrorCards, &deck)
		}
	})
}

// BenchmarkConvert reads, converts, lists and writes a deck whose source has been repeated.
func BenchmarkConvert(b *testing.B) {
	for name, marks := range map[string][2]string{"MEANS.deck": {" TITLE", "*DATA"}, "STOCK.deck": {"           READ", "       FINAL"}} {
		for _, cards := range []int{10_000, 100_000} {
			text := example(b, name)
			start, end := strings.Index(text, marks[0]), strings.Index(text, marks[1])
			text = text[:start] + strings.Repeat(text[start:end], cards/strings.Count(text[start:end], "\n")) + text[end:]
			b.Run(fmt.Sprint(name, "/", cards), func(b *testing.B) {
				for b.Loop() {
					result, err := Convert(strings.NewReader(text), Options{Site: card.DefaultSite()})
					if err != nil || result.Unconverted > 0 || result.WriteListing(io.Discard, Omit{}) != nil || result.WriteDeck(io.Discard) != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
