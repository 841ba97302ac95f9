package layout

import (
	"bufio"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/workbook"
)

// Notation is the form of a file of fields.
type Notation string

// The notations.
const (
	CSV Notation = "csv"
	// Excel is CSV with a byte-order mark and CR LF, in which runs of digits stay text.
	Excel Notation = "excel"
	// JSONL has a flat object on each line. JSON has one with groups as objects and tables as arrays.
	JSONL Notation = "jsonl"
	JSON  Notation = "json"
	XLSX  Notation = "xlsx"
)

// Validate refuses an unknown notation. The empty one is left to the file's name.
func (n Notation) Validate() error {
	if !slices.Contains([]Notation{"", CSV, Excel, JSONL, JSON, XLSX}, n) {
		return fault.Input.Errorf("--format %q is not csv, excel, xlsx, jsonl or json", n)
	}
	return nil
}

// For returns n, or if that is empty the notation that a file's name suggests. A name in .json has always meant flat objects.
func (n Notation) For(path string) Notation {
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case n != "":
		return n
	case extension == ".jsonl" || extension == ".ndjson" || extension == ".json":
		return JSONL
	case extension == ".xlsx":
		return XLSX
	}
	return CSV
}

// Extension is the usual end of a file's name.
func (n Notation) Extension() string {
	if n == "" || n == Excel {
		n = CSV
	}
	return "." + string(n)
}

// Detect finds the encoding of a file of fields. A workbook has its own.
func Detect(file io.Reader) (codepage.Detection, error) {
	content := bufio.NewReader(file)
	if head, _ := content.Peek(workbook.HeadSize); workbook.Starts(head) {
		return codepage.Detection{Page: codepage.UTF8()}, nil
	}
	return codepage.DetectText(content)
}

// Invalid says what becomes of a field that cannot be decoded. The empty one is InvalidError.
type Invalid string

// The choices.
const (
	InvalidError Invalid = "error"
	InvalidNull  Invalid = "null"
)

// Conversion describes both sides of a conversion between records and fields.
type Conversion struct {
	Notation Notation
	// Local is the encoding of the CSV or JSON; Host, the page of the records.
	Local, Host *codepage.Page
	Format      record.Format
	// Trimmed means that records may have lost their last blanks, as lines of text do.
	Trimmed    bool
	Substitute bool
	Invalid    Invalid
	// LineEnd ends each row that is written.
	LineEnd string
	// Columns, unless nil, chooses the fields that are written.
	Columns []*Field
}
