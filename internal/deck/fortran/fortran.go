// Package fortran converts the source of a NEAC 2200 FORTRAN program for IBM's FORTRAN IV.
package fortran

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

// program is the state of one conversion.
type program struct {
	card.Program
	*card.Log
	Units
	units []*unit
	// defined holds the deck's own subprograms.
	defined map[string]*routine
	// readers counts the program units that have a READ.
	readers int

	holders  []*holder
	demands  []demand
	literals []*value
	// common holds the first variable of each name in COMMON. unformatted holds the lists of each unit's binary records.
	common      map[string]*holder
	unformatted map[string][][]*holder
}

// Convert takes a program's cards, without monitor cards and with their characters translated.
func Convert(cards []card.Card, units Units, log *card.Log) card.Program {
	p := &program{Log: log, Units: units, defined: map[string]*routine{}, common: map[string]*holder{}, unformatted: map[string][][]*holder{}}
	statements := p.gather(cards)
	for start, i := 0, 0; i < len(statements); i++ {
		if s := statements[i]; s.code == "END" {
			p.units, start = append(p.units, newUnit(p, statements[start:i+1])), i+1
		} else if i == len(statements)-1 && statements[start].cards != nil {
			log.Error(statements[start].number(), "F17", "the program unit that starts here has no END, and is not converted; add one")
		}
	}
	for _, u := range p.units {
		u.surveyStorage()
		for _, s := range u.statements {
			u.survey(s)
		}
	}
	p.joinUnformatted()
	p.widen()
	for _, v := range p.literals {
		v.move()
	}
	p.literals, p.holders, p.demands = nil, nil, nil
	for _, u := range p.units {
		u.convert()
		p.punch(u.statements)
		statements, *u = statements[len(u.statements):], unit{}
	}
	p.punch(statements)
	return p.Program
}

// punch lets go of the statements, since a deck may be large.
func (p *program) punch(statements []*statement) {
	for i, s := range statements {
		p.Cards, statements[i] = s.punch(p.Cards, p.Log), nil
	}
}

// IsEnd reports whether a card is the statement END.
func IsEnd(c card.Card) bool {
	return slices.Contains(c.Text, 'D') && strings.ReplaceAll(c.Trimmed(), " ", "") == "END" && c.At(1) == ' '
}

func isComment(c card.Card) bool { return c.At(1) == 'C' || c.At(1) == ' ' && c.Trimmed() == "" }

func isTitle(c card.Card) bool { return c.At(2) == 'T' && string(c.Columns(1, 6)) == " TITLE" }

func continues(c card.Card) bool {
	return c.At(6) != ' ' && c.At(6) != '0' && strings.TrimSpace(string(c.Columns(1, 5))) == ""
}

// gather groups cards into statements. Comments at the very end make one with no cards.
func (p *program) gather(cards []card.Card) (statements []*statement) {
	var comments []card.Card
	for i, c := range cards {
		switch {
		case isComment(c):
			comments = append(comments, c)
		case c.At(1) == '*':
			p.Converted(c.Number, "F2", "the asterisk of a comment becomes C")
			comments = append(comments, card.New(c.Number, "C"+string(c.Text[1:])))
		case isTitle(c):
			if p.Converted(c.Number, "F12", "TITLE becomes a comment"); p.Name == "" {
				p.Name, _, _ = strings.Cut(strings.TrimSpace(string(c.Columns(7, card.TextWidth))), " ")
			}
			comments = append(comments, card.New(c.Number, "C"+string(c.Text[1:])))
		case continues(c) && len(statements) > 0:
			last := statements[len(statements)-1]
			last.cards, last.comments, comments = append(last.cards, c), append(last.comments, comments...), nil
		default:
			s := &statement{comments: comments, cards: cards[i : i+1 : i+1]}
			label := strings.ReplaceAll(string(c.Columns(1, 5)), " ", "")
			if s.label, _ = strconv.Atoi(cmp.Or(label, "0")); s.label <= 0 && label != "" || c.At(6) != ' ' && c.At(6) != '0' {
				p.Error(c.Number, "F3", "columns 1 to 6 hold neither a label nor a continuation; a statement starts in column 7")
			}
			statements, comments = append(statements, s), nil
		}
	}
	for _, s := range statements {
		if !s.scan() {
			p.Error(s.number(), "F5", "a Hollerith field or a quoted text runs past the end of the statement; check its count, and --punch")
		} else if at := strings.IndexAny(s.code, "%<>#@\"!:;\x02"); at >= 0 {
			p.Error(s.numberAt(at), "F4", "%q is no character of FORTRAN; check --punch", s.text[s.placeOf(at)])
		} else if len(s.cards) > maxContinuations+1 {
			p.Error(s.number(), "F3", tooLong, maxContinuations)
		}
	}
	return append(statements, &statement{comments: comments})
}

