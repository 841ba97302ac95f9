package gen

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"xfer/internal/codepage"
	"xfer/internal/rpg/task"
	"xfer/test/testkit"
)

func parse(data []byte) (*task.Task, error) {
	page, err := codepage.Lookup("838")
	if err != nil {
		return nil, err
	}
	loader := &task.Loader{Host: page, Read: func(path string) ([]byte, error) {
		if path != "T.task" {
			return nil, os.ErrNotExist
		}
		return data, nil
	}}
	return loader.Load("T.task")
}

func generate(t testing.TB, text string) string {
	t.Helper()
	parsed, err := parse([]byte(text))
	testkit.Must(t, err)
	members, err := Members(parsed)
	testkit.Must(t, err)
	return string(members)
}

func example(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", name))
	testkit.Must(t, err)
	return string(data)
}

func same(t *testing.T, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.Split(got+"(end)", "\n"), strings.Split(want+"(end)", "\n")
	for i, line := range gotLines {
		if line != wantLines[i] {
			t.Fatalf("line %d:\n got %q\nwant %q", i+1, line, wantLines[i])
		}
	}
}

func has(t *testing.T, members string, lines ...string) {
	t.Helper()
	if !strings.Contains(members, "\n"+strings.Join(lines, "\n")+"\n") {
		t.Errorf("missing:\n%s\nin:\n%s", strings.Join(lines, "\n"), members)
	}
}

func calc(factor1, op, factor2, result string) string {
	return strings.TrimRight(fmt.Sprintf("     C           %-10s%-5s%-10s%s", factor1, op, factor2, result), " ") + "\n"
}

func TestTheWorkedCaseComesOutColumnForColumn(t *testing.T) {
	text, err := os.ReadFile(testkit.Shared(t, "spec/rpg.md"))
	testkit.Must(t, err)
	_, section, _ := strings.Cut(string(text), "### 3.5")
	blocks := strings.Split(section, "```\n")
	same(t, generate(t, blocks[1]), blocks[3])
}

func TestTheExampleIsInStepWithItsTask(t *testing.T) {
	parsed, err := parse([]byte(example(t, "EMP.task")))
	testkit.Must(t, err)
	if len(parsed.Problems) > 0 {
		t.Error(parsed.Problems)
	}
	t.Log("to renew it: go run ./cmd/xfer rpg gen examples/EMP.task -o examples")
	same(t, generate(t, example(t, "EMP.task")), example(t, "EMP.rpg"))
}

func TestEveryWayToSaveATaskGivesTheSameMembers(t *testing.T) {
	text, want := example(t, "EMP.task"), example(t, "EMP.rpg")
	for name, saved := range map[string]string{
		"CR LF and 1A": strings.ReplaceAll(text, "\n", "\r\n") + "\x1A", "CR": strings.ReplaceAll(text, "\n", "\r"),
		"BOM": "\uFEFF" + text, "padded": strings.ReplaceAll(text, "\n", "  \t\n\n"), "no last line end": strings.TrimSpace(text),
		"lower case": strings.NewReplacer("NAME=", "name = ", "[WS]", "[ws]", "CHAINEMPMAST", "chainEmpMast", "\nA     C", "\na     c").
			Replace(text),
	} {
		t.Run(name, func(t *testing.T) { same(t, generate(t, saved), want) })
	}
	for _, name := range []string{"tis-620", "windows-874", "utf-16", "kaset", "838"} {
		t.Run(name, func(t *testing.T) {
			page, err := codepage.Lookup(name)
			testkit.Must(t, err)
			data, err := page.Encode(text)
			testkit.Must(t, err)
			source, err := task.Decode("T.task", append(page.Preamble(), data...), page)
			testkit.Must(t, err)
			members, err := Members(new(task.Loader).Parse(source))
			testkit.Must(t, err)
			same(t, string(members), want)
		})
	}
}

