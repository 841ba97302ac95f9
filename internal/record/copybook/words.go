package copybook

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Place is a line of a copybook. File is empty unless COPY brought it in.
type Place struct {
	File string
	Line int
}

// Errorf makes an error that names the place.
func (p Place) Errorf(format string, args ...any) error {
	err := fmt.Errorf("line %d: %w", p.Line, fmt.Errorf(format, args...))
	if p.File != "" {
		return fmt.Errorf("%s: %w", p.File, err)
	}
	return err
}

// word is a word or literal of a copybook. A period that ends an entry is a word too.
type word struct {
	Place
	text    string // in capitals, unless it is a literal
	literal bool
	// prefix is the X of X'C1'.
	prefix string
	// unclosed marks a literal that lacks its last quote, which matters only where the text is COBOL.
	unclosed bool
	// glued means that no blank parts it from the word before. REPLACING sees :TAG:-NAME as several words.
	glued bool
}

func (w word) is(texts ...string) bool { return !w.literal && slices.Contains(texts, w.text) }

const pseudoText = "=="

var (
	literalPrefix = regexp.MustCompile(`^(?i:[NGUB]?X|[NGUZHB]|NC)["']`)
	listingLine   = regexp.MustCompile(`^(?i) *(EJECT|SKIP[123]|TITLE +[NG]?["'].*["']|(CBL|PROCESS) .*[^. ]) *\.? *$`)
)

func splitWords(lines []codeLine, file string) (words []word) {
	for _, line := range lines {
		if listingLine.MatchString(line.text) {
			continue
		}
		glued := false
		for rest := line.text; rest != "" && !strings.HasPrefix(rest, "*>"); {
			w := word{Place: Place{file, line.number}, glued: glued}
			size := wordSize(rest)
			switch {
			case rest[0] == ' ', (rest[0] == ',' || rest[0] == ';') && (endsWord(rest[1:]) || isQuote(rest[1:])):
				rest, glued = rest[1:], false
				continue
			case rest[0] == '.' && endsWord(rest[1:]):
				w.text, w.glued, rest = ".", false, rest[1:]
			case isQuote(rest) || size <= 2 && literalPrefix.MatchString(rest):
				quote := strings.IndexAny(rest, `"'`)
				w.literal, w.prefix = true, strings.ToUpper(rest[:quote])
				w.text, rest, w.unclosed = cutLiteral(rest[quote:])
			default:
				w.text, rest = strings.ToUpper(rest[:size]), rest[size:]
			}
			words, glued = append(words, w), !w.is(".", pseudoText)
		}
	}
	return words
}

func endsWord(rest string) bool {
	return rest == "" || rest[0] == ' ' || strings.HasPrefix(rest, pseudoText) || strings.HasPrefix(rest, "*>")
}

// wordSize measures a text word, which the separators of "COPY statement" in IBM's Language Reference end.
func wordSize(text string) int {
	if strings.HasPrefix(text, pseudoText) {
		return len(pseudoText)
	} else if strings.ContainsAny(text[:1], ":()") {
		return 1
	}
	for i := 1; i < len(text); i++ {
		if endsWord(text[i:]) || strings.ContainsAny(text[i:i+1], `:()"'`) || strings.ContainsAny(text[i:i+1], ".,;") && endsWord(text[i+1:]) {
			return i
		}
	}
	return len(text)
}

// cutLiteral reads the literal that text starts with. A doubled quote stands for one.
func cutLiteral(text string) (literal, rest string, unclosed bool) {
	for end := 1; end < len(text); end++ {
		if text[end] != text[0] {
			continue
		} else if end+1 == len(text) || text[end+1] != text[0] {
			return strings.ReplaceAll(text[1:end], text[:1]+text[:1], text[:1]), text[end+1:], false
		}
		end++
	}
	return text, "", true
}

// joinWords puts together what was split for REPLACING.
func joinWords(words []word) (joined []word) {
	for i := 0; i < len(words); {
		w, text := words[i], []byte(words[i].text)
		for i++; i < len(words) && words[i].glued && !words[i].literal; i++ {
			// A literal joins only as a tag, in 'TAG'-NAME. A clause may follow a picture with no blank.
			next := words[i].text
			if w.literal && !strings.HasPrefix(next, "-") || words[i-1].is(")") && startsClause(next) {
				break
			}
			w.literal, text = false, append(text, next...)
		}
		w.text = string(text)
		joined = append(joined, w)
	}
	return joined
}

// cursor reads words one by one.
type cursor struct{ words []word }

func (c *cursor) peek() word { return c.ahead(0) }

func (c *cursor) ahead(n int) word {
	if n >= len(c.words) {
		return word{}
	}
	return c.words[n]
}

func (c *cursor) next() word {
	w := c.peek()
	c.words = c.words[min(1, len(c.words)):]
	return w
}

// take consumes the next word if it is one of texts.
func (c *cursor) take(texts ...string) bool {
	found := c.peek().is(texts...)
	if found {
		c.next()
	}
	return found
}

// until consumes the words up to end, and that too. It reports whether there was one.
func (c *cursor) until(end string) ([]word, bool) {
	at := slices.IndexFunc(c.words, func(w word) bool { return w.is(end) })
	passed := c.words
	if c.words = nil; at >= 0 {
		passed, c.words = passed[:at], passed[at+1:]
	}
	return passed, at >= 0
}
