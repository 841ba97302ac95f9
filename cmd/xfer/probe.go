package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/connect"
	"xfer/internal/ftp"
	"xfer/internal/indfile"
	"xfer/internal/transfer"
)

func newProbeCommand(app *app) *cobra.Command {
	var flags hostFlags
	var bundle string
	cmd := &cobra.Command{
		Use:   "probe --host HOST",
		Short: "Find out how a 3270 host or an FTP server moves files, and print its config",
		Long: `Logs on to a 3270 host or an FTP server. With a small scratch file, which it erases, it tries binary
data, fixed records and lines, and on a 3270 the largest buffer. The findings are comments, so the whole
output can go into the config.`,
		Example: "  xfer probe --host tn3270s://mvs.example.org --user PAYROLL",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.withClient(cmd, app, func(target connect.Target, client *transfer.Client) error {
				if link, isFTP := client.Link.(*ftp.Link); isFTP && bundle != "" {
					return fault.Input.Errorf("--report is for a 3270 host").WithHint("--trace FILE keeps the dialogue with an FTP server")
				} else if isFTP {
					return probeFTP(cmd, link, target.Host.Codepage, flags.json)
				}
				link, is3270 := client.Link.(*indfile.Link)
				if !is3270 {
					return fault.Input.Errorf("%s is no 3270 host", client.Host).
						WithHint("give --host a tn3270:// or tn3270s:// URL, or one of ftp:// or ftps://")
				}
				var file *safefile.File
				if bundle != "" {
					var err error
					if file, err = safefile.Create(bundle, 0o600); err != nil {
						return fault.Input.Errorf("--report: %w", err)
					}
					defer file.Discard()
				}
				found, err := link.Probe(cmd.Context())
				report := found.Report(link.Host, err)
				var saveErr, printErr error
				if file != nil {
					saveErr = saveBundle(file, found, link.Host, err)
				}
				if flags.json {
					printErr = writeJSON(cmd.OutOrStdout(), report)
				} else if found.LoggedOn {
					printErr = printProbe(cmd.OutOrStdout(), report)
				}
				return errors.Join(err, saveErr, printErr)
			})
		},
	}
	flags.register(cmd, app)
	cmd.Flags().StringVar(&bundle, "report", "", "write the screens, the trace and the findings to `FILE`, masked for sharing")
	cmd.Flag("json").Usage = "print the findings as a JSON object"
	return cmd
}

func printFinding(out io.Writer, label, value string) {
	if value != "" {
		fmt.Fprintf(out, "# %-17s %s\n", label+":", printable(strings.Join(strings.Fields(value), " ")))
	}
}

func security(tls bool) string {
	if tls {
		return "yes, with the certificate verified"
	}
	return "no; passwords and data travel in the clear"
}

func trialOutcome(failure string) string {
	if failure == "" {
		return "works"
	}
	return "fails: " + failure
}

func saveBundle(file *safefile.File, found indfile.Findings, host indfile.Host, failure error) error {
	data, err := found.Bundle(host, failure)
	if err == nil {
		_, err = file.Write(data)
	}
	if err != nil {
		return err
	}
	return file.Commit()
}

func printProbe(stdout io.Writer, r indfile.Report) error {
	out := new(strings.Builder)
	row := func(label, value string) { printFinding(out, label, value) }
	protocol, system := "TN3270", strings.ToUpper(r.System)
	if r.TN3270E {
		protocol = "TN3270E"
	}
	if r.BuiltIn {
		system += " (xfer's built-in host)"
	}
	row("host", r.Host)
	row("TLS", security(r.TLS))
	row("protocol", protocol)
	row("LU", r.LU)
	row("system", system)
	row("transfer", strings.ToUpper(r.Transfer))
	for _, trial := range r.Trials {
		row(trial.Name, trialOutcome(trial.Error))
	}
	if r.Buffer > 0 {
		row("largest buffer", fmt.Sprint(r.Buffer))
	}
	row("left on the host", r.Leftover)
	_, err := io.WriteString(stdout, out.String()+r.Config)
	return err
}
