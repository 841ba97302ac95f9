package member

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

// The size of the display.
const (
	Rows    = 24
	Columns = 80
)

// Format is an S line with its D lines.
type Format struct {
	Name string
	// Missing means that an O line names the format, and no S line does. The two are compiled apart.
	Missing bool
	// Top is the first row, from 0, and Clears how many rows are cleared from there.
	Top, Clears int
	// Variable means that the SLN field gives the first row, and Top is 0.
	Variable bool
	// Override keeps what is on the screen, and EraseInput only empties its input fields.
	Override, EraseInput Option
	// OnlyIfTyped means that the input record is blank unless something was typed.
	OnlyIfTyped bool
	LowerCase   bool
	Alarm       Option
	// Keys says which command keys work, from key 1.
	Keys   [CommandKeys]bool
	Fields []*ScreenField
}

// ScreenField is a D line.
type ScreenField struct {
	card card
	// Cell is the first cell, counted along the rows from 0.
	Cell int
	// Length is the bytes in a record. A signed field has one cell more.
	Length int
	Output Option
	// Constant is nil where the text comes from the output record, at OutputAt.
	Constant          []byte
	OutputAt, InputAt int
	Input             bool
	Type              rune // A, B, N or S
	Adjust            rune // Z, B or blank
	MustFill          bool
	MustEnter         bool
	MustExit          bool
	AutoEnter         bool
	Separators        bool
	// Number means that the program takes the field for one, with Scale decimals.
	Number bool
	Scale  int

	Cursor, Protect, Bright, Blink, Hidden, Reverse, Underline Option
}

// Cells returns the cells that the field takes.
func (f *ScreenField) Cells() int {
	if f.Type == 'S' {
		return f.Length + 1
	}
	return f.Length
}

// FromRecord reports whether the field has a place in the output record.
func (f *ScreenField) FromRecord() bool { return f.Output != Option(None) && f.Constant == nil }

// Option is an entry that is Y, N or an indicator.
type Option Indicator

// Always is the option Y.
const Always = Option(L0)

// On reports whether the option applies now. Y is held as L0, which is always on.
func (o Option) On(indicators *Indicators) bool { return o != Option(None) && indicators[o] }

func (c card) option(column int) Option {
	switch c.word(column, column+1) {
	case "Y":
		return Always
	case "N":
		return Option(None)
	}
	indicator := c.indicator(column)
	if indicator >= L0 {
		c.fail(column, "%s take Y, N or an indicator from 01 to 99", columns(column, column+1))
	}
	return Option(indicator)
}

func (c card) yes(column int) bool { return c.lenient(column, " YN") == 'Y' }

func (p *parser) readFormats(decks []*deck) {
	file := p.fileOn(Workstation)
	if file == nil || file.formatMember == "*NONE" {
		return
	}
	wanted := cmp.Or(file.formatMember, p.Name+"FM")
	lines := formatLines(decks, func(d *deck) bool { return d.name == wanted })
	if lines == nil {
		lines = formatLines(decks, func(d *deck) bool { return d.name == "" || len(decks) == 1 })
	}
	if lines == nil {
		p.cards[file.Line].fail(40, "the screen formats %s are missing; name their file with --formats", wanted)
		return
	}
	file.Formats = map[string]*Format{}
	var format *Format
	for cards := lines; len(cards) > 0; {
		c := cards[0]
		if cards = cards[1:]; c.letter(6) == 'S' {
			if format = readFormat(c); file.Formats[format.Name] != nil {
				c.note(7, "format %s is defined twice, and the first is used", format.Name)
			} else {
				file.Formats[format.Name] = format
			}
			continue
		}
		text := c.raw(57, 79)
		for last := c; last.char(80) != ' '; last, cards = cards[0], cards[1:] {
			if len(cards) == 0 || cards[0].letter(6) != 'D' {
				last.fail(80, "column 80 asks for a continuation line, and no D line follows")
				break
			}
			text += cards[0].raw(7, 79)
		}
		format.add(p.readScreenField(c, format, text), file)
	}
}

// formatLines joins the chosen members, since a program's formats may each have one of their own.
func formatLines(decks []*deck, chosen func(*deck) bool) (lines []card) {
	for _, d := range decks {
		if chosen(d) {
			lines = append(lines, d.forms['S']...)
		}
	}
	return lines
}

