package cli

import (
	"context"
	"io"
	"os"

	"golang.org/x/term"

	"xfer/internal/base/stream"
)

// Terminal returns the stream as a file if it is a terminal, else nil.
func Terminal[Stream any](stream Stream) *os.File {
	if file, ok := any(stream).(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// AskUnseen reads a password from a terminal. Ctrl-C and Ctrl-D give io.EOF.
func AskUnseen(ctx context.Context, keyboard *os.File, screen io.Writer, question string) (string, error) {
	// Echo goes off before the question shows, so that not even a program's instant answer is echoed.
	before, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(keyboard.Fd()), before) }()
	console := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{oneByteReader{keyboard}, screen}, "")
	return UnlessCanceled(ctx, func() (string, error) { return console.ReadPassword(question) })
}

// oneByteReader keeps the first question from swallowing an answer to the second that was pasted with it.
type oneByteReader struct{ io.Reader }

func (r oneByteReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), 1)]) }

// UnlessCanceled lets a signal end a read of standard input.
func UnlessCanceled(ctx context.Context, read func() (string, error)) (string, error) {
	var text string
	err := stream.Interruptibly(ctx, func() (err error) {
		text, err = read()
		return err
	})
	if err != nil {
		return "", err // the read may still be going on
	}
	return text, nil
}
