package layout

import (
	"fmt"
	"slices"
	"strings"
)

// rule says when an item is the one that counts among those that redefine each other.
type rule struct {
	text, item string
	// test is a field or a level 88, or empty for always.
	test   string
	values []string
	used   *bool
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
func (l *Layout) optionsFor(definitions []*entry) (options []*option) {
	fallback, asked := 0, false
	for _, r := range l.rules {
		i := slices.IndexFunc(definitions, func(e *entry) bool { return fold(e.name) == r.item })
		if i < 0 {
			continue
		}
		*r.used, asked = true, true
		if r.test == "" {
			fallback = i
		} else {
			options = append(options, &option{rule: r, definition: i})
		}
	}
	note := fmt.Sprintf("%s is redefined, and was taken as it is; --redefine chooses by record type", definitions[0].name)
	if !asked && !slices.Contains(l.Notes, note) {
		l.Notes = append(l.Notes, note)
	}
	return append(options, &option{definition: fallback})
}

func (l *Layout) bindRules() error {
	for _, r := range l.rules {
		if !*r.used {
			return fmt.Errorf("--redefine %s: no item of that name redefines another, or is redefined", r.text)
		}
	}
	for _, c := range l.choices {
		for _, o := range c.options[:len(c.options)-1] {
			if err := l.bind(o); err != nil {
				return fmt.Errorf("--redefine %s: %w", o.rule.text, err)
			}
		}
	}
	return nil
}

func (l *Layout) bind(o *option) error {
	for _, f := range l.fields {
		// Inside a table, each occurrence has its own type field.
		if f.subscripts != "" && f.subscripts != o.subscripts {
			continue
		}
		i := slices.IndexFunc(f.entry.conditions, func(c condition) bool { return fold(c.name) == o.rule.test })
		switch {
		case o.rule.values != nil && f.isCalled(o.rule.test):
			o.values = slices.Clone(o.rule.values)
		case o.rule.values != nil || i < 0:
			continue
		case f.entry.conditions[i].ranged:
			return fmt.Errorf("%s is no plain list of values; list them as FIELD=VALUE,VALUE", o.rule.test)
		default:
			o.values = slices.Clone(f.entry.conditions[i].values)
		}
		if f.Moves() {
			return fmt.Errorf("%s has no fixed place in the record", f.Name)
		}
		o.field, f.decides, f.hidden = f, true, false
		return o.normalise()
	}
	return fmt.Errorf("there is no field with values, and no level 88, called %s", o.rule.test)
}

// normalise spells the values as the field's own are spelled.
func (o *option) normalise() error {
	for i, value := range o.values {
		if o.values[i] = strings.TrimRight(value, " "); o.field.Kind == Text {
			continue
		}
		n, err := parseDecimal(value, plainNumbers)
		if err != nil {
			return err
		}
		digits, err := n.scaled(o.field.Scale, maxDigits)
		if err != nil {
			return err
		}
		o.values[i] = string(appendDecimal(nil, n.negative, digits, o.field.Scale))
	}
	return nil
}
