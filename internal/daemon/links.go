package daemon

import (
	"context"
	"log/slog"
	"sync"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/transfer"
)

// linkTable keeps the 3270 links of one config between logons: only the link that lost its
// connection knows that the logon which TSO then calls "in use" is its own.
type linkTable struct {
	mu     sync.Mutex
	config *config.Config
	kept   map[linkKey]transfer.Link
}

type linkKey struct{ url, user, codepage string }

// get returns the link to a host that has one line.
func (t *linkTable) get(cfg *config.Config, host config.Host, newLink func(connect.Options) (transfer.Link, error)) (transfer.Link, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.config != cfg {
		t.config, t.kept = cfg, map[linkKey]transfer.Link{}
	}
	key := linkKey{host.Ports[0].Endpoint.String(), host.User, host.Codepage}
	if link := t.kept[key]; link != nil {
		return link, nil
	}
	link, err := newLink(connect.Options{
		Config: cfg, Host: host, Password: func(ctx context.Context) (string, error) { return readPassword(ctx, host) },
	})
	if err == nil && host.Is3270() {
		t.kept[key] = link
	}
	return link, err
}

// warningOnce makes links as connect.Link does, and logs each of a host's warnings the first time.
func warningOnce(log *slog.Logger) func(connect.Options) (transfer.Link, error) {
	var logged sync.Map
	return func(o connect.Options) (transfer.Link, error) {
		o.Warn = func(message string) {
			if _, before := logged.LoadOrStore([2]string{o.Host.Name, message}, true); !before {
				log.Warn(message, "host", o.Host.Name)
			}
		}
		return connect.Link(o)
	}
}

// noPasswordError is the failure of a password's source.
type noPasswordError struct{ error }

// readPassword runs at each logon, so that a new password needs no reload. A vault that is down
// for a minute must not fail every job that is waiting, so a source's failure is one that may pass.
func readPassword(ctx context.Context, host config.Host) (string, error) {
	password, err := host.Password(ctx, nil)
	if fault.KindOf(err) == fault.Input && !host.IsURL() {
		err = fault.Failed.Errorf("%w", noPasswordError{err})
	}
	return password, err
}
