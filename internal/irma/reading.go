package irma

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"xfer/internal/irma/tn3270"
)

// The states in VM's status area.
const (
	vmRunning     = "RUNNING"
	vmRead        = "VM READ"
	vmCPRead      = "CP READ"
	vmMore        = "MORE..."
	vmHolding     = "HOLDING"
	vmNotAccepted = "NOT ACCEPTED"
)

var (
	cmsReady    = regexp.MustCompile(`^(?i:Ready|R)(\(-?\d+\))?;( T=.*)?$`)
	ispfCommand = regexp.MustCompile(`(?i)\b(Option|Command) +===>$`)
	// turnkeyLogon is the input line of MVS 3.8j's TK4- and TK5, whose panel has RUNNING where VM has its status (recorded).
	turnkeyLogon = regexp.MustCompile(`(?i)^\s*Logon +=+>`)
	// tsoQuestion is how TSO prompts, with the message's id or without.
	tsoQuestion = regexp.MustCompile(`^(?:([A-Z]{3}\d{3,5}A) |(?:RE)?ENTER\b.*-$)`)
)

// reading is a screen as an operator reads it.
type reading struct {
	*tn3270.Screen
	lines []string
	// status is the state in VM's status area, if the screen has one.
	status string
	// output is lines without VM's input area, and without empty rows at the end.
	output []string
	// lulled means that it has stood for lullTime.
	lulled bool
}

func read(screen *tn3270.Screen) *reading {
	r := &reading{Screen: screen, lines: screen.Lines()}
	r.output = r.lines
	if bottom := []rune(r.lines[screen.Rows-1]); len(bottom) > screen.Cols-22 && !turnkeyLogon.MatchString(r.lines[screen.Rows-2]) {
		area := strings.ToUpper(strings.TrimSpace(string(bottom[screen.Cols-21:])))
		for _, status := range []string{vmRunning, vmRead, vmCPRead, vmMore, vmHolding, vmNotAccepted} {
			if strings.HasPrefix(area, status) {
				r.status, r.output = status, r.lines[:screen.Rows-2]
			}
		}
	}
	for len(r.output) > 0 && r.output[len(r.output)-1] == "" {
		r.output = r.output[:len(r.output)-1]
	}
	return r
}

func (r *reading) unlocked() bool { return r.Lock == tn3270.Unlocked }

func (r *reading) lastLine() string {
	if len(r.output) == 0 {
		return ""
	}
	return strings.TrimSpace(r.output[len(r.output)-1])
}

// pause returns the key that lets the output go on, if the host waits for one.
func (r *reading) pause() (tn3270.Key, bool) {
	if r.status == vmMore || r.status == vmHolding {
		return tn3270.Clear, r.unlocked()
	}
	return tn3270.Enter, r.unlocked() && r.status == "" && r.lastLine() == "***"
}

// question returns the line with which TSO waits for a missing operand. With no id, only a screen that stands still can tell.
func (r *reading) question(quiet bool) (string, bool) {
	found := tsoQuestion.FindStringSubmatch(plain(r.lastLine()))
	return r.lastLine(), found != nil && r.unlocked() && r.status == "" && (quiet || found[1] != "")
}

// outline is the screen's text without its digits, so that a panel is the same whatever its clock shows.
func (r *reading) outline() string {
	return strings.Map(func(char rune) rune {
		if unicode.IsDigit(char) {
			return -1
		}
		return char
	}, plain(r.lines...))
}

// scrolls reports whether this is a screen on which old lines stay while new ones are added.
func (r *reading) scrolls() bool {
	return r.status != "" || slices.ContainsFunc(r.output, func(line string) bool { return strings.TrimSpace(line) == "READY" })
}

// since returns the output that was not on an earlier screen. Empty lines inside it are kept.
func (r *reading) since(earlier *reading) []string {
	if earlier == nil || earlier.Erases != r.Erases {
		return r.output
	}
	var fresh []string
	for row, line := range r.output {
		if line != earlier.lines[row] || line == "" && len(fresh) > 0 {
			fresh = append(fresh, line)
		}
	}
	return fresh
}

// plain makes text comparable whatever its letter case and spacing.
func plain(lines ...string) string {
	return strings.ToUpper(strings.Join(strings.Fields(strings.Join(lines, " ")), " "))
}

// firstWith returns the first line that holds one of the texts.
func firstWith(lines []string, texts ...string) (string, bool) {
	for _, line := range lines {
		if flat := plain(line); slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(flat, plain(text)) }) {
			return strings.Join(strings.Fields(line), " "), true
		}
	}
	return "", false
}

func has(lines []string, texts ...string) bool {
	_, found := firstWith(lines, texts...)
	return found
}

// input is a place to type.
type input struct {
	start, room int
	hidden      bool
}

func inputOf(field tn3270.Field) input { return input{field.Start, field.Length, field.Hidden()} }

// inputAtCursor finds the rest of the input field that the cursor is in, or else the next one.
func (r *reading) inputAtCursor() (input, bool) {
	field, formatted := r.FieldAt(r.Cursor)
	size := len(r.Cells)
	if !formatted {
		room := 0
		for r.Cursor+room < size && r.Cells[r.Cursor+room].Rune == ' ' {
			room++
		}
		return input{start: r.Cursor, room: room - 1}, room > 1
	}
	if !field.Protected() && !r.Cells[r.Cursor].IsField {
		// TSO's input field starts before its last output, which is not to be erased.
		if before := (r.Cursor - field.Start + size) % size; before > r.Cursor%r.Cols {
			return input{r.Cursor, field.Length - before, field.Hidden()}, true
		}
		return inputOf(field), true
	}
	return r.inputFrom(r.Cursor)
}

func (r *reading) inputFrom(address int) (input, bool) {
	fields := slices.DeleteFunc(r.Fields(), func(f tn3270.Field) bool { return f.Protected() || f.Length == 0 })
	if len(fields) == 0 {
		return input{}, false
	}
	return inputOf(fields[max(slices.IndexFunc(fields, func(f tn3270.Field) bool { return f.Start >= address }), 0)]), true
}

// find returns the address of the first place where a label stands.
func (r *reading) find(label *regexp.Regexp) (int, bool) {
	for row, line := range r.lines {
		if at := label.FindStringIndex(line); at != nil {
			return row*r.Cols + utf8.RuneCountInString(line[:at[0]]), true
		}
	}
	return 0, false
}

// inputAfter finds the field that follows a label.
func (r *reading) inputAfter(label *regexp.Regexp) (input, bool) {
	address, found := r.find(label)
	if !found {
		return input{}, false
	}
	return r.inputFrom(address)
}

// label returns the text before an input, in its row.
func (r *reading) label(in input) string {
	row := []rune(r.lines[in.start/r.Cols])
	return strings.TrimSpace(string(row[:min(len(row), in.start%r.Cols)]))
}

// caption returns an input's label or, where it has none, the row above it.
func (r *reading) caption(in input) string {
	if row := in.start / r.Cols; r.label(in) == "" && row > 0 {
		return plain(r.lines[row-1])
	}
	return plain(r.label(in))
}

// onISPFLine reports whether an input is the command line of an ISPF panel.
func (r *reading) onISPFLine(in input) bool {
	return r.status == "" && ispfCommand.MatchString(r.label(in))
}
