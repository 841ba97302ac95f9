package record

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"xfer/internal/base/fault"
)

// lengthWord is a way to write a record's length before it.
type lengthWord struct {
	size, digits int  // bytes of the word, and of the number at its start; the rest are zero
	lowFirst     bool // the number's low byte comes first
	counted      int  // what the number counts beside the data
	repeated     bool // the word also follows the record
}

// lengthWords has GnuCOBOL's forms as its runtime.cfg defines COB_VARSEQ_FORMAT. Form 2 is in the writer's byte order.
var lengthWords = map[Framing]lengthWord{
	FramingRDW:      {size: 4, digits: 2, counted: RDWSize},
	FramingGnuCOBOL: {size: 4, digits: 2},
	"gnucobol-0":    {size: 4, digits: 2},
	"gnucobol-1":    {size: 4, digits: 4},
	"gnucobol-2":    {size: 4, digits: 4, lowFirst: true},
	"gnucobol-3":    {size: 2, digits: 2},
	FramingFujitsu:  {size: 4, digits: 4, lowFirst: true, repeated: true},
}

// read returns the size of the data, or -1 if word is no such word.
func (w lengthWord) read(word []byte) int {
	var n uint32
	switch {
	case w.lowFirst:
		n = binary.LittleEndian.Uint32(word)
	case w.digits == 4:
		n = binary.BigEndian.Uint32(word)
	case w.size == 4 && word[2]|word[3] != 0:
		return -1
	default:
		n = uint32(binary.BigEndian.Uint16(word))
	}
	if n < uint32(w.counted) || n > MaxLrecl+uint32(w.counted) {
		return -1
	}
	return int(n) - w.counted
}

func (w lengthWord) append(dst []byte, size int) []byte {
	switch size += w.counted; {
	case w.lowFirst:
		return binary.LittleEndian.AppendUint32(dst, uint32(size))
	case w.digits == 4:
		return binary.BigEndian.AppendUint32(dst, uint32(size))
	}
	return append(binary.BigEndian.AppendUint16(dst, uint16(size)), make([]byte, w.size-w.digits)...)
}

// The third byte of a segment's descriptor word, from "z/OS DFSMS Using Data Sets", Spanned Format-VS Records.
const (
	moreFollows = 1
	continues   = 2
	// extendedBDW marks a block word whose length has 31 bits.
	extendedBDW = 1 << 31
)

// source is a bufio.Reader with room for the longest record, or a head.
type source interface {
	Peek(size int) ([]byte, error)
	Discard(size int) (int, error)
}

func buffered(in io.Reader) source { return bufio.NewReaderSize(in, 2*(MaxLrecl+2*RDWSize)) }

// inMemory spares each trial of a framing a buffer and a copy.
type inMemory struct{ rest []byte }

func (m *inMemory) Peek(size int) ([]byte, error) {
	if size > len(m.rest) {
		return m.rest, io.EOF
	}
	return m.rest[:size], nil
}

func (m *inMemory) Discard(size int) (int, error) {
	m.rest = m.rest[size:]
	return size, nil
}

// unframer takes a file apart by its framing.
type unframer struct {
	in     source
	offset int64
	count  int64
	// ranOut means that the failure was the file's end, inside a record.
	ranOut bool
	// next returns a record, valid until the next call, or io.EOF.
	next func() ([]byte, error)

	joined  []byte
	inBlock int64 // bytes of the current block that are still to come
}

// newUnframer reads in, which starts with the bytes of head.
func newUnframer(in source, head Head, file File) *unframer {
	u := &unframer{in: in}
	switch file.Framing {
	case FramingBDW:
		u.next = u.nextSpanned
	case FramingMicroFocus:
		u.next = u.firstMicroFocus
	case FramingLines:
		u.next = newLineRecords(u, head, file).next
	case FramingGnuCOBOL:
		file.Framing = head.likeliest(gnuCOBOLForms...).framing
		fallthrough
	default:
		word := lengthWords[file.Framing]
		u.next = func() ([]byte, error) { return u.nextBehind(word) }
	}
	return u
}

