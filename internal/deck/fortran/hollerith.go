package fortran

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// value is a Hollerith value in an expression, where the IBM takes none but as an argument.
type value struct {
	*holder
	in        *unit
	statement *statement
	at        int
	// partner is what the value is assigned to, compared with or passed as. It is nil in an output list.
	partner    *holder
	isArgument bool
}

func (v *value) text() []rune { return v.statement.literals[v.at].value }

func (v *value) trimmed() []rune { return []rune(strings.TrimRight(string(v.text()), " ")) }

// isRun reports whether an argument is meant to fill several elements of an array.
func (v *value) isRun() bool {
	all, length := v.speaker(), len(v.text())
	return v.isArgument && (all.isFormat || all.mayBeRun && all.field > 0 && length > all.field)
}

func (v *value) demandRoom() {
	if !v.isRun() {
		v.in.demand(cmp.Or(v.partner, v.holder), len(v.trimmed()), v.statement.numberAt(v.at), "F15")
	}
}

func hollerith(text []rune, size int) string { return fmt.Sprintf("%dH%-*s", size, size, string(text)) }

// move puts the value into a variable that DATA fills. That has the partner's type, so that no conversion changes its bits.
func (v *value) move() {
	u, s, partner := v.in, v.statement, cmp.Or(v.partner, v.holder)
	k, words := partner.kind, [][]rune{v.trimmed()}
	switch all := v.speaker(); {
	case v.isArgument && all.isFormat, v.isRun() && all.field == k.size && len(v.text())%k.size == 0:
		return
	case v.isRun() && all.field <= k.size:
		words = slices.Collect(slices.Chunk(v.text(), all.field))
	case v.isArgument && k.size <= wordSize && len(v.text()) == k.size:
		return
	case !v.isArgument && k.name != "INTEGER" && k.name != "REAL":
		u.Error(s.numberAt(v.at), "F15", "%s is %s, and cannot be given characters on the IBM; make it INTEGER", partner.name, k.name)
		return
	case len(words[0]) > k.size:
		return // widen has reported it
	}
	constants := make([]string, len(words))
	for i, word := range words {
		constants[i] = hollerith(word, k.size)
	}
	key := k.name + strings.Join(constants, ",")
	if u.constants[key] == "" {
		u.constants[key] = u.newVariable(k, constants...)
	}
	s.replace(span{v.at, v.at + 1}, u.constants[key])
	u.Converted(s.numberAt(v.at), "F15", "the Hollerith value moves to %s, in a DATA statement", u.constants[key])
}

// convertMessage deals with the text that a STOP or a PAUSE shows to the operator. It reports whether there is one.
func (u *unit) convertMessage(s *statement) bool {
	at := len(s.code) - 1
	switch s.code[s.body:] {
	case "STOP" + string(literalMark):
		s.replace(span{at, at + 1}, "")
		u.Converted(s.number(), "F15", "the IBM's STOP shows no text, so that is left out")
	case "PAUSE" + string(literalMark):
		if s.text[s.placeOf(at)] != '\'' {
			s.replace(span{at, at + 1}, "'"+strings.ReplaceAll(string(s.literals[at].value), "'", "''")+"'")
			u.Converted(s.number(), "F15", "the text of a PAUSE goes between apostrophes")
		}
	default:
		return false
	}
	return true
}
