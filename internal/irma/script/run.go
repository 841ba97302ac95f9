package script

import (
	"cmp"
	"context"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
)

// Runner is what a script runs on.
type Runner struct {
	Session *irma.Session
	// Output takes screens, and what commands print.
	Output   io.Writer
	Password string
	// Transfer carries out an upload or a download.
	Transfer func(context.Context, Step) error

	fail []string
}

// Run runs the steps in order. It stops at the first failure, and gives its line and the screen.
func (r *Runner) Run(ctx context.Context, script *Script) error {
	r.Session.Terminal().Conceal(r.Password)
	// A line that cannot be typed must not stop the script when half of it has run.
	for _, step := range script.Steps {
		if err := r.Session.CheckStrokes(step.strokes); err != nil {
			return script.At(step, err)
		}
	}
	for _, step := range script.Steps {
		if err := r.step(ctx, step); err != nil {
			return script.At(step, r.Session.WithScreen(err))
		}
	}
	// The last key has to reach the host, and be answered, before the session ends.
	if last := script.Steps[len(script.Steps)-1]; last.Verb == Send && last.strokes[len(last.strokes)-1].CallsHost() {
		if err := r.settle(ctx); err != nil {
			return script.At(last, r.Session.WithScreen(err))
		}
	}
	return nil
}

func (r *Runner) step(ctx context.Context, step Step) error {
	s := r.Session
	switch step.Verb {
	case Send, Type:
		return s.Play(ctx, step.strokes...)
	case Password:
		return s.Play(ctx, irma.Stroke{Text: r.Password, Secret: true})
	case Expect:
		return s.Expect(ctx, irma.Expectation{Text: step.text, Fail: r.fail})
	case Fail:
		r.fail = append(r.fail, step.text)
	case Timeout:
		s.Timeout = step.timeout
	case Screen:
		screen, err := s.Settle(ctx)
		if err != nil {
			return err
		}
		return r.print(screen.Lines())
	case Command:
		lines, err := s.Run(ctx, step.text)
		if err != nil {
			return err
		}
		return cmp.Or(r.print(lines), s.Unwanted(lines, r.fail), s.Failure(lines))
	case IRMA:
		answer, err := s.Card().Execute(step.registers)
		if err != nil {
			return err
		}
		return r.print([]string{answer.String()})
	default:
		return r.Transfer(ctx, step)
	}
	return nil
}

func (r *Runner) settle(ctx context.Context) error {
	if _, err := r.Session.Settle(ctx); err != nil {
		return err
	}
	return r.Session.Unwanted(r.Session.Fresh(), r.fail)
}

func (r *Runner) print(lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	if _, err := io.WriteString(r.Output, r.Session.Terminal().Mask(strings.Join(lines, "\n"))+"\n"); err != nil {
		return fault.Failed.Errorf("write the output: %w", err)
	}
	return nil
}
