package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/metrics"
	"xfer/internal/host/hft"
	"xfer/internal/host/mainframe"
	"xfer/internal/hydra"
	"xfer/internal/line"
)

// HostOptions say what xferd host serves, and where.
type HostOptions struct {
	Ports []config.Port
	// Metrics is an address, or empty.
	Metrics string
	// Forward, if set, is the name or URL of a host to serve in place of the built-in one. SpoolLimit bounds what waits for it.
	Forward    string
	SpoolLimit int64
}

// ServeHost runs the built-in host, or a gateway, until ctx ends.
// It opens every line before it serves any, so that one that fails stops the start.
func ServeHost(ctx context.Context, cfg *config.Config, o HostOptions, log *slog.Logger) error {
	server, err := connect.BuiltInHost(cfg)
	if err != nil {
		return err
	}
	server.Log = log
	ports, figures := o.Ports, metrics.New()
	if o.Forward != "" {
		if server.Gateway, err = openGateway(cfg, o, log); err != nil {
			return err
		}
		figures.WatchSpool(server.Gateway.Waiting)
	}
	listeners, serve := make([]line.Listener, len(ports)), make([]func(), len(ports))
	for i, port := range ports {
		own := *server // so that each line counts under its own label
		if listeners[i], serve[i], err = openPort(ctx, &own, port); err != nil {
			return err
		}
		defer func() { _ = listeners[i].Close() }()
		label, _, _ := strings.Cut(listeners[i].URL(), "?")
		if own.Observe = figures.Observer(label); server.Gateway != nil {
			own.ObserveHost = figures.HostLegObserver(label)
		}
	}
	needsUser := slices.ContainsFunc(ports, func(p config.Port) bool { return p.Endpoint.Logon != "none" })
	if users, err := server.Store.Users(); err == nil && len(users) == 0 && needsUser && o.Forward == "" {
		log.Warn("nobody can log on yet; add a user with: xferd user add NAME")
	}
	var serving sync.WaitGroup
	if o.Metrics != "" {
		listener, err := listenForMetrics(o.Metrics)
		if err != nil {
			return err
		}
		mux := http.NewServeMux()
		figures.Mount(mux, nil)
		serving.Go(func() {
			if err := metrics.Serve(ctx, listener, mux); err != nil {
				log.Error("the metrics have stopped", "error", err)
			}
		})
		log.Info("serving metrics", "address", listener.Addr())
	}
	for i := range ports {
		serving.Go(serve[i])
		log.Info("listening", "url", listeners[i].URL())
	}
	serving.Wait()
	log.Info("stopped")
	return nil
}

func openGateway(cfg *config.Config, o HostOptions, log *slog.Logger) (*hft.Gateway, error) {
	if slices.ContainsFunc(o.Ports, func(p config.Port) bool { return p.Endpoint.Scheme.Is3270() }) {
		return nil, fault.Input.Errorf("a gateway takes blocks, and no 3270 terminals").
			WithHint("listen on serial:, tcp://, tls:// or rfc2217://")
	}
	host, err := cfg.Host(o.Forward)
	if err != nil {
		return nil, fmt.Errorf("--forward: %w", err)
	} else if host.Ports[0].Endpoint.Logon == "none" {
		log.Warn("the host asks for no logon, so whoever reaches a line of this gateway reaches its files")
	}
	return connect.Gateway(cfg, host, o.SpoolLimit)
}

func listenForMetrics(address string) (net.Listener, error) {
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fault.Input.Errorf("--metrics: %w", err)
	}
	return listener, nil
}

// openPort opens a line, and returns what serves it.
func openPort(ctx context.Context, server *hft.Server, port config.Port) (line.Listener, func(), error) {
	if port.Endpoint.Scheme.Is3270() {
		listener, terminalPort, err := mainframe.Listen(port.Endpoint)
		return listener, func() {
			s := mainframe.Server{Store: server.Store, Pages: server.Pages, MaxRecord: server.MaxRecord, Log: server.Log, Observe: server.Observe}
			s.ServeAll(ctx, listener, terminalPort)
		}, err
	}
	listener, err := line.Listen(port.Endpoint)
	return listener, func() { server.ServeAll(ctx, listener, blockPort(port)) }, err
}

func blockPort(p config.Port) hft.Port {
	port := hft.Port{Settings: hydra.Settings(p.Endpoint), Permanent: isSerial(p)}
	switch {
	case p.CUU != "":
		port.Name = fmt.Sprintf("processor %d port %d (%s)", p.Processor, p.Number, p.CUU)
	case p.Number != 0:
		port.Name = fmt.Sprintf("processor %d port %d", p.Processor, p.Number)
	}
	return port
}
