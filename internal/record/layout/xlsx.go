package layout

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/record/field"
	"xfer/internal/record/workbook"
)

type bookWriter struct {
	*workbook.Writer
	// filled means that the row in hand has a cell.
	filled bool
}

type writerFunc func([]byte) error

func (w writerFunc) Write(p []byte) (int, error) { return len(p), w(p) }

func newBookWriter(out *encodedWriter, fields []*Field) (*bookWriter, error) {
	if len(fields) > workbook.MaxColumns {
		return nil, fault.Input.Errorf("the layout has %d columns, and a sheet holds %d", len(fields), workbook.MaxColumns).
			WithHint("choose some with --columns, or use --format csv")
	}
	columns := make([]workbook.Column, len(fields))
	for i, f := range fields {
		if columns[i] = (workbook.Column{Heading: f.Name, Width: f.Size, Text: !f.IsNumber()}); f.IsNumber() {
			columns[i].Width, columns[i].Decimals = max(f.Digits, f.Size)+3, max(0, f.Scale)
			columns[i].Floating = f.Kind == field.Float || f.Kind == field.Scientific
		}
	}
	w, err := workbook.NewWriter(writerFunc(out.write), columns)
	return &bookWriter{Writer: w}, err
}

func (w *bookWriter) header(dst []byte, _ []*Field) []byte { return dst }

func (w *bookWriter) cell(dst []byte, column int, _ *Field, value []byte, isNumber bool) ([]byte, error) {
	if column == 0 {
		if w.Rows() == workbook.MaxRows {
			return nil, fmt.Errorf("a sheet holds a header and %d rows; take parts with --records, or use --format csv", workbook.MaxRows-1)
		}
		dst, w.filled = w.StartRow(dst), false
	}
	switch w.filled = w.filled || len(value) > 0; {
	case len(value) == 0:
		return dst, nil
	case isNumber && workbook.HoldsExactly(value):
		return w.AppendNumber(dst, column, value), nil
	case len(value) > workbook.MaxText && len(bytes.Runes(value)) > workbook.MaxText:
		return nil, fmt.Errorf("a cell holds %d characters; use --format csv", workbook.MaxText)
	}
	return w.AppendText(dst, column, value), nil
}

// endRow puts a blank in the row of a blank record, since an empty row is skipped.
func (w *bookWriter) endRow(dst []byte, _ int) ([]byte, error) {
	if !w.filled {
		dst = w.AppendText(dst, 0, []byte{' '})
	}
	return w.EndRow(dst), nil
}

// bookReader reads the one sheet whose header names the layout's fields.
type bookReader struct {
	*sheetReader
	sheet *workbook.Sheet
	// ahead has the rows that were read in search of the header.
	ahead     []workbook.Row
	headerRow int
	row       []cell
	sawDate   bool
}

func newBookReader(book *workbook.Book, fields map[string]*Field) (*bookReader, error) {
	var found *bookReader
	var others []string
	for sheet, err := range book.Sheets() {
		if err != nil {
			return nil, err
		}
		r := &bookReader{sheet: sheet}
		header, known, err := r.findHeader(fields)
		switch {
		case err != nil:
			return nil, err
		case known == 0 || sheet.Hidden || !namesOnlyFields(r.ahead[header], fields) && found != nil:
			if len(r.ahead) > 0 {
				others = append(others, sheet.Name)
			}
			continue
		case found != nil && namesOnlyFields(found.ahead[found.headerRow], fields):
			return nil, fmt.Errorf("the sheets %.40q and %.40q both have the layout's columns; keep one, or hide the other",
				found.sheet.Name, sheet.Name)
		case found != nil:
			others = append(others, found.sheet.Name)
		}
		found, r.headerRow = r, header
	}
	if found == nil {
		return nil, fmt.Errorf("no sheet in sight names a field of the layout in its first %d rows; it needs a header", maxTitleRows)
	}
	found.sheetReader = &sheetReader{cells: found.nextCells, unit: "row"}
	if others != nil {
		found.remarks = append(found.remarks, fmt.Sprintf("only the sheet %q was read, and not %.40q", found.sheet.Name, others))
	}
	return found, found.start(fields)
}

