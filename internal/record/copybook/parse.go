// Package copybook reads the data descriptions of COBOL, as people keep them.
package copybook

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"xfer/internal/record/field"
)

const (
	// Filler is the name of an item that has none.
	Filler  = "FILLER"
	maxName = 63
)

// Book is a copybook.
type Book struct {
	Records []*Entry
	Dialect field.Dialect
}

// Entry is one data description. Entries of one TYPEDEF share their Children.
type Entry struct {
	Place
	field.Description
	Name string
	// SignGiven tells an entry's own SIGN clause from one that it inherits.
	SignGiven           bool
	Occurs, LeastOccurs int
	// DependsOn has the outermost name first, as GROUP.NAME.
	DependsOn  string
	Redefines  string
	Children   []*Entry
	Conditions []Condition

	level int
	// takesNoRoom marks a type or a constant.
	takesNoRoom bool
}

// Condition is a level 88.
type Condition struct {
	Name  string
	Spans []Span
}

// Span is a range of values. For a single one, both ends are the same.
type Span struct{ From, To field.Literal }

// Parse reads a copybook, as UTF-8 with LF line ends. Its errors give the line. Without a library, COPY is refused.
func Parse(source string, library Library) (*Book, error) {
	var likeliest error
	fewest, lines := -1, splitLines(source)
	for _, f := range forms {
		code, ok := f(lines)
		if !ok {
			continue
		}
		words := splitWords(code, "")
		book, err := parseWords(words, library)
		if err == nil {
			return book, nil
		} else if faults := strayWords(words); fewest < 0 || faults < fewest {
			likeliest, fewest = err, faults
		}
	}
	return nil, likeliest
}

// invisible is what a web page, a word processor or a listing leaves in a copybook.
var invisible = strings.NewReplacer("\u00A0", " ", "\u3000", " ", "\f", "", "\u200B", "", "\uFEFF", "", "\x00", " ")

func splitLines(source string) []string { return strings.Split(invisible.Replace(source), "\n") }

type parser struct {
	cursor
	book      Book
	constants map[string]field.Literal
	// named has the last entry of each name, for TYPE and SAME AS.
	named map[string]*Entry
	// open has the groups that the next entry may belong to, outermost first.
	open []*Entry
	// marks has the decimal points that the pictures call for.
	marks map[rune]bool
}

func parseWords(words []word, library Library) (*Book, error) {
	x := &expander{library: library}
	words, err := x.expand(words)
	if err == nil {
		words, err = x.replaceStatements(words)
	}
	if err != nil {
		return nil, err
	}
	root := &Entry{Name: Filler}
	p := &parser{cursor: cursor{joinWords(words)}, constants: map[string]field.Literal{}, named: map[string]*Entry{}, open: []*Entry{root}}
	p.book.Dialect.WholeBinary, p.marks = x.declaresTable, map[rune]bool{}
	for len(p.words) > 0 {
		if p.take(".") || p.skipHeading() {
			continue
		}
		e, err := p.entry()
		if err != nil {
			return nil, err
		}
		p.attach(e)
	}
	p.book.Dialect.DecimalComma = p.book.Dialect.DecimalComma || p.marks[','] && !p.marks['.']
	if p.book.Records = recordsOf(root); len(p.book.Records) == 0 {
		return nil, errors.New("it describes no record")
	}
	return &p.book, nil
}

func (p *parser) attach(e *Entry) {
	last := p.open[len(p.open)-1]
	switch e.level {
	case 88:
		last.Conditions = append(slices.Clip(last.Conditions), e.Conditions...)
		return
	case 66, 78:
		return
	case 77:
		p.open = p.open[:1]
	}
	for p.open[len(p.open)-1].level >= e.level || len(p.open) > 1 && p.open[1].level == 77 {
		p.open = p.open[:len(p.open)-1]
	}
	parent := p.open[len(p.open)-1]
	parent.Children, p.open, p.named[e.Name] = append(parent.Children, e), append(p.open, e), e
	p.marks[field.DecimalMark(e.Picture)] = true
}

