package main

import (
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/config"
	"xfer/internal/host"
)

const exitStatusHelp = `
Exit status:
  0  done, or stopped by a signal while serving
  1  the work failed
  2  bad usage or config
  3  the host refused: no such user
`

// app is what the commands of one run share.
type app struct {
	configPath string
	loaded     *config.Config
}

// config loads the settings on first use, so that a broken config does not stop help or version.
func (a *app) config() (_ *config.Config, err error) {
	if a.loaded == nil {
		a.loaded, err = config.Load(a.configPath)
	}
	return a.loaded, err
}

// store opens the built-in host's store.
func (a *app) store() (*host.Store, error) {
	settings, err := a.config()
	if err != nil {
		return nil, err
	}
	return host.Open(filepath.Join(settings.DataDir, "host"))
}

func newRootCommand(app *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "xferd",
		Short: "Run queued, scheduled and watched transfers, or the built-in host",
		Long: `With no command, xferd works the queue, fires the schedules and watches the folders of the config,
and serves the status page, the API, /metrics and /healthz.
SIGHUP reloads the config. SIGTERM stops it cleanly.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return serve(cmd, app) },
		Example: `  xferd check && xferd
  xferd user add alice --password-stdin < password.txt
  xferd host --listen tcp://127.0.0.1:4001`,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			// The daemon itself takes SIGHUP as the call to reload. To catch one that is ignored would undo nohup.
			if cmd.HasParent() && !signal.Ignored(syscall.SIGHUP) {
				cmd.SetContext(cli.Until(cmd.Context(), syscall.SIGHUP))
			}
			return nil
		},
	}
	root.SetUsageTemplate(root.UsageTemplate() + exitStatusHelp)
	root.PersistentFlags().StringVar(&app.configPath, "config", "", "read the settings from `FILE`")
	cli.AddGroup(root, "Look after the daemon",
		newCheckCommand(app), newRunCommand(app), newReloadCommand(app), newPageCommand(app), newServiceCommand(app))
	cli.AddGroup(root, "Run the built-in host", newHostCommand(app), newUserCommand(app), newResultsCommand(app))
	cli.AddGroup(root, "Share keyed files on it", newFileCommand(app), newProfileCommand(app))
	return root
}
