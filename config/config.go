// Package config loads and checks the settings of xfer and xferd.
//
// A setting comes from a flag, else an XFER_* variable, else the file, else its default.
package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"xfer/internal/base/fault"
)

// Config is the checked settings. Its paths are absolute.
type Config struct {
	// Path is the file that was read, or that would have been had it existed.
	Path string
	// DataDir holds the history and the built-in host's files. It may not exist yet.
	DataDir string
	// DefaultHost is the name or URL that Host uses when it is given none.
	DefaultHost string
	CodeTables  map[string]CodeTable
	Server      Server
	Deck        Deck
	Daemon      Daemon
	// Warnings are about what the file may not mean.
	Warnings []string

	hosts map[string]Host
	// user and codepage come from a flag or variable, and so beat any host's own.
	user, codepage string
}

// CodeTable is a site's pair of 256-byte table files, and the PC code on their PC side.
type CodeTable struct {
	// A file of 256 bytes, from the PC code to the host's.
	Upload string `yaml:"upload" is:"path"`
	// The table for the way back. One of the two may be left out if the other can be inverted.
	Download string `yaml:"download" is:"path"`
	// The PC code.
	Encoding string `yaml:"encoding" default:"tis-620"`
}

// Server is the settings of the built-in host.
type Server struct {
	Ports []Port
	// The longest record that it accepts.
	MaxRecord int `key:"max_record" default:"32760" range:"1 32760"`
	Retries   int
	Timeout   time.Duration
}

// Load reads the config at path, which must exist. With "" it reads the file that XFER_CONFIG
// names, or else the one in the usual place, if there is one.
func Load(path string) (*Config, error) { return LoadWithFlags(path, nil) }

// LoadWithFlags is Load for a program that has any of the flags host, user and codepage.
func LoadWithFlags(path string, flags *pflag.FlagSet) (*Config, error) {
	configDir, dataDir := usualFolders()
	path = cmp.Or(path, os.Getenv("XFER_CONFIG"))
	optional := path == ""
	if optional && configDir != "" {
		path = filepath.Join(configDir, "config.yaml")
	}
	path = absolute(path, "")

	text, err := readText(path, maxFileSize)
	if err != nil && (!optional || !errors.Is(err, fs.ErrNotExist)) {
		return nil, fault.Input.Errorf("read the config: %w", err)
	}
	c := &Config{Path: path}
	root, err := parseFile(text)
	if err == nil {
		c.Warnings, err = findNamesInComments(text)
	}
	if err == nil {
		err = c.takeFile(root)
	}
	if typeErr, ok := errors.AsType[*yaml.TypeError](err); ok {
		return nil, fault.Input.Errorf("%s: %s", path, typeErr.Errors[0])
	} else if err != nil {
		return nil, fault.Input.Errorf("%s: %w", path, err)
	}
	if err := c.takeLayers(dataDir, flags); err != nil {
		return nil, err
	}
	return c, nil
}

// takeLayers settles what a flag or variable can override. An empty variable counts as unset.
func (c *Config) takeLayers(usualDataDir string, flags *pflag.FlagSet) error {
	setting := func(name string, fallbacks ...string) string {
		if flags == nil || flags.Lookup(name) == nil {
			return cmp.Or(fallbacks...)
		} else if flags.Changed(name) {
			return flags.Lookup(name).Value.String()
		}
		return cmp.Or(cmp.Or(fallbacks...), flags.Lookup(name).Value.String())
	}
	c.DefaultHost = setting("host", os.Getenv("XFER_HOST"), os.Getenv("XFER_DEFAULT_HOST"), c.DefaultHost, "local:")
	c.user, c.codepage = setting("user", os.Getenv("XFER_USER")), setting("codepage", os.Getenv("XFER_CODEPAGE"))
	// An unset shell variable in --host "$PROD" must not send the night's files to local:.
	if c.DefaultHost == "" {
		return fault.Input.Errorf("--host is empty").WithHint("give a name from the config, or a URL")
	}
	c.DataDir = absolute(cmp.Or(os.Getenv("XFER_DATA_DIR"), c.DataDir, usualDataDir), "")
	if c.DataDir == "" {
		return fault.Input.Errorf("there is no home folder to keep data in").WithHint("set XFER_HOME")
	}
	return nil
}

// usualFolders returns "" for a folder that the environment does not tell.
func usualFolders() (configDir, dataDir string) {
	if home := os.Getenv("XFER_HOME"); home != "" {
		return home, home
	}
	if base, err := os.UserConfigDir(); err == nil {
		configDir = filepath.Join(base, "xfer")
	}
	var base string
	switch runtime.GOOS {
	case "darwin":
	case "windows":
		base = os.Getenv("LocalAppData")
	default:
		base = os.Getenv("XDG_DATA_HOME")
		if home, err := os.UserHomeDir(); err == nil && !filepath.IsAbs(base) {
			base = filepath.Join(home, ".local", "share")
		}
	}
	if base == "" {
		return configDir, configDir
	}
	return configDir, filepath.Join(base, "xfer")
}

// absolute expands a leading ~ and places a relative path in dir, or else in the working folder.
func absolute(path, dir string) string {
	if path == "" {
		return ""
	}
	if len(path) > 1 && path[0] == '~' && os.IsPathSeparator(path[1]) {
		if home, err := os.UserHomeDir(); err == nil {
			path = filepath.Join(home, path[2:])
		}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}
