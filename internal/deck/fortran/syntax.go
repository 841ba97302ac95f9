package fortran

import (
	"strings"

	"xfer/internal/deck/card"
)

// Syntax returns, for each card, its characters that are outside comments and texts, as they were read.
// It also tells with which card each one's statement starts. Meant is the cards with their characters translated.
func Syntax(read, meant []card.Card) (syntax []string, first []int) {
	syntax, first = make([]string, len(read)), make([]int, len(read))
	var places []int
	finish := func() {
		if len(places) == 0 {
			return
		}
		var s *statement
		for _, cards := range [][]card.Card{read, meant} {
			s = &statement{}
			for _, i := range places {
				s.cards = append(s.cards, cards[i])
			}
			if s.scan() && !strings.ContainsAny(s.code, "%<#&@") {
				break
			}
		}
		found := make([][]byte, len(places))
		for place := range s.at {
			at := s.placeOf(place)
			if r := read[places[at/fieldWidth]].At(fieldStart + at%fieldWidth); r < '0' || r > '9' && r < 'A' {
				found[at/fieldWidth] = append(found[at/fieldWidth], byte(r))
			}
		}
		for n, i := range places {
			syntax[i], first[i] = string(found[n]), places[0]
		}
		places = places[:0]
	}
	for i, c := range read {
		if first[i] = i; isComment(c) || c.At(1) == '*' || isTitle(c) {
			continue
		} else if !continues(c) {
			finish()
		}
		places = append(places, i)
	}
	finish()
	return syntax, first
}
