package display

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
)

// Script is an operator who types from a file, and prints each screen as it appears.
type Script struct {
	path    string
	out     io.Writer
	strokes []stroke
	screens int
}

// stroke is a character or, if that is 0, a key.
type stroke struct {
	line int
	char rune
	key  tn3270.Key
	// implied marks the Enter that ends a line, which a field that sends itself does not need.
	implied bool
}

// NewScript reads lines of typing. A line that does not end in a key that sends gets an Enter.
func NewScript(path, text string, out io.Writer) (*Script, error) {
	s := &Script{path: path, out: out}
	number := 0
	for line := range strings.Lines(text) {
		number++
		parsed, err := irma.ParseKeys(strings.TrimRight(line, " \n"))
		if err != nil {
			return nil, fault.Input.Errorf("%s:%d: %w", path, number, err)
		}
		for _, each := range parsed {
			if each.Text == "" {
				s.strokes = append(s.strokes, stroke{line: number, key: each.Key})
			}
			for _, r := range each.Text {
				s.strokes = append(s.strokes, stroke{line: number, char: r})
			}
		}
		if len(parsed) == 0 || !parsed[len(parsed)-1].CallsHost() {
			s.strokes = append(s.strokes, stroke{line: number, key: tn3270.Enter, implied: true})
		}
	}
	return s, nil
}

func (s *Script) print(screen *Screen) error {
	s.screens++
	line, position := screen.Cursor()
	alarm := ""
	if screen.Alarm {
		alarm = ", alarm"
	}
	if screen.Message != "" {
		alarm += ", " + screen.Message
	}
	_, err := fmt.Fprintf(s.out, "--- screen %d: %s, cursor %d,%d%s ---\n%s\n",
		s.screens, screen.Format.Name, line, position, alarm, strings.Join(screen.Lines(), "\n"))
	return err
}

// Show prints the screen.
func (s *Script) Show(_ context.Context, screen *Screen) error { return s.print(screen) }

// Exhausted reports whether only empty lines are left.
func (s *Script) Exhausted() bool {
	return !slices.ContainsFunc(s.strokes, func(left stroke) bool { return !left.implied })
}

// Answer prints the screen and types on.
func (s *Script) Answer(_ context.Context, screen *Screen) error {
	if err := s.print(screen); err != nil {
		return err
	}
	for !screen.sent {
		if len(s.strokes) == 0 {
			return fault.Failed.Errorf("%s has run out, and screen %s waits for an answer", s.path, screen.Format.Name).
				WithHint("end it with the key that ends the program")
		}
		next := s.strokes[0]
		s.strokes = s.strokes[1:]
		var err error
		if next.char != 0 {
			err = screen.Type(next.char)
		} else {
			err = screen.Press(next.key)
		}
		if err != nil {
			return fault.Input.Errorf("%s:%d: %w", s.path, next.line, err)
		}
		if screen.sent && next.char != 0 && s.strokes[0].implied {
			s.strokes = s.strokes[1:]
		}
	}
	return nil
}

// Finish prints a last screen that was not read, and fails if more than empty lines are left.
func (s *Script) Finish(_ context.Context, screen *Screen) error {
	if screen.unseen {
		if err := s.print(screen); err != nil {
			return err
		}
	}
	for _, left := range s.strokes {
		if !left.implied {
			return fault.Failed.Errorf("%s:%d: the program has ended, and keys are left over", s.path, left.line)
		}
	}
	return nil
}
