package wire

import (
	"bytes"
	"errors"
	"strings"

	"xfer/internal/base/fault"
)

// FrameKind is the first byte of a CUT screen.
type FrameKind byte

// The frames.
const (
	Download    FrameKind = 0xC1
	DataRequest FrameKind = 0xC2
	Control     FrameKind = 0xC3
	Retransmit  FrameKind = 0x4C
)

// Status is the news in a control frame.
type Status uint16

// The statuses. After Complete, only the message tells success.
const (
	Accepted          Status = 0x8181
	Complete          Status = 0x8189
	FileError         Status = 0x8194
	TransmissionError Status = 0x8198
)

// Key is the attention key of a client's answer.
type Key byte

// The answers.
const (
	Enter  Key = 0x7D
	Resend Key = 0xF1
	Abort  Key = 0xF2
)

const (
	// ScreenSize is the part of the buffer that a frame takes. Its last cell holds a protected, numeric attribute.
	ScreenSize = 1920
	// MaxDownloadFrame and MaxUploadFrame are the most encoded bytes in a frame.
	MaxDownloadFrame = 1909
	MaxUploadFrame   = 1912
	// EndMark is the data of the frame that ends a file.
	EndMark = "\x5C\xA9"

	maxFrameMessage = 80
	sixBits         = "\x81\x82\x83\x84\x85\x86\x87\x88\x89\x91\x92\x93\x94\x95\x96\x97\x98\x99\xA2\xA3\xA4\xA5\xA6\xA7\xA8\xA9" +
		"\x50\x60\x4B\x6B\x7A\x4E" +
		"\xC1\xC2\xC3\xC4\xC5\xC6\xC7\xC8\xC9\xD1\xD2\xD3\xD4\xD5\xD6\xD7\xD8\xD9\xE2\xE3\xE4\xE5\xE6\xE7\xE8\xE9\xF0\xF1\xF2\xF3\xF4\xF5"
)

// ErrDamaged is in the chain of the error for a frame that is worth asking for again.
var ErrDamaged = errors.New("a CUT frame has a wrong length or checksum")

// Frame is one screen from the host.
type Frame struct {
	Kind FrameKind
	// Seq counts frames modulo 64. It is -1 where the host wrote no number, as MECAFF does when it aborts.
	Seq    int
	Status Status
	// Data is a download's encoded bytes, or a control frame's message in EBCDIC.
	Data []byte
}

func sixBit(value int) byte { return sixBits[value&63] }
func valueOf(b byte) int    { return strings.IndexByte(sixBits, b) }

func checksum(encoded []byte) (sum byte) {
	for _, b := range encoded {
		sum ^= b
	}
	return sixBit(int(sum))
}

func appendChecked(dst, encoded []byte) []byte {
	return append(append(dst, checksum(encoded), sixBit(len(encoded)>>6), sixBit(len(encoded))), encoded...)
}

func cutChecked(body []byte, limit int) ([]byte, error) {
	if len(body) >= 3 {
		high, low := valueOf(body[1]), valueOf(body[2])
		if n := high<<6 | low; high >= 0 && low >= 0 && n <= min(limit, len(body)-3) && checksum(body[3:3+n]) == body[0] {
			return body[3 : 3+n], nil
		}
	}
	return nil, fault.Failed.Errorf("%w", ErrDamaged)
}

// ParseFrame reads a screen's buffer. With ErrDamaged, the frame still has its kind and number.
func ParseFrame(screen []byte) (frame Frame, err error) {
	if len(screen) < ScreenSize {
		return Frame{}, malformed("frame", screen)
	}
	frame = Frame{Kind: FrameKind(screen[0]), Seq: valueOf(screen[1])}
	switch frame.Kind {
	case Control:
		frame.Status = Status(screen[2])<<8 | Status(screen[3])
		frame.Data = bytes.TrimRight(screen[4:4+maxFrameMessage], "\x00\x40")
	case Download:
		frame.Data, err = cutChecked(screen[2:], MaxDownloadFrame)
	case DataRequest, Retransmit:
		frame.Seq = valueOf(screen[3])
	default:
		return Frame{}, malformed("frame", screen)
	}
	return frame, err
}

// Append adds the host's record that paints f.
func (f Frame) Append(dst []byte) []byte {
	dst = append(append(dst, "\xF5\xC2\x11\x5D\x7F\x11\x40\x40"...), byte(f.Kind))
	switch f.Kind {
	case Control:
		dst = append(dst, sixBit(f.Seq), byte(f.Status>>8), byte(f.Status))
		dst = append(dst, f.Data[:min(len(f.Data), maxFrameMessage)]...)
	case Download:
		dst = appendChecked(append(dst, sixBit(f.Seq)), f.Data)
	default:
		return append(append(dst, 0x1D, 0xC1, 0xC1, sixBit(f.Seq)), "\x13\x81\x81\x81\x11\x5D\x7F\x1D\x7C"...)
	}
	return append(dst, "\x11\x5D\x7A\x1D\xC1\x13\x00\x00\x00\x00\x1D\x7C"...)
}

// Answer is the client's record for a frame.
type Answer struct {
	Key Key
	Seq int
	// Data is an upload's encoded bytes. It is nil in any other answer.
	Data []byte
}

const (
	uploadAddress, responseAddress = 4, 1915
	// uploadField is how an answer with data starts, after the key and the cursor.
	uploadField = "\x11\x40\xC2\xC1"
)

// Fill says what goes where on the frame before the key is pressed. A plain Enter needs nothing.
func (a Answer) Fill() (address int, cells []byte) {
	switch {
	case a.Key == Resend:
		return responseAddress, []byte{byte(Retransmit), sixBit(a.Seq), 0x81, 0x98}
	case a.Key == Abort:
		return responseAddress, []byte{byte(Control), sixBit(a.Seq), 0x81, 0x94}
	case a.Data == nil:
		return 0, nil
	}
	return uploadAddress, appendChecked(nil, a.Data)
}

// ParseAnswer reads a client's record. Only upload data has a number.
func ParseAnswer(record []byte) (answer Answer, err error) {
	if len(record) == 0 {
		return Answer{}, malformed("answer", record)
	}
	answer.Key = Key(record[0])
	if body, found := bytes.CutPrefix(record[min(3, len(record)):], []byte(uploadField)); found && answer.Key == Enter && len(body) > 0 {
		answer.Seq = valueOf(body[0])
		answer.Data, err = cutChecked(body[1:], MaxUploadFrame)
	}
	return answer, err
}
