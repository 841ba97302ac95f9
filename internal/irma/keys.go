package irma

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

// Stroke is text to type as it stands or, if Text is empty, a key.
type Stroke struct {
	Text string
	Key  tn3270.Key
	// Secret text goes only into a hidden field that it fits.
	Secret bool
}

// CallsHost reports whether the stroke is a key that sends the screen.
func (s Stroke) CallsHost() bool { return s.Text == "" && s.Key.CallsHost() }

var escapes = func() map[string]tn3270.Key {
	keys := map[string]tn3270.Key{
		"PA1": tn3270.PA1, "PA2": tn3270.PA2, "CLS": tn3270.Clear, "ENT": tn3270.Enter, "EEF": tn3270.EraseEOF,
		"RET": tn3270.NewLine, "RST": tn3270.Reset, "TAB": tn3270.Tab, "BTB": tn3270.BackTab, "HOM": tn3270.Home,
		// Ours, so that a script can reach every key.
		"PA3": tn3270.PA3, "ATN": tn3270.Attn, "SYS": tn3270.SysReq, "EIN": tn3270.EraseInput, "INS": tn3270.Insert,
		"DEL": tn3270.Delete, "CUP": tn3270.Up, "CDN": tn3270.Down, "CLT": tn3270.Left, "CRT": tn3270.Right,
		"DUP": tn3270.Dup, "FMK": tn3270.FieldMark, "SEL": tn3270.CursorSelect,
	}
	for n := 1; n <= 24; n++ {
		keys[fmt.Sprintf("F%02d", n)] = tn3270.PF(n)
	}
	return keys
}()

// ParseKeys reads text with key escapes such as %ENT, in any letter case. %% is a per cent sign, and
// any other % is an error. Errors give a place and never the text, which may be a password.
func ParseKeys(text string) ([]Stroke, error) {
	var (
		strokes []Stroke
		literal strings.Builder
	)
	endLiteral := func() {
		if literal.Len() > 0 {
			strokes = append(strokes, Stroke{Text: literal.String()})
			literal.Reset()
		}
	}
	for rest := text; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		place := func() int { return utf8.RuneCountInString(text[:len(text)-len(rest)]) + 1 }
		switch {
		case unicode.IsControl(r) || r == utf8.RuneError:
			return nil, fault.Input.Errorf("character %d of the text cannot be typed", place()).WithHint("write %%TAB for Tab, and %%ENT for Enter")
		case r != '%':
			literal.WriteRune(r)
		case strings.HasPrefix(rest, "%%"):
			literal.WriteByte('%')
			size = 2
		default:
			size = min(4, len(rest))
			key, known := escapes[strings.ToUpper(rest[1:size])]
			if !known {
				return nil, fault.Input.Errorf("the %% at character %d of the text starts no key's name", place()).
					WithHint("write %%%% for a per cent sign; keys are %%ENT, %%CLS, %%TAB, %%PA1, %%F01 to %%F24 and the like")
			}
			endLiteral()
			strokes = append(strokes, Stroke{Key: key})
		}
		rest = rest[size:]
	}
	endLiteral()
	return strokes, nil
}

// KeyName returns a key's escape, or "" if it has none.
func KeyName(key tn3270.Key) string {
	for name, named := range escapes {
		if named == key {
			return "%" + name
		}
	}
	return ""
}
