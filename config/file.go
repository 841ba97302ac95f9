package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/option"
	"xfer/internal/deck/card"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// file is the config as written.
type file struct {
	// Holds the history, the queue and the built-in host's files. XFER_DATA_DIR beats it. Default: the user's data folder.
	DataDir string `key:"data_dir" is:"path"`
	// The host to use without --host: a name or a URL. XFER_HOST and XFER_DEFAULT_HOST beat it. Default: local:.
	DefaultHost string `key:"default_host"`
	// The hosts, each under a name that holds no colon and is found in any letter case.
	Hosts map[string]hostEntry `key:"hosts"`
	// The site's own code pages, each under its name.
	CodeTables map[string]CodeTable `key:"code_tables"`
	// The built-in host.
	Server serverEntry `key:"server"`
	// What xfer deck knows of the site that will run a job.
	Deck   card.SiteKeys `key:"deck"`
	Daemon Daemon        `key:",inline"`
}

func (f *file) check(c *Config) (err error) {
	c.DataDir, c.DefaultHost, c.CodeTables, c.Server, c.Daemon = f.DataDir, f.DefaultHost, f.CodeTables, f.Server.Server, f.Daemon
	c.hosts = map[string]Host{}
	for name, entry := range f.Hosts {
		entry.Name = name
		c.hosts[name] = entry.Host
	}
	c.Deck, err = f.Deck.Checked()
	err = within("deck", err)
	needHost := func(where, nameOrURL string) {
		_, unknown := c.findHost(cmp.Or(nameOrURL, "local:"))
		err = cmp.Or(err, within(where, unknown))
	}
	needHost("default_host", f.DefaultHost)
	for _, s := range c.Daemon.Schedules {
		needHost("schedules."+s.Name, s.Host)
	}
	for _, w := range c.Daemon.Watches {
		needHost("watches."+w.Name, w.Host)
	}
	return err
}

func (c *Config) takeFile(root *yaml.Node) error {
	return c.readStruct(*root, reflect.ValueOf(new(file)).Elem())
}

func (t *CodeTable) check(*Config) error {
	if t.Upload == "" && t.Download == "" {
		return errors.New("a code table needs upload, download or both, each a file of 256 bytes")
	}
	return nil
}

type hostEntry struct {
	// The line to the host.
	URL string `key:"url"`
	// In place of url: several lines, of which a transfer takes a free one.
	Table []portEntry `key:"ports"`
	Host  `key:",inline"`
	// A file whose first line is the password. XFER_PASSWORD beats it.
	PasswordFile string `key:"password_file" is:"path"`
	// In place of password_file: a command that prints the password, as a list or as one line. No shell runs it.
	PasswordCommand command `key:"password_command"`
	// For each profile, the file whose first line is its password.
	ProfilePasswordFiles map[string]string `key:"profile_password_files"`
	Line                 map[string]string `key:",inline" is:"line"`
	// How the host's IND$FILE is called.
	IndFileKeys indfile.Keys `key:"indfile"`
}

// command is a program and its arguments, written as a list or as one line.
type command []string

func (c *command) UnmarshalYAML(node *yaml.Node) (err error) {
	if node.Kind != yaml.ScalarNode {
		return node.Decode((*[]string)(c))
	}
	if *c, err = splitCommand(node.Value); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	return nil
}

