package connect

import (
	"context"
	"path/filepath"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/host/hft"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

// Gateway returns what has the block server pass its callers on to a host, and hold up to spoolLimit bytes for them.
// The host's user and password in the config play no part: each caller brings its own.
func Gateway(cfg *config.Config, host config.Host, spoolLimit int64) (*hft.Gateway, error) {
	if endpoint := host.Ports[0].Endpoint; endpoint.Scheme.Is3270() && endpoint.System == "" {
		return nil, fault.Input.Errorf("the system of %s is not known", host.Name).
			WithHint("add system=tso, system=cms or system=cics to its URL; xfer probe finds out which")
	}
	gateway := &hft.Gateway{Name: host.Name, Codepage: host.Codepage}
	gateway.Link = func(user string, password func(context.Context) (string, error)) (transfer.Link, error) {
		callers := host
		callers.User = user
		return Link(Options{Config: cfg, Host: callers, Password: password})
	}
	return gateway, gateway.Start(filepath.Join(cfg.DataDir, "gateway"), spoolLimit)
}

// behindGateway returns a link that is never opened, for the names and traits of a system, or nil for an unknown one.
func behindGateway(cfg *config.Config, system string) transfer.Link {
	for _, scheme := range []string{"tn3270", "ftp"} {
		if endpoint, err := line.ParseEndpoint(scheme + "://localhost?system=" + system); err == nil && endpoint.System == system {
			link, _ := Link(Options{Config: cfg, Host: config.Host{Ports: []config.Port{{Endpoint: endpoint}}}})
			return link
		}
	}
	return nil
}
