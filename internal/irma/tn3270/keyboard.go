package tn3270

import (
	"errors"
	"strings"

	"xfer/internal/base/fault"
)

// Key is a key that types no character. One that calls the host has its attention identifier as its value.
type Key uint16

// The keys that call the host, beside PF.
const (
	Enter  Key = 0x7D
	Clear  Key = 0x6D
	PA1    Key = 0x6C
	PA2    Key = 0x6E
	PA3    Key = 0x6B
	SysReq Key = 0xF0
)

// The other keys.
const (
	Attn Key = 0x100 + iota
	Reset
	Tab
	BackTab
	Home
	NewLine
	Up
	Down
	Left
	Right
	DoubleLeft
	DoubleRight
	Backspace // moves left, as on a 3278; Delete removes
	Insert
	Delete
	EraseEOF
	EraseInput
	Dup
	FieldMark
	CursorSelect
	// Unavailable stands for the keys that do nothing here, such as Print.
	Unavailable
)

// PF returns a program function key, from 1 to 24.
func PF(n int) Key {
	return Key([...]byte{
		0xF1, 0xF2, 0xF3, 0xF4, 0xF5, 0xF6, 0xF7, 0xF8, 0xF9, 0x7A, 0x7B, 0x7C,
		0xC1, 0xC2, 0xC3, 0xC4, 0xC5, 0xC6, 0xC7, 0xC8, 0xC9, 0x4A, 0x4B, 0x4C,
	}[n-1])
}

// CallsHost reports whether the key sends a record, and locks the keyboard until the answer.
func (k Key) CallsHost() bool { return k < Attn }

// ErrLocked is in the chain of the error for a key that was not taken.
var ErrLocked = errors.New("the keyboard is locked")

type keyboard struct {
	lock        Lock
	aid         byte
	insert      bool
	numericLock bool
	// queried means that the lock is for a query, and ends with any write.
	queried bool
}

func (k *keyboard) refuse(why Lock) error {
	k.lock = why
	return fault.Failed.Errorf("%w (%s)", ErrLocked, why)
}

// SetNumericLock makes numeric fields refuse letters, as some keyboards do.
func (t *Terminal) SetNumericLock(on bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.numericLock = on
}

// CanType reports whether the host's code page has a character.
func (t *Terminal) CanType(r rune) bool {
	_, ok := t.glyphs.code(r)
	return ok
}

// Type types a character at the cursor. No error names the character, which may be part of a password.
func (t *Terminal) Type(r rune) error {
	code, ok := t.glyphs.code(r)
	if !ok {
		return fault.Input.Errorf("a character cannot be typed in code page %s", t.glyphs.page)
	}
	return t.whenUnlocked(func() error {
		if t.numericLock && t.inputHere() && t.cells.attributeAt(t.cursor).Numeric() && !strings.ContainsRune("0123456789.-", r) {
			return t.refuse(LockNumeric)
		}
		return t.typeCode(code)
	})
}

// MoveCursor puts the cursor at an address, as a mouse would.
func (t *Terminal) MoveCursor(address int) error {
	return t.whenUnlocked(func() error {
		if address < 0 || address >= len(t.cells) {
			return fault.Input.Errorf("the address %d is outside the screen", address)
		}
		t.cursor = address
		return nil
	})
}

// Store puts raw bytes in the buffer, marks their field as modified, and leaves the cursor alone.
func (t *Terminal) Store(address int, codes []byte) error {
	return t.whenUnlocked(func() error {
		if address < 0 || address >= len(t.cells) || len(codes) > t.cells.rest(address) {
			return fault.Failed.Errorf("%d bytes do not fit the field at address %d", len(codes), address)
		}
		t.cells.markModified(address)
		for _, code := range codes {
			t.cells[address] = Cell{Code: code}
			address = t.cells.next(address)
		}
		return nil
	})
}

func (t *Terminal) whenUnlocked(action func() error) error {
	return t.change(func() error {
		if t.lock != Unlocked {
			return t.refuse(t.lock)
		}
		return action()
	})
}

// Press presses a key. Only Reset, Attn and SysReq work on a locked keyboard.
func (t *Terminal) Press(key Key) error {
	switch key {
	case Reset:
		return t.change(func() error {
			if t.insert = false; t.lock >= LockSystem {
				t.lock = Unlocked
			}
			return nil
		})
	case Attn, SysReq:
		return t.change(func() error { return t.interrupt(key) })
	}
	return t.whenUnlocked(func() error {
		if key.CallsHost() {
			return t.attention(key)
		}
		return t.edit(key)
	})
}

func (t *Terminal) interrupt(key Key) error {
	var command byte
	switch {
	case key == Attn && t.extended:
		command = telnetIP
	case key == Attn:
		command = telnetBreak
	case t.has(functionSysReq):
		command = telnetAO
	case t.lock != Unlocked:
		return t.refuse(t.lock)
	case t.extended:
		return t.refuse(LockNoFunction)
	default:
		return t.attention(key)
	}
	t.trace.Sent([]byte{iac, command}, "interrupt")
	t.out = append(t.out, iac, command)
	return nil
}

