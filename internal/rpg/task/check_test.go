package task

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/test/testkit"
)

// base is a sound task of 15 lines that ends inside its screen.
const base = `NAME=T
MAIN=S
[DD]
NAME=F
*KEY   1  50
 TEXT  0 100
[DS]
NAME=W
N     1  72
ERR   0 480
[PG]
NAME=NOP
[WS]
NAME=S
F20 2000000 701      F7
`

func check(t *testing.T, text string) *Task {
	t.Helper()
	page, err := codepage.Lookup("838")
	testkit.Must(t, err)
	source, err := Decode("t", []byte(text), codepage.UTF8())
	testkit.Must(t, err)
	return (&Loader{Host: page}).Parse(source)
}

// code makes a subroutine, whose first line is line 18, of lines such as "N,ADD,1,N".
func code(lines ...string) string {
	text := "[PG]\nNAME=P\n"
	for _, line := range lines {
		parts := strings.Split(line+",,,", ",")
		text += fmt.Sprintf("     C           %-10s%-5s%-10s%s\n", parts[0], parts[1], parts[2], parts[3])
	}
	return text
}

func TestEachFaultIsReportedOnceAtItsPlace(t *testing.T) {
	const ds = "[DS]\nNAME=D\n"
	for _, c := range [][2]string{
		{code(",SETLL,F"), "18:28: SETLL is not an operation"},
		{code("N,IFEQ,1", ",ENDIF"), "19:28: ENDIF is not an operation"},
		{code(",ADD,,N"), "18:33: ADD has no factor 2"},
		{code(",DIV,2,N"), "18:18: DIV has no factor 1"},
		{code("N,DIV,0.0,N"), "18:33: this divides by zero"},
		{code("N,Z-ADD,1,N"), "18:18: Z-ADD takes no factor 1"},
		{code(",DO,3", ",END"), "18:33: DO takes no factor 2"},
		{code(",MULT,TEXT,N"), "18:33: TEXT is not numeric"},
		{code(",SUB,1,TEXT"), "18:43: TEXT is not numeric"},
		{code(",MOVE,1,2"), "18:43: MOVE cannot change the literal"},
		{code(",MOVE,'Y',#EOF"), "18:43: #EOF may be tested"},
		{code(",MOVE,*BLANK,N"), "18:33: the number N cannot be blank"},
		{code(",MOVE,'A,TEXT"), "18:33: 'A is not a whole literal"},
		{code(",Z-ADD,1.2.3,N"), "18:33: 1.2.3 is not a number"},
		{code("'ที่นี่',IFEQ,WHAT", ",END"), "18:33: WHAT is not declared"},
		{code(",MOVE,F,TEXT"), "18:33: F is a file"},
		{code("N,IFEQ,'1'", ",END"), "18:33: N and '1' are not of one type"},
		{code(",READ,W"), "18:33: there is no file W"},
		{code(",EXSR,F"), "18:33: there is no subroutine"},
		{code(",ADD,1,N", ",MVR,,N"), "19:28: MVR does not follow"},
		{code(",END"), "18:28: this END closes nothing"},
		{code("N,DOUGT,1"), "18:28: DOUGT has no END"},
		{code("N,CASEQ,1,NOP"), "18:28: CASEQ has no END"},
		{code("N,CASEQ,1,NOP", ",ADD,1,N", ",END"), "19:28: ADD stands inside the CAS group"},
		{code("N,CASEQ,1,NOP", ",CAS,,NOP", "N,CASEQ,2,NOP", ",END"), "20:28: CASEQ follows a plain CAS"},
		{code(",CAS,,NOP", ",END"), "18:28: a plain CAS has no CASxx"},
		{code("N,IFEQ,1", ",DO", ",ELSE", ",END", ",END"), "20:28: ELSE is not directly inside"},
		{code("N,IFEQ,1", ",ELSE", ",ELSE", ",END"), "20:28: the IFEQ of line 18 already has an ELSE"},
		{code("N,CHAIN,F"), "18:18: N is numeric 7,2, but the key KEY is numeric 5"},
		{code("TEXT,CHAIN,G") + "[DD]\nNAME=G\n X     0  10\n", "18:18: G has no key"},
		{code(",UPDAT,F"), "18:28: UPDAT needs a record of F"},
		{code(",DEL,F"), "18:28: DEL needs a record of F"},
		{code(",EXSR,P"), "18:33: P calls itself: P > P"},
		{"F21 2000000 100P\n" + code(",EXSR,S"), "19:33: S calls itself: S > P > S"},
		{code("N,MSG,NO"), "18:18: N is numeric"},
		{code("ERR,MSG"), "18:33: the message is empty"},
		{code("ERR,MSG,// CEND"), "18:33: the host would take"},
		{code("ERR,MSG," + strings.Repeat("ก", 49)), "18:81: the message has 49"},
		{code("ERR,MSG,ที่ é"), "18:37: code page 838 has no 'é'"},
		{code("TEXT,MSG,ELEVEN LONG"), "18:43: warning: TEXT holds only 10"},
		{code(",ADD, 1,N"), "18:34: the second factor does not start"},
		{code(",ADD,1,N       52"), "18:51: only a message may run past"},
		{code() + "     C   01                ADD  1         N\n", "18:10: a task's code has no indicators"},
		{code() + "\tC ADD\n", "18:1: a tab"},
		{code() + "     O\n", "18:6: this is not a calculation"},
		{"[PG]\nNAME=TOOLONG\n", "17:6: TOOLONG is longer than 6"},
		{"[PG]\nNAME=S\n", "17:6: S is already the name of the screen"},
		{"[PG]\nNAME=#WS001\n", "17:6: #WS001 is reserved"},
		{"[PG]\nNAME=TFM\n", "17:6: TFM is reserved"},
		{"[PG]\nNAME=1A\n", `17:6: "1A" is not an RPG name`},
		{"[PG]\n", "16:1: the subroutine has no NAME="},
		{"[XX]\nanything\n", "16:1: [XX] is not a tag"},
		{"NAME=AGAIN\n", "16:1: NAME= is already given"},
		{ds, "16:1: the structure is empty"},
		{ds + "KEY   1  60\n", "18:7: KEY is numeric 6 here, but numeric 5 at t:5"},
		{ds + "N     1  72\n", "18:1: N is already in the structure W"},
		{ds + "NOP   0  10\n", "18:1: NOP is also the name of a subroutine"},
		{ds + "#EOF  0  10\n", "18:1: #EOF is reserved"},
		{ds + "TABLE 0  10\n", "18:1: TABLE is reserved by RPG"},
		{ds + "X     2  10\n", "18:7: the type is '2'"},
		{ds + "X     1 160\n" + code(",ADD,1,X"), "18:8: a number cannot have 16"},
		{ds + "X     0 800\n", "18:8: a field cannot have 80"},
		{ds + "X     01  0\n", "18:8: the length is"},
		{ds + "X     1  23\n", "18:11: 3 decimals do not fit"},
		{ds + "X     0  21\n", "18:11: a character field has no decimals"},
		{ds + "X     0  20N\n", "18:12: N is not an earlier variable"},
		{ds + "A     0 100\nB     0 400\nC     1  40A\nD     0  50\n",
			"21:1: warning: D (5-9) follows an overlay, and shares storage with A (1-10)"},
		{"[DD]\nNAME=G\n*X     0  10\n*Y     0  10\n", "19:1: the file already has the key X"},
		{"T24 2000000X\n", "16:2: row 24 is off"},
		{"T 1 0000000X\n", "16:4: column 0 is kept free"},
		{"T 0 4000000X\n", "16:4: columns 0-4 of row 0"},
		{"T 178000000ที่\n", "16:4: 3 characters from column 78 run off"},
		{"T20 3000000X\n", "16:4: this item (columns 3-3) overlaps the one on line 15"},
		{"T20 4000000X\n", "16:4: this item (columns 4-4) touches"},
		{"T20 1000000X\n", "16:4: this item (columns 1-1) touches"},
		{"T 1 1002000X\n", "16:8: the underline flag is '2'"},
		{"V 1 1000000WHAT  10\n", "16:12: WHAT is not declared"},
		{"V 1 1000000N     01\n", "16:19: the error-message field N is numeric"},
		{"V 1 1000000N     10\nV 2 1000000N     10\n", "17:18: N already accepts input"},
		{"F 1 10000002500\n", "16:12: there is no key 25"},
		{"F 1 1000000 700\n", "16:12: key 7 is already defined"},
		{"F 1 1000000 100GONE\n", "16:16: there is no subroutine or screen GONE"},
		{"A     C                     DO\n", "16:1: this code has no variable above it"},
		{"V 1 1000000N     10\nA     C                     DO\n", "17:29: DO has no END"},
		{"X\n", "16:1: a screen's line cannot start"},
		{"[WS]\nNAME=S2\n", "16:1: warning: no key closes the screen S2"},
		{"V 1 1000000N     10\nA     C                     EXSR S2\n[WS]\nNAME=S2\nF 0 0000000 101\n",
			"17:34: warning: this shows a screen during validation"},
		{ds + "FILE=nowhere\n" + code(",ADD,1,X"), "18:6: cannot read the body"},
	} {
		if problems := check(t, base+c[0]).Problems; len(problems) != 1 || !strings.HasPrefix(problems[0].Headline(), "t:"+c[1]) {
			t.Errorf("%s\nwant %s\n got %v", c[0], c[1], problems)
		}
	}
}

