package fortran

import (
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

const (
	fieldStart       = 7
	fieldWidth       = card.TextWidth - fieldStart + 1
	maxContinuations = 19

	// literalMark stands in a statement's code for a Hollerith field or a quoted text.
	literalMark = '\x01'
	// otherMark stands for a character beyond ASCII.
	otherMark = '\x02'
	// newStatement, in an edit, ends the statement and starts another.
	newStatement = '\n'
)

type literal struct {
	start, end int // in the statement's text
	value      []rune
}

// statement is one statement with its continuations, and the changes to it.
type statement struct {
	// comments come before it, or among its cards.
	comments, cards []card.Card
	label           int
	// text is columns 7 to 72 of all its cards. Code is that without blanks and with a mark for each
	// literal, and at gives the place in text of each byte of code.
	text     []rune
	code     string
	at       []int
	literals map[int]literal // by place in code
	// body is where the code goes on after a logical IF, or 0.
	body int

	edits         []edit
	dropped       bool
	before, after []added
}

// edit puts new text in the place of a part of a statement's text.
type edit struct {
	start, end int
	text       string
}

// added is a new statement.
type added struct {
	label int
	text  string
}

func (s *statement) number() int { return s.cards[0].Number }

// numberAt is the number of the card that holds a place in the code.
func (s *statement) numberAt(place int) int {
	return s.cards[s.at[min(place, len(s.at)-1)]/fieldWidth].Number
}

func isDigit[T byte | rune](c T) bool  { return c >= '0' && c <= '9' }
func isLetter[T byte | rune](c T) bool { return c >= 'A' && c <= 'Z' || c == '$' }

// scan makes the code. It returns false if a literal runs past the last card.
func (s *statement) scan() bool {
	s.text = slices.Repeat([]rune{' '}, len(s.cards)*fieldWidth)
	for i, c := range s.cards {
		copy(s.text[i*fieldWidth:], c.Columns(fieldStart, card.TextWidth))
	}
	code, whole := make([]byte, 0, 32), true
	s.at = make([]int, 0, 32)
	for i := 0; i < len(s.text); i++ {
		r := s.text[i]
		if r == ' ' {
			continue
		}
		found, digits, isLiteral := s.literalAt(i, code)
		switch {
		case isLiteral:
			whole, found.end = whole && found.end <= len(s.text), min(found.end, len(s.text))
			code, s.at = code[:len(code)-digits], s.at[:len(code)-digits]
			if s.literals == nil {
				s.literals = map[int]literal{}
			}
			s.literals[len(code)] = found
			code, s.at, i = append(code, literalMark), append(s.at, found.start), found.end-1
		case r > '~':
			code, s.at = append(code, otherMark), append(s.at, i)
		default:
			code, s.at = append(code, byte(r)), append(s.at, i)
		}
	}
	if s.code = string(code); strings.HasPrefix(s.code, "IF(") {
		if end := closing(s.code, 2) + 1; end < len(s.code) && isLetter(s.code[end]) {
			s.body = end
		}
	}
	return whole
}

// literalAt reads a literal whose quote or H is at i. Digits is how much of the code so far is its count.
func (s *statement) literalAt(i int, code []byte) (found literal, digits int, ok bool) {
	if s.text[i] == '\'' {
		found.start = i
		for i++; i < len(s.text); i++ {
			if s.text[i] == '\'' {
				if i++; i == len(s.text) || s.text[i] != '\'' {
					return literal{found.start, i, found.value}, 0, true
				}
			}
			found.value = append(found.value, s.text[i])
		}
		return literal{found.start, i + 1, found.value}, 0, true
	} else if s.text[i] != 'H' {
		return found, 0, false
	}
	for digits < len(code) && isDigit(code[len(code)-1-digits]) {
		digits++
	}
	lead := string(code[:len(code)-digits])
	count, _ := strconv.Atoi(string(code[len(lead):]))
	if count == 0 || lead == "" {
		return found, 0, false
	}
	switch before := lead[len(lead)-1]; {
	case strings.HasPrefix(lead, "FORMAT(") && !strings.Contains(lead, "="):
	case before == '*' && typeStatement.MatchString(lead) && !strings.ContainsAny(lead, "/="):
		return found, 0, false
	case !strings.ContainsRune("(,/=*+-.", rune(before)):
		return found, 0, false
	}
	end := i + 1 + min(count, len(s.text))
	return literal{s.at[len(lead)], end, s.text[i+1 : min(end, len(s.text))]}, digits, true
}

// closing returns the place of the parenthesis that closes the one at open, or the code's end.
func closing(code string, open int) int {
	for depth := 0; open < len(code); open++ {
		if code[open] == '(' {
			depth++
		} else if code[open] == ')' {
			if depth--; depth == 0 {
				break
			}
		}
	}
	return open
}

// span is a part of a statement's code.
type span struct{ start, end int }

// split cuts a part of the code at each separator outside parentheses.
func split(code string, whole span, separator byte) (parts []span) {
	from := whole.start
	for i := from; i < whole.end; i++ {
		switch code[i] {
		case '(':
			i = closing(code[:whole.end], i)
		case separator:
			parts, from = append(parts, span{from, i}), i+1
		}
	}
	return append(parts, span{from, whole.end})
}

func (s *statement) of(part span) string { return s.code[part.start:part.end] }

// assigns returns the place of an assignment's equals sign, or 0.
func (s *statement) assigns() int {
	if !strings.Contains(s.code[s.body:], "=") {
		return 0
	}
	sides := split(s.code, span{s.body, len(s.code)}, '=')
	if len(sides) < 2 || len(split(s.code, sides[1], ',')) > 1 {
		return 0
	}
	return sides[0].end
}

// source returns a part of the code with its literals.
func (s *statement) source(part span) string {
	var out strings.Builder
	for i := part.start; i < part.end; i++ {
		out.WriteString(string(s.text[s.at[i]:s.endOf(i)]))
	}
	return out.String()
}

func (s *statement) endOf(place int) int {
	if s.code[place] == literalMark {
		return s.literals[place].end
	}
	return s.at[place] + 1
}

// replace puts text in the place of a part of the code, which is not empty.
func (s *statement) replace(part span, text string) {
	s.edits = append(s.edits, edit{s.at[part.start], s.endOf(part.end - 1), text})
}

// punch appends the statement's cards. One that is unchanged stays as it is.
func (s *statement) punch(deck []card.Card, log *card.Log) []card.Card {
	deck = append(deck, s.comments...)
	if len(s.cards) == 0 {
		return deck
	}
	add := func(label int, runs ...[]rune) {
		cards := layOut(s.number(), label, runs)
		if deck = append(deck, cards...); len(cards) > maxContinuations+1 {
			log.Error(s.number(), "F3", "the statement now has more than %d continuation cards; split it", maxContinuations)
		}
	}
	for _, a := range s.before {
		add(a.label, []rune(a.text))
	}
	if s.edits == nil && !s.dropped {
		deck = append(deck, s.cards...)
	} else if !s.dropped {
		label := s.label
		for _, runs := range s.edited() {
			add(label, runs...)
			label = 0
		}
	}
	for _, a := range s.after {
		add(a.label, []rune(a.text))
	}
	return deck
}

// edited returns statements, each as runs of text that start on a new card. A run goes on past
// the end of its old card only inside a literal, where every blank counts.
func (s *statement) edited() (statements [][][]rune) {
	inLiteral := make([]bool, len(s.text)+1)
	for _, l := range s.literals {
		for i := l.start + 1; i < l.end; i++ {
			inLiteral[i] = !slices.ContainsFunc(s.edits, func(e edit) bool { return e.start <= i && i < e.end })
		}
	}
	var runs [][]rune
	run := make([]rune, 0, 2*fieldWidth)
	kept := 0
	endRun := func() {
		if kept > 0 {
			runs = append(runs, slices.Clone(run[:kept]))
		}
		run, kept = run[:0], 0
	}
	put := func(r rune, counts bool) {
		if r == newStatement {
			endRun()
			statements, runs = append(statements, runs), nil
		} else if run = append(run, r); r != ' ' || counts {
			kept = len(run)
		}
	}
	edits := slices.SortedStableFunc(slices.Values(s.edits), func(a, b edit) int { return a.start - b.start })
	replacedTo := 0
	for i, r := range s.text {
		if i%fieldWidth == 0 && !inLiteral[i] {
			endRun()
		}
		for ; len(edits) > 0 && edits[0].start == i; edits = edits[1:] {
			for _, r := range edits[0].text {
				put(r, false)
			}
			replacedTo = edits[0].end
		}
		if i >= replacedTo {
			put(r, inLiteral[i])
		}
	}
	endRun()
	return append(statements, runs)
}

// layOut may cut a run anywhere, since FORTRAN reads on in column 7.
func layOut(number, label int, runs [][]rune) (cards []card.Card) {
	for _, run := range runs {
		for piece := range slices.Chunk(run, fieldWidth) {
			text := append(append(make([]rune, 0, fieldStart+len(piece)), ' ', ' ', ' ', ' ', ' ', ' '), piece...)
			if len(cards) > 0 {
				text[fieldStart-2] = rune('1' + (len(cards)-1)%9)
			} else if label > 0 {
				copy(text, []rune(string(card.AppendNumber(nil, label, fieldStart-2, ' '))))
			}
			cards = append(cards, card.Card{Number: number, Text: text})
		}
	}
	return cards
}