var (
	doStatement = regexp.MustCompile(`^DO(\d+),?[A-Z$][A-Z0-9$]*=`)
	// leaves matches the statements after which control does not go on to the next.
	leaves = regexp.MustCompile(`^(GOTO\d+$|STOP\d*$|RETURN\d*$|IF\(.*\)\d+,\d+,\d+$)`)
)

// lacking lists the NEAC's functions that the IBM does not have.
var lacking = []string{"IAND", "IOR", "ICOMPL", "IEXCLR"}

// convert applies the rules to each statement, in the order of the original converter.
func (u *unit) convert() {
	u.declareWide()
	for i, s := range u.statements {
		switch {
		case s.assigns() > 0:
			u.checkFunctions(s)
		case s.is("DATA"):
			u.convertData(s)
		case !s.is("FORMAT(") && !typeStatement.MatchString(s.code):
			u.checkFunctions(s)
			u.convertTransfer(i)
			u.convertCall(s)
		}
	}
	for _, s := range u.statements {
		if s.is("FORMAT(") {
			u.checkFormat(s)
		}
	}
	u.finish()
}

func (u *unit) checkFunctions(s *statement) {
	for _, name := range lacking {
		for from := 0; ; {
			at := strings.Index(s.code[from:], name+"(")
			if at < 0 {
				break
			}
			at, from = from+at, from+at+len(name)
			if at > 0 && !isLetter(s.code[at-1]) && !isDigit(s.code[at-1]) && u.bounds[name] == nil && u.routine(name) == nil {
				u.Error(s.numberAt(at), "F16", "the IBM has no function %s, and its words have other bits; write one, or use arithmetic", name)
			}
		}
	}
}

// finish adds the declarations at the top, and the rest before END.
func (u *unit) finish() {
	end := u.statements[len(u.statements)-1]
	if len(u.declarations)+len(u.values)+len(u.routines) == 0 {
		return
	}
	top := slices.IndexFunc(u.statements, func(s *statement) bool { return s != u.header && !strings.HasPrefix(s.code, "IMPLICIT") })
	u.statements[top].changes().before = append(u.declarations, u.statements[top].changes().before...)
	end.changes().before = append(end.changes().before, u.values...)
	if len(u.routines) > 0 && (end.label > 0 || u.reachesEnd()) {
		last := added{end.label, "STOP"}
		if u.header != nil {
			last.text = "RETURN"
		}
		end.changes().before, end.label = append(end.changes().before, last), 0
		end.replace(span{0, len(end.code)}, "END")
	}
	end.changes().before = append(end.changes().before, u.routines...)
	if len(u.values)+len(u.routines) == 0 {
		return
	}
	u.Converted(end.number(), "F17", "the statements that the changes above need are added before END")
}

func (u *unit) reachesEnd() bool {
	for _, s := range slices.Backward(u.statements[:len(u.statements)-1]) {
		if !s.is("FORMAT(") && !s.is("DATA") {
			return !leaves.MatchString(s.code) || s.body > 0
		}
	}
	return true
}
