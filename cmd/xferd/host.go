package main

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/daemon"
)

const minSpoolLimit = 64 << 10

func newHostCommand(app *app) *cobra.Command {
	var urls []string
	var options daemon.HostOptions
	var spoolLimit string
	cmd := &cobra.Command{
		Use:   "host --listen URL... [--forward HOST]",
		Short: "Run the built-in host, or a gateway to a real one, on serial ports and sockets",
		Long: `Run the built-in host until it is stopped. Without --listen it serves the ports that the config
lists under server. A socket with no address listens on loopback.

With --forward it is a Hydra-II: it takes blocks on its lines, and passes each caller's logon and
files on to a real host.`,
		Example: `  xferd host --listen tcp://:4001 --listen 'serial:///dev/ttyUSB0?baud=115200'
  xferd host --listen 'tls://0.0.0.0:4002?cert=host.pem&key=host.key'
  xferd host --listen 'tn3270://:3270?system=tso'
  xferd host --listen tcp://:4001 --forward 'tn3270s://mvs.example.org?system=tso'`,
		RunE: func(cmd *cobra.Command, more []string) error {
			cfg, err := app.config()
			if err != nil {
				return err
			}
			if options.Ports, err = portsToServe(cfg, append(urls, more...)); err != nil {
				return err
			} else if cmd.Flags().Changed("forward") && options.Forward == "" {
				return fault.Input.Errorf("--forward is empty").WithHint("give a name from the config, or a URL")
			}
			limit, err := humanize.ParseBytes(spoolLimit)
			if options.SpoolLimit = int64(limit); err != nil || options.SpoolLimit < minSpoolLimit {
				return fault.Input.Errorf("--spool-limit is %q, not a size of 64KiB or more", spoolLimit).WithHint("write it as 500MB or 20GiB")
			}
			return daemon.ServeHost(cmd.Context(), cfg, options, newLogger(cfg, cmd.ErrOrStderr()))
		},
	}
	cmd.Flags().StringArrayVar(&urls, "listen", nil, "serve the line at `URL`; may be repeated")
	cmd.Flags().StringVar(&options.Metrics, "metrics", "", "serve /metrics and /healthz at `ADDRESS`, such as :9328")
	cmd.Flags().StringVar(&options.Forward, "forward", "", "be a gateway to `HOST`, a name from the config or a URL")
	cmd.Flags().StringVar(&spoolLimit, "spool-limit", "32GiB",
		"with --forward: keep at most `SIZE` on the disk, of which one file may take half")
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
