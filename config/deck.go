package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// The entries of Deck.Cards that stand for many cards.
const (
	DeckSource      = "{source}"
	DeckAssignments = "{assignments}"
	DeckData        = "{data}"
)

const maxUnit = 99

// Deck is what xfer deck knows of the site that will run a job.
type Deck struct {
	// Cards is the whole job. A control card may hold {name}, {class}, {options} and {compiler}.
	Cards []string
	// Class is empty where it follows the number of tapes.
	Class          string
	Fortran, Cobol string
	// Units gives the IBM's FORTRAN unit for a NEAC one.
	Units                        map[int]int
	Reader, Printer, Punch, Tape DeckDevice
	TapeAddresses                []string
	NumberData                   bool
}

// DeckDevice is a device's address, and what follows SYSnnn- in its COBOL name.
type DeckDevice struct {
	Address string `yaml:"address"`
	Cobol   string `yaml:"cobol"`
}

type deckEntry struct {
	Cards         []string          `yaml:"cards"`
	Class         string            `yaml:"class"`
	Fortran       string            `yaml:"fortran"`
	Cobol         string            `yaml:"cobol"`
	Units         map[string]string `yaml:"units"`
	Reader        DeckDevice        `yaml:"reader"`
	Printer       DeckDevice        `yaml:"printer"`
	Punch         DeckDevice        `yaml:"punch"`
	TapeCobol     string            `yaml:"tape_cobol"`
	TapeAddresses []string          `yaml:"tape_addresses"`
	NumberData    *bool             `yaml:"number_data"`
}

var (
	deckWord    = regexp.MustCompile(`^[A-Z0-9$#@-]{1,20}$`)
	deckAddress = regexp.MustCompile(`^[0-9A-F]{3}$`)
)

// DefaultDeck returns the settings of a site that has changed none.
func DefaultDeck() Deck {
	d, _ := deckEntry{}.checked() // the defaults pass
	return d
}

func (d DeckDevice) or(address, cobol string) DeckDevice {
	return DeckDevice{strings.ToUpper(cmp.Or(d.Address, address)), strings.ToUpper(cmp.Or(d.Cobol, cobol))}
}

func (e deckEntry) checked() (Deck, error) {
	d := Deck{
		Cards: e.Cards, Class: strings.ToUpper(e.Class), Fortran: cmp.Or(e.Fortran, "FFORTRAN"), Cobol: cmp.Or(e.Cobol, "FCOBOL"),
		Reader: e.Reader.or("00C", "UR-2501-S"), Printer: e.Printer.or("00E", "UR-1403-S"), Punch: e.Punch.or("00D", "UR-2540P-S"),
		Tape: DeckDevice{Cobol: e.TapeCobol}.or("", "UT-2400-S"), Units: map[int]int{}, NumberData: e.NumberData == nil || *e.NumberData,
		TapeAddresses: strings.Fields(strings.ToUpper(cmp.Or(strings.Join(e.TapeAddresses, " "), "280 281 282 283 284 285 286 287 288 289 28A 28B"))),
	}
	if d.Cards == nil {
		d.Cards = []string{
			"* $$ JOB JNM={name},CLASS={class}", "// JOB {name}", "// OPTION {options}", "// EXEC {compiler}", DeckSource, "/*",
			"// EXEC LNKEDT", DeckAssignments, "// EXEC", DeckData, "/*", "/&", "* $$ EOJ",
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
	return d, checkDeckCards(d.Cards)
}

// SetUnit maps a NEAC FORTRAN unit to an IBM one.
func (d Deck) SetUnit(neac, ibm string) error {
	from, fromErr := number("the NEAC's unit", neac, 0, maxUnit)
	to, toErr := number("the IBM's unit", ibm, 1, maxUnit)
	d.Units[from] = to
	return cmp.Or(fromErr, toErr)
}

func checkDeckCards(cards []string) error {
	lists := []string{DeckSource, DeckAssignments, DeckData}
	for _, list := range lists {
		if at := slices.Index(cards, list); at < 0 || slices.Contains(cards[at+1:], list) {
			return fmt.Errorf("cards needs %q once, as an entry of its own", list)
		}
	}
	for _, text := range cards {
		for _, name := range placeholder.FindAllString(text, -1) {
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

// Submit is how a host is told to run an uploaded deck. It is written as the command alone, or with its keys.
type Submit struct {
	// Command holds {name}, the deck's name on the host.
	Command string `yaml:"command"`
	// Expect, if given, is text without which the host's answer is a refusal.
	Expect string `yaml:"expect"`
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (s *Submit) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		s.Command = node.Value
		return nil
	}
	type keys Submit
	return node.Decode((*keys)(s))
}

func (s Submit) check() error {
	if s != (Submit{}) && (!slices.Equal(slices.Compact(placeholder.FindAllString(s.Command, -1)), []string{"{name}"}) || strings.ContainsFunc(s.Command, unicode.IsControl)) {
		return fmt.Errorf("submit is one line with {name} in it, and no other placeholder, not %q", s.Command)
	}
	return nil
}
