// Package hydra is the link to a host on a block-protocol line: the built-in host, through
// checked requests, or any other, through a send/expect script.
package hydra

import (
	"context"
	"io"
	"path"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/hydra/resume"
	"xfer/internal/line"
	"xfer/internal/proto"
	"xfer/internal/transfer"
)

// Dialer opens a line to the host, and returns it with its settings.
type Dialer func(ctx context.Context) (io.ReadWriteCloser, line.Endpoint, error)

// Link implements transfer.Link.
type Link struct {
	Host Host
	Dial Dialer
	// Password is called only when one is needed.
	Password func(context.Context) (string, error)
	Trace    *trace.Log
	// PartsDir keeps the starts of downloads that were cut. Without it, none is resumed.
	PartsDir string
}

var _ transfer.Link = (*Link)(nil)

// Settings returns the protocol's part of a line's options.
func Settings(e line.Endpoint) proto.Settings {
	settings := proto.Settings{Retries: e.Retries, Timeout: e.Timeout, Baud: e.Baud, Best: proto.Mode(e.Mode)}
	if e.CRC == proto.CCITT.String() {
		settings.CRC = proto.CCITT
	}
	return settings
}

func (l *Link) endpoint() line.Endpoint { return l.Host.Ports[0].Endpoint }

// Name implements transfer.Link. A host with no dialogue never learns the name, so any will do there.
func (l *Link) Name(spelled string) (transfer.Name, error) {
	name, err := cms.Parse(spelled)
	if err == nil {
		return transfer.Name{Remote: name.String(), Local: name.Local()}, nil
	}
	if base := path.Base(spelled); l.Host.Scripted() && l.Host.Script.IsZero() && base != "." && base != ".." && base != "/" {
		return transfer.Name{Remote: spelled, Local: base}, nil
	}
	return transfer.Name{}, err
}

// Traits implements transfer.Link.
func (l *Link) Traits() transfer.Traits {
	if l.Host.Scripted() {
		return (&scripted{wire: l.endpoint().Wire}).Traits()
	}
	return new(builtIn).Traits()
}

// Open implements transfer.Link.
func (l *Link) Open(ctx context.Context) (transfer.Session, error) {
	password, err := l.password(ctx)
	if err != nil {
		return nil, err
	}
	stream, endpoint, err := l.Dial(ctx)
	if err != nil {
		return nil, err
	}
	settings := Settings(endpoint)
	settings.Trace = l.Trace
	line := proto.NewLine(stream, settings)
	line.Conceal(password)
	var session transfer.Session
	if l.Host.Scripted() {
		session, err = openScripted(ctx, line, l.Host, endpoint.Wire, password)
	} else {
		// Not by host: the next try may reach it by another URL.
		parts, _ := resume.Open(l.PartsDir, l.Host.User)
		session, err = openBuiltIn(ctx, line, parts, l.Host.User, password)
	}
	if err != nil {
		_ = line.Close()
		return nil, err
	}
	return session, nil
}

// password is asked for before a line is taken, since a person may be slow to type it.
func (l *Link) password(ctx context.Context) (string, error) {
	needsUser := l.Host.User != "" || l.endpoint().Scheme != line.Local
	needsPassword := needsUser
	if l.Host.Scripted() {
		needsUser, needsPassword = mentions(l.Host.Script, "{user}"), mentions(l.Host.Script, "{password}")
	}
	if needsUser && l.Host.User == "" {
		return "", fault.Input.Errorf("the host %s needs a user", l.Host.Name).WithHint("give --user, or set user for the host in the config")
	}
	if !needsPassword {
		return "", nil
	}
	return l.Password(ctx)
}
