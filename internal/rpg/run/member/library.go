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

// readLibrary cuts a stream for $MAINT into its members.
func readLibrary(cards []card) []libraryMember {
	members := []libraryMember{{}}
	var opened *card
	inData := false
	for _, c := range cards {
		current := &members[len(members)-1]
		// A procedure may itself copy members, and compile-time data may look like anything.
		literal := opened != nil && current.library == "P"
		switch verb, operands := c.statement(); {
		case verb == "COPY" && !literal && (!inData || keyword(operands, "NAME") != ""):
			if opened != nil {
				c.fail(1, "the member of line %d has no // CEND", opened.line)
			}
			members = append(members, libraryMember{name: keyword(operands, "NAME"), library: cmp.Or(keyword(operands, "LIBRARY"), "S")})
			opened, inData = &c, false
		case verb == "CEND":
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
