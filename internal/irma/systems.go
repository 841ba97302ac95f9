package irma

import (
	"regexp"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

const (
	hintRejected = "check the user and the password; it was not tried again, since that could get the user revoked"
	hintExpired  = "set a new password at a terminal, and then here"
	hintRevoked  = "ask the host's security administrator"
	hintLater    = "try again in a minute"
)

type refusal struct {
	kind  fault.Kind
	hint  string
	texts []string
}

// cues are the messages by which a system tells how a logon or logoff went.
type cues struct {
	inUse, accepted, loggedOff []string
	refusals                   []refusal // the first that fits counts
}

var systemCues = map[string]cues{
	TSO: {
		inUse:     []string{"IKJ56425I", "IKJ606I"},
		accepted:  []string{"ICH70001I", "IKJ56455I", "LOGON IN PROGRESS", "IKT00300I", "TSS7000I", "ACF01137"},
		loggedOff: []string{"IKJ56470I", "LOGGED OFF", "IKJ56700A", "Logon ===>"},
		refusals: []refusal{
			{fault.Logon, hintExpired, []string{"IKJ56415I", "IKJ56447A", "TSS7110E", "ACF01017"}},
			{fault.Logon, hintRejected, []string{"IKJ56420I", "IKJ56421I", "IKJ56710I", "TSS7101E", "ACF01012", "ACF01004"}},
			{fault.Logon, hintRevoked, []string{"REVOKING USER", "ACCESS HAS BEEN REVOKED"}},
			{fault.Busy, hintLater, []string{"IKJ56425I", "IKT00203I"}},
		},
	},
	CMS: {
		inUse:     []string{"LGA054E", "LOG054E"},
		accepted:  []string{"LOGON AT", "RECONNECTED"},
		loggedOff: []string{"LOGOFF AT", "CONNECT="},
		refusals: []refusal{
			{fault.Logon, hintExpired, []string{"RPIMGR042I"}},
			{fault.Logon, hintRevoked, []string{"RPIMGR046T"}},
			{fault.Logon, hintRejected, []string{"LGA050E", "LGA053E", "LOG050E", "LOG053E"}},
			{fault.Busy, hintLater, []string{"LGA361E", "USO361E", "LOG361E"}},
		},
	},
	CICS: {
		accepted:  []string{"DFHCE3549"},
		loggedOff: []string{"DFHCE3590"},
		refusals: []refusal{
			{fault.Logon, hintExpired, []string{"DFHCE3525"}},
			{fault.Logon, hintRejected, []string{"DFHCE3530", "DFHCE3532"}},
			{fault.Failed, "", []string{"DFHCE3543"}},
			{fault.Denied, "give the sign-on under script.logon in the config", []string{"DFHAC2001", "DFHAC2033"}},
		},
	},
}

var (
	tsoPassword  = regexp.MustCompile(`(?i)\bPassword +===>`)
	tsoUser      = regexp.MustCompile(`(?i)\bUserid +===>`)
	tsoReconnect = regexp.MustCompile(`(?i)-Reconnect`)
	cicsUser     = regexp.MustCompile(`(?i)\bUser ?id +[.:=]`)
	cicsPassword = regexp.MustCompile(`(?i)\bPassword +[.:=]`)
)

func (l *logon) answerTSO(r *reading, fresh []string, quiet bool) error {
	in, found := r.inputAtCursor()
	switch {
	case has(fresh, "TSO/E LOGON") && has(fresh, "Password ===>"):
		return l.fillTSOPanel(r)
	case !l.accepted && has(fresh, "IKJ56714A", "ENTER CURRENT PASSWORD", "ENTER PASSWORD", "ACF82004"):
		return l.givePassword(in, found)
	case has(fresh, "IKJ56700A", "ENTER USERID", "Logon ===>") && !l.passwordSent:
		return l.move("user", 2, r, l.user)
	case has(fresh, "IKJ56400A") && !l.passwordSent:
		return l.move("user", 2, r, "LOGON "+l.user)
	case has(fresh, "IKT00300I"):
		return l.pressOnce("reconnected", tn3270.Enter)
	case leavesISPF(r) != "":
		l.accepted = true
		return l.move("ispf", 5, r, leavesISPF(r))
	case !quiet || l.passwordSent || l.done["user"] > 0:
		return nil
	case has(r.lines, "Hercules Version"):
		return l.pressOnce("hercules", tn3270.Clear)
	}
	return l.move("application", 1, r, "TSO")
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

// fillTSOPanel sets Reconnect either way, since the panel remembers an S that would take a live session.
func (l *logon) fillTSOPanel(r *reading) error {
	if l.passwordSent {
		return errAskedAgain()
	}
	if label, found := r.find(tsoUser); found {
		if in, found := r.inputFrom(label); found && in.start > label && in.start < label+20 {
			if err := l.fill(in, Stroke{Text: l.user}); err != nil {
				return err
			}
		}
	}
	if label, found := r.find(tsoReconnect); found {
		var mark Stroke
		if l.takeover {
			mark.Text = "S"
		}
		fields := r.Fields()
		if i := slices.IndexFunc(fields, func(f tn3270.Field) bool {
			return !f.Protected() && f.Length > 0 && f.Start < label && f.Start >= label-4
		}); i >= 0 {
			if err := l.fill(inputOf(fields[i]), mark); err != nil {
				return err
			}
		}
	}
	// On newer panels, New Password stands to the right of Password, or below it.
	return l.givePassword(r.inputAfter(tsoPassword))
}

func (l *logon) answerVM(r *reading, fresh []string, quiet bool) error {
	switch {
	case !l.accepted && has(fresh, "ENTER PASSWORD", "ENTER YOUR PASSWORD"):
		return l.givePassword(r.inputAtCursor())
	case !l.accepted && l.done["user"] > 0:
		return nil
	case !l.accepted && (r.status == vmCPRead && !has(r.lines, "===>") || l.done["logo"] > 0 && quiet):
		return l.move("user", 1, r, "LOGON "+l.user)
	case !l.accepted:
		return l.pressOnce("logo", tn3270.Clear)
	// The status passes through these states by itself while CMS starts.
	case !quiet:
		return nil
	case r.status == vmCPRead && l.reconnected && l.done["begin"] == 0:
		return l.move("begin", 1, r, "BEGIN")
	case r.status == vmCPRead:
		return l.move("ipl", 1, r, "IPL CMS")
	case l.reconnected && l.done["ipl"] == 0: // CMS prompts only after a command
		return l.move("wake", 1, r, "QUERY TIME")
	case r.status == vmRead:
		return l.move("start", 3, r, "")
	}
	return nil
}

func (l *logon) answerCICS(r *reading, fresh []string, quiet bool) error {
	const longestShortPassword = 8
	switch {
	case l.accepted:
		return nil
	case has(fresh, "Signon to CICS", "Sign-on to CICS", "DFHCE3520"):
		user, found := r.inputAfter(cicsUser)
		if !found || l.passwordSent {
			return l.givePassword(input{}, false)
		}
		if err := l.fill(user, Stroke{Text: l.user}); err != nil {
			return err
		}
		return l.givePassword(r.inputAfter(cicsPassword))
	case l.passwordSent, !quiet && len(r.output) > 0:
		return nil
	case len(r.output) > 0:
		return l.pressOnce("welcome", tn3270.Clear)
	case !quiet && l.done["welcome"] == 0:
		return nil
	case len([]rune(l.password)) > longestShortPassword:
		return l.move("signon", 1, r, "CESL")
	}
	return l.move("signon", 1, r, "CESN")
}
