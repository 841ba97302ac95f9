package member

import (
	"cmp"
	"slices"
	"strings"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/picture"
)

// arrayGap is the blanks ahead of each element of an array that has an edit code.
const arrayGap = 2

type outputReader struct {
	*parser
	record *Output
	// end is where the last field ended, and placed the furthest end of a field that *PLACE repeats.
	end, placed int
}

func (p *parser) readOutput(cards []card) {
	for _, f := range p.Files {
		if f.Device == Printer {
			p.mountTape(f)
		}
	}
	r := outputReader{parser: p}
	for _, c := range cards {
		joined := c.empty(7, 13) && (c.word(14, 16) == "AND" || c.word(14, 15) == "OR")
		switch {
		case !joined && !c.empty(7, 22):
			r.readRecord(c)
		case r.record == nil:
			c.fail(7, "this line needs a record line above it")
		case joined:
			r.readJoined(c)
		default:
			r.readField(c)
		}
	}
	names := map[string]bool{}
	for _, record := range p.Outputs {
		if record.Time == 'E' {
			names[record.Name] = true
		}
		named := slices.ContainsFunc(record.Fields, func(f OutputField) bool { return f.Screen != nil })
		if record.File.Device == Workstation && !named && !record.Ways[0].Release {
			p.cards[record.Line].fail(7, "a WORKSTN record needs a format name, with K and its length in columns 40-43")
		}
	}
	for _, calc := range p.Calcs {
		if calc.Op == Except && calc.Label != "" && !names[calc.Label] {
			p.cards[calc.Line].fail(33, "no E record is named %s", calc.Label)
		}
	}
}

func (r *outputReader) readRecord(c card) {
	record := &Output{Line: c.line, Add: c.word(16, 18) == "ADD", Delete: c.word(16, 18) == "DEL"}
	if c.empty(7, 14) && r.record != nil {
		record.File = r.record.File
	} else {
		record.File = r.file(c, 7, 14)
	}
	if strings.HasPrefix(c.word(32, 37), "*") {
		c.fail(32, "%s is not implemented", c.word(32, 37))
	}
	if record.Time = c.choice(15, "DHTE", "the record type"); record.Time == 'E' && !c.empty(32, 37) {
		record.Name = c.name(32, 37, "an EXCPT name")
	} else {
		c.unused(32, 37)
	}
	c.ignored(38, 70)
	switch f := record.File; {
	case (record.Add || record.Delete) && f.Device != Disk:
		c.fail(16, "ADD and DEL are for disk files")
	case record.Add && !f.Additions && f.Type != 'O':
		c.fail(16, "ADD needs an A in column 66 of the F line of %s", f.Name)
	case record.Delete && f.Type != 'U':
		c.fail(16, "DEL needs an update file")
	case f.Type == 'I' && !record.Add:
		c.fail(7, "%s is an input file", f.Name)
	}
	r.record, r.end, r.placed, r.Outputs = record, 0, 0, append(r.Outputs, record)
	r.addWay(c, Way{Motion: Motion{SpaceAfter: 1}})
}

func (r *outputReader) readJoined(c card) {
	if len(r.record.Fields) > 0 {
		c.fail(14, "AND and OR must come straight after a record line")
	}
	c.unused(32, 70)
	if last := r.record.Ways[len(r.record.Ways)-1]; c.letter(14) == 'O' {
		r.addWay(c, last)
	} else {
		c.ignored(17, 22)
		r.addConditions(c)
	}
}

func (r *outputReader) addWay(c card, usual Way) {
	way, f := Way{Motion: usual.Motion, Release: usual.Release}, r.record.File
	switch entry := c.letter(16); {
	case entry == ' ' || r.record.Add || r.record.Delete:
	case entry == 'F':
		way.Fetch = f.Device == Printer
	case entry == 'R' && f.Device == Workstation:
		way.Release = true
	case entry >= '0' && entry <= '9': // a stacker, and all cards go to one file
	default:
		c.fail(16, "column 16 takes F for a printer, R for a display, a stacker, or the start of ADD or DEL")
	}
	switch {
	case !f.Device.movesPaper():
		c.ignored(19, 22)
	case !c.empty(17, 22):
		way.Motion = Motion{
			SpaceBefore: c.optional(17, 17, 0, 3, "the space before"), SpaceAfter: c.optional(18, 18, 0, 3, "the space after"),
			SkipBefore: skip(c, 19, f), SkipAfter: skip(c, 21, f),
		}
	}
	r.record.Ways = append(r.record.Ways, way)
	r.addConditions(c)
}

func (r *outputReader) addConditions(c card) {
	way := &r.record.Ways[len(r.record.Ways)-1]
	for _, condition := range c.conditions(23) {
		way.When = append(way.When, condition)
		if !condition.Indicator.isOverflow() {
			continue
		}
		if !slices.ContainsFunc(r.Files, func(f *File) bool { return f.Overflow == condition.Indicator }) {
			c.note(23, "no printer has this overflow indicator in columns 33-34 of its F line, so no full page turns it on")
		}
		way.AtOverflow = way.AtOverflow || !condition.Not && r.record.Time != 'E' && condition.Indicator == r.record.File.Overflow
	}
}