func textsOf(row workbook.Row) (texts []string) {
	for _, c := range row.Cells {
		if c.Text != "" {
			texts = append(texts, c.Text)
		}
	}
	return texts
}

func namesOnlyFields(row workbook.Row, fields map[string]*Field) bool {
	return countHeadings(textsOf(row), fields) == len(textsOf(row))
}

func (r *bookReader) findHeader(fields map[string]*Field) (header, most int, _ error) {
	for size := 0; len(r.ahead) < maxTitleRows && size < maxRow; {
		row, err := r.sheet.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return 0, 0, err
		}
		if known := countHeadings(textsOf(row), fields); known > most {
			header, most = len(r.ahead), known
		}
		r.ahead, size = append(r.ahead, row), size+row.Size
	}
	return header, most, nil
}

func (r *bookReader) start(fields map[string]*Field) error {
	title, header := r.ahead[:r.headerRow], r.ahead[r.headerRow]
	r.ahead, r.headerRow = r.ahead[r.headerRow+1:], header.Number
	cells, _ := r.asCells(header) // no cell is under a heading yet
	if err := r.takeHeader(cells, header.Number, fields); err != nil {
		return err
	}
	for _, row := range title {
		cells, _ := r.asCells(row) // a title may hold anything
		if err := r.checkTitle(cells, row.Number, header.Number); err != nil {
			return err
		}
	}
	return nil
}

func (r *bookReader) nextCells() (cells []cell, number int, err error) {
	var row workbook.Row
	if len(r.ahead) > 0 {
		row, r.ahead = r.ahead[0], r.ahead[1:]
	} else if row, err = r.sheet.Next(); err != nil {
		return nil, 0, err
	}
	cells, err = r.asCells(row)
	return cells, row.Number, err
}

// asCells gives a cell for each column. A number under a text field is taken as the sheet shows it.
func (r *bookReader) asCells(row workbook.Row) (_ []cell, err error) {
	r.row = slices.Grow(r.row[:0], len(r.columns)+len(row.Cells))[:max(len(r.columns), len(row.Cells))]
	clear(r.row)
	for i, c := range row.Cells {
		if r.row[i].text = c.Text; i >= len(r.columns) || r.columns[i] == nil {
			continue
		}
		var problem error
		switch f := r.columns[i]; {
		case c.Kind == workbook.Broken:
			problem = errors.New(c.Text)
		case c.Kind == workbook.Date && f.IsNumber():
			problem = fmt.Errorf("the cell holds the date %s; give it as digits, in a cell of the format Number", c.Text)
		case c.Kind == workbook.Date:
			r.sawDate = true
		case c.Kind != workbook.Number:
		case f.Kind == field.Float || f.Kind == field.Scientific:
			r.row[i].style = field.Typed
		case f.IsNumber():
			r.row[i].style = field.Typed
			r.row[i].text, problem = c.Decimal()
		default:
			r.row[i].text, problem = c.Shown()
		}
		if problem != nil && err == nil {
			err = position{"row", row.Number}.errorf("%w", fieldError(r.columns[i], problem))
		}
	}
	return r.row, err
}

func (r *bookReader) notes() []string {
	notes := r.sheetReader.notes()
	if r.sawDate {
		notes = append(notes, "cells that hold a date or a time were spelled as 2024-12-31 and 23:59:59")
	}
	if r.sheet.LastMergedRow > r.headerRow {
		notes = append(notes, "the sheet has merged cells, of which only the first has the value")
	}
	if r.sheet.HiddenRows > 0 {
		notes = append(notes, "rows that the sheet hides or filters out became records too")
	}
	return notes
}
