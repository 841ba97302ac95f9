package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"xfer/internal/ftp"
)

func probeFTP(cmd *cobra.Command, link *ftp.Link, codepage string, asJSON bool) error {
	out := cmd.OutOrStdout()
	r, err := link.Probe(cmd.Context(), codepage)
	if asJSON {
		return cmp.Or(err, writeJSON(out, r))
	} else if r.System == "" {
		return err
	}
	printFinding(out, "host", r.Host)
	printFinding(out, "TLS", security(r.TLS))
	printFinding(out, "greeting", r.Greeting)
	printFinding(out, "system", r.System)
	printFinding(out, "passive mode", r.Passive)
	for _, trial := range r.Trials {
		printFinding(out, trial.Name, trialOutcome(trial.Error))
	}
	printFinding(out, "left on the host", r.Leftover)
	fmt.Fprint(out, r.Config)
	return err
}
