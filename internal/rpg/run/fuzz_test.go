package run_test

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/member"
)

// survives runs a job, which may fail, but must not crash or change a file when it does.
func survives(t *testing.T, j job) {
	if _, after, err := j.run(t); err != nil && !maps.Equal(after, j.files) {
		t.Fatalf("files changed to %q despite: %v", after, err)
	}
}

func sampleMembers(t testing.TB) []string {
	return []string{
		example(t, "reports/DIVS.rpg"), stockMembers(t), posting, cards(input + matching), cards(twoFields),
		dosJob, osJob, cards(prompting), cards(console), cards(overlaid),
		calculating("C|28 Z-ADD|33 1|43 R|51 10\nC|18 25|28 LOKUP|33 AR,R|54 01\nC|28 MOVEA|33 CH|43 ALL", "J").source,
	}
}

func survivesMember(t *testing.T, source string) {
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Path: "P.rpg", Text: source})
	if err != nil {
		return
	}
	j := job{source: source, keys: "1\n%F01\n%F07", files: files{}}
	for _, file := range program.Files {
		if file.Device == member.Disk {
			j.files[file.Name] = "1\n2\n"
		}
	}
	survives(t, j)
}

func FuzzMember(f *testing.F) {
	for _, source := range sampleMembers(f) {
		f.Add(source)
	}
	f.Fuzz(survivesMember)
}

// FuzzEntries overtypes entries and keeps the columns, which reaches further than changes of single bytes.
func FuzzEntries(f *testing.F) {
	sources := sampleMembers(f)
	starts := []int{7, 14, 15, 16, 18, 19, 23, 27, 28, 32, 33, 38, 40, 43, 44, 45, 52, 53, 54, 58, 59, 63, 66}
	entries := strings.Split("      ,R     ,AR    ,CH    ,TABK  ,ALL   ,*BLANK,*ZERO ,PAGE  ,UDATE ,*PLACE,'A'   ,1     ,IN      ,"+
		"WS      ,OUT     ,MAST    ,"+
		"L1,LR,OF,U1,**,DS,OR,AN,01,0,9,P,B,T,O,U,C,F,E,S,Y,ADD  ,DIV  ,MVR  ,MOVEA,MHHZO,LOKUP,XFOOT,SORTA,TESTB,DO   ,END  ,ELSE ,"+
		"CAS  ,ENDSR,BEGSR,READE,SETLL,FORCE,CHAIN,EXCPT,DEL,KEY  ,SET01,REL  ,V,R,CRT    ,CONSOLE,KEYBORD", ",")
	f.Add(uint64(1))
	f.Fuzz(func(t *testing.T, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 0))
		for range 50 {
			lines := strings.Split(sources[random.IntN(len(sources))], "\n")
			for range 1 + random.IntN(2) {
				at := random.IntN(len(lines))
				line := fmt.Appendf(nil, "%-80s", lines[at])
				for range 1 + random.IntN(3) {
					copy(line[starts[random.IntN(len(starts))]-1:], entries[random.IntN(len(entries))])
				}
				lines[at] = string(line)
			}
			survivesMember(t, strings.Join(lines, "\n"))
		}
	})
}

func FuzzData(f *testing.F) {
	f.Add("A2ก\nU3y\nD1\n", "\uFEFF3x!\r\n1x\r\n\x1A")
	f.Add("U1a\r", "\xF1\x40\x40")
	f.Fuzz(func(t *testing.T, changes, master string) {
		survives(t, job{source: posting, files: files{"IN": changes, "MAST": master, "LOG": master}})
	})
}

func FuzzKeys(f *testing.F) {
	source := stockMembers(f)
	f.Add("NUT%TAB5-%CLT%DEL%INS1%F01\n%EIN%BTB%RET%F07")
	f.Add("NUT%TAB-1.%CLT%INS2 %EEF+%F01\n%F07")
	f.Fuzz(func(t *testing.T, keys string) {
		survives(t, job{source: cards(prompting), keys: keys, files: files{}})
		survives(t, job{source: cards(twoFields), keys: keys, files: files{}})
		survives(t, job{source: source, keys: keys, files: files{"STOCK": stock}})
	})
}

// BenchmarkThreeLevelReport prints a line for each 80-column card, and a total for every 10, 100 and 1,000.
// Its B/op, the same at both sizes, shows that memory does not grow with the file.
func BenchmarkThreeLevelReport(b *testing.B) {
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Text: example(b, "reports/LEDGER.rpg")})
	if err != nil {
		b.Fatal(err)
	}
	for _, records := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "cards.txt"))
			if err != nil {
				b.Fatal(err)
			}
			out := bufio.NewWriter(file)
			for i := range records {
				fmt.Fprintf(out, "E%03d%03d%03d%05d0115%06d%55s\n", i/1000, i/100%10, i/10%10, i%99991, i*7919%999983, "")
			}
			if out.Flush() != nil || file.Close() != nil {
				b.Fatal("cannot write the cards")
			}
			options := run.Options{Files: map[string]run.Binding{"CARDS": {Path: file.Name()}}, Printed: io.Discard}
			b.ReportAllocs()
			for b.Loop() {
				if result, err := run.Run(b.Context(), program, options); err != nil || result.Files[0].Read != int64(records) {
					b.Fatal(result, err)
				}
			}
			b.ReportMetric(float64(records*b.N)/b.Elapsed().Seconds(), "records/s")
		})
	}
}
