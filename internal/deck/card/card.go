// Package card holds what the converters of both languages share: cards, and what is said of them.
package card

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The width of a card, and of what lies before its sequence number.
const (
	Width     = 80
	TextWidth = 72
)

// Card is one card's text, without its trailing blanks.
type Card struct {
	// Number counts the input's cards from 1. An added card has the number of the one that caused it.
	Number int
	Text   []rune
}

// New makes a card that stands for the input's card of that number.
func New(number int, text string) Card { return Card{number, []rune(strings.TrimRight(text, " "))} }

// AppendText adds text to a line of UTF-8, padded to width.
func AppendText(line []byte, text []rune, width int) []byte {
	for _, r := range text {
		line = utf8.AppendRune(line, r)
	}
	for range width - len(text) {
		line = append(line, ' ')
	}
	return line
}

// AppendNumber adds a number to a line, padded on its left to width.
func AppendNumber(line []byte, number, width int, pad byte) []byte {
	digits := strconv.Itoa(number)
	for range width - len(digits) {
		line = append(line, pad)
	}
	return append(line, digits...)
}

// Columns returns columns first to last, counted from 1, as far as the card has text.
func (c Card) Columns(first, last int) []rune {
	return c.Text[min(first-1, len(c.Text)):min(last, len(c.Text))]
}

// At returns the character in a column.
func (c Card) At(column int) rune {
	if column > len(c.Text) {
		return ' '
	}
	return c.Text[column-1]
}

// Trimmed returns the first 72 columns, without the blanks around them.
func (c Card) Trimmed() string { return strings.Trim(string(c.Columns(1, TextWidth)), " ") }

// Level says whether a difference was converted.
type Level string

// The levels.
const (
	Converted Level = "C"
	Error     Level = "E"
)

// Diagnostic is one difference between the two machines, on one card.
type Diagnostic struct {
	Card    int    `json:"card"`
	Level   Level  `json:"level"`
	Rule    string `json:"rule"`
	Message string `json:"message"`
}

// Log collects diagnostics.
type Log []Diagnostic

// Converted notes a difference that has been put right.
func (l *Log) Converted(number int, rule, format string, args ...any) {
	*l = append(*l, Diagnostic{number, Converted, rule, fmt.Sprintf(format, args...)})
}

// Error notes a difference that needs a person, with advice.
func (l *Log) Error(number int, rule, format string, args ...any) {
	*l = append(*l, Diagnostic{number, Error, rule, fmt.Sprintf(format, args...)})
}

// Device is a kind of unit that a program uses.
type Device string

// The devices.
const (
	Reader  Device = "reader"
	Printer Device = "printer"
	Punch   Device = "punch"
	Tape    Device = "tape"
)

// Assignment asks for an ASSGN card.
type Assignment struct {
	Unit   string // SYS007
	Device Device
}

// Program is a converted source.
type Program struct {
	// Name is empty if the source gives none.
	Name        string
	Cards       []Card
	Assignments []Assignment
	// ReadsWholeCards means that columns 73 to 80 of the data may matter.
	ReadsWholeCards bool
}
