package irma

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/line/expect"
	"xfer/test/testkit"
)

func (f *fake) tsoAsksPassword() {
	f.panel()
	f.tso("IKJ56700A ENTER USERID -")
	f.want("ANN")
	f.tso("IKJ56714A ENTER CURRENT PASSWORD FOR ANN-", "~")
	f.want(password)
}

func (f *fake) tsoLogon() {
	f.tsoAsksPassword()
	f.tso("IKJ56455I ANN LOGON IN PROGRESS", "READY")
}

func (f *fake) tsoLogoff() {
	f.want("LOGOFF")
	f.tso("IKJ56470I ANN LOGGED OFF TSO")
}

func (f *fake) tsoPanel(message string) {
	f.panel("---- TSO/E LOGON ----", message, "Userid    ===>`ANN", "Password  ===>~^        `  New Password ===>~        `", "_S`-Reconnect")
}

func (f *fake) vmAsksPassword() {
	f.panel("z/VM ONLINE", "USERID ===>_^        `", "PASSWORD ===>~        `"+at(23, 59)+"`RUNNING  ZVM")
	f.cleared("CP READ", "Enter one of the following commands:")
	f.want("LOGON ANN")
	f.vm("CP READ")
	f.vm("CP READ", "LOGON ANN", "ENTER PASSWORD  (IT WILL NOT APPEAR WHEN TYPED):")
	time.Sleep(time.Second)
	f.vm("CP READ", "~")
	f.want(password)
	f.vm("CP READ")
}

func (f *fake) vmLogon() {
	f.vmAsksPassword()
	f.vm("VM READ", "LOGON AT 10:00:00 UTC", "z/VM V7.3.0")
	f.want("")
	f.vm("RUNNING", "Ready; T=0.01/0.01 10:00:01")
}

func (f *fake) vmLogoff() {
	f.want("LOGOFF")
	f.vm("RUNNING", "LOGOFF AT 10:00:09 UTC")
}

func (f *fake) cicsAsksPassword() {
	f.panel("WELCOME TO CICS")
	f.want("%CLS")
	f.write(0xF1, 0xC2, "")
	f.want("CESN")
	f.panel("Signon to CICS", "Userid . . . ._^        `Groupid . . ._        `",
		"Password . . .~        `", "New Password . . .~        `", "DFHCE3520 Please type your userid.")
	f.want("ANN|" + password)
}

