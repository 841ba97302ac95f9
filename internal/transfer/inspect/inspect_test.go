package inspect

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
	"xfer/test/testkit"
)

func inspected(t *testing.T, data string, o Options) Report {
	t.Helper()
	o.Path = filepath.Join(t.TempDir(), "it's.dat")
	testkit.Must(t, os.WriteFile(o.Path, []byte(data), 0o600))
	report, err := File(t.Context(), o)
	testkit.Must(t, err)
	return report
}

func flagsOf(r Report) string { return strings.Join(r.Arguments[min(3, len(r.Arguments)):], " ") }

func inPage(name, text string) string {
	page, _ := codepage.Lookup(name)
	data, err := page.Encode(text)
	if err != nil {
		panic(err)
	}
	return string(data)
}

var names = strings.Fields("ADAMS BAKER CHO DELACROIX EVANS FU GARCIA HUGHES IVANOVA JONES")

// accounts makes records with a key, a name, a packed amount in columns 19 to 22, and blanks.
func accounts(page string, count, lrecl int, around func(data string) string) (file string) {
	random := rand.New(rand.NewPCG(uint64(lrecl), 1))
	for i := range count {
		amount := []byte{0, byte(random.IntN(3)), byte(random.IntN(10)<<4 | random.IntN(10)), byte(random.IntN(10)<<4 | 0x0C + random.IntN(2))}
		file += around(inPage(page, fmt.Sprintf("%06d%-12s", i*7, names[random.IntN(len(names))])) + string(amount) +
			inPage(page, strings.Repeat(" ", lrecl-22)))
	}
	return file
}

func TestRecordsWithPackedColumns(t *testing.T) {
	bare := func(data string) string { return data }
	described := func(data string) string { return string(record.AppendRDW(nil, []byte(data))) }
	for want, data := range map[string]string{
		"--from 037 --recfm F --lrecl 22":                 accounts("037", 400, 22, bare),
		"--from 037 --recfm F --lrecl 37":                 accounts("037", 6, 37, bare),
		"--from 037 --recfm F --lrecl 5000":               accounts("037", 30, 5000, bare),
		"--from latin-1 --recfm F --lrecl 30 --unpack":    accounts("ascii", 50, 30, bare),
		"--from 037 --recfm F --lrecl 24 --framing lines": accounts("037", 50, 24, func(data string) string { return data + "\r\n" }),
		"--from 037 --framing rdw":                        accounts("037", 50, 24, described),
	} {
		r := inspected(t, data, Options{})
		if got := strings.TrimSuffix(flagsOf(r), " --unmappable substitute"); got != want || !slices.Equal(r.Packed, []Span{{19, 22}}) {
			t.Errorf("got %q and packed %v; want %q\n%q", got, r.Packed, want, r.Notes)
		}
		if draft, err := layout.Parse(r.Copybook, layout.Options{}); err != nil || draft.Format().Lrecl != r.Lrecl {
			t.Errorf("%s: %v in the draft\n%s", want, err, r.Copybook)
		}
	}
}

func TestCodePages(t *testing.T) {
	for page, lines := range map[string][]string{
		"037":  {"if (a[i] != b) { x = 1; }", "mail to ann@example.org", "0000012{ 0000034}"},
		"1047": {"int main() { return a[0] + b[1]; }", "char c[10];", "c[0] = 0;"},
		"500":  {"Hello! See [1] and [2].", "That is all!", "Bye"},
		"838":  {"รายงานเงินเดือน", "สมชาย ใจดี", "TOTAL"},
		"273":  {"Müller, Jürgen", "Größe der Bäume", "Hauptstraße 5"},
		"297":  {"Hélène a été très gênée", "garçon à côté", "déjà"},
		"277":  {"Søren Kjær", "blåbær på Ærø", "København"},
		"1025": {"Иванов Сергей", "Москва, улица Ленина", "остаток"},
		"875":  {"Παπαδόπουλος Νίκος", "Αθήνα και Πειραιάς", "υπόλοιπο"},
		"870":  {"Łódź i Wrocław", "Dvořák Jiří", "księżyc świeci"},
	} {
		var cards string
		for _, line := range slices.Repeat(lines, 3) {
			cards += inPage(page, fmt.Sprintf("%-80s", line))
		}
		if r := inspected(t, cards, Options{}); flagsOf(r) != "--from "+page+" --recfm F --lrecl 80" || r.FirstRecords[0] != lines[0] {
			t.Errorf("%s: got %q, or %v", page, flagsOf(r), r.OtherCodepages)
		}
	}
}

func TestOtherKinds(t *testing.T) {
	for _, c := range []struct {
		data        string
		kind        Kind
		flags, note string
	}{
		{"", Empty, "", ""},
		{"a,b\r\n1,2\r\n", Text, "--from utf-8", ""},
		{"\xFF\xFEa\x00\n\x00", Text, "--from utf-16le", ""},
		{"caf\xE9\n", Text, "", "cannot tell"},
		{"PK\x03\x04", Container, "", "unpack it"},
		{inPage("1047", "echo one\u0085echo two\u0085"), Records, "--from 037 --framing lines", ""},
		{inPage("037", "1TITLE   FIRST   SECOND  THIRD  0SUM    "), Records, "--from 037 --recfm F --lrecl 8 --carriage asa", ""},
		{accounts("037", 100, 40, strings.Clone)[:3989], Records, "", "record 100 has only 29 of its 40 bytes"},
	} {
		r := inspected(t, c.data, Options{})
		if notes := strings.Join(r.Notes, "\n"); r.Kind != c.kind || flagsOf(r) != c.flags || !strings.Contains(notes, c.note) {
			t.Errorf("%.20q: got %s, %q, %q", c.data, r.Kind, flagsOf(r), notes)
		}
	}
}

func TestFields(t *testing.T) {
	copybook := filepath.Join(t.TempDir(), "r.cpy")
	testkit.Must(t, os.WriteFile(copybook, []byte("01 R.\n 05 ID PIC XX.\n 05 AMT PIC S9V99 COMP-3.\n"), 0o600))
	r := inspected(t, "\x00\x08\x00\x00\xC1\xF1\x12\x3D\x00\x08\x00\x00\xC1\xF2\x00\x5C", Options{Layout: copybook})
	if got := fmt.Sprint(r.Fields); got != "[{ID 0 2 [A1 A2]} {AMT 2 2 [-1.23 0.05]}]" || !strings.Contains(r.Command, " --framing rdw ") {
		t.Errorf("got %s and %s", got, r.Command)
	}
}

func FuzzInspect(f *testing.F) {
	f.Add([]byte(accounts("037", 4, 22, strings.Clone)))
	f.Add([]byte("\x00\x02\x00\x00AB"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r := inspected(t, string(data), Options{}); r.Kind == "" || r.Command == "" && len(r.Notes) == 0 && len(data) > 0 {
			t.Fatalf("got %+v", r)
		}
	})
}
