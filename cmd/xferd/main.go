// Command xferd is the server side of xfer: it works the queue, or runs the built-in host.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"syscall"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
)

func main() {
	// Most of the heap is the buffers of lines and password hashes, which are cheap to collect and costly to double.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
	if runAsService(func(ctx context.Context, log io.Writer) int { return run(ctx, os.Args[1:], os.Stdin, log, log) }) {
		return
	}
	os.Exit(run(cli.Until(context.Background(), os.Interrupt, syscall.SIGTERM), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run carries out one command line and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	err := cli.Execute(ctx, newRootCommand(new(app)), args, stdin, stdout, stderr)
	if err != nil {
		fmt.Fprintln(stderr, "xferd:", err)
	}
	if program, ok := errors.AsType[programError](err); ok {
		return program.status
	}
	return fault.ExitStatus(err)
}
