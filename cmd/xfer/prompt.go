package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"

	"xfer/config"
)

// terminal returns the stream as a file if it is a terminal, else nil.
func terminal[Stream any](stream Stream) *os.File {
	if file, ok := any(stream).(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// passwordPrompt returns nil where no person is watching, so that a nightly job fails and does not wait.
func passwordPrompt(stdin io.Reader, stderr io.Writer) config.Prompt {
	if terminal(stdin) == nil && terminal(stderr) == nil {
		return nil
	}
	return func(ctx context.Context, question string) (string, error) {
		keyboard, screen := terminal(stdin), stderr
		if keyboard == nil || terminal(stderr) == nil {
			// A stream is in use for data, or redirected to a log.
			device := "/dev/tty"
			if runtime.GOOS == "windows" {
				device = "CONIN$"
			}
			console, err := os.OpenFile(device, os.O_RDWR, 0)
			if err != nil {
				return "", err
			}
			defer func() { _ = console.Close() }()
			if keyboard = console; runtime.GOOS != "windows" {
				screen = console
			}
		}
		return readHidden(ctx, keyboard, screen, printable(question))
	}
}

func readHidden(ctx context.Context, keyboard *os.File, screen io.Writer, question string) (string, error) {
	// Echo goes off before the question shows, so that not even a program's instant answer is echoed.
	state, err := term.MakeRaw(int(keyboard.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(keyboard.Fd()), state) }()
	type answer struct {
		text string
		err  error
	}
	answered := make(chan answer, 1)
	go func() {
		text, err := term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{keyboard, screen}, "").ReadPassword(question)
		answered <- answer{text, err}
	}()
	select {
	case a := <-answered:
		if !errors.Is(a.err, io.EOF) { // which stands for Ctrl-C and Ctrl-D
			return a.text, a.err
		}
	case <-ctx.Done():
	}
	fmt.Fprint(screen, "\r\n")
	return "", context.Canceled
}
