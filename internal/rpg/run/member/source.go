package member

import (
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/rpg/run/picture"
)

// Source is the text of a file of members, with LF line ends.
type Source struct{ Path, Text string }

// Options say what the members themselves do not.
type Options struct {
	// Page is the host's EBCDIC page.
	Page *codepage.Page
	// Channels gives the line of each carriage-tape channel, and makes skips mean channels.
	Channels map[int]int
	// Member chooses among several programs.
	Member string
}

type parser struct {
	*Program
	options  Options
	problems problems
	style    picture.Style
	files    map[string]*File
	cards    map[int]card
	// ordered holds the fields and literals in order of definition.
	ordered  []*Field
	literals map[*Field][]byte
	slots    int
	// system360 means that the F lines name that machine's devices.
	system360 bool
	// debugs means that the H line turns DEBUG on. Otherwise those lines are comments.
	debugs bool
	// levelLengths and matchLength are what the first record type with such fields had.
	levelLengths [10]int
	matchLength  int
	// messages holds the texts of the message members, by number.
	messages map[int][]byte
	// namedFields are the continuation lines that name a field.
	namedFields []card
}

// Parse reads one program and its screen formats, and reports all that is wrong or not implemented.
func Parse(options Options, sources ...Source) (*Program, error) {
	if !options.Page.IsEBCDIC() {
		return nil, fault.Input.Errorf("code page %s is not EBCDIC", options.Page).
			WithHint("--codepage names the host's page, such as 037 or 838")
	}
	p := &parser{
		Program: &Program{Page: options.Page, DateOrder: 'M', Fields: map[string]*Field{}},
		options: options, files: map[string]*File{}, cards: map[int]card{}, literals: map[*Field][]byte{},
		messages: map[int][]byte{},
	}
	var programs, formats []*deck
	for _, source := range sources {
		for _, d := range p.split(source) {
			if d.isFormats() {
				formats = append(formats, d)
			} else {
				programs = append(programs, d)
			}
		}
	}
	if err := p.problems.err(); err != nil {
		return nil, err
	}
	program, err := choose(programs, options.Member, sources[0].Path)
	if err != nil {
		return nil, err
	}
	p.Path, p.Name = program.first.path, program.name
	p.read(program, formats)
	if err := p.problems.err(); err != nil {
		return nil, err
	}
	p.Notes = p.problems.notes
	return p.Program, nil
}

func choose(programs []*deck, wanted, path string) (*deck, error) {
	var names []string
	for _, d := range programs {
		names = append(names, d.title())
	}
	at := slices.Index(names, strings.Map(upper, wanted))
	switch {
	case len(programs) == 0 || len(programs) == 1 && len(programs[0].forms['F'])+len(programs[0].forms['C']) == 0:
		return nil, fault.Input.Errorf("%s holds no RPG program: it has no F line", path)
	case wanted == "" && len(programs) == 1:
		return programs[0], nil
	case wanted == "":
		second := programs[1].first
		return nil, fault.Input.Errorf("%s:%d: a second program starts here", second.path, second.line).
			WithHint("choose one with --member: %s", strings.Join(names, ", "))
	case at < 0:
		return nil, fault.Input.Errorf("%s has no program %s", path, wanted).WithHint("it has: %s", strings.Join(names, ", "))
	}
	return programs[at], nil
}

func (p *parser) read(program *deck, formats []*deck) {
	for _, cards := range program.forms {
		for _, c := range cards {
			p.cards[c.line] = c
		}
	}
	p.readHeader(program.forms['H'])
	p.readFiles(program.forms['F'])
	p.readFormats(formats)
	p.defineDate()
	for _, c := range program.forms['E'] {
		p.readExtension(c)
	}
	for _, c := range program.forms['L'] {
		p.readLineCounter(c)
	}
	p.defineResults(program.forms['C'])
	p.readInput(program.forms['I'])
	p.defineNamedFields()
	p.readCalcs(program.forms['C'])
	p.readOutput(program.forms['O'])
	if len(p.problems.listed) == 0 && p.allocate(program.first) {
		p.checkScreens()
		p.loadData(program.data)
		p.dealCards(program.job)
	}
}

// encode translates text that starts at a column.
func (p *parser) encode(c card, column int, text string) []byte {
	var codes []byte
	for _, r := range text {
		code, ok := p.Page.EncodeRune(r)
		if !ok {
			c.fail(column+len(codes), "code page %s has no %q (%U); name the host's page with --codepage", p.Page, r, r)
		}
		codes = append(codes, code)
	}
	return codes
}
