package layout

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

const (
	// textMark before a cell keeps a spreadsheet from running it, or from reading it as a number.
	textMark = '\''
	// Excel shows a number of more digits than this with an exponent, and saves it so.
	plainDigits = 11
	// maxTitleRows is how far down the header may be.
	maxTitleRows = 50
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
	return len(text) > 1 && (text[0] == '0' || len(text) > plainDigits) && allDigits(strings.Replace(string(text), ".", "", 1))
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

type csvWriter struct {
	lineEnd    string
	keepDigits bool
	columns    int
}

func (w *csvWriter) header(dst []byte, columns []*Field) []byte {
	for i, f := range columns {
		dst, _ = w.cell(dst, i, &Field{}, []byte(f.Name))
	}
	w.columns = len(columns)
	return append(dst, w.lineEnd...)
}

func (w *csvWriter) cell(dst []byte, column int, f *Field, value []byte) ([]byte, error) {
	if column > 0 {
		dst = append(dst, ',')
	}
	if f.Kind != Text {
		if w.keepDigits && len(value) > plainDigits && f.Digits > plainDigits && (f.Scale <= 0 || len(value) > 16) {
			dst = append(dst, textMark)
		}
		return append(dst, value...), nil
	}
	var found byte
	for _, b := range value {
		found |= needsQuotes[b]
	}
	quoted := found != 0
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
func (w *csvWriter) endRow(dst []byte, rowStart int) []byte {
	if len(dst)-rowStart < w.columns {
		dst = append(dst, ' ')
	}
	return append(dst, w.lineEnd...)
}

type csvReader struct {
	rows  *csv.Reader
	limit *rowLimit
	// columns gives the field of each cell, or nil under an empty heading.
	columns []*Field
	numbers numberStyle
	// titled means that some text above the header was passed over.
	titled bool
	// totalLine is the line of the last row, if that starts like a row of totals.
	totalLine int
}

var totalLabel = regexp.MustCompile(`(?i)^\s*((grand )?totals?|sum|(ยอด)?รวม(ทั้งหมด|ทั้งสิ้น)?)[:\s]*$`)

func (r *csvReader) notes() (notes []string) {
	if r.titled {
		notes = append(notes, "what stands above the header was taken for a title, and left out")
	}
	if r.totalLine > 0 {
		notes = append(notes, fmt.Sprintf("line %d looks like a row of totals, and became a record", r.totalLine))
	}
	return notes
}

// newCSVReader finds the header, below any title, and with it the separator.
func newCSVReader(text io.Reader, fields map[string]*Field) (*csvReader, error) {
	in := bufio.NewReaderSize(text, maxRow)
	head, _ := in.Peek(maxRow) // a failure shows again in the rows
	if bytes.IndexByte(head, '\n') < 0 && bytes.IndexByte(head, '\r') >= 0 {
		in = bufio.NewReaderSize(&macLineEnds{from: in}, maxRow)
		head, _ = in.Peek(maxRow)
	}
	separator, headerRow, most := ',', 0, 0
	for _, candidate := range ",;\t" {
		rows := csv.NewReader(bytes.NewReader(head))
		rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = candidate, -1, true
		for range maxTitleRows {
			cells, _ := rows.Read()
			if known := len(slices.DeleteFunc(cells, func(cell string) bool { return fields[headingKey(cell)] == nil })); known > most {
				separator, most = candidate, known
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
		r.numbers = commaNumbers
	}
	if err := r.readHeader(fields); err != nil {
		return nil, err
	}
	return r, r.checkTitle(title, headerRow)
}

// checkTitle refuses records above the header, where sorting a sheet with its header puts them.
func (r *csvReader) checkTitle(title []byte, headerRow int) error {
	rows := csv.NewReader(bytes.NewReader(title))
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = r.rows.Comma, -1, true
	for {
		cells, err := rows.Read()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		if r.passesForRecord(cells) {
			return lineError(line,
				"it looks like a record, but the header is below it, on line %d; move the header up, or remove this row", headerRow)
		}
		r.titled = r.titled || strings.TrimSpace(strings.Join(cells, "")) != "" && !strings.HasPrefix(cells[0], "sep=")
	}
}

// passesForRecord holds for a row that fills most columns, with numbers where they belong.
func (r *csvReader) passesForRecord(cells []string) bool {
	filled, named := 0, 0
	for i, f := range r.columns {
		if f == nil {
			continue
		} else if named++; i >= len(cells) {
			return false
		} else if strings.TrimSpace(cells[i]) == "" {
			continue
		}
		if _, err := parseDecimal(strings.TrimPrefix(cells[i], string(textMark)), r.numbers); err != nil && f.Kind != Text {
			return false
		}
		filled++
	}
	return filled > 1 && 2*filled > named
}

func headingKey(cell string) string { return fold(strings.TrimPrefix(cell, string(textMark))) }

func (r *csvReader) readHeader(fields map[string]*Field) error {
	cells, err := r.rows.Read()
	if err != nil {
		return err
	}
	line, _ := r.rows.FieldPos(0)
	for _, cell := range cells {
		f := fields[headingKey(cell)]
		if f == nil && strings.TrimSpace(cell) != "" {
			return lineError(line, "the column %.70q is no field of the layout", cell)
		} else if f != nil && slices.Contains(r.columns, f) {
			return lineError(line, "there are two columns for %s", f.Name)
		}
		r.columns = append(r.columns, f)
	}
	return nil
}

func (r *csvReader) style() numberStyle { return r.numbers }

// isEmpty holds for a row with nothing in it, and for a line of blanks. A blank record has all its cells.
func (r *csvReader) isEmpty(cells []string) bool {
	if len(cells) == 1 && len(r.columns) > 1 {
		return strings.TrimSpace(cells[0]) == ""
	}
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
}

func (r *csvReader) next(row map[*Field]string) (line int, err error) {
	var cells []string
	for r.isEmpty(cells) {
		r.limit.used = 0
		if cells, err = r.rows.Read(); err != nil {
			return 0, err
		}
	}
	line, _ = r.rows.FieldPos(0)
	if slices.ContainsFunc(r.columns[min(len(cells), len(r.columns)):], func(f *Field) bool { return f != nil }) {
		return line, lineError(line, "the row has %d cells, and the header has %d", len(cells), len(r.columns))
	}
	r.totalLine = 0
	if first := slices.IndexFunc(cells, func(cell string) bool { return cell != "" }); totalLabel.MatchString(cells[first]) {
		r.totalLine = line
	}
	for i, cell := range cells {
		if isMarked(cell) {
			cell = cell[1:]
		}
		if i < len(r.columns) && r.columns[i] != nil {
			row[r.columns[i]] = cell
		} else if strings.TrimSpace(cell) != "" {
			return line, lineError(line, "cell %d, %.40q, is under no heading", i+1, cell)
		}
	}
	return line, nil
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

// rowLimit stops a quote that is never closed from taking the whole file into memory.
type rowLimit struct {
	from io.Reader
	used int
}

func (l *rowLimit) Read(p []byte) (int, error) {
	if l.used > maxRow {
		return 0, fmt.Errorf("a row is longer than %d bytes; look for a quote that is not closed", maxRow)
	}
	n, err := l.from.Read(p)
	l.used += n
	return n, err
}
