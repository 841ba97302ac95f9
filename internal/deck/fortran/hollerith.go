package fortran

import (
	"fmt"
	"regexp"
	"strings"
)

const variable = `([A-Z$][A-Z0-9$]*)(?:\([^()]*\))?`

var (
	// A literal may be compared with one variable, which stands alone on its side.
	comparedBefore = regexp.MustCompile(`(?:\(|\.(?:AND|OR|NOT)\.)` + variable + `\.(?:EQ|NE)\.$`)
	comparedAfter  = regexp.MustCompile(`^\.(?:EQ|NE)\.` + variable + `(?:\)|\.(?:AND|OR)\.|$)`)
	operandStart   = regexp.MustCompile(`(?:[(=]|\.(?:AND|OR|NOT)\.)$`)
	operandEnd     = regexp.MustCompile(`^(?:\)|\.(?:AND|OR)\.|$)`)
	// An arithmetic IF tests equality where its first and last labels agree.
	subtracted  = regexp.MustCompile(`^IF\((?:` + variable + `-\x01|\x01-` + variable + `)\)(\d+),\d+,(\d+)$`)
	leadingName = regexp.MustCompile(`^` + variable)
)

// moveLiterals moves each Hollerith value of an assignment or a test into a DATA statement.
// The new variable has the type of its partner, so that no conversion changes its bits.
func (u *unit) moveLiterals(s *statement, equals int) {
	if s.literals == nil || strings.HasPrefix(s.code[s.body:], "STOP") && s.body == 0 || strings.HasPrefix(s.code, "PAUSE") {
		return
	}
	for at := range len(s.code) {
		if s.code[at] != literalMark || isArgument(s.code, at) {
			continue
		}
		value, partner := s.literals[at].value, partnerOf(s, at, equals)
		if partner == "" {
			u.Error(s.numberAt(at), "F15",
				"this Hollerith value is in arithmetic, or is compared for order, where the IBM's codes give another result; test it with .EQ.")
			continue
		}
		k := u.kindOfName(partner)
		if k.name != "INTEGER" && k.name != "REAL" {
			u.Error(s.numberAt(at), "F15", "%s is %s, and cannot be given characters on the IBM; make it INTEGER", partner, k.name)
			continue
		} else if value = []rune(strings.TrimRight(string(value), " ")); len(value) > k.size {
			u.Error(s.numberAt(at), "F15", "%s holds %d characters on the IBM, not %d; make it DOUBLE PRECISION, or an array",
				partner, k.size, len(value))
			continue
		}
		constant := fmt.Sprintf("%dH%-*s", k.size, k.size, string(value))
		name := u.constants[k.name+constant]
		if name == "" {
			name = u.newVariable(k, constant)
			u.constants[k.name+constant] = name
		}
		s.replace(span{at, at + 1}, name)
		u.Converted(s.numberAt(at), "F15", "the Hollerith value moves to %s, in a DATA statement", name)
	}
}

// isArgument reports whether a literal is a whole argument of a call, which the IBM allows.
func isArgument(code string, at int) bool {
	if at == 0 || at+1 == len(code) || !strings.ContainsRune("(,", rune(code[at-1])) || !strings.ContainsRune("),", rune(code[at+1])) {
		return false
	}
	return code[at-1] == ',' || at > 1 && (isLetter(code[at-2]) || isDigit(code[at-2])) && code[:at] != "IF("
}

// partnerOf returns the variable that a literal is assigned to or compared with, or "".
func partnerOf(s *statement, at, equals int) string {
	before, after := s.code[:at], s.code[at+1:]
	if equals > 0 && at == equals+1 && after == "" {
		if m := leadingName.FindStringSubmatch(s.code[s.body:]); m != nil {
			return m[1]
		}
	}
	if m := comparedBefore.FindStringSubmatch(strings.Replace(before, "=", "(", 1)); m != nil && operandEnd.MatchString(after) {
		return m[1]
	} else if m := comparedAfter.FindStringSubmatch(after); m != nil && operandStart.MatchString(before) {
		return m[1]
	} else if m := subtracted.FindStringSubmatch(s.code); m != nil && m[3] == m[4] {
		return m[1] + m[2]
	}
	return ""
}
