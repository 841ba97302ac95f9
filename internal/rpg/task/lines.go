package task

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// columns is a line whose columns count characters from 1, with blanks beyond its end.
type columns []rune

func (c columns) at(column int) rune {
	if column > len(c) {
		return ' '
	}
	return c[column-1]
}

// text returns the columns from and to, both included, without trailing blanks.
func (c columns) text(from, to int) string {
	if from > len(c) {
		return ""
	}
	return strings.TrimRight(string(c[from-1:min(to, len(c))]), " ")
}

func (c columns) rest(from int) string { return c.text(from, len(c)) }

// firstFilled returns the first column of the range that is not blank, or 0.
func (c columns) firstFilled(from, to int) int {
	for ; from <= min(to, len(c)); from++ {
		if c[from-1] != ' ' {
			return from
		}
	}
	return 0
}

// upper leaves alone all but a to z, so that no other letter turns into one that RPG allows.
func upper(s string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' {
			return r - 'a' + 'A'
		}
		return r
	}, s)
}

// card is a line being read. Only its first fault of layout is reported: the others follow from it.
type card struct {
	columns
	p       *parser
	pos     Pos
	damaged bool
}

func (p *parser) card(at Pos, line columns) *card {
	c := &card{columns: line, p: p, pos: at}
	if i := slices.IndexFunc(line, unicode.IsControl); i >= 0 && line[i] == '\t' {
		c.fail(i+1, "a tab hides which column follows it", "write blanks")
	} else if i >= 0 {
		c.fail(i+1, fmt.Sprintf("the line holds the control character %U", line[i]), "remove it")
	} else if i := slices.Index(line, '\u00a0'); i >= 0 {
		c.fail(i+1, "this is a no-break space, as a web page or word processor leaves it", "write an ordinary blank")
	}
	return c
}

func (c *card) fail(column int, message, remedy string) {
	if !c.damaged {
		c.p.fail(c.pos, column, message, remedy)
	}
	c.damaged = true
}

func (c *card) number(from, to int, what string) int {
	text := c.text(from, to)
	n, err := strconv.ParseUint(strings.TrimLeft(text, " "), 10, 16)
	if err != nil || c.at(to) == ' ' {
		c.fail(from, fmt.Sprintf("the %s is %q, not a right-justified number", what, text),
			fmt.Sprintf("write it in columns %d-%d, with its last digit in %d", from, to, to))
	}
	return int(n)
}

// flag takes a blank for 0, as short lines are padded with blanks.
func (c *card) flag(column int, what string) bool {
	r := c.at(column)
	if r != '0' && r != '1' && r != ' ' {
		c.fail(column, fmt.Sprintf("the %s flag is %q", what, r), fmt.Sprintf("write 0 or 1 in column %d", column))
	}
	return r == '1'
}

// word returns a name or operand in upper case, or a quoted literal as it is.
func (c *card) word(from, to int, what string) string {
	text := c.text(from, to)
	if strings.HasPrefix(text, " ") {
		c.fail(c.firstFilled(from, to), fmt.Sprintf("the %s does not start in column %d", what, from),
			fmt.Sprintf("write it in columns %d-%d, from the left", from, to))
	}
	if text = strings.TrimLeft(text, " "); strings.HasPrefix(text, "'") {
		return text
	}
	return upper(text)
}

// hostText checks that the host can store the columns.
func (c *card) hostText(from, to int) {
	page := c.p.loader.Host
	for ; page != nil && !c.damaged && from <= min(to, len(c.columns)); from++ {
		if _, ok := page.EncodeRune(c.at(from)); !ok {
			c.p.fail(c.pos, from, fmt.Sprintf("code page %s has no %q (%U)", page, c.at(from), c.at(from)),
				"change the text, or name the host's page with --codepage")
			return
		}
	}
}

// FieldColumn is the column of a field's name, from which its other columns follow.
func (k Kind) FieldColumn() int {
	if k == File {
		return 2
	}
	return 1
}

