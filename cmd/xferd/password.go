package main

import (
	"context"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"xfer/internal/base/fault"
	"xfer/internal/host"
)

// maxPasswordInput is enough to see that a password is too long, in any encoding.
const maxPasswordInput = 16 * host.MaxPassword

// terminalOf returns standard input if a person is there, or else nil.
func terminalOf(cmd *cobra.Command) *os.File {
	if file, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// readNewPassword asks twice on a terminal, and otherwise takes the first line of standard input.
func readNewPassword(cmd *cobra.Command) (string, error) {
	terminal := terminalOf(cmd)
	if terminal == nil {
		return unlessCanceled(cmd.Context(), func() (string, error) { return firstLine(cmd.InOrStdin()) })
	}
	password, err := askUnseen(cmd, terminal, "New password: ")
	if err != nil {
		return "", err
	}
	again, err := askUnseen(cmd, terminal, "Once more: ")
	if err == nil && again != password {
		err = fault.Input.Errorf("the two passwords differ")
	}
	return password, err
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

func askUnseen(cmd *cobra.Command, terminal *os.File, question string) (string, error) {
	fd := int(terminal.Fd())
	// Raw mode comes before the question, so that nothing typed after it can be echoed.
	before, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(fd, before) }()
	screen := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{oneByteReader{terminal}, cmd.ErrOrStderr()}, "")
	return unlessCanceled(cmd.Context(), func() (string, error) {
		password, err := screen.ReadPassword(question)
		if err != nil { // Ctrl-C or Ctrl-D
			return "", fault.Canceled.Errorf("no password was typed")
		}
		return password, nil
	})
}

// oneByteReader keeps the first question from swallowing an answer to the second that was pasted with it.
type oneByteReader struct{ io.Reader }

func (r oneByteReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 1)]) }

// unlessCanceled lets a signal end a read of standard input, which cannot be interrupted.
func unlessCanceled(ctx context.Context, read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
