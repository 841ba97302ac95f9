package layout

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/field"
)

const flushSize = 128 << 10

// rowWriter spells the rows of one notation.
type rowWriter interface {
	header(dst []byte, columns []*Field) []byte
	// cell gets a nil value for a field that this record does not have, and an empty number for one that has no value.
	cell(dst []byte, column int, f *Field, value []byte, isNumber bool) ([]byte, error)
	endRow(dst []byte, rowStart int) ([]byte, error)
}

type exporter struct {
	Conversion
	*Reader
	rows    rowWriter
	fillers []*Field
	// These count records: with data in a FILLER that has no column, with data past their end, and that end early.
	dropped, overlong, short int64
}

// Export writes the records of image as fields, in constant memory.
func (l *Layout) Export(local io.Writer, image io.Reader, c Conversion) (report record.Report, err error) {
	x := &exporter{Conversion: c, Reader: l.NewReader(c)}
	if c.Columns == nil {
		x.Columns = l.Columns()
		x.fillers = slices.DeleteFunc(slices.Clone(l.fields), func(f *Field) bool { return !f.hidden || f.item.slack })
	}
	out := &encodedWriter{to: local}
	write, finish := out.write, func() error { return nil }
	if c.Notation == XLSX {
		book, err := newBookWriter(out, x.Columns)
		if err != nil {
			return report, err
		}
		x.rows, write, finish = book, book.Write, book.Close
	} else {
		x.startText(out)
	}
	text, records := x.rows.header(nil, x.Columns), record.NewReader(image, c.Format)
	for err == nil {
		var data []byte
		if data, err = records.Next(); err == nil {
			x.tally.record = records.Count()
			if text, err = x.appendRow(text, data); err != nil {
				return report, fault.Input.Errorf("record %d: %w", records.Count(), err)
			}
		}
		if err == io.EOF || err == nil && len(text) >= flushSize {
			text, err = text[:0], cmp.Or(write(text), err)
		}
	}
	if err != io.EOF {
		return report, err
	} else if err := finish(); err != nil {
		return report, err
	}
	read, _ := x.codec.Counts()
	report = record.Report{
		Records: records.Count(), Bytes: out.written, Substituted: read.Substituted, Emptied: x.tally.emptied(),
		Notes: slices.Concat(l.Notes, read.Notes(), x.tally.notes(), x.recordNotes(records.Count())),
	}
	if out.converter != nil {
		report.Substituted += out.converter.Counts.Substituted
		report.Notes = append(report.Notes, out.converter.Counts.Notes()...)
	}
	return report, nil
}

// startText sets up a notation that is text, in the local encoding.
func (x *exporter) startText(out *encodedWriter) {
	preamble := x.Local.Preamble()
	switch x.rows = (&csvWriter{lineEnd: x.LineEnd}); x.Notation {
	case JSONL:
		x.rows = &jsonWriter{lineEnd: x.LineEnd}
	case JSON:
		x.rows = &treeWriter{shape: x.shape, lineEnd: x.LineEnd}
	case Excel:
		if x.rows = (&csvWriter{lineEnd: "\r\n", keepDigits: true}); x.Local == codepage.UTF8() {
			preamble = []byte("\uFEFF")
		}
	}
	if out.buffer, out.pending = slices.Clone(preamble), len(preamble); x.Local != codepage.UTF8() {
		out.converter = codepage.NewConverter(codepage.UTF8(), x.Local, codepage.Rules{Substitute: x.Substitute})
	}
}

const fullTablesHint = "if a table with DEPENDING ON keeps its full size, give --full-tables"

func (x *exporter) recordNotes(records int64) (notes []string) {
	if x.dropped > 0 {
		notes = append(notes, fmt.Sprintf("FILLER holds data in %s, which only --filler keeps", codepage.Plural(x.dropped, "record")))
	}
	if x.overlong > 0 {
		notes = append(notes,
			fmt.Sprintf("data lies past the record's end in %s, and was left out; %s", codepage.Plural(x.overlong, "record"), fullTablesHint))
	}
	if x.short == records && records > 0 && !x.Trimmed {
		notes = append(notes, "every record is shorter than the layout; check that the copybook is this file's")
	}
	return notes
}

func (x *exporter) appendRow(dst, data []byte) ([]byte, error) {
	if err := x.Take(data); err != nil {
		return nil, err
	}
	mayBeFull := len(data) > x.size && x.hasTail() && x.holdsData(data[x.size:])
	if mayBeFull {
		x.overlong++
	} else if len(data) < x.size {
		x.short++
	}
	start := len(dst)
	for i, f := range x.Columns {
		value, isNumber, err := x.Value(f)
		if err == nil {
			dst, err = x.rows.cell(dst, i, f, value, isNumber)
		}
		if err != nil && mayBeFull && f.after != nil {
			return nil, fmt.Errorf("%w; or %s", fieldError(f, err), fullTablesHint)
		} else if err != nil {
			return nil, fieldError(f, err)
		}
	}
	if slices.ContainsFunc(x.fillers, x.fillerHoldsData) {
		x.dropped++
	}
	return x.rows.endRow(dst, start)
}

func (x *exporter) holdsData(data []byte) bool {
	return len(x.codec.Trim(bytes.TrimRight(data, "\x00"))) > 0
}

func (x *exporter) fillerHoldsData(f *Field) bool {
	if !x.holds(f.guards) {
		return false
	} else if f.Kind == field.Unicode {
		value, err := x.codec.AppendValue(nil, &f.Type, x.bytesOf(f, x.data))
		return len(value) > 0 || err != nil
	}
	return len(x.codec.Trim(x.bytesOf(f, x.data))) > 0
}

// encodedWriter writes UTF-8 in the local encoding.
type encodedWriter struct {
	to        io.Writer
	converter *codepage.Converter // nil for UTF-8
	buffer    []byte
	pending   int // bytes of buffer that have yet to be written
	written   int64
}

func (w *encodedWriter) write(text []byte) error {
	if w.converter != nil {
		var bad *codepage.CharError
		if w.buffer, _, bad = w.converter.Append(w.buffer[:w.pending], text, true); bad != nil {
			return bad.At("in the fields")
		}
		text = w.buffer
	} else if w.pending > 0 {
		text = append(w.buffer, text...)
	}
	n, err := w.to.Write(text)
	w.pending, w.written = 0, w.written+int64(n)
	return err
}
