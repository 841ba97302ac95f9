package run_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/rpg/gen"
	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
	"xfer/internal/rpg/task"
)

const stockTask = `NAME=PARTS
MAIN=ASK
[DD]
NAME=STOCK
*PARTNO0  50
 QTY   1  50
[DS]
NAME=WORK
WANTED0  50
ERRTXT0 480
TOTAL 1  50
STEP  1  30
[WS]
NAME=ASK
V 1 4000000TOTAL 00
V 2 4001000WANTED10
A     C           WANTED    CHAINSTOCK
A     C           #FOUND    IFEQ 'N'
A     C           ERRTXT    MSG  NO SUCH PART
A     C                     END
V 3 4001000STEP  10
V22 4010000ERRTXT01
F20 4000000 110BUMP  F1
F2010000000 200SUM   F2
F2016000000 300INNER F3
F2022000000 511      F5
F2028000000 701      F7
[WS]
NAME=INNER
F2028000000 701      F7
[PG]
NAME=BUMP
     C                     ADD  STEP      QTY
     C                     UPDATSTOCK
[PG]
NAME=SUM
     C                     READ STOCK
     C           #EOF      DOWEQ'N'
     C                     ADD  QTY       TOTAL
     C                     READ STOCK
     C                     END
`

const stock = "NUT  00020\nBOLT 00001\nPIN  00300\n"

func stockMembers(t testing.TB) string { return generate(t, stockTask) }

func generate(t testing.TB, text string) string {
	source, err := task.Decode("PARTS.task", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	members, err := gen.Members((&task.Loader{Host: thai}).Parse(source))
	if err != nil {
		t.Fatal(err)
	}
	return string(members)
}

// digest gives each screen as its name, a ! for the alarm, and its words without the key captions.
func digest(printed string) string {
	var screens []string
	for _, screen := range strings.Split(printed, "--- screen ")[1:] {
		head, body, _ := strings.Cut(screen, "\n")
		name := strings.Trim(strings.Fields(head)[1], ",")
		if strings.Contains(head, "alarm") {
			name += "!"
		}
		words := slices.DeleteFunc(strings.Fields(body), func(word string) bool { return len(word) == 2 && word[0] == 'F' })
		screens = append(screens, strings.Join(append([]string{name}, words...), " "))
	}
	return strings.Join(screens, "|")
}

func TestScenarios(t *testing.T) {
	for _, c := range []struct{ name, keys, screens, stock string }{
		{"Enter twice keeps the screen up", "NUT\n\n%F07", "ASK|ASK NUT|ASK NUT", stock},
		{"a good entry is silent", "nut%TAB5%F01\n%F07", "ASK|ASK NUT 005", "NUT  00025\nBOLT 00001\nPIN  00300\n"},
		{"a bad entry shows its message once, and blocks a validated key", "CAM%TAB5%F01\n%F03\n%F07\n%F07",
			"ASK|ASK! CAM 005 NO SUCH PART|INNER|ASK CAM 005", stock},
		{"an unvalidated exit works despite bad data", "CAM%F07", "ASK", stock},
		{"a validated exit closes", "CAM%F05\nPIN%F05", "ASK|ASK! CAM NO SUCH PART", stock},
		{"a read loop visits every record and stops", "%F02\n%F07", "ASK|ASK 00321", stock},
		{"an output-only variable does not shift an input one", "%F02\nBOLT%TAB2-%F01\n%F07",
			"ASK|ASK 00321|ASK 00321 BOLT 2-", "NUT  00020\nBOLT 0000J\nPIN  00300\n"},
		{"a called screen's exit key does not close its caller", "%F03\n%F07\n%F07", "ASK|INNER|ASK", stock},
		{"a full field moves on, with or without a Tab", "ABCDE7%F03%F07%F03%F07VWXYZ%TAB8%F03%F07%F07",
			"ASK|INNER|ASK ABCDE 007|INNER|ASK ABCDE 007|INNER|ASK VWXYZ 008", stock},
		{"editing keys", "ABCDE%HOM%CRT%DEL%INSX%RST%CRT%EEF%F03\n%F07\n%F07\n\n", "ASK|INNER|ASK AXC", stock},
	} {
		t.Run(c.name, func(t *testing.T) {
			out, after, err := job{source: stockMembers(t), keys: c.keys, files: files{"STOCK": stock}}.run(t)
			if err != nil {
				t.Fatal(err)
			}
			// TOTAL and STEP start as zeros or as blanks, as the generator pleases.
			equal(t, strings.NewReplacer(" 00000", "", " 000 ", " ", " 000|", "|").Replace(digest(out)+"|"), c.screens+"|")
			equal(t, after["STOCK"], c.stock)
		})
	}
}

func TestBadKeysSaveNothing(t *testing.T) {
	for keys, want := range map[string]string{
		"": "keys has run out", "%F07\nX": "keys:3: the program has ended", "%F09": "keys:2: key F9 is not enabled",
		"%TABX": "takes digits only", "%TAB1.5": "has 0 decimals", "%TAB1234": "is full", "%TAB-1-": "one sign",
		"%F03X": "no input field", "%PA1": "no such key", "%XYZ": "keys:2: the %", "€": "has no '€'",
	} {
		job{source: stockMembers(t), keys: "NUT%TAB5%F01\n" + keys, files: files{"STOCK": stock}}.fails(t, want)
	}
}

const twoFields = `F|7 WS|15 CD|19 F|26 20|40 WORKSTN
	I|7 WS|15 NS|24 1|26 C1
	I|47 2|51 40N
	C|28 EXCPT
	C|28 READ|33 WS
	C|28 EXCPT
	C|28 SETON|54 LR
	O|7 WS|15 E
	O|42 K3|45 'ONE'
	O|32 N|43 3
	S|7 ONE
	D|18 1 1 2Y|26 Y|37 Y|43 Y|56 C1
	D|18 4 2 2Y|26 YS|29 Y
	D|17 26 3 2Y|56 CABCDEFGHIJKLMNOPQRSTUVWX
	D|7 *YZ`

func TestFormats(t *testing.T) {
	out, _, err := job{source: cards(twoFields), keys: "12-"}.run(t)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, digest(out), "ONE 000 ABCDEFGHIJKLMNOPQRSTUVW*YZ|ONE 012- ABCDEFGHIJKLMNOPQRSTUVW*YZ")
	job{source: cards(twoFields), keys: "\n"}.fails(t, "needs an entry")
	job{source: cards(strings.Replace(twoFields, "'ONE'", "'TWO'", 1))}.fails(t, "halt: there is no screen format TWO")
	for change, want := range map[[2]string]string{
		{"32 N|43 3", "32 N|43 4"}: "P.rpg:10:40: positions 2-4 do not agree",
		{"47 2|51 4", "47 3|51 5"}: "P.rpg:3:44: positions 3-5 do not agree",
		{"4 2 2Y", "4 1 3Y"}:       "overlaps", {"17 26 3", "17 25 3"}: "is cut to the field's 25", {"CABC", "CA\x02C"}: "control character",
	} {
		program, err := member.Parse(member.Options{Page: thai},
			member.Source{Path: "P.rpg", Text: cards(strings.Replace(twoFields, change[0], change[1], 1))})
		if err != nil || !strings.Contains(strings.Join(program.Notes, "\n"), want) {
			t.Errorf("no note %q; error: %v", want, err)
		}
	}
}

