package fortran

import (
	"fmt"
	"regexp"
	"strings"

	"xfer/internal/deck/card"
)

// On the NEAC a READ goes on at the end of its file, and CALL EOF(J) then sets J to 1, or else to 2.
// On the IBM it jumps to the label that END= names.

var statusCall = regexp.MustCompile(`^CALL(EOF|EOT|DVCHK)\((.+)\)$`)

// endOfFile is how a unit learns of the end of a file.
type endOfFile struct {
	planned bool
	// flag is the variable that every READ sets, in a unit where some CALL EOF is not right behind its READ.
	flag                 string
	stopAtEnd, stopAtErr int
}

// eofArgument returns the argument of a CALL EOF, unless the deck has its own routine of that name.
func (u *unit) eofArgument(s *statement) (argument string, ok bool) {
	if !strings.HasPrefix(s.code[s.body:], "CALLEOF(") || u.defined["EOF"] != nil {
		return "", false
	}
	if m := statusCall.FindStringSubmatch(s.code[s.body:]); m != nil {
		return m[2], true
	}
	return "", false
}

func isRead(s *statement) bool { return strings.HasPrefix(s.code[s.body:], "READ") && s.assigns() == 0 }

// testedAtOnce reports whether control can reach the CALL EOF after a statement only from a READ there.
func (u *unit) testedAtOnce(read int) bool {
	if read < 0 {
		return false
	}
	s, next := u.statements[read], u.statements[u.nextExecuted(read)]
	_, calls := u.eofArgument(next)
	return calls && isRead(s) && s.body == 0 && u.loops[s.label] == nil &&
		next.body == 0 && next.label == 0 && !strings.Contains(s.code, ",END=")
}

func (u *unit) nextExecuted(index int) int {
	for index++; strings.HasPrefix(u.statements[index].code, "FORMAT("); {
		index++
	}
	return index
}

// planFlag looks for a CALL EOF that needs the flag.
func (u *unit) planFlag() {
	if u.planned {
		return
	}
	u.planned = true
	last, reads, apart := -1, false, false
	for i, s := range u.statements {
		if _, calls := u.eofArgument(s); calls && !u.testedAtOnce(last) {
			apart = true
		}
		if reads = reads || isRead(s); !strings.HasPrefix(s.code, "FORMAT(") {
			last = i
		}
	}
	// With READs in other program units, nobody here knows which came last.
	if apart && reads && u.readers == 1 {
		u.flag = u.newVariable(kind{"INTEGER", wordSize}, "2")
	}
}

// guardRead returns the labels that a READ lacks.
func (u *unit) guardRead(index int, t transfer) (labels string) {
	u.planFlag()
	s, status := u.statements[index], u.flag
	if u.flag == "" && u.testedAtOnce(index) {
		call := u.statements[u.nextExecuted(index)]
		status, _ = u.eofArgument(call)
		call.changes().dropped = true
	}
	switch {
	case t.has("END=") && u.flag != "":
		u.Error(s.number(), "F10", "this READ has its own END=, which CALL EOF will not hear of; use one or the other")
	case t.has("END="):
	case status == "":
		labels = fmt.Sprintf(",END=%d", u.stopRoutine(&u.stopAtEnd, "END OF FILE"))
	default:
		labels = fmt.Sprintf(",END=%d", u.setStatus(s, status))
	}
	if !t.has("ERR=") {
		labels += fmt.Sprintf(",ERR=%d", u.stopRoutine(&u.stopAtErr, "READ ERROR"))
	}
	if labels != "" {
		u.Converted(s.number(), "F10", "READ gains %s", labels[1:])
	}
	return labels
}

// setStatus adds the statements after a READ that set a variable, and returns the label for END=.
func (u *unit) setStatus(s *statement, variable string) int {
	atEnd, onward := u.newLabel(), u.newLabel()
	s.changes().after = []added{{0, variable + "=2"}, {0, fmt.Sprintf("GO TO %d", onward)}, {atEnd, variable + "=1"}, {onward, "CONTINUE"}}
	if s.body > 0 {
		s.replace(span{2, 3}, "(.NOT.(")
		s.replace(span{s.body - 1, s.body}, fmt.Sprintf(")) GO TO %d%c", onward, newStatement))
	}
	u.endLoopsAfter(s)
	return atEnd
}

// stopRoutine returns the label of the statements that print a message and stop.
func (u *unit) stopRoutine(label *int, message string) int {
	if *label == 0 {
		*label = u.newLabel()
		format := u.newLabel()
		u.routines = append(u.routines,
			added{*label, fmt.Sprintf("WRITE(%d,%d)", u.unitOf(card.Printer), format)},
			added{format, fmt.Sprintf("FORMAT(%dH %s)", 1+len(message), message)},
			added{0, "STOP 1"})
	}
	return *label
}

func (u *unit) convertCall(s *statement) {
	if !strings.HasPrefix(s.code[s.body:], "CALL") {
		return
	}
	m := statusCall.FindStringSubmatch(s.code[s.body:])
	switch u.planFlag(); {
	case m == nil || u.defined[m[1]] != nil:
	case m[1] == "EOT":
		u.Error(s.number(), "F13", "the IBM changes reels by itself, and has no EOT; if the program need not know, write %s=2", m[2])
	case m[1] == "DVCHK":
		u.Converted(s.number(), "F13", "DVCHK stays: the IBM's too gives 1 after a division by zero, and else 2")
	case s.changes().dropped:
		u.Converted(s.number(), "F14", "CALL EOF is left out; the READ before it now sets %s", m[2])
	case u.flag != "":
		s.replace(span{s.body, len(s.code)}, m[2]+"="+u.flag)
		u.Converted(s.number(), "F14", "CALL EOF becomes a copy of %s, which each READ sets", u.flag)
	default:
		u.Error(s.number(), "F14", "the READ that this CALL EOF tests may be in another program unit; put the call right after its READ")
	}
}