func TestLogons(t *testing.T) {
	for name, c := range map[string]struct {
		options string
		host    func(*fake)
		kind    fault.Kind
		says    string
	}{
		"TSO through a banner, pauses and ISPF": {host: func(f *fake) {
			f.panel("Enter TSO or CICS", "_^")
			f.want("TSO")
			f.panel("IKJ56700A ENTER USERID -", "_^")
			f.want("ANN")
			f.tsoPanel("")
			f.want(password + "|") // the remembered S is erased
			for range 3 {
				f.panel()
				f.tso("ICH70001I ANN LAST ACCESS", "***")
				f.want("")
			}
			f.panel("ISPF Primary Option Menu", "Option ===>_^      `")
			f.want("X")
			f.panel("Specify Disposition of Log Data Set", "Process Option . . ._^ `")
			f.want("3")
			f.panel()
			f.tso("READY")
			f.tsoLogoff()
		}},
		"TSO rejects the password": {kind: fault.Logon, says: "IKJ56421I", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tsoPanel("IKJ56421I PASSWORD NOT AUTHORIZED FOR USERID")
		}},
		"TSO only asks again": {kind: fault.Logon, says: "again", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tso("IKJ56714A ENTER CURRENT PASSWORD FOR ANN-", "~")
		}},
		"TSO answers in a site's words, with the password": {kind: fault.Logon, says: "NO GOOD: ********", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tso("NO GOOD: "+strings.ToUpper(password), "~")
		}},
		"TSO password expired": {kind: fault.Logon, says: "new password", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tsoPanel("IKJ56415I CURRENT PASSWORD HAS EXPIRED")
		}},
		"TSO asks in a field that shows": {kind: fault.Failed, says: "not hidden", host: func(f *fake) {
			f.panel()
			f.tso("IKJ56714A ENTER CURRENT PASSWORD FOR ANN-")
		}},
		"TSO field too short": {kind: fault.Input, says: "longer than its field", host: func(f *fake) {
			f.panel("IKJ56714A ENTER CURRENT PASSWORD FOR ANN-", "~^    `")
		}},
		"TSO in use": {kind: fault.Busy, says: "takeover=true", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tso("IKJ56425I LOGON REJECTED, USERID ANN IN USE", "IKJ56400A ENTER LOGON OR LOGOFF-")
		}},
		"TSO taken over": {options: "takeover=true", host: func(f *fake) {
			f.tsoAsksPassword()
			f.tso("IKJ56425I LOGON REJECTED, USERID ANN IN USE", "IKJ56400A ENTER LOGON OR LOGOFF-")
			f.want("LOGON ANN RECONNECT")
			f.tsoPanel("")
			f.want(password + "|S")
			f.panel()
			f.tso("IKT00300I LOGON RECONNECT SUCCESSFUL")
			f.want("")
			f.tso("READY")
			f.tsoLogoff()
		}},
		"a host that takes 20 s": {host: func(f *fake) {
			time.Sleep(20 * time.Second)
			f.tsoLogon()
			f.tsoLogoff()
		}},
		"a host that never starts": {kind: fault.Failed, says: "|  PLEASE WAIT", host: func(f *fake) { f.panel("PLEASE WAIT", "~SECRET") }},
		"VM":                       {host: func(f *fake) { f.vmLogon(); f.vmLogoff() }},
		"VM with no IPL, MORE... and HOLDING": {host: func(f *fake) {
			f.vmAsksPassword()
			f.vm("MORE...", "LOGON AT 10:00:00 UTC")
			f.cleared("HOLDING", "MSG FROM OPERATOR")
			f.cleared("CP READ")
			f.want("IPL CMS")
			f.vm("RUNNING", "R; T=0.01/0.01 10:00:01")
			f.vmLogoff()
		}},
		"VM rejects the password": {kind: fault.Logon, says: "DMKLOG050E", host: func(f *fake) {
			f.vmAsksPassword()
			f.vm("CP READ", "DMKLOG050E PASSWORD INCORRECT")
		}},
		"VM password expired": {kind: fault.Logon, says: "new password", host: func(f *fake) {
			f.vmAsksPassword()
			f.vm("CP READ", "RPIMGR042I PASSWORD EXPIRED", "~")
		}},
		"VM in use": {kind: fault.Busy, says: "HCPLGA054E", host: func(f *fake) {
			f.vmAsksPassword()
			f.vm("CP READ", "HCPLGA054E Already logged on LDEV L0003")
		}},
		"VM taken over": {options: "takeover=true", host: func(f *fake) {
			f.vmAsksPassword()
			f.vm("CP READ", "HCPLGA054E Already logged on LDEV L0003")
			f.want("LOGON ANN HERE")
			f.vm("CP READ", "ENTER PASSWORD:", "~")
			f.want(password)
			f.vm("CP READ", "RECONNECTED AT 10:00:00 UTC")
			f.want("BEGIN")
			f.vm("RUNNING")
			f.want("QUERY TIME")
			f.vm("RUNNING", "Ready;")
			f.vmLogoff()
		}},
		"CICS": {host: func(f *fake) {
			f.cicsAsksPassword()
			f.panel("DFHCE3549 Sign-on is complete")
			f.want("%CLS")
			f.write(0xF1, 0xC2, "")
			f.want("CESF LOGOFF")
			_ = f.conn.Close()
		}},
		"CICS rejects the password": {kind: fault.Logon, says: "DFHCE3532", host: func(f *fake) {
			f.cicsAsksPassword()
			f.panel("Signon to CICS", "Userid . ._^        `Password . .~        `", "DFHCE3532 Your userid or password is invalid.")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			withFake(t, c.options, c.host, func(t *testing.T, o Options) {
				s, err := Logon(t.Context(), o)
				if c.kind == "" {
					testkit.Must(t, err)
					testkit.Must(t, s.Logoff())
				} else if err == nil || fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.says) ||
					strings.Contains(plain(err.Error()), plain(password)) || strings.Contains(err.Error(), "SECRET") {
					t.Errorf("got %s: %v", fault.KindOf(err), err)
				}
			})
		})
	}
}

func TestInterruptLogsOff(t *testing.T) {
	var cancel context.CancelFunc
	for name, host := range map[string]func(*fake){
		"just after the password": func(f *fake) {
			f.tsoAsksPassword()
			cancel()
			time.Sleep(time.Second)
			f.tso("***")
			f.want("")
			f.tso("READY")
			f.tsoLogoff()
		},
		"in a TSO command": func(f *fake) {
			f.tsoLogon()
			f.want("SLOW")
			f.write(0xF1, 0xC1, "")
			cancel()
			f.want("%PA1")
			f.tso("READY")
			f.tsoLogoff()
		},
		"in a CMS command": func(f *fake) {
			f.vmLogon()
			f.want("SLOW")
			f.vm("RUNNING", "SLOW")
			cancel()
			f.want("#CP LOGOFF")
			f.vm("RUNNING", "LOGOFF AT 10:00:09 UTC")
		},
	} {
		t.Run(name, func(t *testing.T) {
			withFake(t, "", host, func(t *testing.T, o Options) {
				var ctx context.Context
				ctx, cancel = context.WithCancel(t.Context())
				defer cancel()
				s, err := Logon(ctx, o)
				if err == nil {
					_, err = s.Run(ctx, "SLOW")
					testkit.Must(t, s.Logoff())
				}
				if fault.KindOf(err) != fault.Canceled {
					t.Errorf("got %v", err)
				}
			})
		})
	}
}

