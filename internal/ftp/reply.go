package ftp

import (
	"bufio"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
)

const (
	maxLine       = 8 << 10
	maxReplyLines = 2000
	// maxQuoted bounds the host's words in a message.
	maxQuoted = 1000
)

var (
	codedLine = regexp.MustCompile(`^([1-5][0-9][0-9])([ -]|$)`)

	saysMissing  = regexp.MustCompile(`(?i)not found|not exist|nonexistent|no such|\bno [a-z ]+ found|can(not|'t) find`)
	saysInUse    = regexp.MustCompile(`(?i)allocated to another|\bin use\b|is unavailable for|cannot allocate (object|member|file)`)
	saysNoRight  = regexp.MustCompile(`(?i)not authori[sz]ed|denied|\bauthority\b`)
	saysMigrated = regexp.MustCompile(`(?i)\bis migrated|\b(no)?autorecall|\brecall (of|fail)`)
	saysFull     = regexp.MustCompile(`(?i)out of space|no space|\b[BDE]37-`)
	saysExists   = regexp.MustCompile(`(?i)already exists|file exists`)
	saysPartial  = regexp.MustCompile(`(?i)LIMIT of [0-9]+ reached`)
	// These spoil a reply whose code is that of success.
	saysCut  = regexp.MustCompile(`(?i)\btruncat(ed|ion)\b`)
	saysHarm = regexp.MustCompile(`(?i)\b(transfer|connection)\b.* (aborted|failed)\b`)
)

// reply is the host's answer to a command (RFC 959, 4.2).
type reply struct {
	code  int
	lines []string // as they came, with their codes
	// about is the file that the command named, whose name must not pass for the host's verdict.
	about string
}

// readReply tells seen of each line as it comes. in must buffer maxLine bytes.
func readReply(in *bufio.Reader, seen func(line string)) (r reply, _ error) {
	for range maxReplyLines {
		raw, err := in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return r, fault.Failed.Errorf("a line of the host's reply is longer than %d bytes", maxLine)
		} else if err != nil {
			return r, err
		}
		line := strings.ToValidUTF8(strings.TrimRight(string(raw), "\r\n"), "\uFFFD")
		seen(line)
		coded := codedLine.FindStringSubmatch(line)
		if r.code == 0 && coded == nil {
			if strings.TrimSpace(line) == "" {
				continue
			}
			return r, fault.Failed.Errorf("the host said %.80q, which is no FTP reply", line)
		}
		if r.lines = append(r.lines, line); coded == nil {
			continue
		}
		// What began as "125-Waiting for recall" may end as a refusal.
		if code, _ := strconv.Atoi(coded[1]); r.code == 0 || r.preliminary() && code >= 400 {
			r.code = code
		} else if code != r.code {
			continue
		}
		if coded[2] != "-" {
			return r, nil
		}
	}
	return r, fault.Failed.Errorf("the host's reply has more than %d lines", maxReplyLines)
}

func (r reply) preliminary() bool { return r.code/100 == 1 }
func (r reply) positive() bool    { return r.code/100 == 2 }

// words are the lines without their codes.
func (r reply) words() []string {
	words := make([]string, len(r.lines))
	for i, line := range r.lines {
		words[i] = strings.TrimSpace(codedLine.ReplaceAllString(line, ""))
	}
	return words
}

func (r reply) text() string { return strings.Join(r.words(), "\n") }

func (r reply) says(words *regexp.Regexp) bool {
	text := r.text()
	// A short name could be a piece of the verdict itself, and holds no verdict of its own.
	if name := strings.Trim(r.about, "'"); words.MatchString(name) {
		text = strings.Replace(text, name, "", 1)
	}
	return words.MatchString(text)
}

// confirms reports whether the reply ends a transfer well, in its words too.
func (r reply) confirms() bool {
	return (r.code == 226 || r.code == 250) && !r.says(saysCut) && !r.says(saysHarm)
}

func (r reply) String() string {
	text := strings.Join(r.lines, " / ")
	if len(text) > maxQuoted {
		return strings.ToValidUTF8(text[:maxQuoted], "") + "..."
	}
	return text
}

// as makes an error of the host's words.
func (r reply) as(kind fault.Kind) *fault.Error { return kind.Errorf("the host says: %s", r) }

// refusal is the error for a command that the host did not carry out. The codes tell little: 550 serves for nearly all.
func (r reply) refusal() *fault.Error {
	switch {
	case r.code < 400:
		return r.as(fault.Failed)
	case r.says(saysMigrated):
		return r.as(fault.Failed).WithHint("have it recalled, and try again")
	case r.says(saysFull):
		return r.as(fault.Failed)
	case r.says(saysInUse):
		return r.as(fault.Busy)
	case r.says(saysNoRight):
		return r.as(fault.Denied)
	case r.says(saysMissing):
		return r.as(fault.NotFound)
	case r.code == 450:
		return r.as(fault.Busy)
	case r.code < 500:
		return r.as(fault.Failed)
	}
	return r.as(fault.Denied)
}

func isMissing(err error) bool { return err != nil && fault.KindOf(err) == fault.NotFound }
