package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/fault"
	"xfer/internal/base/option"
	"xfer/internal/hydra"
)

// Host is one host and the ways to reach it.
type Host struct {
	// Name is the name in the config, or else the URL without its options.
	Name string
	// Ports has at least one line. A transfer takes a free one.
	Ports []Port
	// If not 0, only the ports of this processor are used.
	Processor int `key:"processor" range:"0 9999"`
	// The user to log on as. --user and XFER_USER beat it. On local:, no user means the account LOCAL, which has no password.
	User string `key:"user"`
	// The page for uploads, and for downloads whose page the host did not record. --codepage and XFER_CODEPAGE beat it.
	// Default: 838 on the built-in host, 037 on a 3270 host.
	Codepage string `key:"codepage"`
	// The dialogue with a host on a block line, or changes to a 3270 logon.
	Script Script `key:"script"`
	// The command that runs an uploaded deck, alone or with its keys.
	Submit  Submit    `key:"submit"`
	Queue   HostQueue `key:",inline"`
	IndFile IndFile

	passwordFile         string
	passwordCommand      []string
	profilePasswordFiles map[string]string
}

// Foreign reports whether the host is reached by a script, or by none, and not by the built-in host's dialogue.
func (h Host) Foreign() bool { return hydra.Host{Ports: h.Ports, Script: h.Script}.Scripted() }

// Is3270 reports whether the host is reached through a 3278.
func (h Host) Is3270() bool { return len(h.Ports) > 0 && h.Ports[0].Endpoint.Scheme.Is3270() }

// IsURL reports whether the host was given as a URL, and not by a name in the config.
func (h Host) IsURL() bool { return strings.Contains(h.Name, ":") }

// HostNames returns the names of the hosts in the config, sorted.
func (c *Config) HostNames() []string { return slices.Sorted(maps.Keys(c.hosts)) }

// Host finds a host by its name in the config, in any letter case, or makes one from a URL.
// The empty string means the default host.
func (c *Config) Host(nameOrURL string) (Host, error) {
	h, err := c.findHost(cmp.Or(nameOrURL, c.DefaultHost, "local:"))
	if err != nil {
		return Host{}, err
	}
	h.User, h.Codepage = cmp.Or(c.user, h.User), cmp.Or(c.codepage, h.Codepage)
	return h, nil
}

func (c *Config) findHost(nameOrURL string) (Host, error) {
	for name, h := range c.hosts {
		if strings.EqualFold(name, nameOrURL) {
			h.Ports = slices.Clone(h.Ports)
			return h, nil
		}
	}
	if strings.Contains(nameOrURL, ":") {
		e, err := ParseEndpoint(nameOrURL)
		if err != nil {
			return Host{}, err
		}
		name, _, _ := strings.Cut(e.String(), "?")
		return Host{Name: name, User: e.User, Ports: []Port{{Number: 1, Endpoint: e}}}, nil
	}
	err := fault.Input.Errorf("the config %s has no host %q", c.Path, nameOrURL)
	if len(c.hosts) > 0 {
		return Host{}, err.WithHint("it has %s", strings.Join(c.HostNames(), ", "))
	}
	return Host{}, err.WithHint("add it under hosts, or give a URL such as local: or tcp://HOST:PORT")
}

// Submit is how a host is told to run an uploaded deck. It is written as the command alone, or with its keys.
type Submit struct {
	// What is typed. {name} is the deck's name on the host.
	Command string `yaml:"command"`
	// Text without which the host's answer is a refusal.
	Expect string `yaml:"expect"`
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (s *Submit) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		s.Command = node.Value
		return nil
	}
	type keys Submit
	return node.Decode((*keys)(s))
}

func (s Submit) validate() error {
	named := slices.Equal(slices.Compact(option.Placeholders(s.Command)), []string{"{name}"})
	if s != (Submit{}) && (!named || strings.ContainsFunc(s.Command, unicode.IsControl)) {
		return fmt.Errorf("submit is one line with {name} in it, and no other placeholder, not %q", s.Command)
	}
	return nil
}
