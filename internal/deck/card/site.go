package card

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/base/option"
)

// The entries of Site.Cards that stand for many cards.
const (
	SourceCards     = "{source}"
	AssignmentCards = "{assignments}"
	DataCards       = "{data}"
)

// MaxUnit is the highest number of a FORTRAN unit.
const MaxUnit = 99

// PunchUnit stands in Site.Units for the punch, which on the NEAC shares the reader's unit.
const PunchUnit = -1

const usualTapes = "280 281 282 283 284 285 286 287 288 289 28A 28B"

// Site is what xfer deck knows of the site that will run a job.
type Site struct {
	// Cards is the whole job. A control card may hold {name}, {class}, {options} and {compiler}.
	Cards []string
	// Class is empty where it follows the number of tapes.
	Class          string
	Fortran, Cobol string
	// Units gives the IBM's FORTRAN unit for a NEAC one.
	Units                        map[int]int
	Reader, Printer, Punch, Tape SiteDevice
	TapeAddresses                []string
	NumberData                   bool
}

// SiteDevice is a device's address, and what follows SYSnnn- in its COBOL name.
type SiteDevice struct {
	// The device's address, three hex digits.
	Address string `yaml:"address"`
	// What follows SYSnnn- in its COBOL name.
	Cobol string `yaml:"cobol"`
}

// SiteKeys is a Site as the config has it, under deck.
type SiteKeys struct {
	// The whole job. {source}, {data} and, under DOS, {assignments} are entries of their own; a card may hold {name}, {class}, {options}
	// and {compiler}. Default: a job under POWER that compiles, links and runs.
	Cards []string `yaml:"cards"`
	// The job's class. Default: N with no tape, S with one, T with more.
	Class string `yaml:"class"`
	// The FORTRAN compiler. Default: FFORTRAN.
	Fortran string `yaml:"fortran"`
	// The COBOL compiler. Default: FCOBOL.
	Cobol string `yaml:"cobol"`
	// For a NEAC FORTRAN unit, or for the word punch, the IBM's.
	Units map[string]string `yaml:"units"`
	// The card reader. Default: 00C and UR-2501-S.
	Reader SiteDevice `yaml:"reader"`
	// The printer. Default: 00E and UR-1403-S.
	Printer SiteDevice `yaml:"printer"`
	// The card punch. Default: 00D and UR-2540P-S.
	Punch SiteDevice `yaml:"punch"`
	// What follows SYSnnn- in a tape's COBOL name. Default: UT-2400-S.
	TapeCobol string `yaml:"tape_cobol"`
	// The addresses of the tape drives. Default: 280 to 28B.
	TapeAddresses []string `yaml:"tape_addresses"`
	// Number the data cards too, where the program cannot read columns 73 to 80. Default: true.
	NumberData *bool `yaml:"number_data"`
}

var (
	deckWord    = regexp.MustCompile(`^[A-Z0-9$#@-]{1,20}$`)
	deckAddress = regexp.MustCompile(`^[0-9A-F]{3}$`)
)

// DefaultSite returns the settings of a site that has changed none.
func DefaultSite() Site {
	d, _ := SiteKeys{}.Checked() // the defaults pass
	return d
}

func (d SiteDevice) or(address, cobol string) SiteDevice {
	return SiteDevice{strings.ToUpper(cmp.Or(d.Address, address)), strings.ToUpper(cmp.Or(d.Cobol, cobol))}
}

// Checked returns the site that the keys describe.
func (e SiteKeys) Checked() (Site, error) {
	d := Site{
		Cards: e.Cards, Class: strings.ToUpper(e.Class), Fortran: cmp.Or(e.Fortran, "FFORTRAN"), Cobol: cmp.Or(e.Cobol, "FCOBOL"),
		Reader: e.Reader.or("00C", "UR-2501-S"), Printer: e.Printer.or("00E", "UR-1403-S"), Punch: e.Punch.or("00D", "UR-2540P-S"),
		Tape: SiteDevice{Cobol: e.TapeCobol}.or("", "UT-2400-S"), Units: map[int]int{}, NumberData: e.NumberData == nil || *e.NumberData,
		TapeAddresses: strings.Fields(strings.ToUpper(cmp.Or(strings.Join(e.TapeAddresses, " "), usualTapes))),
	}
	if d.Cards == nil {
		d.Cards = []string{
			"* $$ JOB JNM={name},CLASS={class}", "// JOB {name}", "// OPTION {options}", "// EXEC {compiler}", SourceCards, "/*",
			"// EXEC LNKEDT", AssignmentCards, "// EXEC", DataCards, "/*", "/&", "* $$ EOJ",
		}
	}
	for neac, ibm := range e.Units {
		if err := d.SetUnit(neac, ibm); err != nil {
			return d, fmt.Errorf("units: %w", err)
		}
	}
	for _, word := range []string{cmp.Or(d.Class, "A"), d.Fortran, d.Cobol, d.Reader.Cobol, d.Printer.Cobol, d.Punch.Cobol, d.Tape.Cobol} {
		if !deckWord.MatchString(word) {
			return d, fmt.Errorf("%q is no word of up to 20 capitals, digits and hyphens", word)
		}
	}
	for _, address := range append([]string{d.Reader.Address, d.Printer.Address, d.Punch.Address}, d.TapeAddresses...) {
		if !deckAddress.MatchString(address) {
			return d, fmt.Errorf("the address %q is not three hex digits", address)
		}
	}
	return d, checkCards(d.Cards)
}

// SetUnit maps a NEAC FORTRAN unit to an IBM one.
func (d Site) SetUnit(neac, ibm string) error {
	from, fromErr := option.ParseNumber("the NEAC's unit", neac, 0, MaxUnit)
	if strings.EqualFold(neac, string(Punch)) {
		from, fromErr = PunchUnit, nil
	}
	to, toErr := option.ParseNumber("the IBM's unit", ibm, 1, MaxUnit)
	d.Units[from] = to
	return cmp.Or(fromErr, toErr)
}

func checkCards(cards []string) error {
	lists := []string{SourceCards, AssignmentCards, DataCards}
	for _, list := range lists {
		if at := slices.Index(cards, list); at < 0 && list != AssignmentCards || at >= 0 && slices.Contains(cards[at+1:], list) {
			return fmt.Errorf("cards needs %q once, as an entry of its own", list)
		}
	}
	for _, text := range cards {
		for _, name := range option.Placeholders(text) {
			if !slices.Contains(lists, text) && !slices.Contains([]string{"{name}", "{class}", "{options}", "{compiler}"}, name) {
				return fmt.Errorf("cards: %q holds %s; a card may hold {name}, {class}, {options} and {compiler}", text, name)
			}
		}
		if strings.ContainsFunc(text, unicode.IsControl) {
			return fmt.Errorf("cards: %q is more than one line", text)
		}
	}
	return nil
}
