// Package irma works a 3278 as programs worked an IRMA card: by scan codes and buffer codes.
//
// Card is the card's command interface. Console types and waits through a card, and Session logs
// on and runs commands through a console.
package irma

import (
	"sync"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

// The commands.
const (
	ReadBuffer = iota
	WriteBuffer
	ReadStatus
	ClearStatus
	SendKey
	SendPen
	PowerOnReset
	LoadTriggerData
	LoadTriggerAddress
	LoadAttentionMask
	SetTerminalType
	SetIRMAline
	ReadTerminalInfo
	NoOperation
	ReadIdentification
)

// Bits of the main status. Their positions have not been checked against a real card.
const (
	CursorSet      = 0x01
	BufferModified = 0x02
	UnitReset      = 0x08
	HardwareError  = 0x10 // here: the connection has ended
	KeyBufferEmpty = 0x20
	Triggered      = 0x40
	AuxChanged     = 0x80

	latched = CursorSet | BufferModified | UnitReset | Triggered | AuxChanged
)

// Bits of the auxiliary status, also unchecked.
const (
	Click       = 0x01
	CursorBlink = 0x02
	BlockCursor = 0x04
	Alarm       = 0x20
	Polled      = 0x40
)

// The card's I/O ports, and the flags of PortFlags.
const (
	PortRegisters = 0x220
	PortRequest   = 0x226
	PortFlags     = 0x227

	FlagAttention = 0x80
)

// Card is an IRMA card in front of a terminal. It is safe for concurrent use.
type Card struct {
	terminal *tn3270.Terminal
	codes    *codes
	trigger  trigger

	mu                       sync.Mutex
	ports                    Registers
	main, aux, attentionMask byte
	attention                bool
	terminalType             byte
	shifts                   shifts

	source *tn3270.Screen // what the controller last wrote
	// buffer has the status line first. written is the same without the program's own writes.
	buffer, written []cell
	view            *tn3270.Screen
}

// NewCard puts a card in front of a terminal, which takes only one.
func NewCard(t *tn3270.Terminal) *Card {
	const typewriter = 0xE0
	c := &Card{terminal: t, codes: newCodes(t.Page()), source: &tn3270.Screen{}, main: UnitReset}
	c.terminalType = typewriter | [...]byte{2: 0x4, 3: 0x6, 4: 0xE, 5: 0xC}[t.Info().Model]
	return c
}

// Execute carries out one command. After an error, which a real card could not report, nothing has changed.
func (c *Card) Execute(r Registers) (Registers, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A key needs no fresh copy of the screen, which would cost more than the key.
	if r[0] == SendKey {
		c.raise(KeyBufferEmpty)
	} else {
		c.poll()
	}
	return c.execute(r)
}

// Out writes to one of the card's ports. A command has ended when Out to PortRequest returns.
func (c *Card) Out(port uint16, value byte) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.poll()
	switch {
	case port >= PortRegisters && port < PortRegisters+4:
		c.ports[port-PortRegisters] = value
	case port == PortRequest:
		c.ports, err = c.execute(c.ports)
	case port == PortFlags:
		c.attention = false
	default:
		return fault.Input.Errorf("the card has no port %X", port)
	}
	return err
}

// In reads one of the card's ports. Any other gives FF, as an empty bus does.
func (c *Card) In(port uint16) byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.poll()
	switch {
	case port >= PortRegisters && port < PortRegisters+4:
		return c.ports[port-PortRegisters]
	case port != PortFlags:
		return 0xFF
	case c.attention:
		return FlagAttention
	}
	return 0
}

