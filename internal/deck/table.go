package deck

import (
	"cmp"
	"slices"
	"strings"

	"xfer/internal/deck/card"
	"xfer/internal/deck/cobol"
	"xfer/internal/deck/fortran"
)

// Punch names the table from what an IBM reader sees to what was meant.
type Punch string

// The tables.
const (
	Punch026       Punch = "026"
	PunchHoneywell Punch = "honeywell"
	Punch029       Punch = "029"
)

// Each table pairs what is read with what is meant.
var punchTables = map[Punch]string{
	Punch026:       `%( <) #= &+ @'`,
	PunchHoneywell: `%( <) #= &+ :' @: '< => "& )" (% ¢; !# \@`,
	Punch029:       "",
}

// table is 0 for a character that stays.
type table [256]rune

func (p Punch) table() *table {
	t := new(table)
	for _, pair := range strings.Fields(punchTables[p]) {
		t[[]rune(pair)[0]] = []rune(pair)[1]
	}
	return t
}

// capitals is for all decks: no card has small letters, so they come from a keyboard.
func capitals() *table {
	t := new(table)
	for r := 'a'; r <= 'z'; r++ {
		t[r] = r - 'a' + 'A'
	}
	return t
}

// translate works in one pass, since a table may swap characters. It leaves the cards that it is given alone.
func (t *table) translate(cards []card.Card) []card.Card {
	meant := slices.Clone(cards)
	for i, c := range cards {
		if !slices.ContainsFunc(c.Text, func(r rune) bool { return r < 256 && t[r] != 0 }) {
			continue
		}
		meant[i].Text = slices.Clone(c.Text)
		for j, r := range c.Text {
			if r < 256 && t[r] != 0 {
				meant[i].Text[j] = t[r]
			}
		}
	}
	return meant
}

const only029 = "()=+'>"

// punchOf tells a card's punch from its characters outside texts. It is empty if they fit both.
// COBOL has a < of its own.
func punchOf(syntax string, language Language) Punch {
	switch {
	case strings.ContainsAny(syntax, "%#&@"), language == FORTRAN && strings.Contains(syntax, "<"):
		return Punch026
	case strings.ContainsAny(syntax, only029):
		return Punch029
	}
	return ""
}

// translate gives the job's cards the characters that were meant, and returns the table that it chiefly used.
// With none named, each card follows its own syntax, else that of its statement, else that of the deck.
func (j *job) translate(named Punch, language Language) Punch {
	if named == "" && !slices.ContainsFunc(j.source, func(c card.Card) bool { return strings.ContainsAny(string(c.Text), only029) }) {
		named = Punch026
	}
	if named != "" {
		j.source, j.data = named.table().translate(j.source), named.table().translate(j.data)
		return named
	}
	read, old := j.source, Punch026.table()
	j.source = old.translate(read)
	var syntax []string
	var first []int
	if language == COBOL {
		syntax, first = cobol.Syntax(read)
	} else {
		syntax, first = fortran.Syntax(read, j.source)
	}
	seen, ofStatement := map[Punch]bool{}, make([]Punch, len(read))
	for i := range read {
		if own := punchOf(syntax[i], language); own != "" && ofStatement[first[i]] != Punch026 {
			ofStatement[first[i]] = own
		}
		seen[punchOf(syntax[i], language)] = true
	}
	usual := Punch026
	if seen[Punch029] && !seen[Punch026] {
		usual = Punch029
	}
	settle := func(meant *card.Card, read card.Card, shown Punch) {
		if shown == Punch029 || shown == "" && usual == Punch029 {
			*meant = read
		} else if shown == "" && seen[Punch029] && read.At(1) != 'C' && !slices.Equal(meant.Text, read.Text) {
			j.log.Converted(read.Number, "P", "the deck mixes two punches, and this card shows neither, so it is read as 026; see that it is right")
		}
	}
	for i, c := range read {
		settle(&j.source[i], c, cmp.Or(punchOf(syntax[i], language), ofStatement[first[i]]))
	}
	read, j.data = j.data, old.translate(j.data)
	for i, c := range read {
		settle(&j.data[i], c, "")
	}
	return usual
}
