// Package selection picks records and columns out of an image. Positions count the host's bytes.
package selection

import (
	"cmp"
	"context"
	"io"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
)

// Spec is a selection as the user wrote it. Each part may be empty.
type Spec struct {
	// Records counts in the whole file, before Where.
	Records string `json:"records,omitempty"`
	Where   string `json:"where,omitempty"`
	Columns string `json:"columns,omitempty"`
}

// Validate refuses a selection that no file could satisfy.
func (s Spec) Validate() error { return Bound{Spec: s}.Validate() }

// Validate is that of a Spec.
func (b Bound) Validate() error {
	page, err := codepage.Lookup("037")
	if err == nil {
		_, err = b.Compile(layout.Conversion{Host: page, Format: record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}})
	}
	return err
}

// Selector is a selection made ready for one file, for one goroutine.
type Selector struct {
	// Format is that of the selected records.
	Format record.Format

	from             record.Format
	blank            byte
	records, columns []Range
	where            *condition
}

// Compile checks a selection against the format of a file, whose text is in page.
func (s Spec) Compile(page *codepage.Page, format record.Format) (*Selector, error) {
	return Bound{Spec: s}.Compile(layout.Conversion{Host: page, Format: format})
}

// Compile is that of a Spec, for the records of a conversion.
func (b Bound) Compile(records layout.Conversion) (*Selector, error) {
	page, format := records.Host, records.Format
	if format.Recfm == record.Variable && !format.RDW {
		return nil, fault.Input.Errorf("it was sent as binary, with no records to choose from").WithHint("give their length with --lrecl")
	}
	sel := &Selector{Format: format, from: format, blank: page.Blank()}
	var recordsErr, columnsErr, whereErr error
	sel.records, recordsErr = ParseRanges("--records", b.Records)
	sel.columns, columnsErr = ParseRanges("--columns", b.Columns)
	if b.Where != "" {
		sel.where, whereErr = b.compileCondition(records)
	}
	if err := cmp.Or(recordsErr, columnsErr, whereErr); err != nil || sel.columns == nil {
		return sel, err
	}
	lrecl, width := int64(format.Lrecl), int64(0)
	for i, r := range sel.columns {
		if past := max(r.First, r.Last%ToEnd); past > lrecl {
			return nil, fault.Input.Errorf("--columns: there is no column %d in records of %d bytes", past, lrecl)
		}
		sel.columns[i].Last = min(r.Last, lrecl)
		width += sel.columns[i].Last - r.First + 1
	}
	if sel.Format.Lrecl = int(min(width, record.MaxLrecl)); width > record.MaxLrecl && format.Recfm == record.Fixed {
		return nil, fault.Input.Errorf("--columns makes records of %d bytes, and the limit is %d", width, record.MaxLrecl)
	}
	return sel, nil
}

// Matches reports whether a record passes Where.
func (s *Selector) Matches(data []byte) (bool, error) {
	if s.where == nil {
		return true, nil
	}
	return s.where.holds(data)
}

// appendColumns keeps each range in its place: one that a short record lacks is padded if more follows.
func (s *Selector) appendColumns(dst, data []byte) []byte {
	if s.columns == nil {
		return append(dst, data...)
	}
	owed := 0
	pad := func() {
		for ; owed > 0; owed-- {
			dst = append(dst, s.blank)
		}
	}
	for _, r := range s.columns {
		piece := data[min(int(r.First-1), len(data)):min(int(r.Last), len(data))]
		if len(piece) > 0 {
			pad()
		}
		dst, owed = append(dst, piece...), owed+int(r.Last-r.First+1)-len(piece)
	}
	if s.Format.Recfm == record.Fixed {
		pad()
	}
	return dst
}

// Apply returns the image of what is selected. It reads image to its end, so that its checks run.
func (s *Selector) Apply(ctx context.Context, image io.Reader) io.Reader {
	records := record.NewReader(image, s.from)
	var chosen []byte
	return record.Pieces(func(dst []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil || ctx.Err() != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
		number := records.Count()
		if s.records != nil && !slices.ContainsFunc(s.records, func(r Range) bool { return r.holds(number) }) {
			return dst, nil
		}
		if matches, err := s.Matches(data); err != nil {
			return nil, fault.Input.Errorf("record %d: --where: %w", number, err)
		} else if !matches {
			return dst, nil
		} else if !s.Format.RDW {
			return s.appendColumns(dst, data), nil
		}
		if chosen = s.appendColumns(chosen[:0], data); len(chosen) > s.Format.Lrecl {
			return nil, fault.Input.Errorf("record %d: --columns makes it longer than %d bytes", number, s.Format.Lrecl)
		}
		return record.AppendRDW(dst, chosen), nil
	})
}
