package copybook

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/record/field"
)

// Unbounded is the count of OCCURS UNBOUNDED, and above any other.
const Unbounded = 1 << 28

var (
	clauseWords = strings.Fields(`PIC PICTURE USAGE REDEFINES OCCURS SIGN LEADING TRAILING JUST JUSTIFIED BLANK VALUE VALUES
		IS GLOBAL EXTERNAL INDEXED ASCENDING DESCENDING SYNC SYNCHRONIZED RENAMES GROUP-USAGE TYPEDEF`)
	// softWords start a clause in some compilers, and name an item in others.
	softWords = strings.Fields(`VOLATILE BASED DATE DYNAMIC TYPE SAME LIKE CONSTANT BYTE-LENGTH DEPENDING WHEN FALSE FLOAT DOUBLE OBJECT
		SIGNED-SHORT SIGNED-INT SIGNED-LONG UNSIGNED-SHORT UNSIGNED-INT UNSIGNED-LONG BINARY-INT UTF-8 PROGRAM-POINTER POINTER-32`)
)

func startsClause(text string) bool {
	return field.UsageOf(text) != 0 || slices.Contains(clauseWords, text) || slices.Contains(softWords, text)
}

// atOperand reports whether the next word neither ends the entry nor starts a clause.
func (p *parser) atOperand() bool {
	w := p.peek()
	return w.literal || w.text != "" && w.text != "." && !startsClause(w.text)
}

func (p *parser) atName() bool {
	return p.atOperand() || p.peek().is(softWords...) || p.peek().is("INDEX", "POINTER") && p.ahead(1).is("PIC", "PICTURE")
}

func (p *parser) clause(e *Entry) error {
	w := p.next()
	switch {
	case w.literal:
		return w.Errorf("%s: the literal %.40q belongs to no clause", e.Name, w.text)
	case w.is("IS", "GLOBAL", "SIGN", "VOLATILE", "BASED", "SIGNED", "NATIVE", "STRONG", "GROUP-USAGE"):
	case w.is("EXTERNAL"):
		if p.take("AS") {
			p.next()
		}
	case w.is("USAGE"):
		if p.take("IS"); p.atOperand() && p.named[p.peek().text] != nil {
			return p.takeAfter(e, p.next().text, w)
		}
	case field.UsageOf(w.text) != 0:
		if e.Usage = field.UsageOf(w.text); p.take("REFERENCE") && p.atOperand() {
			p.next()
		}
	case w.is("UNSIGNED"):
		e.Usage = e.Usage.Unsigned()
	case w.is("PIC", "PICTURE") && e.Picture == "":
		return p.picture(e, w)
	case w.is("BYTE-LENGTH"):
		p.take("IS")
		e.ByteLength = p.count()
	case w.is("REDEFINES") && p.atName():
		e.Redefines = p.next().text
	case w.is("RENAMES") && e.level == 66:
		if p.qualifiedName(); p.take("THRU", "THROUGH") {
			p.qualifiedName()
		}
	case w.is("OCCURS"):
		return p.occurs(e, w)
	case w.is("DEPENDING") && e.Occurs > 0:
		p.take("ON")
		e.DependsOn = p.qualifiedName()
	case w.is("LEADING", "TRAILING"):
		e.SignGiven, e.SignLeading, e.SignSeparate = true, w.is("LEADING"), p.take("SEPARATE")
		p.take("CHARACTER")
	case w.is("JUST", "JUSTIFIED"):
		e.Justified = true
		p.take("RIGHT")
	case w.is("SYNC", "SYNCHRONIZED", "SYNCHRONISED"):
		e.Synchronized = true
		p.take("LEFT", "RIGHT")
	case w.is("BLANK"):
		p.take("WHEN")
		e.BlankWhenZero = p.take("ZERO", "ZEROS", "ZEROES")
	case w.is("VALUE", "VALUES", "CONSTANT"):
		p.values(e, w.is("CONSTANT"))
	case w.is("WHEN", "FALSE") && e.level == 88:
		for p.take("SET", "TO", "FALSE", "IS") {
		}
		p.literal()
	case w.is("INDEXED", "ASCENDING", "DESCENDING"):
		p.take("BY", "KEY")
		p.take("IS")
		for first := true; (p.atOperand() || first && p.atName() || p.peek().is("DATE", "TYPE")) && !isNumber(p.peek()); first = false {
			p.next()
		}
	case w.is("DATE") && p.take("FORMAT"):
		p.take("IS")
		p.next()
	case w.is("TYPEDEF"):
		e.takesNoRoom = true
	case w.is("TYPE", "SAME", "LIKE"):
		p.take("TO", "AS")
		return p.takeAfter(e, p.qualifiedName(), w)
	case w.is("DYNAMIC"):
		return w.Errorf("%s: an item of DYNAMIC LENGTH is kept outside its record, so no file holds it", e.Name)
	case isNumber(w):
		return e.Errorf("%s does not end in a period; on a card, only columns 8 to 72 count", e.Name)
	default:
		return w.Errorf("%s: the clause %.40s is not supported", e.Name, w.text)
	}
	return nil
}

var namedCount = regexp.MustCompile(`\([^()]+\)`)

