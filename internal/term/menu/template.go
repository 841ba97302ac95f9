package menu

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
)

// piece is a part of a template: a key, a field, or else text.
type piece struct {
	text    string
	key     tn3270.Key
	isField bool
	field   int
}

func fieldNumber(text string) (int, bool) {
	if len(text) < 3 || text[0] != '#' || strings.Trim(text[1:3], "0123456789") != "" {
		return 0, false
	}
	return int(text[1]-'0')*10 + int(text[2]-'0'), true
}

const escapeLength = 4

func keyAt(text string) (tn3270.Key, bool) {
	if len(text) < escapeLength || text[0] != '%' {
		return 0, false
	}
	strokes, err := irma.ParseKeys(text[:escapeLength])
	if err != nil || strokes[0].Text != "" {
		return 0, false
	}
	return strokes[0].Key, true
}

func parseTemplate(text string) (pieces []piece, problems []string) {
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		p := piece{text: text[:size]}
		if key, is := keyAt(text); is {
			p, size = piece{key: key}, escapeLength
		} else if n, is := fieldNumber(text); is {
			p, size = piece{isField: true, field: n}, 3
		} else if strings.HasPrefix(text, "%%") || strings.HasPrefix(text, "##") {
			size = 2
		} else if r == '%' {
			problems = append(problems, fmt.Sprintf("%.4q is no key; write %%%% for a per cent sign", text))
		} else if unicode.IsControl(r) {
			problems = append(problems, "COMMAND holds a control character; write %TAB for Tab")
		}
		pieces, text = append(pieces, p), text[size:]
	}
	return pieces, problems
}

func addText(strokes []irma.Stroke, text string) []irma.Stroke {
	if last := len(strokes) - 1; last >= 0 && strokes[last].Text != "" {
		strokes[last].Text += text
	} else if text != "" {
		strokes = append(strokes, irma.Stroke{Text: text})
	}
	return strokes
}

// Typed reads a line of the VM window. A % that starts no key's name is itself, since CMS uses it as
// a wildcard, and Enter follows unless the line ends with a key that calls the host.
func Typed(line string) (strokes []irma.Stroke) {
	for line != "" {
		_, size := utf8.DecodeRuneInString(line)
		if key, is := keyAt(line); is {
			strokes, size = append(strokes, irma.Stroke{Key: key}), escapeLength
		} else if strokes = addText(strokes, line[:size]); strings.HasPrefix(line, "%%") {
			size = 2
		}
		line = line[size:]
	}
	if last := len(strokes) - 1; last < 0 || !strokes[last].CallsHost() && strokes[last].Key != tn3270.Attn {
		strokes = append(strokes, irma.Stroke{Key: tn3270.Enter})
	}
	return strokes
}

// FieldError says why a value cannot be used. It never repeats the value.
type FieldError struct {
	Field  int // from 0
	Reason string
}

func (e *FieldError) Error() string { return e.Reason }

func (f *Form) value(values []string, p piece) (string, error) {
	value := strings.TrimRight(values[p.field-1], " ")
	if strings.ContainsFunc(value, unicode.IsControl) {
		return "", &FieldError{p.field - 1, "A value cannot hold a control character."}
	}
	return value, nil
}

// typedIn reports whether a field's value is the user's, and not the site's own text.
func (f *Form) typedIn(p piece) bool {
	kind := f.Fields[p.field-1].Kind
	return kind != Label && kind != Choice
}

// Check returns a FieldError for the first value that its field does not allow.
func (f *Form) Check(values []string) error {
	for i, field := range f.Fields {
		if words := len(strings.Fields(values[i])); field.Required && words == 0 {
			return &FieldError{i, "Fill this in."}
		} else if field.OneWord && words > 1 {
			return &FieldError{i, "Give one word, with no blank."}
		}
	}
	return nil
}

// Slip returns the first empty field whose place among the operands a later word would take, or -1.
// Options, which follow a parenthesis or start with a dash, have no places.
func (f *Form) Slip(values []string) int {
	empty, word, pending := -1, "", -1
	for _, p := range append(slices.Clip(f.command), piece{text: " "}) {
		switch {
		case p.isField && strings.TrimSpace(values[p.field-1]) == "":
			pending = p.field - 1
		case p.isField:
			word += values[p.field-1]
		case p.key == 0 && p.text != " ":
			word += p.text
		case strings.HasPrefix(word, "("):
			return -1
		case word != "" && word[0] != '-' && empty >= 0:
			return empty
		default:
			if word == "" && empty < 0 {
				empty = pending
			}
			if word, pending = "", -1; p.key != 0 {
				empty = -1
			}
		}
	}
	return -1
}

