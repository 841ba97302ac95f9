//nolint:misspell // LENGHT is the keyword of the files
package term

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/line"
	"xfer/internal/term/recorder"
	"xfer/test/testkit"
)

func (r *rig) showLogo() {
	rows := make([]string, 24)
	rows[0], rows[19], rows[20] = "|z/VM ONLINE", "|USERID   ===>[^________|", "|PASSWORD ===>{________|"
	rows[22], rows[23] = "|COMMAND  ===>[", strings.Repeat("_", 59)+"|RUNNING"
	r.show(rows...)
}

func TestLogonToAVMThatStopsAtVMRead(t *testing.T) {
	withRig(t, "", Options{InMenus: true, User: "OPER"}, func(r *rig) {
		r.showLogo()
		r.typeText("\r\r\r")
		r.sent("") // Enter has only gone on to the password
		r.typeText("s3cret\r")
		r.sent("6D")
		r.showVM("[", "CP READ")
		r.sent("7D LOGON OPER")
		r.showVM("[", "RUNNING", "LOGON OPER")
		r.sent("")
		r.showVM("{", "CP READ", "ENTER PASSWORD")
		r.sent("7D s3cret")
		r.showVM("[", "VM READ", "LOGON AT 10:42:00", "your password is S3CRET")
		r.sees("Command", "waits for a line", "!S3CRET")
		r.press(tcell.KeyEnter)
		r.sent("7D")
		r.showVM("[", "MORE...", "page one")
		r.sent("6D")
		r.showVM("[", "RUNNING", "page two", "Ready;")
		r.sees("page one", "page two")
		r.press(tcell.KeyF4)
		r.sees("!page")
		r.alt('x')
		r.press(tcell.KeyEnter)
		r.sent("7D LOGOFF")
		r.showVM("[", "RUNNING", "Ready;", "LOGOFF", "LOGOFF AT 10:43:00", "Press enter or clear key to continue")
		r.sees("Logon", "!Command")
	})
}

func TestAPasswordGoesOnlyIntoAHiddenField(t *testing.T) {
	for answer, notice := range map[string]string{"HCPLGA053E OPER not in CP directory": "not in CP directory",
		"What?": "did not ask for the password"} {
		withRig(t, "", Options{InMenus: true}, func(r *rig) {
			r.showLogo()
			r.typeText("\r\rOPER\ts3cret\r")
			r.showVM("[", "CP READ")
			r.showVM("[", "CP READ", answer)
			<-time.After(2 * passwordWait)
			r.showVM("{", "CP READ", "ENTER PASSWORD")
			r.sent("6D, 7D LOGON OPER")
			r.sees(notice)
		})
	}
}

func TestHalfACommandDoesNotJoinTheNext(t *testing.T) {
	withRig(t, "", Options{}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		r.typeText("ERASE ")
		r.press(tcell.KeyCtrlO)
		r.typeText("L A B\r")
		r.sent("7D L A B")
	})
}

func TestLayouts(t *testing.T) {
	withRig(t, "", Options{InMenus: true}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		for downs, texts := range [][]string{
			{"View VM", "!View PC"}, {"View PC", "!View VM"}, {"View VM ─┐┌", "View PC"}, {"View VM ─┐\n", "┘\n┌", "View PC"}, {"Ready;", "!View"},
		} {
			r.alt('v')
			for range downs {
				r.press(tcell.KeyDown)
			}
			r.press(tcell.KeyEnter)
			r.sees(texts...)
		}
		// No size and no window may bring it down.
		r.press(tcell.KeyCtrlO)
		for _, key := range []tcell.Key{tcell.KeyF9, tcell.KeyF10, tcell.KeyDown, tcell.KeyEnter, tcell.KeyF1, tcell.KeyCtrlQ} {
			r.press(key)
			for size := range 9 {
				r.resize(1+size%3*2, 1+size/3)
			}
		}
		r.resize(80, 25)
		r.sees("Log off, and quit")
	})
}

func TestASitesForm(t *testing.T) {
	set := menusOf(t, map[string]string{
		"site.mpd": `PULLDOWN
			HEADER "Work" ROW 2 COLUMN 3 ACTIVEKEY W BEGIN-ITEMS
			NAME "Run" POPUP "run.pop" END`,
		"run.pop": `POPUP
			LENGHT 20 HOST #01 COMMAND "cd #02#03#04%ENT" FIELD
			ROW 1 COLUMN 1 KEY 2 HORIZONTAL "VM" "PC" END
			ROW 2 COLUMN 1 INPUT NUM LENGHT 3 DEFAULT "7" MSG "A hint that is wider than the form" END
			ROW 3 COLUMN 1 KEY 2 VERTICAL "up" "down" END
			ROW 5 COLUMN 1 INPUT CHR END
			END-FIELD`,
	})
	withRig(t, "", Options{InMenus: true, Menus: set}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		r.sees("\n  Work")
		r.alt('w')
		r.typeText("\r\t")
		r.sees("A hint that is wider than the form")
		r.typeText("1x")
		r.sees("Digits only")
		r.typeText("234\t")
		r.press(tcell.KeyDown)
		r.typeText("\t漢\r")
		r.sees("lacks a character", "CANCEL")
		r.press(tcell.KeyCtrlU)
		r.typeText("%F03\r")
		r.sent("7D cd 123down%F03")
		r.alt('w')
		r.press(tcell.KeyEnter, tcell.KeyRight, tcell.KeyEnter)
		r.sees("PC:> cd 7up", "chdir 7up")
		r.sent("")
	})
}

