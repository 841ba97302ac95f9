package transfer

import (
	"cmp"
	"context"
	"io"
	"path/filepath"
	"runtime"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/record/field"
	"xfer/internal/record/layout"
	"xfer/internal/record/selection"
)

// Fields asks for a file's records as fields.
type Fields struct {
	// Layout is the path of a copybook.
	Layout   string          `json:"layout,omitempty"`
	Notation layout.Notation `json:"notation,omitempty"`
	// Redefines holds the rules of layout.Options, one on each line, which keeps a Request comparable.
	Redefines  string         `json:"redefines,omitempty"`
	Filler     bool           `json:"filler,omitempty"`
	Invalid    layout.Invalid `json:"invalid,omitempty"`
	FullTables bool           `json:"full_tables,omitempty"`
	Compiler   field.Compiler `json:"compiler,omitempty"`
}

// Plan is a selection and a layout, checked and ready.
type Plan struct {
	Select selection.Bound
	// Layout is nil for a file of lines or bytes.
	Layout  *layout.Layout
	invalid layout.Invalid
}

// Selects reports whether anything is left out.
func (p Plan) Selects() bool { return p.Select.Spec != selection.Spec{} }

// Plan reads the layout, if there is one, and checks the selection.
func (f Fields) Plan(spec selection.Spec) (p Plan, err error) {
	switch p.Select.Spec, p.invalid = spec, f.Invalid; {
	case f.Layout == "" && f != Fields{}:
		return p, fault.Input.Errorf("--format, --redefine, --filler, --invalid, --full-tables and --compiler need a --layout")
	case f.Layout != "":
		options := layout.Options{
			Filler: f.Filler, FullTables: f.FullTables, Compiler: f.Compiler,
			Redefines: strings.FieldsFunc(f.Redefines, func(r rune) bool { return r == '\n' }),
		}
		if p.Layout, err = layout.Load(f.Layout, options); err != nil {
			return p, err
		}
		if p.Select, err = spec.Bind(p.Layout, f.Invalid); err != nil {
			return p, err
		}
	}
	return p, cmp.Or(f.Notation.Validate(), p.Select.Validate())
}

// Format fills in what the user left zero, from the layout.
func (p Plan) Format(asked record.Format) record.Format {
	if p.Layout == nil {
		return asked
	}
	format := p.Layout.Format()
	if asked.Lrecl != 0 {
		format.Recfm, format.Lrecl = record.Fixed, asked.Lrecl
	}
	if format.Recfm = cmp.Or(asked.Recfm, format.Recfm); asked.RDW {
		format.Recfm = record.Variable
	}
	format.RDW = format.Recfm == record.Variable
	return format
}

// Conversion describes the turn between records in these options and fields in the local file.
func (p Plan) Conversion(o record.Options, notation layout.Notation) layout.Conversion {
	lineEnd := "\n"
	if runtime.GOOS == "windows" {
		lineEnd = "\r\n"
	}
	return layout.Conversion{
		Notation: notation, Local: o.Local, Host: o.Host, Format: o.Format, Trimmed: o.Text,
		Substitute: o.Unmappable == record.UnmappableSubstitute, LineEnd: cmp.Or(o.LineEnd, lineEnd),
		Columns: p.Select.Fields, Invalid: p.invalid,
	}
}

// Selected narrows an image in the format and page of o, and changes the format to match.
func (p Plan) Selected(ctx context.Context, image io.Reader, o *record.Options) (io.Reader, error) {
	if !p.Selects() {
		return image, nil
	}
	selector, err := p.Select.Compile(p.Conversion(*o, ""))
	if err != nil {
		return nil, err
	}
	o.Format = selector.Format
	return selector.Apply(ctx, image), nil
}

// localName gives a download of fields the extension of its notation.
func (r Request) localName(name string) string {
	if r.Layout == "" {
		return name
	}
	return strings.TrimSuffix(name, filepath.Ext(name)) + r.Notation.Extension()
}

// packFields makes the image of a CSV, JSON or workbook.
func (b *Batch) packFields(ctx context.Context, j *job, asked record.Format, recordedPage string) (report record.Report, err error) {
	up := j.upload
	options := record.Options{Local: up.local, Format: j.plan.Format(asked), Unmappable: j.request.Unmappable}
	if options.Format.RDW && !b.client.Link.Traits().KeepsRecords {
		return report, fault.Input.Errorf("the layout's records vary in length, and the link to %s does not carry their boundaries",
			b.client.Host).WithHint("pad them with --recfm F")
	}
	if options.Host, err = b.client.recordPage(j.request.Codepage, recordedPage); err != nil {
		return report, err
	}
	j.result.takeFields(options, j.request.Notation.For(j.request.Local))
	up.image, err = b.spool.add(func(image io.Writer) error {
		return up.source.read(ctx, func(content io.Reader) (err error) {
			report, err = j.plan.Layout.Import(image, content, j.plan.Conversion(options, j.result.Notation))
			return err
		})
	})
	up.file.Format = options.Format
	return report, err
}

func (r *Result) takeFields(o record.Options, notation layout.Notation) {
	r.takeOptions(o)
	r.Notation, r.Encoding, r.Codepage = notation, o.Local.Name(), o.Host.Name()
}

// profileOf returns the profile of a job, with its password.
func (c *Client) profileOf(ctx context.Context, request Request) (Profile, error) {
	if request.Profile == "" {
		return Profile{}, nil
	} else if c.ProfilePassword == nil {
		return Profile{}, fault.Input.Errorf("the profile %s needs a password", request.Profile)
	}
	password, err := c.ProfilePassword(ctx, request.Profile)
	return Profile{Name: request.Profile, Password: password}, err
}