func TestCommandsWaitForTheirOwnPrompt(t *testing.T) {
	for name, host := range map[string]func(*fake){
		"TSO": func(f *fake) {
			f.tsoLogon()
			for range 3 {
				f.want("LIST %ENT")
				f.write(0xF1, 0xC2, "")
				time.Sleep(20 * time.Second)
				f.tso("A", "", "  B", "***")
				f.want("")
				f.panel()
				time.Sleep(time.Second)
				f.tso("C", "READY")
			}
			f.tsoLogoff()
		},
		"CMS": func(f *fake) {
			f.vmLogon()
			for range 3 {
				f.want("LIST %ENT")
				f.vm("RUNNING")
				time.Sleep(20 * time.Second)
				f.vm("MORE...", "LIST %ENT", "A", "")
				f.vm("MORE...")
				f.cleared("HOLDING", "  B")
				f.cleared("RUNNING", "C")
				time.Sleep(time.Second)
				f.vm("RUNNING", "Ready; T=0.01/0.01 10:00:01")
			}
			f.vmLogoff()
		},
	} {
		t.Run(name, func(t *testing.T) {
			withFake(t, "", host, func(t *testing.T, o Options) {
				s, err := Logon(t.Context(), o)
				testkit.Must(t, err)
				if err := s.Start(t.Context(), strings.Repeat("X", 2000)); fault.KindOf(err) != fault.Input {
					t.Errorf("a long command: %v", err)
				}
				for range 3 {
					lines, err := s.Run(t.Context(), "LIST %ENT")
					lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
					if err != nil || !slices.Equal(lines, []string{"A", "  B", "C"}) {
						t.Errorf("got %q, %v", lines, err)
					}
				}
				testkit.Must(t, s.Logoff())
			})
		})
	}
}

func TestExpectIgnoresAnOldPrompt(t *testing.T) {
	withFake(t, "logon=none", func(f *fake) {
		f.vm("RUNNING", "Ready;")
		f.want("SLOW")
		f.vm("RUNNING", "SLOW")
	}, func(t *testing.T, o Options) {
		s, err := Logon(t.Context(), o)
		testkit.Must(t, err)
		testkit.Must(t, s.Expect(t.Context(), Expectation{Text: "ready;"}))
		testkit.Must(t, s.Send(t.Context(), "SLOW%ent"))
		if err := s.Expect(t.Context(), Expectation{Text: "Ready;"}); !errors.Is(err, ErrTimeout) {
			t.Errorf("got %v", err)
		}
		testkit.Must(t, s.Logoff())
	})
}

func TestAScriptedLogonKnowsAUserInUse(t *testing.T) {
	withFake(t, "system=cms", func(f *fake) { f.vm(vmCPRead, "HCPLGA054E Already logged on") }, func(t *testing.T, o Options) {
		o.Script.Logon = []expect.Step{{Expect: "Ready;", Fail: Rejections(CMS)}}
		if _, err := Logon(t.Context(), o); fault.KindOf(err) != fault.Busy {
			t.Error(err)
		}
	})
}

func TestSiteScripts(t *testing.T) {
	send := func(text string) expect.Step { return expect.Step{Send: &text} }
	own := expect.Script{
		Logon:  []expect.Step{{Expect: "Name"}, send("{user}%TAB{password}"), {Expect: "GO>", Fail: []string{"DENIED"}}},
		Logoff: []expect.Step{send("BYE")},
	}
	signOn := func(f *fake) {
		f.panel("Name_^"+at(0, 20)+"`Word~"+at(0, 40)+"`", "")
		f.want("ANN|" + password)
	}
	for name, c := range map[string]struct {
		script expect.Script
		host   func(*fake)
		kind   fault.Kind
	}{
		"own logon": {own, func(f *fake) { signOn(f); f.panel("GO>_^"); f.want("BYE"); _ = f.conn.Close() }, ""},
		"rejected":  {own, func(f *fake) { signOn(f); f.panel("DENIED") }, fault.Logon},
		"additions": {expect.Script{
			BeforeLogon: []expect.Step{{Expect: "MENU"}, send("%F03")},
			Cues:        []expect.Cue{{When: "ACCOUNT?", Send: new("42")}},
			AfterLogon:  []expect.Step{send("PROFILE"), {Expect: "OK>"}},
			Prompt:      "OK>",
		}, func(f *fake) {
			f.panel("MENU")
			f.want("%F03")
			f.tsoAsksPassword()
			f.tso("ACCOUNT?")
			f.want("42")
			f.tso("OK>")
			f.want("PROFILE")
			f.tso("OK>")
			f.tsoLogoff()
		}, ""},
		"a cue that fails": {expect.Script{Cues: []expect.Cue{{When: "closed", Fail: "busy"}}},
			func(f *fake) { f.panel("CLOSED TONIGHT") }, fault.Busy},
	} {
		t.Run(name, func(t *testing.T) {
			withFake(t, "", c.host, func(t *testing.T, o Options) {
				o.Script = c.script
				s, err := Logon(t.Context(), o)
				if c.kind == "" {
					testkit.Must(t, err)
					testkit.Must(t, s.Logoff())
				} else if err == nil || fault.KindOf(err) != c.kind {
					t.Errorf("got %v", err)
				}
			})
		})
	}
}
