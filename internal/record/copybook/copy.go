package copybook

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	maxCopyDepth = 16
	maxCopies    = 2000
	// maxWords counts with every COPY and REPLACING done, and maxComparisons what it takes to do the latter.
	maxWords       = 1 << 19
	maxComparisons = 1 << 25
)

// Library finds the text of a COPY. It passes over the files that are being read, whose names are in open.
type Library func(member, library string, open []string) (file, source string, _ error)

// expander does what a compiler does before it parses: COPY, REPLACE and EXEC.
type expander struct {
	library             Library
	open                []string
	copies, comparisons int
	// declaresTable means that the copybook is DCLGEN's.
	declaresTable bool
}

type replacement struct {
	from, to          []word
	leading, trailing bool
}

func (x *expander) expand(words []word) (out []word, err error) {
	c := &cursor{words}
	for len(c.words) > 0 && err == nil {
		var copied []word
		switch w := c.next(); {
		case w.is("PROCEDURE") && c.peek().is("DIVISION"):
			return out, nil
		case w.is("COPY") && !w.glued && !c.peek().is(":", "("):
			copied, err = x.copyStatement(c, w)
		case w.is("EXEC") && c.peek().is("SQL", "CICS", "DLI", "SQLIMS"):
			copied, err = x.exec(c, w)
		default:
			out = append(out, w)
		}
		if out = append(out, copied...); len(out) > maxWords {
			return nil, out[maxWords].Errorf("the copybook has more than %d words", maxWords)
		}
	}
	return out, err
}

func (x *expander) exec(c *cursor, at word) ([]word, error) {
	statement, closed := c.until("END-EXEC")
	switch {
	case !closed:
		return nil, at.Errorf("EXEC has no END-EXEC")
	case len(statement) == 3 && statement[1].is("INCLUDE") && !statement[2].is("SQLCA", "SQLDA"):
		return x.include(at, statement[2].text, "")
	}
	x.declaresTable = x.declaresTable || slices.ContainsFunc(statement, func(w word) bool { return w.is("TABLE") })
	return nil, nil
}

func (x *expander) copyStatement(c *cursor, at word) ([]word, error) {
	member, library := c.next().text, ""
	if c.take("OF", "IN") {
		library = c.next().text
	}
	if c.take("SUPPRESS") {
		c.take("PRINTING")
	}
	c.take("REPLACING")
	replacements, err := readReplacements(c, at)
	if err != nil {
		return nil, err
	}
	words, err := x.include(at, member, library)
	if err != nil {
		return nil, err
	}
	return x.replace(words, replacements)
}

func (x *expander) include(at word, member, library string) ([]word, error) {
	if x.copies++; x.library == nil {
		return nil, at.Errorf("COPY %.40s: there is no folder to take it from", member)
	} else if len(x.open) >= maxCopyDepth || x.copies > maxCopies {
		return nil, at.Errorf("COPY goes more than %d deep, or comes more than %d times", maxCopyDepth, maxCopies)
	}
	file, source, err := x.library(member, library, x.open)
	if err != nil {
		return nil, at.Errorf("COPY %.40s: %w", member, err)
	}
	x.open = append(x.open, file)
	defer func() { x.open = x.open[:len(x.open)-1] }()
	return x.expand(memberWords(source, file))
}

// memberWords chooses the form of a copied text by itself. It may be any piece of an entry, so it is judged by its words.
func memberWords(source, file string) []word {
	var best []word
	fewest := -1
	for _, f := range forms {
		lines, ok := f(splitLines(source))
		if !ok {
			continue
		} else if n := len(lines) - 1; n >= 0 && lines[n].text == "." {
			lines = lines[:n]
		}
		words := splitWords(lines, file)
		if faults := strayWords(words); fewest < 0 || faults < fewest {
			best, fewest = words, faults
		}
		if fewest == 0 {
			break
		}
	}
	return best
}

