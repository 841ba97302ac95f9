package deck

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/deck/card"
)

// punched is a card of the new deck.
type punched struct {
	text []rune
	// bare means that columns 73 to 80 belong to the data.
	bare bool
}

var osJobCard = regexp.MustCompile(`^//[^ *]\S* +JOB\b`)

// passesForControl reports whether the host would act on a card, and not pass it on. Under OS, // ends the data too.
func passesForControl(c card.Card, underOS bool) bool {
	return c.At(1) == '/' && (c.At(2) == '*' || c.At(2) == '&' || c.At(2) == '/' && underOS) ||
		c.At(1) == '*' && string(c.Columns(1, 4)) == "* $$"
}

func (r *Result) assemble(j *job, program card.Program, site card.Site, log *card.Log) error {
	assignments, tapes, err := assignmentCards(program.Assignments, site)
	if err != nil {
		return err
	}
	r.UnderOS = slices.ContainsFunc(site.Cards, osJobCard.MatchString)
	compiler := site.Fortran
	if r.Language == COBOL {
		compiler = site.Cobol
	}
	// The classes of the site in the thesis: no tape drive, one, and more.
	class := cmp.Or(site.Class, string("NST"[min(tapes, 2)]))
	values := strings.NewReplacer("{name}", r.Name, "{class}", class, "{options}", strings.Join(j.options, ","), "{compiler}", compiler)
	r.punched = make([]punched, 0, len(program.Cards)+len(j.data)+len(site.Cards)+len(assignments))
	for _, template := range site.Cards {
		switch template {
		case card.SourceCards:
			r.punchAll(program.Cards, log, func(c card.Card) punched { return punched{text: c.Columns(1, card.TextWidth)} })
		case card.DataCards:
			r.punchAll(j.data, log, func(c card.Card) punched {
				full := len(c.Text) > card.TextWidth
				if full && site.NumberData {
					log.Error(c.Number, "D", "a sequence number would overwrite columns 73 to 80, so this card has none; "+
						"--number-data=false leaves all data so")
				}
				return punched{text: c.Text, bare: full || !site.NumberData || program.ReadsWholeCards}
			})
		case card.AssignmentCards:
			if !r.UnderOS {
				r.punched = append(r.punched, assignments...)
			}
		default:
			text := []rune(values.Replace(template))
			if len(text) >= card.TextWidth {
				return fault.Input.Errorf("the control card %q reaches column %d", string(text), card.TextWidth).
					WithHint("shorten it under deck.cards in the config")
			}
			r.punched = append(r.punched, punched{text: text})
		}
	}
	return nil
}

func (r *Result) punchAll(cards []card.Card, log *card.Log, punch func(card.Card) punched) {
	for _, c := range cards {
		if passesForControl(c, r.UnderOS) {
			log.Error(c.Number, "D", "this card would pass for job control, and is left out; "+
				"change its first columns, and the program that reads them")
		} else {
			r.punched = append(r.punched, punch(c))
		}
	}
}

func assignmentCards(assignments []card.Assignment, site card.Site) (cards []punched, tapes int, err error) {
	addresses := map[card.Device]string{card.Reader: site.Reader.Address, card.Printer: site.Printer.Address, card.Punch: site.Punch.Address}
	slices.SortFunc(assignments, func(a, b card.Assignment) int { return strings.Compare(a.Unit, b.Unit) })
	for _, a := range slices.Compact(assignments) {
		if a.Device == card.Tape && tapes == len(site.TapeAddresses) {
			return nil, 0, fault.Input.Errorf("the program uses more than %d tapes", tapes).
				WithHint("list more under deck.tape_addresses in the config")
		} else if a.Device == card.Tape {
			addresses[card.Tape] = site.TapeAddresses[tapes]
			tapes++
		}
		cards = append(cards, punched{text: []rune(fmt.Sprintf("// ASSGN %s,X'%s'", a.Unit, addresses[a.Device]))})
	}
	return cards, tapes, nil
}

// WriteDeck writes the new deck, as lines of 80 columns in UTF-8.
func (r *Result) WriteDeck(to io.Writer) error {
	out := bufio.NewWriterSize(to, 64<<10)
	for i, p := range r.punched {
		line := out.AvailableBuffer()
		if p.bare {
			line = card.AppendText(line, p.text, card.Width)
		} else {
			line = card.AppendNumber(card.AppendText(line, p.text, card.TextWidth), i+1, card.Width-card.TextWidth, '0')
		}
		_, _ = out.Write(append(line, '\n')) // Flush reports a failure
	}
	return out.Flush()
}
