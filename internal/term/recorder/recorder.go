// Package recorder turns a logon that a person makes on a 3278 into a script for the config.
//
// It reads what stands in the fields when a key goes to the host, so corrections leave no trace.
// What stands in a hidden field is never written.
package recorder

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line"
)

const maxSteps = 100

type step struct{ expect, send string }

// Recorder follows one logon. A nil Recorder does nothing.
type Recorder struct {
	// User becomes {user} where it is typed.
	User string

	steps   []step
	secrets []string
	// called is the screen at the last key for the host, and fresh the screen before the typing since.
	called, fresh  *irma.Sight
	refused        bool
	prompt, system string
}

// Active reports whether the logon is still being recorded.
func (r *Recorder) Active() bool { return r != nil && r.prompt == "" && len(r.steps) <= maxSteps }

// Restart begins again, for a new connection, unless the logon is complete.
func (r *Recorder) Restart() {
	if r.Active() {
		*r = Recorder{User: r.User}
	}
}

// See reports whether a screen completes the logon.
func (r *Recorder) See(s *irma.Sight, system string) bool {
	if !r.Active() || s.Prompt == "" || len(r.steps) == 0 {
		return false
	}
	r.prompt, r.system = s.Prompt, system
	return true
}

// Before is told of each stroke, with the screen on which it falls.
func (r *Recorder) Before(s *irma.Sight, stroke irma.Stroke) {
	if !r.Active() {
		return
	}
	if r.fresh == nil || r.fresh.Erases != s.Erases {
		r.fresh = s
	}
	if !stroke.CallsHost() {
		return
	}
	lines := r.fresh.Since(r.called)
	next := step{cue(lines, r.fresh, r.User), r.typed(s, stroke.Key) + irma.KeyName(stroke.Key)}
	r.called, r.fresh = s, nil
	if s.Pause != 0 { // an expect goes through these by itself
		return
	}
	// A try that the host refused is left out, from where the same question came first.
	if _, refused := irma.Refusal(lines); refused || r.refused {
		again := slices.IndexFunc(r.steps, func(old step) bool { return old.expect == next.expect })
		if r.refused = again < 0; again >= 0 {
			r.steps = r.steps[:again]
		}
	}
	r.steps = append(r.steps, next)
}

var changing = regexp.MustCompile(
	`(?i)\S*\d\S*|\b(\w+day|mon|tue|wed|thu|fri|sat|sun|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*)\b|\s{3,}`)

// cue picks the text nearest above the cursor that will be the same on another day, for another user.
func cue(lines []string, s *irma.Sight, user string) string {
	above := s.Output[:min(s.Cursor/s.Cols+1, len(s.Output))]
	for _, rows := range [][]string{above, lines} {
		for _, line := range slices.Backward(rows) {
			if !slices.Contains(lines, line) {
				continue
			}
			if user != "" {
				line = wordPattern(user).ReplaceAllString(line, "0")
			}
			best := slices.MaxFunc(append(changing.Split(line, -1), ""), func(a, b string) int { return len(a) - len(b) })
			if best = strings.Trim(best, " -=*_.:>"); len(best) >= 4 {
				return best
			}
		}
	}
	return s.Status
}