const frame = "NAME=T\nMAIN=S\n[DS]\nNAME=W\nK     0  30\nN     1  72\nMSG   0 480\n[WS]\nNAME=S\nF 0 0000000 701\n"

func TestFileLinesFollowTheMacrosUsed(t *testing.T) {
	const file = "[DD]\nNAME=STOCK\n QTY   1  52\n*K     0  30\n[PG]\nNAME=P\n"
	read, chain := calc("", "READ", "STOCK", ""), calc("K", "CHAIN", "STOCK", "")
	write, del := calc("", "WRITE", "STOCK", ""), calc("", "DEL", "STOCK", "")
	for code, line := range map[string]string{
		read:          "     FSTOCK   ID  F   8   8  3AI     6 DISK",
		chain:         "     FSTOCK   IC  F   8   8R 3AI     6 DISK",
		read + chain:  "     FSTOCK   IF  F   8   8  3AI     6 DISK",
		write:         "     FSTOCK   O   F   8   8  3AI     6 DISK                      A",
		chain + write: "     FSTOCK   UC  F   8   8R 3AI     6 DISK                      A",
		read + del:    "     FSTOCK   UD  F   8   8  3AI     6 DISK",
	} {
		has(t, generate(t, frame+file+code), line)
	}
	members := generate(t, frame+file+read+write+del)
	has(t, members, "     C                     SETOF                     99", "     C                     READ STOCK                    99",
		"     C   99                MOVE 'Y'       #EOF", "     C  N99                MOVE 'N'       #EOF",
		"     C                     EXCPT#FA001", "     C                     EXCPT#FD001")
	has(t, members, "     OSTOCK   EADD             #FA001", "     O                         QTY        5",
		"     O                         K          8",
		"     OSTOCK   EDEL             #FD001", "// CEND")

	// With no I lines, QTY needs a definition; K has one in the structure.
	has(t, generate(t, frame+file+write), "     C                     MOVE 'N'       #WVERR  1",
		"     C                     Z-ADD0         QTY     52", "     C                     EXSR S")
	if members := generate(t, frame+file); strings.Contains(members, "STOCK") ||
		strings.Contains(members, "#MS") || strings.Contains(members, "**") {
		t.Errorf("an unused file or an empty message table is declared:\n%s", members)
	}
}

func TestScreenFormats(t *testing.T) {
	members := generate(t, frame+"V 1 1000000MSG   01\nV 2 1000000N     10\nV 3 1000000K     10\n"+
		"T 4 1100000R\nT 5 1010000I\nT 6 1001000U\nT 7 1000100N\nT 8 1000010B\nT 9 1000001S\n"+
		"T10 1000000"+strings.Repeat("ที่", 8)+"\nT11 1000000"+strings.Repeat("x", 23)+"\nF 0 00000001511\n")
	has(t, members, "     SS         0124    98YY                                   GP")
	has(t, members,
		"     D          48 2 2Y",
		"     D           7 3 2Y  YN   Z",
		"     D           3 4 2Y  Y",
		"     D           1 5 2Y                     Y          CR",
		"     D           1 6 2Y               Y                CI",
		"     D           1 7 2Y                       Y        CU",
		"     D           1 8 2Y                   Y            CN",
		"     D           1 9 2Y                 Y              CB",
		"     D           110 2Y                         Y      CS",
		"     D          2411 2Y                                C"+strings.Repeat("ที่", 7)+"ทีX",
		"     D่",
		"     D          2312 2Y                                C"+strings.Repeat("x", 23), "// CEND")
	// The message field, which only shows, must not shift the input.
	has(t, members, "     I                                        4  102N", "     I                                       11  13 K")
	has(t, members, "     C      KP             DO", "     C                     GOTO #WE001")
}

func TestMoreThanSixteenKeysListTheOthers(t *testing.T) {
	text := frame
	for key := 8; key <= 23; key++ {
		text += fmt.Sprintf("F 0 0000000%2d00\n", key)
	}
	has(t, generate(t, text), "     SS         0124    98YN                                   ABCDEFY")
}

