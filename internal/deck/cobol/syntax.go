package cobol

import (
	"regexp"
	"strings"

	"xfer/internal/deck/card"
)

// literal matches a text between the quotes of either punch. It may go on past the card.
var literal = regexp.MustCompile(`(")[^"]*"?|(')[^']*'?|(@)[^@]*@?`)

// The first division is free text, as is a NOTE.
var (
	laterDivision = regexp.MustCompile(`^ *(ENVIRONMENT|DATA|PROCEDURE) +DIVISION`)
	note          = regexp.MustCompile(`(^|\. ) *NOTE\b`)
)

// Syntax returns, for each card, its characters that are outside comments and texts,
// and with which card each one's continuation starts.
func Syntax(cards []card.Card) (syntax []string, first []int) {
	syntax, first = make([]string, len(cards)), make([]int, len(cards))
	identifies, inNote := true, false
	for i, c := range cards {
		if first[i] = i; c.At(indicator+1) == '-' && i > 0 {
			first[i] = first[i-1]
		}
		text := string(c.Columns(areaA+1, card.TextWidth))
		if mark := c.At(indicator + 1); mark == '*' || mark == '/' {
			continue
		} else if identifies = identifies && !laterDivision.MatchString(text); identifies {
			continue
		} else if inNote || strings.Contains(text, "NOTE") && note.MatchString(text) {
			inNote = !strings.HasSuffix(text, ".")
		} else if syntax[i] = text; strings.ContainsAny(text, `"'@`) {
			syntax[i] = literal.ReplaceAllString(text, "$1$2$3")
		}
	}
	return syntax, first
}
