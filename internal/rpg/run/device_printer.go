package run

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// position is a place on the paper. Pages and lines count from 1.
type position struct {
	page int64
	line int
}

// printer turns the motion of paper into text: line feeds, a form feed between pages, and a bare
// carriage return where one character is struck over another.
type printer struct {
	out    *bufio.Writer
	glyphs [256]string
	// spool holds a report that waits for standard output.
	spool *os.File

	carriage position
	// text is the line last printed, at printed, which later lines may still add to.
	text    []byte
	printed position
	buffer  []byte

	// serving is set while the overflow lines are written, and served from then to the end of the cycle.
	serving, served bool
	// overflowed is the last page on which the overflow line was reached.
	overflowed int64
}

// reportFile is a report that is kept with the data files.
type reportFile struct{ *safefile.File }

func (r reportFile) Prepare() error { return r.Sync() }

func (m *machine) openPrinter(f *file, bound Binding) error {
	p := &printer{carriage: position{1, 1}}
	for code := range p.glyphs {
		p.glyphs[code] = " "
		if r, ok := m.Page.DecodeByte(byte(code)); ok && !unicode.IsControl(r) {
			p.glyphs[code] = string(r)
		}
	}
	out := m.options.Printed
	if bound.Path != "" && bound.Path != Stream {
		report, err := safefile.Create(bound.Path, 0o666)
		if err != nil {
			return fault.Input.Errorf("file %s: %w", f.Name, err)
		}
		out, f.pending = report, reportFile{report}
	} else if m.printing || m.HasDisplay() { // the report waits for the screens, or for another report
		spool, err := os.CreateTemp("", "xfer-report-")
		if err != nil {
			return err
		}
		out, p.spool = spool, spool
	} else {
		m.printing = true
	}
	f.printer, p.out = p, bufio.NewWriterSize(out, 64<<10)
	return nil
}

func (p *printer) removeSpool() {
	if p.spool != nil {
		_ = p.spool.Close()
		_ = os.Remove(p.spool.Name())
	}
}

// finishPrinters sends out what has been printed, after a halt too.
func (m *machine) finishPrinters() error {
	var failures []error
	for _, f := range m.files {
		if f.printer == nil {
			continue
		}
		if err := f.printer.finish(m.options.Printed); err != nil {
			failures = append(failures, fmt.Errorf("print %s: %w", f.Name, err))
		}
		f.counts.Pages = f.printer.printed.page
	}
	return errors.Join(failures...)
}

func (p *printer) finish(printed io.Writer) error {
	if p.printed.page > 0 {
		_, _ = p.out.Write(append(p.appendText(nil), '\n')) // Flush repeats an error
	}
	if err := p.out.Flush(); err != nil || p.spool == nil {
		return err
	}
	if _, err := p.spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(printed, p.spool)
	return err
}

// print prints the record that has been built, between the motions of the paper.
func (m *machine) print(f *file, _ *member.Format, way member.Way) {
	p := f.printer
	m.skip(f, way.SkipBefore, way.AtOverflow)
	m.space(f, way.SpaceBefore)
	if f.Overflow == member.None && way.SkipBefore == 0 && p.carriage.line > f.OverflowLine {
		p.carriage = position{p.carriage.page + 1, 1}
	}
	if err := p.strike(f.out); err != nil {
		check(fmt.Errorf("print %s: %w", f.Name, err))
	}
	f.counts.Written++
	m.senseOverflow(f, p.carriage.line)
	m.skip(f, way.SkipAfter, way.AtOverflow)
	m.space(f, way.SpaceAfter)
}

func (m *machine) skip(f *file, line int, atOverflow bool) {
	p := f.printer
	if line == 0 {
		return
	}
	if line < p.carriage.line {
		// The program has begun a page by itself, so the overflow lines are not needed.
		if p.carriage.page++; !atOverflow {
			m.on[f.Overflow], p.served = false, false
		}
	}
	p.carriage.line = line
	m.senseOverflow(f, line-1)
}

func (m *machine) space(f *file, lines int) {
	for p := f.printer; lines > 0; lines-- {
		m.senseOverflow(f, p.carriage.line)
		if p.carriage.line++; p.carriage.line > f.FormLength {
			p.carriage = position{p.carriage.page + 1, 1}
		}
	}
}

// senseOverflow is told of a line that has been printed on or passed. Landing on the overflow line is not enough.
func (m *machine) senseOverflow(f *file, line int) {
	p := f.printer
	if line < f.OverflowLine || p.serving {
		return
	}
	if m.on[f.Overflow] = true; p.overflowed != p.carriage.page {
		p.overflowed, p.served = p.carriage.page, false
	}
}

// strike puts a line on the paper where the carriage is.
func (p *printer) strike(line []byte) error {
	if p.carriage == p.printed && p.merge(line) {
		return nil
	}
	text, from := p.appendText(p.buffer[:0]), p.printed
	switch {
	case from.page == 0:
		from = position{1, 1}
	case from == p.carriage:
		text = append(text, '\r')
	default:
		text = append(text, '\n')
		from.line++
	}
	for ; from.page < p.carriage.page; from = (position{from.page + 1, 1}) {
		text = append(text, '\f')
	}
	for ; from.line < p.carriage.line; from.line++ {
		text = append(text, '\n')
	}
	p.buffer, p.text, p.printed = text, append(p.text[:0], line...), p.carriage
	_, err := p.out.Write(text)
	return err
}

// merge adds an overprinted line to the last, unless they have different characters in one position.
func (p *printer) merge(line []byte) bool {
	for i, code := range line {
		if code != decimal.Blank && p.text[i] != decimal.Blank && p.text[i] != code {
			return false
		}
	}
	for i, code := range line {
		if code != decimal.Blank {
			p.text[i] = code
		}
	}
	return true
}

func (p *printer) appendText(out []byte) []byte {
	end := len(p.text)
	for end > 0 && p.text[end-1] == decimal.Blank {
		end--
	}
	for _, code := range p.text[:end] {
		if glyph := p.glyphs[code]; len(glyph) == 1 {
			out = append(out, glyph[0])
		} else {
			out = append(out, glyph...)
		}
	}
	return out
}

func summarizePages(counts Counts) string {
	return codepage.Plural(counts.Written, "line") + " on " + codepage.Plural(counts.Pages, "page")
}
