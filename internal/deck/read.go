package deck

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/deck/card"
)

const (
	// MaxCards is the size of the largest deck, which is held in memory.
	MaxCards = 1_000_000
	maxBytes = 100 << 20
	tabWidth = 8
	// maxLine leaves room for blanks past column 80. It is also how much of a file shows its encoding's kind.
	maxLine = 64 << 10
)

// readCards takes lines of text, or 80-byte EBCDIC images. It detects which, unless encoding says.
func readCards(in io.Reader, encoding string) ([]card.Card, error) {
	buffered := bufio.NewReaderSize(in, maxLine)
	head, err := buffered.Peek(maxLine)
	if err != nil && err != io.EOF {
		return nil, fault.Input.Errorf("%w", err)
	}
	// EBCDIC's blank is the @ of ASCII, and it has no use for ASCII's.
	if encoding == "" && bytes.Count(head, []byte{0x40}) > len(head)/8+4*bytes.Count(head, []byte{' '}) {
		encoding = "037"
	}
	page, _ := codepage.Lookup(encoding)
	if found, err := codepage.DetectText(bytes.NewReader(head)); encoding == "" && err == nil && found.Page.IsUTF16() {
		page = found.Page
	}
	if in = buffered; page != nil && page.IsEBCDIC() {
		return readImages(in, page)
	} else if page != nil && page.IsUTF16() {
		in, encoding = codepage.NewReader(in, page, codepage.UTF8(), codepage.Rules{}), "utf-8"
	}
	data, err := readAll(in, maxBytes, new(lineCount).check)
	if err != nil {
		return nil, err
	}
	text, err := codepage.DecodeSource(data, encoding)
	if err != nil {
		return nil, err
	}
	cards := make([]card.Card, 0, min(strings.Count(text, "\n")+1, MaxCards))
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

// readAll shows check each piece, so that what is no deck is refused before it has been read to its end.
func readAll(in io.Reader, limit int, check func([]byte) error) ([]byte, error) {
	var pieces [][]byte
	for size := 0; ; {
		piece := make([]byte, maxLine)
		n, err := io.ReadFull(in, piece)
		if refusal := check(piece[:n]); refusal != nil {
			return nil, refusal
		}
		switch pieces, size = append(pieces, piece[:n]), size+n; {
		case size > limit:
			return nil, tooMany()
		case err == io.EOF || err == io.ErrUnexpectedEOF:
			return bytes.Join(pieces, nil), nil
		case err != nil:
			return nil, fault.Input.Errorf("%w", err)
		}
	}
}

// lineCount follows text whose encoding is not yet known.
type lineCount struct {
	last byte
	// columns is the least that the line can have: in UTF-8, a character's later bytes take none.
	lines, size, columns int
}

func (l *lineCount) check(piece []byte) error {
	for _, b := range piece {
		if l.size++; b == '\n' && l.last == '\r' {
			l.size = 0
		} else if b == '\n' || b == '\r' || b == 0x85 && l.last == 0xC2 {
			l.lines, l.size, l.columns = l.lines+1, 0, 0
		} else if b > ' ' && utf8.RuneStart(b) {
			l.columns++
		}
		// The few columns to spare are for a byte-order mark, and so that a near miss is told its length.
		if l.last = b; l.columns > card.Width+20 || l.size > maxLine {
			return fault.Input.Errorf("line %d has more than %d columns, and a card has %d", l.lines+1, card.Width+20, card.Width).
				WithHint("continue it on the next line; for card images, name their code page with --encoding")
		} else if l.lines > MaxCards {
			return tooMany()
		}
	}
	return nil
}

func tooMany() error {
	return fault.Input.Errorf("a deck has at most %d cards, and %d MB", MaxCards, maxBytes>>20)
}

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

func readImages(in io.Reader, page *codepage.Page) ([]card.Card, error) {
	data, err := readAll(in, MaxCards*card.Width, func([]byte) error { return nil })
	if err != nil {
		return nil, err
	} else if len(data)%card.Width != 0 {
		return nil, fault.Input.Errorf("it is EBCDIC, but its %d bytes are no whole number of %d-byte cards", len(data), card.Width)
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
