package hydra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/line/expect"
	"xfer/internal/proto"
)

const defaultExpectWait = time.Minute

// placeholders pairs each of a script's placeholders with its value.
type placeholders []string

// play runs the steps of one part of a script. A step's fail text gives an error of the kind refusal.
func play(ctx context.Context, line *proto.Line, part string, steps []expect.Step, values placeholders, refusal fault.Kind) error {
	for i, step := range steps {
		var err error
		if step.Send != nil {
			err = send(line, *step.Send, values)
		} else {
			err = line.Expect(ctx, step.Expect, step.Fail, cmp.Or(step.Timeout, defaultExpectWait))
		}
		if err != nil {
			return fmt.Errorf("%s script, step %d: %w", part, i+1, classify(err, refusal))
		}
	}
	return nil
}

func classify(err error, refusal fault.Kind) error {
	if _, ok := errors.AsType[*proto.Refusal](err); ok {
		return refusal.Errorf("%w", err)
	}
	return err
}

func send(line *proto.Line, template string, values placeholders) error {
	for i := 0; i < len(values); i += 2 {
		if strings.Contains(template, values[i]) && strings.ContainsFunc(values[i+1], unicode.IsControl) {
			return fault.Input.Errorf("the value of %s holds a control character, which would end the command", values[i])
		}
	}
	return line.Say(strings.NewReplacer(values...).Replace(template) + "\r")
}

// failures lists the fail texts of steps.
func failures(steps []expect.Step) (texts []string) {
	for _, step := range steps {
		texts = append(texts, step.Fail...)
	}
	return texts
}

func mentions(s expect.Script, placeholder string) bool {
	steps := slices.Concat(s.Logon, s.Upload, s.AfterUpload, s.Download, s.AfterDownload, s.Logoff)
	return slices.ContainsFunc(steps, func(step expect.Step) bool {
		return step.Send != nil && strings.Contains(*step.Send, placeholder)
	})
}
