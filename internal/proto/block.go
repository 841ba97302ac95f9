package proto

import "encoding/binary"

// The control characters. The block, its numbers and its CRC are as the Hydra-II's description prints them.
// That only names the control frames, so their bytes are ours.
const (
	soh = 0x01
	stx = 0x02
	etx = 0x03
	eot = 0x04
	enq = 0x05
	ack = 0x06
	dle = 0x10
	nak = 0x15
	etb = 0x17
)

const (
	// MaxData is the most that a classic block holds.
	MaxData     = 250
	blockHeader = 3 // STX, SEQ, LEN
	blockFrame  = 6 // those, ETB and the CRC
	maxBlock    = MaxData + blockFrame
)

// Enquiry is the letter after ENQ, with which the host starts a transfer.
type Enquiry byte

// The enquiries, named for what the PC is to do.
const (
	EnquireReceive Enquiry = 'R'
	EnquireSend    Enquiry = 'S'
)

func (e Enquiry) frame() []byte  { return []byte{enq, byte(e)} }
func (e Enquiry) String() string { return "ENQ-" + string(rune(e)) }

// sequence is a classic block's number, which takes 90 values.
type sequence byte

const (
	firstSequence sequence = 0x20
	lastSequence  sequence = 0x79
)

func (s sequence) next() sequence {
	if s == lastSequence {
		return firstSequence
	}
	return s + 1
}

// CRC names one of the two polynomials that the protocol's description can mean: it prints 1003,
// which may be a misprint of CCITT's 1021.
type CRC int

// The polynomials.
const (
	Printed CRC = iota // 1003
	CCITT              // 1021
)

var crcTables = [...][256]uint16{Printed: crcTable(0x1003), CCITT: crcTable(0x1021)}

func crcTable(polynomial uint16) (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ polynomial*(crc>>15)
		}
		table[i] = crc
	}
	return table
}

func (c CRC) String() string { return [...]string{"printed", "ccitt"}[c] }

func (c CRC) other() CRC { return 1 - c }

func (c CRC) sum(data []byte) uint16 {
	table, crc := &crcTables[c], uint16(0xFFFF)
	for _, b := range data {
		crc = crc<<8 ^ table[byte(crc>>8)^b]
	}
	return crc
}

// appendBlock frames 1 to MaxData bytes.
func (c CRC) appendBlock(dst []byte, seq sequence, data []byte) []byte {
	start := len(dst)
	dst = append(dst, stx, byte(seq), byte(len(data)))
	dst = append(append(dst, data...), etb)
	return binary.BigEndian.AppendUint16(dst, c.sum(dst[start+1:]))
}

// blockSize reads the size of a whole block from its header, or returns 0 if raw starts no block.
func blockSize(raw []byte) int {
	if len(raw) < blockHeader || raw[0] != stx {
		return 0
	}
	if seq := sequence(raw[1]); seq < firstSequence || seq > lastSequence || raw[2] == 0 || raw[2] > MaxData {
		return 0
	}
	return int(raw[2]) + blockFrame
}

// parseBlock reads the block at the start of raw.
func (c CRC) parseBlock(raw []byte) (seq sequence, data []byte, ok bool) {
	size := blockSize(raw)
	if size == 0 || len(raw) < size || raw[size-3] != etb || binary.BigEndian.Uint16(raw[size-2:]) != c.sum(raw[1:size-2]) {
		return 0, nil, false
	}
	return sequence(raw[1]), raw[blockHeader : size-3], true
}
