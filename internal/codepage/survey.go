package codepage

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"
)

// sampleSize is how many high bytes are studied with their neighbours. All bytes are counted.
const sampleSize = 256 << 10

// survey is the evidence that detection weighs. A high byte is one above 7F.
type survey struct {
	size        int64
	counts      [256]int64
	invalidUTF8 bool

	sampled     int64  // high bytes that the counts below cover
	afterHigh   int64  // high bytes that follow another
	besideLatin int64  // places where a high byte touches an ASCII letter
	thaiUTF8    int64  // Thai characters in UTF-8
	signsUTF8   int64  // signs from ¢ to ¿ in UTF-8, whose bytes are no likely Thai words
	pairs       []byte // each two neighbours of which one is high
	previous    byte

	// plain passes ASCII and Thai without odd controls. scratch takes its output.
	plain   *Bulk
	scratch []byte
}

func (s *survey) read(in *bufio.Reader, stopAtNUL bool) error {
	for !stopAtNUL || s.counts[0] == 0 {
		chunk, err := in.Peek(chunkSize)
		if err == io.EOF {
			s.add(chunk)
			return nil
		} else if err != nil {
			return err
		}
		// Leave the last character for the next chunk, since it may be cut.
		end := len(chunk) - 1
		for end > len(chunk)-utf8.UTFMax && !utf8.RuneStart(chunk[end]) {
			end--
		}
		s.add(chunk[:end])
		if _, err := in.Discard(end); err != nil {
			return err
		}
	}
	return nil
}

func (s *survey) add(chunk []byte) {
	if len(chunk) == 0 {
		return
	}
	if s.size += int64(len(chunk)); s.size > chunkSize && s.addsNothing(chunk) {
		for _, b := range []byte{' ', '\n', 0x40} {
			s.counts[b] += int64(bytes.Count(chunk, []byte{b}))
		}
		s.previous = chunk[len(chunk)-1]
		return
	}
	s.invalidUTF8 = s.invalidUTF8 || !utf8.Valid(chunk)
	s.count(chunk)
	if s.sampled < sampleSize && (s.sampled < s.between(0x80, 0xFF) || s.previous >= 0x80) {
		s.studyNeighbours(chunk)
	}
	s.previous = chunk[len(chunk)-1]
}

// addsNothing reports whether chunk is plain ASCII, or more Thai of a file that is known to be in UTF-8.
// Then only its blanks and line ends can matter, and finding that out is several times faster than counting.
func (s *survey) addsNothing(chunk []byte) bool {
	if s.plain == nil {
		stops := map[byte]string{0: ""}
		for _, b := range []byte(binaryControls + styleControls) {
			stops[b] = ""
		}
		s.plain = NewConverter(UTF8(), findBuiltIn("tis-620"), Rules{}).Bulk(stops)
	}
	var used int
	s.scratch, used = s.plain.Append(s.scratch[:0], chunk)
	isASCII, settled := len(s.scratch) == used && s.previous < 0x80, s.sampled >= sampleSize && 6*s.thaiUTF8 > s.sampled
	return used == len(chunk) && (isASCII || settled)
}

// count keeps four tallies, so that a run of one byte does not wait on a single counter.
func (s *survey) count(chunk []byte) {
	var tallies [4][256]uint32
	for ; len(chunk) >= 4; chunk = chunk[4:] {
		tallies[0][chunk[0]]++
		tallies[1][chunk[1]]++
		tallies[2][chunk[2]]++
		tallies[3][chunk[3]]++
	}
	for _, b := range chunk {
		tallies[0][b]++
	}
	for b := range s.counts {
		s.counts[b] += int64(tallies[0][b] + tallies[1][b] + tallies[2][b] + tallies[3][b])
	}
}

func (s *survey) studyNeighbours(chunk []byte) {
	previous := s.previous
	for i, b := range chunk {
		if b >= 0x80 {
			s.sampled++
		}
		if b|previous >= 0x80 {
			s.pairs = append(s.pairs, previous, b)
		}
		switch {
		case b >= 0x80 && previous >= 0x80:
			s.afterHigh++
			if i >= 2 && chunk[i-2] == 0xE0 && (previous == 0xB8 && b <= 0xBF || previous == 0xB9 && b <= 0x9B) {
				s.thaiUTF8++
			} else if previous == 0xC2 && 0xA2 <= b && b <= 0xBF {
				s.signsUTF8++
			}
		case b >= 0x80 && isLatinLetter(previous), previous >= 0x80 && isLatinLetter(b):
			s.besideLatin++
		}
		previous = b
	}
}

func isLatinLetter(b byte) bool { return 'a' <= b|0x20 && b|0x20 <= 'z' }

func (s *survey) sum(set string) (n int64) {
	for i := range len(set) {
		n += s.counts[set[i]]
	}
	return n
}

func (s *survey) between(first, last int) (n int64) {
	for _, count := range s.counts[first : last+1] {
		n += count
	}
	return n
}
