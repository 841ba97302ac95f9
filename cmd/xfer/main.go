// Command xfer moves files between this computer and an IBM host.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
)

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// To catch a hang-up that is ignored would undo nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	ctx := cli.Until(context.Background(), signals...)
	cli.WhenStuck(ctx, func() { os.Exit(fault.ExitStatus(complain(os.Stderr, fault.Canceled.Errorf("stopped")))) })
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run carries out one command line and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	err := cli.Execute(ctx, newRootCommand(new(app)), args, stdin, stdout, stderr)
	return fault.ExitStatus(complain(stderr, err))
}

// complain prints err, unless it is nil or has been shown already, and returns it.
func complain(stderr io.Writer, err error) error {
	if _, shown := errors.AsType[reportedError](err); err != nil && !shown {
		fmt.Fprintln(stderr, "xfer:", printableLines(err.Error()))
	}
	return err
}

// reportedError has been shown to the user already, and only sets the exit status.
type reportedError struct{ error }

func (e reportedError) Unwrap() error { return e.error }

// graver returns the error with the higher exit status. Both have been shown to the user.
func graver(gravest, err error) error {
	if fault.ExitStatus(err) > fault.ExitStatus(gravest) {
		return reportedError{err}
	}
	return gravest
}
