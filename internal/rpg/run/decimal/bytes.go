package decimal

import "slices"

// Format is how a number is held in a record.
type Format byte

// The formats, by their letters on a specification.
const (
	Zoned  Format = ' '
	Packed Format = 'P'
	Binary Format = 'B'
)

// EBCDIC codes and zones.
const (
	Blank     = 0x40
	Zero      = 0xF0
	PlusZone  = 0xC0
	MinusZone = 0xD0
)

// Size returns the bytes that a number of so many digits takes.
func (f Format) Size(digits int) int {
	switch {
	case f == Packed:
		return digits/2 + 1
	case f == Binary && digits <= 4:
		return 2
	case f == Binary:
		return 4
	}
	return digits
}

// Digits returns the digits that so many bytes hold.
func (f Format) Digits(size int) int {
	switch {
	case f == Packed:
		return 2*size - 1
	case f == Binary && size == 2:
		return 4
	case f == Binary:
		return 9
	}
	return size
}

func (f Format) String() string {
	switch f {
	case Packed:
		return "packed"
	case Binary:
		return "binary"
	}
	return "zoned"
}

// Value reads a field in storage. As on the machine, only the last zone counts.
func Value(zoned []byte) (units int64, ok bool) {
	for _, b := range zoned {
		if b&0x0F > 9 {
			return 0, false
		}
		units = units*10 + int64(b&0x0F)
	}
	if zoned[len(zoned)-1]&0xF0 == MinusZone {
		units = -units
	}
	return units, true
}

// Read reads a number in a record. It is stricter than Value, so that -12 or 1A3 never passes for a
// number that was not meant. Blanks count as zeros.
func (f Format) Read(data []byte) (units int64, ok bool) {
	switch f {
	case Packed:
		return readPacked(data)
	case Binary:
		units = int64(int8(data[0]))
		for _, b := range data[1:] {
			units = units<<8 | int64(b)
		}
		return units, max(units, -units) < int64(powers[f.Digits(len(data))])
	}
	for i, b := range data {
		zone := b & 0xF0
		if zone != Zero && b != Blank && (i < len(data)-1 || zone != PlusZone && zone != MinusZone) {
			return 0, false
		}
	}
	return Value(data)
}

// IsBlank reports whether a field holds only blanks.
func IsBlank(data []byte) bool {
	return !slices.ContainsFunc(data, func(b byte) bool { return b != Blank })
}

func readPacked(data []byte) (units int64, ok bool) {
	if IsBlank(data) {
		return 0, true
	}
	last := len(data) - 1
	for _, b := range data[:last] {
		if b>>4 > 9 || b&0x0F > 9 {
			return 0, false
		}
		units = units*100 + int64(b>>4)*10 + int64(b&0x0F)
	}
	digit, sign := data[last]>>4, data[last]&0x0F
	if units = units*10 + int64(digit); sign == 0x0D || sign == 0x0B {
		units = -units
	}
	return units, digit <= 9 && sign > 9
}

// Write fills data with a number. A positive sign is F, as on the System/36.
func (f Format) Write(data []byte, units int64) {
	last := len(data) - 1
	rest := uint64(max(units, -units))
	switch f {
	case Binary:
		for i := last; i >= 0; i-- {
			data[i], units = byte(units), units>>8
		}
	case Packed:
		data[last], rest = byte(rest%10)<<4|0x0F, rest/10
		if units < 0 {
			data[last] = data[last]&0xF0 | 0x0D
		}
		for i := last - 1; i >= 0; i-- {
			data[i], rest = byte(rest/10%10)<<4|byte(rest%10), rest/100
		}
	default:
		for i := last; i >= 0; i-- {
			data[i], rest = Zero|byte(rest%10), rest/10
		}
		if units < 0 {
			data[last] = MinusZone | data[last]&0x0F
		}
	}
}