func (p *parser) field(at Pos, line columns, kind Kind) *Field {
	c, n := p.card(at, line), kind.FieldColumn()
	f := &Field{Pos: at, Key: kind == File && c.at(1) == '*', Description: c.rest(n + 17)}
	if kind == File && !f.Key && c.at(1) != ' ' {
		c.fail(1, fmt.Sprintf("column 1 of a file's field is %q", c.at(1)), "write * for the key or a blank, and the name in columns 2-7")
	}
	f.Name = c.word(n, n+5, "name")
	if f.Numeric = c.at(n+6) == '1'; !f.Numeric && c.at(n+6) != '0' {
		c.fail(n+6, fmt.Sprintf("the type is %q", c.at(n+6)),
			fmt.Sprintf("write 0 for character or 1 for numeric in column %d, after a name of at most 6 characters", n+6))
	}
	f.Length = c.number(n+7, n+9, "length")
	if d := c.at(n + 10); '0' <= d && d <= '9' {
		f.Decimals = int(d - '0')
	} else if d != ' ' {
		c.fail(n+10, fmt.Sprintf("the decimals are %q", d), fmt.Sprintf("write 0 to 9 in column %d", n+10))
	}
	if column := c.firstFilled(n+11, n+16); kind == File && column > 0 {
		c.fail(column, "columns 13-18 of a file's field are reserved",
			"start the description in column 19; to subdivide a field, repeat it in a [DS]")
	} else {
		f.Overlay = c.word(n+11, n+16, "overlay")
	}
	if offset, message, remedy := f.fault(); message != "" {
		c.fail(n+offset, message, remedy)
	}
	if len(line) > n+30 && !c.damaged {
		p.warn(at, n+31, "the description is longer than 14 characters", "shorten it")
	}
	if c.damaged {
		f.Length = 0 // unknown, so that no use of the field is blamed for it
	}
	return f
}

// fault says what is wrong with a shape, and how many columns after the name.
func (s Shape) fault() (offset int, message, remedy string) {
	switch {
	case s.Numeric && (s.Length < 1 || s.Length > MaxDigits):
		return 7, fmt.Sprintf("a number cannot have %d digits", s.Length), "give it 1 to 15"
	case s.Length < 1 || s.Length > MaxItem:
		return 7, fmt.Sprintf("a field cannot have %d characters", s.Length), "give it 1 to 79"
	case !s.Numeric && s.Decimals != 0:
		return 10, "a character field has no decimals", "write 0, or make the type 1 for numeric"
	case s.Decimals > s.Length || s.Decimals > 9:
		return 10, fmt.Sprintf("%d decimals do not fit in %d digits", s.Decimals, s.Length),
			"the length counts the decimals too, of which there are at most 9"
	}
	return 0, "", ""
}

// Validate says what is wrong with a shape, if anything.
func (s Shape) Validate() error {
	if _, message, remedy := s.fault(); message != "" {
		return fmt.Errorf("%s: %s", message, remedy)
	}
	return nil
}

func (s Shape) String() string {
	switch {
	case !s.Numeric:
		return fmt.Sprintf("character %d", s.Length)
	case s.Decimals == 0:
		return fmt.Sprintf("numeric %d", s.Length)
	}
	return fmt.Sprintf("numeric %d,%d", s.Length, s.Decimals)
}

// Format returns the field as a line of a file or structure.
func (f *Field) Format(kind Kind) string {
	mark := ""
	if kind == File {
		if mark = " "; f.Key {
			mark = "*"
		}
	}
	return strings.TrimRight(fmt.Sprintf("%s%-6s%c%3d%d%-6s%s",
		mark, f.Name, digit(f.Numeric), f.Length, f.Decimals, f.Overlay, f.Description), " ")
}

func digit(on bool) rune {
	if on {
		return '1'
	}
	return '0'
}

// AttributeNames are in the order of Attributes.Flags.
func AttributeNames() [6]string {
	return [6]string{"reverse image", "high intensity", "underline", "non-display", "blink", "column separators"}
}

func (p *parser) screenLine(screen *Component, at Pos, line columns) {
	switch letter := unicode.ToUpper(line.at(1)); letter {
	case 'B', 'A':
		before, after := &screen.Before, &screen.After
		if len(screen.Items) > 0 {
			i := len(screen.Items) - 1
			for i >= 0 && screen.Items[i].Kind != VariableItem {
				i--
			}
			if i < 0 {
				p.fail(at, 1, "this code has no variable above it",
					"put a screen's own code before its first T, V or F line, and a variable's code after its V line")
				return
			}
			before, after = &screen.Items[i].Before, &screen.Items[i].After
		}
		if letter == 'B' {
			after = before
		}
		*after = append(*after, p.statement(at, line, 1)...)
	case 'T', 'V', 'F':
		if len(screen.Items) == Rows*Columns {
			p.fail(at, 1, "the screen has more items than cells", "split it")
		} else {
			screen.Items = append(screen.Items, p.item(at, line, ItemKind(letter)))
		}
	default:
		p.fail(at, 1, fmt.Sprintf("a screen's line cannot start with %q", line.at(1)),
			"write T for a text, V for a variable, F for a key, or B or A for code")
	}
}

