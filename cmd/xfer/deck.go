package main

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/codepage"
	"xfer/internal/connect"
	"xfer/internal/deck"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// deckFlags are the flags of all three modes.
type deckFlags struct {
	punch, encoding   string
	units             map[string]string
	numberData, brief bool
}

// deckReport is what --json prints.
type deckReport struct {
	*deck.Result
	Output   string           `json:"output,omitempty"`
	Transfer *transfer.Result `json:"transfer,omitempty"`
	// Answer is what the host said to the submit command.
	Answer []string `json:"answer,omitempty"`
	Error  string   `json:"error,omitempty"`
}

func newDeckCommand(app *app) *cobra.Command {
	group := &cobra.Command{Use: "deck", Short: "Convert a NEAC 2200 FORTRAN or COBOL job for an IBM host"}
	check := deckMode(app, &cobra.Command{Use: "check DECK", Short: "List a deck, with what differs on the IBM"}, nil)
	check.Flags().Bool("json", false, "print the diagnostics as one JSON object")
	group.AddCommand(check, newDeckConvertCommand(app), newDeckRunCommand(app))
	return cli.NeedSubcommand(group)
}

// deckMode converts the deck, runs then unless that is nil, and reports. Any E makes the exit status 1.
func deckMode(app *app, cmd *cobra.Command, then func(cmd *cobra.Command, path string, report *deckReport) error) *cobra.Command {
	var f deckFlags
	set := cmd.Flags()
	set.StringVar(&f.punch, "punch", "026", "the character table: `026|honeywell|029`")
	set.StringVar(&f.encoding, "encoding", "", "the `PAGE` of the deck; an EBCDIC one means 80-byte card images (default: detect it)")
	set.StringToStringVar(&f.units, "unit", nil, "give the FORTRAN unit NEAC the number IBM, as `NEAC=IBM`")
	set.BoolVar(&f.numberData, "number-data", true, "put sequence numbers on data cards too")
	set.BoolVar(&f.brief, "brief", false, "leave the cards out of the listing")
	completeWith(cmd, "punch", completeWords("026", "honeywell", "029"))
	cmd.Args = cobra.ExactArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, err := f.convert(cmd, app, args[0])
		if err != nil {
			return err
		}
		report, out := deckReport{Result: result}, cmd.OutOrStdout()
		if output := cmd.Flag("output"); output != nil && output.Value.String() == transfer.Stream {
			out = cmd.ErrOrStderr()
		}
		asJSON, _ := cmd.Flags().GetBool("json")
		if !asJSON {
			err = result.WriteListing(out, f.brief)
		}
		if err == nil && then != nil {
			err = then(cmd, args[0], &report)
		}
		if err == nil && result.Unconverted > 0 {
			err = fault.Failed.Errorf("%s: %s could not be converted", args[0], codepage.Plural(int64(result.Unconverted), "card"))
		}
		if !asJSON {
			return err
		} else if err != nil {
			report.Error = err.Error()
		}
		return cmp.Or(writeJSON(out, report), err)
	}
	return cmd
}

func (f *deckFlags) convert(cmd *cobra.Command, app *app, path string) (*deck.Result, error) {
	settings, err := app.config()
	if err != nil {
		return nil, err
	}
	site := settings.Deck
	site.Units = maps.Clone(site.Units)
	for neac, ibm := range f.units {
		if err := site.SetUnit(neac, ibm); err != nil {
			return nil, fmt.Errorf("--unit: %w", err)
		}
	}
	if cmd.Flags().Changed("number-data") {
		site.NumberData = f.numberData
	}
	in, err := stream.Open(cmd.Context(), cmd.InOrStdin(), path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	options := deck.Options{Punch: deck.Punch(strings.ToLower(f.punch)), Encoding: f.encoding, Name: name, Site: site}
	result, err := deck.Convert(stream.Until(cmd.Context(), in), options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	return result, nil
}

func newDeckConvertCommand(app *app) *cobra.Command {
	cmd := &cobra.Command{
		Use: "convert DECK [-o FILE]", Short: "Check a deck, and write the new one", Example: "  xfer deck convert examples/decks/MEANS.deck",
	}
	output := cmd.Flags().StringP("output", "o", "", "write to `FILE`; - is standard output (default: the job's name with .jcl)")
	cmd.Flags().Bool("json", false, "print the diagnostics as one JSON object")
	return deckMode(app, cmd, func(cmd *cobra.Command, path string, report *deckReport) error {
		report.Output = cmp.Or(*output, report.Name+".jcl")
		if old, err := os.Stat(report.Output); err == nil {
			if source, err := os.Stat(path); err == nil && os.SameFile(old, source) {
				return fault.Input.Errorf("%s is the deck itself", report.Output).WithHint("name another file with -o")
			}
		}
		out, err := stream.Create(cmd.OutOrStdout(), report.Output)
		if err != nil {
			return err
		}
		defer out.Discard()
		if err = report.WriteDeck(out); err == nil {
			err = out.Commit()
		}
		if err == nil && report.Output != transfer.Stream {
			fmt.Fprintln(cmd.ErrOrStderr(), printable("wrote "+report.Output))
		}
		return err
	})
}

func newDeckRunCommand(app *app) *cobra.Command {
	var host hostFlags
	cmd := &cobra.Command{Use: "run DECK", Short: "Convert a deck, upload it, and submit it where the host's config says how"}
	host.register(cmd, app)
	to := cmd.Flags().String("to", "", "the `NAME` on the host (default: the job's name with .jcl)")
	force := cmd.Flags().Bool("force", false, "send a deck that has an E")
	return deckMode(app, cmd, func(cmd *cobra.Command, _ string, report *deckReport) error {
		if report.Unconverted > 0 && !*force {
			return fault.Failed.Errorf("a deck with an E is not sent").WithHint("mend those cards, or add --force")
		}
		var cards bytes.Buffer
		if err := report.WriteDeck(&cards); err != nil {
			return err
		}
		return host.withClient(cmd, app, func(target connect.Target, client *transfer.Client) error {
			client.Stdin = &cards
			return submitDeck(cmd, target, client, cmp.Or(*to, report.Name+".jcl"), report, host.json)
		})
	})
}

func submitDeck(cmd *cobra.Command, target connect.Target, client *transfer.Client, name string, report *deckReport, quiet bool) error {
	keep := transfer.Observer{Finished: func(result transfer.Result) { report.Transfer = &result }}
	_, err := target.Move(cmd.Context(), client, keep, transfer.Request{
		Direction: transfer.Up, Local: transfer.Stream, Remote: name, Encoding: "utf-8",
		Format: record.Format{Recfm: record.Fixed, Lrecl: record.CardLrecl},
	})
	warn(cmd.ErrOrStderr(), err)
	host, result := target.Host, *report.Transfer
	if printResult(cmd.ErrOrStderr(), result, quiet); result.Err() != nil {
		return reportedError{result.Err()}
	} else if host.Submit.Command == "" {
		fmt.Fprintln(cmd.ErrOrStderr(), printable("not submitted, since "+host.Name+" has no submit command in the config"))
		return nil
	}
	report.Answer, err = client.Command(cmd.Context(), strings.ReplaceAll(host.Submit.Command, "{name}", result.Remote))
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
