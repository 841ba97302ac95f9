package ftp

import (
	"context"
	"slices"
	"strings"

	"xfer/internal/base/fault"
)

var (
	// passedVerbs open no connection, and leave the logon alone.
	passedVerbs = strings.Fields("SITE STAT SYST HELP NOOP FEAT PWD XPWD SIZE MDTM MLST MKD XMKD RMD XRMD XDSS")
	// keptVerbs are those of RFC 959 and its extensions that are the link's own to send.
	keptVerbs = strings.Fields(`USER PASS ACCT REIN QUIT HOST AUTH ADAT PBSZ PROT CCC MIC CONF ENC SSCN
		PORT PASV EPRT EPSV LPRT LPSV CPSV SPSV TYPE MODE STRU REST RANG ALLO OPTS LANG SMNT CWD XCWD CDUP XCUP
		RETR STOR STOU APPE LIST NLST MLSD ABOR DELE RNFR RNTO`)
)

// Command sends a CL command to IBM i. Elsewhere it sends one of passedVerbs, and any other words after SITE.
func (s *session) Command(ctx context.Context, line string) ([]string, error) {
	command, err := s.commandFor(strings.TrimSpace(line))
	if err != nil {
		return nil, err
	}
	// Commands in a row share a logon, so that one can build on another.
	if !s.spent {
		if _, err := s.filerOf(ctx, ""); err != nil {
			return nil, err
		}
	}
	s.spent = true
	r, err := s.askWithin(ctx, commandWaits*s.timeout, command)
	switch {
	case err != nil:
	case r.preliminary() || r.code/100 == 3:
		s.drop()
		err = fault.Failed.Errorf("the host wants more than a command; it says: %s", r)
	case !r.positive(), strings.HasPrefix(command, "SITE ") && s.system != plain && !tookSettings(r):
		err = r.as(fault.Denied)
	}
	return r.lines, err
}

func (s *session) commandFor(line string) (string, error) {
	if line == "" || !isOneLine(line) {
		return "", fault.Input.Errorf("a command is one line, with no control characters")
	}
	first, rest, _ := strings.Cut(line, " ")
	switch verb := strings.ToUpper(first); {
	case slices.Contains(keptVerbs, verb):
		return "", fault.Input.Errorf("%s is not sent, since xfer keeps the logon, the connections and the settings of a transfer", verb).
			WithHint("use upload, download, ls, rm or mv, or the option dir")
	case slices.Contains(passedVerbs, verb), verb == "RCMD":
		return strings.TrimSpace(verb + " " + rest), nil
	case s.system == ibmi:
		return "RCMD " + line, nil
	}
	return "SITE " + line, nil
}
