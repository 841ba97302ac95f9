package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"xfer/internal/codepage"
	"xfer/internal/daemon/queue"
	"xfer/internal/ftp"
	"xfer/internal/indfile"
	"xfer/internal/rpg/task"
	"xfer/internal/transfer"
	"xfer/internal/transfer/inspect"
)

// jobResult is what --json prints for a file: its result, and with --queue --wait the job that made it.
type jobResult struct {
	transfer.Result
	Job int64 `json:"job,omitempty"`
}

// report prints a file's result as the flags ask.
func (f *transferFlags) report(cmd *cobra.Command, result transfer.Result, job int64) (err error) {
	if f.host.json {
		err = writeJSON(cmd.OutOrStdout(), jobResult{result, job})
	}
	printResult(cmd.ErrOrStderr(), result, f.quiet || f.host.json)
	return err
}

// printResult writes one line for a file, and one for each warning.
func printResult(stderr io.Writer, r transfer.Result, quiet bool) {
	subject := cmp.Or(r.Remote, r.Profile)
	if r.Direction == transfer.Up {
		subject = localName(r)
	}
	if r.Error != "" {
		// Further lines are indented, so that a host's text cannot pass for a message of ours.
		lead := fmt.Sprintf("xfer: %s %s: ", r.Direction, subject)
		for line := range strings.SplitSeq(r.Error, "\n") {
			fmt.Fprintln(stderr, printable(lead+line))
			lead = "  "
		}
		return
	}
	if !quiet {
		fmt.Fprintln(stderr, printable(summary(r)))
	}
	for _, note := range r.Notes {
		fmt.Fprintln(stderr, printable(fmt.Sprintf("xfer: warning: %s: %s", subject, note)))
	}
}

func localName(r transfer.Result) string {
	switch {
	case r.Local != transfer.Stream:
		return r.Local
	case r.Direction == transfer.Up:
		return "standard input"
	}
	return "standard output"
}

func summary(r transfer.Result) string {
	remote := fmt.Sprintf("%s on %s", r.Remote, strings.TrimSuffix(r.Host, ":"))
	verb, from, to, fromPage, toPage := "uploaded", localName(r), remote, r.Encoding, r.Codepage
	if r.Direction == transfer.Down {
		verb, from, to, fromPage, toPage = "downloaded", to, from, toPage, fromPage
	} else if r.Append {
		verb = "appended"
	}
	switch {
	case r.Skipped:
		return fmt.Sprintf("skipped %s: %s is the same", from, to)
	case r.DryRun && r.Direction == transfer.Down:
		return fmt.Sprintf("would download %s to %s", from, to)
	case r.DryRun:
		verb = "would " + strings.TrimSuffix(verb, "ed")
	}
	mode := cmp.Or(string(r.Notation), string(r.Mode))
	if r.Detected != "" {
		mode += " (detected)"
	}
	parts := []string{mode}
	if r.Mode == transfer.Text || r.Notation != "" {
		parts = append(parts, fromPage+" to "+toPage)
	}
	parts = append(parts, fmt.Sprint(r.Recfm, " ", r.Lrecl), codepage.Plural(r.Records, "record"))
	if r.DryRun {
		return fmt.Sprintf("%s %s to %s: %s", verb, from, to, strings.Join(parts, ", "))
	}
	parts = append(parts, fmt.Sprintf("%s in %.2f s", codepage.Plural(r.Bytes, "byte"), r.Seconds))
	if r.Moved {
		parts = append(parts, "source removed")
	}
	if r.Outcome != "" {
		parts = append(parts, r.Outcome)
	}
	if r.Corrected > 0 {
		parts = append(parts, codepage.Plural(r.Corrected, "byte")+" corrected")
	}
	if r.Retries+r.NAKs+r.Timeouts > 0 {
		parts = append(parts, fmt.Sprintf("%d resent", r.Retries), codepage.Plural(r.NAKs, "NAK"), codepage.Plural(r.Timeouts, "time-out"))
	}
	return fmt.Sprintf("%s %s to %s: %s", verb, from, to, strings.Join(append(parts, verification(r)), ", "))
}

func verification(r transfer.Result) string {
	if r.Verified {
		return "verified"
	}
	return "not verified"
}

// jsonObject is what --json prints.
type jsonObject interface {
	transfer.Result | task.Problem | listedFile | queue.Job | jobResult | deckReport | pageInfo | indfile.Report | deed |
		inspect.Report | submitReport | irmaAnswer | ftp.Report
}

// writeJSON writes each value on a line of its own.
func writeJSON[Value jsonObject](out io.Writer, values ...Value) error {
	for _, value := range values {
		line, err := json.Marshal(value)
		if err != nil {
			return err
		}
		// JSON lets the controls above 7E pass as they are.
		var safe strings.Builder
		for _, r := range string(line) {
			if steersTerminal(r) {
				fmt.Fprintf(&safe, `\u%04x`, r)
			} else {
				safe.WriteRune(r)
			}
		}
		if _, err := fmt.Fprintln(out, safe.String()); err != nil {
			return err
		}
	}
	return nil
}

func printTable(out io.Writer, rows [][]string) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = printable(cmp.Or(row[i], "-"))
		}
		if _, err := fmt.Fprintln(table, strings.Join(row, "\t")); err != nil {
			return err
		}
	}
	return table.Flush()
}

// printList prints items as JSON, or with table, or says that there are none.
func printList[Item jsonObject](cmd *cobra.Command, asJSON bool, items []Item, none string, table func(io.Writer, []Item) error) error {
	if asJSON {
		return writeJSON(cmd.OutOrStdout(), items...)
	} else if len(items) == 0 {
		cmd.PrintErrln(none)
		return nil
	}
	return table(cmd.OutOrStdout(), items)
}

// headline leaves out the host's last screen, which may follow an error's first line.
func headline(message string) string {
	first, _, _ := strings.Cut(message, "\n")
	return first
}

func localTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
}

// warn prints err, unless it is nil.
func warn(stderr io.Writer, err error) {
	if err != nil {
		fmt.Fprintln(stderr, "xfer: warning:", printable(err.Error()))
	}
}