// strayWords counts the signs of a wrong form: entries that start with no level number, or have two pictures, or no end.
func strayWords(words []word) (faults int) {
	starts, pictures := true, 0
	for _, w := range words {
		if starts && !isLevel(w) && !w.is("COPY", "EXEC", "REPLACE", "FD", "SD", ".") || w.unclosed {
			faults++
		}
		if starts = w.is(".", "END-EXEC"); starts {
			pictures = 0
		} else if w.is("PIC", "PICTURE") {
			faults, pictures = faults+pictures, 1
		}
	}
	if !starts {
		faults++
	}
	return faults
}

// readReplacements reads pairs up to a period.
func readReplacements(c *cursor, at word) (replacements []replacement, _ error) {
	operand := func() ([]word, bool) {
		if c.take(pseudoText) {
			return c.until(pseudoText)
		}
		words := []word{c.next()}
		for c.peek().glued {
			words = append(words, c.next())
		}
		return words, !words[0].is(".", "")
	}
	for !c.take(".") {
		r := replacement{leading: c.take("LEADING"), trailing: c.take("TRAILING")}
		var fromOK, toOK bool
		if r.from, fromOK = operand(); c.take("BY") {
			r.to, toOK = operand()
		}
		if !fromOK || !toOK || len(r.from) == 0 {
			return nil, at.Errorf("%s needs pairs such as ==OLD== BY ==NEW==, and a period at its end", at.text)
		}
		replacements = append(replacements, r)
	}
	return replacements, nil
}

var errTooMuchReplacing = errors.New("there is too much to replace")

func (x *expander) replace(words []word, replacements []replacement) (out []word, _ error) {
	if len(replacements) == 0 {
		return words, nil
	}
	// apart means that a word was replaced by nothing, so the next one has no neighbour to join.
	apart := false
	for len(words) > 0 {
		at, with, used := words[0], words[:1], 1
		for _, r := range replacements {
			if x.comparisons += len(r.from); x.comparisons > maxComparisons || len(out) > maxWords {
				return nil, at.Errorf("%w", errTooMuchReplacing)
			} else if to, ok := r.apply(words); ok {
				with, used = to, len(r.from)
				break
			}
		}
		for i, w := range with {
			if w.Place = at.Place; i == 0 {
				w.glued = at.glued && !apart && !w.is(".")
			}
			out = append(out, w)
		}
		apart, words = len(with) == 0 && (apart || !at.glued), words[used:]
	}
	return out, nil
}

// apply returns what takes the place of the first words, if they match.
func (r replacement) apply(words []word) ([]word, bool) {
	if !r.leading && !r.trailing {
		return r.to, len(words) >= len(r.from) && slices.EqualFunc(r.from, words[:len(r.from)], func(a, b word) bool {
			return a.text == b.text && a.literal == b.literal
		})
	}
	w, part := words[0], ""
	if len(r.to) > 0 {
		part = r.to[0].text
	}
	if len(r.from) > 1 {
		// A tag such as :PFX: is whole words already.
		return replacement{from: r.from, to: r.to}.apply(words)
	} else if rest, found := strings.CutPrefix(w.text, r.from[0].text); found && r.leading {
		w.text = part + rest
	} else if rest, found := strings.CutSuffix(w.text, r.from[0].text); found && r.trailing {
		w.text = rest + part
	} else {
		return nil, false
	}
	return []word{w}, !w.literal
}

// replaceStatements obeys REPLACE, which holds until the next one.
func (x *expander) replaceStatements(words []word) (out []word, _ error) {
	var active []replacement
	for c := (&cursor{words}); ; {
		text, more := c.until("REPLACE")
		text, err := x.replace(text, active)
		if out = append(out, text...); len(out) > maxWords {
			err = fmt.Errorf("REPLACE: %w", errTooMuchReplacing)
		}
		if err != nil || !more {
			return out, err
		}
		at := word{Place: c.peek().Place, text: "REPLACE"}
		if !c.take("ALSO") {
			active = nil
		}
		c.take("OFF")
		added, err := readReplacements(c, at)
		if err != nil {
			return nil, err
		}
		active = append(added, active...)
	}
}
