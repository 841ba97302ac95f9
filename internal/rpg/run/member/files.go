package member

import (
	"cmp"
	"maps"
	"strings"
)

const (
	maxRecord           = 9999
	maxFiles            = 50
	defaultFormLength   = 66
	defaultOverflowLine = 60
	// MaxFormLength is the most lines on a page.
	MaxFormLength = 112
	// OverflowChannel is the last channel of a carriage tape.
	OverflowChannel = 12
)

func (p *parser) readHeader(cards []card) {
	p.style.Currency, _ = p.Page.EncodeRune('$')
	for i, c := range cards {
		if i > 0 {
			c.note(6, "a program has one H line, so this one is ignored")
			continue
		}
		p.Name = cmp.Or(p.Name, c.word(75, 80))
		if p.debugs = c.char(15) == '1'; !c.empty(18, 18) {
			p.style.Currency = p.encode(c, 18, c.raw(18, 18))[0]
		}
		notation := c.choice(21, " DIJ", "the decimal notation")
		p.style.DecimalComma, p.style.LeadingZero = notation == 'I' || notation == 'J', notation == 'J'
		order := c.choice(19, " MDY", "the date format")
		switch {
		case order != ' ':
			p.DateOrder = order
		case notation != ' ':
			p.DateOrder = 'D'
		}
		switch {
		case c.char(20) == '&':
			p.style.DateSeparator = p.encode(c, 20, " ")[0]
		case c.char(20) != ' ':
			p.style.DateSeparator = p.encode(c, 20, c.raw(20, 20))[0]
		case order == ' ' && p.style.DecimalComma:
			p.style.DateSeparator = p.encode(c, 20, ".")[0]
		}
		c.refuse(17, 17, "sterling")
		c.refuse(26, 26, "an alternate collating sequence")
		c.refuse(43, 43, "file translation")
	}
	p.Name = cmp.Or(p.Name, unnamed)
	p.DecimalComma = p.style.DecimalComma
}

func (p *parser) readFiles(cards []card) {
	var last, primary *File
	for _, c := range cards {
		if c.empty(7, 14) && c.letter(53) == 'K' && last != nil {
			c.unused(15, 52)
			p.readContinuation(c, last)
			continue
		}
		last = p.readFile(c)
		if p.files[last.Name] != nil {
			c.fail(7, "file %s is described twice", last.Name)
		} else if len(p.Files) == maxFiles {
			c.fail(7, "a program has at most %d files", maxFiles)
			return
		}
		if last.Designation == 'P' {
			if primary != nil {
				c.fail(16, "%s is the primary file already", primary.Name)
			}
			primary = last
		}
		for _, other := range p.Files {
			if last.Device == Workstation && other.Device == Workstation {
				c.fail(40, "a program has one WORKSTN file")
			} else if last.Overflow != None && other.Overflow == last.Overflow {
				c.fail(33, "%s has this overflow indicator already", other.Name)
			}
		}
		p.files[last.Name], p.Files = last, append(p.Files, last)
	}
}

func (p *parser) readFile(c card) *File {
	f := &File{
		Name: c.name(7, 14, "a file name"), Line: c.line, Index: len(p.Files),
		Type:        c.choice(15, "IOUC", "the file type"),
		Designation: c.choice(16, " PSCDFTR", "the file designation"),
		MustEnd:     c.lenient(17, " E") == 'E',
		Descending:  c.lenient(18, " AD") == 'D',
		Additions:   c.choice(66, " AU", "the additions entry") == 'A',
		Switch:      c.indicator(71),
		FormLength:  defaultFormLength, OverflowLine: defaultOverflowLine,
	}
	p.readDevice(c, f)
	c.lenient(19, " FV")
	c.lenient(39, " EL")
	if block := c.optional(20, 23, 1, maxRecord, "the block length"); block > 0 && c.empty(24, 27) {
		f.Length = block
	} else if c.empty(24, 27) && f.Device.OnDisplay() {
		f.Length = Rows * Columns
	} else {
		f.Length = c.number(24, 27, 1, maxRecord, "the record length")
	}
	if f.Switch != None && (f.Switch < U1 || f.Switch >= oa) {
		c.fail(71, "only U1 to U8 can condition a file")
	}
	if c.letter(53) == 'K' {
		p.readContinuation(c, f)
	} else {
		c.refuse(54, 59, "a label or device routine")
	}
	switch {
	case f.Designation == 'R':
		c.fail(16, "a record address file is not implemented")
	case f.IsDirectLoad():
		if f.Device != Disk || !c.empty(35, 38) {
			c.fail(16, "only a disk file with no key is loaded by CHAIN")
		}
	case f.Type == 'O' && f.Designation != ' ':
		c.fail(16, "an output file has no designation")
	case f.Type != 'O' && f.Designation == ' ':
		c.fail(16, "a file that is read needs a designation: P, S, C, D, F or T")
	case f.Device.movesPaper() && f.Type != 'O':
		c.fail(15, "a printer or CRT is an output file")
	case (f.Device == Keyboard || f.Device == Console) && (f.Type != 'I' || !strings.ContainsRune("PSD", f.Designation)):
		c.fail(15, "a KEYBORD or CONSOLE file is IP, IS or ID")
	case f.Device == Workstation && (f.Type != 'C' || f.Designation != 'P' && f.Designation != 'D'):
		c.fail(15, "a WORKSTN file is CP or CD")
	case f.Device == Disk && f.Type == 'C':
		c.fail(15, "a combined card file is not implemented")
	}
	if f.Device == Printer {
		if f.Overflow = c.indicator(33); f.Overflow != None && !f.Overflow.isOverflow() {
			c.fail(33, "an overflow indicator is OA to OG, or OV")
		}
	} else {
		c.ignored(33, 34)
	}
	readKey(c, f)
	return f
}

