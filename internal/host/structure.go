package host

import (
	"encoding/binary"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// structure checks an image and counts its records as the bytes go by, which spares a second pass.
type structure struct {
	format record.Format
	size   int64

	// For V records with length words:
	records int64
	word    [record.RDWSize]byte
	inWord  int // bytes of word seen
	pending int // bytes still to come of the current record
}

func (s *structure) scan(p []byte) error {
	s.size += int64(len(p))
	for s.format.RDW && s.pending < len(p) {
		p, s.pending = p[s.pending:], 0
		n := copy(s.word[s.inWord:], p)
		if p, s.inWord = p[n:], s.inWord+n; s.inWord < record.RDWSize {
			return nil
		}
		s.inWord = 0
		s.records++
		s.pending = int(binary.BigEndian.Uint16(s.word[:])) - record.RDWSize
		switch {
		case s.pending < 0 || s.word[2] != 0 || s.word[3] != 0:
			return fault.Input.Errorf("record %d: % X is not a length word", s.records, s.word)
		case s.pending > s.format.Lrecl:
			return fault.Input.Errorf("record %d has %d bytes, but the limit is %d", s.records, s.pending, s.format.Lrecl)
		}
	}
	if s.format.RDW {
		s.pending -= len(p)
	}
	return nil
}

// finish returns the number of records. Only binary data may end in a short F record.
func (s *structure) finish(text bool) (int64, error) {
	lrecl := int64(s.format.Lrecl)
	switch {
	case s.inWord > 0:
		return 0, fault.Input.Errorf("record %d: the file ends inside a length word", s.records+1)
	case s.pending > 0:
		return 0, fault.Input.Errorf("record %d: the file ends %d bytes before the record does", s.records, s.pending)
	case s.format.RDW:
		return s.records, nil
	case text && s.size%lrecl != 0:
		return 0, fault.Input.Errorf("record %d has %d of its %d bytes", s.size/lrecl+1, s.size%lrecl, lrecl)
	}
	return (s.size + lrecl - 1) / lrecl, nil
}
