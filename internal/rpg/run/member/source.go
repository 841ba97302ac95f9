package member

import (
	"strings"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/rpg/run/picture"
)

const (
	maxColumns = 120
	tabStop    = 8
	formOrder  = "HFELICO"
)

// Source is the text of a file of members, with LF line ends.
type Source struct{ Path, Text string }

// Options say what the members themselves do not.
type Options struct {
	// Page is the host's EBCDIC page.
	Page *codepage.Page
	// Channels gives the line of each carriage-tape channel, and makes skips mean channels.
	Channels map[int]int
}

// deck is one member, sorted by form.
type deck struct {
	name  string
	first card
	forms map[rune][]card
	// data holds the lines after each **, with that line first.
	data [][]card
	last rune
}

func (d *deck) isFormats() bool { return d.last == 'S' }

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
	// levelLengths and matchLength are what the first record type with such fields had.
	levelLengths [10]int
	matchLength  int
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
	}
	var program *deck
	var formats []*deck
	for _, source := range sources {
		for _, d := range p.split(source) {
			switch {
			case d.isFormats():
				formats = append(formats, d)
			case program != nil:
				d.first.fail(1, "a second program starts here; keep one in each file")
			default:
				program = d
			}
		}
	}
	if err := p.problems.err(); err != nil {
		return nil, err
	}
	if program == nil || len(program.forms['F']) == 0 {
		return nil, fault.Input.Errorf("%s holds no RPG program: it has no F line", sources[0].Path)
	}
	p.Path, p.Name = program.first.path, program.name
	p.read(program, formats)
	if err := p.problems.err(); err != nil {
		return nil, err
	}
	return p.Program, nil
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
	p.readCalcs(program.forms['C'])
	p.readOutput(program.forms['O'])
	if len(p.problems.listed) == 0 && p.allocate(program.first) {
		p.checkScreens()
		p.loadData(program.data)
	}
}

// split cuts a file into members at their // COPY and // CEND lines.
func (p *parser) split(source Source) []*deck {
	var decks []*deck
	var current *deck
	var opened *card
	name, number, continued := "", 0, false
	for line := range strings.Lines(source.Text) {
		number++
		c := p.newCard(source.Path, number, strings.TrimRight(line, " \t\n"))
		head := strings.Map(upper, strings.TrimRight(c.raw(1, 8), " "))
		switch {
		case strings.HasPrefix(head, "// COPY"):
			if opened != nil {
				c.fail(1, "the member of line %d has no // CEND", opened.line)
			}
			_, name, _ = strings.Cut(c.word(9, maxColumns), "NAME-")
			name = name[:strings.IndexAny(name+",", ", ")]
			current, opened, continued = nil, &c, false
		case head == "// CEND":
			current, opened, name, continued = nil, nil, "", false
		case c.raw(1, 3) == "/* ":
			current = nil
		case current != nil && c.raw(1, 3) == "** ":
			current.data = append(current.data, []card{c})
		case current != nil && len(current.data) > 0:
			last := &current.data[len(current.data)-1]
			*last = append(*last, c)
		case continued:
			current.forms['S'] = append(current.forms['S'], c)
			continued = c.char(80) != ' '
		case c.raw(1, 2) == "//":
			c.fail(1, "job control is not implemented: keep the source alone, and name its data with --file")
			return nil
		case c.char(7) == '*' || c.empty(7, 74) && strings.ContainsRune(" FELICO", c.letter(6)):
		case c.char(7) == '/':
			if directive, _, _ := strings.Cut(c.word(7, 20), " "); directive != "/EJECT" && directive != "/TITLE" && directive != "/SPACE" {
				c.fail(7, "%s is not implemented", directive)
			}
		case strings.HasPrefix(head, "NAME=") && len(decks) == 0:
			c.fail(1, "this is a task file: run xfer rpg gen on it, and then run the .rpg file")
			return nil
		default:
			form := c.letter(6)
			if current == nil || form == 'S' && !current.isFormats() {
				current = &deck{name: name, first: c, forms: map[rune][]card{}}
				decks = append(decks, current)
			}
			current.add(c)
			continued = form == 'D' && current.isFormats() && c.char(80) != ' '
		}
	}
	if opened != nil {
		opened.fail(1, "this member has no // CEND, so the file may have been cut short")
	}
	return decks
}

func (d *deck) add(c card) {
	form := c.letter(6)
	switch {
	case form == 'S' || form == 'D' && d.isFormats():
		form = 'S'
	case form == 'T':
		c.fail(6, "telecommunications (form T) is not implemented")
		return
	case form == 'U':
		c.fail(6, "auto report (form U) is not implemented")
		return
	case d.isFormats():
		c.fail(6, "a line among screen formats needs S or D in column 6")
		return
	case !strings.ContainsRune(formOrder, form):
		c.fail(6, "column 6 holds %q, which is not a form of RPG II: H, F, E, L, I, C or O", form)
		return
	case strings.IndexRune(formOrder, form) < strings.IndexRune(formOrder, d.last):
		c.fail(6, "form %c comes after form %c; the order is H, F, E, L, I, C, O", form, d.last)
		return
	}
	d.forms[form], d.last = append(d.forms[form], c), form
}

// newCard expands tabs as an upload does, so that the columns are those that the host would get.
func (p *parser) newCard(path string, number int, line string) card {
	c := card{path: path, line: number, problems: &p.problems}
	for _, r := range line {
		switch {
		case len(c.text) >= maxColumns:
			c.fail(maxColumns+1, "the line is longer than %d columns", maxColumns)
			return c
		case r == '\t':
			c.text = append(c.text, []rune(strings.Repeat(" ", tabStop-len(c.text)%tabStop))...)
		case unicode.IsControl(r):
			c.fail(len(c.text)+1, "the line holds the control character %U", r)
			return c
		default:
			c.text = append(c.text, r)
		}
	}
	return c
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