func TestSoundTasksPass(t *testing.T) {
	for _, more := range []string{
		"T 0 5000000X\nT23 1000000" + strings.Repeat("ก", 79) + "\nT20 5000000X\n",
		"[DS]\nNAME=D\nTEXT  0 100\nLEFT  0  40TEXT\nRIGHT 0  60\nAFTER 0  10\n",
		code("N,DIV,-1.5,N", ",MVR,,N", "00001,CHAIN,F", ",UPDAT,F", "TEXT,IFNE,*BLANK", ",MOVEL,'IT''S',TEXT", ",ELSE", ",Z-SUB,*ZERO,N", ",END",
			"N,CASLT,0,NOP", "#EOF,CASEQ,'Y',NOP", ",CAS,,NOP", ",END", "ERR,MSG,"+strings.Repeat("ก", 48)) + "     C* a comment\n",
	} {
		if problems := check(t, base+more).Problems; len(problems) > 0 {
			t.Errorf("%s\n%v", more, problems)
		}
	}
}

func TestAllErrorsComeInOneRunWithAPointer(t *testing.T) {
	problems := check(t, strings.Replace(base, "MAIN=S", "MAIN=NOP", 1)+code("'ที่',IFEQ,X", ",WHAT")).Problems
	var places []string
	for _, p := range problems {
		places = append(places, fmt.Sprint(p.Line, ":", p.Column))
	}
	if !slices.Equal(places, []string{"2:6", "18:28", "18:33", "19:28"}) {
		t.Fatal(problems)
	}
	// The two marks have columns in the file, and none on a terminal.
	if pointer := strings.Split(problems[2].String(), "\n")[2]; strings.Index(pointer, "^") != 4+32-2 {
		t.Error(problems[2])
	}
	if got := check(t, strings.Repeat("junk\n", 2*MaxProblems)).Problems.Summary(); got != "stopped after 1000 errors" {
		t.Error(got)
	}
}

