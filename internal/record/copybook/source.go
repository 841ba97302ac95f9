package copybook

import (
	"fmt"
	"regexp"
	"strings"
)

// The areas of a card, counted from 0.
const (
	indicatorColumn = 6
	codeEnd         = 72
	tabWidth        = 8
)

// form is one way to find the code in the lines of a file. It returns false if they are plainly in another.
type form func(lines []string) ([]codeLine, bool)

// forms are tried in this order. A period is supplied at the end only once no wider reading has found one there.
var forms = []form{
	func(lines []string) ([]codeLine, bool) { return cardLines(lines, true) },
	ended(freeLines),
	ended(func(lines []string) ([]codeLine, bool) { return cardLines(lines, false) }),
	ended(func(lines []string) ([]codeLine, bool) { return cardLines(lines, true) }),
	ended(shiftedLines),
}

func ended(f form) form {
	return func(lines []string) ([]codeLine, bool) {
		code, ok := f(lines)
		return append(code, codeLine{".", len(lines)}), ok
	}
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

var (
	// levelInMargin is an entry that starts where a card has its sequence number.
	levelInMargin = regexp.MustCompile(`^ {0,3}\d\d? +\pL`)
	// librarian is how CA Librarian and Panvalet spell COPY.
	librarian = regexp.MustCompile(`^(?:-INC|.{0,7} *\+\+INCLUDE) +(\S+).*`)
	// sequence is a line's number at either end, wherever an editor or a listing has moved it.
	sequence = regexp.MustCompile(`^\s*\d{5,8}\b|\s\pL*\d{3}\w*\s*$`)
	tagged   = regexp.MustCompile(`\s\w{8}\s*$`)
)

// isRemark holds for a comment, a directive to the compiler, and the page marks of a listing.
func isRemark(line string) bool {
	code := strings.TrimSpace(line)
	return strings.HasPrefix(code, "*") || strings.HasPrefix(code, ">>") || strings.HasPrefix(strings.ToUpper(code), "$SET")
}

// cardLines reads lines as cards, with or without their right margin.
func cardLines(source []string, margin bool) ([]codeLine, bool) {
	var lines []codeLine
	var joined []byte // the last line, while it is being continued
	for i, line := range source {
		card := expandTabs(librarian.ReplaceAllString(line, "       COPY $1."))
		if levelInMargin.MatchString(string(card[:min(len(card), indicatorColumn+1)])) && strings.Contains(line, ".") &&
			(len(card) <= indicatorColumn || !strings.ContainsRune(" */", card[indicatorColumn])) {
			return nil, false
		} else if len(card) <= indicatorColumn || isRemark(line) {
			continue
		} else if margin {
			card = card[:min(len(card), codeEnd)]
		}
		// Padded, since a continued literal takes in the blanks up to column 72.
		code := fmt.Sprintf("%-*s", codeEnd-indicatorColumn-1, string(card[indicatorColumn+1:]))
		switch card[indicatorColumn] {
		case '*', '/', 'D', 'd', '$':
		case ' ':
			if strings.TrimSpace(code) != "" && !isRemark(code) {
				lines, joined = append(lines, codeLine{code, i + 1}), []byte(code)
			}
		case '-':
			if len(lines) == 0 || len(joined) > maxLine {
				return nil, false
			}
			if code = strings.TrimLeft(code, " "); isQuote(code) && inLiteral(string(joined)) {
				joined = append(joined, code[1:]...)
			} else {
				joined = append([]byte(strings.TrimRight(string(joined), " ")), code...)
			}
			lines[len(lines)-1].text = string(joined)
		default:
			return nil, false
		}
	}
	return lines, true
}

// maxLine is twice IBM's longest literal.
const maxLine = 16 << 10

func isQuote(text string) bool { return text != "" && (text[0] == '"' || text[0] == '\'') }

// inLiteral reports whether a line ends inside a literal, or with a quote in its last column, which the next line may double.
func inLiteral(line string) bool {
	var open rune
	for _, r := range line {
		if r == open {
			open = 0
		} else if open == 0 && (r == '"' || r == '\'') {
			open = r
		}
	}
	return open != 0 || isQuote(line[len(line)-1:])
}

func freeLines(source []string) (lines []codeLine, _ bool) {
	for i, line := range source {
		code := strings.ReplaceAll(strings.TrimSpace(line), "\t", " ")
		rest, continues := strings.CutPrefix(code, "-")
		switch rest = strings.TrimSpace(rest); {
		case isRemark(code) || strings.HasPrefix(code, "/"):
		case continues && isQuote(rest) && len(lines) > 0 && len(lines[len(lines)-1].text) < maxLine:
			lines[len(lines)-1].text += rest[1:]
		case code != "":
			lines = append(lines, codeLine{code, i + 1})
		}
	}
	return lines, true
}

// shiftedLines reads cards whose columns have moved, so that only their look tells the sequence numbers from the code.
func shiftedLines(source []string) ([]codeLine, bool) {
	bare := make([]string, len(source))
	for i, line := range source {
		bare[i] = sequence.ReplaceAllStringFunc(line, func(number string) string {
			if strings.HasPrefix(line, number) || len(line) > codeEnd-tabWidth && tagged.MatchString(number) {
				return ""
			}
			return number
		})
	}
	return freeLines(bare)
}
