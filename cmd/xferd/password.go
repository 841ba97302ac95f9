package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/host"
)

// maxPasswordInput is enough to see that a password is too long, in any encoding.
const maxPasswordInput = 16 * host.MaxPassword

// needPassword refuses to take a pipe for the password unless the flag says so.
func needPassword(cmd *cobra.Command, who string, fromStdin bool) error {
	if !fromStdin && cli.Terminal(cmd.InOrStdin()) == nil {
		return fault.Input.Errorf("%s needs a password", who).WithHint("pipe it in, with --password-stdin")
	}
	return nil
}

// readNewPassword asks twice on a terminal, and otherwise takes the first line of standard input.
func readNewPassword(cmd *cobra.Command) (string, error) {
	terminal := cli.Terminal(cmd.InOrStdin())
	if terminal == nil {
		return cli.UnlessCanceled(cmd.Context(), func() (string, error) { return firstLine(cmd.InOrStdin()) })
	}
	ask := func(question string) (string, error) {
		password, err := cli.AskUnseen(cmd.Context(), terminal, cmd.ErrOrStderr(), question)
		if err != nil && cmd.Context().Err() == nil {
			return "", fault.Canceled.Errorf("no password was typed")
		}
		return password, err
	}
	password, err := ask("New password: ")
	if err != nil {
		return "", err
	}
	again, err := ask("Once more: ")
	if err == nil && again != password {
		err = fault.Input.Errorf("the two passwords differ")
	}
	return password, err
}

// changedPassword is nil unless the flag asks for a new one.
func changedPassword(cmd *cobra.Command, asked bool) (*string, error) {
	if !asked {
		return nil, nil
	}
	password, err := readNewPassword(cmd)
	return &password, err
}

// firstLine reads as xfer reads a password_file, so that one file serves both sides, even one that
// Notepad or PowerShell saved.
func firstLine(in io.Reader) (string, error) {
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(in, maxPasswordInput), unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return "", fault.Input.Errorf("read the password: %w", err)
	}
	line := strings.TrimSuffix(string(text), "\x1a")
	if end := strings.IndexAny(line, "\r\n"); end >= 0 {
		line = line[:end]
	}
	return line, nil
}
