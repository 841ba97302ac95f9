// Package record turns lines and bytes into a host's F or V records, and back.
//
// Between the steps of a transfer a file is an image: a byte stream that a Format describes.
//
//   - F: the records end to end. Only a binary file's last record may be short.
//   - V with RDW set: each record behind its 4-byte record descriptor word, which holds the
//     length (the word's own 4 bytes included, high byte first) and two zero bytes. Text is always so.
//   - V without RDW: plain bytes, which the host cuts into records of Lrecl bytes.
package record

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"xfer/internal/base/fault"
)

// Recfm is a record format.
type Recfm string

// The record formats.
const (
	Fixed    Recfm = "F"
	Variable Recfm = "V"
)

const (
	// MaxLrecl is the longest record of a host data set.
	MaxLrecl = 32760
	// RDWSize is the length of a record descriptor word.
	RDWSize = 4
	// CardLrecl is the record length of card-image source.
	CardLrecl = 80
)

// Format describes an image.
type Format struct {
	Recfm Recfm `json:"recfm"`
	// Lrecl is the length of an F record, or the most data that a V record may hold.
	Lrecl int  `json:"lrecl"`
	RDW   bool `json:"rdw,omitempty"`
}

func (f Format) String() string { return fmt.Sprintf("%s %d", f.Recfm, f.Lrecl) }

// Validate refuses a format that describes no image.
func (f Format) Validate() error {
	switch {
	case f.Recfm != Fixed && f.Recfm != Variable:
		return fault.Input.Errorf("record format %q is neither F nor V", f.Recfm)
	case f.Lrecl < 1 || f.Lrecl > MaxLrecl:
		return fault.Input.Errorf("record length %d is not between 1 and %d", f.Lrecl, MaxLrecl)
	case f.RDW && f.Recfm == Fixed:
		return fault.Input.Errorf("F records have no length word").WithHint("use --rdw with --recfm V")
	}
	return nil
}

// AppendRDW appends one V record, behind its descriptor word, to an image.
func AppendRDW(image, data []byte) []byte {
	image = binary.BigEndian.AppendUint16(image, uint16(len(data)+RDWSize))
	return append(append(image, 0, 0), data...)
}

// Reader takes an image apart.
type Reader struct {
	in     *bufio.Reader
	format Format
	count  int64
	offset int64 // of the next length word
	err    error
}

// NewReader reads the records of image, which is in a valid format.
func NewReader(image io.Reader, format Format) *Reader {
	return &Reader{in: bufio.NewReaderSize(image, 2*(MaxLrecl+RDWSize)), format: format}
}

// Count returns the number of records read so far.
func (r *Reader) Count() int64 { return r.count }

// Next returns a record's data, valid until the next call, or io.EOF after the last record.
func (r *Reader) Next() ([]byte, error) {
	if r.err != nil {
		return nil, r.err
	}
	var data []byte
	if r.format.RDW {
		data, r.err = r.nextDescribed()
	} else {
		data, r.err = r.nextCut()
	}
	if r.err != nil {
		return nil, r.err
	}
	r.count++
	return data, nil
}

func (r *Reader) nextCut() ([]byte, error) {
	data, err := r.in.Peek(r.format.Lrecl)
	if err != nil && (len(data) == 0 || err != io.EOF) {
		return nil, err
	}
	_, err = r.in.Discard(len(data))
	return data, err
}

func (r *Reader) nextDescribed() ([]byte, error) {
	word, err := r.in.Peek(RDWSize)
	if err == io.EOF && len(word) > 0 {
		return nil, fault.Input.Errorf("record %d: the file ends inside a length word, at offset %d", r.count+1, r.offset)
	} else if err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(word))
	switch {
	case size < RDWSize || word[2] != 0 || word[3] != 0:
		return nil, fault.Input.Errorf("record %d: % X is not a length word, at offset %d", r.count+1, word, r.offset).
			WithHint("the file is damaged or has another framing, which xfer inspect tells")
	case size-RDWSize > r.format.Lrecl:
		return nil, fault.Input.Errorf("record %d has %d bytes, but the limit is %d, at offset %d",
			r.count+1, size-RDWSize, r.format.Lrecl, r.offset)
	}
	data, err := r.in.Peek(size)
	if err == io.EOF {
		return nil, fault.Input.Errorf("record %d: the file ends after %d of its %d bytes, from offset %d",
			r.count+1, len(data)-RDWSize, size-RDWSize, r.offset)
	} else if err != nil {
		return nil, err
	}
	r.offset += int64(size)
	_, err = r.in.Discard(size)
	return data[RDWSize:], err
}
