package irma

import (
	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

// Scan codes of the modifiers. A release is the press plus 80.
const (
	scanShiftLock  = 0x4C
	scanLeftShift  = 0x4D
	scanRightShift = 0x4E
	scanAlt        = 0x4F
	scanRelease    = 0x80

	// ScanCharacter is our extension for characters that have no key, such as Thai and brackets.
	// Bytes 1 and 2 of the command hold the Unicode code point, low byte first.
	ScanCharacter = 0x7F

	scanBlink = 0x54 // with Alt, the cursor's shape
	scanPrint = 0x56 // with Alt, Ident
	scanClick = 0x57 // with Alt, Test
)

// characterKeys gives each key's plain and shifted character.
var characterKeys = func() map[byte][2]rune {
	keys := map[byte][2]rune{
		0x09: {'<', '>'}, 0x0F: {'{', '}'}, 0x10: {' ', ' '}, 0x11: {'=', '+'}, 0x12: {'\'', '"'},
		0x14: {'/', '?'}, 0x15: {'\\', '¦'}, 0x1B: {'¢', '!'}, 0x30: {'-', '_'}, 0x32: {'.', '.'},
		0x33: {',', ','}, 0x3D: {'`', '~'}, 0x7E: {';', ':'},
	}
	for digit, shifted := range []rune(")|@#$%¬&*(") {
		keys[0x20+byte(digit)] = [2]rune{'0' + rune(digit), shifted}
	}
	for letter := range rune(26) {
		keys[0x60+byte(letter)] = [2]rune{'a' + letter, 'A' + letter}
	}
	return keys
}()

// plainKeys and altKeys are the keys that type nothing. Alt with Insert for PA3 is our extension.
var plainKeys, altKeys = func() (plain, alt map[byte]tn3270.Key) {
	plain = map[byte]tn3270.Key{
		0x08: tn3270.NewLine, 0x0C: tn3270.Insert, 0x0D: tn3270.Delete, 0x0E: tn3270.Up, 0x13: tn3270.Down,
		0x16: tn3270.Left, 0x18: tn3270.Enter, 0x1A: tn3270.Right, 0x31: tn3270.Backspace, 0x34: tn3270.Reset,
		0x35: tn3270.BackTab, 0x36: tn3270.Tab, 0x50: tn3270.Attn, 0x51: tn3270.CursorSelect,
		0x55: tn3270.EraseEOF, 0x5E: tn3270.FieldMark, 0x5F: tn3270.Dup,
	}
	alt = map[byte]tn3270.Key{
		0x0C: tn3270.PA3, 0x16: tn3270.DoubleLeft, 0x1A: tn3270.DoubleRight, 0x35: tn3270.Home, 0x50: tn3270.SysReq,
		0x51: tn3270.Clear, 0x53: tn3270.EraseInput, 0x5E: tn3270.PA2, 0x5F: tn3270.PA1,
	}
	for i, code := range []byte{0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27, 0x28, 0x29, 0x20, 0x30, 0x11} {
		alt[code], plain[0x40+byte(i)] = tn3270.PF(1+i), tn3270.PF(13+i)
	}
	return plain, alt
}()

var runeCodes, keyCodes = func() (map[rune][]byte, map[tn3270.Key][]byte) {
	runes, keys := map[rune][]byte{}, map[tn3270.Key][]byte{}
	for code, pair := range characterKeys {
		runes[pair[1]] = []byte{scanLeftShift, code, scanLeftShift + scanRelease}
		runes[pair[0]] = []byte{code}
	}
	for code, key := range plainKeys {
		keys[key] = []byte{code}
	}
	for code, key := range altKeys {
		keys[key] = []byte{scanAlt, code, scanAlt + scanRelease}
	}
	return runes, keys
}()

// shifts is which modifiers are down. Shift Lock holds until a Shift key is pressed.
type shifts struct{ left, right, alt, locked bool }

func (s *shifts) take(code byte) bool {
	down := code < scanRelease
	switch code &^ scanRelease {
	case scanLeftShift:
		s.left, s.locked = down, false
	case scanRightShift:
		s.right, s.locked = down, false
	case scanAlt:
		s.alt = down
	case scanShiftLock:
		s.locked = s.locked || down
	default:
		return false
	}
	return true
}

// key does the controller's part: it turns a scan code into typing.
func (c *Card) key(code byte, character rune) error {
	keys := plainKeys
	if c.shifts.alt {
		keys = altKeys
	}
	if key, found := keys[code]; found {
		return c.terminal.Press(key)
	}
	pair, types := characterKeys[code]
	switch s := c.shifts; {
	case c.shifts.take(code):
	case code == ScanCharacter:
		return c.terminal.Type(character)
	case types && !s.alt && (s.left || s.right || s.locked):
		return c.terminal.Type(pair[1])
	case types && !s.alt:
		return c.terminal.Type(pair[0])
	case code == scanBlink && s.alt:
		c.setAux(c.aux ^ BlockCursor)
	case code == scanBlink:
		c.setAux(c.aux ^ CursorBlink)
	case code == scanClick && !s.alt:
		c.setAux(c.aux ^ Click)
	case code == scanClick, code == scanPrint: // there is no printer, and no controller to test
		return c.terminal.Press(tn3270.Unavailable)
	default:
		return fault.Input.Errorf("no key has the scan code %02X", code)
	}
	return nil
}

// Press sends the scan codes of a key.
func (c *Card) Press(key tn3270.Key) error {
	codes, found := keyCodes[key]
	if !found {
		return fault.Input.Errorf("the keyboard has no key %X", key)
	}
	return c.send(codes, 0)
}

// Type sends the scan codes of a character.
func (c *Card) Type(r rune) error {
	codes, found := runeCodes[r]
	if r > 0xFFFF {
		return fault.Input.Errorf("a character cannot be typed in code page %s", c.terminal.Page())
	} else if !found {
		codes = []byte{ScanCharacter}
	}
	return c.send(codes, r)
}

// send goes on after an error, so that no modifier stays down.
func (c *Card) send(codes []byte, r rune) (first error) {
	for _, code := range codes {
		if _, err := c.Execute(Registers{SendKey, byte(r), byte(r >> 8), code}); first == nil {
			first = err
		}
	}
	return first
}
