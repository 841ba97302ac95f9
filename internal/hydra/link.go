// Package hydra is the link to a host on a block-protocol line: xferd host, through
// checked requests, or any other, through a send/expect script.
package hydra

import (
	"context"
	"io"
	"path"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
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
	// Behind gives a link to a system behind a gateway, for its names and traits alone. It is nil for an unknown one.
	Behind func(system string) transfer.Link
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

// behind is a link with the names and traits of a system. For none, those are the built-in host's.
func (l *Link) behind(system string) transfer.Link {
	if l.Behind != nil && system != "" {
		if link := l.Behind(system); link != nil {
			return link
		}
	}
	return storeNames{}
}

type storeNames struct{ transfer.Link }

func (storeNames) Name(spelled string) (transfer.Name, error) { return wire.StoreName(spelled) }

func (storeNames) Traits() transfer.Traits { return wire.StoreTraits() }

// Name implements transfer.Link. A host with no dialogue never learns the name, so any will do there.
func (l *Link) Name(spelled string) (transfer.Name, error) {
	name, err := l.behind(l.endpoint().System).Name(spelled)
	switch base := path.Base(spelled); {
	case err == nil:
	case l.Host.Scripted() && l.Host.Script.IsZero() && base != "." && base != ".." && base != "/":
		return transfer.Name{Remote: spelled, Local: base}, nil
	case l.endpoint().System == "" && l.endpoint().Scheme != line.Local &&
		(strings.ContainsAny(spelled, "('/") || strings.Count(spelled, ".") > 1):
		return name, fault.Input.Errorf("%w", err).WithHint("if this line leads to a gateway, add its host's system to the URL, as in system=tso")
	}
	return name, err
}

// Traits implements transfer.Link.
func (l *Link) Traits() transfer.Traits {
	if l.Host.Scripted() {
		return (&scripted{wire: l.endpoint().Wire}).Traits()
	}
	return l.behind(l.endpoint().System).Traits()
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
		session, err = l.logOn(ctx, line, password)
	}
	if err != nil {
		_ = line.Close()
		return nil, explainedBy(endpoint, err)
	}
	return session, nil
}

func (l *Link) logOn(ctx context.Context, line *proto.Line, password string) (transfer.Session, error) {
	// Not by host: the next try may reach it by another URL.
	parts, _ := resume.Open(l.PartsDir, l.Host.User)
	s, err := openSession(ctx, line, parts, l.Host.User, password)
	switch {
	case err != nil:
		return nil, err
	case s.gateway != nil:
		return l.relayed(s)
	case l.endpoint().System != "":
		_ = s.Close()
		return nil, fault.Input.Errorf("the URL has system=%s, but this is the built-in host, and no gateway", l.endpoint().System).
			WithHint("leave the option out, or start xferd host with --forward")
	}
	return s, nil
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

// explainedBy blames a logon that the line has failed on a setting that its port lacks, if there is one.
func explainedBy(endpoint line.Endpoint, err error) error {
	if cause := line.UntakenSetting(endpoint); cause != nil && fault.KindOf(err) == fault.Failed {
		return fault.Input.Errorf("%w (%w)", cause, err)
	}
	return err
}