func TestOverlaysAndUseCounts(t *testing.T) {
	parsed := check(t, base+"V 1 1000000N     10\n[DS]\nNAME=D\nA     0 100\nB     0 400\nC     1  40A\nD     0  60\n"+code("N,ADD,C,N"))
	var got []string
	for _, f := range parsed.Component("D").Fields {
		got = append(got, fmt.Sprint(f.From, "-", f.To()))
	}
	if !slices.Equal(got, []string{"1-10", "11-50", "1-4", "5-10"}) || parsed.Variables["N"].Uses != 3 || parsed.Variables["A"].Uses != 0 {
		t.Error(got, parsed.Variables["N"].Uses)
	}
}

func TestABodyIsFoundFromTheTasksFolderAndBlamedItself(t *testing.T) {
	dir := t.TempDir()
	body := filepath.Join(dir, "lib", "emp.dd")
	testkit.Must(t, os.Mkdir(filepath.Dir(body), 0o777))
	testkit.Must(t, os.WriteFile(body, []byte("*ID    1  50\r\n BAD   3  10\r\nFILE=more\r\n"), 0o666))
	testkit.Must(t,
		os.WriteFile(filepath.Join(dir, "t"), []byte(base+"[DD]\nNAME=G\nFILE=lib\\EMP.DD\n[DD]\nNAME=H\nFILE=lib/emp.dd\n"), 0o666))
	parsed, err := new(Loader).Load(filepath.Join(dir, "t"))
	testkit.Must(t, err)
	if p := parsed.Problems; len(p) != 2 || !strings.EqualFold(p[0].File, body) || p[0].Line != 2 || p[1].Line != 3 ||
		parsed.Component("H").Key().Name != "ID" {
		t.Error(p)
	}
}

func TestAnEditKeepsTheEncodingAndEveryOtherLineEnd(t *testing.T) {
	for _, c := range [][3]string{
		{"tis-620", "A\r\n\xA1 \nC\r\n\x1A", "A\r\n\xA2\r\n\xA1 \nC\r\n\x1A"},
		{"utf-8", "\uFEFFA\rก", "\uFEFFA\rข\rก\r"},
		{"utf-16", "\xFE\xFF\x00A\x00\n", "\xFE\xFF\x00A\x00\n\x0E\x02\x00\n"},
	} {
		page, err := codepage.Lookup(c[0])
		testkit.Must(t, err)
		s, err := Decode("t", []byte(c[1]), page)
		testkit.Must(t, err)
		s.Splice(1, 1, "ข")
		if got, err := s.Bytes(); err != nil || !bytes.Equal(got, []byte(c[2])) {
			t.Errorf("%s: %q, %v", c[0], got, err)
		}
	}
}
