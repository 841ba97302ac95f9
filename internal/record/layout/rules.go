package layout

import (
	"fmt"
	"slices"
	"strings"

	"xfer/internal/record/copybook"
	"xfer/internal/record/field"
)

// rule says when an item is the one that counts among those that redefine each other.
type rule struct {
	text, item string
	// test is a field or a level 88, or empty for always.
	test   string
	values []string
	used   *bool
}

// option is a definition that can count.
type option struct {
	rule rule
	// definition counts among those of the copybook.
	definition int
	subscripts string
	// field is nil for the last option, which needs no test.
	field *Field
	spans []copybook.Span
}

func parseRules(texts []string) ([]rule, error) {
	rules := make([]rule, len(texts))
	for i, text := range texts {
		left, values, hasValues := strings.Cut(text, "=")
		item, test, _ := strings.Cut(left, ":")
		if rules[i] = (rule{text: text, item: fold(item), test: fold(test), used: new(bool)}); hasValues {
			rules[i].values = strings.Split(values, ",")
		}
		if rules[i].item == "" || hasValues && test == "" {
			return nil, fmt.Errorf("--redefine %q is not ITEM, ITEM:FIELD=VALUE or ITEM:CONDITION", text)
		}
	}
	return rules, nil
}

// optionsFor returns the definitions that can count, each with its test. The last has none.
func (p *placer) optionsFor(definitions []*item, subscripts string) (options []*option) {
	fallback, asked := 0, false
	for _, r := range p.rules {
		i := slices.IndexFunc(definitions, func(it *item) bool { return fold(it.Name) == r.item })
		if i < 0 {
			continue
		}
		*r.used, asked = true, true
		if r.test == "" {
			fallback = i
		} else {
			options = append(options, &option{rule: r, definition: i, subscripts: subscripts})
		}
	}
	if !asked {
		p.notef("%s is redefined, and was taken as it is; --redefine chooses by record type", definitions[0].Name)
	}
	return append(options, &option{definition: fallback})
}

func (l *Layout) bindRules() error {
	for _, r := range l.rules {
		if !*r.used {
			return fmt.Errorf("--redefine %s: no item of that name redefines another, or is redefined", r.text)
		}
	}
	testers := map[*bool][]*Field{}
	for _, c := range l.choices {
		for _, o := range c.options[:len(c.options)-1] {
			if testers[o.rule.used] == nil {
				testers[o.rule.used] = slices.DeleteFunc(slices.Clone(l.fields), func(f *Field) bool { return o.rule.spansOf(f) == nil })
			}
			if err := o.bind(testers[o.rule.used]); err != nil {
				return fmt.Errorf("--redefine %s: %w", o.rule.text, err)
			}
		}
	}
	return nil
}

// spansOf returns the values of f that pass the rule's test, or nil if that is about another field.
func (r rule) spansOf(f *Field) (spans []copybook.Span) {
	for _, c := range f.item.Conditions {
		if r.values == nil && fold(c.Name) == r.test {
			return c.Spans
		}
	}
	if r.values != nil && f.isCalled(r.test) {
		for _, value := range r.values {
			spans = append(spans, copybook.Span{From: field.Literal{Text: value}, To: field.Literal{Text: value}})
		}
	}
	return spans
}

func (o *option) bind(testers []*Field) error {
	// Inside a table, each occurrence has its own type field.
	at := slices.IndexFunc(testers, func(f *Field) bool { return f.serves(o.subscripts) })
	if at < 0 {
		return fmt.Errorf("there is no field with values, and no level 88, called %s", o.rule.test)
	}
	f := testers[at]
	if f.after != nil {
		return fmt.Errorf("%s has no fixed place in the record", f.Name)
	}
	o.field, o.spans, f.decides, f.hidden = f, o.rule.spansOf(f), true, false
	for _, value := range o.rule.values {
		if f.IsNumber() && !field.PlainNumbers.IsNumber(value) {
			return fmt.Errorf("%.40q is no number", value)
		}
	}
	return nil
}

// passes reports whether the bytes of the option's field hold one of its values. A type field that makes no sense
// belongs to another kind of record.
func (o *option) passes(codec *field.Codec, data []byte) bool {
	return slices.ContainsFunc(o.spans, func(s copybook.Span) bool {
		from, ok := codec.Compare(&o.field.Type, data, s.From)
		if !ok || from < 0 || s.From == s.To {
			return ok && from == 0
		}
		to, ok := codec.Compare(&o.field.Type, data, s.To)
		return ok && to <= 0
	})
}