func TestRecording(t *testing.T) {
	recording := &recorder.Recorder{User: "OPER"}
	withRig(t, "", Options{Recorder: recording}, func(r *rig) {
		r.show("|^Monday 21 December: put the cursor on a system", "| TEST", "| PRODUCTION")
		r.press(tcell.KeyDown, tcell.KeyDown, tcell.KeyRight, tcell.KeyEnter)
		r.showLogo()
		r.sees("REC")
		r.typeText("oper\tpw%1\r")
		r.showVM("[", "MORE...", "LOGON AT 10:42:00")
		r.press(tcell.KeyCtrlL)
		r.showVM("[", "VM READ", "Account for OPER on 2026-12-21?")
		r.typeText("50% pw%1\r")
		r.showVM("[", "RUNNING", "Ready; T=0.01/0.01")
		r.sees("is recorded", "!REC")
		r.typeText("ERASE A B\r")
	})
	endpoint, err := line.ParseEndpoint("tn3270://vm")
	testkit.Must(t, err)
	text, warnings, err := recording.Config(endpoint, "838")
	testkit.Must(t, err)
	var steps []string
	for line := range strings.Lines(text) {
		if _, step, is := strings.Cut(strings.TrimSpace(line), "- "); is {
			steps = append(steps, step)
		}
	}
	want := `expect: "put the cursor on a system"
send: "%CDN%CDN%CRT%ENT"
expect: "USERID"
send: "{user}%HOM%TAB{password}%ENT"
expect: "Account for"
send: "50%% {password}%ENT"
expect: "Ready;"`
	if strings.Join(steps, "\n") != want || !strings.Contains(text, "system=cms") || len(warnings) > 0 {
		t.Error(text, warnings)
	}
}

func TestAFormCatchesAnEmptyField(t *testing.T) {
	withRig(t, "", Options{InMenus: true, NoLogon: true}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		r.alt('c')
		r.press(tcell.KeyUp, tcell.KeyUp, tcell.KeyEnter)
		r.typeText("\tRPG\r")
		r.sees("Erase a file for good", "Fill this in.")
		r.typeText("A B\r")
		r.sees("Give one word")
		r.sent("")
	})
	set := menusOf(t, map[string]string{
		"a.mpd":   "PULLDOWN\nHEADER \"งาน\" ACTIVEKEY W BEGIN-ITEMS\nNAME \"Run\" POPUP \"run.pop\" END",
		"run.pop": "POPUP\nCOMMAND \"X #01 #02 #03 (#04 Y%ENT\" FIELD\n" + strings.Repeat("ROW 1 COLUMN 1 INPUT CHR END\n", 4) + "END-FIELD",
	})
	withRig(t, "", Options{InMenus: true, Menus: set}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		r.alt('w')
		r.typeText("\r\tB\r")
		r.sees("[ ตกลง ]", "!CANCEL", "Enter ")
		r.sent("")
		r.typeText("\r")
		r.sent("7D X  B  ( Y")
		r.showVM("[", "RUNNING", "Ready;")
		r.alt('w')
		r.typeText("\rA\r")
		r.sent("7D X A   ( Y")
	})
}

func TestPCFilesAreReplacedOnlyOnAYes(t *testing.T) {
	t.Chdir(t.TempDir())
	holds := func(want string) {
		t.Helper()
		a, _ := os.ReadFile("a b")
		c, _ := os.ReadFile("c")
		if got := string(a) + "," + string(c); got != want {
			t.Errorf("the files hold %q, want %q", got, want)
		}
	}
	testkit.Must(t, errors.Join(os.WriteFile("a b", []byte("new"), 0o600), os.WriteFile("c", []byte("old"), 0o600)))
	withRig(t, "", Options{InMenus: true, NoLogon: true}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		fromTheEnd := func(place int, keys string) {
			r.alt('f')
			r.press(slices.Repeat([]tcell.Key{tcell.KeyUp}, place)...)
			r.typeText("\r" + keys)
		}
		fromTheEnd(3, "a b\tc\r")
		r.sees("Replace it?")
		r.typeText("\r")
		r.sees("not copied")
		holds("new,old")
		fromTheEnd(3, "a b\tc\ry")
		holds("new,new")
		fromTheEnd(1, "a b\r")
		holds(",new")
		fromTheEnd(2, "c\ta b\r")
		holds("new,")
	})
}
