package irma

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/test/testkit"
)

var logons = flag.Int("logons", 300, "how many seeded logons TestNoTimingChangesTheKeys makes")

// lineMode is TSO's output as TK5 writes it: no protected field, and the cursor on the next row. A last line of "~" hides the input.
func (f *fake) lineMode(lines ...string) {
	for i, line := range lines {
		text, wcc := at(f.row, 0)+"!"+line+"_"+at(f.row+1, 0)+"^", byte(0xC1)
		if line == "~" {
			text = at(f.row, 0) + "~^"
		}
		if f.row++; i == len(lines)-1 {
			wcc = 0xC3
		}
		f.write(0xF1, wcc, text)
	}
}

// blank erases the screen and frees the keyboard, some time before the next prompt.
func (f *fake) blank() {
	f.row = 0
	f.write(0xF5, 0xC3, at(23, 79)+"_"+at(0, 0)+"^")
}

func (f *fake) turnkeyPanel() {
	f.panel("Terminal CUU0C0", "The MVS 3.8j"+at(22, 0)+"Logon ===>_^"+at(23, 59)+"`RUNNING  TK5")
}

func (f *fake) turnkeyAsksPassword() {
	f.write(0xF5, 0x42, "`Hercules Version  : 4.9"+at(1, 0)+"`Host name         : PC")
	f.turnkeyPanel()
	f.want("ANN")
	f.blank()
	f.lineMode("ENTER CURRENT PASSWORD FOR ANN-", "~")
	f.want(password)
}

func (f *fake) banner() {
	f.panel("ACME DATA CENTRE", "Enter L and an APPLID, such as L TSO", "_^")
}

func (f *fake) preprompt() {
	f.banner()
	f.want("TSO")
	f.blank()
	f.lineMode("IKJ56700A ENTER USERID -")
	f.want("ANN")
	f.lineMode("IKJ56476I ENTER PASSWORD:", "~")
	f.want(password)
}

func (f *fake) acf2AsksPassword() {
	f.blank()
	f.lineMode("ACF82003 ACF2, ENTER LOGON ID -")
	f.want("ANN")
	f.lineMode("ACF82004 ACF2, ENTER PASSWORD -", "~")
	f.want(password)
}

// A site fails the test on any key that it does not want, so it also holds the client to one try and to a logoff.
var sites = []struct {
	name, options string
	kind          fault.Kind
	says          string
	host          func(*fake)
}{
	{"TK5", "", "", "", func(f *fake) {
		f.turnkeyAsksPassword()
		for _, text := range []string{"ANN LOGON IN PROGRESS AT 05:49:23", "A fortune"} {
			f.lineMode(text, "***")
			f.want("")
			f.row = 0
			f.write(0xF1, 0xC3, at(0, 0)+"^§")
		}
		f.panel("ISPF primary option menu", "Option  ===>_^        `", "X  EXIT")
		f.want("X")
		f.blank()
		f.lineMode("READY")
		f.want("LOGOFF")
		f.write(0xF1, 0xC1, at(2, 0)+"!******_")
		f.turnkeyPanel()
	}},
	{"TK5, wrong password", "", fault.Logon, "NOT AUTHORIZED FOR USERID; check", func(f *fake) {
		f.turnkeyAsksPassword()
		f.lineMode("PASSWORD NOT AUTHORIZED FOR USERID", "REENTER -", "~")
	}},
	{"TK5, in use", "", fault.Busy, "takeover=true", func(f *fake) {
		f.turnkeyPanel()
		f.want("ANN")
		f.blank()
		f.lineMode("LOGON REJECTED, USERID ANN IN USE", "ENTER LOGON OR LOGOFF-")
	}},
	{"ACF2", "", "", "", func(f *fake) {
		f.acf2AsksPassword()
		f.lineMode("ACF01137 ANN LAST SYSTEM ACCESS", "READY")
		f.tsoLogoff()
	}},
	{"ACF2, suspended", "", fault.Logon, "administrator", func(f *fake) {
		f.acf2AsksPassword()
		f.lineMode("ACF01013 LOGONID ANN SUSPENDED BECAUSE OF PASSWORD VIOLATIONS")
	}},
	{"the password before the panel", "", "", "", func(f *fake) {
		f.preprompt()
		f.panel("---- TSO/E LOGON ----", "Userid    ===>`ANN", "Procedure ===>_^ISPFPROC`   New Password ===>~        `")
		f.want("")
		f.blank()
		f.lineMode("ICH70001I ANN LAST ACCESS", "READY")
		f.want("LOGOFF")
		f.banner()
	}},
	{"the same, wrong password", "", fault.Logon, "IKJ56474I", func(f *fake) {
		f.preprompt()
		f.lineMode("IKJ56474I USERID OR PASSWORD IS INCORRECT OR NOT AUTHORIZED", "***")
	}},
	{"RACF's panel", "", "", "", func(f *fake) {
		f.blank()
		f.lineMode("ENTER USERID -")
		f.want("ANN")
		f.panel("---- TSO/E LOGON ----", "Userid    ===>`ANN", "Password  ===>~^        `")
		f.want(password)
		f.blank()
		f.lineMode("ANN LOGON IN PROGRESS", "READY")
		f.tsoLogoff()
	}},
	{"a site's own panel", "", fault.Denied, "before_logon", func(f *fake) {
		f.panel("ACME SIGN-ON", "Userid. . . . ._^        `"+at(2, 0)+"Password. . . .~        `")
	}},
	{"a host that took another id", "", fault.Denied, "that of TSO, not of ANN", func(f *fake) {
		f.banner()
		f.want("TSO")
		f.blank()
		f.lineMode("ENTER CURRENT PASSWORD FOR TSO-", "~")
	}},
	{"a banner that is only a picture", "", "", "", func(f *fake) {
		f.panel("A C M E", "_^")
		f.want("TSO")
		f.tsoLogon()
		f.tsoLogoff()
	}},
	{"an unknown question", "", fault.Failed, "xfer term", func(f *fake) {
		f.tsoAsksPassword()
		f.lineMode("IKJ56455I ANN LOGON IN PROGRESS", "ENTER PROJECT CODE -")
		f.want("%PA1")
		f.lineMode("READY")
		f.tsoLogoff()
	}},
	{"z/VM", "system=cms", "", "", func(f *fake) { f.vmLogon(); f.vmLogoff() }},
	{"CICS", "system=cics", "", "", func(f *fake) {
		f.cicsAsksPassword()
		f.panel("DFHCE3549 Sign-on is complete")
		f.want("%CLS")
		f.write(0xF1, 0xC2, "")
		f.want("CESF LOGOFF")
		f.tso("DFHCE3590 Sign-off is complete")
	}},
}

