package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

// keyFor shapes factor 1 as the file's key.
func (m *machine) keyFor(f *file, ref member.Ref) []byte {
	key := f.out[:f.KeyLength]
	switch {
	case f.PackedKey:
		decimal.Packed.Write(key, m.units(ref.Field, m.bytes(ref, 0)))
	case ref.Numeric:
		decimal.Zoned.Write(key, m.units(ref.Field, m.bytes(ref, 0)))
	default:
		copy(key, f.blanks)
		copy(key, m.bytes(ref, 0))
	}
	return key
}

func (m *machine) read(c *member.Calc) {
	f := m.files[c.File.Index]
	m.receive(c, f, m.fetch(f))
}

// search carries out CHAIN, READE and READP.
func (m *machine) search(c *member.Calc) {
	f := m.files[c.File.Index]
	found := false
	switch {
	case f.unused:
	case c.Op == member.ReadEqual:
		found = f.hold(f.store.Next(m.keyFor(f, c.Factor1)))
	case c.Op == member.ReadPrior:
		found = f.hold(f.store.Prior())
	case f.KeyLength > 0:
		found = f.hold(f.store.Find(m.keyFor(f, c.Factor1)))
	default:
		number := m.value(c.Factor1, 0)
		if f.IsDirectLoad() {
			m.checkWrite(f.store.Grow(number))
		}
		found = f.hold(f.store.At(number - 1))
	}
	if found && !f.IsDirectLoad() {
		m.latest = f
		f.counts.Read++
	}
	m.receive(c, f, found)
}

// receive takes in the record that an operation has read, or sets its indicator for none.
func (m *machine) receive(c *member.Calc, f *file, found bool) {
	missed, columns := c.Sets.Equal, "58-59"
	if c.Op == member.Chain {
		missed, columns = c.Sets.High, "54-55"
	}
	m.on[c.Sets.Low] = false // the error indicator: a failure to read halts the run
	if m.on[missed] = !found; found {
		m.identify(f)
		m.announce(f)
		m.loadFields(f, f.kind.Fields)
	} else if missed == member.None {
		m.halt("%s found no record in %s, and has no indicator in columns %s", c.Code, f.Name, columns)
	}
}

func (m *machine) setLimit(c *member.Calc) {
	if f := m.files[c.File.Index]; !f.unused {
		f.store.SetLimit(m.keyFor(f, c.Factor1))
		f.held = false
	}
}

func (m *machine) force(c *member.Calc) { m.forced = m.files[c.File.Index] }

func (m *machine) except(c *member.Calc) { m.writeAll(m.exceptions[c.Label]) }
