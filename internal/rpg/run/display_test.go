package run_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"xfer/internal/irma/tn3270"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

func (j job) shows(t *testing.T, want string) files {
	t.Helper()
	out, after, err := j.run(t)
	if got := digest(out); err != nil || got != want {
		t.Errorf("with keys %q the screens are %q, want %q; error: %v", j.keys, got, want, err)
	}
	return after
}

func TestTypedNumbers(t *testing.T) {
	source := generate(t, "NAME=FEE\nMAIN=ASK\n[DD]\nNAME=FEES\n*CODE  0  10\n FEE   1  52\n[WS]\nNAME=ASK\nV 2 4001000CODE  10\n"+
		"V 4 4001000FEE   10\nF20 4000000 110ADD\nF2020000000 701\n[PG]\nNAME=ADD\n     C                     WRITEFEES\n")
	for typed, want := range map[string]string{
		"12.5": "01250", ".5": "00050", "7.": "00700", "125": "00125", "999.99-": "9999R", "-3.25": "0032N", "+4": "00004", "-0": "00000",
		"  12 ": "00012", "1.2%CLT%CLT%DEL": "00012", "5-+": "00005", "123%CLT-": "0012L",
	} {
		_, after, err := job{source: source, keys: "A" + typed + "%F01\n%F07", files: files{"FEES": absent}}.run(t)
		if err != nil || after["FEES"] != "A"+want+"\n" {
			t.Errorf("%q is stored as %q, want %s; error: %v", typed, after["FEES"], want, err)
		}
	}
	for typed, want := range map[string]string{
		"1.234": "has 2 decimals", "1234.": "3 digits before", "123456": "is full", "1 2": "no blank", "1,5": "digits only",
		"1.2.": "one number", "1-2": "one number", "๕": "digits only",
	} {
		job{source: source, keys: "A" + typed + "%F01\n%F07", files: files{"FEES": absent}}.fails(t, want)
	}
	after := job{source: source, keys: "A500-%F01\nB999.99-%F01\nA1%F01\n%F07", files: files{"FEES": absent}}.
		shows(t, "ASK 00000|ASK A 5.00-|ASK B 999.99-|ASK! A 00001")
	equal(t, after["FEES"], "A0050}\nB9999R\n")
}

// Whatever is typed, the digits that are stored are those of the number that the screen last showed.
func TestAStoredNumberIsTheOneOnTheScreen(t *testing.T) {
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Text: cards(prompting)})
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		operator := &typist{random: random}
		typed, _, err := display.New(program, operator).Ask(t.Context(), "KB", display.Prompt{Length: 4, Scale: 2, Numeric: true})
		if err != nil {
			continue // the entry was held up
		}
		text := strings.Trim(operator.shown, "+-")
		want, _ := strconv.ParseFloat(text, 64)
		if strings.Contains(text, ".") {
			want *= 100
		}
		if strings.Contains(operator.shown, "-") {
			want = -want
		}
		if got, ok := decimal.Zoned.Read(typed); !ok || fmt.Sprintf("%.3f", float64(got)-want+1) != "1.000" {
			t.Fatalf("%q is stored as %X", operator.shown, typed)
		}
	}
}

// typist presses keys at random, and then Enter.
type typist struct {
	display.Script
	random *rand.Rand
	shown  string
}

func (o *typist) Answer(_ context.Context, s *display.Screen) error {
	const characters = "01259.-+ x"
	keys := []tn3270.Key{tn3270.Left, tn3270.Right, tn3270.Backspace, tn3270.Delete, tn3270.Insert, tn3270.Tab, tn3270.Reset}
	for range 12 {
		if o.random.IntN(2) == 0 {
			_ = s.Type(rune(characters[o.random.IntN(len(characters))]))
		} else {
			_ = s.Press(keys[o.random.IntN(len(keys))])
		}
	}
	o.shown = strings.TrimSpace(s.Lines()[0])
	return s.Send(0)
}

