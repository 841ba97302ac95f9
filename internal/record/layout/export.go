package layout

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const flushSize = 128 << 10

// Notation is the form of a file of fields.
type Notation string

// The notations.
const (
	CSV Notation = "csv"
	// Excel is CSV with a byte-order mark and CR LF, in which runs of digits stay text.
	Excel Notation = "excel"
	JSONL Notation = "jsonl"
)

// Conversion describes both sides of a conversion between records and fields.
type Conversion struct {
	Notation Notation
	// Local is the encoding of the CSV or JSON Lines; Host, the page of the records.
	Local, Host *codepage.Page
	Format      record.Format
	// Trimmed means that records may have lost their last blanks, as lines of text do.
	Trimmed    bool
	Substitute bool
	// LineEnd ends each row that is written.
	LineEnd string
	// Columns, unless nil, chooses the fields that are written.
	Columns []*Field
}

// Columns returns the fields that have a column.
func (l *Layout) Columns() []*Field {
	return slices.DeleteFunc(slices.Clone(l.fields), func(f *Field) bool { return f.hidden })
}

// rowWriter spells the rows of one notation.
type rowWriter interface {
	header(dst []byte, columns []*Field) []byte
	// cell gets a nil value for a field that this record does not have.
	cell(dst []byte, column int, f *Field, value []byte) ([]byte, error)
	endRow(dst []byte, rowStart int) []byte
}

type exporter struct {
	Conversion
	*shape
	rows           rowWriter
	padded, buffer []byte
	// dropped counts the records with data in a FILLER that has no column.
	dropped int64
	fillers []*Field
}

// Export writes the records of image as fields, in constant memory.
func (l *Layout) Export(local io.Writer, image io.Reader, c Conversion) (report record.Report, err error) {
	x := &exporter{Conversion: c, shape: l.newShape(NewCodec(c.Host, c.Substitute)), buffer: []byte{}}
	x.padded, x.rows = make([]byte, l.Format().Lrecl), &csvWriter{lineEnd: c.LineEnd}
	preamble := c.Local.Preamble()
	if c.Columns == nil {
		x.Columns = l.Columns()
		x.fillers = slices.DeleteFunc(slices.Clone(l.fields), func(f *Field) bool { return !f.hidden })
	}
	switch c.Notation {
	case JSONL:
		x.rows = &jsonWriter{lineEnd: c.LineEnd}
	case Excel:
		if x.rows = (&csvWriter{lineEnd: "\r\n", keepDigits: true}); c.Local == codepage.UTF8() {
			preamble = []byte("\uFEFF")
		}
	}
	out := &encodedWriter{to: local, buffer: slices.Clone(preamble), pending: len(preamble)}
	if c.Local != codepage.UTF8() {
		out.converter = codepage.NewConverter(codepage.UTF8(), c.Local, codepage.Rules{Substitute: c.Substitute})
	}
	text, records := x.rows.header(nil, x.Columns), record.NewReader(image, c.Format)
	for err == nil {
		var data []byte
		if data, err = records.Next(); err == nil {
			if text, err = x.appendRow(text, data); err != nil {
				return report, fault.Input.Errorf("record %d: %w", records.Count(), err)
			}
		}
		if err == io.EOF || err == nil && len(text) >= flushSize {
			text, err = text[:0], cmp.Or(out.write(text), err)
		}
	}
	if err != io.EOF {
		return report, err
	}
	report = record.Report{Records: records.Count(), Bytes: out.written, Notes: slices.Concat(l.Notes, x.codec.toText.Counts.Notes())}
	if report.Substituted = x.codec.toText.Counts.Substituted; out.converter != nil {
		report.Substituted += out.converter.Counts.Substituted
		report.Notes = append(report.Notes, out.converter.Counts.Notes()...)
	}
	if x.dropped > 0 {
		report.Notes = append(report.Notes,
			fmt.Sprintf("FILLER holds data in %s, which only --filler keeps", codepage.Plural(x.dropped, "record")))
	}
	return report, nil
}

func (x *exporter) appendRow(dst, data []byte) ([]byte, error) {
	whole := data
	if len(data) < len(x.padded) {
		x.codec.fill(x.padded[copy(x.padded, data):])
		whole = x.padded
	}
	if err := x.read(whole, nil); err != nil {
		return nil, err
	}
	// Past the last occurrence of a table, an F record holds whatever its program left there.
	leftOver := len(data) > x.size && len(x.codec.trim(data[x.size:])) > 0 &&
		(x.Format.Recfm != record.Fixed || len(x.codec.trim(data)) > len(x.padded))
	if len(data) < x.size && !x.Trimmed || leftOver {
		return nil, fmt.Errorf("it has %d bytes, but the layout describes %d; check the copybook, --recfm and --lrecl", len(data), x.size)
	}
	start := len(dst)
	for i, f := range x.Columns {
		var value []byte
		var err error
		if present := x.holds(f.guards); present || f.decides {
			if x.buffer, err = x.codec.AppendValue(x.buffer[:0], &f.Type, x.bytesOf(f, whole)); err == nil {
				value = x.buffer
			} else if !present {
				err = nil
			}
		}
		if err == nil {
			dst, err = x.rows.cell(dst, i, f, value)
		}
		if err != nil {
			return nil, fieldError(f, err)
		}
	}
	if slices.ContainsFunc(x.fillers, func(f *Field) bool { return x.holds(f.guards) && len(x.codec.trim(x.bytesOf(f, whole))) > 0 }) {
		x.dropped++
	}
	return x.rows.endRow(dst, start), nil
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

// Choose returns the fields that a list such as NAME,AMOUNT or 1-5,20-40 names. A group stands for its fields.
func (l *Layout) Choose(list string, inRange func(text string, f *Field) (inside, isRange bool)) ([]*Field, error) {
	var chosen []*Field
	for _, name := range splitOutsideBrackets(list) {
		before := len(chosen)
		for _, f := range l.Columns() {
			inside, isRange := inRange(name, f)
			if folded := fold(name); inside || !isRange && (fold(f.Name) == folded || fold(f.entry.name) == folded ||
				slices.ContainsFunc(f.path, func(group string) bool { return fold(group) == folded })) {
				chosen = append(chosen, f)
			}
		}
		if len(chosen) == before {
			return nil, fault.Input.Errorf("--columns: %q is no field of the layout, and holds none whole", name)
		}
	}
	for i, f := range chosen {
		if slices.Index(chosen, f) < i {
			return nil, fault.Input.Errorf("--columns: %w", fieldError(f, errors.New("it is named twice")))
		}
	}
	return chosen, nil
}

func splitOutsideBrackets(list string) (names []string) {
	for piece := range strings.SplitSeq(list, ",") {
		if n := len(names) - 1; n >= 0 && strings.Count(names[n], "(") > strings.Count(names[n], ")") {
			names[n] += "," + piece
		} else {
			names = append(names, piece)
		}
	}
	return names
}