// recordsOf allows for a copybook that starts below level 01, to be copied under one. A level 77 counts only where nothing else does.
func recordsOf(root *Entry) (records []*Entry) {
	fragment := &Entry{Name: Filler}
	var loose []*Entry
	for _, e := range root.Children {
		switch {
		case e.takesNoRoom:
		case e.level == 1:
			records = append(records, e)
		case e.level == 77:
			loose = append(loose, e)
		default:
			fragment.Children = append(fragment.Children, e)
		}
	}
	if len(fragment.Children) > 0 {
		// What it redefines is in the program that copies it.
		outside := fragment.Children[0].Redefines
		for _, e := range fragment.Children {
			if outside != "" && e.Redefines == outside {
				e.Redefines = fragment.Children[0].Name
			}
		}
		fragment.Place, fragment.Children[0].Redefines = fragment.Children[0].Place, ""
		return slices.Insert(records, 0, fragment)
	} else if len(records) == 0 {
		return loose
	}
	return records
}

// skipHeading passes over what stands around a record in a program, and keeps what SPECIAL-NAMES says of pictures.
func (p *parser) skipHeading() bool {
	// Most of these words also name items, whose level a wrong form has cut off.
	titled := p.ahead(1).is("DIVISION", "SECTION") && !isLevel(p.peek()) || p.peek().is("PROGRAM-ID") && p.ahead(1).is(".")
	if p.take("FD", "SD") || titled && p.take("DATA", "FILE", "WORKING-STORAGE", "LOCAL-STORAGE", "LINKAGE") {
		p.until(".")
		return true
	} else if !titled && !p.take("SPECIAL-NAMES", "DECIMAL-POINT", "SELECT") {
		return false
	}
	for len(p.words) > 0 && (!p.peek().is("DATA") || !p.ahead(1).is("DIVISION")) {
		switch w := p.next(); {
		case w.is("COMMA"):
			p.book.Dialect.DecimalComma = true
		case w.is("CURRENCY"):
			p.take("SIGN")
			p.take("IS")
			p.book.Dialect.Currency, _ = utf8.DecodeRuneInString(strings.ToUpper(p.next().text))
		case w.is(".") && (p.peek().is("01", "FD") || isLevel(p.peek()) && p.ahead(2).is("PIC", "PICTURE")):
			return true
		}
	}
	return true
}

func isLevel(w word) bool {
	level, err := strconv.Atoi(w.text)
	return err == nil && !w.literal && len(w.text) <= 2 && (level >= 1 && level <= 49 || slices.Contains([]int{66, 77, 78, 88}, level))
}

// nameSyntax allows the tags, such as :PREFIX:, that COPY REPLACING would fill in.
var nameSyntax = regexp.MustCompile(`^[\pL\pM\d_:#@$&%!?<>{}()\[\]-]+$`)

func (p *parser) entry() (*Entry, error) {
	first := p.next()
	if !isLevel(first) {
		return nil, first.Errorf("%.40q is no level number", first.text)
	}
	e := &Entry{Name: Filler, Place: first.Place}
	e.level, _ = strconv.Atoi(first.text)
	if p.atName() {
		if e.Name = p.next().text; !nameSyntax.MatchString(e.Name) || utf8.RuneCountInString(e.Name) > maxName {
			return nil, first.Errorf("%.70q is no name", e.Name)
		}
	}
	for _, w := range p.words {
		if w.unclosed {
			return nil, w.Errorf("a literal has no closing %s", w.text[:1])
		} else if w.is(".") {
			break
		}
	}
	for !p.take(".") {
		if len(p.words) == 0 {
			return nil, first.Errorf("%s does not end in a period", e.Name)
		} else if err := p.clause(e); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// takeAfter gives an entry the description of another.
func (p *parser) takeAfter(e *Entry, name string, at word) error {
	model := p.named[name[strings.LastIndexByte(name, '.')+1:]]
	if model == nil || slices.ContainsFunc(p.open, func(group *Entry) bool { return group == model && group.level < e.level }) {
		return at.Errorf("%s: %.70s is no usage, and no type or item that is complete above it", e.Name, name)
	}
	e.Description, e.SignGiven, e.Children, e.Conditions = model.Description, model.SignGiven, slices.Clip(model.Children), model.Conditions
	return nil
}
