package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// writeAll writes the records whose conditions hold, apart from those that wait for overflow.
func (m *machine) writeAll(records []*member.Output) {
	for _, record := range records {
		if way := m.wayOf(record, false); way != nil {
			if way.Fetch {
				m.serveOverflow(m.files[record.File.Index])
			}
			m.write(record, way)
		}
	}
}

func (m *machine) wayOf(record *member.Output, atOverflow bool) *member.Way {
	for i := range record.Ways {
		if way := &record.Ways[i]; way.AtOverflow == atOverflow && way.When.Hold(&m.on) {
			return way
		}
	}
	return nil
}

// serveOverflow writes a printer's overflow lines, once for each overflow.
func (m *machine) serveOverflow(f *file) {
	if f.Overflow == member.None || f.unused || !m.on[f.Overflow] || f.printer.served {
		return
	}
	f.printer.serving = true
	for _, records := range [][]*member.Output{m.total, m.detail} {
		for _, record := range records {
			if way := m.wayOf(record, true); way != nil && record.File == f.File {
				m.write(record, way)
			}
		}
	}
	f.printer.serving, f.printer.served = false, true
}

// endOverflow turns off the overflow indicators that have been served, after the detail output.
func (m *machine) endOverflow() {
	for _, f := range m.files {
		if f.printer != nil && f.printer.served {
			m.on[f.Overflow], f.printer.served = false, false
		}
	}
}

func (m *machine) write(record *member.Output, way *member.Way) {
	f := m.files[record.File.Index]
	m.line = record.Line
	m.work(outputSteps)
	inPlace := (f.Type == 'U' || f.IsDirectLoad()) && !record.Add
	if !inPlace {
		copy(f.out, f.blanks)
	} else if !f.held {
		m.halt("no record of %s has been read to update or delete", f.Name)
	} else {
		copy(f.out, f.data)
	}
	format := m.build(record, f.out)
	switch m.line = record.Line; {
	case record.Delete:
		f.store.Delete(f.number)
		f.held = false
		f.counts.Deleted++
	case inPlace:
		m.checkWrite(f.store.Rewrite(f.number, f.out))
		f.counts.Updated++
	default:
		f.device.write(m, f, format, *way)
	}
}

func (m *machine) checkWrite(err error) {
	if err != nil {
		m.halt("%v", err)
	}
}

// build puts the fields into out, and returns the screen format that they name, if any.
func (m *machine) build(record *member.Output, out []byte) (format *member.Format) {
	for i := range record.Fields {
		field := &record.Fields[i]
		m.line = field.Line
		holds := field.When.Hold(&m.on)
		if field.IsPage && field.Source.Numeric {
			// Conditions on a page number do not decide whether it prints, but restart it.
			number, next := m.bytes(field.Source, 0), int64(1)
			if len(field.When) == 0 || !holds {
				next += m.units(field.Source.Field, number)
			}
			decimal.Zoned.Write(number, next)
			holds = true
		}
		switch {
		case !holds:
		case field.Screen != nil:
			format = field.Screen
		case field.Place:
			copy(out[field.From:field.To], out)
		default:
			m.place(field, out[field.From:field.To])
		}
	}
	return format
}

func (m *machine) place(field *member.OutputField, out []byte) {
	source, data := field.Source.Field, m.span(field.Source)
	if source.Spare && m.storage[source.Offset-1] != decimal.Zero {
		m.noteLostDigits(source)
	}
	width := len(out) / (len(data) / source.Length)
	for rest := data; len(rest) > 0; rest, out = rest[source.Length:], out[width:] {
		if element := rest[:source.Length]; field.Picture != nil {
			field.Picture.Write(out[field.Gap:width], m.units(source, element))
		} else if field.DropPlus {
			decimal.Zoned.Write(out[:width], m.units(source, element))
		} else {
			m.convert(out[:width], field.Format, source, element)
		}
	}
	if field.BlankAfter {
		fill(m.overwrite(field.Source), source.Empty())
	}
}

// convert writes a field unedited.
func (m *machine) convert(out []byte, format decimal.Format, f *member.Field, data []byte) {
	if format == decimal.Zoned {
		copy(out, data)
	} else {
		format.Write(out, m.units(f, data))
	}
}