func (e *hostEntry) check(c *Config) (err error) {
	e.passwordFile, e.passwordCommand, e.profilePasswordFiles = e.PasswordFile, e.PasswordCommand, map[string]string{}
	for profile, path := range e.ProfilePasswordFiles {
		e.profilePasswordFiles[strings.ToUpper(profile)] = c.placed(path)
	}
	if len(e.PasswordCommand) > 0 && strings.ContainsAny(e.PasswordCommand[0], `/\`) {
		e.passwordCommand[0] = c.placed(e.PasswordCommand[0])
	}
	switch {
	case e.PasswordFile != "" && len(e.PasswordCommand) > 0:
		return errors.New("give password_file or password_command, not both")
	case (e.URL == "") == (len(e.Table) == 0):
		return errors.New("a host has either a url or a list of ports")
	case e.URL != "":
		e.Ports = make([]Port, 1)
		e.Ports[0], err = portEntry{URL: e.URL, Processor: e.Processor}.port(c, 1, e.Line)
	default:
		e.Ports, err = c.portTable(e.Table, e.Line)
	}
	switch {
	case err != nil:
		return err
	case e.Processor != 0 && !slices.ContainsFunc(e.Ports, func(p Port) bool { return p.Processor == e.Processor }):
		return fmt.Errorf("no port belongs to processor %d", e.Processor)
	case slices.ContainsFunc(e.Ports, func(p Port) bool { return p.Endpoint.Scheme.Is3270() != e.Is3270() }):
		return errors.New("the ports of a host are all 3278 sessions, or none is")
	case slices.ContainsFunc(e.Ports, func(p Port) bool { return p.Endpoint.Scheme.IsFTP() != e.Ports[0].Endpoint.Scheme.IsFTP() }):
		return errors.New("the ports of a host are all FTP servers, or none is")
	}
	for _, p := range e.Ports {
		if e.User = cmp.Or(e.User, p.Endpoint.User); p.Endpoint.User != "" && !strings.EqualFold(p.Endpoint.User, e.User) {
			return fmt.Errorf("a host has one user, and this one names both %s and %s", e.User, p.Endpoint.User)
		}
	}
	e.IndFile, err = e.IndFileKeys.Checked()
	return cmp.Or(e.Submit.validate(), within("indfile", err), expect.Check(e.Script, e.Is3270()))
}

type serverEntry struct {
	// The port table of xferd host.
	Table  []portEntry `key:"ports"`
	Server `key:",inline"`
	// The option retries of each line that it serves, where the line does not say. Default: 10.
	LineRetries string `key:"retries"`
	// Likewise the option timeout. Default: 5s.
	LineTimeout string `key:"timeout"`
}

func (e *serverEntry) check(c *Config) error {
	limits := map[string]string{"retries": e.LineRetries, "timeout": e.LineTimeout}
	usual, err := portEntry{URL: "local:"}.port(c, 1, limits)
	if err == nil {
		e.Retries, e.Timeout = usual.Endpoint.Retries, usual.Endpoint.Timeout
		e.Ports, err = c.portTable(e.Table, limits)
	}
	return err
}

type portEntry struct {
	// The line.
	URL string `key:"url"`
	// The processor that the port belongs to.
	Processor int `key:"processor" range:"0 9999"`
	// The port's number, 0 to 9999. Default: its place in the list.
	Number string `key:"number"`
	// The device address, three or four hex digits.
	CUU  string            `key:"cuu"`
	Line map[string]string `key:",inline" is:"line"`
}

func (c *Config) portTable(entries []portEntry, shared map[string]string) ([]Port, error) {
	var ports []Port
	for i, entry := range entries {
		port, err := entry.port(c, i+1, shared)
		if err != nil {
			return nil, fmt.Errorf("ports, entry %d: %w", i+1, err)
		}
		for j, other := range ports {
			switch {
			case other.Processor == port.Processor && other.Number == port.Number:
				return nil, fmt.Errorf("ports, entries %d and %d: the same processor and number", j+1, i+1)
			case port.Endpoint.Scheme == Serial && other.Endpoint.Address == port.Endpoint.Address:
				return nil, fmt.Errorf("ports, entries %d and %d: the same device", j+1, i+1)
			}
		}
		ports = append(ports, port)
	}
	return ports, nil
}

var cuuPattern = regexp.MustCompile(`^[0-9A-F]{3,4}$`)

// port takes an option from the URL, else from beside it, else from shared.
func (e portEntry) port(c *Config, position int, shared map[string]string) (p Port, err error) {
	p = Port{Processor: e.Processor, CUU: strings.ToUpper(e.CUU)}
	switch p.Number, err = option.ParseNumber("number", cmp.Or(e.Number, strconv.Itoa(position)), 0, 9999); {
	case err != nil:
		return p, err
	case p.CUU != "" && !cuuPattern.MatchString(p.CUU):
		return p, fmt.Errorf("cuu is %q, not three or four hex digits", e.CUU)
	case e.URL == "":
		return p, errors.New("url is missing")
	}
	options := maps.Clone(shared)
	maps.Copy(options, e.Line)
	maps.DeleteFunc(options, func(_, value string) bool { return value == "" })
	p.Endpoint, err = line.ParseEndpointOr(e.URL, options)
	for _, o := range line.Options(&p.Endpoint) {
		if o.Kind == option.Path {
			err = cmp.Or(err, o.Set(o.Name, c.placed(o.Get())))
		}
	}
	return p, err
}
