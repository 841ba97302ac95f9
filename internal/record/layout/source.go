package layout

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// The areas of a card, counted from 0.
const (
	indicatorColumn = 6
	codeEnd         = 72
	tabWidth        = 8
)

// word is a word or literal of a copybook. A period that ends an entry is a word too.
type word struct {
	text    string // in capitals, unless it is a literal
	literal bool
	// coded marks a literal with a prefix, such as X'C1', whose text is not its value.
	coded bool
	line  int
}

func (w word) is(texts ...string) bool { return !w.literal && slices.Contains(texts, w.text) }

func (w word) errorf(format string, args ...any) error { return lineError(w.line, format, args...) }

func lineError(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}

// codeLine is the code of one line, with its continuations joined on.
type codeLine struct {
	text   string
	number int
}

func expandTabs(line string) []rune {
	var columns []rune
	for _, r := range line {
		if r != '\t' {
			columns = append(columns, r)
			continue
		}
		for columns = append(columns, ' '); len(columns)%tabWidth != 0; {
			columns = append(columns, ' ')
		}
	}
	return columns
}

// cardLines reads source as cards. It returns false if column 7 shows that it is not.
func cardLines(source string) ([]codeLine, bool) {
	var lines []codeLine
	for i, line := range strings.Split(source, "\n") {
		card := expandTabs(line)
		if len(card) <= indicatorColumn || strings.HasPrefix(strings.TrimSpace(line), "*") {
			continue
		}
		// Padded, since a continued literal takes in the blanks up to column 72.
		code := fmt.Sprintf("%-*s", codeEnd-indicatorColumn-1, string(card[indicatorColumn+1:min(len(card), codeEnd)]))
		switch card[indicatorColumn] {
		case '*', '/', 'D', 'd':
		case ' ':
			lines = append(lines, codeLine{code, i + 1})
		case '-':
			if len(lines) == 0 {
				return nil, false
			}
			last := &lines[len(lines)-1]
			if code = strings.TrimLeft(code, " "); strings.HasPrefix(code, `"`) || strings.HasPrefix(code, "'") {
				last.text += code[1:]
			} else {
				last.text = strings.TrimRight(last.text, " ") + code
			}
		default:
			return nil, false
		}
	}
	return lines, true
}

func freeLines(source string) (lines []codeLine) {
	for i, line := range strings.Split(source, "\n") {
		if code := strings.TrimSpace(line); !strings.HasPrefix(code, "*") && !strings.HasPrefix(code, ">>") {
			lines = append(lines, codeLine{strings.ReplaceAll(code, "\t", " "), i + 1})
		}
	}
	return lines
}

func splitWords(lines []codeLine) (words []word, err error) {
	for _, line := range lines {
		switch strings.ToUpper(strings.Trim(line.text, " .")) {
		case "EJECT", "SKIP1", "SKIP2", "SKIP3":
			continue
		}
		for rest := strings.TrimLeft(line.text, " "); rest != "" && !strings.HasPrefix(rest, "*>"); rest = strings.TrimLeft(rest, " ") {
			end := strings.IndexAny(rest+" ", ` "'`)
			if end < len(rest) && rest[end] != ' ' {
				literal := word{literal: true, coded: end > 0 && unicode.IsLetter(rune(rest[end-1])), line: line.number}
				if literal.text, rest, err = cutLiteral(rest[end:]); err != nil {
					return nil, literal.errorf("%v", err)
				}
				words = append(words, literal)
				continue
			}
			text, ends := strings.CutSuffix(strings.TrimRight(strings.ToUpper(rest[:end]), ",;"), ".")
			if text != "" {
				words = append(words, word{text: text, line: line.number})
			}
			if rest = rest[end:]; ends {
				words = append(words, word{text: ".", line: line.number})
			}
		}
	}
	return words, nil
}

// cutLiteral reads the literal that text starts with. A doubled quote stands for one.
func cutLiteral(text string) (literal, rest string, err error) {
	quote := text[:1]
	for rest = text[1:]; ; rest = rest[1:] {
		piece, after, closed := strings.Cut(rest, quote)
		if !closed {
			return "", "", fmt.Errorf("a literal has no closing %s", quote)
		}
		if literal, rest = literal+piece, after; !strings.HasPrefix(rest, quote) {
			return literal, rest, nil
		}
		literal += quote
	}
}
