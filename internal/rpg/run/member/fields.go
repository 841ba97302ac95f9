package member

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

const (
	maxCharacters = 256
	maxStorage    = 16 << 20
)

func (f *Field) describe() string {
	if f.Numeric {
		return fmt.Sprintf("%d digits with %d decimals", f.Length, f.Scale)
	}
	return fmt.Sprintf("%d characters", f.Length)
}

// shape reads a field's decimal positions and checks its length.
func shape(c card, length, scaleColumn int) Field {
	f := Field{Length: length, Numeric: !c.empty(scaleColumn, scaleColumn), line: c.line}
	if !f.Numeric {
		return f
	}
	if length > decimal.MaxDigits {
		c.fail(scaleColumn, "a number has at most %d digits, and this has %d", decimal.MaxDigits, length)
		f.Length = decimal.MaxDigits
	}
	f.Scale = c.number(scaleColumn, scaleColumn, 0, min(f.Length, decimal.MaxScale), "the number of decimals")
	return f
}

// define makes a field, or checks that it is as it was defined before.
func (p *parser) define(c card, column int, name string, wanted Field) *Field {
	old := p.Fields[name]
	if old == nil {
		wanted.Name = name
		p.Fields[name], p.ordered = &wanted, append(p.ordered, &wanted)
		return &wanted
	}
	if old.Literal {
		c.fail(column, "%s is reserved for the date", name)
	} else if !old.unknown && (old.Length != wanted.Length || old.Numeric != wanted.Numeric || old.Scale != wanted.Scale) {
		c.fail(column, "%s has %s here, and %s on line %d", name, wanted.describe(), old.describe(), old.line)
	}
	return old
}

func (p *parser) defineDate() {
	for _, name := range []string{"UDATE", "UDAY", "UMONTH", "UYEAR"} {
		p.define(card{}, 0, name, Field{Length: 2, Numeric: true, Literal: true})
	}
	p.Fields["UDATE"].Length = 6
}

// defineResults makes the fields that calculations define, since any line may use them.
func (p *parser) defineResults(cards []card) {
	for _, c := range cards {
		if c.empty(49, 51) {
			continue
		}
		name, _, _ := strings.Cut(c.word(43, 48), ",")
		if !isName(name) {
			c.fail(43, "a length needs a field's name in columns 43-48")
		}
		p.define(c, 43, name, shape(c, c.number(49, 51, 1, maxCharacters, "the field length"), 52))
	}
}

func (p *parser) constant(codes []byte) *Field {
	f := &Field{Name: "a literal", Length: len(codes), Literal: true}
	p.ordered, p.literals[f] = append(p.ordered, f), codes
	return f
}

func (p *parser) numericConstant(units int64, digits, scale int) *Field {
	codes := make([]byte, digits)
	decimal.Zoned.Write(codes, units)
	f := p.constant(codes)
	f.Numeric, f.Scale = true, scale
	return f
}

func (p *parser) numericLiteral(text string) *Field {
	if p.style.DecimalComma {
		text = strings.Replace(text, ",", ".", 1)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	units, err := strconv.ParseInt(whole+fraction, 10, 64)
	if err != nil || strings.ContainsAny(fraction, "+-") {
		return nil
	}
	return p.numericConstant(units, len(strings.TrimLeft(whole, "+-")+fraction), len(fraction))
}

func isPage(name string) bool {
	return name == "PAGE" || len(name) == 5 && name >= "PAGE1" && name <= "PAGE7"
}

func (p *parser) field(c card, column int, name string) *Field {
	if f := p.Fields[name]; f != nil {
		return f
	}
	switch {
	case isPage(name):
		return p.define(c, column, name, Field{Length: 4, Numeric: true, line: c.line})
	case strings.HasPrefix(name, "*"):
		c.fail(column, "%s is not implemented here", name)
	case !isName(name):
		c.fail(column, "%q is neither a name nor a literal", name)
	default:
		c.fail(column, "field %s is not defined", name)
	}
	return &Field{Name: name, Length: 1, Numeric: true, unknown: true}
}

// operand reads a literal, a field or an element. A blank entry has no Field.
func (p *parser) operand(c card, from, to int) Ref {
	text := c.word(from, to)
	if text == "" {
		return Ref{}
	}
	if c.char(from) == ' ' {
		c.fail(from, "%q must start in column %d", text, from)
	}
	if text[0] == '\'' {
		return Ref{Field: p.constant(p.encode(c, from+1, c.quoted(from, to)))}
	}
	if f := p.numericLiteral(text); f != nil {
		return Ref{Field: f}
	}
	name, index, indexed := strings.Cut(text, ",")
	ref := Ref{Field: p.field(c, from, name)}
	if !indexed || ref.unknown {
		return ref
	}
	if !ref.Whole() {
		c.fail(from, "%s is not an array, so it takes no index", name)
		return ref
	}
	if n, err := strconv.ParseUint(index, 10, 31); err == nil {
		if n < 1 || int(n) > ref.Count {
			c.fail(from, "%s has elements 1 to %d, and no element %d", name, ref.Count, n)
		}
		ref.Index = p.numericConstant(int64(n), len(index), 0)
	} else if ref.Index = p.field(c, from, index); !ref.Index.Numeric || ref.Index.Scale > 0 || ref.Index.Count > 0 {
		c.fail(from, "the index %s must be a numeric field with no decimals", index)
	}
	return ref
}

// allocate lays out the storage. A data structure starts blank, its numbers too.
func (p *parser) allocate(first card) bool {
	for _, f := range p.ordered {
		if f.structure != nil {
			continue
		}
		if len(p.Storage)+f.Size() > maxStorage {
			first.fail(6, "the program's fields and arrays take more than %d MiB", maxStorage>>20)
			return false
		}
		if f.Spare = p.system360 && f.Numeric && !f.Literal && f.Count == 0 && f.Length%2 == 0; f.Spare {
			p.Storage = append(p.Storage, decimal.Zero)
		}
		codes := p.literals[f]
		if codes == nil {
			codes = bytes.Repeat([]byte{f.Empty()}, f.Size())
		}
		f.Offset, p.Storage = len(p.Storage), append(p.Storage, codes...)
	}
	for _, f := range p.ordered {
		if f.structure != nil {
			f.Offset += f.structure.Offset
		}
	}
	return true
}

// Empty returns the byte that fills the field when it is cleared.
func (f *Field) Empty() byte {
	if f.Numeric {
		return decimal.Zero
	}
	return decimal.Blank
}
