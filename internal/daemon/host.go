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

// ServeHost runs the built-in host until ctx ends.
// It opens every line before it serves any, so that one that fails stops the start.
func ServeHost(ctx context.Context, cfg *config.Config, ports []config.Port, metricsAddress string, log *slog.Logger) error {
	server, err := connect.BuiltInHost(cfg)
	if err != nil {
		return err
	}
	server.Log = log
	figures := metrics.New()
	listeners, serve := make([]line.Listener, len(ports)), make([]func(), len(ports))
	for i, port := range ports {
		own := *server // so that each line counts under its own label
		if listeners[i], serve[i], err = openPort(ctx, &own, port); err != nil {
			return err
		}
		defer func() { _ = listeners[i].Close() }()
		label, _, _ := strings.Cut(listeners[i].URL(), "?")
		own.Observe = figures.Observer(label)
	}
	needsUser := slices.ContainsFunc(ports, func(p config.Port) bool { return p.Endpoint.Logon != "none" })
	if users, err := server.Store.Users(); err == nil && len(users) == 0 && needsUser {
		log.Warn("nobody can log on yet; add a user with: xferd user add NAME")
	}
	var serving sync.WaitGroup
	if metricsAddress != "" {
		listener, err := listenForMetrics(metricsAddress)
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
		return listener, func() { (*mainframe.Server)(server).ServeAll(ctx, listener, terminalPort) }, err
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