func readFormat(c card) *Format {
	f := &Format{
		Name: c.name(7, 14, "a format name"), Variable: c.word(17, 18) == "V", Clears: Rows, LowerCase: c.yes(21),
		OnlyIfTyped: c.letter(22) == 'N', Alarm: c.option(25), EraseInput: c.option(31), Override: c.option(33),
	}
	if !f.Variable {
		f.Top = max(c.optional(17, 18, 0, Rows, "the start line"), 1) - 1
	}
	if !c.empty(19, 20) {
		f.Clears = c.number(19, 20, 0, Rows, "the number of lines to clear")
	}
	f.Clears = min(f.Clears, Rows-f.Top)
	c.lenient(27, " YNR")
	mode, mask := c.choice(28, " YN", "the command keys entry"), c.word(64, 79)
	if mode != ' ' && strings.Trim(mask, keyLetters+" 123456") != "" {
		c.note(64, "a key mask holds the letters A to N and P to Y, and the digits 1 to 6")
	}
	for key, letter := range keyLetters {
		f.Keys[key] = mode == ' ' || strings.ContainsRune(mask, letter) == (mode == 'Y')
	}
	return f
}

func (p *parser) readScreenField(c card, format *Format, text string) *ScreenField {
	f := &ScreenField{
		card: c, Output: c.option(23), Input: c.yes(26), Type: c.choice(27, " ABNSD", "the data type"),
		MustFill: c.yes(28), MustEnter: c.yes(29), Adjust: c.choice(31, " ZB", "the adjust entry"),
		Cursor: c.option(32), MustExit: c.yes(35), AutoEnter: c.yes(36), Protect: c.option(37), Bright: c.option(39),
		Blink: c.option(41), Hidden: c.option(43), Reverse: c.option(45), Underline: c.option(47), Separators: c.yes(49),
	}
	if !c.empty(30, 30) {
		c.note(30, "the self-check digit is not checked")
	}
	text = strings.TrimRight(text, " ")
	if f.Length = len([]rune(text)); f.Length == 0 || !c.empty(15, 18) {
		f.Length = c.number(15, 18, 1, Rows*Columns, "the field length")
	}
	row := c.number(19, 20, 1, Rows-format.Top, "the line") - 1 + format.Top
	f.Cell = row*Columns + c.number(21, 22, 1, Columns, "the position") - 1
	if f.Cell+f.Length > Rows*Columns {
		c.fail(15, "the field runs off the screen")
	}
	switch f.Type {
	case ' ':
		f.Type = 'B'
	case 'D':
		f.Type = 'N'
	case 'S':
		if f.Length--; f.Length == 0 {
			c.fail(15, "a signed field needs a position for its sign")
		}
		if f.Adjust == ' ' {
			f.Adjust = 'B'
		}
	}
	switch kind := c.choice(56, " CM", "the constant type"); {
	case kind == 'M':
		f.Constant = p.message(c, c.number(57, 60, 0, 9999, "the message's number"))
	case kind == 'C' || text != "":
		if f.Constant = p.encode(c, 57, text); len(f.Constant) > f.Length {
			c.note(57, "the constant has %d characters, and is cut to the field's %d", len(f.Constant), f.Length)
		}
	default:
		return f
	}
	f.Constant = slices.Concat(f.Constant, bytes.Repeat([]byte{decimal.Blank}, f.Length))[:f.Length]
	return f
}

// add gives the field its places in the two records.
func (format *Format) add(f *ScreenField, file *File) {
	if len(format.Fields) == Rows*Columns {
		f.card.fail(15, "format %s has more fields than the screen has cells", format.Name)
		return
	}
	for _, other := range format.Fields {
		if other.FromRecord() {
			f.OutputAt += other.Length
		}
		if other.Input {
			f.InputAt += other.Length
		}
		// Fields that indicators choose between may share a place.
		certain := (f.Input || f.Output == Always) && (other.Input || other.Output == Always)
		if certain && f.Cell <= other.Cell+other.Cells() && other.Cell <= f.Cell+f.Cells() {
			f.card.note(19, "the field overlaps that of line %d, or its attribute byte", other.card.line)
		}
	}
	if f.FromRecord() && f.OutputAt+f.Length > file.Length || f.Input && f.InputAt+f.Length > file.Length {
		f.card.note(15, "the field ends past the %d positions of file %s", file.Length, file.Name)
	}
	format.Fields = append(format.Fields, f)
}