func (t *Terminal) attention(key Key) error {
	if key == Clear {
		t.erase(t.size)
		t.replyMode = fieldMode
	}
	switch {
	case t.mode == Mode3270:
		t.aid, t.lock, t.insert, t.queried, t.lastSent = byte(key), LockWaiting, false, false, t.lastSent[:0]
		t.queueRecord(type3270, t.read(cmdReadModified, t.aid), "key")
	case key == Enter:
		t.sendLine()
	case key != Clear:
		return t.refuse(LockNoFunction)
	}
	return nil
}

func (t *Terminal) edit(key Key) error {
	c := t.cells
	move := func(by int) { t.cursor = (t.cursor + by + len(c)) % len(c) }
	switch key {
	case Up:
		move(-t.cols)
	case Down:
		move(t.cols)
	case Left, Backspace:
		move(-1)
	case Right:
		move(1)
	case DoubleLeft:
		move(-2)
	case DoubleRight:
		move(2)
	case Tab:
		t.cursor = c.nextInput(t.cursor)
	case BackTab:
		t.backTab()
	case Home:
		t.cursor = max(c.nextInput(len(c)-1), t.inputStart)
	case NewLine:
		if move(t.cols - t.cursor%t.cols); !t.inputHere() {
			t.cursor = c.nextInput(t.cursor)
		}
	case Insert:
		t.insert = !t.insert
	case EraseInput:
		t.eraseInput()
	case Delete, EraseEOF:
		return t.remove(key)
	case FieldMark:
		return t.typeCode(fieldMark)
	case Dup:
		start := t.cursor
		if err := t.typeCode(dup); err != nil {
			return err
		}
		t.cursor = c.nextInput(start)
	case CursorSelect:
		return t.selectField(t.cursor)
	default:
		return t.refuse(LockNoFunction)
	}
	return nil
}

func (d *display) inputHere() bool {
	return !d.cells[d.cursor].IsField && !d.cells.attributeAt(d.cursor).Protected()
}

func (d *display) backTab() {
	for range d.cells {
		if d.cursor = d.cells.previous(d.cursor); d.cells.startsInput(d.cursor) {
			return
		}
	}
	d.cursor = 0
}

func (t *Terminal) typeCode(code byte) error {
	if !t.inputHere() {
		return t.refuse(LockProtected)
	}
	c := t.cells
	if t.insert {
		gap, left := t.cursor, c.rest(t.cursor)
		for ; left > 0 && c[gap].Code != 0; left-- {
			gap = c.next(gap)
		}
		if left == 0 {
			return t.refuse(LockOverflow)
		}
		for ; gap != t.cursor; gap = c.previous(gap) {
			c[gap] = c[c.previous(gap)]
		}
	}
	c[t.cursor] = Cell{Code: code}
	c.markModified(t.cursor)
	// The cursor never rests on an attribute, and one that is protected and numeric sends it on.
	for t.cursor = c.next(t.cursor); c[t.cursor].IsField; {
		if attribute := c[t.cursor].Attribute(); attribute.Protected() && attribute.Numeric() {
			t.cursor = c.nextInput(t.cursor)
		} else {
			t.cursor = c.next(t.cursor)
		}
	}
	return nil
}

func (t *Terminal) remove(key Key) error {
	if !t.inputHere() {
		return t.refuse(LockProtected)
	}
	c, address := t.cells, t.cursor
	length := c.rest(address)
	if key == Delete && c.fieldAt(address) < 0 {
		length = t.cols - address%t.cols
	}
	for ; length > 0; length-- {
		if c[address] = (Cell{}); key == Delete && length > 1 {
			c[address] = c[c.next(address)]
		}
		address = c.next(address)
	}
	c.markModified(t.cursor)
	return nil
}

// Select touches the field at an address with the light pen.
func (t *Terminal) Select(address int) error {
	return t.whenUnlocked(func() error {
		if address < 0 || address >= len(t.cells) {
			return t.refuse(LockNoFunction)
		}
		return t.selectField(address)
	})
}

// selectField acts on the field's first character, its designator.
func (t *Terminal) selectField(address int) error {
	const question, greater, ampersand = 0x6F, 0x6E, 0x50
	field := t.cells.fieldAt(address)
	if field < 0 {
		return t.refuse(LockNoFunction)
	}
	attribute, designator := &t.cells[field], &t.cells[t.cells.next(field)]
	if shown := attribute.Attribute() & attrDisplay; shown != attrPen && shown != attrBright || designator.IsField {
		return t.refuse(LockNoFunction)
	}
	switch designator.Code {
	case greater:
		designator.Code = question
		attribute.Code &^= byte(attrModified)
	case question:
		designator.Code = greater
		attribute.Code |= byte(attrModified)
	case ampersand:
		attribute.Code |= byte(attrModified)
		return t.attention(Enter)
	case 0, blank:
		attribute.Code |= byte(attrModified)
		return t.attention(aidPen)
	default:
		return t.refuse(LockNoFunction)
	}
	return nil
}
