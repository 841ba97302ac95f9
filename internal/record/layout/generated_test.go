package layout

import (
	"bytes"
	"encoding/csv"
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/record"
	"xfer/internal/record/field"
	"xfer/test/testkit"
)

var copybooks = flag.Int("copybooks", 60, "how many generated copybooks to compare with GnuCOBOL")

// generator makes a copybook, and the statements that fill its record. It knows nothing of sizes or offsets.
type generator struct {
	*rand.Rand
	compiler field.Compiler
	prefix   string
	names    int
	// slides allows tables of varying length. GnuCOBOL 3.1 then counts a REDEFINES and no slack bytes, so there are neither.
	slides       bool
	lines, moves []string
	// want has the value of each column that the record has.
	want map[string]string
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) name() string {
	g.names++
	return fmt.Sprintf("%s-%d", g.prefix, g.names)
}

func (g *generator) add(level int, name, clauses string) {
	g.lines = append(g.lines, fmt.Sprintf("%02d %s", level, name), "    "+clauses+".")
}

func (g *generator) number(whole, decimals int, signed bool) string {
	digits := func(n int) (text string) {
		for range n {
			text += string(pick(g, []rune("01234567899")...))
		}
		return text
	}
	text := strings.TrimSuffix("0"+digits(g.IntN(whole+1))+"."+digits(decimals), ".")
	if signed && g.IntN(2) == 0 && strings.Trim(text, "0.") != "" {
		return "-" + text
	}
	return text
}

// elementary returns the clauses of an item, and a maker of values for it. Text is in quotes.
func (g *generator) elementary(maySync bool) (string, func() string) {
	whole, decimals, sign, sync := 1+g.IntN(12), pick(g, 0, 0, 1, 2, 6), pick(g, "", "S"), ""
	picture := strings.TrimSuffix(fmt.Sprintf("PIC %s9(%d)V%s", sign, whole, strings.Repeat("9", decimals)), "V")
	number := func() string { return g.number(whole, decimals, sign != "") }
	// GnuCOBOL puts 8 bytes on a boundary of 8, where IBM takes 4.
	if maySync && g.IntN(2) == 0 && (whole+decimals < 10 || g.compiler == field.GnuCOBOL) {
		sync = " SYNC"
	}
	switch g.IntN(11) {
	case 0, 1:
		return fmt.Sprintf("PIC X(%d)%s", whole, pick(g, "", " JUST")), func() string {
			return `"` + strings.TrimSpace(pick(g, "AB, C=D;E'FGH", "007123456789", "=1+2 <&> _x0")[:g.IntN(whole+1)]) + `"`
		}
	case 2:
		if sign == "" {
			return picture, number
		}
		return picture + pick(g, "", " SIGN LEADING", " LEADING SEPARATE", " SIGN IS TRAILING SEPARATE CHARACTER"), number
	case 3:
		return picture + pick(g, " COMP-3", " PACKED-DECIMAL"), number
	case 4, 5:
		if whole+decimals < 3 && g.compiler == field.IBM {
			// GnuCOBOL 3.1 gives so short a COMP-5 one byte, whatever its flags say.
			return picture + " COMP" + sync, number
		}
		return picture + pick(g, " COMP", " BINARY", " COMP-4", " USAGE IS COMPUTATIONAL-5") + sync, number
	case 6:
		return fmt.Sprintf("PIC 9(%d) %s", whole, pick(g, "COMP-6", "COMP-X")), func() string { return g.number(whole, 0, false) }
	case 7:
		usage := pick(g, "COMP-1"+sync, "COMP-2"+sync, "FLOAT-LONG", "FLOAT-SHORT")
		return usage, func() string { return g.number(3, 0, true) + pick(g, "", ".5", ".25", ".125") }
	case 8:
		usage := pick(g, "BINARY-CHAR", "BINARY-SHORT", "BINARY-LONG", "BINARY-DOUBLE") + map[string]string{"": " UNSIGNED", "S": " SIGNED"}[sign]
		return usage, func() string { return g.number(2, 0, sign != "") }
	case 9:
		if g.IntN(2) == 0 {
			return "PIC " + sign + "9(3)PP", func() string { return g.number(3, 0, sign != "") + "00" }
		}
		return "PIC " + sign + "VPP999", func() string { return "0.00" + g.number(0, 3, false)[2:] }
	}
	edited := pick(g, "ZZ,ZZ9.99-", "$$$,$$9.99CR", "+ZZZZ9.99", "-(5)9.99", "++,+++.99", "**,**9.99DB", "$ZZ,ZZZ.ZZ+", "-99999.99",
		"ZZZZ9V99-", "$**,***.99-", "ZZBZZ9.99BCR", "---,---.--")
	if strings.HasPrefix(edited, "++") {
		return "PIC " + edited, func() string { return g.number(4, 2, true) }
	}
	return "PIC " + edited, func() string { return g.number(5, 2, true) }
}