func (c *Card) execute(r Registers) (_ Registers, err error) {
	address := int(r[2])<<8 | int(r[1])
	switch command := r[0]; {
	case (command == ReadBuffer || command == WriteBuffer || command == LoadTriggerAddress) && address >= len(c.buffer):
		err = fault.Input.Errorf("the address %X is past the card's buffer", address)
	case command == ReadBuffer:
		r[2], r[3] = c.buffer[address].extended, c.buffer[address].code
	case command == WriteBuffer:
		c.buffer[address].code, c.view = r[3], nil
		c.trigger.see(address, r[3])
	case command == ReadStatus:
		cursor := c.source.Cursor + c.source.Cols
		r[1], r[2], r[3] = byte(cursor), byte(cursor>>8), c.aux
		c.aux &^= Polled | Alarm
	case command == ClearStatus:
		c.main &^= r[3] & latched
	case command == SendKey:
		c.main &^= KeyBufferEmpty
		err = c.key(r[3], rune(address))
	case command == SendPen:
		err = c.pen(int(r[1]), int(r[2]))
	case command == PowerOnReset:
		c.terminal.Observe(nil)
		c.trigger.stop()
		c.shifts, c.aux = shifts{}, 0
		c.raise(UnitReset)
		err = c.terminal.Press(tn3270.Reset)
	case command == LoadTriggerData:
		c.trigger.load(r[1], r[2], c.buffer)
	case command == LoadTriggerAddress:
		c.trigger.aim(address, c.buffer)
		c.terminal.Observe(func(s *tn3270.Screen) { c.trigger.watch(c.codes, s) })
	case command == LoadAttentionMask:
		c.attentionMask = r[3]
	case command == SetTerminalType:
		c.terminalType = r[3]
		keyboard := r[3] >> 4
		c.terminal.SetNumericLock(keyboard == 0x1 || keyboard == 0x2 || keyboard >= 0x8 && keyboard <= 0xA)
	case command == ReadTerminalInfo:
		r[1], r[2], r[3] = 0x10, 0x20, c.terminalType
	case command == ReadIdentification:
		r[1], r[2], r[3] = 0x00, 0x01, 0x00
	case command == SetIRMAline, command == NoOperation: // there is no modem to support
	default:
		err = fault.Input.Errorf("the card has no command %d", command)
	}
	if c.trigger.fired.Load() && c.trigger.fired.Swap(false) {
		c.raise(Triggered)
	}
	r[0] = c.main
	return r, err
}

func (c *Card) raise(bits byte) {
	if bits&^c.main&c.attentionMask != 0 {
		c.attention = true
	}
	c.main |= bits
}

func (c *Card) setAux(aux byte) {
	if aux != c.aux {
		c.raise(AuxChanged)
	}
	c.aux = aux
}

// poll brings the card up to date, as the controller's polling does.
func (c *Card) poll() {
	before, now := c.source, c.terminal.Screen()
	c.raise(KeyBufferEmpty)
	if c.trigger.fired.Swap(false) {
		c.raise(Triggered)
	}
	if now.Lock == tn3270.LockDisconnected {
		c.raise(HardwareError)
	} else {
		c.aux |= Polled
	}
	if now == before {
		return
	}
	c.source, c.view = now, nil
	if now.Erases != before.Erases {
		size := len(now.Cells) + now.Cols
		c.buffer, c.written = make([]cell, size), make([]cell, size)
	}
	modified := now.Writes != before.Writes || now.Erases != before.Erases
	for address := range c.buffer {
		if next := c.codes.cellAt(now, address); next != c.written[address] {
			c.buffer[address], c.written[address], modified = next, next, true
		}
	}
	if modified {
		c.raise(BufferModified)
	}
	if now.Cursor != before.Cursor {
		c.raise(CursorSet)
	}
	if now.Alarms != before.Alarms {
		c.setAux(c.aux | Alarm)
	}
}

// pen selects a field by its row and its place among those that start in the row, both from 0.
func (c *Card) pen(row, place int) error {
	for _, field := range c.source.Fields() {
		if field.Start/c.source.Cols != row {
			continue
		}
		if place--; place < 0 {
			return c.terminal.Select(field.Start)
		}
	}
	return fault.Input.Errorf("row %d has no such field", row)
}

// Screen reads the whole buffer with ReadBuffer, between two of the controller's writes, and decodes
// it. The keyboard's state is the status line's.
func (c *Card) Screen() *tn3270.Screen {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.poll(); c.view != nil {
		return c.view
	}
	view := *c.source
	view.Cells = make([]tn3270.Cell, len(view.Cells))
	statusLine := make([]byte, view.Cols)
	for address := range c.buffer {
		r, _ := c.execute(Registers{ReadBuffer, byte(address), byte(address >> 8)}) // the address is in the buffer
		if address < view.Cols {
			statusLine[address] = r[3]
		} else {
			view.Cells[address-view.Cols] = c.codes.decode(cell{code: r[3], extended: r[2]})
		}
	}
	view.Lock = lockShown(statusLine)
	c.view = &view
	return c.view
}
