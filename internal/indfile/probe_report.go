package indfile

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/line"
)

// Report is the object of probe --json.
type Report struct {
	Host     string        `json:"host"`
	TLS      bool          `json:"tls"`
	TN3270E  bool          `json:"tn3270e"`
	LU       string        `json:"lu,omitempty"`
	System   string        `json:"system,omitempty"`
	BuiltIn  bool          `json:"built_in"`
	Transfer string        `json:"transfer,omitempty"`
	Trials   []TrialReport `json:"trials,omitempty"`
	Text     string        `json:"text,omitempty"`
	Buffer   int           `json:"buffer,omitempty"`
	Leftover string        `json:"leftover,omitempty"`
	Config   string        `json:"config,omitempty"`
	Error    string        `json:"error,omitempty"`
}

// TrialReport is a Trial in a Report.
type TrialReport struct {
	Name  string `json:"name"`
	Error string `json:"error,omitempty"`
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// Report sums up a probe that ended with err.
func (found Findings) Report(host Host, err error) Report {
	r := Report{
		Host: host.Name, TLS: found.Terminal.TLS, TN3270E: found.Terminal.TN3270E, LU: found.Terminal.LU,
		System: found.System, BuiltIn: found.BuiltIn, Transfer: strings.ToLower(found.Mode),
		Text: found.Text, Buffer: found.Buffer, Leftover: found.Leftover, Error: errorText(err),
	}
	for _, trial := range found.Trials {
		r.Trials = append(r.Trials, TrialReport{trial.Name, errorText(trial.Err)})
	}
	if found.Text != "" {
		r.Config = found.config(host)
	}
	return r
}

// config is the host's entry for a config file.
func (found Findings) config(host Host) string {
	endpoint, name := host.Ports[0].Endpoint, host.Name
	endpoint.System, endpoint.Buffer = found.System, cmp.Or(found.Buffer, endpoint.Buffer)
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
