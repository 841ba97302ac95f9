package task

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
)

// MaxBytes bounds a task file, and all the files that it names taken together.
const MaxBytes = 8 << 20

// ErrChangedOnDisk means that something else has written the file since it was read.
var ErrChangedOnDisk = errors.New("has changed on disk since it was read")

// Source is one text file. It remembers how it was saved, so that an edit changes only its own lines.
type Source struct {
	Path  string
	Lines []string

	ends       []string // of each line; the last may be ""
	page       *codepage.Page
	mark, tail []byte // a byte-order mark, a final 1A
	saved      []byte // nil for a file that does not exist yet
	savedLines []string
}

// NewSource returns an empty file that is not on disk yet. A nil page is UTF-8.
func NewSource(path string, page *codepage.Page) *Source {
	page = cmp.Or(page, codepage.UTF8())
	mark := page.Preamble()
	page, _ = page.SkipBOM(mark)
	return &Source{Path: path, page: page, mark: mark}
}

// ReadFile reads a regular file of at most MaxBytes.
func ReadFile(path string) ([]byte, error) { return read(os.Stat, os.Open, path) }

// ReadFrom is ReadFile for a file that must lie inside root.
func ReadFrom(root *os.Root, name string) ([]byte, error) { return read(root.Stat, root.Open, name) }

func read(stat func(string) (fs.FileInfo, error), open func(string) (*os.File, error), path string) ([]byte, error) {
	// Before the open, which would wait for ever on a pipe.
	if info, err := stat(path); err != nil {
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		return nil, fault.Input.Errorf("%s: %w", path, err)
	} else if !info.Mode().IsRegular() {
		return nil, fault.Input.Errorf("%s: %w", path, safefile.ErrNotRegular)
	}
	data, err := safefile.ReadStart(open, path, MaxBytes+1)
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	} else if len(data) > MaxBytes {
		return nil, fault.Input.Errorf("%s is larger than the %d MiB that a task may have", path, MaxBytes>>20)
	}
	return data, nil
}

// Decode makes a Source of a file's bytes. A nil page is detected.
func Decode(path string, data []byte, page *codepage.Page) (*Source, error) {
	if page == nil {
		found, err := codepage.DetectText(bytes.NewReader(data))
		if err != nil {
			return nil, fault.Input.Errorf("%s: %w", path, err)
		}
		page = found.Page
	}
	page, size := page.SkipBOM(data)
	s := &Source{Path: path, page: page, mark: data[:size], saved: append([]byte{}, data...)}
	body := data[size:]
	if !page.IsEBCDIC() && !page.IsUTF16() {
		trimmed := bytes.TrimRight(body, "\x1A")
		body, s.tail = trimmed, body[len(trimmed):]
	}
	text, err := page.Decode(body)
	if err != nil {
		return nil, fault.Input.Errorf("%s: %w", path, err)
	}
	for text = strings.TrimRight(text, "\x1A"); text != ""; {
		line, end := text, ""
		if i := strings.IndexAny(text, "\r\n\u0085"); i >= 0 {
			line, end = text[:i], text[i:i+1]
			if strings.HasPrefix(text[i:], "\r\n") || text[i] == "\u0085"[0] {
				end = text[i : i+2]
			}
		}
		s.Lines, s.ends, text = append(s.Lines, line), append(s.ends, end), text[len(line)+len(end):]
	}
	s.savedLines = slices.Clone(s.Lines)
	return s, nil
}

// Splice puts lines in the place of Lines[from:to].
func (s *Source) Splice(from, to int, lines ...string) {
	ends := make([]string, len(lines))
	copy(ends, s.ends[from:to])
	s.Lines = slices.Replace(s.Lines, from, to, lines...)
	s.ends = slices.Replace(s.ends, from, to, ends...)
}

// Checkpoint returns a function that brings the present lines back, as often as it is called.
func (s *Source) Checkpoint() (restore func()) {
	lines, ends := slices.Clone(s.Lines), slices.Clone(s.ends)
	return func() { s.Lines, s.ends = slices.Clone(lines), slices.Clone(ends) }
}

// Modified reports whether the lines differ from those last read or saved, or the file is new.
func (s *Source) Modified() bool { return s.saved == nil || !slices.Equal(s.Lines, s.savedLines) }

// Bytes returns the file in the encoding, and with the line ends, that it came with.
func (s *Source) Bytes() ([]byte, error) {
	if !s.Modified() {
		return s.saved, nil
	}
	usual := "\n"
	if i := slices.IndexFunc(s.ends, func(end string) bool { return end != "" }); i >= 0 {
		usual = s.ends[i]
	}
	var text strings.Builder
	for i, line := range s.Lines {
		text.WriteString(line + cmp.Or(s.ends[i], usual))
	}
	body, err := s.page.Encode(text.String())
	if err != nil {
		return nil, fault.Input.Errorf("%s is in %s: %w", s.Path, s.page, err)
	}
	return slices.Concat(s.mark, body, s.tail), nil
}

// CheckDisk returns ErrChangedOnDisk if Save would overwrite the work of another program.
func (s *Source) CheckDisk() error {
	now, err := ReadFile(s.Path)
	if err == nil && !bytes.Equal(now, s.saved) {
		return fault.Input.Errorf("%s %w", s.Path, ErrChangedOnDisk)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Save replaces the file atomically.
func (s *Source) Save() error {
	data, err := s.Bytes()
	if err != nil {
		return err
	}
	if err := safefile.WriteFile(s.Path, data, 0o666); err != nil {
		return err
	}
	s.saved, s.savedLines = append([]byte{}, data...), slices.Clone(s.Lines)
	return nil
}
