package run

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// pending is new content that waits for the end of the run.
type pending interface {
	Prepare() error
	Commit() error
	Discard()
}

// file is one of the program's files while it runs.
type file struct {
	*member.File
	device *device
	// unused means that its external indicator is off.
	unused  bool
	reader  *datafile.Reader
	store   *datafile.Store
	add     func([]byte) error
	printer *printer
	pending pending
	counts  Counts

	// data is the record last read, of that kind, and number its place in the store.
	data   []byte
	kind   *member.Record
	number int
	// held means that the record can be updated or deleted.
	held bool
	// out is where a record is built, from blanks.
	out, blanks []byte
	queue
}

func (f *file) place() string {
	switch {
	case f.reader != nil:
		return f.reader.Place(f.reader.Count())
	case f.store != nil:
		return f.store.Place(f.number)
	}
	return "the screen"
}

func isWritten(f *member.File) bool { return f.Type != 'I' || f.Additions }

func (m *machine) openFiles() error {
	if err := CheckBindings(m.Program, m.options); err != nil {
		return err
	}
	for _, described := range m.Files {
		f := &file{
			File: described, device: &devices[described.Device], unused: isUnused(described, m.options), counts: Counts{Name: described.Name},
			out: make([]byte, described.Length), blanks: bytes.Repeat([]byte{decimal.Blank}, described.Length),
		}
		m.files = append(m.files, f)
		if f.unused {
			continue
		} else if err := f.device.open(m, f, m.options.Files[f.Name]); err != nil {
			return err
		}
	}
	return nil
}

func (m *machine) writesFiles() bool {
	return slices.ContainsFunc(m.files, func(f *file) bool { return f.pending != nil })
}

// commit has every file written and synced before it replaces the first.
func (m *machine) commit() error {
	for _, f := range m.files {
		if f.pending != nil {
			if err := f.pending.Prepare(); err != nil {
				return fmt.Errorf("%w\nno data file was changed", err)
			}
		}
	}
	var failures []error
	for _, f := range m.files {
		if f.pending != nil {
			failures = append(failures, f.pending.Commit())
		}
	}
	if err := errors.Join(failures...); err != nil {
		return fmt.Errorf("%w\nany other file of the run has its new content", err)
	}
	return nil
}

func (m *machine) closeFiles() {
	for _, f := range m.files {
		if f.reader != nil {
			f.reader.Close()
		}
		if f.pending != nil {
			f.pending.Discard()
		}
		if f.printer != nil {
			f.printer.removeSpool()
		}
	}
}

// fetch gets a file's next record, and reports whether there was one.
func (m *machine) fetch(f *file) bool {
	if f.unused || !f.device.read(m, f) {
		return false
	}
	m.latest = f
	f.counts.Read++
	return true
}
