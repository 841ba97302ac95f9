package record

import (
	"fmt"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Carriage is a kind of print control, which takes column 1 of each record of a report.
type Carriage string

// The kinds. With the empty one, column 1 is text.
const (
	CarriageASA     Carriage = "asa"
	CarriageMachine Carriage = "machine"
)

// Validate refuses an unknown kind.
func (c Carriage) Validate() error {
	if c != "" && c != CarriageASA && c != CarriageMachine {
		return fault.Input.Errorf("--carriage %q is neither asa nor machine", c)
	}
	return nil
}

// motion is what one control does to the paper.
type motion struct {
	lines   int
	newPage bool
	// channel is a skip to a place that only the printer's own tape or buffer knows.
	channel bool
	// printsFirst is for a machine code that writes and then moves; silent, for one that only moves.
	printsFirst, silent bool
}

// motion follows "z/OS DFSMS Macro Instructions for Data Sets", Control Characters.
func (c Carriage) motion(control byte, page *codepage.Page) (motion, bool) {
	if c == CarriageASA {
		r, _ := page.DecodeByte(control)
		if lines := strings.IndexRune("+ 0-", r); lines >= 0 {
			return motion{lines: lines}, true
		}
		return motion{lines: 1, newPage: r == '1', channel: r != '1'}, strings.ContainsRune("123456789ABC", r)
	}
	// The low three bits say whether to write, and the others how far to space or, from 17, to which channel to skip.
	m, amount := motion{printsFirst: control&7 == 1, silent: control&7 == 3}, int(control>>3)
	if m.lines = amount; amount > 3 {
		m.lines, m.newPage, m.channel = 1, amount == 17, amount != 17
	}
	return m, (m.printsFirst || m.silent) && (amount <= 3 || 17 <= amount && amount <= 28)
}

// printer turns print control into line ends, form feeds, and carriage returns for overprinting.
type printer struct {
	carriage              Carriage
	page                  *codepage.Page
	lineEnd, cr, formFeed []byte
	// inLine means that the last text has no line end yet.
	inLine   bool
	after    motion
	channels numbers
}

func newPrinter(o Options, lineEnd []byte) (p *printer, err error) {
	p = &printer{carriage: o.Carriage, page: o.Host, lineEnd: lineEnd}
	if p.cr, err = o.Local.Encode("\r"); err == nil {
		p.formFeed, err = o.Local.Encode("\f")
	}
	return p, err
}

// begin appends what comes before a record's text, and returns that text.
func (p *printer) begin(dst, data []byte, number int64) (_, text []byte, _ error) {
	m, known := motion{lines: 1, printsFirst: p.carriage == CarriageMachine}, true
	if len(data) > 0 {
		m, known = p.carriage.motion(data[0], p.page)
		text = data[1:]
	}
	if !known {
		return nil, nil, fault.Input.Errorf("record %d starts with byte %02X, which is no %s print control", number, data[0], p.carriage).
			WithHint("try the other --carriage, or leave it out")
	}
	if m.channel {
		p.channels.add(number)
	}
	p.after = motion{}
	switch {
	case m.silent:
		return p.move(dst, m), nil, nil
	case m.printsFirst:
		p.after = m
	case number == 1 && !m.newPage:
		// The paper stands at the first line already.
		dst = p.move(dst, motion{lines: m.lines - 1})
	default:
		dst = p.move(dst, m)
	}
	if p.inLine && len(text) > 0 {
		dst = append(dst, p.cr...)
	}
	p.inLine = true
	return dst, text, nil
}

// end appends what follows a record's text.
func (p *printer) end(dst []byte) []byte { return p.move(dst, p.after) }

func (p *printer) move(dst []byte, m motion) []byte {
	if m.newPage {
		return append(p.finish(dst), p.formFeed...)
	}
	for range m.lines {
		dst, p.inLine = append(dst, p.lineEnd...), false
	}
	return dst
}

// finish ends the last line.
func (p *printer) finish(dst []byte) []byte {
	if p.inLine {
		return p.move(dst, motion{lines: 1})
	}
	return dst
}

func (p *printer) notes() []string {
	if p.channels.count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("a skip to a channel other than 1 became a new line in %s", p.channels.list("record"))}
}

// GuessCarriage returns the print control that the first records of a file have, if any. Record types and
// numbers start with 0 and 1 too, so a report must start with a page, and have plain lines.
func GuessCarriage(records [][]byte, page *codepage.Page) Carriage {
	if len(records) < 3 || len(records[0]) == 0 {
		return ""
	}
	var asa, machine, plain, digits, numbers, controls int
	character := func(data []byte, i int) (r rune) {
		if r = ' '; i < len(data) {
			r, _ = page.DecodeByte(data[i])
		}
		return r
	}
	for _, data := range records {
		first, second := character(data, 0), character(data, 1)
		if strings.ContainsRune("+ 0-1", first) {
			asa++
		}
		if first == ' ' && len(TrimBlanks(data, page.Blank())) > 0 {
			plain++
		} else if first != ' ' {
			if digits++; strings.ContainsRune("0123456789.,", second) {
				numbers++
			}
		}
		if len(data) == 0 {
			continue
		}
		if _, known := CarriageMachine.motion(data[0], page); known {
			if machine++; data[0] == 0x09 || data[0] == 0x11 || data[0] == 0x0B {
				controls++
			}
		}
	}
	switch {
	case asa == len(records) && character(records[0], 0) == '1' && plain > 0 && 2*numbers < digits:
		return CarriageASA
	case machine == len(records) && 2*controls >= machine && page.IsEBCDIC():
		return CarriageMachine
	}
	return ""
}