func readKey(c card, f *File) {
	mode := c.choice(28, " RL", "the processing mode")
	keyType := c.choice(31, " APKI", "the key type")
	c.choice(32, " ITD123456789", "the organisation")
	if mode == 'L' && f.Designation != 'D' && f.Designation != 'F' {
		c.fail(28, "limits from a record address file are not implemented")
	} else if mode == 'R' && f.InCycle() {
		c.fail(28, "processing by an address file is not implemented")
	}
	if f.Device == Console || c.empty(35, 38) && (keyType == ' ' || keyType == 'I') {
		return
	}
	if f.Device != Disk {
		c.fail(29, "only a disk file has a key")
	} else if c.word(35, 38) == "EXTK" {
		c.fail(35, "a key in several parts (EXTK) is not implemented")
	}
	f.KeyLength, f.KeyStart = c.number(29, 30, 1, 99, "the key length"), c.number(35, 38, 1, maxRecord, "the key's start")-1
	f.PackedKey = keyType == 'P'
	f.HasBinary = f.PackedKey
	if f.KeyStart+f.KeyLength > f.Length {
		c.fail(35, "the key ends past the record's %d positions", f.Length)
	} else if f.PackedKey && f.KeyLength > 8 {
		c.fail(29, "a packed key has at most 8 bytes")
	}
}

// file finds the file that a line names. After an error it returns a stand-in.
func (p *parser) file(c card, from, to int) *File {
	name := c.name(from, to, "a file name")
	if f := p.files[name]; f != nil {
		return f
	}
	c.fail(from, "no F line describes file %s", name)
	return &File{Name: name, Type: 'U', Designation: 'F', Length: maxRecord, Additions: true, FormLength: MaxFormLength}
}

// readLineCounter reads pairs of a line and either FL, OL or a channel.
func (p *parser) readLineCounter(c card) {
	f := p.file(c, 7, 14)
	if f.Device != Printer {
		c.fail(7, "%s is not a printer", f.Name)
	}
	hasLength, hasOverflow := false, false
	for column := 15; column < 75 && !c.empty(column, column+4); column += 5 {
		line := c.number(column, column+2, 1, MaxFormLength, "the line number")
		switch c.word(column+3, column+4) {
		case "FL":
			f.FormLength, hasLength = line, true
		case "OL":
			f.OverflowLine, hasOverflow = line, true
		default:
			if f.channels == nil {
				f.channels = map[int]int{}
			}
			f.channels[c.number(column+3, column+4, 1, OverflowChannel, "the channel (or FL or OL)")] = line
		}
		if hasLength && hasOverflow && f.channels == nil {
			break // what follows is a comment
		}
	}
	f.countsLines = f.channels == nil
	if hasLength && !hasOverflow {
		f.OverflowLine = max(f.FormLength-(defaultFormLength-defaultOverflowLine), 1)
	}
	if f.OverflowLine > f.FormLength {
		c.fail(20, "the overflow line is past the form's %d lines", f.FormLength)
	}
}

// mountTape settles whether a printer's skips are lines or channels.
func (p *parser) mountTape(f *File) {
	if f.channels == nil && len(p.options.Channels) == 0 && (f.countsLines || !p.system360) {
		return
	}
	tape := map[int]int{1: 1, OverflowChannel: f.OverflowLine}
	maps.Copy(tape, f.channels)
	maps.Copy(tape, p.options.Channels)
	f.channels, f.OverflowLine = tape, tape[OverflowChannel]
	for _, line := range tape {
		f.FormLength = max(f.FormLength, line)
	}
}
