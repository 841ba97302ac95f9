package menu

import "strings"

// Span is a run of help text.
type Span struct {
	Text        string
	Highlighted bool
}

// HelpLine is a line of a help page.
type HelpLine []Span

// Index is the topic of the first help page.
const Index = "INDEX"

const (
	topicLength = 8
	tabWidth    = 8
)

// ParseHelp reads a .HLP file. Any text is one.
func ParseHelp(text string) (lines []HelpLine) {
	for source := range strings.SplitSeq(strings.TrimRight(text, " \t\n"), "\n") {
		source = strings.TrimRight(source, " \t")
		var (
			line                 HelpLine
			run                  strings.Builder
			highlighted, escaped bool
			column               int
		)
		endRun := func() {
			if run.Len() > 0 {
				line = append(line, Span{run.String(), highlighted})
				run.Reset()
			}
		}
		for _, r := range source {
			switch {
			case !escaped && r == '\\':
				escaped = true
				continue
			case !escaped && r == '#':
				endRun()
				highlighted = !highlighted
			case r == '\t':
				blanks := tabWidth - column%tabWidth
				run.WriteString(strings.Repeat(" ", blanks))
				column += blanks
			default:
				run.WriteRune(r)
				column++
			}
			escaped = false
		}
		endRun()
		lines = append(lines, line)
	}
	return lines
}

func (l HelpLine) String() string {
	var text strings.Builder
	for _, span := range l {
		text.WriteString(span.Text)
	}
	return text.String()
}

// Topic returns where Enter on the line leads: its first word, cut to eight characters.
func (l HelpLine) Topic() string {
	for word := range strings.FieldsSeq(l.String()) {
		return cutTopic(word)
	}
	return ""
}

func cutTopic(name string) string {
	letters := []rune(strings.TrimSuffix(strings.ToUpper(name), helpType))
	return string(letters[:min(len(letters), topicLength)])
}
