package layout

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/record/field"
)

const (
	// textMark before a cell keeps a spreadsheet from running it, or from reading it as a number.
	textMark = '\''
	// Excel shows a number of more digits than this with an exponent, and saves it so.
	plainDigits = 11
)

func isFormula[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] != ' ' {
			return strings.IndexByte("=+-@\t\r", text[i]) >= 0
		}
	}
	return false
}

// losesDigits reports whether a spreadsheet would drop a leading zero, or the last digits.
func losesDigits[T string | []byte](text T) bool {
	return len(text) > 1 && (text[0] == '0' || len(text) > plainDigits) &&
		strings.Trim(strings.Replace(string(text), ".", "", 1), "0123456789") == ""
}

// isMarked reports whether text starts with a mark that reading takes off.
func isMarked[T string | []byte](text T) bool {
	marks := 0
	for marks < len(text) && text[marks] == textMark {
		marks++
	}
	return marks > 0 && (isFormula(text[marks:]) || losesDigits(text[marks:]))
}

// Semicolons and tabs too, which a spreadsheet in another country would split at.
var needsQuotes = [256]byte{',': 1, '"': 1, '\r': 1, '\n': 1, ';': 1, '\t': 1}

func hasSeparator(text []byte) bool {
	var found byte
	for ; len(text) >= 4; text = text[4:] {
		found |= needsQuotes[text[0]] | needsQuotes[text[1]] | needsQuotes[text[2]] | needsQuotes[text[3]]
	}
	for _, b := range text {
		found |= needsQuotes[b]
	}
	return found != 0
}

type csvWriter struct {
	lineEnd    string
	keepDigits bool
	columns    int
}

func (w *csvWriter) header(dst []byte, columns []*Field) []byte {
	for i, f := range columns {
		dst, _ = w.cell(dst, i, &Field{}, []byte(f.Name), false)
	}
	w.columns = len(columns)
	return append(dst, w.lineEnd...)
}

func (w *csvWriter) cell(dst []byte, column int, f *Field, value []byte, isNumber bool) ([]byte, error) {
	if column > 0 {
		dst = append(dst, ',')
	}
	if isNumber {
		long, whole := f.Digits > plainDigits || f.Kind == field.Float, f.Scale <= 0 && f.Kind != field.Float
		if w.keepDigits && len(value) > plainDigits && long && (whole || len(value) > 16) {
			dst = append(dst, textMark)
		}
		return append(dst, value...), nil
	}
	quoted := hasSeparator(value)
	if !quoted && !w.keepDigits && (len(value) == 0 || value[0] > '@' || value[0] >= '0' && value[0] <= '9') {
		return append(dst, value...), nil
	}
	if quoted {
		if bytes.Contains(value, []byte("\r\n")) {
			return nil, errors.New("it holds CR LF, which would come back from CSV as LF; use --format jsonl")
		}
		dst, value = append(dst, '"'), bytes.ReplaceAll(value, []byte{'"'}, []byte(`""`))
	}
	if isFormula(value) || isMarked(value) || w.keepDigits && losesDigits(value) {
		dst = append(dst, textMark)
	}
	if dst = append(dst, value...); quoted {
		dst = append(dst, '"')
	}
	return dst, nil
}

// endRow puts a blank in the row of a blank record, since an empty row is skipped.
func (w *csvWriter) endRow(dst []byte, rowStart int) ([]byte, error) {
	if len(dst)-rowStart < w.columns {
		dst = append(dst, ' ')
	}
	return append(dst, w.lineEnd...), nil
}

type csvReader struct {
	rows    *csv.Reader
	limit   *rowLimit
	numbers field.Style
	// spaced marks the columns whose heading shows that a blank follows the separator.
	spaced []bool
	row    []cell
}

