package run

import (
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/rpg/run/datafile"
)

// openLocalArea reads the local data area, which is the one record of its file, or else blank.
func (m *machine) openLocalArea(f *file, bound Binding) (err error) {
	m.localArea = f
	if f.data = slices.Clone(f.blanks); bound.Path != "" {
		if f.store, err = datafile.Load(m.specOf(f, bound), datafile.Extend); err != nil {
			return err
		}
		if f.pending = f.store; f.store.Len() > 1 {
			return fault.Input.Errorf("%s has %d lines, and the local data area is one", bound.Path, f.store.Len())
		} else if err := f.store.Grow(1); err != nil {
			return err
		}
		copy(f.data, f.store.Record(0))
	}
	for _, structure := range m.LocalData {
		copy(structure.Element(m.storage, 0), f.data)
	}
	return nil
}

func (m *machine) saveLocalArea() {
	if f := m.localArea; f != nil && f.store != nil {
		for _, structure := range m.LocalData {
			copy(f.data, structure.Element(m.storage, 0))
		}
		m.checkWrite(f.store.Rewrite(0, f.data))
	}
}
