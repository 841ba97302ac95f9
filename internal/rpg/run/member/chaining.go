package member

import "slices"

// Chaining is a System/360's way to read a keyed file: C1 to C9 mark a field as the key, and an E line names the file.
type Chaining struct {
	Line, Number int
	To           *File
}

func (p *parser) readChaining(c card) {
	from, to := p.file(c, 11, 18), p.file(c, 19, 26)
	c.refuse(27, 32, "a conversion routine")
	if !from.InCycle() {
		c.fail(11, "only a primary or secondary file chains by its fields; use CHAIN")
	} else if to.Designation != 'C' || to.KeyLength == 0 || to.PackedKey {
		c.fail(19, "%s needs C in column 16, and a key of characters", to.Name)
	}
	from.Chains = append(from.Chains, Chaining{Line: c.line, Number: level(c, 9, 'C'), To: to})
}

func (r *inputReader) readChainingField(c card, in *InputField) {
	in.Chain = level(c, 61, 'C')
	if !slices.ContainsFunc(r.current.Chains, func(chain Chaining) bool { return chain.Number == in.Chain }) {
		c.fail(61, "no E line says to which file %s chains", c.word(61, 62))
	}
}
