package daemon

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/irma"
	"xfer/internal/irma/script"
	"xfer/internal/transfer"
)

// readScript checks a step's whole script. The files of its transfers start in the folder of the config.
func (p *Plan) readScript(step queue.Step) (*script.Script, map[int]connect.ScriptTransfer, error) {
	file, err := os.Open(step.Args[0])
	if err != nil {
		return nil, nil, fault.Input.Errorf("read the script: %w", err)
	}
	defer func() { _ = file.Close() }()
	parsed, err := script.Read(step.Args[0], file, step.Request.Encoding)
	if err != nil {
		return nil, nil, err
	}
	folder, err := filepath.Abs(filepath.Dir(p.Config.Path))
	if err != nil {
		return nil, nil, err
	}
	transfers, err := connect.ScriptTransfers(parsed, folder)
	return parsed, transfers, err
}

func (s *runner) script(ctx context.Context, a *attempt, step queue.Step) (results []transfer.Result, err error) {
	parsed, transfers, err := a.session.plan.readScript(step)
	if err != nil {
		return nil, err
	}
	var said lastWords
	player := &script.Runner{Output: &said}
	if parsed.Has(script.Password) {
		if player.Password, err = readPassword(ctx, a.session.host); err != nil {
			return nil, err
		}
	}
	var leave func()
	if player.Session, leave, err = s.screenOf(ctx, a.session); err != nil {
		return nil, err
	}
	defer leave()
	player.Transfer = func(ctx context.Context, line script.Step) error {
		moved := s.transfer(ctx, a, transfers[line.Line].Requests...)
		results = append(results, moved...)
		return decisive(moved)
	}
	err = s.once(ctx, a, step.Timeout, func(ctx context.Context) error {
		err := player.Run(ctx, parsed)
		if err != nil && player.Session.Terminal().Err() != nil {
			return fault.MarkUncertain(err, "")
		}
		return err
	})
	a.progress.Said = said.String()
	return results, err
}

// screenOf lends a script the session's logon. A host with no system has none to share, and gets one for the script alone.
func (s *runner) screenOf(ctx context.Context, session *session) (logon *irma.Session, leave func(), err error) {
	if session.host.Ports[0].Endpoint.System != "" {
		if err := session.LogOn(ctx); err != nil {
			return nil, nil, err
		} else if terminal, ok := session.link.opened.(interface{ Logon() *irma.Session }); ok {
			patience := terminal.Logon().Timeout
			return terminal.Logon(), func() { terminal.Logon().Timeout = patience }, nil
		}
		return nil, nil, fault.Input.Errorf("%s is not reached through a 3278", session.host.Name)
	}
	target := connect.Target{Config: session.plan.Config, Host: session.host, Pages: session.plan.pages}
	options, err := target.ScriptTerminal()
	if err != nil {
		return nil, nil, err
	}
	options.Password = func(ctx context.Context) (string, error) { return readPassword(ctx, session.host) }
	if logon, err = irma.Logon(ctx, options); err != nil {
		if fault.KindOf(err) == fault.Logon {
			s.pauseHost(session.host.Name, err)
		}
		return nil, nil, err
	}
	own := session.Client
	session.Client = *target.Over(logon, nil)
	return logon, func() {
		if err := cmp.Or(session.Close(), logon.Logoff()); err != nil {
			s.log.Warn("cannot log off", "host", session.host.Name, "error", err)
		}
		session.Client = own
	}, nil
}
