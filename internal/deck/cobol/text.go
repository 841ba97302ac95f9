package cobol

import (
	"cmp"
	"slices"
	"strings"

	"xfer/internal/deck/card"
)

// Columns, counted from 0.
const (
	indicator = 6
	areaA     = 7
	areaB     = 11
)

// piece is a part of one card: its index, and the columns from start up to end.
type piece struct{ card, start, end int }

// token is a word, a literal, or one mark of punctuation.
type token struct {
	text    string
	literal bool
	piece
	// more holds its pieces on continuation cards.
	more []piece
}

func (t token) is(words ...string) bool { return !t.literal && slices.Contains(words, t.text) }

func (t token) last() piece {
	if len(t.more) > 0 {
		return t.more[len(t.more)-1]
	}
	return t.piece
}

type edit struct {
	piece
	text string
}

// text is a program's cards, as tokens, with the changes that are to be made.
type text struct {
	cards  []card.Card
	tokens []token
	// edits lists those of each card. One replaces any earlier that it covers.
	edits [][]edit
	// added holds the cards that go before the card of that index.
	added map[int][]card.Card
}

func newText(cards []card.Card) *text {
	t := &text{cards: cards, edits: make([][]edit, len(cards)), added: map[int][]card.Card{}, tokens: make([]token, 0, 8*len(cards))}
	for i, c := range cards {
		if mark := c.At(indicator + 1); mark != '*' && mark != '/' {
			t.scan(i, c.Columns(1, card.TextWidth), mark == '-')
		}
	}
	return t
}

func (t *text) scan(index int, line []rune, continues bool) {
	for at := areaA; at < len(line); {
		if line[at] == ' ' {
			at++
			continue
		}
		p := piece{index, at, endOfToken(line, at)}
		word := string(line[p.start:p.end])
		literal := line[at] == '"' || line[at] == '\''
		if at = p.end; continues && len(t.tokens) > 0 {
			last := &t.tokens[len(t.tokens)-1]
			last.text, last.more = last.text+word, append(last.more, p)
		} else if word != "," && word != ";" {
			t.tokens = append(t.tokens, token{text: word, literal: literal, piece: p})
		}
		continues = false
	}
}

func endOfToken(line []rune, at int) int {
	endsWord := func(i int) bool {
		return strings.ContainsRune(".,;", line[i]) && (i+1 == len(line) || line[i+1] == ' ')
	}
	switch first := line[at]; {
	case first == '"' || first == '\'':
		for at++; at < len(line); at++ {
			if line[at] == first {
				if at++; at == len(line) || line[at] != first {
					return at
				}
			}
		}
		return at
	case first == '(' || first == ')' || first == ',' || endsWord(at):
		return at + 1
	}
	for at++; at < len(line) && (line[at] > ';' || !strings.ContainsRune(` ()"',`, line[at]) && !endsWord(at)); {
		at++
	}
	return at
}

// at returns an empty token outside the text.
func (t *text) at(i int) token {
	if i < 0 || i >= len(t.tokens) {
		return token{}
	}
	return t.tokens[i]
}

// number is that of the input's card that holds a token.
func (t *text) number(i int) int { return t.cards[t.tokens[min(i, len(t.tokens)-1)].card].Number }

// find returns the first place from start up to end at which the words stand in a row, or end.
func (t *text) find(start, end int, words ...string) int {
	for i := start; i < end; i++ {
		n := 0
		for n < len(words) && t.at(i+n).is(words[n]) {
			n++
		}
		if n == len(words) {
			return i
		}
	}
	return end
}

// replace puts words in the place of the tokens from start up to end. A line feed in them starts a new card.
func (t *text) replace(start, end int, words string) {
	for i := start; i < min(end, len(t.tokens)); i++ {
		old := t.tokens[i]
		// The blanks and commas between them go too.
		if before := t.at(i - 1).last(); i > start && before.card == old.card {
			old.start = before.end
		}
		if after := t.cards[old.card].At(old.end + 1); words == "" && (after == ',' || after == ';') && old.end < card.TextWidth {
			old.end++
		}
		t.change(old.piece, words)
		for _, p := range old.more {
			t.change(p, "")
			t.change(piece{p.card, indicator, areaA}, " ")
		}
		words = ""
	}
}

