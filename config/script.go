package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Step is one line of a send/expect script. Exactly one of Send and Expect is set.
type Step struct {
	// Send is typed, followed by CR. It may be empty, for a bare CR.
	Send *string `yaml:"send"`
	// Expect waits for this text.
	Expect string `yaml:"expect"`
	// Fail lists texts that end an Expect with an error, such as a host's "no such file".
	Fail []string `yaml:"fail"`
	// Timeout bounds an Expect; 0 means the default of 60 s.
	Timeout time.Duration `yaml:"timeout"`
}

// Script is the dialogue with a foreign host on a block-protocol line.
type Script struct {
	Logon         []Step `yaml:"logon"`
	Upload        []Step `yaml:"upload"`
	AfterUpload   []Step `yaml:"after_upload"`
	Download      []Step `yaml:"download"`
	AfterDownload []Step `yaml:"after_download"`
	Logoff        []Step `yaml:"logoff"`
}

// IsZero reports whether the script has no step at all.
func (s Script) IsZero() bool {
	return !slices.ContainsFunc(s.parts(), func(p scriptPart) bool { return len(p.steps) > 0 })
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
	}
}

var placeholder = regexp.MustCompile(`\{[A-Za-z_]+\}`)

func (s Script) check() error {
	for _, part := range s.parts() {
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

func (s Step) check(placeholders []string) error {
	switch {
	case (s.Send == nil) == (s.Expect == ""):
		return fmt.Errorf(`a step has either send or expect; write send: "" for a bare CR`)
	case s.Send != nil && (len(s.Fail) > 0 || s.Timeout != 0):
		return fmt.Errorf("fail and timeout go with expect, not send")
	case slices.Contains(s.Fail, ""):
		return fmt.Errorf("an empty text under fail would match everything")
	case s.Timeout < 0 || s.Timeout > maxTimeout:
		return fmt.Errorf("timeout is %s, not a time up to 1h", s.Timeout)
	case s.Send == nil:
		return nil
	}
	for _, found := range placeholder.FindAllString(*s.Send, -1) {
		if !slices.Contains(placeholders, found) {
			return fmt.Errorf("unknown placeholder %s; this part has %s", found, strings.Join(placeholders, " "))
		}
	}
	return nil
}
