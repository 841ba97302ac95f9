// Package datafile holds an RPG program's files on this computer, as text or as EBCDIC records.
// Whatever it writes stays aside until Commit.
package datafile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const (
	blank      = 0x40
	bufferSize = 64 << 10
	maxLine    = 1 << 20
	headSize   = 4096
)

// Form is how records are kept.
type Form int

// Without a word from the user, a file is text unless it is plainly EBCDIC.
const (
	Unstated Form = iota
	Text
	Fixed
	WithRDW
)

// Spec describes a file.
type Spec struct {
	Name, Path string
	// Stream, if set, is read in place of Path.
	Stream io.Reader
	// FirstLine, if set, is the line of Path on which the records of Stream start.
	FirstLine int
	// Guard, if set, wraps the file at Path, which may be a pipe.
	Guard  func(io.Reader) io.Reader
	Length int
	Form   Form
	// Page is the host's. Encoding is that of text, and is detected if nil.
	Page, Encoding *codepage.Page
	// KeyStart counts from 0.
	KeyStart, KeyLength int
	PackedKey           bool
	// Numbered means that records are found by number, so that every line counts.
	Numbered bool
	// Note is told what the user might not expect.
	Note func(string)
}

// style is how a file was saved, and so how it is written back.
type style struct {
	form     Form
	encoding *codepage.Page
	mark     []byte
	lineEnd  string
	// seen is nil for a file that did not exist.
	seen fs.FileInfo
}

// Reader reads records in the order in which they are stored.
type Reader struct {
	spec Spec
	style
	file      *os.File
	records   *record.Reader
	lines     *bufio.Scanner
	converter *codepage.Converter
	buffer    []byte
	blanks    []byte
	count     int64
	// size is that of the last record as it was stored, before it was padded.
	size int
	// Empty lines count only once a line follows them: empties are still to be given, and then held.
	empties int
	held    []byte
	// lastBlank means that the last line held only blanks.
	lastBlank bool
}

// Open starts to read a file.
func Open(spec Spec) (*Reader, error) {
	r := &Reader{spec: spec, blanks: bytes.Repeat([]byte{blank}, spec.Length)}
	if spec.Stream == nil {
		var err error
		if r.file, err = os.Open(spec.Path); err != nil {
			return nil, fault.Input.Errorf("file %s: %w", spec.Name, err)
		}
	}
	if err := r.start(); err != nil {
		r.Close()
		return nil, fault.Input.Errorf("%s: %w", spec.Path, err)
	}
	return r, nil
}

func (r *Reader) start() (err error) {
	source := r.spec.Stream
	if source == nil {
		if r.seen, err = r.file.Stat(); err != nil {
			return err
		} else if r.seen.IsDir() {
			return errors.New("this is a folder")
		}
		if source = r.file; r.spec.Guard != nil {
			source = r.spec.Guard(source)
		}
	}
	in := bufio.NewReaderSize(source, bufferSize)
	head, err := in.Peek(headSize)
	if err != nil && err != io.EOF {
		return err
	}
	if r.form = r.spec.Form; r.form == Unstated {
		if r.form = Text; r.spec.Encoding == nil && looksEBCDIC(head) {
			r.form = Fixed
			r.spec.Note(fmt.Sprintf("%s is read as EBCDIC records in code page %s", r.spec.Path, r.spec.Page))
		}
	}
	if r.form == Text {
		return r.startText(in, head)
	}
	if r.form == Fixed && r.isRegular() && r.seen.Size()%int64(r.spec.Length) != 0 {
		return fault.Input.Errorf("%d bytes are not a whole number of %d-byte EBCDIC records", r.seen.Size(), r.spec.Length).
			WithHint("check the record length of %s; get the file with download --binary, and give --rdw %[1]s if it has length words", r.spec.Name)
	}
	format := record.Format{Recfm: record.Fixed, Lrecl: r.spec.Length}
	if r.form == WithRDW {
		format.Recfm, format.RDW = record.Variable, true
	}
	r.records = record.NewReader(in, format)
	return nil
}

func (r *Reader) isRegular() bool { return r.seen != nil && r.seen.Mode().IsRegular() }

// looksEBCDIC weighs EBCDIC's blanks and digits against ASCII's.
func looksEBCDIC(head []byte) bool {
	if page, _ := codepage.Marked(head); page != nil || utf8.Valid(head) {
		return false
	}
	ebcdic, ascii := 0, 0
	for _, b := range head {
		if b == blank || b >= 0xF0 && b <= 0xF9 {
			ebcdic++
		} else if b == ' ' || b == '\n' || b >= '0' && b <= '9' {
			ascii++
		}
	}
	return ebcdic > 10*ascii && ebcdic*5 > len(head)
}

