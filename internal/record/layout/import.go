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
	"xfer/internal/record/field"
	"xfer/internal/record/workbook"
)

const (
	// maxRow is room for the longest record, with a name for each byte.
	maxRow = 4 << 20
	// maxBadRows is how many are reported before the reading stops.
	maxBadRows = 20
)

// cell is a value as a file spells it.
type cell struct {
	text  string
	style field.Style
}

func (c cell) isBlank() bool { return strings.TrimSpace(c.text) == "" }

// rowReader reads the rows of one notation.
type rowReader interface {
	// next fills row, and returns its position. After an error with none, it cannot go on.
	next(row map[*Field]cell) (position, error)
	notes() []string
}

// position is where a row starts: a line, or a row of a sheet.
type position struct {
	unit   string
	number int
}

func (p position) errorf(format string, args ...any) error {
	return fmt.Errorf("%s %d: %w", p.unit, p.number, fmt.Errorf(format, args...))
}

func lineError(line int, format string, args ...any) error {
	return position{"line", line}.errorf(format, args...)
}

type importer struct {
	Conversion
	*shape
	rows rowReader
	row  map[*Field]cell
	data []byte
	// suspect is the first text that a spreadsheet seems to have rounded.
	suspect string
	tally   tally
}

// Import turns CSV, JSON or a workbook into an image, in constant memory. After an error, what it wrote is not to be used.
func (l *Layout) Import(image io.Writer, local io.Reader, c Conversion) (report record.Report, err error) {
	x := &importer{Conversion: c, shape: l.newShape(field.NewCodec(c.Host, c.Substitute)), row: map[*Field]cell{}}
	x.data = make([]byte, max(l.span(), c.Format.Lrecl))
	content := bufio.NewReader(local)
	if head, _ := content.Peek(workbook.HeadSize); workbook.Starts(head) {
		book, err := workbook.Open(content)
		if err != nil {
			return report, asInput(err)
		}
		defer book.Close()
		x.rows, err = newBookReader(book, l.byName)
		if err != nil {
			return report, asInput(err)
		}
	} else if err := x.openText(content); err != nil {
		return report, asInput(err)
	}
	out := bufio.NewWriterSize(image, flushSize)
	var bad []error
	for len(bad) < maxBadRows {
		clear(x.row)
		at, err := x.rows.next(x.row)
		if err == io.EOF {
			break
		} else if err != nil && at.number == 0 {
			return report, asInput(errors.Join(append(bad, err)...))
		}
		report.Records++
		x.tally.record = report.Records
		var data []byte
		if err == nil {
			if data, err = x.build(); err != nil {
				err = fmt.Errorf("%s %d, record %d: %w", at.unit, at.number, report.Records, err)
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
	_, written := x.codec.Counts()
	report.Substituted, report.Emptied = written.Substituted, x.tally.emptied()
	report.Notes = slices.Concat(l.Notes, written.Notes(), x.rows.notes(), x.tally.notes())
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

// openText takes a column for FILLER whether or not it was asked for.
func (x *importer) openText(local io.Reader) (err error) {
	text := &withoutEOFMark{bufio.NewReader(codepage.NewReader(local, x.Local, codepage.UTF8(), codepage.Rules{}))}
	if x.Notation == JSONL || x.Notation == JSON {
		x.rows = newJSONReader(text, x.Layout)
		return nil
	}
	x.rows, err = newCSVReader(text, x.byName)
	return err
}

// put returns a field.Doubt as it is.
func (x *importer) put(f *Field) error {
	value, given := x.row[f]
	into := x.bytesOf(f, x.data)
	switch {
	case !given && f.item.slack:
		clear(into)
		return nil
	case !given && !f.hidden:
		return errors.New("it is missing")
	case !given && !f.CanBeBlank():
		value.text = "0"
	case f.Kind == field.Text && x.suspect == "" && field.LooksRounded(value.text):
		x.suspect = fmt.Sprintf("%s in %s", value.text, f.Name)
	}
	err := x.codec.Put(into, &f.Type, value.text, value.style)
	if x.Invalid == InvalidNull && errors.Is(err, field.ErrEmpty) {
		x.codec.Fill(into)
		return storedBlank
	}
	return err
}

// prepare puts a field on which the record's shape rests.
func (x *importer) prepare(f *Field) error {
	// Type fields of several records may share their bytes, and only one need be given.
	if f.decides && x.row[f].isBlank() {
		return nil
	}
	err := x.put(f)
	if _, goesOn := errors.AsType[field.Doubt](err); goesOn {
		return nil
	}
	return err
}

// occurrencesGiven is the length of a table that has no counter, and so ends its record.
func (x *importer) occurrencesGiven(t *table) int {
	for _, f := range slices.Backward(x.fields[t.firstField:]) {
		if at := slices.IndexFunc(f.guards, func(g guard) bool { return g.table == t }); at >= 0 && !x.row[f].isBlank() {
			return f.guards[at].n
		}
	}
	return t.LeastOccurs
}

func (x *importer) build() ([]byte, error) {
	x.codec.Fill(x.data)
	if err := x.read(x.data, x.prepare, x.occurrencesGiven); err != nil {
		return nil, err
	}
	chosen := slices.Clone(x.chosen)
	for _, f := range x.fields {
		if empty := x.row[f].isBlank(); !x.holds(f.guards) && !f.decides && !empty {
			return nil, fieldError(f, errors.New("it has a value, but a record of this type or length has no such field"))
		} else if !x.holds(f.guards) || empty && (f.decides && f.CanBeBlank() || f.hidden && len(f.guards) > 0 && !f.item.slack) {
			continue
		}
		if err := x.tally.absorb(f, x.put(f)); err != nil {
			return nil, fieldError(f, err)
		}
	}
	if len(chosen) > 0 && (x.read(x.data, nil, x.occurrencesGiven) != nil || !slices.Equal(chosen, x.chosen)) {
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
