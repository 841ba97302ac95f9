package tn3270

import (
	"cmp"
	"errors"
	"slices"
)

var errOutside = errors.New("is outside a screen")

// Commands, in their SNA form. They and the orders are from IBM's 3270 Data Stream Programmer's Reference (GA23-0059).
const (
	cmdWrite           = 0xF1
	cmdEraseWrite      = 0xF5
	cmdEraseAlternate  = 0x7E
	cmdEraseInput      = 0x6F
	cmdReadBuffer      = 0xF2
	cmdReadModified    = 0xF6
	cmdReadModifiedAll = 0x6E
	cmdStructured      = 0xF3
)

// snaCommand gives the SNA form of a command that came in its channel form.
func snaCommand(code byte) byte {
	forms := [...]byte{
		0x01: cmdWrite, 0x05: cmdEraseWrite, 0x0D: cmdEraseAlternate, 0x0F: cmdEraseInput,
		0x02: cmdReadBuffer, 0x06: cmdReadModified, 0x0E: cmdReadModifiedAll, 0x11: cmdStructured,
	}
	if int(code) < len(forms) && forms[code] != 0 {
		return forms[code]
	}
	return code
}

const cmdNoOperation = 0x03

// Bits of the write control character.
const (
	wccResetModified = 0x01
	wccRestore       = 0x02
	wccAlarm         = 0x04
	wccReset         = 0x40
)

// Orders.
const (
	orderProgramTab    = 0x05
	orderGraphicEscape = 0x08
	orderSetAddress    = 0x11
	orderEraseTo       = 0x12
	orderInsertCursor  = 0x13
	orderStartField    = 0x1D
	orderSetAttribute  = 0x28
	orderStartExtended = 0x29
	orderModifyField   = 0x2C
	orderRepeatTo      = 0x3C
)

// Types of extended attribute.
const (
	extAll        = 0x00
	extHighlight  = 0x41
	extColor      = 0x42
	extCharset    = 0x43
	extBackground = 0x45
	extField      = 0xC0
)

func (t *Terminal) command(data []byte, after *effects) error {
	if len(data) == 0 {
		return nil
	}
	if t.mode != Mode3270 {
		t.mode = Mode3270
		t.erase(t.usual)
	}
	switch code := snaCommand(data[0]); code {
	case cmdNoOperation:
	case cmdReadBuffer, cmdReadModified, cmdReadModifiedAll:
		if len(t.lastSent) > 0 {
			t.resends++
			t.trace.Notef("the host asks for the last structured field again")
			after.replies = append(after.replies, t.lastSent)
		} else {
			after.replies = append(after.replies, t.read(code, t.aid))
		}
	case cmdStructured:
		t.lastSent = t.lastSent[:0]
		return t.structured(data[1:], after)
	default:
		t.lastSent = t.lastSent[:0]
		return t.write(code, data[1:])
	}
	return nil
}

func (t *Terminal) write(code byte, data []byte) error {
	switch code {
	case cmdWrite:
	case cmdEraseWrite:
		t.erase(t.usual)
	case cmdEraseAlternate:
		t.erase(t.alternate)
	case cmdEraseInput:
		t.eraseInput()
		data = []byte{wccRestore}
	default:
		return malformed("%w %02X", errUnknownCommand, code)
	}
	t.writes++
	if len(data) == 0 {
		return nil
	}
	wcc := data[0]
	if wcc&wccReset != 0 && code != cmdWrite {
		t.replyMode = fieldMode
	}
	if wcc&wccResetModified != 0 {
		for i := range t.cells {
			if t.cells[i].IsField {
				t.cells[i].Code &^= byte(attrModified)
			}
		}
	}
	w := writer{display: &t.display, data: data[1:], address: t.cursor}
	if err := w.run(); errors.Is(err, errOutside) {
		// As in s3270, the rest of the write is dropped, its control character counts, and the session goes on.
		t.trace.Notef("%v", err)
		if t.stray = err; slices.ContainsFunc(w.data, func(code byte) bool { return code > blank }) {
			t.spoilt++
		}
	} else if err != nil {
		return err
	}
	if wcc&wccAlarm != 0 {
		t.alarms++
	}
	// z/VM's logo leaves the keyboard as it finds it, which on a real 3278 is free (recording zvm-logo.trc).
	if wcc&wccRestore != 0 || t.queried || t.lock == LockConnecting && !t.bound && len(data) > 1 {
		t.lock, t.aid, t.queried = Unlocked, noAID, false
	} else if t.lock == LockWaiting {
		t.lock = LockSystem
	}
	return nil
}

