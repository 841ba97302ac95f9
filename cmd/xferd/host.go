package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/daemon"
)

func newHostCommand(app *app) *cobra.Command {
	var urls []string
	var metricsAddress string
	cmd := &cobra.Command{
		Use:   "host --listen URL...",
		Short: "Run the built-in host on serial ports, sockets and TN3270",
		Long: `Run the built-in host until it is stopped. Without --listen it serves the ports that the config
lists under server. A socket with no address listens on loopback.`,
		Example: `  xferd host --listen tcp://:4001 --listen 'serial:///dev/ttyUSB0?baud=115200'
  xferd host --listen 'tls://0.0.0.0:4002?cert=host.pem&key=host.key'
  xferd host --listen 'tn3270://:3270?system=tso'`,
		RunE: func(cmd *cobra.Command, more []string) error {
			cfg, err := app.config()
			if err != nil {
				return err
			}
			ports, err := portsToServe(cfg, append(urls, more...))
			if err != nil {
				return err
			}
			return daemon.ServeHost(cmd.Context(), cfg, ports, metricsAddress, newLogger(cfg, cmd.ErrOrStderr()))
		},
	}
	cmd.Flags().StringArrayVar(&urls, "listen", nil, "serve the line at `URL`; may be repeated")
	cmd.Flags().StringVar(&metricsAddress, "metrics", "", "serve /metrics and /healthz at `ADDRESS`, such as :9328")
	return cmd
}

func portsToServe(cfg *config.Config, urls []string) ([]config.Port, error) {
	if len(urls) == 0 && len(cfg.Server.Ports) == 0 {
		return nil, fault.Input.Errorf("there is no line to serve").WithHint("give --listen URL, or list ports under server in the config")
	} else if len(urls) == 0 {
		return cfg.Server.Ports, nil
	}
	ports := make([]config.Port, len(urls))
	for i, url := range urls {
		endpoint, err := cfg.Server.ParseEndpoint(url)
		if err != nil {
			return nil, fmt.Errorf("--listen: %w", err)
		}
		ports[i].Endpoint = endpoint
	}
	return ports, nil
}
