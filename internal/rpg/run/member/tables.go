package member

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

const maxElements = 9999

func (p *parser) readExtension(c card) {
	if !c.empty(9, 10) {
		p.readChaining(c)
		return
	}
	c.ignored(7, 8)
	t := &Table{Line: c.line, PerRecord: c.optional(33, 35, 1, 999, "the number of entries in a record")}
	count := c.number(36, 39, 1, maxElements, "the number of entries")
	t.Parts = []TablePart{p.readTablePart(c, 27, 40, count)}
	if !c.empty(46, 51) {
		t.Parts = append(t.Parts, p.readTablePart(c, 46, 52, count))
	}
	if !c.empty(11, 18) {
		if t.From = p.file(c, 11, 18); t.From.Designation != 'T' || t.From.Device != Disk {
			c.fail(11, "%s is not a table file, with T in column 16", t.From.Name)
		}
	}
	if !c.empty(19, 26) {
		if t.To = p.file(c, 19, 26); t.To.Type != 'O' || t.To.IsDirectLoad() {
			c.fail(19, "%s is not an output file", t.To.Name)
		}
	}
	binary := t.Parts[0].Format != decimal.Zoned || t.Parts[len(t.Parts)-1].Format != decimal.Zoned
	for _, f := range []*File{t.From, t.To} {
		switch {
		case f == nil:
		case t.PerRecord == 0:
			c.fail(33, "the number of entries in a record is missing from columns 33-35")
		case t.PerRecord*t.EntrySize() > f.Length:
			c.fail(33, "%d entries do not fit the %d positions of %s", t.PerRecord, f.Length, f.Name)
		case binary && f.Device != Disk:
			c.fail(43, "a printer takes no packed or binary entries")
		case binary:
			f.HasBinary = true
		}
	}
	if t.From == nil && binary {
		c.fail(43, "only entries from a file can be packed or binary")
	} else if t.From == nil && t.PerRecord*t.EntrySize() > maxColumns {
		c.fail(33, "%d entries do not fit a source line", t.PerRecord)
	}
	p.Tables = append(p.Tables, t)
}

func (p *parser) readTablePart(c card, nameColumn, column, count int) TablePart {
	name := c.name(nameColumn, nameColumn+5, "an array or table name")
	f := shape(c, c.number(column, column+2, 1, maxCharacters, "the entry length"), column+4)
	f.Count, f.IsTable, f.Slot = count, strings.HasPrefix(name, "TAB"), p.slots
	p.slots++
	f.Order = map[rune]int{'A': 1, 'D': -1}[c.choice(column+5, " AD", "the sequence")]
	if p.Fields[name] != nil {
		c.fail(nameColumn, "%s is defined twice", name)
	}
	return TablePart{p.define(c, nameColumn, name, f), numberFormat(c, column+3, &f)}
}

// numberFormat reads a P or B entry for a field.
func numberFormat(c card, column int, f *Field) decimal.Format {
	if letter := c.letter(column); letter == 'L' || letter == 'R' {
		c.fail(column, "a separate sign (%c in column %d) is not implemented", letter, column)
	}
	format := decimal.Format(c.choice(column, " PB", "the data format"))
	if format != decimal.Zoned && !f.Numeric {
		c.fail(column, "a %s field needs decimal positions", format)
	} else if format == decimal.Binary && f.Length > 9 {
		c.fail(column, "a binary field has at most 9 digits")
	}
	return format
}

// EntrySize returns the bytes of one entry, with its partner, in a record.
func (t *Table) EntrySize() int {
	size := 0
	for _, part := range t.Parts {
		size += part.Format.Size(part.Length)
	}
	return size
}

// Load stores a record's entries after those loaded so far, and returns the new count.
func (t *Table) Load(storage, record []byte, loaded int) (int, error) {
	if first := t.Parts[0]; loaded == first.Count {
		return loaded, fmt.Errorf("%s has more than its %d entries", first.Name, first.Count)
	}
	for i := 0; i < t.PerRecord && loaded < t.Parts[0].Count; i++ {
		rest := record[:(t.PerRecord-i)*t.EntrySize()]
		ordered := t.Parts[0].Order != 0 || t.Parts[len(t.Parts)-1].Order != 0
		if ordered && loaded > 0 && bytes.Count(rest, []byte{decimal.Blank}) == len(rest) {
			break // a short table's padding is no entry
		}
		for _, part := range t.Parts {
			size := part.Format.Size(part.Length)
			if err := part.load(storage, record[:size], loaded); err != nil {
				return loaded, err
			}
			record = record[size:]
		}
		loaded++
	}
	return loaded, nil
}

func (part TablePart) load(storage, data []byte, index int) error {
	element := part.Element(storage, index)
	if part.Numeric {
		units, ok := part.Format.Read(data)
		if !ok {
			return fmt.Errorf("entry %d of %s is not a %s number", index+1, part.Name, part.Format)
		}
		decimal.Zoned.Write(element, units)
	} else {
		copy(element, data)
	}
	if index > 0 && part.Order*part.CompareElements(element, part.Element(storage, index-1)) < 0 {
		return fmt.Errorf("entry %d of %s is out of sequence", index+1, part.Name)
	}
	return nil
}

// Element returns the bytes of an element, counted from 0.
func (f *Field) Element(storage []byte, index int) []byte {
	return storage[f.Offset+index*f.Length:][:f.Length]
}

// CompareElements orders two values of the field.
func (f *Field) CompareElements(a, b []byte) int {
	if !f.Numeric {
		return bytes.Compare(a, b)
	}
	x, _ := decimal.Value(a)
	y, _ := decimal.Value(b)
	return cmp.Compare(x, y)
}

// loadData gives each compile-time table the lines after its **.
func (p *parser) loadData(groups [][]card) {
	for _, t := range p.Tables {
		if t.PerRecord == 0 || t.From != nil {
			continue
		}
		if len(groups) == 0 {
			p.cards[t.Line].note(33, "%s has no ** data at the end of the member, and starts empty", t.Parts[0].Name)
			continue
		}
		for _, c := range groups[0][1:] {
			if first := t.Parts[0]; t.Loaded == first.Count {
				if len(c.text) == 0 || isLibraryControl(c) {
					continue
				}
				c.note(1, "%s has more than its %d entries, and the rest are left out", first.Name, first.Count)
				break
			}
			var err error
			if t.Loaded, err = t.Load(p.Storage, p.encode(c, 1, c.raw(1, t.PerRecord*t.EntrySize())), t.Loaded); err != nil {
				c.fail(1, "%v", err)
				break
			}
		}
		groups = groups[1:]
	}
	for _, group := range groups {
		for _, c := range group[1:] {
			if len(c.text) > 0 {
				c.note(1, "no E line takes this data")
				return
			}
		}
	}
}
