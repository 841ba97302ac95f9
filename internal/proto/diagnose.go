package proto

import (
	"bytes"
	"math/bits"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
)

const (
	// convincing is how often the same symptom must show before it is taken for a cause and not for noise.
	convincing = 3
	sampleSize = 4096
	shownText  = 240
)

// damage collects the bursts that came in place of one block.
type damage struct {
	bursts   int
	otherCRC int
	sample   []byte
}

func (d *damage) add(burst []byte, crc CRC) {
	d.bursts++
	if _, _, ok := crc.other().parseBlock(burst); ok {
		d.otherCRC++
	}
	d.sample = keepTail(d.sample, burst)
}

func (d *damage) conclusive() bool { return d.otherCRC >= convincing }

func (d *damage) explain(crc CRC, first bool) error {
	switch {
	case d.bursts == 0:
		return fault.Failed.Errorf("nothing came").WithHint("check the cable, and that the other end still runs")
	case d.conclusive() || d.otherCRC == d.bursts:
		return fault.Failed.Errorf("every block fails with crc=%v and passes with crc=%v", crc, crc.other()).
			WithHint("give both ends the same crc setting")
	case bytes.IndexByte(sevenBits(d.sample), etb) >= 0 && lacksEighthBit(d.sample):
		return sevenBitLine()
	case first && bytes.IndexByte(d.sample, etb) < 0 && !isText(d.sample):
		return wrongBaud()
	case d.bursts == 1:
		return fault.Failed.Errorf("it came damaged, and then nothing came").
			WithHint("the other end may have given up; --trace shows what it sent")
	}
	return fault.Failed.Errorf("it came damaged %d times", d.bursts).
		WithHint("the line is too noisy, or alters some bytes; try a lower baud rate or more retries")
}

// explainSilence says why a host that should have answered did not, from all that was heard in its place.
func (l *Line) explainSilence(what string, heard []byte) error {
	switch {
	case len(heard) == 0:
		return fault.Failed.Errorf("%s: nothing came from the host", what).
			WithHint("check the cable, the baud rate, and that the host is listening on this line")
	case len(heard) > 2 && heard[0] == 0xFF && heard[1] >= 0xFB:
		return fault.Failed.Errorf("%s: the other end speaks telnet", what).
			WithHint("use rfc2217:// for a remote serial port, or tn3270:// for a mainframe")
	case mostlyText(heard):
		return fault.Failed.Errorf("%s; the host's last words were %q", what, l.shown(heard))
	case mostlyText(sevenBits(heard)) && lacksEighthBit(heard):
		return sevenBitLine()
	}
	return wrongBaud()
}

func sevenBitLine() error {
	return fault.Failed.Errorf("the line seems to carry only 7 bits of each byte").
		WithHint("blocks need 8 data bits; check the bits and parity at both ends, and in any terminal server between")
}

func wrongBaud() error {
	return fault.Failed.Errorf("only unreadable bytes came").
		WithHint("the baud rate is probably wrong; both ends need the same baud, parity and stop bits")
}

// lacksEighthBit reports whether the top bit of every byte is clear, or is the parity of the other seven.
func lacksEighthBit(data []byte) bool {
	var high, odd int
	for _, b := range data {
		high += int(b >> 7)
		odd += bits.OnesCount8(b) & 1
	}
	return high == 0 || odd == 0 || odd == len(data)
}

func sevenBits(data []byte) []byte {
	low := make([]byte, len(data))
	for i, b := range data {
		low[i] = b & 0x7F
	}
	return low
}

func isTextByte(b byte) bool {
	return b >= ' ' && b != 0x7F || b == '\r' || b == '\n' || b == '\t' || b == 0x1B
}

// isText takes ASCII and Thai.
func isText(data []byte) bool {
	for _, b := range data {
		if !isTextByte(b) {
			return false
		}
	}
	return true
}

// terminalControls go with a host's text to pad it, pace the line or ring the bell.
const terminalControls = "\x00\a\b\f\x11\x13\x7F"

// isPrompt reports whether data could be what a host says once a transfer is over: text for a
// terminal, and perhaps the enquiry for the next file. No whole block can be: it holds an ETB.
func isPrompt(data []byte) bool {
	for _, e := range []Enquiry{EnquireSend, EnquireReceive} {
		data = bytes.TrimSuffix(data, e.frame())
	}
	return !slices.ContainsFunc(data, func(b byte) bool { return !isTextByte(b) && strings.IndexByte(terminalControls, b) < 0 })
}

func mostlyText(data []byte) bool {
	plain := 0
	for _, b := range data {
		if isTextByte(b) && b < 0x80 {
			plain++
		}
	}
	return plain*4 >= len(data)*3
}

func keepTail(kept, data []byte) []byte {
	kept = append(kept, data...)
	return kept[max(0, len(kept)-sampleSize):]
}

// shown is the end of a host's text, fit for a message.
func (l *Line) shown(text []byte) string {
	words := strings.Join(strings.FieldsFunc(string(l.masked(text)), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(terminalControls, r)
	}), " ")
	return words[max(0, len(words)-shownText):]
}
