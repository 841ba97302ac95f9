// Package connect picks and wires the link that a host's URL calls for.
package connect

import (
	"context"
	"io"
	"path/filepath"

	"xfer/config"
	"xfer/internal/base/trace"
	"xfer/internal/hydra"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

// Options say which host to reach, and how.
type Options struct {
	Config *config.Config
	Host   config.Host
	// Password is called only if the link needs one.
	Password func(context.Context) (string, error)
	Trace    *trace.Log
}

// Link returns the link to a host. Its sessions share the host's lines, each taking a free one.
func Link(o Options) (transfer.Link, error) {
	if o.Host.Is3270() {
		pages, err := Pages(o.Config)
		return &indfile.Link{Host: o.Host, Password: o.Password, Pages: pages, Trace: o.Trace}, err
	}
	return &hydra.Link{Host: o.Host, Dial: Dialer(o.Config, o.Host), Password: o.Password, Trace: o.Trace, PartsDir: filepath.Join(o.Config.DataDir, "parts")}, nil
}

// Dialer opens block-protocol lines to a host.
func Dialer(cfg *config.Config, host config.Host) hydra.Dialer {
	if endpoint := host.Ports[0].Endpoint; endpoint.Scheme == config.Local {
		return localDialer(cfg, endpoint)
	}
	pool := line.NewPool(host.Ports)
	return func(ctx context.Context) (io.ReadWriteCloser, config.Endpoint, error) {
		lease, err := pool.Take(ctx, host.Processor)
		if err != nil {
			return nil, config.Endpoint{}, err
		}
		return lease, lease.Port.Endpoint, nil
	}
}
