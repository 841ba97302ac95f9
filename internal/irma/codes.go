package irma

import (
	"bytes"
	"slices"

	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270"
)

// chart is the 3278's characters by buffer code, as the projects coax and oec found them on real terminals.
// A zero has no character of its own.
var chart = []rune("" +
	"\x00\x00\x00\x00\x00\x00\x00\x00><[])(}{" +
	" ='\"/\\|¦?!$¢£¥₧¤" +
	"0123456789ß§#@%_" +
	"&-.,:+¬¯°ˇ^~¨`´¸" +
	"àèìòùãõÿàèéìòùüç" +
	"äëïöüâêîôûáéíóúñ" +
	"ÀÈÌÒÙÃÕYAEEIOUYC" +
	"ÄËÏÖÜÂÊÎÔÛÁÉÍÓÚÑ" +
	"abcdefghijklmnop" +
	"qrstuvwxyzæøåç\x00\x00" +
	"ABCDEFGHIJKLMNOP" +
	"QRSTUVWXYZÆØÅÇ;*")

const (
	codeFieldMark = 0x9E
	codeDup       = 0x9F
	codeCapitalA  = 0xA0
	codeAttribute = 0xC0
	attributeBits = 0x3D
)

// Symbol sets, in the low bits of the extended attribute. The last two are our extension.
const (
	setBase = iota
	setAPL  // the EBCDIC byte less 40
	setThai // the TIS-620 byte less 80
	setHost // any other character of the host's page: the EBCDIC byte less 40

	setBits = 0x07
)

// cell is a buffer code with its extended attribute.
type cell struct{ code, extended byte }

// codes translates between a host's page and buffer codes.
type codes struct {
	toCell   [256]cell
	fromCell [setBits + 1][256]tn3270.Cell
}

func newCodes(page *codepage.Page) *codes {
	c := &codes{}
	for set := range c.fromCell {
		for code := range c.fromCell[set] {
			c.fromCell[set][code].Rune = ' '
		}
	}
	for code, r := range chart {
		if ebcdic, known := page.EncodeRune(r); r != 0 && known {
			c.fromCell[setBase][code] = tn3270.Cell{Code: ebcdic, Rune: r}
		}
	}
	// Downwards, so that of two bytes with one code the lower is read back, and null stays null.
	for i := 255; i >= 0; i-- {
		ebcdic := byte(i)
		r := tn3270.Rune(page, ebcdic)
		to := encode(ebcdic, r)
		if usual, _ := page.EncodeRune(r); to.extended == setThai && usual != ebcdic {
			to = cell{ebcdic - 0x40, setHost}
		}
		c.toCell[ebcdic] = to
		c.fromCell[to.extended][to.code] = tn3270.Cell{Code: ebcdic, Rune: r}
		if ebcdic >= 0x40 {
			c.fromCell[setAPL][ebcdic-0x40] = tn3270.Cell{Code: ebcdic, Rune: tn3270.APLRune(ebcdic), Style: tn3270.Style{Charset: tn3270.APL}}
		}
	}
	return c
}

// controls are the codes of the EBCDIC controls that take a cell.
var controls = map[byte]byte{0x0C: 0x02, 0x0D: 0x03, 0x15: 0x04, 0x19: 0x05, 0x1C: codeDup, 0x1E: codeFieldMark, 0x3F: 0x07}

func encode(ebcdic byte, r rune) cell {
	switch code := slices.Index(chart, r); {
	case ebcdic < 0x40:
		return cell{code: controls[ebcdic]}
	case r >= 'A' && r <= 'Z': // the chart has some capitals twice
		return cell{code: codeCapitalA + byte(r-'A')}
	case code > 0 && (r != ' ' || ebcdic == 0x40):
		return cell{code: byte(code)}
	case r >= 0x0E01 && r <= 0x0E5B:
		return cell{byte(r - 0x0E00 + 0x20), setThai}
	}
	return cell{ebcdic - 0x40, setHost}
}

// highlights are the data stream's values for the top two bits of an extended attribute.
var highlights = []byte{0x00, 0xF1, 0xF2, 0xF4}

// cellAt returns what the card holds at an address, where the status line comes first.
func (c *codes) cellAt(s *tn3270.Screen, address int) cell {
	if address < s.Cols {
		return cell{code: statusCode(s, address)}
	}
	from := s.Cells[address-s.Cols]
	to := c.toCell[from.Code]
	switch {
	case from.IsField:
		to = cell{code: codeAttribute | from.Code&attributeBits}
	case from.Charset == tn3270.APL && from.Code >= 0x40:
		to = cell{from.Code - 0x40, setAPL}
	}
	if from.Color > 0xF0 && from.Color <= 0xF7 {
		to.extended |= from.Color & 7 << 3
	}
	if from.Highlight != 0 {
		to.extended |= byte(max(bytes.IndexByte(highlights, from.Highlight), 0)) << 6
	}
	return to
}

func (c *codes) decode(from cell) tn3270.Cell {
	to := c.fromCell[from.extended&setBits][from.code]
	if from.code >= codeAttribute {
		to = tn3270.Cell{IsField: true, Code: from.code & attributeBits, Rune: ' '}
	}
	if color := from.extended >> 3 & 7; color != 0 {
		to.Color = 0xF0 | color
	}
	to.Highlight = highlights[from.extended>>6]
	return to
}

// Places and symbols of the status line.
const (
	inhibitAddress = 8
	insertAddress  = 52

	symbolInhibited = 0xF6
	symbolInsert    = 0xD3
)

// inhibitMessages follow the X and a blank.
var inhibitMessages = [...][]byte{
	tn3270.LockDisconnected: {0xF0, 0xF1, 0xF2, 0xF3},
	tn3270.LockConnecting:   {0xDE},
	tn3270.LockWaiting:      {0xF4, 0xF5},
	tn3270.LockSystem:       {0xB2, 0xB8, 0xB2, 0xB3, 0xA4, 0xAC},
	tn3270.LockProtected:    {0xF8, 0xDB, 0xD8},
	tn3270.LockOverflow:     {0xDB, 0x08},
	tn3270.LockNumeric:      {0xDB, 0xAD, 0xB4, 0xAC},
	tn3270.LockNoFunction:   {0x31, 0x85},
}

func statusCode(s *tn3270.Screen, address int) byte {
	message, inMessage := inhibitMessages[s.Lock], address-inhibitAddress-2
	switch {
	case address < 3 && s.Lock == tn3270.LockDisconnected:
	case address < 2:
		return [...]byte{0xFC, 0xFD}[address]
	case address == 2 && s.Mode == tn3270.ModeSSCP:
		return 0xFF
	case address == 2 && s.Mode == tn3270.Mode3270 && s.Lock != tn3270.LockConnecting:
		return 0xDF
	case address == 2:
		return 0xDE
	case address == inhibitAddress && s.Lock != tn3270.Unlocked:
		return symbolInhibited
	case inMessage >= 0 && inMessage < len(message):
		return message[inMessage]
	case address == insertAddress && s.Insert:
		return symbolInsert
	}
	return 0
}

func lockShown(statusLine []byte) tn3270.Lock {
	if statusLine[inhibitAddress] != symbolInhibited {
		return tn3270.Unlocked
	}
	for lock, message := range inhibitMessages {
		if message != nil && bytes.HasPrefix(statusLine[inhibitAddress+2:], message) {
			return tn3270.Lock(lock)
		}
	}
	return tn3270.LockSystem
}
