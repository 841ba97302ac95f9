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

	tooLong = "the statement has more than the IBM's %d continuation cards; split it"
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
	at       []int32
	literals map[int]*literal // by place in code
	// body is where the code goes on after a logical IF, or 0.
	body int
	// fields are those of a FORMAT, once a list has needed them.
	fields *fields

	// changed is nil for a statement that stays as it is, as most do.
	changed *changes
}

type changes struct {
	edits         []edit
	dropped       bool
	before, after []added
	// loopEnd, unless 0, labels a CONTINUE that comes last of all.
	loopEnd int
}

func (s *statement) changes() *changes {
	if s.changed == nil {
		s.changed = new(changes)
	}
	return s.changed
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

// placeOf turns a place in the code into one in the text.
func (s *statement) placeOf(place int) int { return int(s.at[place]) }

// numberAt is the number of the card that holds a place in the code.
func (s *statement) numberAt(place int) int {
	return s.cards[s.placeOf(min(place, len(s.at)-1))/fieldWidth].Number
}

func isDigit[T byte | rune](c T) bool  { return c >= '0' && c <= '9' }
func isLetter[T byte | rune](c T) bool { return c >= 'A' && c <= 'Z' || c == '$' }

// scan makes the code. It returns false if a literal runs past the last card.
func (s *statement) scan() bool {
	// Only a Hollerith field can reach into the blanks that end a card.
	if s.text = s.cards[0].Columns(fieldStart, card.TextWidth); len(s.cards) > 1 || slices.Contains(s.text, 'H') {
		s.text = slices.Repeat([]rune{' '}, len(s.cards)*fieldWidth)
		for i, c := range s.cards {
			copy(s.text[i*fieldWidth:], c.Columns(fieldStart, card.TextWidth))
		}
	}
	code, whole := make([]byte, 0, 32), true
	s.at = make([]int32, 0, len(s.cards[0].Columns(fieldStart, card.TextWidth)))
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
				s.literals = map[int]*literal{}
			}
			s.literals[len(code)] = new(found)
			code, s.at, i = append(code, literalMark), append(s.at, int32(found.start)), found.end-1
		case r > '~':
			code, s.at = append(code, otherMark), append(s.at, int32(i))
		default:
			code, s.at = append(code, byte(r)), append(s.at, int32(i))
		}
	}
	if s.code = string(code); strings.HasPrefix(s.code, "IF(") {
		if end := closing(s.code, 2) + 1; end < len(s.code) && isLetter(s.code[end]) {
			s.body = end
		}
	}
	if len(code) > 0 && len(s.text) >= fieldWidth {
		s.text = slices.Clone(s.text[:s.endOf(len(code)-1)])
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
	case strings.HasSuffix(")"+lead, ")STOP"), strings.HasSuffix(")"+lead, ")PAUSE"):
	case !strings.ContainsRune("(),/=*+-.", rune(before)):
		return found, 0, false
	}
	end := i + 1 + min(count, len(s.text))
	return literal{s.placeOf(len(lead)), end, slices.Clone(s.text[i+1 : min(end, len(s.text))])}, digits, true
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

// is reports whether the statement starts with a keyword, and is no assignment to a name that does.
func (s *statement) is(keyword string) bool {
	return strings.HasPrefix(s.code, keyword) && s.assigns() == 0
}

// assigns returns the place of an assignment's equals sign, or 0.
func (s *statement) assigns() int {
	equals := 0
	for i := s.body; i < len(s.code); i++ {
		switch c := s.code[i]; {
		case c == '(':
			i = closing(s.code, i)
		case c == '=' && equals == 0:
			equals = i
		case c == ',' && equals > 0:
			return 0
		}
	}
	return equals
}

// source returns a part of the code with its literals.
func (s *statement) source(part span) string {
	var out strings.Builder
	for i := part.start; i < part.end; i++ {
		out.WriteString(string(s.text[s.placeOf(i):s.endOf(i)]))
	}
	return out.String()
}

func (s *statement) endOf(place int) int {
	if s.code[place] == literalMark {
		return s.literals[place].end
	}
	return s.placeOf(place) + 1
}

// replace puts text in the place of a part of the code, which is not empty.
func (s *statement) replace(part span, text string) {
	s.changes().edits = append(s.changes().edits, edit{s.placeOf(part.start), s.endOf(part.end - 1), text})
}

// prepend puts statements ahead of this one. The first takes its label.
func (s *statement) prepend(statements []string) {
	s.changes().edits = slices.Insert(s.changes().edits, 0,
		edit{s.placeOf(0), s.placeOf(0), strings.Join(statements, string(newStatement)) + string(newStatement)})
}

// punch appends the statement's cards. One that is unchanged stays as it is.
func (s *statement) punch(deck []card.Card, log *card.Log) []card.Card {
	deck = append(deck, s.comments...)
	if s.changed == nil {
		return append(deck, s.cards...)
	}
	add := func(label int, runs ...[]rune) {
		cards := layOut(s.number(), label, runs)
		if deck = append(deck, cards...); len(cards) > maxContinuations+1 {
			log.Error(s.number(), "F3", tooLong, maxContinuations)
		}
	}
	for _, a := range s.changes().before {
		add(a.label, []rune(a.text))
	}
	if s.changes().edits == nil && !s.changes().dropped {
		deck = append(deck, s.cards...)
	} else if !s.changes().dropped {
		label := s.label
		for _, runs := range s.edited() {
			add(label, runs...)
			label = 0
		}
	}
	for _, a := range s.changes().after {
		add(a.label, []rune(a.text))
	}
	if s.changes().loopEnd > 0 {
		add(s.changes().loopEnd, []rune("CONTINUE"))
	}
	return deck
}

// edited returns statements, each as runs of text that start on a new card. A run goes on past
// the end of its old card only inside a literal, where every blank counts.
func (s *statement) edited() (statements [][][]rune) {
	inLiteral := make([]bool, len(s.text)+1)
	for _, l := range s.literals {
		for i := l.start + 1; i < l.end; i++ {
			inLiteral[i] = !slices.ContainsFunc(s.changes().edits, func(e edit) bool { return e.start <= i && i < e.end })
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
	edits := slices.SortedStableFunc(slices.Values(s.changes().edits), func(a, b edit) int { return a.start - b.start })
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
