// Package fortran converts the source of a NEAC 2200 FORTRAN program for IBM's FORTRAN IV.
package fortran

import (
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
	units   []*unit
	devices *deviceMap
	// defined holds the names of the deck's own subprograms.
	defined map[string]bool
	// readers counts the program units that have a READ.
	readers int
}

// Convert takes a program's cards, without monitor cards and with their characters translated.
func Convert(cards []card.Card, units Units, log *card.Log) card.Program {
	p := &program{Log: log, defined: map[string]bool{}}
	p.devices = newDeviceMap(units, p)
	statements := p.gather(cards)
	for start, i := 0, 0; i < len(statements); i++ {
		if s := statements[i]; s.code == "END" {
			p.units, start = append(p.units, newUnit(p, statements[start:i+1])), i+1
		} else if i == len(statements)-1 && statements[start].cards != nil {
			log.Error(statements[start].number(), "F17", "the program unit that starts here has no END, and is not converted; add one")
		}
	}
	for _, u := range p.units {
		u.convert()
	}
	p.Cards = make([]card.Card, 0, 2*len(cards))
	for _, s := range statements {
		p.Cards = s.punch(p.Cards, log)
	}
	return p.Program
}

// IsEnd reports whether a card is the statement END.
func IsEnd(c card.Card) bool {
	return slices.Contains(c.Text, 'D') && strings.ReplaceAll(c.Trimmed(), " ", "") == "END" && c.At(1) == ' '
}

// gather groups cards into statements. Comments at the very end make one with no cards.
func (p *program) gather(cards []card.Card) (statements []*statement) {
	var comments []card.Card
	for _, c := range cards {
		switch {
		case c.At(1) == 'C' || c.At(1) == ' ' && c.Trimmed() == "":
			comments = append(comments, c)
		case c.At(1) == '*':
			p.Converted(c.Number, "F2", "the asterisk of a comment becomes C")
			comments = append(comments, card.New(c.Number, "C"+string(c.Text[1:])))
		case c.At(2) == 'T' && string(c.Columns(1, 6)) == " TITLE":
			if p.Converted(c.Number, "F12", "TITLE becomes a comment"); p.Name == "" {
				p.Name, _, _ = strings.Cut(strings.TrimSpace(string(c.Columns(7, card.TextWidth))), " ")
			}
			comments = append(comments, card.New(c.Number, "C"+string(c.Text[1:])))
		case c.At(6) != ' ' && c.At(6) != '0' && len(statements) > 0 && strings.TrimSpace(string(c.Columns(1, 5))) == "":
			last := statements[len(statements)-1]
			last.cards, last.comments, comments = append(last.cards, c), append(last.comments, comments...), nil
		default:
			s := &statement{comments: comments, cards: []card.Card{c}}
			label := strings.ReplaceAll(string(c.Columns(1, 5)), " ", "")
			if s.label, _ = strconv.Atoi(label); s.label <= 0 && label != "" || c.At(6) != ' ' && c.At(6) != '0' {
				p.Error(c.Number, "F3", "columns 1 to 6 hold neither a label nor a continuation; a statement starts in column 7")
			}
			statements, comments = append(statements, s), nil
		}
	}
	for _, s := range statements {
		if !s.scan() {
			p.Error(s.number(), "F5", "a Hollerith field or a quoted text runs past the end of the statement; check its count, and --punch")
		} else if at := strings.IndexAny(s.code, "%<>#@\"!:;\x02"); at >= 0 {
			p.Error(s.numberAt(at), "F4", "%q is no character of FORTRAN; check --punch", s.text[s.at[at]])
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
	for i, s := range u.statements {
		switch equals := s.assigns(); {
		case equals > 0:
			u.moveLiterals(s, equals)
			u.checkFunctions(s)
		case strings.HasPrefix(s.code, "FORMAT("):
		case strings.HasPrefix(s.code, "DATA"):
			u.convertData(s)
		case typeStatement.MatchString(s.code):
		default:
			u.moveLiterals(s, 0)
			u.checkFunctions(s)
			u.convertTransfer(i)
			u.convertCall(s)
		}
	}
	for _, s := range u.statements {
		if strings.HasPrefix(s.code, "FORMAT(") && s.assigns() == 0 {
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
			if at == 0 && s.assigns() > 0 {
				// A statement function, or an array.
				u.own[name] = true
			} else if _, array := u.bounds[name]; at > 0 && !isLetter(s.code[at-1]) &&
				!isDigit(s.code[at-1]) && !array && !u.own[name] && !u.defined[name] {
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
	u.statements[top].before = append(u.declarations, u.statements[top].before...)
	end.before = append(end.before, u.values...)
	if len(u.routines) > 0 && (end.label > 0 || u.reachesEnd()) {
		last := added{end.label, "STOP"}
		if u.header != nil {
			last.text = "RETURN"
		}
		end.before, end.label = append(end.before, last), 0
		end.replace(span{0, len(end.code)}, "END")
	}
	end.before = append(end.before, u.routines...)
	u.Converted(end.number(), "F17", "the statements that the changes above need are added before END")
}

func (u *unit) reachesEnd() bool {
	for _, s := range slices.Backward(u.statements[:len(u.statements)-1]) {
		if s.assigns() > 0 || !strings.HasPrefix(s.code, "FORMAT(") && !strings.HasPrefix(s.code, "DATA") {
			return !leaves.MatchString(s.code) || s.body > 0
		}
	}
	return true
}
