package run

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"xfer/internal/base/stream"
	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/member"
)

func (m *machine) specOf(f *file, bound Binding) datafile.Spec {
	return datafile.Spec{
		Name: f.Name, Path: bound.Path, Length: f.Length, Form: bound.Form, Page: m.Page, Encoding: m.options.Encoding,
		KeyStart: f.KeyStart, KeyLength: f.KeyLength, PackedKey: f.PackedKey, Note: m.note,
		Guard: func(file io.Reader) io.Reader { return stream.Guard(m.ctx, file) },
	}
}

func (m *machine) openDisk(f *file, bound Binding) (err error) {
	direct := f.Designation == 'C' || f.Designation == 'F'
	spec := m.specOf(f, bound)
	switch spec.Numbered = direct && f.KeyLength == 0; {
	case bound.Path == Stream:
		spec.Path, spec.Stream = "standard input", m.options.Input
	case bound.Path != "":
	case f.Cards != nil:
		spec.Path, spec.Stream, spec.FirstLine, spec.Form = m.Path, bytes.NewReader(f.Cards.Records), f.Cards.FirstLine, datafile.Fixed
	default:
		f.add = func([]byte) error {
			m.note(fmt.Sprintf("the records of %s are not kept; --file %[1]s=PATH keeps them", f.Name))
			return nil
		}
		return nil
	}
	if f.HasBinary && spec.Form == datafile.Unstated {
		spec.Form = datafile.Fixed
	}
	access := datafile.ReadOnly
	switch {
	case f.Type == 'I' && !f.Additions && !direct && f.KeyLength == 0:
		f.reader, err = datafile.Open(spec)
		return err
	case f.IsDirectLoad():
		access = datafile.Replace
	case f.Type == 'O' && f.KeyLength == 0:
		writer, err := datafile.Create(spec, f.Additions)
		if err == nil {
			f.add, f.pending = writer.Write, writer
		}
		return err
	case f.Additions:
		access = datafile.Extend
	case f.Type == 'O':
		access = datafile.Replace
	case f.Type == 'U':
		access = datafile.Update
	}
	if f.store, err = datafile.Load(spec, access); err == nil && access != datafile.ReadOnly {
		f.add, f.pending = f.store.Write, f.store
	}
	return err
}

func (m *machine) readDisk(f *file) bool {
	if f.store != nil {
		return f.hold(f.store.Next(nil))
	}
	data, err := f.reader.Next()
	if err == io.EOF {
		return false
	}
	check(err)
	f.data, m.steps = data, 0
	return true
}

// hold keeps the record that a search of the store has found.
func (f *file) hold(number int, found bool) bool {
	if f.held = found; found {
		f.number, f.data = number, f.store.Record(number)
	}
	return found
}

// writeDisk adds a record. An operator who gives a key twice is told, and keeps the other entries.
func (m *machine) writeDisk(f *file, _ *member.Format, _ member.Way) {
	err := f.add(f.out)
	if errors.Is(err, datafile.ErrDuplicate) && m.answered {
		m.screen.Report(fmt.Sprintf("not added: %v", err))
		m.note(fmt.Sprintf("%s:%d: not added: %v", m.Path, m.line, err))
		f.counts.Refused++
		return
	}
	m.checkWrite(err)
	f.counts.Written++
}

func summarizeRecords(counts Counts) string {
	var done []string
	for i, n := range []int64{counts.Read, counts.Written, counts.Updated, counts.Deleted, counts.Refused} {
		if n > 0 {
			done = append(done, fmt.Sprint(n, " ", [...]string{"read", "written", "updated", "deleted", "not added"}[i]))
		}
	}
	return cmp.Or(strings.Join(done, ", "), "no records")
}
