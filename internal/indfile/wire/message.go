package wire

import (
	"regexp"
	"strconv"
	"strings"
)

// The numbers of the TRANS messages that one end or the other acts on, from the manuals of IBM's emulators.
const (
	TransComplete    = 3
	TransSegmented   = 4
	TransIncomplete  = 6
	TransWriteFailed = 13
	TransReadFailed  = 14
	TransBadRequest  = 16
	TransBadName     = 17
	TransBadOption   = 18
	TransDiskError   = 19
	TransBadValue    = 28
	TransNotForGet   = 29
	TransNotAppend   = 30
	TransNeedsSpace  = 31
	TransNotForPDS   = 32
	TransManyUnits   = 33
	TransNoFile      = 34
	TransReadOnly    = 35
	TransNoDisk      = 36
	TransDiskFull    = 37
	TransExists      = 40
	TransHostError   = 99
)

// Message is the host's last word on a transfer, and the only one that tells how it went.
type Message struct {
	// Number is -1 if the text has none.
	Number int
	Text   string
}

var numbered = regexp.MustCompile(`^TRANS ?(\d\d)\b`)

// ParseMessage drops the fill, and whatever could steer a terminal.
func ParseMessage(text string) Message {
	text = strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return ' '
		}
		return r
	}, text)
	text = strings.TrimSpace(strings.TrimSuffix(strings.Join(strings.Fields(text), " "), "$"))
	message := Message{Number: -1, Text: text}
	if found := numbered.FindStringSubmatch(text); found != nil {
		message.Number, _ = strconv.Atoi(found[1])
	}
	return message
}
