package run

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/display"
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

// CheckBindings sees that each file has a path, and that no path that is written has another use.
func CheckBindings(program *member.Program, options Options) error {
	var names, missing []string
	for _, f := range program.Files {
		if f.Device != member.Workstation {
			names = append(names, f.Name)
		}
		if f.Device == member.Disk && options.Files[f.Name].Path == "" && !isUnused(f, options) {
			missing = append(missing, "--file "+f.Name+"=PATH")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(options.Files)) {
		if !slices.Contains(names, name) {
			return fault.Input.Errorf("%s has no data or printer file %s", program.Path, name).WithHint("it has: %s", strings.Join(names, ", "))
		}
	}
	if missing != nil {
		return fault.Input.Errorf("%s needs its data", program.Path).WithHint("give %s", strings.Join(missing, " "))
	}
	inputTaken := slices.Contains(options.Sources, Stream)
	for _, f := range program.Files {
		bound := options.Files[f.Name]
		if f.Device == member.Printer && bound.Form > datafile.Text {
			return fault.Input.Errorf("%s is a printer, and its report is text", f.Name)
		}
		if bound.Path == Stream && f.Device != member.Printer {
			if isWritten(f) {
				return fault.Input.Errorf("%s is written, so it needs a file and not -", f.Name)
			} else if inputTaken {
				return fault.Input.Errorf("%s cannot be -, since standard input has another use", f.Name)
			}
			inputTaken = true
		}
		if bound.Path == "" || bound.Path == Stream || !isWritten(f) {
			continue
		}
		for name, other := range options.Files {
			if name != f.Name && other.Path != "" && samePath(bound.Path, other.Path) {
				return fault.Input.Errorf("%s and %s are both %s, and %[1]s is written", f.Name, name, bound.Path)
			}
		}
		if slices.ContainsFunc(options.Sources, func(source string) bool { return samePath(bound.Path, source) }) {
			return fault.Input.Errorf("file %s would write over %s, which the run reads", f.Name, bound.Path)
		}
	}
	return nil
}

func samePath(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(first, second)
	}
	return filepath.Base(a) == filepath.Base(b) && (filepath.Dir(a) == filepath.Dir(b) || samePath(filepath.Dir(a), filepath.Dir(b)))
}

func isUnused(f *member.File, options Options) bool {
	return f.Switch != member.None && !options.Switches[f.Switch-member.U1]
}

func (m *machine) openFiles() error {
	if err := CheckBindings(m.Program, m.options); err != nil {
		return err
	}
	// A report waits its turn if screens or another report are on their way to the same place.
	taken := slices.ContainsFunc(m.Files, func(f *member.File) bool { return f.Device == member.Workstation })
	for _, described := range m.Files {
		f := &file{
			File: described, unused: isUnused(described, m.options), counts: Counts{Name: described.Name},
			out: make([]byte, described.Length), blanks: bytes.Repeat([]byte{decimal.Blank}, described.Length),
		}
		m.files = append(m.files, f)
		var err error
		switch bound := m.options.Files[f.Name]; {
		case f.unused:
		case f.Device == member.Workstation:
			m.screen, f.data = display.New(m.Page), make([]byte, f.Length)
		case f.Device == member.Printer:
			if bound.Path == Stream {
				bound.Path = ""
			}
			err = m.openPrinter(f, bound.Path, taken)
			taken = taken || bound.Path == ""
		default:
			err = m.openDisk(f, bound)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *machine) openDisk(f *file, bound Binding) (err error) {
	direct := f.Designation == 'C' || f.Designation == 'F'
	spec := datafile.Spec{
		Name: f.Name, Path: bound.Path, Length: f.Length, Form: bound.Form, Page: m.Page, Encoding: m.options.Encoding,
		KeyStart: f.KeyStart, KeyLength: f.KeyLength, PackedKey: f.PackedKey, Numbered: direct && f.KeyLength == 0,
		Note:  func(note string) { m.notes = append(m.notes, note) },
		Guard: func(file io.Reader) io.Reader { return stream.Guard(m.ctx, file) },
	}
	if bound.Path == Stream {
		spec.Path, spec.Stream = "standard input", m.options.Input
	}
	if f.HasBinary && spec.Form == datafile.Unstated {
		spec.Form = datafile.Fixed
	}
	access := datafile.ReadOnly
	switch {
	case f.Type == 'I' && !f.Additions && !direct && f.KeyLength == 0:
		f.reader, err = datafile.Open(spec)
		return err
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
	switch {
	case f.unused:
		return false
	case f.store != nil:
		return m.take(f)(f.store.Next(nil))
	case f.reader != nil:
		data, err := f.reader.Next()
		if err == io.EOF {
			return false
		}
		check(err)
		f.data, m.steps = data, 0
	default:
		key, err := m.screen.Read(m.ctx, m.options.Operator, f.data)
		check(err)
		if clear(m.on[member.KA:][:member.CommandKeys]); key > 0 {
			m.on[int(member.KA)+key-1] = true
		}
		if m.screen.Format != nil {
			m.steps = 0
		}
	}
	m.latest = f
	f.counts.Read++
	return true
}

// take returns a function that holds the record which a search of the store has found.
func (m *machine) take(f *file) func(number int, found bool) bool {
	return func(number int, found bool) bool {
		if f.held = found; found {
			f.number, f.data, m.latest = number, f.store.Record(number), f
			f.counts.Read++
		}
		return found
	}
}

func (m *machine) loadTables() {
	for _, t := range m.Tables {
		loaded := t.Loaded
		if t.From != nil {
			f := m.files[t.From.Index]
			// Several tables may follow one another in a file.
			shared := slices.ContainsFunc(m.Tables, func(later *member.Table) bool { return later.From == t.From && later.Line > t.Line })
			for (loaded < t.Parts[0].Count || !shared) && m.fetch(f) {
				var err error
				if loaded, err = t.Load(m.storage, f.data, loaded); err != nil {
					m.badRecord(f, "%v", err)
				}
			}
		} else if t.PerRecord == 0 {
			loaded = t.Parts[0].Count
		}
		for range t.Parts {
			m.current, m.loaded = append(m.current, 0), append(m.loaded, loaded)
		}
	}
	m.latest = nil
}

// writeTables writes the tables that have a to-file, as they would be read.
func (m *machine) writeTables() {
	for _, t := range m.Tables {
		if t.To == nil || m.files[t.To.Index].unused {
			continue
		}
		f, count := m.files[t.To.Index], t.Parts[0].Count
		if m.line = t.Line; t.Parts[0].IsTable {
			count = m.loaded[t.Parts[0].Slot]
		}
		for first := 0; first < count; first += t.PerRecord {
			rest := f.out[:copy(f.out, f.blanks)]
			for i := first; i < min(first+t.PerRecord, count); i++ {
				for _, part := range t.Parts {
					size := part.Format.Size(part.Length)
					m.convert(rest[:size], part.Format, part.Field, part.Element(m.storage, i))
					rest = rest[size:]
				}
			}
			if f.counts.Written++; f.printer != nil {
				m.print(f, member.Way{Motion: member.Motion{SpaceAfter: 1}})
			} else {
				m.checkWrite(f.add(f.out))
			}
		}
	}
}
