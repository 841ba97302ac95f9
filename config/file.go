package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/option"
	"xfer/internal/deck/card"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// file is the config as written. Numbers stay strings until they are checked, since YAML reads 010 as 8.
type file struct {
	DataDir     string               `yaml:"data_dir"`
	DefaultHost string               `yaml:"default_host"`
	Hosts       map[string]hostEntry `yaml:"hosts"`
	CodeTables  map[string]CodeTable `yaml:"code_tables"`
	Server      serverEntry          `yaml:"server"`
	Deck        card.SiteKeys        `yaml:"deck"`
	Daemon      daemonEntry          `yaml:",inline"`
}

type hostEntry struct {
	URL                  string            `yaml:"url"`
	Ports                []portEntry       `yaml:"ports"`
	Processor            string            `yaml:"processor"`
	User                 string            `yaml:"user"`
	PasswordFile         string            `yaml:"password_file"`
	PasswordCommand      command           `yaml:"password_command"`
	ProfilePasswordFiles map[string]string `yaml:"profile_password_files"`
	Submit               Submit            `yaml:"submit"`
	Codepage             string            `yaml:"codepage"`
	Script               Script            `yaml:"script"`
	Line                 lineOptions       `yaml:",inline"`
	Queue                hostQueueEntry    `yaml:",inline"`
	IndFile              indfile.Keys      `yaml:"indfile"`
}

type portEntry struct {
	Processor string      `yaml:"processor"`
	Number    string      `yaml:"number"`
	CUU       string      `yaml:"cuu"`
	URL       string      `yaml:"url"`
	Line      lineOptions `yaml:",inline"`
}

type serverEntry struct {
	Ports     []portEntry `yaml:"ports"`
	MaxRecord string      `yaml:"max_record"`
	Retries   string      `yaml:"retries"`
	Timeout   string      `yaml:"timeout"`
}

// lineOptions are the options of a URL, written as keys beside it.
type lineOptions map[string]string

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

const maxPortNumber = 9999

var cuuPattern = regexp.MustCompile(`^[0-9A-F]{3,4}$`)

func (c *Config) takeFile(f *file) (err error) {
	dir := filepath.Dir(c.Path)
	if c.hosts, err = convertNamed("hosts", f.Hosts, dir, hostEntry.host); err != nil {
		return err
	}
	if c.CodeTables, err = convertNamed("code_tables", f.CodeTables, dir, CodeTable.placed); err != nil {
		return err
	}
	if c.Server, err = f.Server.server(dir); err != nil {
		return fmt.Errorf("server: %w", err)
	}
	if c.Deck, err = f.Deck.Checked(); err != nil {
		return fmt.Errorf("deck: %w", err)
	}
	if f.DefaultHost != "" {
		if _, err := c.findHost(f.DefaultHost); err != nil {
			return fmt.Errorf("default_host: %w", err)
		}
	}
	return c.takeDaemon(f.Daemon, dir)
}

// convertNamed checks the entries of a section whose keys are the user's own names.
func convertNamed[Entry, Checked any](section string, entries map[string]Entry, dir string,
	convert func(entry Entry, name, dir string) (Checked, error),
) (map[string]Checked, error) {
	checked := make(map[string]Checked, len(entries))
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if name == "" || strings.Contains(name, ":") {
			return nil, fmt.Errorf("%s: a name cannot be empty or hold a colon", section)
		}
		if other, clash := seen[strings.ToLower(name)]; clash {
			return nil, fmt.Errorf("%s: %s and %s differ only in letter case", section, other, name)
		}
		seen[strings.ToLower(name)] = name
		value, err := convert(entries[name], name, dir)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", section, name, err)
		}
		checked[name] = value
	}
	return checked, nil
}

func (t CodeTable) placed(_, dir string) (CodeTable, error) {
	if t.Upload == "" && t.Download == "" {
		return t, errors.New("a code table needs upload, download or both, each a file of 256 bytes")
	}
	t.Upload, t.Download = absolute(t.Upload, dir), absolute(t.Download, dir)
	t.Encoding = cmp.Or(t.Encoding, "tis-620")
	return t, nil
}