const prompting = `F|7 KB|15 IP|19 F|26 40|40 KEYBORD
	F|7 TV|15 O|19 F|26 40|40 CRT
	C|18 'HELLO'|28 SET
	C|28 KEY07|43 N|51 31|56 01
	C|28 EXCPT
	C|28 SET08|54 KB
	C|10 KB|28 SETON|54 LR
	O|7 TV|15 E|19 01|24 01
	O|32 N|38 J|43 5`

func TestKeyboardAndCRT(t *testing.T) {
	job{source: cards(prompting) + "// CEND\nTEXTS,1\n0007 HOW MANY\n", keys: "-2.5\n%F02"}.shows(t, "KB HELLO HOW MANY|KB 2.5- 0008")
}

const console = `F|7 IN|15 IP|19 F|26 20|40 CONSOLE
	` + printer + `I|7 IN|15 AA|19 01|24 1|26 CA
	I|47 2|51 40QTY
	I|15 BB|19 02|24 1|26 CB
	I|47 2|51 4|53 WORD
	O|7 OUT|15 D|23 N1P
	O|24 01|32 QTY|43 3
	O|24 02|32 WORD|43 3`

func TestConsole(t *testing.T) {
	for _, end := range []string{"", "%F12"} {
		out, _, err := job{source: cards(console), keys: "7\n%F02\nab\n" + end}.run(t)
		if err != nil || !strings.HasSuffix(out, "\n007\nAB\n") || !strings.Contains(out, "WORD") {
			t.Errorf("printed %q; error: %v", out, err)
		}
	}
}

const overlaid = `F|7 WS|15 CD|19 F|26 10|40 WORKSTN
	F|53 KSLN|60 LINE
	F|53 KID|60 TUBE
	F|53 KNUM|65 2
	I|7 WS|15 NS
	I|47 1|51 3|53 GOT
	C|28 Z-ADD|33 5|43 LINE
	C|28 EXCPT|33 FLASH
	C|28 EXCPT|33 FORM
	C|28 READ|33 WS
	C|28 SETON|54 50
	C|28 EXCPT|33 FORM
	C|28 READ|33 WS
	C|18 TUBE|28 REL|33 WS
	C|28 READ|33 WS|58 LR
	O|7 WS|15 E|32 FLASH
	O|42 K3|45 'TWO'
	O|15 E|32 FORM
	O|42 K3|45 'ONE'
	O|32 GOT|43 3
	O|32 TUBE|43 5
	S|7 ONE|17 V|22 N|33 50
	D|18 3 2 250|26 Y
	D|18 2 1 1Y
	D|18 1 3 2Y|26 Y|56 CX
	S|7 TWO
	D|18 4 5 2Y|56 CWAIT`

func TestSystem34Screens(t *testing.T) {
	job{source: cards(overlaid), keys: "ab\n\n"}.shows(t, "TWO WAIT|ONE W1 X|ONE W1 AB X")
	out, _, _ := job{source: cards(overlaid), keys: "\n\n"}.run(t)
	if !strings.Contains(out, "cursor 6,2 ---\n\n\n\n\nW1\n") {
		t.Errorf("the format does not start on line 5: %q", out)
	}
	// With N in column 22, the constant X comes back only if something was typed.
	echo := cards(strings.Replace(overlaid, "47 1|51 3", "47 4|51 4", 1))
	job{source: echo, keys: "\n\n"}.shows(t, "TWO WAIT|ONE W1 X|ONE W1 X")
	job{source: echo, keys: "a\n\n"}.shows(t, "TWO WAIT|ONE W1 X|ONE W1 X X")
}

// testdata/release holds the first release's task, what it generated from it, and what its runner then showed.
func TestTheFirstReleaseBehavesTheSame(t *testing.T) {
	frozen := func(name string) string {
		data, err := os.ReadFile(filepath.Join("testdata", "release", name))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	for _, source := range []string{frozen("EMP.rpg"), generate(t, frozen("EMP.task"))} {
		after := job{source: source, keys: frozen("EMP.keys"), files: files{"EMPMAST": absent}}.prints(t, frozen("screens.txt"))
		equal(t, after["EMPMAST"], frozen("employees.txt"))
	}
}
