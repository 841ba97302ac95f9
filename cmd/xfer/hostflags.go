package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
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
func (f *hostFlags) withClient(cmd *cobra.Command, app *app, work func(*transfer.Client) error) error {
	settings, err := app.config()
	if err != nil {
		return err
	}
	host, err := settings.Host("")
	if err != nil {
		return err
	}
	pages, err := app.pages()
	if err != nil {
		return err
	}
	log, closeTrace, err := openTrace(f.trace, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	defer closeTrace()

	// Kept, so that a second logon after a broken line does not ask again.
	var password string
	link, err := connect.Link(connect.Options{
		Config: settings, Host: host, Trace: log,
		Password: func(ctx context.Context) (_ string, err error) {
			if password == "" {
				password, err = host.Password(ctx, passwordPrompt(cmd.InOrStdin(), cmd.ErrOrStderr()))
			}
			return password, err
		},
	})
	if err != nil {
		return err
	}
	// A reader that leaves early, as head does, must not end the process before it has logged off.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)

	var profilePassword string
	client := &transfer.Client{
		Link: link, Host: host.Name, User: host.User, Codepage: host.Codepage, Pages: pages,
		ProfilePassword: func(ctx context.Context, profile string) (_ string, err error) {
			if profilePassword == "" {
				profilePassword, err = host.ProfilePassword(ctx, profile, passwordPrompt(cmd.InOrStdin(), cmd.ErrOrStderr()))
			}
			return profilePassword, err
		},
		// Not the system's temporary folder, which may be kept in memory.
		SpoolDir: filepath.Join(settings.DataDir, "spool"),
		Stdin:    cmd.InOrStdin(), Stdout: cmd.OutOrStdout(),
	}
	err = work(client)
	if err := client.Close(); err != nil {
		warn(cmd.ErrOrStderr(), fmt.Errorf("log off: %w", err))
	}
	return err
}

func openTrace(path string, stderr io.Writer) (_ *trace.Log, closeTrace func(), _ error) {
	switch {
	case path == "":
		return nil, func() {}, nil
	case path == transfer.Stream:
		return trace.New(stderr), func() {}, nil
	case holdsOtherData(path):
		return nil, nil, fault.Input.Errorf("--trace would overwrite %s, which is no trace", path).WithHint("name a new file")
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, nil, fault.Input.Errorf("--trace: %w", err)
	}
	log := trace.New(file)
	return log, func() {
		if err := errors.Join(log.Err(), file.Close()); err != nil {
			warn(stderr, fmt.Errorf("the trace is not complete: %w", err))
		}
	}, nil
}

// holdsOtherData catches "upload --trace A.rpg B.rpg", typed as if the flag took no value.
func holdsOtherData(path string) bool {
	const heading = "# xfer trace"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, len(heading))
	_, err = io.ReadFull(file, head)
	return err != nil || string(head) != heading
}
