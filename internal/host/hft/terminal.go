package hft

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"xfer/internal/host"
	"xfer/internal/proto"
)

// maxNonsense is how many lines in a row may be no user id. It ends the talk between our prompts and their echo.
const maxNonsense = 20

// terminal is a session with a person, or with a script that types.
type terminal struct {
	*connection
	logon *logon
}

// serveTerminal returns nil at a logoff. Unless prompt is set, it says nothing before it is spoken to.
func (c *connection) serveTerminal(ctx context.Context, prompt bool) error {
	t := &terminal{connection: c}
	if err := t.logonByHand(ctx, prompt); err != nil || t.logon == nil {
		return err
	}
	defer func() { _ = t.logOff(t.logon, func() {}) }() // it is in the log
	for answer := ""; ; {
		if err := t.print(answer + "READY;\n"); err != nil {
			return err
		}
		typed, err := t.line.ReadTyped(ctx, IdleLimit, false)
		for errors.Is(err, proto.ErrNoise) {
			typed, err = t.line.ReadTyped(ctx, IdleLimit, false)
		}
		if err != nil {
			return err
		}
		switch verb, operands := splitVerb(typed); verb {
		case "LOGOFF":
			return t.print("HFT000I LOGGED OFF\n")
		case "UPLOAD", "DOWNLOAD":
			answer, err = t.transfer(ctx, verb, operands)
		default:
			answer, err = t.logon.obey(ctx, typed)
		}
		if err != nil {
			answer = errorLine(err)
		}
		if t.logon.Broken() {
			return t.print(answer + "HFT001E THE HOST HAS GONE; LOG ON AGAIN\n")
		}
	}
}

func (t *terminal) logonByHand(ctx context.Context, prompt bool) error {
	giveUp := time.Now().Add(LogonWait)
	for refusals, nonsense := 0, 0; refusals < maxRefusals && nonsense < maxNonsense; prompt = true {
		if prompt {
			if err := t.print("\nUSERID: "); err != nil {
				return err
			}
		}
		user, err := t.line.ReadTyped(ctx, time.Until(giveUp), true)
		if err != nil {
			return err
		}
		if user = strings.TrimSpace(user); !t.isUser(user) {
			nonsense++
			continue
		}
		if err := t.print("\nPASSWORD: "); err != nil {
			return err
		}
		password, err := t.line.ReadTyped(ctx, LogonWait, false)
		if err != nil {
			return err
		}
		if t.logon, err = t.logOn(ctx, user, password); err == nil {
			return t.print("\n")
		}
		refusals++
		if err := t.print("\n" + errorLine(err)); err != nil {
			return err
		}
	}
	return nil
}

// isUser tells an id from the echo of a prompt. A real host's may be longer than the store's.
func (t *terminal) isUser(typed string) bool {
	_, err := host.UserID(typed)
	return err == nil || t.Gateway != nil && typed != "" && !strings.ContainsAny(typed, " :;")
}

func (t *terminal) print(text string) error {
	return t.line.Say(strings.ReplaceAll(text, "\n", "\r\n"))
}

func errorLine(err error) string {
	return fmt.Sprintf("HFT%03dE %s\n", host.CodeOf(err), printable(err.Error()))
}

// printable drops control characters, which the PC could take for the protocol's.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return ' '
		}
		return r
	}, text)
}
