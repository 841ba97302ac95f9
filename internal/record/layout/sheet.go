package layout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxTitleRows is how far down the header may be.
const maxTitleRows = 50

// sheetReader reads rows under a header, as a CSV and a workbook have them.
type sheetReader struct {
	// cells returns a row, until the next call, and its number, which counts units.
	cells func() ([]cell, int, error)
	unit  string
	// columns gives the field of each cell, or nil under an empty heading.
	columns []*Field
	remarks []string
	// titled means that some text above the header was passed over.
	titled bool
	// totalLine is the number of the last row, if that starts like a row of totals.
	totalLine int
}

var totalLabel = regexp.MustCompile(`(?i)^\s*((grand )?totals?|sum|(ยอด)?รวม(ทั้งหมด|ทั้งสิ้น)?)[:\s]*$`)

func (r *sheetReader) notes() []string {
	notes := slices.Clone(r.remarks)
	if r.titled {
		notes = append(notes, "what stands above the header was taken for a title, and left out")
	}
	if r.totalLine > 0 {
		notes = append(notes, fmt.Sprintf("%s %d looks like a row of totals, and became a record", r.unit, r.totalLine))
	}
	return notes
}

func headingKey(text string) string { return fold(strings.Trim(text, ` "'`)) }

func countHeadings(texts []string, fields map[string]*Field) (known int) {
	for _, text := range texts {
		if fields[headingKey(text)] != nil {
			known++
		}
	}
	return known
}

func (r *sheetReader) takeHeader(cells []cell, number int, fields map[string]*Field) error {
	at, taken := position{r.unit, number}, map[*Field]bool{}
	for _, c := range cells {
		f := fields[headingKey(c.text)]
		if f == nil && !c.isBlank() {
			return at.errorf("the column %.70q is no field of the layout", c.text)
		} else if f != nil && taken[f] {
			return at.errorf("there are two columns for %s", f.Name)
		}
		r.columns, taken[f] = append(r.columns, f), true
	}
	return nil
}

// checkTitle refuses a record above the header, where sorting a sheet with its header puts one.
func (r *sheetReader) checkTitle(cells []cell, number, header int) error {
	if r.passesForRecord(cells) {
		return position{r.unit, number}.errorf(
			"it looks like a record, but the header is below it, on %s %d; move the header up, or remove this row", r.unit, header)
	}
	r.titled = r.titled || slices.ContainsFunc(cells, func(c cell) bool { return !c.isBlank() }) && !strings.HasPrefix(cells[0].text, "sep=")
	return nil
}

// passesForRecord holds for a row that fills most columns, with numbers where they belong.
func (r *sheetReader) passesForRecord(cells []cell) bool {
	filled, named := 0, 0
	for i, f := range r.columns {
		if f == nil {
			continue
		} else if named++; i >= len(cells) {
			return false
		} else if cells[i].isBlank() {
			continue
		} else if f.IsNumber() && !cells[i].style.IsNumber(cells[i].text) {
			return false
		}
		filled++
	}
	return filled > 1 && 2*filled > named
}

func hasText(c cell) bool { return c.text != "" }

// isEmpty holds for a row with nothing in it, and for a line of blanks. A blank record has all its cells.
func (r *sheetReader) isEmpty(cells []cell) bool {
	if len(cells) == 1 && len(r.columns) > 1 {
		return cells[0].isBlank()
	}
	return !slices.ContainsFunc(cells, hasText)
}

func (r *sheetReader) next(row map[*Field]cell) (at position, err error) {
	var cells []cell
	for at.unit = r.unit; r.isEmpty(cells); {
		if cells, at.number, err = r.cells(); err != nil {
			return at, err
		}
	}
	if slices.ContainsFunc(r.columns[min(len(cells), len(r.columns)):], func(f *Field) bool { return f != nil }) {
		return at, at.errorf("the row has %d cells, and the header has %d", len(cells), len(r.columns))
	}
	if r.totalLine = 0; totalLabel.MatchString(cells[slices.IndexFunc(cells, hasText)].text) {
		r.totalLine = at.number
	}
	for i, c := range cells {
		if i < len(r.columns) && r.columns[i] != nil {
			row[r.columns[i]] = c
		} else if !c.isBlank() {
			return at, at.errorf("cell %d, %.40q, is under no heading", i+1, c.text)
		}
	}
	return at, nil
}
