// Package option checks the values of options as users write them: in a URL, in the config or as a flag.
package option

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
)

// Kind tells a command line or a config how a value is written.
type Kind int

// The kinds.
const (
	Word     Kind = iota // any one value
	Integer              // a whole number
	Bool                 // true or false; as a flag it stands alone
	List                 // a flag that may be repeated, or a list in the config. Set gets one item on each line
	Path                 // a file's name, which the reader makes absolute, since xferd may be the one to open it
	Codepage             // the name of a code page
)

// Value ties an option to the field that holds it.
type Value struct {
	Kind Kind
	// Words are the choices, for help and completion.
	Words []string
	// Set checks the text and stores it. Its error names the key, which for a flag starts with two dashes.
	Set func(key, text string) error
	Get func() string
}

// Text takes any text.
func Text(field *string, kind Kind) Value {
	return Value{Kind: kind, Get: func() string { return *field }, Set: func(_, text string) error {
		*field = text
		return nil
	}}
}

// Switch takes true or false.
func Switch(field *bool) Value {
	v := Spelled(field, map[string]bool{"true": true, "false": false, "yes": true, "no": false}, "true", "false", "yes", "no")
	return Value{Kind: Bool, Set: v.Set, Get: v.Get}
}

// Number takes a whole number from least to most.
func Number(field *int, least, most int) Value {
	return Value{Kind: Integer, Get: func() string { return strconv.Itoa(*field) }, Set: func(key, text string) (err error) {
		*field, err = ParseNumber(key, text, least, most)
		return err
	}}
}

// ParseNumber reads a decimal number from least to most.
func ParseNumber(key, text string, least, most int) (int, error) {
	if n, err := strconv.Atoi(text); err == nil && n >= least && n <= most {
		return n, nil
	} else if strings.HasPrefix(key, "--") {
		return 0, fault.Input.Errorf("%s %s is not between %d and %d", key, text, least, most)
	}
	return 0, fault.Input.Errorf("%s is %q, not a number from %d to %d", key, text, least, most)
}

// Choice takes one of the words, in any letter case. A type with a Validate method words its own refusal.
func Choice[T ~string](field *T, words ...string) Value {
	return Value{Words: words, Get: func() string { return string(*field) }, Set: func(key, text string) error {
		*field = T(strings.ToLower(text))
		if checked, ok := any(field).(interface{ Validate() error }); ok {
			return checked.Validate()
		} else if !slices.Contains(words, string(*field)) {
			return notOneOf(key, text, words)
		}
		return nil
	}}
}

// Spelled is a Choice whose stored values differ from its words. The keys of meanings are in lower case.
func Spelled[T comparable](field *T, meanings map[string]T, words ...string) Value {
	return Value{Words: words, Get: func() string { return fmt.Sprint(*field) }, Set: func(key, text string) error {
		var known bool
		if *field, known = meanings[strings.ToLower(text)]; !known {
			return notOneOf(key, text, words)
		}
		return nil
	}}
}

func notOneOf(key, text string, words []string) error {
	if strings.HasPrefix(key, "--") {
		return fault.Input.Errorf("%s %q is neither %s", key, text, strings.Join(words, " nor "))
	}
	return fault.Input.Errorf("%s is %q, not %s", key, text, strings.Join(words, " or "))
}

var placeholder = regexp.MustCompile(`\{[A-Za-z_]+\}`)

// Placeholders returns each {name} in a text.
func Placeholders(text string) []string { return placeholder.FindAllString(text, -1) }
