package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func newDeckRunCommand(app *app) *cobra.Command {
	var job submitCommand
	cmd := &cobra.Command{
		Use: "run DECK", Short: "Convert a deck, and have the host run it",
		Long: `On a host that takes jobs, submits the new deck, waits for it, and prints its output.
On any other, uploads it, and types the submit command of the host's config.`,
	}
	job.host.register(cmd, app)
	job.registerWaiting(cmd, true)
	to := cmd.Flags().String("to", "", "upload the deck as `NAME` (default, where the host takes no jobs: the job's name with .jcl)")
	force := cmd.Flags().Bool("force", false, "send a deck that has an E")
	return deckMode(app, cmd, func(cmd *cobra.Command, path string, report *deckReport) error {
		if report.Unconverted > 0 && !*force {
			return fault.Failed.Errorf("a deck with an E is not sent").WithHint("mend those cards, or add --force")
		}
		var cards bytes.Buffer
		if err := cmp.Or(job.checkWaiting(cmd, path), report.WriteDeck(&cards)); err != nil {
			return err
		}
		return job.host.withClient(cmd, app, func(target connect.Target, client *transfer.Client) error {
			client.Stdin = bytes.NewReader(cards.Bytes())
			takesJobs, err := client.TakesJobs(cmd.Context())
			if err != nil || !takesJobs && job.askedToWait(cmd) {
				return cmp.Or(err, client.CheckJobs())
			} else if !takesJobs || *to != "" {
				if err := uploadDeck(cmd, target, client, cmp.Or(*to, report.Name+".jcl"), report, job.host.json); err != nil {
					return err
				} else if !takesJobs {
					return typeSubmit(cmd, target, client, report, job.host.json)
				}
			}
			client.Stdin = &cards
			return runDeck(cmd, &job, client, report)
		})
	})
}

func runDeck(cmd *cobra.Command, job *submitCommand, client *transfer.Client, report *deckReport) error {
	var printed strings.Builder
	if job.deck = (transfer.Request{Local: transfer.Stream, Encoding: "utf-8"}); job.output == "" && job.host.json {
		client.Stdout = &printed
	}
	report.Output, job.output = job.output, cmp.Or(job.output, transfer.Stream)
	var submitted submitReport
	err := job.run(cmd, client, &submitted)
	if report.Printed = printed.String(); submitted.ID != "" {
		report.Job = &submitted.HostJob
	}
	if err != nil && !report.UnderOS && (submitted.JCLError || submitted.ID == "" && fault.KindOf(err) == fault.Denied) {
		warn(cmd.ErrOrStderr(), errors.New("the deck has the job control of DOS; give this host's under deck.cards in the config"))
	}
	return err
}

func uploadDeck(cmd *cobra.Command, target connect.Target, client *transfer.Client, name string, report *deckReport, quiet bool) error {
	keep := transfer.Observer{Finished: func(result transfer.Result) { report.Transfer = &result }}
	_, err := target.Move(cmd.Context(), client, keep, transfer.Request{
		Direction: transfer.Up, Local: transfer.Stream, Remote: name, Encoding: "utf-8",
		Format: record.Format{Recfm: record.Fixed, Lrecl: record.CardLrecl},
	})
	warn(cmd.ErrOrStderr(), err)
	if printResult(cmd.ErrOrStderr(), *report.Transfer, quiet); report.Transfer.Err() != nil {
		return reportedError{report.Transfer.Err()}
	}
	return nil
}

func typeSubmit(cmd *cobra.Command, target connect.Target, client *transfer.Client, report *deckReport, quiet bool) (err error) {
	host := target.Host
	if host.Submit.Command == "" {
		fmt.Fprintln(cmd.ErrOrStderr(), printable("not submitted, since "+host.Name+" has no submit command in the config"))
		return nil
	}
	report.Answer, err = client.Command(cmd.Context(), strings.ReplaceAll(host.Submit.Command, "{name}", report.Transfer.Remote))
	if fault.KindOf(err) == fault.Denied {
		err = fault.Failed.Errorf("%w", err) // the status that scripts know
	}
	for _, line := range report.Answer {
		if !quiet {
			fmt.Fprintln(cmd.OutOrStdout(), printable(line))
		}
	}
	if err == nil && !strings.Contains(strings.Join(report.Answer, "\n"), host.Submit.Expect) {
		err = fault.Denied.Errorf("the host's answer does not hold %q", host.Submit.Expect)
	}
	if err != nil {
		return fmt.Errorf("the deck is on the host, but submitting it failed: %w", err)
	}
	return nil
}
