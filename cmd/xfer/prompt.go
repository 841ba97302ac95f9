package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/config"
)

// passwordPrompt returns nil where no person is watching, so that a nightly job fails and does not wait.
func passwordPrompt(cmd *cobra.Command) config.Prompt {
	stdin, stderr := cmd.InOrStdin(), cmd.ErrOrStderr()
	if cli.Terminal(stdin) == nil && cli.Terminal(stderr) == nil {
		return nil
	}
	return func(ctx context.Context, question string) (string, error) {
		keyboard, screen := cli.Terminal(stdin), stderr
		if keyboard == nil || cli.Terminal(stderr) == nil {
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
		password, err := cli.AskUnseen(ctx, keyboard, screen, printable(question))
		if err == io.EOF || errors.Is(err, context.Canceled) {
			fmt.Fprint(screen, "\r\n")
			return "", context.Canceled
		}
		return password, err
	}
}
