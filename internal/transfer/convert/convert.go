// Package convert does to a file what a transfer would, with no host: it translates between code pages,
// and between lines, records and fields.
package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

// Options are those of xfer convert.
type Options struct {
	// Input and Output are paths, or "-".
	Input, Output string
	// From and To name code pages. From is detected if it is empty, and To is UTF-8.
	From, To string
	// Unpack says that the input has records and the output lines, whatever the pages.
	Unpack bool
	// Asked has the options that a conversion shares with a transfer.
	Asked transfer.Request
	// Pages is called only if something is translated.
	Pages func() (*codepage.Set, error)
}

// File converts one file, and returns what the user should know about it. The output is replaced only if all went well.
func File(ctx context.Context, o Options, stdin io.Reader, stdout io.Writer) (notes []string, _ error) {
	job, err := o.conversion()
	if err != nil {
		return nil, err
	}
	in, err := stream.Open(ctx, stdin, o.Input)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	out, err := stream.Create(stdout, o.Output)
	if err != nil {
		return nil, err
	}
	defer out.Discard()

	err = stream.Interruptibly(ctx, func() error { return job.run(ctx, out, in) })
	// Ctrl-C also stops the program that feeds a pipe, which then looks like a file that is whole.
	if ctx.Err() != nil {
		return nil, fault.Canceled.Errorf("stopped before %s was converted", in.Name)
	}
	if fault.KindOf(err) == fault.Input {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	} else if err != nil {
		return nil, err
	}
	// Windows does not replace a file that is open, and -o may name the input.
	in.Close()
	if err := out.Commit(); err != nil {
		return nil, err
	}
	for _, note := range job.notes {
		notes = append(notes, in.Name+": "+note)
	}
	return notes, nil
}

// conversion is one checked run of convert.
type conversion struct {
	from, to              *codepage.Page // from is nil until it has been detected
	options               record.Options
	framing               record.Framing
	binary                bool
	recordsIn, recordsOut bool
	notes                 []string
	// plan counts only where byFields is set.
	byFields bool
	plan     transfer.Plan
	notation layout.Notation
}

func (o Options) conversion() (*conversion, error) {
	asked := o.Asked
	asked.Format = asked.Framed()
	c := &conversion{
		options: record.Options{
			Overflow: asked.Overflow, Unmappable: asked.Unmappable, LineEnd: asked.LineEnd, KeepBlanks: asked.KeepBlanks, Carriage: asked.Carriage,
		},
		framing:  asked.Framing,
		binary:   asked.Mode == transfer.Binary && asked.Layout == "",
		byFields: asked.Select != selection.Spec{} || asked.Fields != transfer.Fields{},
	}
	forLines := asked.KeepBlanks || asked.Carriage != ""
	askedForRecords := asked.Mode != "" || asked.Format != record.Format{} || asked.Overflow != "" || forLines
	c.options.Text = !c.binary
	c.options.Format, c.options.CardImage = record.DefaultFormat(o.Input, !c.binary, asked.Format)
	if !c.options.CardImage {
		c.options.Format, c.options.CardImage = record.DefaultFormat(o.Output, !c.binary, asked.Format)
	}
	if c.binary {
		if o.From != "" || o.To != "" {
			return nil, fault.Input.Errorf("--binary translates nothing").WithHint("leave out either it, or --from and --to")
		}
		c.options.DropRDW = o.Unpack
		return c, o.planFields(c)
	}

	pages, err := o.Pages()
	if err != nil {
		return nil, err
	}
	if c.to, err = pages.Lookup(cmp.Or(o.To, "utf-8")); err != nil {
		return nil, err
	}
	if o.From != "" {
		if c.from, err = pages.Lookup(o.From); err != nil {
			return nil, err
		}
	}
	if o.Unpack || askedForRecords || c.byFields && (c.to.IsEBCDIC() || c.from != nil && c.from.IsEBCDIC()) {
		c.recordsIn = o.Unpack || c.from != nil && c.from.IsEBCDIC() || (asked.Framing != "" || forLines) && !c.to.IsSingleByte()
		c.recordsOut = !o.Unpack && (c.to.IsEBCDIC() || !c.recordsIn)
	}
	if c.byFields && c.recordsIn && asked.Layout == "" && !askedForRecords && !c.options.CardImage {
		return nil, fault.Input.Errorf("choosing from records needs their format").WithHint("give --lrecl, or --rdw")
	}
	if err := o.planFields(c); err != nil {
		return nil, err
	}
	switch {
	case c.recordsIn && c.from == nil:
		return nil, fault.Input.Errorf("the code page of records cannot be detected").WithHint("name it with --from")
	case c.recordsOut && !c.to.IsSingleByte():
		return nil, fault.Input.Errorf("records cannot be in %s", c.to).
			WithHint("to write records use --to with a page such as 838; to read them use --from, and --unpack if that is a PC page")
	case forLines && c.recordsOut:
		return nil, fault.Input.Errorf("--keep-blanks and --carriage apply only where records become lines").WithHint("add --unpack")
	case asked.LineEnd != "" && (!c.recordsIn || c.recordsOut) && c.framing != record.FramingLines:
		return nil, fault.Input.Errorf("--line-end applies only where records become lines")
	}
	return c, nil
}

