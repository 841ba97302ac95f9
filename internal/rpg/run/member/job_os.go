package member

import (
	"cmp"
	"strings"
)

// readOSJob finds the source in the SYSIN of each RPG step, and the cards in the DD statements after it.
func readOSJob(cards []card) (steps []*jobStep) {
	var current *jobStep
	compiling, lastName := false, ""
	for len(cards) > 0 {
		c := cards[0]
		cards = cards[1:]
		name, verb, operands := c.control()
		switch verb {
		case "JOB":
			current = nil
		case "EXEC":
			program, _, _ := strings.Cut(operands, ",")
			compiling = strings.Contains(program, "RPG")
		}
		if verb != "DD" {
			continue
		}
		lastName = cmp.Or(name, lastName) // a DD with no name adds to the one above
		stepName, ddName, qualified := strings.Cut(lastName, ".")
		if !qualified {
			stepName, ddName = "", lastName
		}
		var inline []card
		kind, _, _ := strings.Cut(operands, ",")
		isInline := kind == "*" || kind == "DATA"
		if isInline {
			inline, cards = osDeck(c, operands, cards)
		}
		switch {
		case ddName == "SYSIN" && (stepName == "RPG" || stepName == "" && compiling):
			if !isInline {
				c.fail(1, "the source is in a data set, and not in the job; download it, and run that file")
			} else if name == "" && current != nil {
				current.source = append(current.source, inline...)
			} else {
				current = &jobStep{source: inline, named: map[string][]card{}}
				steps = append(steps, current)
			}
		case current == nil || stepName != "GO" && stepName != "":
		case isInline || kind == "DUMMY" || strings.HasPrefix(kind, "SYSOUT="):
			if _, known := current.named[ddName]; known == (name == "") {
				current.named[ddName] = append(current.named[ddName], inline...)
			}
		case name == "":
			delete(current.named, ddName) // part of the file is elsewhere, so --file must give it all
		}
	}
	return steps
}

// osDeck returns the cards after DD * or DD DATA. Only the first of these ends at a // line.
func osDeck(dd card, operands string, cards []card) (deck, rest []card) {
	delimiter := "/*"
	_, own, hasOwn := strings.Cut(operands, "DLM=")
	if own = strings.Trim(own, "'"); hasOwn && len(own) >= 2 {
		delimiter = own[:2]
	}
	deck, rest = until(cards, func(c card) bool { return c.word(1, 2) == delimiter || operands[0] == '*' && c.raw(1, 2) == "//" })
	if rest == nil {
		dd.note(1, "these cards run to the end of the file, with no /* or // after them")
		for len(deck) > 0 && len(deck[len(deck)-1].text) == 0 {
			deck = deck[:len(deck)-1]
		}
	}
	return deck, rest
}
