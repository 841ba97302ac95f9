package member

import (
	"cmp"
	"slices"
	"strings"
)

// libraryMember is the lines between // COPY and // CEND, or a run of lines outside those, which has no name.
type libraryMember struct {
	name string
	// library is S for source, P for a procedure, and so on.
	library string
	cards   []card
}

// isSource tells RPG and formats from the procedures and other languages that share their stream.
func (m libraryMember) isSource() bool {
	hasForm := func(c card) bool {
		return strings.ContainsRune("HFS", c.letter(6)) && c.char(1) != '*' && c.char(1) != '/'
	}
	return m.name == "" || m.library == "S" && slices.ContainsFunc(m.cards, hasForm)
}

// statement returns the first word of a // line, and what follows it.
func (c card) statement() (verb, operands string) {
	if c.raw(1, 3) != "// " {
		return "", ""
	}
	verb, operands, _ = strings.Cut(c.word(4, maxColumns), " ")
	return verb, strings.TrimLeft(operands, " ")
}

// isLibraryControl reports whether a line only starts or ends the $MAINT utility.
func isLibraryControl(c card) bool {
	verb, operands := c.statement()
	return verb == "RUN" || verb == "END" || verb == "LOAD" && strings.HasPrefix(operands, "$MAINT")
}

// keyword returns the value of a parameter such as NAME-X.
func keyword(operands, name string) string {
	_, value, _ := strings.Cut(operands, name+"-")
	return value[:strings.IndexAny(value+",", ", ")]
}

// Compile-time data may be control lines that the program writes out, so what follows such a line decides.

// lookAhead bounds the empty lines and comments that are passed over for that.
const lookAhead = 200

// significant returns the lines from the first that is neither empty nor a comment.
func significant(cards []card) []card {
	for i, c := range cards[:min(len(cards), lookAhead)] {
		if len(c.text) > 0 && (c.char(7) != '*' || c.char(1) == '/') {
			return cards[i:]
		}
	}
	return nil
}

func startsSource(cards []card) bool {
	if cards = significant(cards); cards == nil {
		return false
	}
	first := cards[0]
	return first.char(1) != '/' && strings.ContainsRune("HFS", first.letter(6)) || messageHeader.MatchString(first.word(1, 20))
}

// endsData reports whether these lines, which follow a // CEND or a /*, are no longer data.
func endsData(cards []card, inMember bool) bool {
	if cards = significant(cards); cards == nil || startsSource(cards) {
		return true
	}
	verb, _ := cards[0].statement()
	return inMember && cards[0].char(1) == '/' || verb == "COPY" && startsSource(cards[1:])
}

// readLibrary cuts a stream for $MAINT into its members.
func readLibrary(cards []card) []libraryMember {
	members := []libraryMember{{}}
	var opened *card
	inData := false
	for i, c := range cards {
		current := &members[len(members)-1]
		// A procedure may itself copy members.
		inProcedure := opened != nil && current.library == "P"
		switch verb, operands := c.statement(); {
		case verb == "COPY" && !inProcedure && (!inData || startsSource(cards[i+1:])):
			if opened != nil {
				c.fail(1, "the member of line %d has no // CEND", opened.line)
			}
			members = append(members, libraryMember{name: keyword(operands, "NAME"), library: cmp.Or(keyword(operands, "LIBRARY"), "S")})
			opened, inData = &c, false
		case verb == "CEND" && (!inData || endsData(cards[i+1:], opened != nil)):
			members, opened, inData = append(members, libraryMember{}), nil, false
		default:
			current.cards, inData = append(current.cards, c), inData || c.raw(1, 3) == "** "
		}
	}
	if opened != nil {
		opened.fail(1, "this member has no // CEND, so the file may have been cut short")
	}
	return members
}