func TestNoTimingChangesTheKeys(t *testing.T) {
	for seed := range *logons {
		site := sites[seed%len(sites)]
		host := func(f *fake) {
			if seed >= len(sites) {
				f.chaos = rand.New(rand.NewPCG(uint64(seed), 0))
			}
			site.host(f)
		}
		t.Run(fmt.Sprint(site.name, " ", seed), func(t *testing.T) {
			withFake(t, "timeout=1h&"+cmp.Or(site.options, "system=tso"), host, func(t *testing.T, o Options) {
				start := time.Now()
				s, err := Logon(t.Context(), o)
				if site.kind == "" {
					testkit.Must(t, err)
					testkit.Must(t, s.Logoff())
				} else if err == nil || fault.KindOf(err) != site.kind || !strings.Contains(err.Error(), site.says) {
					t.Errorf("got %s: %v", fault.KindOf(err), err)
				}
				if took := time.Since(start); seed < len(sites) && took > 4*time.Second {
					t.Errorf("it took %s on the test's clock", took)
				}
			})
		})
	}
}

func TestARepaintedPromptGetsOneAnswer(t *testing.T) {
	withFake(t, "", func(f *fake) {
		f.turnkeyPanel()
		f.want("ANN")
		f.turnkeyPanel()
		time.Sleep(2 * time.Second)
		f.blank()
		f.lineMode("ENTER CURRENT PASSWORD FOR ANN-", "~")
		f.want(password)
		f.lineMode("READY")
		f.tsoLogoff()
	}, func(t *testing.T, o Options) {
		s, err := Logon(t.Context(), o)
		testkit.Must(t, err)
		testkit.Must(t, s.Logoff())
	})
}

func TestVMsLineEditor(t *testing.T) {
	withFake(t, "system=cms", func(f *fake) {
		f.vm(vmCPRead)
		f.want("LOGON ANN")
		f.vm(vmCPRead, "ENTER PASSWORD  (IT WILL NOT APPEAR WHEN TYPED):", "~")
		f.want(`A"#B"@C""D"¢`)
		f.vm(vmRunning, "LOGON AT 10:00:00", "Ready;")
		f.vmLogoff()
	}, func(t *testing.T, o Options) {
		o.User, o.Password = "ann#cp", func(context.Context) (string, error) { return `A#B@C"D¢`, nil }
		if _, err := Logon(t.Context(), o); fault.KindOf(err) != fault.Input {
			t.Fatalf("a user id with a second command: %v", err)
		}
		o.User = "ANN"
		s, err := Logon(t.Context(), o)
		testkit.Must(t, err)
		testkit.Must(t, s.Logoff())
	})
}

func TestTSOOutputAsTK5PagesIt(t *testing.T) {
	withFake(t, "", func(f *fake) {
		f.tsoLogon()
		f.want("LISTDS")
		for range 2 {
			f.row = 9
			f.lineMode("  READY")
			time.Sleep(time.Second)
			f.lineMode("***")
			f.want("")
			f.write(0xF1, 0xC3, at(0, 0)+"^§")
		}
		f.row = 22
		f.write(0xF1, 0xC3, at(23, 79)+"_")
		f.lineMode("READY")
		f.want("%CLS")
		f.blank()
		f.want(strings.Repeat("X", 100))
		f.row = 2
		f.lineMode("ENTER QUALIFIER-")
		f.want("%PA1")
		f.lineMode("READY")
		f.tsoLogoff()
	}, func(t *testing.T, o Options) {
		s, err := Logon(t.Context(), o)
		testkit.Must(t, err)
		if lines, err := s.Run(t.Context(), "LISTDS"); err != nil || plain(lines...) != "READY READY" {
			t.Errorf("got %q, %v", lines, err)
		}
		if _, err := s.Run(t.Context(), strings.Repeat("X", 100)); fault.KindOf(err) != fault.Denied {
			t.Errorf("a command that prompts: %v", err)
		}
		testkit.Must(t, s.Logoff())
	})
}
