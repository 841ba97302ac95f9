package record

import (
	"bytes"
	"io"

	"xfer/internal/base/fault"
)

// From Micro Focus's "File Handling", Variable Structure Files. A record's word has its type in the first four bits.
const (
	microFocusHeader                                    = 128
	microFocusOrganization, microFocusCompression       = 39, 41
	microFocusDeleted, microFocusSystem, microFocusData = 2, 3, 4
)

// microFocusWordSize is 0 unless head starts such a file.
func microFocusWordSize(head []byte) int {
	switch {
	case len(head) < microFocusHeader:
	case bytes.HasPrefix(head, []byte("\x30\x7E\x00\x00")):
		return 2
	case bytes.HasPrefix(head, []byte("\x30\x00\x00\x7C")):
		return 4
	}
	return 0
}

func (u *unframer) firstMicroFocus() ([]byte, error) {
	header, err := u.take(microFocusHeader, "a Micro Focus header")
	wordSize := microFocusWordSize(header)
	switch {
	case err != nil:
		return nil, err
	case wordSize == 0:
		return nil, u.damage(0, "% X does not start a Micro Focus header", header[:4])
	case header[microFocusOrganization] > 1 || header[microFocusCompression] != 0:
		return nil, fault.Input.Errorf("this Micro Focus file is indexed, relative or compressed").
			WithHint("have its rebuild tool make a plain sequential file of it")
	}
	u.next = func() ([]byte, error) { return u.nextMicroFocus(wordSize) }
	return u.next()
}

func (u *unframer) nextMicroFocus(wordSize int) ([]byte, error) {
	for {
		// Each word is at a multiple of 4, and the last record may lack its padding.
		padding, _ := u.in.Peek(int(-u.offset & 3))
		if u.skip(len(padding)); u.atEnd() {
			return nil, io.EOF
		}
		word, err := u.take(wordSize, "a length word")
		if err != nil {
			return nil, err
		}
		kind, size := word[0]>>4, int(word[0]&0x0F)
		for _, b := range word[1:] {
			size = size<<8 | int(b)
		}
		if kind != microFocusData && kind != microFocusDeleted && kind != microFocusSystem || size > MaxLrecl {
			return nil, u.damage(u.offset-int64(wordSize), "% X is not a length word", word)
		}
		if data, err := u.take(size, "the record"); err != nil || kind == microFocusData {
			return data, err
		}
	}
}
