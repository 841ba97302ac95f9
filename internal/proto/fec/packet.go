// Package fec carries frames over a byte stream that flips, drops and adds bytes. It finds where each frame
// starts, mends flipped bytes with a Reed-Solomon code, and measures how strong that code should be.
// Whether a frame is right is for the caller's checksum to say. docs/reference/error-correction.md gives every byte.
package fec

import (
	"encoding/binary"
	"math/bits"
)

// A packet is a mark, a header that is a word of its own, the frame as it is, and the frame's check bytes.
const (
	mark           = "\xB5\x3C"
	headerStrength = 2
	// headerWord is the frame's length in two bytes, the strength in one, and their check bytes.
	headerWord = 3 + 2*headerStrength

	// Overhead is what a packet adds to its frame at strength 0.
	Overhead = len(mark) + headerWord
	// MaxFrame is the longest frame.
	MaxFrame = 1<<16 - 1
	// MaxStrength is the most wrong bytes in a word that a packet can mend. Half of it is then check bytes.
	MaxStrength = 64
)

// header describes the rest of a packet.
type header struct{ size, strength int }

// words is the number of codewords. Byte i of the frame is in word i mod words, so that a burst falls on all alike.
func (h header) words() int {
	room := wordSize - 2*h.strength
	return (h.size + room - 1) / room
}

func (h header) packetSize() int { return Overhead + h.size + 2*h.strength*h.words() }

// gather copies one codeword out of a frame and its check bytes, which are dealt out in the same way.
func (h header) gather(word, frame, checks []byte, index int) []byte {
	words := h.words()
	for i := index; i < len(frame); i += words {
		word = append(word, frame[i])
	}
	for i := index; i < len(checks); i += words {
		word = append(word, checks[i])
	}
	return word
}

// scatter is the reverse of gather, for one of the two parts.
func (h header) scatter(into, part []byte, index int) {
	words := h.words()
	for i, b := range part {
		into[index+i*words] = b
	}
}

// salted ties a header to one direction of one session, so that no echo and no file can pass for one.
func salted(word []byte, salt uint32) {
	checks := word[headerWord-4:]
	binary.BigEndian.PutUint32(checks, binary.BigEndian.Uint32(checks)^salt)
}

// Append adds the packet for a frame of 1 to MaxFrame bytes. It can mend strength wrong bytes in each 255.
func Append(dst, frame []byte, strength int, salt uint32) []byte {
	word := make([]byte, headerWord, wordSize)
	binary.BigEndian.PutUint16(word, uint16(len(frame)))
	word[2] = byte(strength)
	encode(word, headerStrength)
	salted(word, salt)
	dst = append(append(append(dst, mark...), word...), frame...)
	if strength == 0 {
		return dst
	}
	h, end := header{len(frame), strength}, len(dst)
	dst = append(dst, make([]byte, 2*strength*h.words())...)
	for index := range h.words() {
		word = h.gather(word[:0], frame, dst[end:], index)
		encode(word, strength)
		h.scatter(dst[end:], word[len(word)-2*strength:], index)
	}
	return dst
}

// markSlack is how many bits of a mark may be wrong. The header's own code then tells a packet from chance.
const markSlack = 2

// readHeader reads the Overhead bytes at the start of raw, and returns how many of them were wrong.
func readHeader(raw []byte, salt uint32) (h header, wrong int, ok bool) {
	first, second := raw[0]^mark[0], raw[1]^mark[1]
	if bits.OnesCount8(first)+bits.OnesCount8(second) > markSlack {
		return h, 0, false
	}
	word := [headerWord]byte(raw[len(mark):])
	salted(word[:], salt)
	wrong, ok = mend(word[:], headerStrength)
	h = header{size: int(binary.BigEndian.Uint16(word[:])), strength: int(word[2])}
	return h, wrong + int(min(first, 1)+min(second, 1)), ok && h.size > 0 && h.strength <= MaxStrength
}