// image streams the records in a format, which has length words unless it is F.
func (u *unframer) image(format Format) io.Reader {
	return Pieces(func(dst []byte) ([]byte, error) {
		start := u.offset
		data, err := u.next()
		switch {
		case err != nil:
			return nil, err
		case len(data) > format.Lrecl:
			return nil, u.damage(start, "it has %d bytes, but the limit is %d", len(data), format.Lrecl)
		}
		if u.count++; format.RDW {
			return AppendRDW(dst, data), nil
		}
		return append(dst, data...), nil
	})
}

func (u *unframer) damage(offset int64, format string, args ...any) error {
	return fault.Input.Errorf("record %d, at offset %d: %s", u.count+1, offset, fmt.Sprintf(format, args...))
}

func (u *unframer) atEnd() bool {
	_, err := u.in.Peek(1)
	return err == io.EOF
}

// take returns the next bytes, which must be there.
func (u *unframer) take(size int, what string) ([]byte, error) {
	data, err := u.in.Peek(size)
	if u.ranOut = err == io.EOF; u.ranOut {
		return nil, u.damage(u.offset, "the file ends after %d of the %d bytes of %s", len(data), size, what)
	} else if err != nil {
		return nil, err
	}
	u.skip(size)
	return data, nil
}

// skip passes bytes that have been seen with Peek.
func (u *unframer) skip(size int) {
	_, _ = u.in.Discard(size)
	u.offset += int64(size)
}

func (u *unframer) nextBehind(w lengthWord) ([]byte, error) {
	if u.atEnd() {
		return nil, io.EOF
	}
	start := u.offset
	word, err := u.take(w.size, "a length word")
	if err != nil {
		return nil, err
	}
	size := w.read(word)
	if size < 0 {
		return nil, u.damage(start, "% X is not a length word", word)
	} else if !w.repeated {
		return u.take(size, "the record")
	}
	data, err := u.take(size+w.size, "the record")
	if err != nil {
		return nil, err
	} else if w.read(data[size:]) != size {
		return nil, u.damage(start, "it has %d bytes, but the length word after it is % X", size, data[size:])
	}
	return data[:size], nil
}

// nextSpanned joins the segments of one record, of which there is one unless the data set is VBS.
func (u *unframer) nextSpanned() ([]byte, error) {
	if u.inBlock == 0 && u.atEnd() {
		return nil, io.EOF
	}
	u.joined = u.joined[:0]
	for first := true; ; first = false {
		data, place, err := u.nextSegment()
		start := u.offset - int64(len(data)) - RDWSize
		switch {
		case err != nil:
			return nil, err
		case first && place&continues != 0:
			return nil, u.damage(start, "a segment continues a spanned record that never began")
		case !first && place&continues == 0:
			return nil, u.damage(start, "a new record begins before the spanned one has ended")
		case place == 0:
			return data, nil
		case len(u.joined)+len(data) > MaxLrecl:
			return nil, u.damage(start, "the spanned record has more than %d bytes, which is the limit", MaxLrecl)
		}
		if u.joined = append(u.joined, data...); place&moreFollows == 0 {
			return u.joined, nil
		}
	}
}

func (u *unframer) nextSegment() (data []byte, place byte, _ error) {
	if u.inBlock == 0 {
		word, err := u.take(RDWSize, "a block word")
		if err != nil {
			return nil, 0, err
		}
		n := binary.BigEndian.Uint32(word)
		if n&extendedBDW != 0 {
			u.inBlock = int64(n&^extendedBDW) - RDWSize
		} else if n&0xFFFF == 0 {
			u.inBlock = int64(n>>16) - RDWSize
		}
		if u.inBlock < RDWSize {
			return nil, 0, u.damage(u.offset-RDWSize, "% X is not a block word", word)
		}
	}
	word, err := u.take(RDWSize, "a length word")
	if err != nil {
		return nil, 0, err
	}
	size, place := int(binary.BigEndian.Uint16(word)), word[2]
	switch {
	case size < RDWSize || size > MaxLrecl+RDWSize || place > moreFollows|continues || word[3] != 0:
		return nil, 0, u.damage(u.offset-RDWSize, "% X is not a length word", word)
	case int64(size) > u.inBlock:
		return nil, 0, u.damage(u.offset-RDWSize, "it needs %d bytes, but its block has %d left", size, u.inBlock)
	}
	u.inBlock -= int64(size)
	data, err = u.take(size-RDWSize, "the record")
	return data, place, err
}
