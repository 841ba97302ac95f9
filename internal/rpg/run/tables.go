package run

import (
	"slices"

	"xfer/internal/rpg/run/member"
)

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
			f.device.write(m, f, nil, member.Way{Motion: member.Motion{SpaceAfter: 1}})
		}
	}
}