func TestWriteReplacesOnlyMembers(t *testing.T) {
	path, members := filepath.Join(t.TempDir(), "T.rpg"), []byte(generate(t, frame))
	testkit.Must(t, os.WriteFile(path, []byte("     H by hand\n"), 0o666))
	if Write(path, members, nil, false) == nil || Write(path, members, []*task.Source{{Path: path}}, true) == nil {
		t.Error("a file that is not ours was replaced")
	}
	testkit.Must(t, Write(path, members, nil, true))
	members = []byte(example(t, "EMP.rpg"))
	testkit.Must(t, Write(path, members, nil, false))
	if got, _ := os.ReadFile(path); !bytes.Equal(got, members) {
		t.Errorf("%s", got)
	}
}

// FuzzTask holds that no file crashes the checker, and that what it accepts gives cards that fit.
func FuzzTask(f *testing.F) {
	f.Add([]byte(frame + "V 2 1000000N     10\nA" + calc("MSG", "MSG", "ผิด", "") +
		"B" + calc("N", "DIV", "2", "N") + "[PG]\nNAME=P\nFILE=x\n"))
	f.Add([]byte(frame + "T 3 3000000text\n[DD]\nNAME=F\n*K     0  30\n[PG]\nNAME=P\n" +
		calc("K", "CHAIN", "F", "") + calc("K", "CASEQ", "'A'", "S") + calc("", "END", "", "")))
	page, err := codepage.Lookup("838")
	testkit.Must(f, err)
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := parse(data)
		if err != nil {
			return
		}
		for _, p := range parsed.Problems {
			if p.Line < 1 || p.Column < 1 || p.Remedy == "" || !strings.HasPrefix(p.String(), "T.task:") {
				t.Fatalf("%+v", p)
			}
		}
		members, err := Members(parsed)
		if err != nil {
			return
		}
		if _, err := page.Encode(string(members)); err != nil || bytes.Count(members, []byte("\n//")) != 3 {
			t.Fatalf("%v in\n%s", err, members)
		}
		for line := range strings.SplitSeq(string(members), "\n") {
			if utf8.RuneCountInString(line) > Width {
				t.Fatalf("too long: %q", line)
			}
		}
	})
}

// largeTask has screens of ten captioned, validated fields and three keys.
func largeTask(screens int) string {
	var text strings.Builder
	text.WriteString("NAME=BIG\nMAIN=S1\n[DS]\nNAME=W\nERR   0 480\n")
	for field := range 10 {
		fmt.Fprintf(&text, "V%d    1  72\n", field)
	}
	for n := 1; n <= screens; n++ {
		fmt.Fprintf(&text, "[WS]\nNAME=S%d\nV22 2010000ERR   01\n", n)
		for field := range 10 {
			name := fmt.Sprint("V", field)
			fmt.Fprintf(&text, "T%2d 2000000เงินเดือนพนักงาน\nV%2[1]d30001000%-6s10\nA%s", field+2, name, calc(name, "IFLT", "0", ""))
			if field < 4 {
				text.WriteString("A" + calc("ERR", "MSG", "ต้องไม่ติดลบ", ""))
			}
			text.WriteString("A" + calc("", "Z-ADD", "0", name) + "A" + calc("", "END", "", ""))
		}
		text.WriteString("F20 2000000 701      F7 จบ\nF2020000000 111      F1 บันทึก\n")
		if n < screens {
			fmt.Fprintf(&text, "F2040000000 810%-6sF8 ต่อไป\n", fmt.Sprint("S", n+1))
		}
	}
	return text.String()
}

// BenchmarkGenerate200Screens times all from the file's bytes on: detection, checks and members.
func BenchmarkGenerate200Screens(b *testing.B) {
	text := largeTask(200)
	b.ReportAllocs()
	for b.Loop() {
		generate(b, text)
	}
	b.ReportMetric(float64(strings.Count(text, "\n")), "task-lines")
}
