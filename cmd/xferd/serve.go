package main

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/daemon"
	"xfer/internal/daemon/web"
)

func newLogger(cfg *config.Config, out io.Writer) *slog.Logger {
	if cfg.Daemon.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(out, nil))
	}
	return slog.New(slog.NewTextHandler(out, nil))
}

// serve runs the daemon until the command's context ends.
func serve(cmd *cobra.Command, app *app) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	cfg, err := app.config()
	if err != nil {
		return err
	}
	log := newLogger(cfg, cmd.ErrOrStderr())
	d, err := daemon.New(cmd.Context(), cfg, daemon.Options{Log: log})
	if err != nil {
		return err
	}
	defer d.Close()
	token, err := web.LoadToken(cfg.DataDir)
	if err != nil {
		return err
	}
	d.Handle("/", web.Handler(d, token))

	var reloading sync.WaitGroup
	defer reloading.Wait()
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	reloading.Go(func() {
		for {
			select {
			case <-hangUps:
				reload(ctx, d, app.configPath, log)
			case <-ctx.Done():
				return
			}
		}
	})
	return d.Run(ctx)
}

func reload(ctx context.Context, d *daemon.Daemon, path string, log *slog.Logger) {
	// By name, so that a file that has gone missing is an error, and not an empty config.
	cfg, err := config.Load(cmp.Or(path, d.Config().Path))
	if err == nil {
		err = d.Reload(ctx, cfg)
	}
	if err != nil {
		log.Error("the new config is refused, and the old one stays in force", "error", err)
		return
	}
	log.Info("reloaded", "schedules", len(cfg.Daemon.Schedules), "watches", len(cfg.Daemon.Watches))
}
