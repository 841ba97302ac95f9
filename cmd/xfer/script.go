package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/base/trace"
	"xfer/internal/connect"
	"xfer/internal/irma"
	"xfer/internal/irma/script"
	"xfer/internal/transfer"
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
  irma N B1 B2 B3 give the IRMA card a command, as xfer irma does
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
	password string
	// transfers holds each upload and download line's requests, by its number.
	transfers map[int]connect.ScriptTransfer
}

func (s *scriptCommand) run(cmd *cobra.Command, path string) error {
	parsed, err := s.read(cmd.Context(), path, cmd.InOrStdin())
	if err != nil || s.check {
		return err
	}
	runner := &script.Runner{Output: cmd.OutOrStdout()}
	if s.flags.json {
		runner.Output = cmd.ErrOrStderr()
	}
	return s.at3278(cmd, parsed.Has(script.Password), func(target connect.Target, session *irma.Session, log *trace.Log) error {
		runner.Session, runner.Password = session, s.password
		client := target.Over(session, log)
		defer func() { warn(cmd.ErrOrStderr(), client.Close()) }()
		client.Stdout = runner.Output
		runner.Transfer = func(_ context.Context, step script.Step) error {
			return s.transfer(cmd, target, client, s.transfers[step.Line])
		}
		return runner.Run(cmd.Context(), parsed)
	})
}

// at3278 logs on, as far as the host's settings say how, and off again.
func (s *scriptCommand) at3278(cmd *cobra.Command, needsPassword bool, work func(connect.Target, *irma.Session, *trace.Log) error) error {
	target, err := s.app.target()
	if err != nil {
		return err
	} else if !target.Host.Is3270() {
		return fault.Input.Errorf("%s is not reached through a 3278", target.Host.Name).WithHint("give --host a tn3270:// or tn3270s:// host")
	}
	options, err := target.ScriptTerminal()
	if err != nil {
		return err
	}
	if options.Password = askOnce(cmd, target.Host, &s.password); needsPassword {
		if _, err := options.Password(cmd.Context()); err != nil {
			return err
		}
	}
	return withTrace(cmd, s.flags.trace, func(log *trace.Log) error {
		options.Trace = log
		session, err := irma.Logon(cmd.Context(), options)
		if err != nil {
			return err
		}
		err = work(target, session, log)
		if err := session.Logoff(); err != nil {
			warn(cmd.ErrOrStderr(), fmt.Errorf("log off: %w", err))
		}
		return err
	})
}

// read checks the whole script, the flags of its transfers too, before anything is connected.
func (s *scriptCommand) read(ctx context.Context, path string, stdin io.Reader) (*script.Script, error) {
	source, err := stream.Open(ctx, stdin, path)
	if err != nil {
		return nil, fmt.Errorf("read the script: %w", err)
	}
	defer source.Close()
	parsed, err := script.Read(source.Name, source, s.encoding)
	if err != nil {
		return nil, err
	}
	s.transfers, err = connect.ScriptTransfers(parsed, "")
	return parsed, err
}

func (s *scriptCommand) transfer(cmd *cobra.Command, target connect.Target, client *transfer.Client, t connect.ScriptTransfer) error {
	var jsonErr, failure error
	_, historyErr := target.Move(cmd.Context(), client, transfer.Observer{Finished: func(result transfer.Result) {
		if s.flags.json {
			jsonErr = cmp.Or(jsonErr, writeJSON(cmd.OutOrStdout(), result))
		}
		// The failure that stops the script is printed with its line.
		err := result.Err()
		if err == nil || failure != nil {
			printResult(cmd.ErrOrStderr(), result, t.Quiet || s.flags.json)
		}
		failure = cmp.Or(failure, err)
	}}, t.Requests...)
	warn(cmd.ErrOrStderr(), historyErr)
	return cmp.Or(failure, jsonErr)
}