// writer carries out the orders of one write.
type writer struct {
	*display
	data    []byte
	address int
	style   Style
	// tabErases says that a Program Tab here would null the rest of the field, as it does after text (GA23-0059).
	tabErases bool
	err       error
}

func (w *writer) run() error {
	for len(w.data) > 0 && w.err == nil {
		code := w.take()
		erases := false
		switch code {
		case orderSetAddress:
			w.address = w.takeAddress()
		case orderInsertCursor:
			w.cursor = w.address
		case orderStartField:
			w.put(Cell{IsField: true, Code: w.take()})
		case orderStartExtended:
			w.put(w.takePairs(Cell{IsField: true}))
		case orderModifyField:
			if cell := w.takePairs(w.cells[w.address]); cell.IsField {
				w.put(cell)
			}
		case orderSetAttribute:
			w.style.set(w.take(), w.take())
		case orderRepeatTo:
			stop := w.takeAddress()
			cell := w.character(w.take())
			if w.err != nil {
				break
			}
			// TSO on MVS 3.8j starts each new page so, and not with Erase/Write (recorded on TK5).
			if filled := (stop-w.address+len(w.cells)-1)%len(w.cells) + 1; filled >= len(w.cells)-w.cols && cell.Code&^blank == 0 {
				w.erases++
			}
			for w.put(cell); w.address != stop; {
				w.put(cell)
			}
		case orderEraseTo:
			if stop := w.takeAddress(); w.err == nil {
				w.cells.eraseUnprotected(w.address, stop)
				w.address = stop
			}
		case orderProgramTab:
			erases = w.programTab()
		default:
			if isCharacter(code) {
				w.put(w.character(code))
				erases = code == 0 || code >= blank && code != 0xFF // the format controls count as orders
			}
		}
		w.tabErases = erases
	}
	return w.err
}

// isCharacter is false for the control codes that take no cell. Hosts let such bytes slip into text.
func isCharacter(code byte) bool {
	switch code {
	case 0x00, orderGraphicEscape, 0x0C, 0x0D, 0x0E, 0x0F, newLine, 0x19, dup, fieldMark, 0x3F:
		return true
	}
	return code >= blank
}

func (w *writer) take() byte {
	if len(w.data) == 0 {
		w.err = cmp.Or(w.err, malformed("a write ends in the middle of an order"))
		return 0
	}
	b := w.data[0]
	w.data = w.data[1:]
	return b
}

func (w *writer) takeAddress() int {
	high, low := int(w.take()), int(w.take())
	address := high&0x3F<<6 | low&0x3F
	if high&0xC0 == 0 {
		address = high<<8 | low
	}
	if address >= len(w.cells) {
		w.err = cmp.Or(w.err, malformed("the address %d %w of %d by %d", address, errOutside, w.rows, w.cols))
		return 0
	}
	return address
}

func (w *writer) takePairs(cell Cell) Cell {
	for n := w.take(); n > 0 && w.err == nil; n-- {
		if kind, value := w.take(), w.take(); kind == extField {
			cell.Code = value
		} else {
			cell.set(kind, value)
		}
	}
	return cell
}

func (w *writer) character(code byte) Cell {
	cell := Cell{Code: code, Style: w.style}
	if code == orderGraphicEscape {
		cell.Code, cell.Charset = w.take(), APL
	}
	return cell
}

func (w *writer) put(cell Cell) {
	w.cells[w.address] = cell
	w.address = w.cells.next(w.address)
}

// programTab reports whether it stopped at the end of the screen with its erasing unfinished.
func (w *writer) programTab() bool {
	if cell := w.cells[w.address]; cell.IsField && !cell.Attribute().Protected() {
		w.address = w.cells.next(w.address)
		return false
	}
	stop := w.cells.nextInput(w.address)
	if stop < w.address {
		stop = 0
	}
	for w.tabErases && w.address != stop && !w.cells[w.address].IsField {
		w.put(Cell{})
	}
	w.address = stop
	return w.tabErases && stop == 0
}

// set ignores outlining, validation and transparency, which the query reply does not offer.
func (s *Style) set(kind, value byte) {
	switch kind {
	case extAll:
		*s = Style{}
	case extHighlight:
		s.Highlight = value
	case extColor:
		s.Color = value
	case extCharset:
		s.Charset = value
	case extBackground:
		s.Background = value
	}
}

func (s Style) pairs() [4][2]byte {
	return [4][2]byte{{extColor, s.Color}, {extBackground, s.Background}, {extHighlight, s.Highlight}, {extCharset, s.Charset}}
}
