package irma

import (
	"regexp"
	"slices"

	"xfer/internal/base/fault"
)

const (
	hintRejected = "check the user and the password; it was not tried again, since that could get the user revoked"
	hintExpired  = "set a new password at a terminal, and then here"
	hintRevoked  = "ask the host's security administrator"
	hintLater    = "try again in a minute"
	hintScript   = "log on once in xfer term, which records the steps, and give them under script.before_logon or script.cues in the config"
)

// message is something that a host says, known by its ids or, since a profile may turn those off, by its words.
type message struct {
	ids   []string
	words *regexp.Regexp
}

// saying matches only at the start of a line, so that a notice which mentions the words is not taken for them.
func saying(words string, ids ...string) message {
	return message{ids, regexp.MustCompile(`^([A-Z]{3,6}\d{3,5}[A-Z]? )?(` + words + `)`)}
}

func (m message) among(lines []string, byWords bool) (string, bool) {
	if line, found := firstWith(lines, m.ids...); found || !byWords || m.words == nil {
		return line, found
	}
	if at := slices.IndexFunc(lines, func(line string) bool { return m.words.MatchString(plain(line)) }); at >= 0 {
		return firstWith(lines[at:], "")
	}
	return "", false
}

type refusal struct {
	kind fault.Kind
	hint string
	message
}

// cues are the messages by which a system tells how a logon or logoff went.
type cues struct {
	accepted, loggedOff []string
	inUse               message
	// inUseWords, if any, must be on the screen too: TSO has one id for all of its rejections.
	inUseWords []string
	// takeover is the operand of LOGON that takes a session over.
	takeover string
	refusals []refusal // the first that fits counts
}

// docs/tested.md says which of these rest on a recording, a manual or recall.
var systemCues = map[string]cues{
	TSO: {
		accepted:  []string{"ICH70001I", "IKJ56455I", "LOGON IN PROGRESS", "IKT00300I", "LOGON RECONNECT SUCCESSFUL", "TSS7000I", "ACF01137"},
		loggedOff: []string{"IKJ56470I", "LOGGED OFF", "IKJ56700A ENTER USERID", "ACF82003", "Logon ===>"},
		inUse:     saying(`(TSO )?LOGON REJECTED|USERID \S+ (IS )?(IN USE|ALREADY LOGGED ON)`, "IKJ56425I", "IKJ606I"),
		takeover:  "RECONNECT", inUseWords: []string{"IN USE", "ALREADY LOGGED ON"},
		refusals: []refusal{
			{fault.Logon, hintExpired, saying(`(YOUR |CURRENT )?PASSWORD (FOR LOGONID \S+ )?(HAS |IS )?EXPIRED|`+
				`(ACF2, )?(RE)?ENTER (THE )?NEW PASSWORD`,
				"IKJ56415I", "IKJ56447A", "TSS7110E", "ACF01017")},
			{fault.Logon, hintRejected, saying(`PASSWORD (NOT (AUTHORIZED|MATCHED)|IS INCORRECT)|USERID OR PASSWORD IS|`+
				`USERID \S+ NOT AUTHORIZED|INVALID (USERID|PASSWORD)|LOGONID \S+ NOT FOUND`,
				"IKJ56420I", "IKJ56421I", "IKJ56474I", "IKJ56710I", "TSS7101E", "ACF01012", "ACF01004")},
			{fault.Logon, hintRevoked, saying(`LOGONID \S+ (SUSPENDED|CANCELL?ED|EXPIRED)|USE OF ACCESSOR ID SUSPENDED`,
				"REVOKING USER", "ACCESS HAS BEEN REVOKED")},
			{fault.Busy, hintLater, saying(`LOGON REJECTED|MAXIMUM USERS LOGGED ON`, "IKJ56425I", "IKT00203I")},
		},
	},
	CMS: {
		accepted:  []string{"LOGON AT", "RECONNECTED"},
		loggedOff: []string{"LOGOFF AT", "CONNECT="},
		inUse:     saying(`ALREADY LOGGED ON`, "LGA054E", "LOG054E"), takeover: "HERE",
		refusals: []refusal{
			{fault.Logon, hintExpired, saying(`PASSWORD EXPIRED`, "RPIMGR042I")},
			{fault.Logon, hintRevoked, saying(`USER ID ACCESS HAS BEEN REVOKED`, "RPIMGR046T")},
			{fault.Logon, hintRejected, saying(`LOGON UNSUCCESSFUL|PASSWORD INCORRECT|\S+ NOT IN CP DIRECTORY`,
				"LGA050E", "LGA053E", "LOG050E", "LOG053E")},
			{fault.Busy, hintLater, saying(`LOGOFF/FORCE PENDING`, "LGA361E", "USO361E", "LOG361E")},
		},
	},
	CICS: {
		accepted:  []string{"DFHCE3549"},
		loggedOff: []string{"DFHCE3590"},
		refusals: []refusal{
			{fault.Logon, hintExpired, saying(`YOUR PASSWORD HAS EXPIRED`, "DFHCE3525")},
			{fault.Logon, hintRejected, saying(`YOUR (USERID|PASSWORD|USERID OR PASSWORD) IS INVALID`, "DFHCE3530", "DFHCE3532")},
			{fault.Logon, hintRevoked, saying(`YOUR (SIGNON )?USERID HAS BEEN REVOKED`)},
			{fault.Failed, "", message{ids: []string{"DFHCE3543"}}},
			{fault.Denied, "give the sign-on under script.logon in the config", message{ids: []string{"DFHAC2001", "DFHAC2033"}}},
		},
	},
}

func recognise(r *reading) string {
	switch {
	case r.status != "", cmsReady.MatchString(r.lastLine()):
		return CMS
	case has(r.lines, "IKJ5", "TSO", "Logon ===>", "ISPF", "ACF82003", "ENTER USERID -"), r.lastLine() == "READY":
		return TSO
	case has(r.lines, "CICS", "DFH"):
		return CICS
	}
	return ""
}