// OnPC reports where the command runs.
func (f *Form) OnPC(values []string) (bool, error) {
	if f.hostField == 0 {
		return f.onPC, nil
	}
	target := strings.ToUpper(strings.TrimSpace(values[f.hostField-1]))
	if target != "VM" && target != "PC" {
		return false, &FieldError{f.hostField - 1, "Give VM or PC."}
	}
	return target == "PC", nil
}

// Strokes fills in the template for the host. A password that starts an entry is Secret.
func (f *Form) Strokes(values []string) (strokes []irma.Stroke, _ error) {
	for _, p := range f.command {
		if p.key != 0 {
			strokes = append(strokes, irma.Stroke{Key: p.key})
			continue
		} else if !p.isField {
			strokes = addText(strokes, p.text)
			continue
		}
		value, err := f.value(values, p)
		if err != nil {
			return nil, err
		}
		last := len(strokes) - 1
		if f.Fields[p.field-1].Kind == Password && value != "" && (last < 0 || strokes[last].Text == "") {
			strokes = append(strokes, irma.Stroke{Text: value, Secret: true})
			continue
		}
		if r, found := editsLine(value); found && f.typedIn(p) && (last < 0 || !strokes[last].Secret) {
			return nil, &FieldError{p.field - 1, fmt.Sprintf("The host would take %c to end or change the command.", r)}
		}
		strokes = addText(strokes, value)
	}
	return strokes, nil
}

// editsLine finds a character with which a value could reach past itself: VM's line end (#), line
// delete (¢), escape (") and character delete (@), and the ; that parts commands in ISPF.
func editsLine(value string) (rune, bool) {
	own := 0
	for _, r := range value {
		if own++; r == '@' {
			own -= 2
		}
		if own < 0 || strings.ContainsRune(`#¢";`, r) {
			return r, true
		}
	}
	return 0, false
}

func (f *Form) pcPieces() ([]piece, error) {
	pieces := f.command
	if last := len(pieces) - 1; last >= 0 && pieces[last].key == tn3270.Enter {
		pieces = pieces[:last]
	}
	if slices.ContainsFunc(pieces, func(p piece) bool { return p.key != 0 }) {
		return nil, errors.New("a command for the PC takes no key but a final %ENT")
	}
	return pieces, nil
}

// PCCommand is a filled-in template for the PC. No value is ever part of a shell's input.
type PCCommand struct {
	// Words is the template cut at its own blanks, for a command that needs no shell.
	Words []string
	// Script is for the shell. It names the values as variables, which Env sets.
	Script string
	Env    []string
	// Shown is for the window, with passwords masked.
	Shown string
}

// PCCommand fills in the template for sh or, with windows set, for cmd with delayed expansion.
func (f *Form) PCCommand(values []string, windows bool) (c PCCommand, _ error) {
	pieces, err := f.pcPieces()
	if err != nil {
		return c, err
	}
	word, quoted, escaped := "", false, false
	endWord := func() {
		if word != "" {
			c.Words, word = append(c.Words, word), ""
		}
	}
	for _, p := range pieces {
		if !p.isField {
			c.Script, c.Shown = c.Script+p.text, c.Shown+p.text
			if p.text == "'" && !escaped {
				quoted = !quoted
			} else if p.text == " " && !quoted {
				endWord()
			} else {
				word += p.text
			}
			escaped = !windows && !quoted && !escaped && p.text == `\`
			continue
		}
		value, err := f.value(values, p)
		switch {
		case err != nil:
			return c, err
		case value == "":
			continue
		case f.typedIn(p) && word == "" && value[0] == '-':
			return c, &FieldError{p.field - 1, "A value cannot start with -, which would make it an option."}
		case windows && strings.Contains(value, `"`):
			return c, &FieldError{p.field - 1, "A value cannot hold a double quote."}
		}
		if escaped { // as in C:\#02, where the backslash would undo the quotes round the value
			c.Script, escaped = c.Script+`\`, false
		}
		name := fmt.Sprintf("XFER_FIELD_%02d", p.field)
		switch {
		case windows:
			c.Script += `"!` + name + `!"`
		case quoted:
			c.Script += `'"${` + name + `}"'`
		default:
			c.Script += `"${` + name + `}"`
		}
		word, c.Env = word+value, append(c.Env, name+"="+value)
		if f.Fields[p.field-1].Kind == Password {
			value = "********"
		}
		c.Shown += value
	}
	endWord()
	return c, nil
}
