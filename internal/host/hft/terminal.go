package hft

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/proto"
)

// maxNonsense is how many lines in a row may be no user id. It ends the talk between our prompts and their echo.
const maxNonsense = 20

const help = `UPLOAD name type [mode] [(TEXT|BINARY RECFM F|V LRECL n CODE table CODEPAGE page APPEND]
DOWNLOAD name type [mode] [(TEXT|BINARY CODE table]
UPLOAD or DOWNLOAD profile (PROFILE ...
PROFILES
LIST [name [type [mode]]]
ERASE name type [mode]
LOGOFF
A table is TIS, KU, ENG, or one of this site's.`

// terminal is a session with a person, or with a script that types.
type terminal struct {
	*connection
	account *host.Account
}

// serveTerminal returns nil at a logoff. Unless prompt is set, it says nothing before it is spoken to.
func (c *connection) serveTerminal(ctx context.Context, prompt bool) error {
	t := &terminal{connection: c}
	if err := t.logonByHand(ctx, prompt); err != nil || t.account == nil {
		return err
	}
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
		verb, rest, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(typed)), " ")
		if verb == "LOGOFF" {
			return t.print("HFT000I LOGGED OFF\n")
		}
		if answer, err = t.run(ctx, verb, strings.TrimSpace(rest)); err != nil {
			answer = errorLine(err)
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
		if user, err = host.UserID(strings.TrimSpace(user)); err != nil {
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
		if t.account, err = t.logon(ctx, user, password); err == nil {
			return t.print("\n")
		}
		refusals++
		if err := t.print("\n" + errorLine(err)); err != nil {
			return err
		}
	}
	return nil
}

// run carries out a command and returns its output.
func (t *terminal) run(ctx context.Context, verb, operands string) (string, error) {
	switch verb {
	case "":
		return "", nil
	case "HELP", "?":
		return help + "\n", nil
	case "LIST":
		return t.list(operands)
	case "PROFILES":
		profiles, err := t.account.Profiles()
		var out strings.Builder
		for _, p := range profiles {
			fmt.Fprintf(&out, "%-8s %-8s %s\n", p.Name, strings.ToUpper(string(p.Direction)), p.Description)
		}
		return fmt.Sprintf("%sHFT000I %d PROFILES\n", &out, len(profiles)), err
	case "ERASE":
		name, err := cms.Parse(operands)
		if err == nil {
			err = t.account.Erase(name)
		}
		return fmt.Sprintf("HFT000I %s ERASED\n", name), err
	case "UPLOAD", "DOWNLOAD":
		return t.transfer(ctx, verb, operands)
	}
	return "", fault.Input.Errorf("unknown command").WithHint("type HELP")
}

func (t *terminal) list(pattern string) (string, error) {
	files, err := listFiles(t.account, pattern)
	var out strings.Builder
	for _, f := range files {
		kind := "BINARY"
		if f.Text {
			kind = "TEXT " + f.Codepage
		}
		fmt.Fprintf(&out, "%-8s %-8s %s %s %5d %9d %s %s\n", f.Name.Name, f.Name.Type, f.Name.Mode,
			f.Format.Recfm, f.Format.Lrecl, f.Records, f.Modified.Format(time.DateTime), kind)
	}
	return fmt.Sprintf("%sHFT000I %d FILES\n", &out, len(files)), err
}

func (t *terminal) print(text string) error {
	return t.line.Say(strings.ReplaceAll(text, "\n", "\r\n"))
}

// errorLine drops control characters, which the PC could take for the protocol's.
func errorLine(err error) string {
	words := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return ' '
		}
		return r
	}, err.Error())
	return fmt.Sprintf("HFT%03dE %s\n", host.CodeOf(err), words)
}
