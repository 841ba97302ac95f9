package main

import (
	"github.com/spf13/pflag"

	"xfer/config"
	"xfer/internal/codepage"
	"xfer/internal/connect"
)

// app is what the commands of one run share.
type app struct {
	configPath string
	flags      *pflag.FlagSet
	loaded     *config.Config
}

// config loads the settings on first use, so that a broken config does not stop help or version.
func (a *app) config() (_ *config.Config, err error) {
	if a.loaded == nil {
		a.loaded, err = config.LoadWithFlags(a.configPath, a.flags)
	}
	return a.loaded, err
}

// target returns the chosen host.
func (a *app) target() (connect.Target, error) {
	settings, err := a.config()
	if err != nil {
		return connect.Target{}, err
	}
	return connect.Choose(settings)
}

// pages returns the built-in code pages and the site's own.
func (a *app) pages() (*codepage.Set, error) {
	settings, err := a.config()
	if err != nil {
		return nil, err
	}
	return connect.Pages(settings)
}
