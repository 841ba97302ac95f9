// Package script reads and runs the scripts of `xfer script`.
package script

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/irma"
)

const (
	maxSize    = 4 << 20
	maxLine    = 16 << 10
	maxTimeout = 24 * time.Hour
	maxFails   = 100
)

// Verb is the first word of a line.
type Verb string

// The verbs.
const (
	Send     Verb = "send"
	Type     Verb = "type"
	Password Verb = "password"
	Expect   Verb = "expect"
	Fail     Verb = "fail"
	Timeout  Verb = "timeout"
	Screen   Verb = "screen"
	Command  Verb = "run"
	IRMA     Verb = "irma"
	Upload   Verb = "upload"
	Download Verb = "download"
)

// Step is one line.
type Step struct {
	Line int
	Verb Verb
	// Args are the words of an upload or a download.
	Args []string

	text      string
	strokes   []irma.Stroke
	timeout   time.Duration
	registers irma.Registers
}

// Script is a whole file, checked.
type Script struct {
	Name  string
	Steps []Step
}

// Read reads a script as people save it. An empty encoding is detected. No error repeats a line's
// text, which may be a password.
func Read(name string, source io.Reader, encoding string) (*Script, error) {
	data, err := io.ReadAll(io.LimitReader(source, maxSize+1))
	if err != nil {
		return nil, fault.Input.Errorf("%s: %w", name, err)
	}
	if len(data) > maxSize {
		return nil, fault.Input.Errorf("%s is over %d MiB, which is too large for a script", name, maxSize>>20)
	}
	text, err := codepage.DecodeSource(data, encoding)
	if err != nil {
		return nil, fault.Input.Errorf("%s: %w", name, err)
	}
	script, fails := &Script{Name: name}, 0
	for i, line := range strings.Split(text, "\n") {
		// Joining two files leaves a byte-order mark at the start of a line.
		// Text from a web page has no-break spaces, which a host does not take for blanks.
		line = strings.TrimSpace(strings.ReplaceAll(strings.TrimPrefix(line, "\uFEFF"), "\u00A0", " "))
		if line == "" || line[0] == '#' {
			continue
		}
		step, err := parseStep(line)
		if step.Line = i + 1; err != nil {
			return nil, script.At(step, err)
		}
		if step.Verb == Fail {
			if fails++; fails > maxFails {
				return nil, script.At(step, fault.Input.Errorf("a script has at most %d fail lines", maxFails))
			}
		}
		script.Steps = append(script.Steps, step)
	}
	if len(script.Steps) == 0 {
		return nil, fault.Input.Errorf("%s has no steps", name)
	}
	return script, nil
}

// At says on which line an error happened.
func (s *Script) At(step Step, err error) error {
	return fmt.Errorf("%s, line %d: %w", s.Name, step.Line, err)
}

// Has reports whether any step has the verb.
func (s *Script) Has(verb Verb) bool {
	return slices.ContainsFunc(s.Steps, func(step Step) bool { return step.Verb == verb })
}

func parseStep(line string) (step Step, err error) {
	if len(line) > maxLine {
		return step, fault.Input.Errorf("the line is longer than %d bytes", maxLine)
	}
	verb, rest := line, ""
	if end := strings.IndexFunc(line, unicode.IsSpace); end >= 0 {
		verb, rest = line[:end], strings.TrimSpace(line[end:])
	}
	step = Step{Verb: Verb(strings.ToLower(verb)), text: unquote(rest)}
	switch step.Verb {
	case Password, Screen:
		if rest != "" {
			return step, fault.Input.Errorf("%s takes nothing after it", step.Verb)
		}
		return step, nil
	case Send:
		step.strokes, err = irma.ParseKeys(step.text)
	case Type, Command:
		step.strokes, err = irma.ParseKeys(strings.ReplaceAll(step.text, "%", "%%"))
	case Expect, Fail:
		step.text = strings.TrimSpace(step.text)
	case Timeout:
		if step.timeout, err = time.ParseDuration(strings.ToLower(rest)); err != nil || step.timeout <= 0 || step.timeout > maxTimeout {
			return step, fault.Input.Errorf("timeout needs a time up to 24h").WithHint("write it with its unit, as in 30s")
		}
	case IRMA:
		step.registers, err = irma.ParseRegisters(rest)
	case Upload, Download:
		step.Args, err = splitWords(rest)
	default:
		return step, fault.Input.Errorf("the line starts with no known word").
			WithHint("a line is send, type, password, expect, fail, timeout, screen, run, irma, upload or download, or starts with #")
	}
	if err == nil && step.text == "" {
		err = fault.Input.Errorf("%s needs something after it", step.Verb)
	}
	return step, err
}

// unquote drops double quotes round a whole text, which keep its blanks at either end.
func unquote(text string) string {
	if len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"' {
		return text[1 : len(text)-1]
	}
	return text
}

// splitWords splits at blanks outside quotes. A backslash is an ordinary character, as Windows needs.
func splitWords(text string) ([]string, error) {
	var (
		words  []string
		word   strings.Builder
		inWord bool
		quote  rune
	)
	for _, r := range text + " " {
		switch {
		case quote == 0 && (r == '"' || r == '\''):
			quote, inWord = r, true
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && strings.ContainsRune("“”‘’", r):
			return nil, fault.Input.Errorf("the line has a curly quote").WithHint(`write " or ' round a name`)
		case quote != 0 || !unicode.IsSpace(r):
			word.WriteRune(r)
			inWord = true
		case inWord:
			words, inWord = append(words, word.String()), false
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, fault.Input.Errorf("a quote is not closed")
	}
	return words, nil
}
