package tn3270

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Conceal names a password. It then reaches neither the trace nor Dump, even if the host shows it.
func (t *Terminal) Conceal(secret string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if secret = strings.TrimSpace(secret); secret != "" && !slices.Contains(t.secrets, secret) {
		t.secrets = append(t.secrets, secret)
	}
}

// Mask returns text with each concealed password, in any letter case, replaced by stars.
func (t *Terminal) Mask(text string) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.mask(text)
}

func (t *Terminal) mask(text string) string {
	for _, secret := range t.secrets {
		// On a screen, a row may end inside the password.
		var letters []string
		for _, r := range secret {
			letters = append(letters, regexp.QuoteMeta(string(r)))
		}
		text = regexp.MustCompile(`(?i)`+strings.Join(letters, `\n?`)).ReplaceAllLiteralString(text, "********")
	}
	return text
}

// Dump returns the screen for a message: hidden fields blank, passwords masked, runs of empty rows
// shortened, and a bar before each row.
func (t *Terminal) Dump() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.dump()
}

func (t *Terminal) dump() string {
	var rows []string
	for row := range strings.SplitSeq(strings.Trim(t.mask(t.screen().Text()), "\n"), "\n") {
		if row = strings.TrimRight("  | "+row, " "); row != "  |" || len(rows) == 0 || rows[len(rows)-1] != row {
			rows = append(rows, row)
		}
	}
	return strings.Join(rows, "\n")
}

// traceable returns the bytes of a record, or nil if they may hold a password.
func (t *Terminal) traceable(record []byte) []byte {
	if t.cells.holdsHiddenInput() {
		return nil
	}
	for _, text := range []string{t.glyphs.text(record), strings.ToValidUTF8(string(record), string(utf8.RuneError))} {
		if t.mask(text) != text {
			return nil
		}
	}
	return record
}

func (t *Terminal) traceSent(data []byte, what string) {
	if t.trace == nil {
		return
	}
	if shown := t.traceable(data); shown != nil {
		t.trace.Sent(shown, "%s", what)
	} else {
		t.trace.Sent(nil, "%s, masked", what)
	}
}

var (
	typeNames    = map[byte]string{typeResponse: "response", typeBind: "BIND", typeUnbind: "UNBIND", typeNVT: "text", typeSSCP: "SSCP-LU data"}
	commandNames = map[byte]string{
		cmdWrite: "Write", cmdEraseWrite: "Erase/Write", cmdEraseAlternate: "Erase/Write Alternate",
		cmdEraseInput: "Erase All Unprotected", cmdReadBuffer: "Read Buffer", cmdReadModified: "Read Modified",
		cmdReadModifiedAll: "Read Modified All", cmdStructured: "Write Structured Field",
	}
)

func (t *Terminal) traceReceived(record []byte, dataType byte, data []byte, wrote bool) {
	if t.trace == nil {
		return
	}
	name := typeNames[dataType]
	if dataType == type3270 && len(data) > 0 {
		name = commandNames[snaCommand(data[0])]
	}
	if name == "" {
		name = "record"
	}
	shown := t.traceable(record)
	if shown == nil {
		name += ", masked"
	}
	t.trace.Received(shown, "%s", name)
	if t.snapshot = nil; wrote {
		for row := range strings.SplitSeq(t.dump(), "\n") {
			t.trace.Notef("%s", row)
		}
	}
}
