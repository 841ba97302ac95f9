package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/codepage"
	"xfer/internal/deck"
	"xfer/internal/transfer"
)

// deckFlags are the flags of all three modes.
type deckFlags struct {
	punch, encoding string
	units           map[string]string
	numberData      bool
	omit            deck.Omit
}

// deckReport is what --json prints.
type deckReport struct {
	*deck.Result
	Output   string           `json:"output,omitempty"`
	Transfer *transfer.Result `json:"transfer,omitempty"`
	// Answer is what the host said to the submit command.
	Answer []string `json:"answer,omitempty"`
	// Job and Printed come from a host that runs jobs.
	Job     *transfer.HostJob `json:"job,omitempty"`
	Printed string            `json:"printed,omitempty"`
	Error   string            `json:"error,omitempty"`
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
	set.StringVar(&f.punch, "punch", "026", "the table `026|honeywell|029` for all cards; without it, those that show 029 stay")
	set.StringVar(&f.encoding, "encoding", "", "the `PAGE` of the deck; an EBCDIC one means 80-byte card images (default: detect it)")
	set.StringToStringVar(&f.units, "unit", nil, "give the FORTRAN unit NEAC the number IBM, as `NEAC=IBM`; NEAC may be the word punch")
	set.BoolVar(&f.numberData, "number-data", true, "put sequence numbers on data cards too")
	set.BoolVar(&f.omit.Cards, "brief", false, "leave the cards out of the listing")
	set.BoolVar(&f.omit.Diagnostics, "no-diagnostics", false, "leave the diagnostics out of the listing")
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
			err = result.WriteListing(out, f.omit)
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
	if !cmd.Flags().Changed("punch") {
		f.punch = ""
	}
	in, err := stream.Open(cmd.Context(), cmd.InOrStdin(), path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	options := deck.Options{Punch: deck.Punch(strings.ToLower(f.punch)), Encoding: f.encoding, Name: name, Site: site}
	// Nearly all that a conversion allocates stays in use, so the usual headroom would double its memory.
	defer debug.SetGCPercent(debug.SetGCPercent(25))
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
