package member

import (
	"cmp"
	"strings"
	"unicode"
)

const (
	maxColumns = 256
	tabStop    = 8
	formOrder  = "HFELICO"
	// unnamed is what IBM's compilers call a program whose H line has no name.
	unnamed = "RPGOBJ"
)

// deck is one member, sorted by form.
type deck struct {
	name  string
	first card
	forms map[rune][]card
	// data holds the lines after each **, with that line first.
	data [][]card
	last rune
	job  *jobStep
}

func (d *deck) isFormats() bool { return d.last == 'S' }

func (d *deck) title() string {
	if headers := d.forms['H']; d.name == "" && len(headers) > 0 {
		return cmp.Or(headers[0].word(75, 80), unnamed)
	}
	return cmp.Or(d.name, unnamed)
}

// split finds the members of a file, which is a job, a library stream or plain source.
func (p *parser) split(source Source) (decks []*deck) {
	var cards []card
	for line := range strings.Lines(source.Text) {
		cards = append(cards, p.newCard(source.Path, len(cards)+1, strings.TrimRight(line, " \t\n")))
	}
	if isJob(cards) {
		for _, step := range readJob(cards) {
			for _, d := range sortForms("", step.source) {
				d.job, decks = step, append(decks, d)
			}
		}
		return decks
	}
	for _, m := range readLibrary(cards) {
		if !p.readMessages(m.cards) && m.isSource() {
			decks = append(decks, sortForms(m.name, m.cards)...)
		}
	}
	return decks
}

// sortForms reads a member's lines. Formats may follow a program, and anything may follow a /* line.
func sortForms(name string, cards []card) (decks []*deck) {
	var current *deck
	continued := false
	for i, c := range cards {
		switch {
		case c.raw(1, 3) == "/* " && (current == nil || current.data == nil || endsData(cards[i+1:], true)):
			current, continued = nil, false
		case current != nil && c.raw(1, 3) == "** ":
			current.data = append(current.data, []card{c})
		case current != nil && len(current.data) > 0:
			last := &current.data[len(current.data)-1]
			*last = append(*last, c)
		case continued:
			current.forms['S'] = append(current.forms['S'], c)
			continued = c.char(80) != ' '
		case c.raw(1, 2) == "//":
			if !isLibraryControl(c) {
				c.note(1, "this control line is ignored")
			}
		case c.char(7) == '*' || c.empty(7, 74) && strings.ContainsRune(" FELICOD", c.letter(6)):
		case c.char(6) == '*':
			c.note(6, "a comment has its * in column 7, and this line is taken for one")
		case c.char(7) == '/':
			if directive, _, _ := strings.Cut(c.word(7, 20), " "); directive != "/EJECT" && directive != "/TITLE" && directive != "/SPACE" {
				c.fail(7, "%s is not implemented", directive)
			}
		case c.word(1, 5) == "NAME=" && len(decks) == 0:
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
			c.note(len(c.text)+1, "the control character %U is taken for a blank", r)
			c.text = append(c.text, ' ')
		default:
			c.text = append(c.text, r)
		}
	}
	return c
}