// skip returns the line that a skip entry goes to.
func skip(c card, column int, f *File) int {
	var line int
	if tens := c.letter(column); tens == 'A' || tens == 'B' {
		line = 100 + int(tens-'A')*10 + c.number(column+1, column+1, 0, 9, "the skip")
	} else {
		line = c.optional(column, column+1, 0, 99, "the skip")
	}
	if f.channels != nil && line > 0 {
		if f.channels[line] == 0 {
			c.fail(column, "the line of carriage channel %d is not known; give it with --channel %[1]d=LINE, or on an L line", line)
		}
		return f.channels[line]
	}
	if line > f.FormLength {
		c.fail(column, "line %d is past the form's %d lines", line, f.FormLength)
	}
	return line
}

func (r *outputReader) readField(c card) {
	out := OutputField{Line: c.line, When: c.conditions(23), Format: decimal.Zoned, BlankAfter: c.choice(39, " B", "blank after") == 'B'}
	f := r.record.File
	r.refuseSterling(c)
	var width int
	switch name := c.word(32, 37); {
	case strings.HasPrefix(c.word(40, 43), "K"):
		r.readFormatName(c, out)
		return
	case name == "*PLACE":
		c.unused(38, 39)
		if out.Place, width = true, r.placed; width == 0 {
			c.fail(32, "*PLACE needs fields above it")
		}
	case name == "" && c.empty(45, 70):
		if !c.empty(23, 44) {
			c.note(32, "the line has neither a field nor a constant, and is ignored")
		}
		return
	case name == "":
		c.ignored(38, 38)
		c.unused(44, 44)
		out.Source.Field, out.BlankAfter = r.constant(r.encode(c, 46, c.quoted(45, 70))), false
		width = out.Source.Length
	default:
		out.Source, out.IsPage = r.operand(c, 32, 37), isPage(name)
		width = r.readEditing(c, &out)
	}
	if out.To = c.optional(40, 43, 1, maxRecord, "the end position"); out.To == 0 {
		out.To = r.end + width
	}
	if out.From = out.To - width; out.From < 0 {
		c.fail(40, "%d positions cannot end in position %d", width, out.To)
	} else if out.To > f.Length {
		c.fail(40, "position %d is past the %d positions of %s", out.To, f.Length, f.Name)
	}
	if r.end = out.To; !out.Place {
		r.placed = max(r.placed, out.To)
	}
	r.record.Fields = append(r.record.Fields, out)
}

// readEditing returns the positions that the field takes.
func (r *outputReader) readEditing(c card, out *OutputField) int {
	source, code := out.Source, c.letter(38)
	var word []byte
	if !c.empty(45, 70) {
		word = r.encode(c, 46, c.quoted(45, 70))
	}
	if !source.Numeric && code != ' ' && word == nil {
		c.ignored(38, 38)
		code = ' '
	}
	if out.Format = numberFormat(c, 44, source.Field); out.Format != decimal.Zoned {
		if r.record.File.HasBinary = true; r.record.File.Device != Disk || code != ' ' || word != nil {
			c.fail(44, "a %s field goes to a data file, and is not edited", out.Format)
		}
	} else if out.IsPage && code == ' ' && word == nil {
		code = 'Z'
	}
	if out.BlankAfter && source.Literal {
		c.fail(39, "%s cannot be blanked", source.Name)
	}
	var err error
	switch {
	case !source.Numeric && (code != ' ' || word != nil):
		c.fail(38, "%s holds characters, and only numbers are edited", source.Name)
	case code == 'X' && word != nil || code != ' ' && len(word) > 1:
		c.fail(45, "an edit code and an edit word cannot go together")
	case code == 'X':
		out.DropPlus = true
	case code != ' ':
		out.Picture, err = picture.Code(code, append(word, 0)[0], source.Length, source.Scale, r.style)
	case word != nil:
		out.Picture, err = picture.Word(word, source.Length, r.style)
	}
	if err != nil {
		c.fail(38, "%v", err)
	}
	width := out.Format.Size(source.Length)
	if out.Picture != nil {
		width = out.Picture.Width()
	}
	if !source.Whole() {
		return width
	}
	if code != ' ' && code != 'X' {
		out.Gap = arrayGap
	}
	return (width + out.Gap) * source.Count
}

func (r *outputReader) readFormatName(c card, out OutputField) {
	f := r.record.File
	c.unused(32, 39)
	text := c.quoted(45, 70)
	name := strings.Map(upper, strings.TrimRight(text, " "))
	length := strings.TrimLeft(c.word(40, 43), "K0 ")
	switch out.Screen = f.Formats[name]; {
	case f.Device != Workstation:
		c.fail(40, "only a WORKSTN record names a format")
	case out.Screen != nil && length != string(rune('0'+len(text))):
		c.note(40, "%s does not give the length of %q", c.word(40, 43), text)
	case out.Screen == nil && f.Formats != nil:
		c.note(45, "there is no screen format %s, so the program halts if it writes this record", name)
	}
	out.Screen = cmp.Or(out.Screen, &Format{Name: name, Missing: true})
	r.record.Fields = append(r.record.Fields, out)
}
