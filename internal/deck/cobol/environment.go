package cobol

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/deck/card"
)

const (
	computer      = "IBM-370-138"
	firstTapeUnit = 10
)

var (
	paragraphs = strings.Fields("CONFIGURATION SOURCE-COMPUTER OBJECT-COMPUTER SPECIAL-NAMES INPUT-OUTPUT FILE-CONTROL I-O-CONTROL")
	// pageNames are the words that can only mean the top of a page.
	pageNames = []string{"PAGE", "TOP-OF-PAGE", "NEXT-PAGE", "NEW-PAGE", "TOP-OF-FORM", "HEAD-OF-FORM", "CHANNEL-1", "C01"}
	ibmName   = regexp.MustCompile(`^(C0[1-9]|C1[0-2]|CSP|S0[12]|CONSOLE|SYSIPT|SYSLST|SYSPCH|UPSI-[0-7]|DECIMAL-POINT|CURRENCY)$`)
	ibmDevice = regexp.MustCompile(`^(SYS\d{3})-(UR|UT|DA)-(\w+)-`)
)

// file is what a SELECT says.
type file struct {
	name, renames string
	device        card.Device
	// number is the SELECT's card.
	number int
}

func (p *program) fileNamed(name string) *file {
	if i := slices.IndexFunc(p.files, func(f *file) bool { return f.name == name }); i >= 0 {
		return p.files[i]
	}
	return nil
}

func (p *program) nextOf(start, end int, words ...string) int {
	for start < end && !p.at(start).is(words...) {
		start++
	}
	return start
}

// spelled joins some tokens for a message.
func (p *program) spelled(start, end int) string {
	var words []string
	for _, t := range p.tokens[start:max(start, min(end, start+8, len(p.tokens)))] {
		words = append(words, t.text)
	}
	return strings.Join(words, " ")
}

func (p *program) convertEnvironment() {
	for at := p.nextOf(p.environment, p.data, paragraphs...); at < p.data; {
		end := p.nextOf(at+1, p.data, paragraphs...)
		// The body lies between the header's period and the last one.
		start, stop := min(at+2, end), end
		if p.at(end - 1).is(".") {
			stop = max(start, end-1)
		}
		switch p.tokens[at].text {
		case "SOURCE-COMPUTER", "OBJECT-COMPUTER":
			p.convertComputer(start, stop)
		case "SPECIAL-NAMES":
			p.convertClauses(at, start, stop, p.specialName)
		case "I-O-CONTROL":
			p.convertClauses(at, start, stop, p.controlClause)
		case "FILE-CONTROL":
			tapes := map[string]string{}
			for i := p.nextOf(start, end, "SELECT"); i < end; i = p.nextOf(i+1, end, "SELECT") {
				p.convertSelect(i, p.nextOf(i+1, end, ".", "SELECT"), tapes)
			}
		}
		at = end
	}
}

func (p *program) convertComputer(start, end int) {
	if end = p.nextOf(start, end, "SEGMENT-LIMIT"); start == end || end == start+1 && strings.HasPrefix(p.at(start).text, "IBM") {
		return
	}
	named := start + 1
	for named < end && strings.Trim(p.at(named).text, "-0123456789") == "" && !p.at(named+1).is("RWCS", "RWC", "CHARACTERS", "WORDS") {
		named++
	}
	p.Converted(p.number(start), "C4", "%s becomes %s", p.spelled(start, named), computer)
	for i := named; i < end; i++ {
		if i == named || p.tokens[i].card != p.tokens[i-1].card {
			p.Converted(p.number(i), "C5", "words that only describe the NEAC are left out")
		}
	}
	p.replace(start, end, computer)
}

// convertClauses runs clause on each of a paragraph's, and drops a paragraph of which none is left.
func (p *program) convertClauses(header, start, end int, clause func(start, end int) (next int, kept bool)) {
	left := false
	for at := start; at < end; {
		next, kept := clause(at, end)
		if next = min(max(next, at+1), end); !kept {
			p.replace(at, next, "")
		}
		at, left = next, left || kept
	}
	if !left && start < end {
		p.replace(header, start, "")
		p.tokens[header].text = ""
		if p.at(end).is(".") {
			p.replace(end, end+1, "")
		}
	}
}