func (t *text) change(p piece, words string) {
	covered := func(e edit) bool { return p.start <= e.start && e.start < e.end && e.end <= p.end }
	t.edits[p.card] = append(slices.DeleteFunc(t.edits[p.card], covered), edit{p, words})
}

func (t *text) insertAfter(i int, words string) {
	p := t.tokens[min(i, len(t.tokens)-1)].last()
	t.edits[p.card] = append(t.edits[p.card], edit{piece{p.card, p.end, p.end}, words})
}

// addBefore puts lines, each from column 8, before the card on which a token stands.
func (t *text) addBefore(i int, lines ...string) {
	index := len(t.cards)
	if i < len(t.tokens) {
		index = t.tokens[i].card
	}
	for _, line := range lines {
		t.added[index] = append(t.added[index], card.New(t.number(i), strings.Repeat(" ", areaA)+line))
	}
}

func (t *text) punch() []card.Card {
	cards := make([]card.Card, 0, len(t.cards))
	for i, c := range t.cards {
		if cards = append(cards, t.added[i]...); t.edits[i] == nil {
			cards = append(cards, c)
		} else {
			cards = append(cards, repunch(c, t.edits[i])...)
		}
	}
	return append(cards, t.added[len(t.cards)]...)
}

// repunch makes the changes to one card, which may then be several, or none.
func repunch(c card.Card, edits []edit) (cards []card.Card) {
	old := c.Columns(1, card.TextWidth)
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Or(a.start-b.start, a.end-b.end) })
	changed := make([]rune, 0, 2*card.Width)
	done := 0
	for _, e := range edits {
		changed = append(append(changed, old[done:max(done, e.start)]...), []rune(e.text)...)
		done = max(done, e.end)
	}
	changed = append(changed, old[done:]...)
	// A literal that goes on to the next card takes in all up to column 72, so it must start where it did.
	var open []rune
	start := openLiteral(old)
	// An edit may have taken the literal away.
	if cut := len(changed) - (len(old) - start); start > 0 && cut != start && cut >= 0 && strings.ContainsRune(`"'`, changed[cut]) {
		changed, open = changed[:cut], append(slices.Repeat([]rune{' '}, start), changed[cut:]...)
	}
	for i, line := range strings.Split(string(changed), "\n") {
		if i > 0 {
			line = strings.Repeat(" ", areaB) + strings.TrimLeft(line, " ")
		}
		for _, fitted := range wrap([]rune(strings.TrimRight(line, " "))) {
			if len(fitted) > areaA {
				cards = append(cards, card.Card{Number: c.Number, Text: fitted})
			}
		}
	}
	if open != nil {
		cards = append(cards, card.Card{Number: c.Number, Text: open})
	}
	return cards
}

// openLiteral returns the column at which a literal starts that the line does not close, or 0.
func openLiteral(line []rune) int {
	if !slices.Contains(line, '"') && !slices.Contains(line, '\'') {
		return 0
	}
	closed := append(slices.Clone(line), ' ')
	for at := areaA; at < len(line); at++ {
		if line[at] == '"' || line[at] == '\'' {
			end := endOfToken(closed, at)
			if end == len(closed) {
				return at
			}
			at = end - 1
		}
	}
	return 0
}

// wrap breaks a line that passes column 72 at blanks outside literals.
func wrap(line []rune) (lines [][]rune) {
	for len(line) > card.TextWidth {
		cut := 0
		for at := areaA; at <= card.TextWidth; {
			if line[at] != ' ' {
				at = endOfToken(line, at)
				continue
			} else if at > areaB {
				cut = at
			}
			at++
		}
		if cut == 0 {
			// One word with its punctuation fills the card. The compiler must judge it.
			break
		}
		lines = append(lines, []rune(strings.TrimRight(string(line[:cut]), " ")))
		line = []rune(strings.Repeat(" ", areaB) + strings.TrimLeft(string(line[cut:]), " "))
	}
	return append(lines, line)
}
