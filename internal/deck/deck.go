// Package deck converts a NEAC 2200 job, in FORTRAN or COBOL, into one for an IBM 370 under DOS/VS.
// It converts only what keeps its meaning, and reports the rest.
package deck

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/deck/card"
	"xfer/internal/deck/cobol"
	"xfer/internal/deck/fortran"
)

// Language is that of a deck's program.
type Language string

// The languages.
const (
	FORTRAN Language = "FORTRAN"
	COBOL   Language = "COBOL"
)

// Options say how to read a deck, and what the site's cards look like.
type Options struct {
	// Punch and Encoding are detected if empty.
	Punch    Punch
	Encoding string
	// Name names a job whose deck does not.
	Name string
	Site card.Site
}

// Result is a converted deck, with all that there is to say of it.
type Result struct {
	Name     string   `json:"name"`
	Language Language `json:"language"`
	Punch    Punch    `json:"punch"`
	Cards    int      `json:"cards"`
	// ErrorCards counts the cards with any diagnostic, and Unconverted those of them with an E.
	ErrorCards  int               `json:"error_cards"`
	Unconverted int               `json:"unconverted"`
	Diagnostics []card.Diagnostic `json:"diagnostics"`
	// UnderOS means that the site's cards are the job control of OS and z/OS, and not that of DOS.
	UnderOS bool `json:"-"`

	source []card.Card
	// translated counts the cards that the character table changed.
	translated int
	punched    []punched
}

// Convert reads and converts a whole deck. Its error is for what is no deck at all.
func Convert(in io.Reader, o Options) (*Result, error) {
	r := new(Result)
	if _, known := punchTables[o.Punch]; !known && o.Punch != "" {
		return nil, fault.Input.Errorf("--punch %q is not 026, honeywell or 029", o.Punch)
	}
	var err error
	if r.source, err = readCards(in, o.Encoding); err != nil {
		return nil, err
	}
	cards := capitals().translate(r.source)
	if r.Language, err = recognise(cards); err != nil {
		return nil, err
	}
	log := card.Log{}
	j := split(cards, r.Language, &log)
	r.Punch = j.translate(o.Punch, r.Language)
	for _, c := range slices.Concat(j.source, j.data) {
		if !slices.Equal(c.Text, r.source[c.Number-1].Text) {
			r.translated++
		}
	}
	var program card.Program
	if r.Language == COBOL {
		program = cobol.Convert(j.source, o.Site, &log)
	} else {
		program = fortran.Convert(j.source, fortran.Units{NEAC: j.units, Site: o.Site.Units}, &log)
	}
	r.Name, r.Cards = jobName(j.name, program.Name, o.Name), len(r.source)
	if err := r.assemble(j, program, o.Site, &log); err != nil {
		return nil, err
	}
	r.takeDiagnostics(log)
	return r, nil
}

var cobolHeader = regexp.MustCompile(`^ *ID(ENTIFICATION)? +DIVISION`)

func startsCOBOL(c card.Card) bool {
	return c.At(7) == ' ' && slices.Contains(c.Columns(8, 12), 'I') && cobolHeader.MatchString(string(c.Columns(8, card.TextWidth)))
}

func recognise(cards []card.Card) (Language, error) {
	for _, c := range cards {
		if startsCOBOL(c) && c.At(1) != 'C' {
			return COBOL, nil
		} else if fortran.IsEnd(c) {
			return FORTRAN, nil
		}
	}
	if slices.ContainsFunc(cards, func(c card.Card) bool { return monitorKeyword(c) == "JOBID" }) {
		return FORTRAN, nil
	}
	return "", fault.Input.Errorf("it is neither FORTRAN nor COBOL: no card is *JOBID, END or IDENTIFICATION DIVISION")
}

var notInName = regexp.MustCompile(`^[^A-Z]+|[^A-Z0-9]`)

// jobName makes the first usable candidate into 1 to 8 letters or digits.
func jobName(candidates ...string) string {
	for _, name := range candidates {
		if name = notInName.ReplaceAllString(strings.ToUpper(name), ""); name != "" {
			return name[:min(len(name), 8)]
		}
	}
	return "NEACJOB"
}

func (r *Result) takeDiagnostics(log card.Log) {
	slices.SortStableFunc(log, func(a, b card.Diagnostic) int { return cmp.Compare(a.Card, b.Card) })
	r.Diagnostics = slices.Compact(log)
	lastCard, lastError := 0, 0
	for _, d := range r.Diagnostics {
		if d.Card != lastCard {
			r.ErrorCards, lastCard = r.ErrorCards+1, d.Card
		}
		if d.Level == card.Error && d.Card != lastError {
			r.Unconverted, lastError = r.Unconverted+1, d.Card
		}
	}
}
