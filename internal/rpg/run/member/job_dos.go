package member

import (
	"slices"
	"strings"
	"time"
)

// isPowerLine reports whether a line is for the POWER spooler, which takes it out of the job.
func isPowerLine(c card) bool { return c.raw(1, 4) == "* $$" }

func endsDOSDeck(c card) bool { return c.raw(1, 2) == "/*" || c.raw(1, 2) == "/&" }

// dosDeck returns the cards up to their /* or /& line.
func dosDeck(exec card, cards []card) (deck, rest []card) {
	if deck, rest = until(cards, endsDOSDeck); rest == nil {
		exec.fail(1, "the cards of this step have no /* after them, so the file may have been cut short")
	}
	return deck, rest
}

// readDOSJob finds the source after each // EXEC RPG, and the cards after the // EXEC that runs it.
func readDOSJob(cards []card) (steps []*jobStep) {
	cards = slices.DeleteFunc(slices.Clone(cards), isPowerLine)
	var settings Job
	// waiting has been compiled and not yet run, and phase is the name under which it was linked.
	var waiting *jobStep
	phase := ""
	for len(cards) > 0 {
		c := cards[0]
		cards = cards[1:]
		_, verb, operands := c.control()
		program, _, _ := strings.Cut(strings.TrimPrefix(operands, "PGM="), ",")
		switch words := strings.Fields(strings.ReplaceAll(c.word(1, 71), ",", " ")); {
		case verb == "JOB":
			if settings = (Job{}); phase == "" {
				waiting = nil
			}
		case len(words) > 1 && words[0] == "PHASE":
			phase = words[1]
		case verb == "UPSI":
			for i, digit := range []byte(operands[:min(len(operands), len(settings.Switches))]) {
				settings.Switches[i] = digit == '1' || digit == 'X' && settings.Switches[i]
			}
		case verb == "DATE":
			var err error
			if settings.Date, err = time.Parse("01/02/06", operands); err != nil {
				c.note(1, "the date is not MM/DD/YY, and is ignored; give it with --date")
			}
		case verb != "EXEC":
		case strings.HasPrefix(program, "RPG") && program != phase:
			waiting = &jobStep{Job: settings}
			waiting.source, cards = dosDeck(c, cards)
			steps = append(steps, waiting)
		case waiting != nil && (program == "" || program == phase):
			waiting.Job = settings
			waiting.reader, cards = dosReader(c, cards)
			waiting = nil
		}
	}
	return steps
}

// dosReader returns the decks that follow a // EXEC.
func dosReader(exec card, cards []card) (decks [][]card, rest []card) {
	decks = [][]card{}
	isData := func(c card) bool { return c.raw(1, 3) != "// " && !endsDOSDeck(c) }
	for len(cards) > 0 && isData(cards[0]) {
		var deck []card
		deck, cards = dosDeck(exec, cards)
		if decks = append(decks, deck); len(cards) == 0 || cards[0].char(2) == '&' {
			break
		}
		// Between decks, an empty line or a * line is the operator's comment.
		_, cards = until(cards[1:], func(c card) bool { return len(c.text) > 0 && c.raw(1, 2) != "* " })
	}
	return decks, cards
}