func (p *parser) picture(e *Entry, at word) error {
	p.take("IS")
	if e.Picture = p.peek().text; !p.atOperand() || p.next().literal {
		return at.Errorf("%s has no picture after %s", e.Name, at.text)
	}
	// Compilers let blanks pass around a count, as in X (10) and X( 10 ).
	for n := 0; n < 8 && p.atOperand() && (strings.HasPrefix(p.peek().text, "(") ||
		strings.Count(e.Picture, "(") > strings.Count(e.Picture, ")")); n++ {
		e.Picture += p.next().text
	}
	e.Picture = namedCount.ReplaceAllStringFunc(e.Picture, func(count string) string {
		if constant, ok := p.constants[count[1:len(count)-1]]; ok {
			return "(" + constant.Text + ")"
		}
		return count
	})
	return nil
}

func isNumber(w word) bool {
	_, err := strconv.Atoi(w.text)
	return err == nil && !w.literal
}

// count is -1 for what is no whole number.
func (p *parser) count() int {
	if p.take("UNBOUNDED") {
		return Unbounded
	}
	n, err := strconv.Atoi(p.literal().Text)
	if err != nil || n > Unbounded {
		return -1
	}
	return n
}

// qualifiedName puts the outermost name first. A subscript is dropped, since each occurrence has its own.
func (p *parser) qualifiedName() string {
	name, _, _ := strings.Cut(p.next().text, "(")
	for depth := 0; depth < 50 && p.take("OF", "IN"); depth++ {
		name = p.next().text + "." + name
	}
	if strings.HasPrefix(p.peek().text, "(") && strings.HasSuffix(p.peek().text, ")") {
		p.next()
	}
	return name
}

func (p *parser) occurs(e *Entry, at word) error {
	if e.Occurs = p.count(); p.take("TO") {
		e.LeastOccurs, e.Occurs = e.Occurs, p.count()
	}
	if e.Occurs < 1 || e.LeastOccurs < 0 || e.LeastOccurs > e.Occurs {
		return at.Errorf("%s: OCCURS needs a count from 1 to %d, as a number or a level 78 above it", e.Name, Unbounded)
	}
	p.take("TIMES")
	return nil
}

var figurative = map[string]field.Literal{
	"SPACE": {Text: " "}, "ZERO": {Text: "0"}, "ZEROE": {Text: "0"}, "QUOTE": {Text: `"`},
	"LOW-VALUE": {Text: "\x00", Coded: true}, "NULL": {Text: "\x00", Coded: true}, "HIGH-VALUE": {Text: "\xFF", Coded: true},
}

func (p *parser) literal() field.Literal {
	all := p.take("ALL")
	w := p.next()
	l := field.Literal{Text: w.text, Repeated: all}
	if named, ok := figurative[strings.TrimSuffix(w.text, "S")]; ok && !w.literal {
		l, l.Repeated = named, true
	} else if constant, ok := p.constants[w.text]; ok && !w.literal {
		l = constant
	} else if data, err := hex.DecodeString(w.text); err == nil && strings.HasSuffix(w.prefix, "X") {
		l.Text, l.Coded = string(data), true
	}
	for len(l.Text) < maxLine && p.take("&") {
		l.Text += p.next().text
	}
	return l
}

// values keeps those of a level 88 and of a constant. An item's own value means nothing in a file.
func (p *parser) values(e *Entry, constant bool) {
	for p.take("IS", "ARE", "GLOBAL", "AS") {
	}
	switch {
	case constant || e.level == 78:
		e.takesNoRoom, p.constants[e.Name] = true, p.constant()
	case e.level == 88:
		c := Condition{Name: e.Name}
		for p.atOperand() {
			if w := p.peek(); !w.literal && strings.Contains(w.text, ",") && !p.book.Dialect.DecimalComma {
				for text := range strings.SplitSeq(p.next().text, ",") {
					c.Spans = append(c.Spans, Span{field.Literal{Text: text}, field.Literal{Text: text}})
				}
				continue
			}
			span := Span{From: p.literal()}
			if span.To = span.From; p.take("THRU", "THROUGH") {
				span.To = p.literal()
			}
			c.Spans = append(c.Spans, span)
		}
		e.Conditions = append(e.Conditions, c)
	case p.take("LENGTH", "ADDRESS"):
		p.take("OF")
		p.qualifiedName()
	case p.atOperand():
		// A table may have a value for each occurrence. A bare number here would be the next entry's level.
		for p.literal(); p.peek().literal; {
			p.literal()
		}
	}
}

// constant works from left to right, as Micro Focus does. One that is more than sums and products has no value that a count would take.
func (p *parser) constant() field.Literal {
	value := p.literal()
	for p.atOperand() {
		operator := p.next()
		left, err := strconv.Atoi(value.Text)
		if value = (field.Literal{}); err != nil || !p.atOperand() || max(left, -left) > Unbounded {
			continue
		}
		switch right := p.count(); {
		case right < 0:
		case operator.is("+"):
			value.Text = strconv.Itoa(left + right)
		case operator.is("-"):
			value.Text = strconv.Itoa(left - right)
		case operator.is("*"):
			value.Text = strconv.Itoa(left * right)
		case operator.is("/") && right > 0:
			value.Text = strconv.Itoa(left / right)
		}
	}
	return value
}
