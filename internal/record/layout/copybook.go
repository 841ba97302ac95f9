package layout

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"xfer/internal/record"
)

const (
	filler  = "FILLER"
	maxName = 63
)

// entry is one data description.
type entry struct {
	name        string
	line, level int
	picture     string
	usage       usage
	// signGiven tells an entry's own SIGN clause from one that it inherits.
	signGiven, signLeading, signSeparate bool
	justified, blankWhenZero             bool

	occurs, leastOccurs int
	dependsOn           string
	redefines           string
	children            []*entry
	conditions          []condition
}

// condition is a level 88.
type condition struct {
	name   string
	values []string
	ranged bool
}

type usage int

const (
	inherited usage = iota
	display
	packedDecimal
	binaryNumber
	nativeBinary
)

var usages = map[string]usage{
	"DISPLAY": display, "COMP-3": packedDecimal, "PACKED-DECIMAL": packedDecimal,
	"COMP": binaryNumber, "COMP-4": binaryNumber, "BINARY": binaryNumber, "COMP-5": nativeBinary,
}

var (
	clauseWords = strings.Fields(`PIC PICTURE USAGE REDEFINES OCCURS SIGN LEADING TRAILING JUST JUSTIFIED BLANK VALUE VALUES
		IS GLOBAL EXTERNAL INDEXED ASCENDING DESCENDING`)
	unsupported = strings.Fields(`COMP-1 COMP-2 COMP-6 COMP-X COMP-N POINTER PROCEDURE-POINTER FUNCTION-POINTER INDEX NATIONAL DISPLAY-1
		SYNC SYNCHRONIZED RENAMES COPY REPLACE FLOAT-SHORT FLOAT-LONG BINARY-CHAR BINARY-SHORT BINARY-LONG BINARY-DOUBLE GROUP-USAGE TYPEDEF`)
	// A name may hold the tags, such as :PREFIX:, that COPY REPLACING would fill in.
	nameSyntax = regexp.MustCompile(`^[\pL\pM\d_:#@$-]+$`)
)

// parseCopybook returns the records of a copybook, in card or free form.
func parseCopybook(source string) ([]*entry, error) {
	// A copybook from a web page or a word processor has no-break spaces.
	source = strings.ReplaceAll(source, "\u00A0", " ")
	cards, areCards := cardLines(source)
	var asCards error
	if areCards {
		records, err := parseLines(cards)
		if asCards = err; err == nil {
			return records, nil
		}
	}
	records, asFree := parseLines(freeLines(source + "\n."))
	if asFree != nil {
		return nil, cmp.Or(asCards, asFree)
	}
	return records, nil
}

type parser struct{ words []word }

func (p *parser) peek() word {
	if len(p.words) == 0 {
		return word{}
	}
	return p.words[0]
}

func (p *parser) next() word {
	w := p.peek()
	p.words = p.words[min(1, len(p.words)):]
	return w
}

// take consumes the next word if it is one of texts.
func (p *parser) take(texts ...string) bool {
	found := p.peek().is(texts...)
	if found {
		p.next()
	}
	return found
}

func keyword(w word) string { return strings.Replace(w.text, "COMPUTATIONAL", "COMP", 1) }

// atOperand reports whether the next word neither ends the entry nor starts a clause.
func (p *parser) atOperand() bool {
	w := p.peek()
	return w.literal || w.text != "" && w.text != "." && usages[keyword(w)] == inherited &&
		!slices.Contains(clauseWords, w.text) && !slices.Contains(unsupported, keyword(w))
}

func parseLines(lines []codeLine) ([]*entry, error) {
	words, err := splitWords(lines)
	if err != nil {
		return nil, err
	}
	p := &parser{words}
	root := &entry{name: filler}
	open := []*entry{root}
	for len(p.words) > 0 {
		if p.take(".") || p.skipHeading() {
			continue
		}
		e, err := p.entry()
		if err != nil {
			return nil, err
		}
		if e.level == 88 {
			if len(open) == 1 {
				return nil, lineError(e.line, "a level 88 has no item above it")
			}
			open[len(open)-1].conditions = append(open[len(open)-1].conditions, e.conditions...)
			continue
		}
		for open[len(open)-1].level >= e.level {
			open = open[:len(open)-1]
		}
		parent := open[len(open)-1]
		parent.children, open = append(parent.children, e), append(open, e)
	}
	return recordsOf(root)
}

// recordsOf allows for a copybook that starts below level 01, to be copied under one.
func recordsOf(root *entry) ([]*entry, error) {
	if len(root.children) == 0 {
		return nil, errors.New("it describes no record")
	}
	first := slices.IndexFunc(root.children, func(e *entry) bool { return e.level == 1 })
	if first > 0 {
		return nil, lineError(root.children[first].line, "a level 01 follows items that belong to no record")
	} else if first < 0 {
		return []*entry{root}, nil
	}
	return root.children, nil
}