func (p *program) specialName(start, end int) (next int, kept bool) {
	if p.at(start).is(".") {
		return start + 1, false
	}
	is := p.nextOf(start, end, "IS")
	// A switch has the names of its two states behind it.
	for next = is + 2; p.at(next).is("ON", "OFF") && next < end; {
		next = p.nextOf(next, end, "IS") + 2
	}
	switch name := strings.ReplaceAll(p.spelled(start, is), " ", "-"); {
	case slices.Contains(pageNames, name) && is+1 < end:
		if p.newPage = p.at(is + 1).text; name != "C01" {
			p.replace(start, is, "C01")
			p.Converted(p.number(start), "C11", "%s becomes C01, the top of a page", p.spelled(start, is))
		}
	case !ibmName.MatchString(p.at(start).text):
		p.Error(p.number(start), "C7", "%s has no known counterpart, and is left out; change the statements that use its names",
			p.spelled(start, is))
		return next, false
	}
	return next, true
}

func (p *program) controlClause(start, end int) (next int, kept bool) {
	next = p.nextOf(start+1, end, "APPLY", "RERUN", "SAME", "MULTIPLE", ".")
	switch first := p.at(start); {
	case first.is("SAME", "MULTIPLE"):
		return next, true
	case first.is("."):
		return start + 1, false
	case p.nextOf(start, next, "RWCS", "RWC") < next:
		p.Converted(p.number(start), "C5", "%s only describes the NEAC, and is left out", p.spelled(start, next))
	default:
		p.Error(p.number(start), "C7", "%s has no known counterpart, and is left out; check that the program does not need it",
			p.spelled(start, next))
	}
	return next, false
}

func deviceOf(words string) card.Device {
	for _, guess := range []struct {
		device card.Device
		signs  []string
	}{
		{card.Tape, []string{"PAPER"}},
		{card.Printer, []string{"PRINT", "-1403-", "-3211-"}},
		{card.Reader, []string{"READER", "-2501-", "-2540R-"}},
		{card.Punch, []string{"PUNCH", "-2540P-"}},
		{card.Tape, []string{"TAPE", "-2400-"}},
	} {
		if i := slices.IndexFunc(guess.signs, func(sign string) bool { return strings.Contains(words, sign) }); i >= 0 {
			// Neither paper tape nor a reader that also punches says which of the IBM's it is.
			if guess.signs[i] == "PAPER" || guess.device == card.Reader && strings.Contains(words, "PUNCH") {
				return ""
			}
			return guess.device
		}
	}
	return ""
}

// convertSelect keeps in tapes the unit that each NEAC drive has got.
func (p *program) convertSelect(start, end int, tapes map[string]string) {
	if start++; p.at(start).is("OPTIONAL") {
		start++
	}
	f := &file{name: p.at(start).text, number: p.number(start)}
	p.files = append(p.files, f)
	if at := p.nextOf(start, end, "RENAMING"); at+1 < end {
		f.renames = p.at(at + 1).text
		p.replace(at, at+2, "")
	}
	from := p.nextOf(start, end, "ASSIGN") + 1
	if p.at(from).is("TO") {
		from++
	}
	if from >= end {
		return
	}
	to := p.nextOf(from+1, end, "RESERVE", "FOR", "ACCESS", "FILE-LIMIT", "FILE-LIMITS", "ACTUAL", "PROCESSING", "RENAMING")
	old := p.spelled(from, to)
	f.device = deviceOf(old)
	if ibm := ibmDevice.FindStringSubmatch(old); ibm != nil && f.device != "" {
		p.Assignments = append(p.Assignments, card.Assignment{Unit: ibm[1], Device: f.device})
		return
	}
	var unit, name string
	switch f.device {
	case card.Reader:
		unit, name = "SYS007", p.site.Reader.Cobol
	case card.Punch:
		unit, name = "SYS008", p.site.Punch.Cobol
	case card.Printer:
		unit, name = "SYS009", p.site.Printer.Cobol
	case card.Tape:
		// Files share a drive only where the program names the same one.
		drive := old
		if to == from+1 && !strings.ContainsAny(old, "0123456789") {
			drive += " " + f.name
		}
		if tapes[drive] == "" {
			tapes[drive] = fmt.Sprintf("SYS%03d", firstTapeUnit+len(tapes))
		}
		unit, name = tapes[drive], p.site.Tape.Cobol
	default:
		p.Error(p.number(from), "C6", "%s is no reader, printer, punch or tape; give the file an IBM name, and its control cards", old)
		return
	}
	p.Assignments = append(p.Assignments, card.Assignment{Unit: unit, Device: f.device})
	p.replace(from, to, unit+"-"+name)
	p.Converted(p.number(from), "C6", "%s becomes %s-%s", old, unit, name)
}
