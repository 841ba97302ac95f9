package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/indfile"
	"xfer/internal/irma"
	"xfer/internal/irma/script"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

func newScriptCommand(app *app) *cobra.Command {
	s := &scriptCommand{app: app}
	cmd := &cobra.Command{
		Use:   "script FILE|- [--host H]",
		Short: "Work a 3270 host's screens from a script",
		Long: `Logs on to a tn3270: or tn3270s: host, runs the script's lines in that one session, and logs off.
It stops at the first failure, and shows its line and the screen. With no user and no system,
or with logon=none, the script starts at the host's first screen.

  send TEXT       type, with keys such as %ENT, %TAB, %CLS, %PA1 and %F01; %% is a per cent sign
  type TEXT       type as it stands
  password        type the host's password, into a hidden field only
  expect TEXT     wait for the text, going on through ***, MORE... and HOLDING
  fail TEXT       from here on, stop if the host says this
  timeout 30s     from here on, wait so long
  screen          print the screen
  run COMMAND     enter a command at the prompt, and print its output
  upload ...      as xfer upload, in this session
  download ...    as xfer download, in this session`,
		Example: `  xfer script nightly.xs --host prod
  echo 'run LISTCAT' | xfer script - --host prod`,
		Args: cobra.MatchAll(needArguments("a script, or - for standard input"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error { return s.run(cmd, args[0]) },
	}
	s.flags.register(cmd, app)
	set := cmd.Flags()
	set.String("codepage", "", "the `PAGE` of the host's screens and text (default: the host's setting, else 037)")
	set.StringVar(&s.encoding, "encoding", "", "the `PAGE` of the script (default: detected)")
	set.BoolVar(&s.check, "check", false, "only check the script, and connect to nothing")
	completeWith(cmd, "codepage", completePageNames(app))
	completeWith(cmd, "encoding", completePageNames(app))
	return cmd
}

type scriptCommand struct {
	app      *app
	flags    hostFlags
	encoding string
	check    bool
	// transfers holds each upload and download line's requests, by its number.
	transfers map[int]scriptTransfer
}

type scriptTransfer struct {
	requests []transfer.Request
	quiet    bool
}

func (s *scriptCommand) run(cmd *cobra.Command, path string) error {
	parsed, err := s.read(path, cmd.InOrStdin())
	if err != nil || s.check {
		return err
	}
	settings, err := s.app.config()
	if err != nil {
		return err
	}
	host, err := settings.Host("")
	if err != nil {
		return err
	}
	if !host.Is3270() {
		return fault.Input.Errorf("%s is not reached through a 3278", host.Name).WithHint("give --host a tn3270:// or tn3270s:// host")
	}
	pages, err := s.app.pages()
	if err != nil {
		return err
	}
	ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
	runner := &script.Runner{Output: cmd.OutOrStdout()}
	options := connect.Logon(host)
	// Where the settings say nothing about a logon, it is left to the script.
	if host.User == "" && options.Endpoint.System == "" && len(host.Script.Logon) == 0 {
		options.Endpoint.Logon = "none"
	}
	options.Password = func(ctx context.Context) (_ string, err error) {
		if runner.Password == "" {
			runner.Password, err = host.Password(ctx, passwordPrompt(cmd.InOrStdin(), stderr))
		}
		return runner.Password, err
	}
	if options.Page, err = pages.Lookup(cmp.Or(host.Codepage, "037")); err != nil {
		return err
	}
	if parsed.Has(script.Password) {
		if _, err := options.Password(ctx); err != nil {
			return err
		}
	}
	log, closeTrace, err := openTrace(s.flags.trace, stderr)
	if err != nil {
		return err
	}
	defer closeTrace()
	// A reader that leaves early must not end the process before it has logged off.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)

	options.Trace = log
	if runner.Session, err = irma.Logon(ctx, options); err != nil {
		return err
	}
	if s.flags.json {
		runner.Output = stderr
	}
	client := &transfer.Client{
		Link: indfile.Over(runner.Session, connect.IndFileHost(host), log), Host: host.Name, User: host.User, Codepage: host.Codepage, Pages: pages,
		SpoolDir: filepath.Join(settings.DataDir, "spool"), Stdout: runner.Output,
	}
	runner.Transfer = func(ctx context.Context, step script.Step) error {
		return s.transfer(ctx, cmd, client, history.In(settings.DataDir), s.transfers[step.Line])
	}
	err = runner.Run(ctx, parsed)
	if err := errors.Join(client.Close(), runner.Session.Logoff()); err != nil {
		warn(stderr, fmt.Errorf("log off: %w", err))
	}
	return err
}

// read checks the whole script, the flags of its transfers too, before anything is connected.
func (s *scriptCommand) read(path string, source io.Reader) (*script.Script, error) {
	name := "standard input"
	if path != transfer.Stream {
		file, err := os.Open(path)
		if err != nil {
			return nil, fault.Input.Errorf("read the script: %w", err)
		}
		defer func() { _ = file.Close() }()
		name, source = path, file
	}
	parsed, err := script.Read(name, source, s.encoding)
	if err != nil {
		return nil, err
	}
	s.transfers = map[int]scriptTransfer{}
	for _, step := range parsed.Steps {
		if step.Verb == script.Upload || step.Verb == script.Download {
			if s.transfers[step.Line], err = s.parseTransfer(step); err != nil {
				return nil, parsed.At(step, fault.Input.Errorf("%w", err))
			}
		}
	}
	return parsed, nil
}

func (s *scriptCommand) parseTransfer(step script.Step) (scriptTransfer, error) {
	var (
		flags     transferFlags
		target    string
		direction = transfer.Down
	)
	line := &cobra.Command{}
	flags.register(line, s.app, transfer.Uploads|transfer.Downloads)
	set := line.Flags()
	set.SetOutput(io.Discard)
	if step.Verb == script.Upload {
		direction = transfer.Up
		set.StringVar(&target, "to", "", "")
	} else {
		set.StringVarP(&target, "output", "o", "", "")
	}
	if err := set.Parse(step.Args); err != nil {
		return scriptTransfer{}, err
	}
	for _, name := range []string{"host", "user", "trace", "json", "queue", "wait"} {
		if set.Changed(name) {
			return scriptTransfer{}, fmt.Errorf("--%s does not belong on a line, whose transfer runs in the script's session", name)
		}
	}
	if set.NArg() == 0 || slices.Contains(set.Args(), "") {
		return scriptTransfer{}, fmt.Errorf("%s needs a file's name", step.Verb)
	} else if err := refuseEmptyValues(set); err != nil {
		return scriptTransfer{}, err
	}
	request, err := requestFromFlags(set, direction)
	parsed := scriptTransfer{quiet: flags.quiet}
	for _, name := range set.Args() {
		if request.Local, request.Remote = target, name; direction == transfer.Up {
			request.Local, request.Remote = name, target
		}
		parsed.requests = append(parsed.requests, request)
	}
	return parsed, err
}

func (s *scriptCommand) transfer(ctx context.Context, cmd *cobra.Command, client *transfer.Client, log *history.Log, t scriptTransfer) error {
	batch := client.Prepare(ctx, t.requests...)
	defer batch.Close()
	var jsonErr, failure error
	batch.Run(ctx, transfer.Observer{Finished: func(result transfer.Result) {
		if err := log.Add(result); err != nil {
			warn(cmd.ErrOrStderr(), err)
		}
		if s.flags.json {
			jsonErr = cmp.Or(jsonErr, writeJSON(cmd.OutOrStdout(), result))
		}
		// The failure that stops the script is printed with its line.
		err := result.Err()
		if err == nil || failure != nil {
			printResult(cmd.ErrOrStderr(), result, t.quiet || s.flags.json)
		}
		failure = cmp.Or(failure, err)
	}})
	return cmp.Or(failure, jsonErr)
}
