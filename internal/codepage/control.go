package codepage

import (
	"slices"
	"strings"
	"unicode"
)

// textControls have a use in text: tabs, line and page ends, overstriking, a printer's escapes, and the end of a DOS file.
const textControls = "\t\n\v\f\r\b\x1B\x1A\u0085"

// watches reports whether r is a control that Rules.Watch looks out for.
func (c *Converter) watches(r rune) bool {
	return c.rules.Watch && c.from.form == singleByte && unicode.IsControl(r) && !strings.ContainsRune(textControls, r)
}

// watch reports whether rest starts with the first odd control. If so it ends the watch.
func (c *Converter) watch(before, rest []byte) bool {
	const shown = 256
	r := c.from.runes[rest[0]]
	if !c.watches(r) || c.isStyleSwitch(r, before, rest) {
		return false
	}
	c.Control, c.afterControl, c.rules.Watch = slices.Clone(rest[:min(len(rest), shown)]), len(rest), false
	c.fillTables()
	return true
}

// isStyleSwitch recognises CU-Writer's switches for bold and the like, which a line of Thai text has in pairs.
func (c *Converter) isStyleSwitch(r rune, before, rest []byte) bool {
	if _, thai := c.from.EncodeRune('ก'); !thai || r == '\x0E' || !strings.ContainsRune(styleControls, r) {
		return false
	}
	const reach = 256
	near := slices.Concat(before[max(0, len(before)-reach):], rest[1:min(len(rest), reach)])
	return slices.Contains(near, rest[0])
}