func TestEmployeeExample(t *testing.T) {
	out, after, err := job{source: example(t, "EMP.rpg"), keys: example(t, "EMP.keys"), files: files{"EMPMAST": absent}}.run(t)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, strings.Join(strings.Fields(after["EMPMAST"]), " "), "01001สมชาย ใจดี ACC0025000 01002มาลี ศรีสุข HR 0033500")
	browsed := slices.DeleteFunc(strings.Split(digest(out), "|"), func(screen string) bool { return !strings.HasPrefix(screen, "VIEW") })
	if len(browsed) != 3 || !strings.Contains(browsed[0], "สมชาย") ||
		!strings.Contains(browsed[1], "33500") || !strings.HasPrefix(browsed[2], "VIEW!") {
		t.Errorf("browsed %q", browsed)
	}
}

func TestTerminal(t *testing.T) {
	device := tcell.NewSimulationScreen("UTF-8")
	_, stop := context.WithCancel(t.Context())
	terminal, err := display.NewTerminal(device, stop)
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	for _, r := range "nutt\b\t1x5\x1B1\b\b9\x1B1ที่\x1B3\x1B7\x1B7" {
		key, special := map[rune]tcell.Key{'\b': tcell.KeyBackspace, '\t': tcell.KeyTab, 0x1B: tcell.KeyEscape}[r]
		if !special {
			key = tcell.KeyRune
		}
		device.InjectKey(key, r, tcell.ModNone)
	}
	after := job{source: stockMembers(t), files: files{"STOCK": stock}, adjust: func(o *run.Options) { o.Operator = terminal }}.prints(t, "")
	equal(t, after["STOCK"], "NUT  00029\nBOLT 00001\nPIN  00300\n")
	text, style, _ := device.Get(4, 2)
	if text != "ที่" || style != tcell.StyleDefault.Underline(true) {
		t.Errorf("the field's first cell holds %q, in style %v", text, style)
	}
}