// items adds some at a level. Occurrences has the subscripts of those that the record will have.
func (g *generator) items(level int, occurrences []string, inTable, varies bool) {
	for range 1 + g.IntN(4) {
		name, occurs, inner := g.name(), "", occurrences
		if most := 1 + g.IntN(3); g.IntN(4) == 0 {
			count := most
			if occurs = fmt.Sprintf(" OCCURS %d", most); varies && g.IntN(2) == 0 {
				counter := g.name()
				count = g.IntN(most + 1)
				occurs = fmt.Sprintf(" OCCURS 0 TO %d DEPENDING ON %s", most, counter)
				g.lines = append([]string{fmt.Sprintf("02 %s PIC 9(8).", counter)}, g.lines...)
				g.moves, g.want[counter] = append([]string{fmt.Sprintf("MOVE %d TO %s", count, counter)}, g.moves...), fmt.Sprint(count)
			}
			inner = nil
			for _, outer := range occurrences {
				for n := range count {
					inner = append(inner, strings.TrimPrefix(fmt.Sprintf("%s,%d", outer, n+1), ","))
				}
			}
		}
		if level < 5 && g.IntN(4) == 0 {
			g.add(level, name, occurs)
			// GnuCOBOL 3.1 does not slide inside a table.
			g.items(level+1, inner, inTable || occurs != "", varies && occurs == "")
			continue
		}
		clauses, value := g.elementary(!inTable && !g.slides && occurs == "")
		if g.add(level, name, clauses+occurs); g.IntN(8) == 0 && occurs == "" && !g.slides {
			g.add(level, g.name(), "REDEFINES "+name+" PIC X")
		}
		for _, subscripts := range inner {
			column, v := strings.TrimSuffix(name+"("+subscripts+")", "()"), value()
			g.moves, g.want[column] = append(g.moves, "MOVE "+strings.Replace(v, `""`, "SPACE", 1)+" TO "+strings.ReplaceAll(column, ",", " ")), v
		}
	}
}

func (g *generator) copybook() (cards string) {
	for i, line := range append([]string{"01 " + g.prefix + "."}, g.lines...) {
		if len(line) > 65 {
			at := strings.Index(line, " OCCURS")
			cards, line = cards+"       "+line[:at]+"\n", line[at:]
		}
		cards += fmt.Sprintf("%06d %-65sGEN%05d\n", 10*i, line, i)
	}
	return cards
}

