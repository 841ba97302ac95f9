package layout

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const (
	// maxRow is room for the longest record, with a name for each byte.
	maxRow = 4 << 20
	// maxBadRows is how many are reported before the reading stops.
	maxBadRows = 20
)

// rowReader reads the rows of one notation.
type rowReader interface {
	// next fills row, and returns its line. After an error with no line, it cannot go on.
	next(row map[*Field]string) (line int, err error)
	style() numberStyle
}

type importer struct {
	Conversion
	*shape
	rows rowReader
	row  map[*Field]string
	data []byte
	// suspect is the first text that a spreadsheet seems to have rounded.
	suspect string
}

// Import turns CSV or JSON Lines into an image, in constant memory. After an error, what it wrote is not to be used.
func (l *Layout) Import(image io.Writer, local io.Reader, c Conversion) (report record.Report, err error) {
	x := &importer{Conversion: c, shape: l.newShape(NewCodec(c.Host, c.Substitute)), row: map[*Field]string{}}
	x.data = make([]byte, max(l.Format().Lrecl, c.Format.Lrecl))
	if err := x.open(local); err != nil {
		return report, asInput(err)
	}
	out := bufio.NewWriterSize(image, flushSize)
	var bad []error
	for len(bad) < maxBadRows {
		clear(x.row)
		line, err := x.rows.next(x.row)
		if err == io.EOF {
			break
		} else if err != nil && line == 0 {
			return report, asInput(errors.Join(append(bad, err)...))
		}
		report.Records++
		var data []byte
		if err == nil {
			if data, err = x.build(); err != nil {
				err = fmt.Errorf("line %d, record %d: %w", line, report.Records, err)
			}
		}
		if err != nil {
			bad = append(bad, err)
			continue
		}
		if c.Format.RDW {
			data = record.AppendRDW(out.AvailableBuffer(), data)
		}
		if _, err := out.Write(data); err != nil {
			return report, err
		}
		report.Bytes += int64(len(data))
	}
	if len(bad) > 0 {
		return report, asInput(errors.Join(bad...))
	}
	report.Substituted, report.Notes = x.codec.fromText.Counts.Substituted, slices.Concat(l.Notes, x.codec.fromText.Counts.Notes())
	if rows, ok := x.rows.(*csvReader); ok {
		report.Notes = append(report.Notes, rows.notes()...)
	}
	if x.suspect != "" {
		report.Notes = append(report.Notes,
			x.suspect+" looks like a long number that a spreadsheet has rounded; --format excel on the download prevents that")
	}
	return report, out.Flush()
}

// asInput leaves alone an error that has a kind, such as a cancellation.
func asInput(err error) error {
	if fault.KindOf(err) != fault.Failed {
		return err
	}
	return fault.Input.Errorf("%w", err)
}

func (x *importer) open(local io.Reader) (err error) {
	fields := map[string]*Field{}
	for _, f := range x.fields {
		// A column for FILLER is taken whether or not it was asked for.
		fields[fold(f.Name)] = f
	}
	text := &withoutEOFMark{bufio.NewReader(codepage.NewReader(local, x.Local, codepage.UTF8(), codepage.Rules{}))}
	if x.Notation == JSONL {
		x.rows = newJSONReader(text, fields)
		return nil
	}
	x.rows, err = newCSVReader(text, fields)
	return err
}

func (x *importer) put(f *Field) error {
	value, given := x.row[f]
	if !given && !f.hidden {
		return errors.New("it is missing")
	}
	if f.Kind == Text && x.suspect == "" && strings.Contains(value, "E+") && rounded.MatchString(value) {
		x.suspect = fmt.Sprintf("%s in %s", value, f.Name)
	}
	if !given && f.Kind > Zoned {
		value = "0"
	}
	return x.codec.put(x.bytesOf(f, x.data), &f.Type, value, x.rows.style())
}

func (x *importer) build() ([]byte, error) {
	x.codec.fill(x.data)
	err := x.read(x.data, func(f *Field) error {
		// Type fields of several records may share their bytes, and only one need be given.
		if f.decides && strings.TrimSpace(x.row[f]) == "" {
			return nil
		}
		return x.put(f)
	})
	if err != nil {
		return nil, err
	}
	chosen := slices.Clone(x.chosen)
	for _, f := range x.fields {
		if empty := strings.TrimSpace(x.row[f]) == ""; !x.holds(f.guards) && !f.decides && !empty {
			return nil, fieldError(f, errors.New("it has a value, but a record of this type or length has no such field"))
		} else if !x.holds(f.guards) || empty && (f.decides && f.Kind <= Zoned || f.hidden && len(f.guards) > 0) {
			continue
		}
		if err := x.put(f); err != nil {
			return nil, fieldError(f, err)
		}
	}
	if len(chosen) > 0 && (x.read(x.data, nil) != nil || !slices.Equal(chosen, x.chosen)) {
		return nil, errors.New("its fields disagree about the record's type")
	}
	switch format := x.Format; {
	case x.size > format.Lrecl:
		return nil, fmt.Errorf("it has %d bytes, and the record length is %d", x.size, format.Lrecl)
	case format.Recfm == record.Fixed:
		return x.data[:format.Lrecl], nil
	}
	return x.data[:x.size], nil
}

// withoutEOFMark drops the 1A with which DOS ends a file.
type withoutEOFMark struct{ *bufio.Reader }

func (r *withoutEOFMark) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if n > 0 && p[n-1] == codepage.EOFMark {
		if _, err := r.Peek(1); err == io.EOF {
			return n - 1, io.EOF
		}
	}
	return n, err
}
