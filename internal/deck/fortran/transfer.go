package fortran

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

var (
	positioning = regexp.MustCompile(`^(REWIND|ENDFILE|BACKSPACE).`)
	// shortForm is READ, PRINT or PUNCH with a format and no unit.
	shortForm = regexp.MustCompile(`^(READ|PRINT|PUNCH)(\d+|[A-Z$][A-Z0-9$]{0,5})(,|$)`)
	older     = regexp.MustCompile(`^(READ(INPUT)?|WRITE(OUTPUT)?)(TAPE|DRUM)\d`)
)

// transfer is an input or output statement, taken apart. What it lacks is empty.
type transfer struct {
	verb               string
	unit, format, list span
	// jumps are END= and ERR=.
	jumps []string
}

func (t transfer) reads() bool { return t.verb == "READ" }

func (t transfer) writes() bool { return t.verb == "WRITE" || t.verb == "ENDFILE" }

func parseTransfer(s *statement) (t transfer, ok bool) {
	code := s.code[s.body:]
	if code == "" || !strings.ContainsRune("RWEBP", rune(code[0])) || older.MatchString(code) {
		return t, false
	} else if m := positioning.FindStringSubmatch(code); m != nil {
		return transfer{verb: m[1], unit: span{s.body + len(m[1]), len(s.code)}}, true
	} else if m := shortForm.FindStringSubmatch(code); m != nil {
		start := s.body + len(m[1])
		return transfer{verb: m[1], format: span{start, start + len(m[2])}, list: span{s.body + len(m[0]), len(s.code)}}, true
	}
	t.verb, _, _ = strings.Cut(code, "(")
	open := s.body + len(t.verb)
	end := closing(s.code, open)
	if t.verb != "READ" && t.verb != "WRITE" || end >= len(s.code) {
		return t, false
	}
	parts := split(s.code, span{open + 1, end}, ',')
	t.unit, t.list = parts[0], span{end + 1, len(s.code)}
	for _, part := range parts[1:] {
		if strings.Contains(s.of(part), "=") {
			t.jumps = append(t.jumps, s.of(part))
		} else {
			t.format = part
		}
	}
	return t, true
}

func (t transfer) has(jump string) bool {
	return slices.ContainsFunc(t.jumps, func(c string) bool { return strings.HasPrefix(c, jump) })
}

func (u *unit) convertTransfer(index int) {
	s := u.statements[index]
	t, ok := parseTransfer(s)
	if !ok {
		if older.MatchString(s.code[s.body:]) {
			u.Error(s.number(), "F9", "the IBM does not take this FORTRAN II statement; write READ(unit,format) or WRITE(unit,format)")
		}
		return
	}
	device, isShort := map[string]card.Device{"READ": card.Reader, "PRINT": card.Printer, "PUNCH": card.Punch}[t.verb], t.unit == span{}
	if !isShort {
		device = u.renumber(s, t)
	}
	if label, _ := strconv.Atoi(s.of(t.format)); t.reads() && t.format != (span{}) && (device == card.Reader || device == "") {
		// A format in an array could be of any width.
		u.read[label], u.ReadsWholeCards = true, u.ReadsWholeCards || label == 0
	} else if !t.reads() && (device == card.Printer || device == "") {
		u.printed[label] = true
	}
	if !t.reads() {
		return
	} else if labels := u.guardRead(index, t); isShort {
		s.replace(span{t.format.start, t.list.start}, fmt.Sprintf("(%d,%s%s)", u.unitOf(card.Reader), s.of(t.format), labels))
	} else if labels != "" {
		s.replace(span{t.list.start - 1, t.list.start}, labels+")")
	}
}
