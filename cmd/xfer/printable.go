package main

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// printable spells out whatever in s could steer a terminal, or forge a line in a log.
func printable(s string) string { return escapeControls(s, "") }

// printableLines is printable for text that is meant to have several lines.
func printableLines(s string) string { return escapeControls(s, "\n\t") }

func escapeControls(s, keep string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, s[0])
		case strings.ContainsRune(keep, r):
			out.WriteRune(r)
		case unicode.IsControl(r):
			fmt.Fprintf(&out, `\x%02x`, r)
		case steersTerminal(r):
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			out.WriteRune(r)
		}
		s = s[size:]
	}
	return out.String()
}

func steersTerminal(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