func (e hostEntry) host(name, dir string) (h Host, err error) {
	h = Host{
		Name: name, User: e.User, Codepage: e.Codepage, Script: e.Script,
		passwordFile: absolute(e.PasswordFile, dir), passwordCommand: e.PasswordCommand,
	}
	h.profilePasswordFiles = map[string]string{}
	for profile, path := range e.ProfilePasswordFiles {
		h.profilePasswordFiles[strings.ToUpper(profile)] = absolute(path, dir)
	}
	if h.Submit, err = e.Submit, e.Submit.check(); err != nil {
		return h, err
	}
	if e.PasswordFile != "" && len(e.PasswordCommand) > 0 {
		return h, errors.New("give password_file or password_command, not both")
	}
	if len(e.PasswordCommand) > 0 && strings.ContainsAny(e.PasswordCommand[0], `/\`) {
		h.passwordCommand[0] = absolute(e.PasswordCommand[0], dir)
	}
	if h.Processor, err = option.ParseNumber("processor", cmp.Or(e.Processor, "0"), 0, maxPortNumber); err != nil {
		return h, err
	}
	if (e.URL == "") == (len(e.Ports) == 0) {
		return h, errors.New("a host has either a url or a list of ports")
	}
	if e.URL != "" {
		port, err := portEntry{URL: e.URL, Processor: e.Processor}.port(1, e.Line, dir)
		if err != nil {
			return h, err
		}
		h.Ports = []Port{port}
	} else if h.Ports, err = portTable(e.Ports, e.Line, dir); err != nil {
		return h, err
	}
	if h.Processor != 0 && !slices.ContainsFunc(h.Ports, func(p Port) bool { return p.Processor == h.Processor }) {
		return h, fmt.Errorf("no port belongs to processor %d", h.Processor)
	}
	if slices.ContainsFunc(h.Ports, func(p Port) bool { return p.Endpoint.Scheme.Is3270() != h.Is3270() }) {
		return h, errors.New("the ports of a host are all 3278 sessions, or none is")
	}
	if h.Queue, err = e.Queue.checked(); err != nil {
		return h, err
	}
	if h.IndFile, err = e.IndFile.Checked(); err != nil {
		return h, fmt.Errorf("indfile: %w", err)
	}
	return h, expect.Check(e.Script, h.Is3270())
}

func (e serverEntry) server(dir string) (Server, error) {
	s := Server{MaxRecord: maxRecord}
	limits := lineOptions{"retries": e.Retries, "timeout": e.Timeout}
	usual, err := endpoint("local:", limits)
	if err != nil {
		return s, err
	}
	s.Retries, s.Timeout = usual.Retries, usual.Timeout
	if e.MaxRecord != "" {
		if s.MaxRecord, err = option.ParseNumber("max_record", e.MaxRecord, 1, maxRecord); err != nil {
			return s, err
		}
	}
	s.Ports, err = portTable(e.Ports, limits, dir)
	return s, err
}

func portTable(entries []portEntry, shared lineOptions, dir string) ([]Port, error) {
	var ports []Port
	for i, entry := range entries {
		port, err := entry.port(i+1, shared, dir)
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

// port takes an option from the URL, else from beside it, else from shared.
func (e portEntry) port(position int, shared lineOptions, dir string) (p Port, err error) {
	p = Port{Number: position, CUU: strings.ToUpper(e.CUU)}
	if p.CUU != "" && !cuuPattern.MatchString(p.CUU) {
		return p, fmt.Errorf("cuu is %q, not three or four hex digits", e.CUU)
	}
	if p.Processor, err = option.ParseNumber("processor", cmp.Or(e.Processor, "0"), 0, maxPortNumber); err != nil {
		return p, err
	}
	if e.Number != "" {
		if p.Number, err = option.ParseNumber("number", e.Number, 0, maxPortNumber); err != nil {
			return p, err
		}
	}
	if e.URL == "" {
		return p, errors.New("url is missing")
	}
	p.Endpoint, err = endpoint(e.URL, shared, e.Line)
	for _, o := range line.Options(&p.Endpoint) {
		if o.Kind == option.Path {
			err = cmp.Or(err, o.Set(o.Name, absolute(o.Get(), dir)))
		}
	}
	return p, err
}

// endpoint takes what a URL leaves out from the last of the layers that gives it a value.
func endpoint(url string, layers ...lineOptions) (Endpoint, error) {
	options := map[string]string{}
	for _, layer := range layers {
		for key, value := range layer {
			if value != "" {
				options[key] = value
			}
		}
	}
	return line.ParseEndpointOr(url, options)
}
