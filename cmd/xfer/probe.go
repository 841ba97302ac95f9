package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

func newProbeCommand(app *app) *cobra.Command {
	var flags hostFlags
	cmd := &cobra.Command{
		Use:   "probe --host HOST",
		Short: "Find out how a 3270 host moves files, and print its config",
		Long: `Connects to a 3270 host and logs on. With a small scratch file, which it erases, it tries binary
data, fixed records and lines. The findings are comments, so the whole output can go into the config.`,
		Example: "  xfer probe --host tn3270s://mvs.example.org --user PAYROLL",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.withClient(cmd, app, func(client *transfer.Client) error {
				link, is3270 := client.Link.(*indfile.Link)
				if !is3270 {
					return fault.Input.Errorf("%s is no 3270 host", client.Host).WithHint("give --host a tn3270:// or tn3270s:// URL")
				}
				found, err := link.Probe(cmd.Context())
				report := newProbeReport(link.Host, found, err)
				if flags.json {
					return cmp.Or(err, json.NewEncoder(cmd.OutOrStdout()).Encode(report))
				} else if found.LoggedOn {
					report.print(cmd.OutOrStdout())
				}
				return err
			})
		},
	}
	flags.register(cmd, app)
	cmd.Flag("json").Usage = "print the findings as a JSON object"
	return cmd
}

// probeReport is the object of probe --json.
type probeReport struct {
	Host     string       `json:"host"`
	TLS      bool         `json:"tls"`
	TN3270E  bool         `json:"tn3270e"`
	LU       string       `json:"lu,omitempty"`
	System   string       `json:"system,omitempty"`
	BuiltIn  bool         `json:"built_in"`
	Transfer string       `json:"transfer,omitempty"`
	Trials   []probeTrial `json:"trials,omitempty"`
	Text     string       `json:"text,omitempty"`
	Leftover string       `json:"leftover,omitempty"`
	Config   string       `json:"config,omitempty"`
	Error    string       `json:"error,omitempty"`
}

type probeTrial struct {
	Name  string `json:"name"`
	Error string `json:"error,omitempty"`
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func newProbeReport(host indfile.Host, found indfile.Findings, err error) probeReport {
	r := probeReport{
		Host: host.Name, TLS: found.Terminal.TLS, TN3270E: found.Terminal.TN3270E, LU: found.Terminal.LU, System: found.System, BuiltIn: found.BuiltIn,
		Transfer: strings.ToLower(found.Mode), Text: found.Text, Leftover: found.Leftover, Error: errorText(err),
	}
	for _, trial := range found.Trials {
		r.Trials = append(r.Trials, probeTrial{trial.Name, errorText(trial.Err)})
	}
	if found.Text != "" {
		r.Config = probedConfig(host, found)
	}
	return r
}

func probedConfig(host indfile.Host, found indfile.Findings) string {
	endpoint, name := host.Ports[0].Endpoint, host.Name
	endpoint.System = found.System
	if endpoint.Scheme == line.TN3270 && found.Terminal.TLS {
		// So that no later logon falls back to the clear.
		endpoint.StartTLS = "required"
	}
	if strings.Contains(name, ":") { // a URL, not a name from the config
		name = found.System
	}
	lines := []string{"hosts:", "  " + name + ":", "    url: " + strconv.Quote(endpoint.String())}
	if host.User != "" {
		lines = append(lines, "    user: "+strconv.Quote(host.User))
	}
	switch {
	case host.Codepage != "":
		lines = append(lines, "    codepage: "+strconv.Quote(host.Codepage))
	case found.BuiltIn:
		lines = append(lines, `    codepage: "838"`)
	default:
		lines = append(lines, `    codepage: "037"  # no probe can tell this; Thai hosts use 838 or 1160`)
	}
	lines = append(lines, "    indfile:", "      text: "+found.Text)
	if len(found.Table) > 0 {
		lines = append(lines, "      table: |")
		for row := range slices.Chunk(found.Table, 32) {
			lines = append(lines, "        "+strings.ToUpper(hex.EncodeToString(row)))
		}
	}
	return strings.Join(lines, "\n") + "\n"
}

func (r probeReport) print(out io.Writer) {
	row := func(label, value string) {
		if value != "" {
			fmt.Fprintf(out, "# %-17s %s\n", label+":", strings.Join(strings.Fields(value), " "))
		}
	}
	security, protocol, system := "no; passwords and data travel in the clear", "TN3270", strings.ToUpper(r.System)
	if r.TLS {
		security = "yes, with the certificate verified"
	}
	if r.TN3270E {
		protocol = "TN3270E"
	}
	if r.BuiltIn {
		system += " (xfer's built-in host)"
	}
	row("host", r.Host)
	row("TLS", security)
	row("protocol", protocol)
	row("LU", r.LU)
	row("system", system)
	row("transfer", strings.ToUpper(r.Transfer))
	for _, trial := range r.Trials {
		if trial.Error == "" {
			row(trial.Name, "works")
		} else {
			row(trial.Name, "fails: "+trial.Error)
		}
	}
	row("left on the host", r.Leftover)
	fmt.Fprint(out, r.Config)
}
