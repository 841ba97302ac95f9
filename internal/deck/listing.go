package deck

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"

	"xfer/internal/deck/card"
)

const pageLines = 55

var notices = []string{
	"The job must have run correctly on the NEAC: its syntax is not checked.",
	"C marks a difference that was converted, and E one that was not.",
	"The IBM keeps other digits than the NEAC, and sorts digits after letters.",
	"A data tape must be copied to 9 tracks, and its content is not converted.",
}

// pager starts each page with the program's name and the page's number.
type pager struct {
	*bufio.Writer
	result     *Result
	section    string
	page, line int
}

func (p *pager) turn(section string) {
	if p.page++; p.page > 1 {
		fmt.Fprintln(p)
	}
	p.section, p.line = section, 0
	title := fmt.Sprintf("NEAC-2200 TO IBM-370 %s CONVERSION", p.result.Language)
	fmt.Fprintf(p, "%-60s%-12sPAGE %d\n%s\n\n", title, p.result.Name, p.page, section)
}

// start begins a line with a card's number.
func (p *pager) start(number int) []byte {
	if p.line == pageLines {
		p.turn(p.section)
	}
	p.line++
	return append(card.AppendNumber(p.AvailableBuffer(), number, 6, ' '), "  "...)
}

func (p *pager) end(line []byte) {
	_, _ = p.Write(append(bytes.TrimRight(line, " "), '\n')) // Flush reports a failure
}

// Omit names the parts that a listing leaves out.
type Omit struct{ Cards, Diagnostics bool }

// WriteListing prints the numbered cards as they were read, the diagnostics, and the totals.
func (r *Result) WriteListing(to io.Writer, omit Omit) error {
	p := &pager{Writer: bufio.NewWriterSize(to, 64<<10), result: r}
	if !omit.Cards {
		p.turn(fmt.Sprintf("%*s", (card.Width+len(r.Name))/2, r.Name))
		fmt.Fprintln(p, strings.Join(notices, "\n"))
	}
	fmt.Fprintf(p, "The character table is %s (--punch). With small letters made capitals, it changed %d of %d cards.\n",
		r.Punch, r.translated, r.Cards)
	if !omit.Cards {
		p.turn("* SOURCE PROGRAM *")
		for _, c := range r.source {
			p.end(card.AppendText(p.start(c.Number), c.Text, 0))
		}
	}
	if !omit.Diagnostics {
		p.turn("* DIAGNOSTIC *")
		for _, d := range r.Diagnostics {
			p.end(append(p.start(d.Card), string(d.Level)+"  "+(d.Rule + "    ")[:5]+d.Message...))
		}
	}
	fmt.Fprintf(p, "\nTOTAL ERROR CARD=%d, UNCONVERTED=%d\n", r.ErrorCards, r.Unconverted)
	return p.Flush()
}