func wordPattern(word string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)\b` + regexp.QuoteMeta(word) + `\b`)
}

func textOf(s *tn3270.Screen, start, length int) string {
	text := make([]rune, length)
	for i := range text {
		text[i] = s.Cells[(start+i)%len(s.Cells)].Rune
	}
	return strings.TrimRight(string(text), " ")
}

// typed returns the strokes that fill the fields as the person did.
func (r *Recorder) typed(s *irma.Sight, key tn3270.Key) (send string) {
	if slices.Contains([]tn3270.Key{tn3270.Clear, tn3270.PA1, tn3270.PA2, tn3270.PA3}, key) {
		return ""
	}
	size, cursor := len(s.Cells), r.fresh.Cursor
	fields := s.Fields()
	if len(fields) == 0 {
		fields = []tn3270.Field{{Start: cursor, Length: size - cursor}}
	}
	fields = slices.DeleteFunc(fields, func(f tn3270.Field) bool { return f.Protected() || f.Length == 0 })
	slices.SortFunc(fields, func(a, b tn3270.Field) int { return a.Start - b.Start })
	for i, field := range fields {
		start, length, move := field.Start, field.Length, "%HOM"+strings.Repeat("%TAB", i)
		if offset := (cursor - start + size) % size; send == "" && offset < length &&
			textOf(s.Screen, start, offset) == textOf(r.fresh.Screen, start, offset) {
			start, length, move = cursor, length-offset, ""
		}
		text, before := textOf(s.Screen, start, length), textOf(r.fresh.Screen, start, length)
		if text == before {
			continue
		}
		if send += move; before != "" {
			send += "%EEF"
		}
		if field.Hidden() && text != "" {
			send, r.secrets = send+"{password}", append(r.secrets, text)
		} else {
			send += strings.ReplaceAll(text, "%", "%%")
		}
	}
	if send == "" && cursor != s.Cursor { // some menus are worked by the cursor's place
		send = repeat(s.Cursor/s.Cols-cursor/s.Cols, "%CDN", "%CUP") + repeat(s.Cursor%s.Cols-cursor%s.Cols, "%CRT", "%CLT")
	}
	return send
}

func repeat(count int, forward, backward string) string {
	return strings.Repeat(forward, max(count, 0)) + strings.Repeat(backward, max(-count, 0))
}

// inLine finds a password on the line of the logon itself.
var inLine = regexp.MustCompile(`(?i)^((?:LOGON|LOGIN|L) +[^ /%]+[ /]+)[^ %]+`)

// Config returns a config file with the one host "recorded", and what its reader should know.
func (r *Recorder) Config(e line.Endpoint, codepage string) (text string, warnings []string, _ error) {
	if r.prompt == "" {
		return "", nil, fault.Failed.Errorf("nothing was recorded, since no logon reached a prompt").
			WithHint("if the site's prompt is not READY or Ready;, set script.prompt for the host")
	}
	e.System = cmp.Or(e.System, r.system)
	var out strings.Builder
	fmt.Fprintf(&out, "# A logon recorded by xfer term. The password comes from XFER_PASSWORD, password_file or password_command.\n"+
		"default_host: recorded\nhosts:\n  recorded:\n    url: %q\n", e.String())
	for _, setting := range [][2]string{{"user", r.User}, {"codepage", codepage}} {
		if setting[1] != "" {
			fmt.Fprintf(&out, "    %s: %q\n", setting[0], setting[1])
		}
	}
	out.WriteString("    script:\n")
	if !slices.Contains([]string{"READY", "Ready;", "Ready(", "R;", "R(", "Primary Option", "DFHCE3549"}, r.prompt) {
		fmt.Fprintf(&out, "      prompt: %q\n", r.prompt)
	}
	out.WriteString("      logon:\n")
	var rejections []string
	for _, text := range irma.Rejections(e.System) {
		rejections = append(rejections, strconv.Quote(text))
	}
	passwords, named := 0, false
	for _, s := range append(slices.Clone(r.steps), step{expect: r.prompt}) {
		if s.expect != "" {
			fmt.Fprintf(&out, "        - expect: %q\n", r.mask(s.expect))
			if (named || passwords > 0) && len(rejections) > 0 {
				fmt.Fprintf(&out, "          fail: [%s]\n", strings.Join(rejections, ", "))
			}
		}
		if s.send == "" {
			continue
		}
		send := r.mask(s.send)
		if len(r.secrets) == 0 {
			send = inLine.ReplaceAllString(send, "${1}{password}")
		}
		if r.User != "" {
			send = regexp.MustCompile(`(?i)(^|[ =(]|%[A-Z]{3})`+regexp.QuoteMeta(r.User)+`($|[ %/)])`).ReplaceAllString(send, "${1}{user}${2}")
		}
		passwords, named = passwords+strings.Count(send, "{password}"), named || strings.Contains(send, "{user}")
		fmt.Fprintf(&out, "        - send: %q\n", send)
	}
	if len(r.secrets) == 0 {
		warnings = append(warnings, "nothing was typed into a hidden field; see that the file holds no password")
	}
	if r.refused {
		warnings = append(warnings, "the host refused a step; take that try out of the file")
	}
	if last := r.secrets[max(len(r.secrets)-passwords, 0):]; len(slices.Compact(slices.Clone(last))) > 1 {
		warnings = append(warnings, "different texts were typed into hidden fields, but each is recorded as {password}")
	}
	return out.String(), warnings, nil
}

// mask also catches a password that was typed where it shows.
func (r *Recorder) mask(text string) string {
	parts := strings.Split(text, "{password}")
	for _, secret := range r.secrets {
		if strings.EqualFold(secret, r.User) {
			continue
		}
		pattern := regexp.MustCompile(`(?i)` + regexp.QuoteMeta(strings.ReplaceAll(secret, "%", "%%")))
		var split []string
		for _, part := range parts {
			split = append(split, pattern.Split(part, -1)...)
		}
		parts = split
	}
	return strings.Join(parts, "{password}")
}
