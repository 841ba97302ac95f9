package deck

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/deck/card"
)

const (
	// MaxCards is the size of the largest deck, which is held in memory.
	MaxCards = 1_000_000
	maxBytes = 4 * card.Width * MaxCards
	tabWidth = 8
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

// translate returns the cards as they were meant, in one pass, since a table may swap characters.
func (p Punch) translate(cards []card.Card) (meant []card.Card, changed int) {
	var table [256]rune
	for _, pair := range strings.Fields(punchTables[p]) {
		table[[]rune(pair)[0]] = []rune(pair)[1]
	}
	// No card has small letters, so they come from a keyboard.
	for r := 'a'; r <= 'z'; r++ {
		table[r] = unicode.ToUpper(r)
	}
	meant = slices.Clone(cards)
	for i, c := range cards {
		if !slices.ContainsFunc(c.Text, func(r rune) bool { return r < 256 && table[r] != 0 }) {
			continue
		}
		meant[i].Text = slices.Clone(c.Text)
		for j, r := range c.Text {
			if r < 256 && table[r] != 0 {
				meant[i].Text[j] = table[r]
			}
		}
		changed++
	}
	return meant, changed
}

// readCards takes lines of text, or 80-byte EBCDIC images. It detects which, unless encoding says.
func readCards(in io.Reader, encoding string) ([]card.Card, error) {
	data, err := io.ReadAll(io.LimitReader(in, maxBytes+1))
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	} else if len(data) > maxBytes {
		return nil, tooMany()
	}
	// EBCDIC's blank is the @ of ASCII, and it has no use for ASCII's.
	if encoding == "" && bytes.Count(data, []byte{0x40}) > len(data)/8+4*bytes.Count(data, []byte{' '}) {
		encoding = "037"
	}
	if page, err := codepage.Lookup(encoding); err == nil && page.IsEBCDIC() {
		return readImages(data, page)
	}
	text, err := codepage.DecodeSource(data, encoding)
	if err != nil {
		return nil, err
	} else if strings.Count(text, "\n") > MaxCards {
		return nil, tooMany()
	}
	var cards []card.Card
	for line := range strings.Lines(text) {
		line = strings.TrimRight(line, " \t\n")
		c := card.Card{Number: len(cards) + 1, Text: make([]rune, 0, len(line))}
		for _, r := range line {
			if r == '\t' {
				c.Text = append(c.Text, []rune(strings.Repeat(" ", tabWidth-len(c.Text)%tabWidth))...)
			} else {
				c.Text = append(c.Text, r)
			}
		}
		if err := checkCard(c); err != nil {
			return nil, err
		}
		cards = append(cards, c)
	}
	return cards, nil
}

func tooMany() error { return fault.Input.Errorf("a deck has at most %d cards", MaxCards) }

func checkCard(c card.Card) error {
	if len(c.Text) > card.Width {
		return fault.Input.Errorf("line %d has %d columns, and a card has %d", c.Number, len(c.Text), card.Width).
			WithHint("continue it on the next line")
	} else if at := slices.IndexFunc(c.Text, unicode.IsControl); at >= 0 {
		return fault.Input.Errorf("card %d, column %d holds the control character %U", c.Number, at+1, c.Text[at]).
			WithHint("an object deck cannot be converted; for card images, name their code page with --encoding")
	}
	return nil
}

func readImages(data []byte, page *codepage.Page) ([]card.Card, error) {
	if len(data)%card.Width != 0 {
		return nil, fault.Input.Errorf("it is EBCDIC, but its %d bytes are no whole number of %d-byte cards", len(data), card.Width)
	} else if len(data) > MaxCards*card.Width {
		return nil, tooMany()
	}
	var cards []card.Card
	for image := range slices.Chunk(data, card.Width) {
		text, err := page.Decode(image)
		c := card.New(len(cards)+1, text)
		if err != nil {
			return nil, fault.Input.Errorf("card %d: %w", c.Number, err)
		} else if err := checkCard(c); err != nil {
			return nil, err
		}
		cards = append(cards, c)
	}
	return cards, nil
}
