package convert

import (
	"cmp"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// planFields settles which side has records, where a selection or a layout is given.
func (o Options) planFields(c *conversion) (err error) {
	if c.plan, err = o.Asked.Plan(o.Asked.Select); err != nil || c.plan.Layout == nil {
		return err
	}
	c.options.Text, c.options.Format = false, c.plan.Format(o.Asked.Framed())
	// A CSV is never in EBCDIC, and records are never in Unicode.
	c.recordsIn = o.Unpack || c.from != nil && c.from.IsEBCDIC() || !c.to.IsSingleByte()
	path := o.Input
	if c.recordsOut = !c.recordsIn; c.recordsIn {
		path = o.Output
	} else if o.Asked.Select != (selection.Spec{}) {
		return fault.Input.Errorf("--records, --where and --columns choose from records, not from CSV, JSON or a workbook")
	}
	c.notation = o.Asked.Notation.For(path)
	return nil
}

// runFields converts by way of an image, on which the selection works.
func (c *conversion) runFields(ctx context.Context, out io.Writer, source io.Reader) (report record.Report, err error) {
	if c.plan.Layout != nil && c.recordsOut {
		return c.framed(out, c.options.Format, func(image io.Writer) (record.Report, error) {
			return c.plan.Layout.Import(image, source, c.plan.Conversion(c.between(c.from, c.to), c.notation))
		})
	}
	page, err := c.recordPage()
	if err != nil {
		return report, err
	}
	options, image := c.between(c.to, page), source
	if !c.recordsIn && !c.binary {
		lines, finish := through(func(w io.Writer) (record.Report, error) { return record.Pack(w, source, c.between(c.from, page)) })
		defer func() { report.Notes = append(finish().Notes, report.Notes...) }()
		image = lines
	}
	if image, err = c.plan.Selected(ctx, image, &options); err != nil {
		return report, err
	}
	switch {
	case c.plan.Layout != nil:
		return c.plan.Layout.Export(out, image, c.plan.Conversion(options, c.notation))
	case c.recordsIn && c.recordsOut:
		return c.recode(out, image, options.Format)
	case c.recordsOut, c.binary && !options.DropRDW && !c.framing.IsImage():
		return c.framed(out, options.Format, func(w io.Writer) (record.Report, error) {
			_, err := io.Copy(w, image)
			return record.Report{}, err
		})
	}
	return record.Unpack(out, image, options)
}

// recordPage is the page in which columns are counted. Lines of Unicode count as they would in 838.
func (c *conversion) recordPage() (*codepage.Page, error) {
	switch {
	case c.recordsOut && !c.recordsIn:
		return c.to, nil
	case c.from != nil && c.from.IsSingleByte():
		return c.from, nil
	case c.recordsIn:
		return nil, fault.Input.Errorf("records cannot be in %s", c.from).WithHint("name their code page with --from")
	}
	return codepage.Lookup("838")
}

// through runs produce aside, and returns what it writes. Finish stops it, and returns its report.
func through(produce func(io.Writer) (record.Report, error)) (_ io.Reader, finish func() record.Report) {
	output, feed := io.Pipe()
	done := make(chan record.Report)
	go func() {
		report, err := produce(feed)
		_ = feed.CloseWithError(cmp.Or(err, io.EOF))
		done <- report
	}()
	return output, func() record.Report {
		_ = output.Close()
		return <-done
	}
}
