package irma

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line/expect"
)

// playSteps plays one part of a site's script.
func (l *logon) playSteps(ctx context.Context, part string, steps []expect.Step) error {
	for i, step := range steps {
		var err error
		if step.Send != nil {
			err = l.sendLine(ctx, *step.Send)
		} else {
			err = l.Expect(ctx, Expectation{Text: step.Expect, Fail: step.Fail, Timeout: step.Timeout})
			l.accepted = l.accepted || err == nil && l.passwordSent && part == "logon"
		}
		if errors.Is(err, ErrUnwanted) && part == "logon" {
			kind := fault.Logon
			// That passes, so a schedule may try again.
			if _, busy := systemCues[l.system].inUse.among(l.Fresh(), true); busy {
				kind = fault.Busy
			}
			l.accepted, err = false, kind.Errorf("%w", err)
		}
		if err != nil {
			return fmt.Errorf("script.%s, step %d: %w", part, i+1, err)
		}
	}
	// A session manager that took the password lets the system ask for it once more.
	l.passwordSent = l.passwordSent && (len(steps) == 0 || steps[len(steps)-1].Send != nil)
	return nil
}

var placeholders = regexp.MustCompile(`\{user\}|\{password\}|[^{]+|\{`)

// sendLine types a site's text. The user and the password are put in after the escapes have been
// read, so that neither can press a key.
func (l *logon) sendLine(ctx context.Context, text string) error {
	parsed, err := ParseKeys(text)
	if err != nil {
		return err
	}
	var strokes []Stroke
	for _, stroke := range parsed {
		if stroke.Text == "" {
			strokes = append(strokes, stroke)
		}
		for _, piece := range placeholders.FindAllString(stroke.Text, -1) {
			switch piece {
			case "{user}":
				strokes = append(strokes, Stroke{Text: l.user})
			case "{password}":
				strokes = append(strokes, Stroke{Text: l.password, Secret: true})
			default:
				strokes = append(strokes, Stroke{Text: piece})
			}
		}
	}
	if last := len(parsed) - 1; last < 0 || !parsed[last].CallsHost() {
		strokes = append(strokes, Stroke{Key: tn3270.Enter})
	}
	secret := strings.Contains(text, "{password}")
	if secret && l.passwordSent && !l.accepted {
		return errAskedAgain()
	}
	words := strings.FieldsFunc(strings.ToUpper(text), func(r rune) bool { return strings.ContainsRune(" ,/()=%", r) })
	l.userGiven = l.userGiven || strings.Contains(text, "{user}") || slices.Contains(words, strings.ToUpper(l.user))
	err = l.Play(ctx, strokes...)
	l.passwordSent = l.passwordSent || secret && err == nil
	return err
}
