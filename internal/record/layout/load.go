package layout

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
)

// Load reads a copybook file, in any encoding.
func Load(path string, options Options) (*Layout, error) {
	data, err := safefile.ReadStart(os.Open, path, MaxCopybook+1)
	if err != nil {
		return nil, fault.Input.Errorf("--layout: %w", err)
	} else if len(data) > MaxCopybook {
		return nil, fault.Input.Errorf("%s is over %d bytes, so it is no copybook", path, MaxCopybook)
	}
	source, err := codepage.DecodeSource(data, "")
	if errors.Is(err, codepage.ErrUndecided) {
		// Only comments and values can hold such bytes, and any single-byte page keeps the columns.
		source, err = codepage.DecodeSource(data, "latin-1")
	}
	var l *Layout
	if err == nil {
		l, err = Parse(source, options)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return l, nil
}

// Validate refuses an unknown notation. The empty one is left to the file's name.
func (n Notation) Validate() error {
	if n != "" && n != CSV && n != Excel && n != JSONL {
		return fault.Input.Errorf("--format %q is not csv, excel or jsonl", n)
	}
	return nil
}

// For returns n, or if that is empty the notation that a file's name suggests.
func (n Notation) For(path string) Notation {
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case n != "":
		return n
	case extension == ".jsonl" || extension == ".ndjson" || extension == ".json":
		return JSONL
	}
	return CSV
}

// Extension is the usual end of a file's name.
func (n Notation) Extension() string {
	if n == JSONL {
		return ".jsonl"
	}
	return ".csv"
}
