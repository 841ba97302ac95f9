// Package connect picks and wires the link that a host's URL calls for.
package connect

import (
	"context"
	"io"
	"path/filepath"
	"slices"

	"xfer/config"
	"xfer/internal/base/trace"
	"xfer/internal/ftp"
	"xfer/internal/hydra"
	"xfer/internal/indfile"
	"xfer/internal/irma"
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
	// Warn may be nil. It hears of a risk that belongs to no one file.
	Warn func(message string)
}

// Link returns the link to a host. Its sessions share the host's lines, each taking a free one.
func Link(o Options) (transfer.Link, error) {
	switch o.Host.Ports[0].Endpoint.Scheme {
	case line.TN3270, line.TN3270S:
		pages, err := Pages(o.Config)
		return &indfile.Link{Host: IndFileHost(o.Host), Password: o.Password, Pages: pages, Trace: o.Trace}, err
	case line.FTP, line.FTPS:
		pages, err := Pages(o.Config)
		host := ftp.Host{Name: o.Host.Name, User: o.Host.User}
		for _, port := range o.Host.Ports {
			if o.Host.Processor == 0 || port.Processor == o.Host.Processor {
				host.Endpoints = append(host.Endpoints, port.Endpoint)
			}
		}
		return &ftp.Link{Host: host, Password: o.Password, Pages: pages, Trace: o.Trace, Warn: o.Warn}, err
	default:
		parts := filepath.Join(o.Config.DataDir, "parts")
		return &hydra.Link{
			Host: BlockHost(o.Host), Dial: Dialer(o.Config, o.Host), Password: o.Password, Trace: o.Trace, PartsDir: parts,
			Behind: func(system string) transfer.Link { return behindGateway(o.Config, system) },
		}, nil
	}
}

// IndFileHost is the part of a host's config that the IND$FILE link needs.
func IndFileHost(h config.Host) indfile.Host {
	return indfile.Host{Name: h.Name, User: h.User, Codepage: h.Codepage, Ports: h.Ports, Script: h.Script, IndFile: h.IndFile}
}

// BlockHost is the part of a host's config that the block link needs.
func BlockHost(h config.Host) hydra.Host {
	return hydra.Host{Name: h.Name, User: h.User, Ports: h.Ports, Script: h.Script}
}

// Logon says how a 3278 reaches a host: by the first port of its processor.
func Logon(h config.Host) irma.Options {
	at := slices.IndexFunc(h.Ports, func(p line.Port) bool { return h.Processor == 0 || p.Processor == h.Processor })
	return irma.Options{Name: h.Name, User: h.User, Script: h.Script, Endpoint: h.Ports[at].Endpoint}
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
