package config

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"strings"
	"time"

	"xfer/internal/base/fault"
)

const (
	maxPasswordSize = 64 << 10
	// commandTimeout leaves time to unlock a password manager by hand.
	commandTimeout = 2 * time.Minute
)

// Prompt asks a person for a password, showing question.
type Prompt func(ctx context.Context, question string) (string, error)

// Password returns the first of XFER_PASSWORD, the first line of password_file, the first line that
// password_command prints, and the answer to prompt, which is nil where nobody can be asked.
func (h Host) Password(ctx context.Context, prompt Prompt) (string, error) {
	if password := os.Getenv("XFER_PASSWORD"); password != "" {
		return password, nil
	}
	var (
		text, source string
		err          error
	)
	switch {
	case h.passwordFile != "":
		source = "password_file"
		text, err = readText(h.passwordFile, maxPasswordSize)
	case len(h.passwordCommand) > 0:
		source = "password_command " + h.passwordCommand[0]
		text, err = runCommand(ctx, h.passwordCommand)
	case prompt != nil:
		source = "the prompt"
		text, err = prompt(ctx, "Password for "+strings.TrimPrefix(h.User+" at "+h.Name, " at ")+": ")
	default:
		return "", fault.Input.Errorf("%s needs a password", h.Name).
			WithHint("set XFER_PASSWORD, or password_file or password_command in the config")
	}
	if ctx.Err() != nil || errors.Is(err, context.Canceled) {
		return "", cmp.Or(ctx.Err(), err)
	}
	if err != nil {
		return "", fault.Input.Errorf("no password for %s from %s: %w", h.Name, source, err)
	}
	// Sending an empty password would count against the user as a wrong one.
	if text = firstLine(text); text == "" {
		return "", fault.Input.Errorf("the password for %s from %s is empty", h.Name, source)
	}
	return text, nil
}

func firstLine(text string) string { return text[:strings.IndexAny(text+"\n", "\r\n")] }

// ProfilePassword returns the first of XFER_PROFILE_PASSWORD, the first line of the profile's entry in
// profile_password_files, and the answer to prompt, which is nil where nobody can be asked.
func (h Host) ProfilePassword(ctx context.Context, profile string, prompt Prompt) (string, error) {
	if password := os.Getenv("XFER_PROFILE_PASSWORD"); password != "" {
		return password, nil
	} else if path := h.profilePasswordFiles[strings.ToUpper(profile)]; path != "" {
		text, err := readText(path, maxPasswordSize)
		if err != nil {
			return "", fault.Input.Errorf("no password for the profile %s: %w", profile, err)
		}
		return firstLine(text), nil
	} else if prompt == nil {
		return "", fault.Input.Errorf("the profile %s needs a password", profile).
			WithHint("set XFER_PROFILE_PASSWORD, or profile_password_files in the config")
	}
	return prompt(ctx, "Password for the profile "+profile+": ")
}

func runCommand(ctx context.Context, args []string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	var out boundedBuffer
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	// Its messages go to the user but into no error, which the history would keep.
	cmd.Stdout, cmd.Stderr = &out, os.Stderr
	cmd.WaitDelay = time.Second
	// ErrWaitDelay: the command succeeded, but left an agent running that holds its output open.
	if err := cmd.Run(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		if ctx.Err() != nil {
			return "", errors.New("it did not end within " + commandTimeout.String())
		}
		return "", err
	}
	return decodeText(out.data.Bytes())
}

type boundedBuffer struct{ data bytes.Buffer }

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if b.data.Len()+len(p) > maxPasswordSize {
		return 0, errors.New("it printed more than 64 kB")
	}
	return b.data.Write(p)
}

// splitCommand splits at blanks outside quotes. A backslash is an ordinary character, as Windows needs.
func splitCommand(line string) ([]string, error) {
	var (
		args   []string
		word   strings.Builder
		inWord bool
		quote  rune
	)
	for _, r := range line + " " {
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote != 0:
			word.WriteRune(r)
		case r == '"' || r == '\'':
			quote, inWord = r, true
		case strings.ContainsRune("|;&<>$`", r):
			return nil, errors.New(`password_command runs with no shell; for one, write [sh, -c, "COMMAND"]`)
		case r != ' ' && r != '\t' && r != '\n':
			word.WriteRune(r)
			inWord = true
		case inWord:
			args = append(args, word.String())
			word.Reset()
			inWord = false
		}
	}
	if quote != 0 {
		return nil, errors.New("password_command has a quote that is not closed")
	}
	return args, nil
}
