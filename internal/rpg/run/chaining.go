package run

import "xfer/internal/rpg/run/member"

// followChains reads the records that the chaining fields of f name. Fields with one number make one key.
func (m *machine) followChains(f *file) {
	for _, chain := range f.Chains {
		var key []byte
		for i := range f.kind.Fields {
			if in := &f.kind.Fields[i]; in.Chain == chain.Number && m.applies(in, f) {
				key = m.appendKey(key, f, in)
			}
		}
		to := m.files[chain.To.Index]
		if m.line = chain.Line; key == nil || to.unused {
			continue
		} else if len(key) != to.KeyLength {
			m.halt("the key of %s has %d positions, and the C%d fields have %d", to.Name, to.KeyLength, chain.Number, len(key))
		}
		if !to.hold(to.store.Find(key)) {
			m.on[member.H0] = true
			continue
		}
		to.counts.Read++
		m.identify(to)
		m.announce(to)
		m.loadFields(to, to.kind.Fields)
	}
}
