package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
)

// Sum identifies data by its length and its SHA-256, in hex.
type Sum struct {
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// Tally sums what is written to it.
type Tally struct {
	digest hash.Hash
	size   int64
}

// NewTally starts at no data.
func NewTally() *Tally { return &Tally{digest: sha256.New()} }

func (t *Tally) Write(data []byte) (int, error) {
	t.size += int64(len(data))
	return t.digest.Write(data)
}

// Size returns the length so far.
func (t *Tally) Size() int64 { return t.size }

// Sum returns the sum so far.
func (t *Tally) Sum() Sum { return Sum{Size: t.size, SHA256: hex.EncodeToString(t.digest.Sum(nil))} }

// SumOfPart sums the start of a file. It is zero where that is empty or cannot be read, so that nothing is resumed.
func SumOfPart(start *io.SectionReader) Sum {
	tally := NewTally()
	if start.Size() <= 0 {
		return Sum{}
	} else if _, err := io.Copy(tally, start); err != nil {
		return Sum{}
	}
	return tally.Sum()
}

// ResumeAt returns the size of the part that s describes if file starts with it, and 0 if not.
func (s Sum) ResumeAt(file io.ReaderAt, size int64) int64 {
	if s.Size > 0 && s.Size <= size && SumOfPart(io.NewSectionReader(file, 0, s.Size)) == s {
		return s.Size
	}
	return 0
}
