package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/gdamore/tcell/v2"
	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/safefile"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/connect"
	"xfer/internal/irma"
	"xfer/internal/term"
	"xfer/internal/term/recorder"
	"xfer/internal/transfer"
)

func newTermCommand(app *app) *cobra.Command {
	c := &termCommand{app: app}
	cmd := &cobra.Command{
		Use:   "term [--host H] [--menu DIR]",
		Short: "Work at a 3278 in this terminal, with or without menus",
		Long: `Shows a 3270 host in this terminal. Ctrl+G lists the keys, Ctrl+T moves a file, Ctrl+O changes
to the menus and back, and Ctrl+Q quits. With no host it opens the one that is built in.
A serial or socket line gets a plain line terminal.`,
		Example: `  xfer term --menu th
  xfer term --host tn3270://vm.example.org --user PAYROLL --record logon.yaml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	set := cmd.Flags()
	set.StringP("host", "H", "", "a `HOST` from the config, or a URL (default: default_host, else local:)")
	set.StringP("user", "u", "", "the `USER` for the logon form and a recording")
	set.String("codepage", "", "the `PAGE` of the host's screens and text (default: the host's setting, else 037)")
	set.StringVar(&c.menus, "menu", "", "start in the menus of `DIR`, or in the built-in en or th")
	set.StringVar(&c.encoding, "encoding", "", menuEncodingHelp)
	set.StringVar(&c.record, "record", "", "write the logon that you make to a new config `FILE`, without the password")
	set.StringVar(&c.tracePath, "trace", "", "write every screen to `FILE`, with passwords masked")
	completeWith(cmd, "host", completeHostNames(app))
	completeWith(cmd, "codepage", completePageNames(app))
	return cmd
}

type termCommand struct {
	app                                *app
	menus, encoding, record, tracePath string

	connect.Target
	trace *trace.Log
}

func (c *termCommand) run(cmd *cobra.Command) (err error) {
	if c.Target, err = c.app.target(); err != nil {
		return err
	}
	local := c.Host.Ports[0].Endpoint.Scheme == config.Local
	switch _, statErr := os.Lstat(c.record); {
	case !c.Host.Is3270() && !local && c.menus+c.record+c.tracePath != "":
		return fault.Input.Errorf("--menu, --record and --trace need a 3270 host, and %s is a line", c.Host.Name)
	case c.record != "" && local:
		return fault.Input.Errorf("local: has no logon to record").WithHint("give --host a tn3270:// or tn3270s:// host")
	case c.record != "" && statErr == nil:
		return fault.Input.Errorf("--record would overwrite %s", c.record).WithHint("name a new file")
	case c.tracePath == transfer.Stream:
		return fault.Input.Errorf("--trace needs a file here, since the screen is in use")
	case cli.Terminal(cmd.InOrStdin()) == nil || cli.Terminal(cmd.OutOrStdout()) == nil:
		return fault.Input.Errorf("xfer term needs a terminal").WithHint("xfer script works a host's screens without one")
	}
	// The PC window can change the working folder.
	if c.Config.DataDir, err = filepath.Abs(c.Config.DataDir); err != nil {
		return err
	}
	// This signal would otherwise leave the terminal raw.
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGQUIT)
	defer stop()
	cmd.SetContext(ctx)
	screen, err := tcell.NewScreen()
	if err != nil {
		return fault.Input.Errorf("this terminal cannot be used: %w", err).WithHint("set TERM, for example to xterm-256color")
	}
	if c.Host.Is3270() || local {
		return c.run3278(cmd, screen, local)
	}
	page := codepage.UTF8()
	if c.Host.Foreign() {
		if page, err = c.Pages.Lookup(c.Host.Ports[0].Endpoint.Wire); err != nil {
			return err
		}
	}
	line, _, err := connect.Dialer(c.Config, c.Host)(cmd.Context())
	if err != nil {
		return err
	}
	return term.RunLine(cmd.Context(), screen, c.Host.Name, line, page)
}

func (c *termCommand) run3278(cmd *cobra.Command, screen tcell.Screen, local bool) (err error) {
	stderr, language := cmd.ErrOrStderr(), "en"
	if strings.HasPrefix(cmp.Or(os.Getenv("LC_ALL"), os.Getenv("LANG")), "th") {
		language = "th"
	}
	o := term.Options{Name: c.Host.Name, User: c.Host.User, InMenus: c.menus != "", Transfer: c.transfer}
	if o.Menus, err = openMenus(cmp.Or(c.menus, language), c.encoding, stderr, fault.Input); err != nil {
		return err
	}
	var dial func(context.Context) (net.Conn, error)
	if local {
		if c.Host, dial, err = connect.LocalTerminal(c.Config, c.Host); err != nil {
			return err
		}
	}
	attach, err := c.Terminal()
	if err != nil {
		return err
	}
	var recording *safefile.File
	if c.record != "" {
		path, _ := filepath.Abs(c.record) // Create reports a path that is of no use
		if recording, err = safefile.Create(path, 0o600); err != nil {
			return fault.Input.Errorf("--record: %w", err)
		}
		defer recording.Discard()
		o.Recorder = &recorder.Recorder{User: c.Host.User}
	}
	return withTrace(cmd, c.tracePath, func(log *trace.Log) error {
		attach.Dial, attach.Trace, c.trace, o.NoLogon = dial, log, log, attach.Endpoint.Logon == "none"
		o.Connect = func(ctx context.Context) (*irma.Session, error) { return irma.Attach(ctx, attach) }
		if o.Session, err = o.Connect(cmd.Context()); err != nil {
			return err
		}
		if err = term.Run(cmd.Context(), screen, o); recording == nil {
			return err
		}
		return errors.Join(err, c.saveLogon(stderr, o.Recorder, attach.Endpoint, recording))
	})
}

func (c *termCommand) saveLogon(stderr io.Writer, logon *recorder.Recorder, endpoint config.Endpoint, file *safefile.File) error {
	text, warnings, err := logon.Config(endpoint, c.Host.Codepage)
	if err == nil {
		_, err = io.WriteString(file, text)
	}
	if err == nil {
		err = file.Commit()
	}
	if err == nil {
		fmt.Fprintf(stderr, "recorded the logon; try it with xfer ls --config %s\n", printable(c.record))
	}
	for _, warning := range warnings {
		warn(stderr, errors.New(warning))
	}
	return err
}

// transfer takes the same words as a line of a script.
func (c *termCommand) transfer(ctx context.Context, s *irma.Session, words []string, user term.User) error {
	parsed, err := connect.ReadTransfer(transfer.Direction(words[0]), words[1:], "")
	if err != nil {
		return err
	}
	client := c.Over(s, c.trace)
	client.MayReplace = user.MayReplace
	_, historyErr := c.Move(ctx, client, transfer.Observer{
		Started:  func(_ transfer.Result, m *meter.Meter) { user.Started(m) },
		Finished: func(result transfer.Result) { printResult(user.Report, result, false) },
	}, parsed.Requests...)
	warn(user.Report, historyErr)
	return client.Close()
}