func (r *Reader) startText(in *bufio.Reader, head []byte) error {
	marked, markSize := codepage.Marked(head)
	r.mark = bytes.Clone(head[:markSize])
	r.encoding = cmp.Or(marked, r.spec.Encoding)
	if r.encoding == nil && r.isRegular() {
		found, err := codepage.DetectText(io.NewSectionReader(r.file, 0, r.seen.Size()))
		if err != nil {
			return fault.Input.Errorf("%w", err).WithHint("for EBCDIC records give --binary %s", r.spec.Name)
		}
		r.encoding = found.Page
	}
	r.encoding = cmp.Or(r.encoding, codepage.UTF8())
	source, from := io.Reader(in), r.encoding
	if from.IsUTF16() || from.IsEBCDIC() {
		source, from = codepage.NewReader(in, from, codepage.UTF8(), codepage.Rules{}), codepage.UTF8()
	} else if _, err := in.Discard(markSize); err != nil {
		return err
	}
	r.converter = codepage.NewConverter(from, r.spec.Page, codepage.Rules{})
	r.lines = bufio.NewScanner(source)
	r.lines.Buffer(make([]byte, bufferSize), maxLine)
	r.lines.Split(r.splitLine)
	return nil
}

// splitLine takes LF, CR LF or CR for a line end, and drops a final 1A.
func (r *Reader) splitLine(data []byte, atEnd bool) (advance int, line []byte, err error) {
	end := bytes.IndexByte(data, '\n')
	before := data
	if end >= 0 {
		before = data[:end]
	}
	size := 1
	if cr := bytes.IndexByte(before, '\r'); cr >= 0 && (cr+1 < len(data) || atEnd) {
		if cr+1 == end {
			size = 2
		}
		end = cr
	}
	if end >= 0 {
		if r.lineEnd == "" {
			r.lineEnd = string(data[end : end+size])
		}
		return end + size, data[:end], nil
	}
	if line = bytes.TrimRight(data, "\x1A"); !atEnd || len(line) == 0 {
		return 0, nil, nil
	}
	return len(data), line, nil
}

// Place names the record with that number, for a message.
func (r *Reader) Place(number int64) string {
	if r.form == Text || r.spec.FirstLine > 0 {
		return fmt.Sprintf("%s line %d", r.spec.Path, number+int64(max(r.spec.FirstLine-1, 0)))
	}
	return fmt.Sprintf("%s record %d", r.spec.Path, number)
}

// Count returns the records read so far.
func (r *Reader) Count() int64 { return r.count }

// Next returns a record of full length, which is good until the next call, or io.EOF.
func (r *Reader) Next() ([]byte, error) {
	data, err := r.next()
	if err == io.EOF {
		return nil, err
	} else if err != nil {
		return nil, fault.Input.Errorf("%s: %w", r.Place(r.count+1), err)
	}
	r.count++
	if r.size = len(data); r.size < r.spec.Length {
		r.buffer = append(append(r.buffer[:0], data...), r.blanks[len(data):]...)
		data = r.buffer
	}
	return data, nil
}

func (r *Reader) next() ([]byte, error) {
	if r.form != Text {
		data, err := r.records.Next()
		if err == nil && r.form == Fixed && len(data) < r.spec.Length {
			err = fmt.Errorf("the file ends after %d of the record's %d bytes", len(data), r.spec.Length)
		}
		return data, err
	}
	for r.held == nil {
		if !r.lines.Scan() {
			return nil, r.endText()
		}
		if line := r.lines.Bytes(); len(line) > 0 || r.spec.Numbered {
			r.held = line
		} else {
			r.empties++
		}
	}
	if r.empties > 0 {
		r.empties--
		return nil, nil
	}
	line := r.held
	r.held = nil
	return r.translate(line)
}

func (r *Reader) endText() error {
	err := r.lines.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return fault.Input.Errorf("the line has no end").WithHint("for EBCDIC records give --binary %s", r.spec.Name)
	} else if err == nil && r.empties > 0 {
		r.spec.Note(fmt.Sprintf("%s: left out %s at the end", r.spec.Path, codepage.Plural(int64(r.empties), "empty line")))
		r.empties = 0
	}
	if err == nil && r.lastBlank && !r.spec.Numbered {
		r.spec.Note(r.Place(r.count) + " holds only blanks, and counts as a record")
		r.lastBlank = false
	}
	return cmp.Or(err, io.EOF)
}

func (r *Reader) translate(line []byte) ([]byte, error) {
	data, _, bad := r.converter.Append(r.buffer[:0], line, true)
	if r.buffer = data; bad != nil {
		return nil, fault.Input.Errorf("position %d: %w", len(data)+1, bad).WithHint("check --encoding and --codepage")
	}
	if at := controlAt(data); at >= 0 {
		return nil, fault.Input.Errorf("position %d holds a tab or another control character", at+1).
			WithHint("fields are found by position, so fill with blanks; for EBCDIC records give --binary %s", r.spec.Name)
	}
	used := len(record.TrimBlanks(data, blank))
	if r.lastBlank = used == 0; used > r.spec.Length {
		return nil, fmt.Errorf("the line has %d characters, and the records of %s have %d", used, r.spec.Name, r.spec.Length)
	}
	return data[:min(len(data), r.spec.Length)], nil
}

func controlAt(data []byte) int {
	return slices.IndexFunc(data, func(b byte) bool { return b < blank })
}

// Close ends the reading. A stream has no file, and closing a nil one does nothing.
func (r *Reader) Close() { _ = r.file.Close() }
