package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

type convertFlags struct {
	from, to, output string
	unpack           bool
	// asked has the options that convert shares with a transfer.
	asked transfer.Request
}

func newConvertCommand(app *app) *cobra.Command {
	var flags convertFlags
	cmd := &cobra.Command{
		Use:   "convert [FILE] [--from PAGE] [--to PAGE] [-o FILE]",
		Short: "Translate a file between code pages, or between lines and records",
		Long: `Translates FILE, or standard input, with no host involved.

With no record flag it acts like iconv: every character is translated, line ends too.
With --recfm, --lrecl, --rdw, --overflow or --text it does what a transfer does: the side
that is in an EBCDIC page has records, and the other has lines.

The file named by -o is replaced only when all has gone well, so it may be FILE itself.`,
		Example: `  xfer convert old.txt --from kaset --to utf-8 -o new.txt
  xfer convert EMP.rpg --to 838 --recfm F --lrecl 80 -o EMP.fb80
  xfer convert TRAN.dat --from 037 --recfm F --lrecl 350
  xfer convert TRAN.dat --from 037 --layout TRAN.cpy --where 'TRAN-AMT < 0' -o refunds.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if flags.asked, err = requestFromFlags(cmd.Flags(), ""); err != nil {
				return err
			}
			return flags.run(cmd, app, append(args, "-")[0])
		},
	}
	set := cmd.Flags()
	set.StringVarP(&flags.from, "from", "f", "", "the `PAGE` that the file is in (default: detect a PC encoding)")
	set.StringVarP(&flags.to, "to", "t", "", "the `PAGE` to write (default utf-8)")
	set.StringVarP(&flags.output, "output", "o", "-", "write to `FILE`; - is standard output")
	set.BoolVar(&flags.unpack, "unpack", false, "FILE has records and the result has lines, whatever the pages")
	addOptionFlags(cmd, app, transfer.Convert)
	for _, name := range []string{"from", "to"} {
		_ = cmd.RegisterFlagCompletionFunc(name, completePageNames(app)) // fails only for an unknown flag
	}
	return cmd
}

func (f *convertFlags) run(cmd *cobra.Command, app *app, path string) error {
	job, err := f.conversion(app, path)
	if err != nil {
		return err
	}
	in, err := openConvertInput(cmd.InOrStdin(), path)
	if err != nil {
		return err
	}
	defer in.close()
	out, err := createConvertOutput(cmd.OutOrStdout(), f.output)
	if err != nil {
		return err
	}
	defer out.discard()

	// The work runs aside, since Ctrl-C cannot interrupt a read from a terminal or a pipe.
	ctx, done := cmd.Context(), make(chan error, 1)
	go func() { done <- job.run(ctx, out, in) }()
	select {
	case err = <-done:
	case <-ctx.Done():
	}
	// Ctrl-C also stops the program that feeds a pipe, which then looks like a file that is whole.
	if ctx.Err() != nil {
		return fault.Canceled.Errorf("stopped before %s was converted", in.name)
	}
	if fault.KindOf(err) == fault.Input {
		return fmt.Errorf("%s: %w", in.name, err)
	} else if err != nil {
		return err
	}
	// Windows does not replace a file that is open, and -o may name the input.
	in.close()
	if err := out.commit(); err != nil {
		return err
	}
	for _, note := range job.notes {
		fmt.Fprintln(cmd.ErrOrStderr(), printable(in.name+": "+note))
	}
	return nil
}

// conversion is one checked run of convert.
type conversion struct {
	from, to              *codepage.Page // from is nil until it has been detected
	options               record.Options
	binary                bool
	recordsIn, recordsOut bool
	notes                 []string
	// plan counts only where byFields is set.
	byFields bool
	plan     transfer.Plan
	notation layout.Notation
}

func (f *convertFlags) conversion(app *app, path string) (*conversion, error) {
	asked := f.asked
	c := &conversion{
		options:  record.Options{Overflow: asked.Overflow, Unmappable: asked.Unmappable, LineEnd: asked.LineEnd},
		binary:   asked.Mode == transfer.Binary && asked.Layout == "",
		byFields: asked.Select != selection.Spec{} || asked.Fields != transfer.Fields{},
	}
	askedForRecords := asked.Mode != "" || asked.Format != record.Format{} || asked.Overflow != ""
	c.options.Text = !c.binary
	c.options.Format, c.options.CardImage = record.DefaultFormat(path, !c.binary, asked.Format)
	if !c.options.CardImage {
		c.options.Format, c.options.CardImage = record.DefaultFormat(f.output, !c.binary, asked.Format)
	}
	if c.binary {
		if f.from != "" || f.to != "" {
			return nil, fault.Input.Errorf("--binary translates nothing").WithHint("leave out either it, or --from and --to")
		}
		c.options.DropRDW = f.unpack
		return c, f.planFields(c, asked.Format, path)
	}

	pages, err := app.pages()
	if err != nil {
		return nil, err
	}
	if c.to, err = pages.Lookup(cmp.Or(f.to, "utf-8")); err != nil {
		return nil, err
	}
	if f.from != "" {
		if c.from, err = pages.Lookup(f.from); err != nil {
			return nil, err
		}
	}
	if f.unpack || askedForRecords || c.byFields && (c.to.IsEBCDIC() || c.from != nil && c.from.IsEBCDIC()) {
		c.recordsIn = f.unpack || c.from != nil && c.from.IsEBCDIC()
		c.recordsOut = !f.unpack && (c.to.IsEBCDIC() || !c.recordsIn)
	}
	if c.byFields && c.recordsIn && asked.Layout == "" && !askedForRecords && !c.options.CardImage {
		return nil, fault.Input.Errorf("choosing from records needs their format").WithHint("give --lrecl, or --rdw")
	}
	if err := f.planFields(c, asked.Format, path); err != nil {
		return nil, err
	}
	switch {
	case c.recordsIn && c.from == nil:
		return nil, fault.Input.Errorf("the code page of records cannot be detected").WithHint("name it with --from")
	case c.recordsOut && !c.to.IsSingleByte():
		return nil, fault.Input.Errorf("records cannot be in %s", c.to).
			WithHint("to write records use --to with a page such as 838; to read them use --from, and --unpack if that is a PC page")
	case asked.LineEnd != "" && (!c.recordsIn || c.recordsOut):
		return nil, fault.Input.Errorf("--line-end applies only where records become lines")
	}
	return c, nil
}

func (c *conversion) run(ctx context.Context, out io.Writer, in *convertInput) error {
	if c.from == nil && !c.binary {
		if err := c.detect(ctx, in); err != nil {
			return err
		}
	}
	source := in.reader(ctx)
	var report record.Report
	var err error
	switch {
	case c.byFields:
		report, err = c.runFields(ctx, out, source)
	case c.binary:
		report, err = record.Unpack(out, source, c.options)
	case c.recordsIn && c.recordsOut:
		return c.recode(out, source)
	case c.recordsIn:
		report, err = record.Unpack(out, source, c.between(c.to, c.from))
	case c.recordsOut:
		report, err = record.Pack(out, source, c.between(c.from, c.to))
	default:
		text := codepage.NewReader(source, c.from, c.to, codepage.Rules{Substitute: c.options.Unmappable == record.UnmappableSubstitute})
		_, err = text.WriteTo(out)
		report.Notes = text.Counts().Notes()
	}
	c.notes = append(c.notes, report.Notes...)
	return err
}

func (c *conversion) between(local, host *codepage.Page) record.Options {
	options := c.options
	options.Local, options.Host = local, host
	return options
}

func (c *conversion) detect(ctx context.Context, in *convertInput) error {
	var found codepage.Detection
	err := in.preview(ctx, func(r io.Reader) (err error) {
		if c.plan.Layout != nil {
			found, err = codepage.DetectText(r)
		} else {
			found, err = codepage.Detect(r)
		}
		return err
	})
	// Detection's own hints name a flag that this command does not have.
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return fault.Input.Errorf("%w", refusal.Err).WithHint("name its code page with --from")
	} else if err != nil {
		return err
	}
	if found.Binary {
		return fault.Input.Errorf("no PC text, as %s", found.Reason).WithHint("name its code page with --from")
	}
	c.from = found.Page
	c.notes = append(c.notes, fmt.Sprintf("read as %s, since %s", found.Page, found.Reason))
	return nil
}

// recode turns records into records of another page, by way of lines.
func (c *conversion) recode(out io.Writer, source io.Reader) error {
	reading, writing := c.between(codepage.UTF8(), c.from), c.between(codepage.UTF8(), c.to)
	// Pack takes one CR off a line's end, so this lets a record keep its own.
	reading.LineEnd, writing.CardImage = "\r\n", false
	lines, finish := through(func(w io.Writer) (record.Report, error) { return record.Unpack(w, source, reading) })
	packed, err := record.Pack(out, lines, writing)
	c.notes = append(finish().Notes, packed.Notes...)
	return err
}
