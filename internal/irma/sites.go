package irma

import (
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

// The screens of each system's logon, and their answers. A new kind of site is a new row.
// docs/tested.md says which rest on a recording, a manual or recall.
var steps = map[string][]step{
	TSO: {
		{"panel", 3, atOnce, func(s scene) bool { _, found := s.panelPassword(); return found }, scene.fillTSOPanel},
		// Under PASSWORDPREPROMPT the panel follows the password, and has no field for it (APAR OA44855).
		{"options", 2, whenQuiet, func(s scene) bool {
			return s.passwordSent && s.says("TSO/E LOGON") && s.says("Procedure ===>") && s.done["options"] <= s.done["takeover"]
		}, scene.fillTSOPanel},
		{"password", 3, atOnce, scene.asksForPassword, scene.answerPasswordPrompt},
		{"takeover", 1, atOnce, func(s scene) bool { return s.evicting && s.open() && s.says("ENTER LOGON", "ENTER USERID") }, scene.takeOver},
		{"again", 1, whenQuiet, func(s scene) bool {
			return s.passwordSent && !s.accepted && (s.asksForUser() || s.says("REENTER", "ENTER LOGON OR LOGOFF"))
		}, scene.rejected},
		{"user", 2, atOnce, func(s scene) bool { return !s.passwordSent && s.asksForUser() }, givingUser("%s")},
		{"logon", 1, atOnce, func(s scene) bool {
			return !s.passwordSent && s.open() && s.says("IKJ56400A", "ENTER LOGON OR LOGOFF")
		}, givingUser("LOGON %s")},
		{"reconnected", 1, whenQuiet, func(s scene) bool { return s.says("IKT00300I", "LOGON RECONNECT SUCCESSFUL") }, pressing(tn3270.Enter)},
		{"ispf", 5, atOnce, func(s scene) bool { return len(s.fresh) > 0 && s.open() && s.inISPF() }, func(s scene) error {
			s.accepted = true
			return entering(leavesISPF(s.reading))(s)
		}},
		{"sign-on", 1, whenQuiet, func(s scene) bool { return s.atDoor() && s.isSignOnPanel() }, func(scene) error {
			return fault.Denied.Errorf("the site has a sign-on panel of its own, into which nothing was typed").WithHint(hintScript)
		}},
		{"user", 1, whenQuiet, func(s scene) bool { return s.atDoor() && userCaption.MatchString(s.caption(s.in)) }, givingUser("%s")},
		{"application", 1, whenQuiet, func(s scene) bool { return s.atDoor() && s.asksForApplication() }, scene.callTSO},
		// Some banners are only a picture over an input field.
		{"application", 1, atLull, func(s scene) bool {
			return s.atDoor() && len(s.output) > 0 && !stalls.MatchString(plain(s.output...)) && !s.isHerculesLogo() &&
				!passwordPrompt.MatchString(plain(s.lastLine()))
		}, unbidden(scene.callTSO)},
	},
	CMS: {
		{"password", 3, atOnce, scene.asksForPassword, scene.answerPasswordPrompt},
		{"user", 1, atOnce, func(s scene) bool {
			return s.atDoor() && s.status == vmCPRead && !has(s.lines, "===>")
		}, givingUser("LOGON %s")},
		{"logo", 1, atOnce, func(s scene) bool { return s.beforeUser() && s.status != "" && s.says("===>", "ONLINE") }, pressing(tn3270.Clear)},
		{"logo", 1, whenQuiet, func(s scene) bool { return s.beforeUser() && s.status != "" && len(s.output) > 0 }, pressing(tn3270.Clear)},
		{"logo", 1, atLull, func(s scene) bool { return s.beforeUser() && plain(s.lines...) != "" }, unbidden(pressing(tn3270.Clear))},
		{"user", 1, atLull, func(s scene) bool { return s.atDoor() && s.done["logo"] > 0 }, givingUser("LOGON %s")},
		{"begin", 1, whenQuiet, func(s scene) bool { return s.vmStopped(vmCPRead) && s.reconnected }, entering("BEGIN")},
		// The status passes through CP READ by itself while CMS starts.
		{"ipl", 1, atLull, func(s scene) bool { return s.vmStopped(vmCPRead) }, entering("IPL CMS")},
		// CMS prompts only after a command.
		{"wake", 1, whenQuiet, func(s scene) bool {
			return s.accepted && s.open() && s.reconnected && s.done["ipl"] == 0 && s.status != vmCPRead
		}, entering("QUERY TIME")},
		{"start", 3, whenQuiet, func(s scene) bool { return s.vmStopped(vmRead) }, entering("")},
	},
	CICS: {
		{"panel", 2, atOnce, func(s scene) bool {
			_, hasUser := s.inputAfter(cicsUser)
			password, hasPassword := s.inputAfter(cicsPassword)
			return s.says("Signon to CICS", "Sign-on to CICS", "DFHCE3520") && hasUser && hasPassword && password.hidden
		}, scene.fillCICSPanel},
		{"welcome", 1, whenQuiet, func(s scene) bool {
			return !s.passwordSent && s.done["signon"] == 0 && len(s.output) > 0 && !s.isHerculesLogo() && !s.says("Signon to CICS")
		}, pressing(tn3270.Clear)},
		{"signon", 1, atOnce, func(s scene) bool { return s.atDoor() && len(s.output) == 0 && s.done["welcome"] > 0 }, scene.callCESN},
		// A region with no good-morning screen shows nothing at all.
		{"signon", 1, atLull, func(s scene) bool { return s.atDoor() && len(s.output) == 0 }, unbidden(scene.callCESN)},
	},
}

// anySystem follows each table. TK5 replaces Hercules' logo unasked; other guests wait for a key.
var anySystem = []step{
	{"hercules", 1, atLull, func(s scene) bool { return s.beforeUser() && s.isHerculesLogo() }, unbidden(pressing(tn3270.Clear))},
}

var (
	// One blank before the word would make it New Password.
	tsoPassword  = regexp.MustCompile(`(?i)(^ ?|\s\s)Password +===>`)
	tsoUser      = regexp.MustCompile(`(?i)\bUserid +===> {0,2}([A-Z0-9@#$]*)`)
	tsoReconnect = regexp.MustCompile(`(?i)-Reconnect`)
	cicsUser     = regexp.MustCompile(`(?i)\bUser ?id +[.:=]`)
	cicsPassword = regexp.MustCompile(`(?i)\bPassword +[.:=]`)

	passwordPrompt  = regexp.MustCompile(`ENTER .*PASSWORD`)
	passwordOwner   = regexp.MustCompile(`CURRENT PASSWORD FOR ([A-Z0-9@#$]+) ?(-|:|$)`)
	passwordCaption = regexp.MustCompile(`^\W*(\w+\d\w* )?(PLEASE )?((ENTER|TYPE) )?(YOUR )?(TSO |RACF |LOGON )?PASS(WORD| ?PHRASE)\W*$`)
	userCaption     = regexp.MustCompile(`^\W*(\w+\d\w* )?(PLEASE )?((ENTER|TYPE) )?(YOUR )?(TSO )?(USER[ -]?(ID|NAME)?|LOGON ?ID)\W*$`)
	application     = regexp.MustCompile(`\b(ENTER|TYPE|SELECT|CHOOSE|KEY IN)\b.*\b(APPL|TSO\b|LOGON\b|COMMAND|CHOICE|SELECTION|SERVICE)|` +
		`\b(APPL\w*|COMMAND|SELECTION)( NAME)? ?[.:=?]|\bL(OGON)? (APPLID|TSO)\b`)
)

func givingUser(format string) func(scene) error {
	return func(s scene) error { return s.giveUser(format) }
}

func (s scene) beforeUser() bool {
	return !s.accepted && !s.passwordSent && s.done["user"]+s.done["logon"]+s.done["takeover"] == 0
}

// atDoor reports whether there is a place to type, and the logon has not yet come to the user id.
func (s scene) atDoor() bool { return s.beforeUser() && s.open() }

func (s scene) isHerculesLogo() bool { return has(s.lines, "Hercules Version") }

func (s scene) vmStopped(status string) bool { return s.accepted && s.open() && s.status == status }

func (s scene) asksForUser() bool {
	// A logon panel that comes in pieces has its input field last.
	return s.open() && (s.says("IKJ56700A", "ENTER USERID", "ACF82003", "ENTER LOGON ID") ||
		s.says("Logon ===>") && (has([]string{s.label(s.in)}, "Logon") || s.lulled))
}

func (s scene) asksForApplication() bool {
	asks := func(line string) bool { return application.MatchString(plain(line)) }
	return s.open() && (slices.ContainsFunc(s.lines, asks) || strings.HasSuffix(s.label(s.in), "=>"))
}

func (s scene) callTSO() error {
	s.userGiven = false // the host may take TSO for one
	return s.enter(s.in, Stroke{Text: "TSO"})
}

// isSignOnPanel reports whether a panel takes a password itself, and the cursor is in no field for an application.
func (s scene) isSignOnPanel() bool {
	hidden := slices.ContainsFunc(s.Fields(), func(f tn3270.Field) bool { return f.Hidden() && !f.Protected() && f.Length > 1 })
	caption := s.caption(s.in)
	return hidden && (userCaption.MatchString(caption) || has(s.lines, "PASSWORD", "PASSPHRASE") && !has([]string{caption}, "APPL", "COMMAND"))
}

func (s scene) asksForPassword() bool {
	asks := !s.accepted && s.says("IKJ56714A", "IKJ56476I", "ACF82004", "ENTER CURRENT PASSWORD", "ENTER PASSWORD", "ENTER YOUR PASSWORD")
	if asks && !s.in.hidden {
		s.note = "the host asks for the password in a field that is not hidden"
	}
	return s.typable && s.in.hidden && (asks || !s.accepted && len(s.fresh) > 0 && passwordCaption.MatchString(s.caption(s.in)))
}

func (s scene) answerPasswordPrompt() error {
	if owner := passwordOwner.FindStringSubmatch(plain(s.fresh...)); owner != nil && owner[1] != "USERID" {
		return s.givePassword(s.in, owner[1])
	}
	return s.givePassword(s.in, "")
}

// rejected is for a host that starts over after the password, in words that no table has.
func (s scene) rejected() error {
	words := slices.DeleteFunc(slices.Clone(s.fresh), func(line string) bool { return plain(line) == "" })
	return s.refused(fault.Logon, strings.Join(strings.Fields(strings.Join(words[:min(len(words), 2)], " / ")), " "), hintRejected)
}

// inISPF tells ISPF from a site's banner, which may have a command line too.
func (s scene) inISPF() bool {
	return leavesISPF(s.reading) != "" && (!s.beforeUser() || has(s.lines, "ISPF", "Primary Option", "Disposition of") || s.userGiven)
}

// leavesISPF returns what to enter on an ISPF panel to get nearer to READY, or "" on another screen.
func leavesISPF(r *reading) string {
	in, found := r.inputAtCursor()
	switch {
	case has(r.lines, "Disposition of Log Data Set", "Disposition of List Data Set"):
		return "3" // keep it
	case !found || !r.onISPFLine(in) || has(r.lines, "TSO/E LOGON"):
		return ""
	case has(r.lines, "Primary Option", "Master Application", "Terminate"):
		return "X"
	}
	return "=X"
}

// beside finds the input that stands in a label's row, within reach of its start.
func (s scene) beside(label *regexp.Regexp) (input, bool) {
	const reach = 22
	at, labelled := s.find(label)
	in, found := s.inputFrom(at)
	return in, labelled && found && in.start > at && in.start < at+reach
}

func (s scene) panelPassword() (input, bool) {
	in, found := s.beside(tsoPassword)
	return in, found && in.hidden && s.says("TSO/E LOGON", "Password ===>") && has(s.lines, "TSO/E LOGON")
}

// fillTSOPanel sets Reconnect either way, since the panel remembers an S that would take a live session.
func (s scene) fillTSOPanel() error {
	password, asks := s.panelPassword()
	if asks && s.passwordSent {
		return errAskedAgain()
	}
	named := ""
	if in, found := s.beside(tsoUser); found && !in.hidden {
		if err := s.fill(in, Stroke{Text: s.user}); err != nil {
			return err
		}
		named = s.user
	} else if shown := tsoUser.FindStringSubmatch(strings.Join(s.lines, "\n")); shown != nil {
		named = shown[1]
	}
	if label, found := s.find(tsoReconnect); found {
		var mark Stroke
		if s.takeover {
			mark.Text = "S"
		}
		fields := s.Fields()
		if i := slices.IndexFunc(fields, func(f tn3270.Field) bool {
			return !f.Protected() && f.Length > 0 && f.Start < label && f.Start >= label-4
		}); i >= 0 && (asks || s.takeover || s.Cells[fields[i].Start].Rune != ' ') {
			if err := s.fill(inputOf(fields[i]), mark); err != nil {
				return err
			}
		}
	}
	if !asks {
		return s.press(tn3270.Enter)
	}
	return s.givePassword(password, named)
}

func (s scene) callCESN() error {
	const longestShortPassword = 8
	if len([]rune(s.password)) > longestShortPassword {
		return entering("CESL")(s)
	}
	return entering("CESN")(s)
}

func (s scene) fillCICSPanel() error {
	if s.passwordSent {
		return errAskedAgain()
	}
	user, _ := s.inputAfter(cicsUser)
	if err := s.fill(user, Stroke{Text: s.user}); err != nil {
		return err
	}
	password, _ := s.inputAfter(cicsPassword)
	return s.givePassword(password, s.user)
}