// newCSVReader finds the header, below any title, and with it the separator.
func newCSVReader(text io.Reader, fields map[string]*Field) (*sheetReader, error) {
	in := bufio.NewReaderSize(text, maxRow)
	head, _ := in.Peek(maxRow) // a failure shows again in the rows
	if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(head, '\r') >= 0 {
		in = bufio.NewReaderSize(&macLineEnds{from: in}, maxRow)
		head, _ = in.Peek(maxRow)
	}
	separator, headerRow, most := ',', 0, 0
	var headings []string
	for _, candidate := range ",;\t" {
		rows := csv.NewReader(bytes.NewReader(head))
		rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = candidate, -1, true
		for range maxTitleRows {
			cells, _ := rows.Read()
			if known := countHeadings(cells, fields); known > most {
				separator, most, headings = candidate, known, cells
				headerRow, _ = rows.FieldPos(0)
			}
		}
	}
	if most == 0 {
		if _, err := in.Peek(1); err != nil && err != io.EOF {
			return nil, err
		}
		return nil, fmt.Errorf("none of the first %d rows names a field of the layout; the CSV needs a header", maxTitleRows)
	}
	// The title goes as blank lines, which keeps the line numbers right.
	var title []byte
	for range headerRow - 1 {
		line, _ := in.ReadSlice('\n')
		title = append(title, line...)
	}
	r := &csvReader{limit: &rowLimit{from: io.MultiReader(strings.NewReader(strings.Repeat("\n", headerRow-1)), in)}}
	r.rows = csv.NewReader(r.limit)
	r.rows.Comma, r.rows.FieldsPerRecord, r.rows.ReuseRecord = separator, -1, true
	if separator == ';' {
		r.numbers = field.CommaNumbers
	}
	sheet := &sheetReader{cells: r.cells, unit: "line"}
	if r.takeSpacing(headings) {
		sheet.remarks = append(sheet.remarks, "the header has a blank after its separator, so blanks before the values were left out too")
	}
	header, line, err := r.cells()
	if err != nil {
		return nil, err
	} else if err := sheet.takeHeader(header, line, fields); err != nil {
		return nil, err
	}
	rows := csv.NewReader(bytes.NewReader(title))
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = separator, -1, true
	for {
		texts, err := rows.Read()
		if err == io.EOF {
			return sheet, nil
		} else if err != nil {
			return nil, err
		}
		line, _ := rows.FieldPos(0)
		if err := sheet.checkTitle(r.asCells(nil, texts), line, headerRow); err != nil {
			return nil, err
		}
	}
}

// takeSpacing reports whether any heading stands apart from the separator before it.
func (r *csvReader) takeSpacing(headings []string) bool {
	for i, heading := range headings {
		r.spaced = append(r.spaced, i > 0 && strings.HasPrefix(heading, " ") && strings.TrimSpace(heading) != "")
	}
	if len(headings) > 1 && !slices.Contains(r.spaced[1:], false) && r.rows.Comma != '\t' {
		// This also finds a quote after the blank, and keeps the blanks inside it.
		r.rows.TrimLeadingSpace, r.spaced = true, nil
	}
	return r.rows.TrimLeadingSpace || slices.Contains(r.spaced, true)
}

func (r *csvReader) cells() (cells []cell, line int, _ error) {
	r.limit.used = 0
	texts, err := r.rows.Read()
	if errors.Is(err, errLongRow) && len(texts) > 0 {
		line, _ = r.rows.FieldPos(len(texts) - 1)
		return nil, 0, lineError(line, "%v", err)
	} else if err != nil {
		return nil, 0, err
	}
	line, _ = r.rows.FieldPos(0)
	r.row = r.asCells(r.row[:0], texts)
	return r.row, line, nil
}

func (r *csvReader) asCells(cells []cell, texts []string) []cell {
	for i, text := range texts {
		if i < len(r.spaced) && r.spaced[i] {
			text = strings.TrimLeft(text, " ")
		}
		if isMarked(text) {
			text = text[1:]
		}
		cells = append(cells, cell{text, r.numbers})
	}
	return cells
}

// macLineEnds turns each CR outside quotes into LF, for Excel's "CSV (Macintosh)".
type macLineEnds struct {
	from   io.Reader
	quoted bool
}

func (m *macLineEnds) Read(p []byte) (int, error) {
	n, err := m.from.Read(p)
	for i, b := range p[:n] {
		if b == '"' {
			m.quoted = !m.quoted
		} else if b == '\r' && !m.quoted {
			p[i] = '\n'
		}
	}
	return n, err
}

var errLongRow = fmt.Errorf("a row is longer than %d bytes; look for a quote that is not closed", maxRow)

// rowLimit stops a quote that is never closed from taking the whole file into memory.
type rowLimit struct {
	from io.Reader
	used int
}

func (l *rowLimit) Read(p []byte) (int, error) {
	if l.used > maxRow {
		return 0, errLongRow
	}
	n, err := l.from.Read(p)
	l.used += n
	return n, err
}