func (p *parser) item(at Pos, line columns, kind ItemKind) *Item {
	c := p.card(at, line)
	item := &Item{Pos: at, Kind: kind, Row: c.number(2, 3, "row"), Column: c.number(4, 5, "column")}
	for i, flag := range item.Flags() {
		*flag = c.flag(6+i, AttributeNames()[i])
	}
	switch kind {
	case TextItem:
		if item.Text = c.rest(12); item.Text == "" {
			c.fail(12, "the text is empty", "write it from column 12, or remove the line")
		}
		c.hostText(12, len(line))
	case VariableItem:
		item.Variable, item.Input, item.ErrorField = c.word(12, 17, "variable"), c.flag(18, "input"), c.flag(19, "error-message")
		if item.Variable == "" {
			c.fail(12, "the variable has no name", "write it in columns 12-17")
		} else if column := c.firstFilled(20, len(line)); column > 0 {
			c.fail(column, "a V line ends in column 19", "write a caption as a T line")
		}
	case KeyItem:
		item.Key, item.Validate, item.Close = c.number(12, 13, "key number"), c.flag(14, "validate"), c.flag(15, "close")
		item.Target, item.Text = c.word(16, 21, "name to call"), c.rest(22)
		c.hostText(22, len(line))
	}
	if c.damaged {
		p.damaged[at] = true
	}
	return item
}

// Format returns the item as a line of a screen.
func (item *Item) Format() string {
	line := fmt.Sprintf("%c%2d%2d", item.Kind, item.Row, item.Column)
	for _, flag := range item.Flags() {
		line += string(digit(*flag))
	}
	switch item.Kind {
	case VariableItem:
		line += fmt.Sprintf("%-6s%c%c", item.Variable, digit(item.Input), digit(item.ErrorField))
	case KeyItem:
		line += fmt.Sprintf("%2d%c%c%-6s", item.Key, digit(item.Validate), digit(item.Close), item.Target)
	}
	return strings.TrimRight(line+item.Text, " ")
}

// The first columns of a calculation line's parts.
const (
	Factor1Column = 18
	OpColumn      = 28
	Factor2Column = 33
	ResultColumn  = 43
)

// statement reads a calculation line that follows offset other columns. An empty line gives none.
func (p *parser) statement(at Pos, line columns, offset int) []*Statement {
	c, s := p.card(at, line), &Statement{Pos: at, Offset: offset}
	if form := unicode.ToUpper(c.at(offset + 6)); c.firstFilled(offset+7, len(line)) == 0 && (form == 'C' || len(line) <= offset) {
		return nil
	} else if form != 'C' {
		c.fail(offset+6, "this is not a calculation line",
			fmt.Sprintf("write C in column %d and the operation in %d-%d", offset+6, offset+28, offset+32))
	}
	if c.at(offset+7) == '*' {
		if s.Text = c.rest(offset + 8); len(line) > offset+80 {
			c.fail(offset+81, "the comment runs past the RPG line's 80 columns", "continue it on another line")
		}
		c.hostText(offset+8, len(line))
		return []*Statement{s}
	}
	if column := c.firstFilled(offset+7, offset+17); column > 0 {
		c.fail(column, "a task's code has no indicators",
			fmt.Sprintf("leave columns %d-%d blank and use IFxx; factor 1 starts in %d", offset+7, offset+17, offset+18))
	}
	if s.Op = c.word(offset+28, offset+32, "operation"); s.Op == "" {
		c.fail(offset+28, "the line has no operation", fmt.Sprintf("write it in columns %d-%d", offset+28, offset+32))
	}
	if _, known := operationOf(s.Op); !known {
		c.fail(offset+28, fmt.Sprintf("%s is not an operation that a task may use", s.Op), insteadOf(s.Op))
	}
	s.Factor1 = c.word(offset+18, offset+27, "first factor")
	if s.Op == "MSG" {
		s.Text = c.rest(offset + 33)
		p.Messages = append(p.Messages, s.Text)
		s.Message = len(p.Messages)
	} else {
		s.Factor2, s.Result = c.word(offset+33, offset+42, "second factor"), c.word(offset+43, offset+48, "result")
		if column := c.firstFilled(offset+49, len(line)); column > 0 {
			c.fail(column, "only a message may run past the result field",
				"declare fields in a [DS]; half-adjust and indicators are not available, and a comment is a line with C*")
		}
	}
	c.hostText(offset+18, len(line))
	s.damaged = c.damaged
	return []*Statement{s}
}