// skipHeading passes over what stands around a record in a program.
func (p *parser) skipHeading() bool {
	if !p.take("FD", "SD", "DATA", "FILE", "WORKING-STORAGE", "LINKAGE") {
		return false
	}
	for len(p.words) > 0 && !p.take(".") {
		p.next()
	}
	return true
}

func (p *parser) entry() (*entry, error) {
	first := p.next()
	level, err := strconv.Atoi(first.text)
	switch {
	case first.is(unsupported...):
		return nil, first.errorf("%s is not supported; put the text that it stands for in its place", first.text)
	case level == 66:
		return nil, first.errorf("level 66 (RENAMES) is not supported; it takes no room, so it can be left out")
	case level == 77:
		return nil, first.errorf("level 77 is not supported, since it is no part of a record")
	case err != nil || len(first.text) > 2 || level < 1 || level > 49 && level != 88:
		return nil, first.errorf("%.40q is no level number", first.text)
	}
	e := &entry{name: filler, line: first.line, level: level}
	if p.atOperand() {
		if e.name = p.next().text; !nameSyntax.MatchString(e.name) || utf8.RuneCountInString(e.name) > maxName {
			return nil, first.errorf("%.70q is no name", e.name)
		}
	}
	for !p.take(".") {
		if len(p.words) == 0 {
			return nil, first.errorf("%s does not end in a period", e.name)
		}
		if err := p.clause(e); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (p *parser) clause(e *entry) (err error) {
	w := p.next()
	switch key := keyword(w); {
	case w.is("USAGE", "IS", "GLOBAL", "EXTERNAL", "SIGN"):
	case !w.literal && usages[key] != inherited:
		e.usage = usages[key]
	case w.is("PIC", "PICTURE") && e.picture == "":
		p.take("IS")
		if e.picture = p.peek().text; !p.atOperand() || p.next().literal {
			return w.errorf("%s has no picture after %s", e.name, w.text)
		}
	case w.is("REDEFINES") && p.atOperand():
		e.redefines = p.next().text
	case w.is("OCCURS"):
		return p.occurs(e, w)
	case w.is("LEADING", "TRAILING"):
		e.signGiven, e.signLeading, e.signSeparate = true, w.is("LEADING"), p.take("SEPARATE")
		p.take("CHARACTER")
	case w.is("JUST", "JUSTIFIED"):
		e.justified = true
		p.take("RIGHT")
	case w.is("BLANK"):
		p.take("WHEN")
		e.blankWhenZero = p.take("ZERO", "ZEROS", "ZEROES")
	case w.is("VALUE", "VALUES"):
		p.values(e)
	case w.is("INDEXED", "ASCENDING", "DESCENDING"):
		p.take("BY", "KEY")
		p.take("IS")
		for p.atOperand() && !isNumber(p.peek()) {
			p.next()
		}
	case isNumber(w):
		return lineError(e.line, "%s does not end in a period; on a card, only columns 8 to 72 count", e.name)
	default:
		return w.errorf("%s: the clause %.40s is not supported", e.name, w.text)
	}
	return nil
}

func isNumber(w word) bool {
	_, err := strconv.Atoi(w.text)
	return err == nil && !w.literal
}

func (p *parser) occurs(e *entry, at word) error {
	count := func() int {
		n, err := strconv.Atoi(p.next().text)
		if err != nil {
			return -1
		}
		return n
	}
	if e.occurs = count(); p.take("TO") {
		e.leastOccurs, e.occurs = e.occurs, count()
	}
	if e.occurs < 1 || e.occurs > record.MaxLrecl || e.leastOccurs < 0 || e.leastOccurs > e.occurs {
		return at.errorf("%s: OCCURS needs a count from 1 to %d", e.name, record.MaxLrecl)
	}
	p.take("TIMES")
	if p.take("DEPENDING") {
		p.take("ON")
		// The last name of a qualified one is its outermost.
		for e.dependsOn = p.next().text; p.take("OF", "IN"); {
			e.dependsOn = p.next().text + "." + e.dependsOn
		}
	}
	return nil
}

// values keeps those of a level 88. An item's own value means nothing in a file.
func (p *parser) values(e *entry) {
	p.take("IS", "ARE")
	if e.level != 88 {
		p.take("ALL")
		if p.atOperand() {
			p.next()
		}
		return
	}
	c := condition{name: e.name}
	for p.atOperand() {
		switch w := p.next(); {
		case w.is("SPACE", "SPACES"):
			c.values = append(c.values, "")
		case w.is("ZERO", "ZEROS", "ZEROES"):
			c.values = append(c.values, "0")
		case w.literal && !w.coded || isNumber(w):
			c.values = append(c.values, w.text)
		default:
			c.ranged = true
		}
	}
	e.conditions = append(e.conditions, c)
}
