// Package expect declares the send/expect scripts of a host, which the block link and the 3278 both play.
package expect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/option"
)

// Step is one line of a send/expect script. Exactly one of Send and Expect is set.
type Step struct {
	// Text to type, with a CR; "" is a bare CR. It may hold {user} and {password}, and for a file {name}, {mode}, {recfm} and
	// {lrecl}. On a 3278 it may hold key escapes, and Enter follows unless it ends with a key that calls the host.
	Send *string `yaml:"send"`
	// In place of send: text to wait for.
	Expect string `yaml:"expect"`
	// A list of texts that end the wait with an error, such as a host's "no such file".
	Fail []string `yaml:"fail"`
	// How long to wait, up to 1h. Default: 60s.
	Timeout time.Duration `yaml:"timeout"`
}

// Cue is what to do when a 3278 shows a text during the logon. Exactly one of Send and Fail is set.
type Cue struct {
	// Text on the screen.
	When string `yaml:"when"`
	// What to type then.
	Send *string `yaml:"send"`
	// In place of send: rejected (never try again), busy (try later) or failed.
	Fail string `yaml:"fail"`
}

// Script is the dialogue with a host on a block-protocol line, or a site's changes to the
// logon and logoff of a 3278.
type Script struct {
	// Steps that log on. On a 3278 they replace the built-in ones.
	Logon []Step `yaml:"logon"`
	// On a block line: steps before an upload's blocks.
	Upload []Step `yaml:"upload"`
	// Steps after them. Expect the host's message of success, and not only its prompt.
	AfterUpload []Step `yaml:"after_upload"`
	// On a block line: steps before a download's blocks.
	Download []Step `yaml:"download"`
	// Steps after them.
	AfterDownload []Step `yaml:"after_download"`
	// Steps that log off. On a 3278 they replace the built-in ones.
	Logoff []Step `yaml:"logoff"`

	// On a 3278: steps that lead through a site's menu to the system's own logon.
	BeforeLogon []Step `yaml:"before_logon"`
	// On a 3278: steps to run at the first prompt.
	AfterLogon []Step `yaml:"after_logon"`
	// On a 3278: answers to extra screens, tried before the built-in ones.
	Cues []Cue `yaml:"cues"`
	// On a 3278: how the line that asks for a command starts. Default: READY or Ready;.
	Prompt string `yaml:"prompt"`
}

// IsZero reports whether the script has no step at all.
func (s Script) IsZero() bool {
	return len(s.Cues) == 0 && s.Prompt == "" &&
		!slices.ContainsFunc(s.parts(), func(p scriptPart) bool { return len(p.steps) > 0 })
}

type scriptPart struct {
	key     string
	steps   []Step
	hasFile bool
}

func (s Script) parts() []scriptPart {
	return []scriptPart{
		{"logon", s.Logon, false},
		{"upload", s.Upload, true},
		{"after_upload", s.AfterUpload, true},
		{"download", s.Download, true},
		{"after_download", s.AfterDownload, true},
		{"logoff", s.Logoff, false},
		{"before_logon", s.BeforeLogon, false},
		{"after_logon", s.AfterLogon, false},
	}
}

// Check refuses a script that could not be played on its kind of line.
func Check(s Script, is3270 bool) error {
	if !is3270 && (len(s.BeforeLogon)+len(s.AfterLogon)+len(s.Cues) > 0 || s.Prompt != "") {
		return fmt.Errorf("script: before_logon, after_logon, cues and prompt are for tn3270: and tn3270s: only")
	}
	for i, cue := range s.Cues {
		if err := cue.check(); err != nil {
			return fmt.Errorf("script.cues, entry %d: %w", i+1, err)
		}
	}
	for _, part := range s.parts() {
		if is3270 && part.hasFile && len(part.steps) > 0 {
			return fmt.Errorf("script.%s is not for a 3278, whose files travel by IND$FILE", part.key)
		}
		known := []string{"{user}", "{password}"}
		if part.hasFile {
			known = append(known, "{name}", "{mode}", "{recfm}", "{lrecl}")
		}
		for i, step := range part.steps {
			if err := step.check(known); err != nil {
				return fmt.Errorf("script.%s, step %d: %w", part.key, i+1, err)
			}
		}
	}
	return nil
}

func (c Cue) check() error {
	switch {
	case strings.TrimSpace(c.When) == "":
		return fmt.Errorf("when is missing")
	case (c.Send == nil) == (c.Fail == ""):
		return fmt.Errorf(`a cue has either send or fail; write send: "" for a bare Enter`)
	case c.Send != nil:
		return Step{Send: c.Send}.check([]string{"{user}", "{password}"})
	case !slices.Contains([]string{"rejected", "busy", "failed"}, c.Fail):
		return fmt.Errorf("fail is %q, not rejected, busy or failed", c.Fail)
	}
	return nil
}

func (s Step) check(placeholders []string) error {
	switch {
	case (s.Send == nil) == (s.Expect == ""):
		return fmt.Errorf(`a step has either send or expect; write send: "" for a bare CR`)
	case s.Send != nil && (len(s.Fail) > 0 || s.Timeout != 0):
		return fmt.Errorf("fail and timeout go with expect, not send")
	case slices.Contains(s.Fail, ""):
		return fmt.Errorf("an empty text under fail would match everything")
	case s.Timeout < 0 || s.Timeout > time.Hour:
		return fmt.Errorf("timeout is %s, not a time up to 1h", s.Timeout)
	case s.Send == nil:
		return nil
	}
	for _, found := range option.Placeholders(*s.Send) {
		if !slices.Contains(placeholders, found) {
			return fmt.Errorf("unknown placeholder %s; this part has %s", found, strings.Join(placeholders, " "))
		}
	}
	return nil
}
