package datafile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

// Writer writes a file's new content aside.
type Writer struct {
	spec Spec
	style
	file      *safefile.File
	out       *bufio.Writer
	converter *codepage.Converter
	lineBytes []byte
	buffer    []byte
}

// newStyle is the style of a file whose old content, if any, does not matter.
func newStyle(spec Spec) style {
	s := style{form: cmp.Or(spec.Form, Text), encoding: cmp.Or(spec.Encoding, codepage.UTF8())}
	s.mark = s.encoding.Preamble()
	s.seen, _ = os.Stat(spec.Path) // any failure shows when the file is created
	return s
}

// Create starts a file that replaces the one at its path or, with keep, follows on from its records.
func Create(spec Spec, keep bool) (*Writer, error) {
	if !keep {
		return create(spec, newStyle(spec))
	}
	old, err := Open(spec)
	if errors.Is(err, fs.ErrNotExist) {
		return create(spec, newStyle(spec))
	} else if err != nil {
		return nil, err
	}
	defer old.Close()
	data, readErr := old.Next() // which shows the line end
	w, err := create(spec, old.style)
	if err != nil {
		return nil, err
	}
	for readErr == nil {
		if readErr = w.writeAtLeast(data, old.size); readErr == nil {
			data, readErr = old.Next()
		}
	}
	if readErr != io.EOF {
		w.Discard()
		return nil, readErr
	}
	return w, nil
}

func create(spec Spec, s style) (*Writer, error) {
	file, err := safefile.Create(spec.Path, 0o666)
	if err != nil {
		return nil, fault.Input.Errorf("file %s: %w", spec.Name, err)
	}
	w := &Writer{spec: spec, style: s, file: file, out: bufio.NewWriterSize(file, bufferSize)}
	if s.form != Text {
		return w, nil
	}
	if s.lineEnd == "" {
		if s.lineEnd = "\n"; runtime.GOOS == "windows" {
			s.lineEnd = "\r\n"
		}
	}
	w.converter = codepage.NewConverter(spec.Page, s.encoding, codepage.Rules{InRecord: true})
	if w.lineBytes, err = s.encoding.Encode(s.lineEnd); err == nil {
		_, err = w.out.Write(s.mark)
	}
	if err != nil {
		w.Discard()
		return nil, err
	}
	return w, nil
}

// encode returns a record as it is stored, or says why it cannot be. Where records vary in length, it
// keeps its last blanks only as far as size.
func (w *Writer) encode(data []byte, size int) ([]byte, error) {
	used := len(record.TrimBlanks(data, blank))
	switch w.form {
	case Fixed:
		return data, nil
	case WithRDW:
		if used > size {
			size = len(data) // a last byte of 40 may belong to a binary number
		}
		w.buffer = record.AppendRDW(w.buffer[:0], data[:size])
		return w.buffer, nil
	}
	if at := controlAt(data); at >= 0 {
		return nil, fault.Failed.Errorf("position %d of a record for %s holds the byte %02X, which is not text", at+1, w.spec.Path, data[at]).
			WithHint("give --binary %s", w.spec.Name)
	}
	// A blank record keeps one blank, since an empty last line would not be read back.
	line, done, bad := w.converter.Append(w.buffer[:0], data[:max(size, used, 1)], true)
	if bad != nil {
		return nil, fault.Failed.Errorf("position %d of a record for %s: %w", done+1, w.spec.Path, bad).WithHint("keep the file in UTF-8")
	}
	w.buffer = append(line, w.lineBytes...)
	return w.buffer, nil
}

// newSize is the least size of a record that the program adds.
func (w *Writer) newSize() int {
	if w.form == Text {
		return 0
	}
	return w.spec.Length
}

// Write adds a record.
func (w *Writer) Write(data []byte) error { return w.writeAtLeast(data, w.newSize()) }

func (w *Writer) writeAtLeast(data []byte, size int) error {
	stored, err := w.encode(data, size)
	if err != nil {
		return err
	}
	if _, err := w.out.Write(stored); err != nil {
		return fmt.Errorf("write %s: %w", w.spec.Path, err)
	}
	return nil
}

// Prepare does all that can fail ahead of Commit, short of the rename itself.
func (w *Writer) Prepare() error {
	if err := errors.Join(w.out.Flush(), w.file.Sync()); err != nil {
		return fmt.Errorf("write %s: %w", w.spec.Path, err)
	}
	now, err := os.Stat(w.spec.Path)
	if w.seen == nil && err != nil {
		return nil //nolint:nilerr // the file is still not there
	}
	if w.seen == nil || err != nil || !os.SameFile(now, w.seen) || now.Size() != w.seen.Size() || !now.ModTime().Equal(w.seen.ModTime()) {
		return fmt.Errorf("something else changed %s while the program ran", w.spec.Path)
	}
	return nil
}

// Commit puts the new content in place.
func (w *Writer) Commit() error { return w.file.Commit() }

// Discard drops the new content, unless it has been committed.
func (w *Writer) Discard() { w.file.Discard() }
