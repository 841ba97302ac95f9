package connect

import (
	"context"
	"io"
	"math/rand/v2"
	"net"
	"path/filepath"
	"sync"

	"xfer/config"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/host/hft"
	"xfer/internal/hydra"
	"xfer/internal/line/linesim"
)

// Pages returns the built-in code pages and the site's own.
func Pages(cfg *config.Config) (*codepage.Set, error) {
	sites := make(map[string]codepage.Site, len(cfg.CodeTables))
	for name, table := range cfg.CodeTables {
		sites[name] = codepage.Site(table)
	}
	return codepage.NewSet(sites)
}

// BuiltInHost opens the built-in host's store, and returns its block-protocol server.
func BuiltInHost(cfg *config.Config) (*hft.Server, error) {
	pages, err := Pages(cfg)
	if err != nil {
		return nil, err
	}
	store, err := host.Open(filepath.Join(cfg.DataDir, "host"))
	if err != nil {
		return nil, err
	}
	return &hft.Server{Store: store, Pages: pages, MaxRecord: cfg.Server.MaxRecord}, nil
}

// localDialer runs the built-in host in this process, at the far end of each line that it opens.
func localDialer(cfg *config.Config, endpoint config.Endpoint) hydra.Dialer {
	return func(context.Context) (io.ReadWriteCloser, config.Endpoint, error) {
		server, err := BuiltInHost(cfg)
		if err != nil {
			return nil, endpoint, err
		}
		near, far := localEnds(endpoint)
		line := &localLine{ReadWriteCloser: near}
		line.served.Go(func() {
			// The near end meets any failure of the line too, and reports it.
			_ = server.Serve(context.Background(), far, hft.Port{Name: "local", Settings: hydra.Settings(endpoint), Trusted: true})
		})
		return line, endpoint, nil
	}
}

// localEnds simulates a line where the URL asks for noise or a speed.
func localEnds(e config.Endpoint) (near, far io.ReadWriteCloser) {
	if e.Noise == 0 && e.Baud == 0 {
		return net.Pipe()
	}
	line := linesim.New(linesim.Config{Baud: e.Baud, BitErrors: e.Noise, Seed: rand.Uint64()})
	return line.A, line.B
}

type localLine struct {
	io.ReadWriteCloser
	served sync.WaitGroup
}

// Close waits for the host, so that it has recorded its results before the process ends.
func (l *localLine) Close() error {
	defer l.served.Wait()
	return l.ReadWriteCloser.Close()
}
