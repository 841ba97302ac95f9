package record

import (
	"bytes"
	"encoding/binary"
)

// Container is a kind of file that wraps others, and that only its own program can open.
type Container struct {
	Name string
	// Opener says how to get at its content.
	Opener string
	// Lrecl is the length of the F records in which a host's program needs it, or 0.
	Lrecl int
	// sure means that its mark is too long to occur by chance.
	sure bool
}

var marks = []struct {
	offset int
	mark   string
	Container
}{
	{2, "\xC9\xD5\xD4\xD9\xF0\xF1", Container{"a TSO TRANSMIT file", "open it with RECEIVE on a host", 80, true}},
	{0, "PK\x03\x04", Container{"a zip archive or a workbook", "unpack it first", 0, true}},
	{0, "\x1F\x8B\x08", Container{"a gzip file", "unpack it first", 0, false}},
	{4, "1AY&SY", Container{"a bzip2 file", "unpack it first", 0, true}},
	{0, "\xFD7zXZ\x00", Container{"an xz file", "unpack it first", 0, true}},
	{0, "\x28\xB5\x2F\xFD", Container{"a Zstandard file", "unpack it first", 0, true}},
	{0, "7z\xBC\xAF\x27\x1C", Container{"a 7-Zip archive", "unpack it first", 0, true}},
	{257, "ustar\x00", Container{"a tar archive", "unpack it first", 0, true}},
	{257, "ustar  \x00", Container{"a tar archive", "unpack it first", 0, true}},
	{0, "%PDF-", Container{"a PDF", "save its text first", 0, false}},
	{0, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", Container{"an old Office file", "save it as text first", 0, true}},
}

// Container returns the kind of container that the head starts, if any.
func (h Head) Container() (Container, bool) {
	for _, m := range marks {
		if len(h.Bytes) > m.offset && bytes.HasPrefix(h.Bytes[m.offset:], []byte(m.mark)) {
			return m.Container, true
		}
	}
	switch {
	case h.isTape():
		return Container{"an AWS or HET tape image", "take its files out with hetget of Hercules", 0, true}, true
	case h.isTersed():
		return Container{"a TERSE archive", "open it with AMATERSE on a host", 1024, false}, true
	}
	return Container{}, false
}

// isTape follows the 6-byte headers of AWSTAPE: this block's length and the last one's, low byte first, then flags.
func (h Head) isTape() bool {
	const header, startsBlock, tapeMark = 6, 0x80, 0x40
	at, last, blocks := 0, 0, 0
	for ; at+header <= len(h.Bytes); blocks++ {
		size, flags := int(binary.LittleEndian.Uint16(h.Bytes[at:])), h.Bytes[at+4]
		if int(binary.LittleEndian.Uint16(h.Bytes[at+2:])) != last || (size == 0) != (flags == tapeMark) || at == 0 && flags&startsBlock == 0 {
			return false
		}
		at, last = at+header+size, size
	}
	return blocks >= 2 && (!h.Whole || at == len(h.Bytes))
}

// isTersed knows the header that the Open Mainframe Project's TerseDecompress reads: the method (2 or 5), F or V,
// a record length, flags, a ratio, a block size, and the record length again. One of the lengths may be zero.
func (h Head) isTersed() bool {
	const block = 1024
	b := h.Bytes
	if len(b) < block || h.Whole && len(b)%block != 0 || b[0] != 2 && b[0] != 5 || b[1] > 1 {
		return false
	}
	short, long := uint32(binary.BigEndian.Uint16(b[2:])), binary.BigEndian.Uint32(b[8:])
	if short|long == 0 || long > MaxLrecl || short != 0 && long != 0 && short != long {
		return false
	}
	// Packed records may start like that, but they repeat themselves, and compressed data does not.
	return bytes.Count(b[12:64], []byte{0}) < 16 && !bytes.Contains(b[12:block], []byte("\x40\x40\x40\x40"))
}
