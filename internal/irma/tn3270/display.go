package tn3270

import "slices"

type size struct{ rows, cols int }

var (
	model2     = size{24, 80}
	modelSizes = [...]size{2: model2, 3: {32, 80}, 4: {43, 80}, 5: {27, 132}}
)

// Reply modes: how much of the attributes a read returns.
const (
	fieldMode = iota
	extendedFieldMode
	characterMode
)

// display is the buffer that the host and the keyboard write to.
type display struct {
	size
	usual, alternate size
	cells            cells
	cursor           int
	mode             Mode
	inputStart       int // outside Mode3270: where the operator's text begins
	erases           uint64
	inEscape         bool
	replyMode        byte
	replyTypes       []byte // in characterMode, the attribute types to report
}

func (d *display) erase(to size) {
	d.erases++
	d.size, d.cursor, d.inputStart = to, 0, 0
	d.cells = slices.Grow(d.cells[:0], to.rows*to.cols)[:to.rows*to.cols]
	clear(d.cells)
}

// cells is a buffer, whose end joins its start.
type cells []Cell

func (c cells) next(address int) int {
	if address+1 == len(c) {
		return 0
	}
	return address + 1
}

func (c cells) previous(address int) int { return (address + len(c) - 1) % len(c) }

// fieldAt returns the address of the attribute that governs a cell, or -1 on an unformatted screen.
func (c cells) fieldAt(address int) int {
	for range c {
		if c[address].IsField {
			return address
		}
		if address--; address < 0 {
			address = len(c) - 1
		}
	}
	return -1
}

// attributeAt is 0, which means open to input, on an unformatted screen.
func (c cells) attributeAt(address int) Attribute {
	if field := c.fieldAt(address); field >= 0 {
		return c[field].Attribute()
	}
	return 0
}

// startsInput reports whether a cell is the first of an unprotected field.
func (c cells) startsInput(address int) bool {
	before := c[c.previous(address)]
	return before.IsField && !before.Attribute().Protected() && !c[address].IsField
}

// nextInput returns the start of the first unprotected field after address, or 0 if there is none.
func (c cells) nextInput(address int) int {
	for range c {
		if address = c.next(address); c.startsInput(address) {
			return address
		}
	}
	return 0
}

// rest counts the cells from address to the end of its field, or of an unformatted screen.
func (c cells) rest(address int) int {
	if c.fieldAt(address) < 0 {
		return len(c) - address
	}
	n := 0
	for ; !c[address].IsField; address = c.next(address) {
		n++
	}
	return n
}

func (c cells) markModified(address int) {
	if field := c.fieldAt(address); field >= 0 {
		c[field].Code |= byte(attrModified)
	}
}

// eraseUnprotected nulls input cells from start up to stop, or all round if they are equal.
func (c cells) eraseUnprotected(start, stop int) {
	attribute := c.attributeAt(start)
	for {
		if c[start].IsField {
			attribute = c[start].Attribute()
		} else if !attribute.Protected() {
			c[start] = Cell{}
		}
		if start = c.next(start); start == stop {
			return
		}
	}
}

// eraseInput serves both the Erase Input key and the command Erase All Unprotected.
func (d *display) eraseInput() {
	d.cells.eraseUnprotected(0, 0)
	for i, cell := range d.cells {
		if cell.IsField && !cell.Attribute().Protected() {
			d.cells[i].Code &^= byte(attrModified)
		}
	}
	d.cursor, d.inputStart = d.cells.nextInput(len(d.cells)-1), 0
}

// holdsHiddenInput reports whether something, such as a password, stands in a hidden input field.
func (c cells) holdsHiddenInput() bool {
	attribute := c.attributeAt(0)
	for _, cell := range c {
		if cell.IsField {
			attribute = cell.Attribute()
		} else if attribute.Hidden() && !attribute.Protected() && cell.Code != 0 && cell.Code != blank {
			return true
		}
	}
	return false
}
