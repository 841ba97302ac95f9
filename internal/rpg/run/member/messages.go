package member

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// messageHeader is a message member's name and level.
var messageHeader = regexp.MustCompile(`^[A-Z#$@][A-Z0-9#$@]{0,7},[12]?( |$)`)

// readMessages reports whether the lines are a message member, and keeps its texts.
func (p *parser) readMessages(cards []card) bool {
	cards = slices.DeleteFunc(slices.Clone(cards), func(c card) bool { return len(c.text) == 0 || c.char(1) == '*' || c.char(1) == '/' })
	if len(cards) == 0 || !messageHeader.MatchString(cards[0].word(1, 20)) {
		return false
	}
	for _, c := range cards[1:] {
		// A number that comes again continues its text, and the first line is enough for a prompt.
		if number := c.number(1, 4, 0, 9999, "the message's number"); p.messages[number] == nil {
			p.messages[number] = p.encode(c, 6, cmp.Or(strings.TrimRight(c.raw(6, 80), " "), " "))
		}
	}
	return true
}

// message returns a text or, for want of one, its number.
func (p *parser) message(c card, number int) []byte {
	if text := p.messages[number]; text != nil {
		return text
	}
	return p.encode(c, 1, fmt.Sprintf("%04d", number))
}
