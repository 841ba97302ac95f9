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
	"time"

	"github.com/spf13/cobra"

	"xfer/config"
	"xfer/internal/daemon"
	"xfer/internal/daemon/web"
)

// logoffGrace is what a stop gets beyond stop_grace, to abort its transfers and log off.
const logoffGrace = 2 * time.Minute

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
	warnOf(cfg, log)
	var oneReload sync.Mutex
	reload := func(ctx context.Context) error {
		oneReload.Lock()
		defer oneReload.Unlock()
		return reload(ctx, d, app.configPath, log)
	}
	d.Handle("/", web.Handler(d, token))
	d.Handle(web.ReloadRoute, web.ReloadHandler(token, reload))
	withdraw, err := web.Announce(cfg.DataDir, d.Addr())
	defer withdraw()
	if err != nil {
		log.Warn("xferd reload will not find this daemon", "error", err)
	}

	var reloading sync.WaitGroup
	defer reloading.Wait()
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	reloading.Go(func() {
		for {
			select {
			case <-hangUps:
				_ = reload(ctx) // it is in the log
			case <-ctx.Done():
				return
			}
		}
	})
	// The service manager waits for as long as stop_grace may be, so a stop that hangs must be ended here.
	context.AfterFunc(cmd.Context(), func() {
		time.AfterFunc(d.Config().Daemon.StopGrace+logoffGrace, func() {
			log.Error("the stop is taking too long; the jobs are safe in the queue")
			os.Exit(1)
		})
	})
	return d.Run(ctx)
}

func warnOf(cfg *config.Config, log *slog.Logger) {
	for _, warning := range cfg.Warnings {
		log.Warn(warning, "config", cfg.Path)
	}
}

func reload(ctx context.Context, d *daemon.Daemon, path string, log *slog.Logger) error {
	// By name, so that a file that has gone missing is an error, and not an empty config.
	cfg, err := config.Load(cmp.Or(path, d.Config().Path))
	if err == nil {
		err = d.Reload(ctx, cfg)
	}
	if err != nil {
		log.Error("the new config is refused, and the old one stays in force", "error", err)
		return err
	}
	warnOf(cfg, log)
	log.Info("reloaded", "schedules", len(cfg.Daemon.Schedules), "watches", len(cfg.Daemon.Watches))
	return nil
}