func (c *conversion) run(ctx context.Context, out io.Writer, in *stream.Input) error {
	if c.from == nil && !c.binary {
		if err := c.detect(ctx, in); err != nil {
			return err
		}
	}
	source, use := stream.Until(ctx, in), c.options.Use()
	if c.plan.Layout != nil {
		use = record.AsFields
	} else if use == record.AsLines && c.recordsOut {
		// Print control stays as it is.
		use = record.AsReport
	}
	file := record.File{Framing: c.framing, Format: c.options.Format, Page: c.from}
	if c.binary && !c.byFields && !c.options.DropRDW && !c.framing.IsImage() {
		// The file is checked, and copied as it stands.
		source, out, c.framing = io.TeeReader(source, out), io.Discard, ""
	}
	convert := func(source io.Reader) (record.Report, error) { return c.convert(ctx, out, source) }
	var report record.Report
	var err error
	if c.recordsIn || c.binary {
		report, err = file.Read(source, use, convert)
	} else {
		report, err = convert(source)
	}
	c.notes = append(c.notes, report.Notes...)
	return err
}

// convert reads an image or text.
func (c *conversion) convert(ctx context.Context, out io.Writer, source io.Reader) (record.Report, error) {
	switch {
	case c.byFields:
		return c.runFields(ctx, out, source)
	case c.recordsIn && c.recordsOut:
		return c.recode(out, source, c.options.Format)
	case c.recordsIn || c.binary:
		return record.Unpack(out, source, c.between(c.to, c.from))
	case c.recordsOut:
		return c.pack(out, source, c.between(c.from, c.to))
	}
	return record.Translate(out, source, c.from, c.to, c.options.Unmappable)
}

func (c *conversion) pack(out io.Writer, lines io.Reader, o record.Options) (record.Report, error) {
	return c.framed(out, o.Format, func(image io.Writer) (record.Report, error) { return record.Pack(image, lines, o) })
}

// framed puts the image that produce writes into the user's framing.
func (c *conversion) framed(out io.Writer, format record.Format, produce func(io.Writer) (record.Report, error)) (record.Report, error) {
	return record.File{Framing: c.framing, Format: format, Page: c.to}.Write(out, c.options.LineEnd, produce)
}

func (c *conversion) between(local, host *codepage.Page) record.Options {
	options := c.options
	options.Local, options.Host = local, host
	return options
}

func (c *conversion) detect(ctx context.Context, in *stream.Input) error {
	var found codepage.Detection
	err := in.Preview(ctx, func(r io.Reader) (err error) {
		if c.plan.Layout != nil {
			found, err = layout.Detect(r)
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
	if c.from = found.Page; found.Reason != "" {
		c.notes = append(c.notes, fmt.Sprintf("read as %s, since %s", found.Page, found.Reason))
	}
	return nil
}

// recode turns records into records of another page, by way of lines.
func (c *conversion) recode(out io.Writer, source io.Reader, format record.Format) (record.Report, error) {
	reading, writing := c.between(codepage.UTF8(), c.from), c.between(codepage.UTF8(), c.to)
	reading.Format, writing.Format = format, format
	// Pack takes one CR off a line's end, so this lets a record keep its own.
	reading.LineEnd, writing.CardImage = "\r\n", false
	lines, finish := through(func(w io.Writer) (record.Report, error) { return record.Unpack(w, source, reading) })
	packed, err := c.pack(out, lines, writing)
	packed.Notes = append(finish().Notes, packed.Notes...)
	return packed, err
}