func TestGeneratedCopybooksAgreeWithGnuCOBOL(t *testing.T) {
	cobc := testkit.Peer(t, "cobc")
	batch := min(100, *copybooks/2)
	for first := 0; first < *copybooks; first += batch {
		compiler, flags := field.IBM, []string{"-fbinary-size=2-4-8", "-fodoslide"}
		if first/batch%2 == 1 {
			compiler, flags = field.GnuCOBOL, nil
		}
		var books []*generator
		var data, statements strings.Builder
		for seed := first; seed < first+batch; seed++ {
			g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), compiler: compiler, prefix: fmt.Sprint("R", seed)}
			g.want, books = map[string]string{}, append(books, g)
			g.slides = compiler == field.IBM && seed%3 > 0
			g.items(2, []string{""}, false, g.slides)
			data.WriteString(g.copybook())
			for _, statement := range append(g.moves, "MOVE FUNCTION LENGTH("+g.prefix+") TO N", "MOVE "+g.prefix+" TO REC", "WRITE REC") {
				statements.WriteString("           " + statement + "\n")
			}
		}
		file := runCOBOL(t, cobc, append(flags, "-fcomplex-odo", "-fdefaultbyte=0"), data.String(), statements.String())
		for _, g := range books {
			size := int(file[0])<<8 | int(file[1])
			g.check(t, file[4:4+size])
			file = file[4+size:]
		}
	}
}

// runCOBOL returns the V records that the statements write.
func runCOBOL(t *testing.T, cobc string, flags []string, data, statements string) []byte {
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "books.cob"), []byte(`       IDENTIFICATION DIVISION. PROGRAM-ID. BOOKS.
       ENVIRONMENT DIVISION. INPUT-OUTPUT SECTION. FILE-CONTROL.
           SELECT OUT-FILE ASSIGN TO "out.dat".
       DATA DIVISION. FILE SECTION.
       FD OUT-FILE RECORD VARYING 1 TO 30000 DEPENDING ON N.
       01 REC PIC X(30000).
       WORKING-STORAGE SECTION. 01 N PIC 9(5).
`+data+"       PROCEDURE DIVISION. OPEN OUTPUT OUT-FILE\n"+statements+"           CLOSE OUT-FILE. STOP RUN.\n"), 0o600))
	run := exec.Command(cobc, append(flags, "-x", "-j", "-w", "-O0", "books.cob")...)
	run.Dir, run.Env = dir, append(os.Environ(), "COB_VARSEQ_FORMAT=0")
	if said, err := run.CombinedOutput(); err != nil {
		t.Fatalf("%v: %.2000s", err, said)
	}
	file, err := os.ReadFile(filepath.Join(dir, "out.dat"))
	testkit.Must(t, err)
	return file
}

func (g *generator) check(t *testing.T, image []byte) {
	fail := func(format string, args ...any) { t.Errorf("%s\n%s", fmt.Sprintf(format, args...), g.copybook()) }
	l, err := Parse(g.copybook(), Options{Compiler: g.compiler})
	if err != nil {
		fail("%v", err)
		return
	}
	c := conversion(t, l, CSV)
	if c.Host = page(t, "latin-1"); c.Format.RDW {
		image = record.AppendRDW(nil, image)
	}
	text, _, err := export(l, image, c)
	rows, _ := csv.NewReader(strings.NewReader(text)).ReadAll()
	if len(rows) != 2 {
		fail("%q, %v", text, err)
		return
	}
	for i, name := range rows[0] {
		got, want := strings.TrimPrefix(strings.TrimSpace(rows[1][i]), "'"), g.want[name]
		a, isNumber := new(big.Rat).SetString(got)
		if b, wantNumber := new(big.Rat).SetString(want); got != strings.Trim(want, `"`) && (!isNumber || !wantNumber || a.Cmp(b) != 0) {
			fail("%s is %q, not %s", name, got, want)
		}
		delete(g.want, name)
	}
	if len(g.want) > 0 {
		fail("there is no column for %v", g.want)
	}
	for _, c.Notation = range []Notation{CSV, Excel, JSONL, JSON, XLSX} {
		saved, _, _ := export(l, image, c)
		if again, err := load(l, saved, c); !bytes.Equal(again, image) {
			fail("by %s, %q came back as\n%q, %v", c.Notation, image, again, err)
		}
	}
}
