package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/config"
	"xfer/internal/base/trace"
	"xfer/internal/connect"
	"xfer/internal/transfer"
)

// hostFlags are the flags of every command that logs on. --host and --user reach it through the config.
type hostFlags struct {
	trace string
	json  bool
}

func (f *hostFlags) register(cmd *cobra.Command, app *app) {
	set := cmd.Flags()
	set.StringP("host", "H", "", "a `HOST` from the config, or a URL (default: default_host, else local:)")
	set.StringP("user", "u", "", "log on as `USER`")
	set.StringVar(&f.trace, "trace", "", "write every frame to `FILE`, with passwords masked")
	set.BoolVar(&f.json, "json", false, "print a JSON object for each file on standard output")
	completeWith(cmd, "host", completeHostNames(app))
}

// withClient lends work a client for the chosen host, and logs off afterwards.
func (f *hostFlags) withClient(cmd *cobra.Command, app *app, work func(connect.Target, *transfer.Client) error) error {
	target, err := app.target()
	if err != nil {
		return err
	}
	return withTrace(cmd, f.trace, func(log *trace.Log) error {
		// Kept, so that a second logon after a broken line does not ask again.
		var password, profilePassword string
		link, err := connect.Link(connect.Options{
			Config: target.Config, Host: target.Host, Trace: log, Password: askOnce(cmd, target.Host, &password),
			Warn: func(message string) { warn(cmd.ErrOrStderr(), errors.New(message)) },
		})
		if err != nil {
			return err
		}
		client := target.Client(link)
		client.Stdin, client.Stdout = cmd.InOrStdin(), cmd.OutOrStdout()
		client.ProfilePassword = func(ctx context.Context, profile string) (_ string, err error) {
			if profilePassword == "" {
				profilePassword, err = target.Host.ProfilePassword(ctx, profile, passwordPrompt(cmd))
			}
			return profilePassword, err
		}
		err = work(target, client)
		if err := client.Close(); err != nil {
			warn(cmd.ErrOrStderr(), fmt.Errorf("log off: %w", err))
		}
		return err
	})
}

// askOnce gets a host's password when it is first needed, and keeps it.
func askOnce(cmd *cobra.Command, host config.Host, kept *string) func(context.Context) (string, error) {
	return func(ctx context.Context) (_ string, err error) {
		if *kept == "" {
			*kept, err = host.Password(ctx, passwordPrompt(cmd))
		}
		return *kept, err
	}
}

// withTrace runs a session with the trace that --trace names, which is nil for none.
func withTrace(cmd *cobra.Command, path string, session func(*trace.Log) error) error {
	cli.Unfinished.RLock()
	defer cli.Unfinished.RUnlock()
	// A reader that leaves early, as head does, must not end the process before it has logged off.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)
	switch path {
	case "":
		return session(nil)
	case transfer.Stream:
		return session(trace.New(cmd.ErrOrStderr()))
	}
	file, err := trace.CreateFile(path)
	if err != nil {
		return err
	}
	log := trace.New(file)
	err = session(log)
	if err := errors.Join(log.Err(), file.Close()); err != nil {
		warn(cmd.ErrOrStderr(), fmt.Errorf("the trace is not complete: %w", err))
	}
	return err
}
