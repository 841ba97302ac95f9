// Package wire holds the bytes of IND$FILE for both ends: DFT's structured fields, CUT's screen
// frames, the TRANS messages, the host's ASCII table and the CRLF stream.
//
// IBM's description (SS-HCS12-1372) is known to us only from a summary. So DFT rests on x3270's Common/ft_dft.c and
// on an upload to z/OS (recording tso-dft-put.trc), and CUT on Common/ft_cut.c and on recordings of VM/370 and MECAFF.
package wire

import (
	"encoding/binary"

	"xfer/internal/base/fault"
)

// Op is the kind of a DFT request. Its reply carries the same byte.
type Op byte

// The requests.
const (
	Open      Op = 0x00
	Close     Op = 0x41
	SetCursor Op = 0x45
	Get       Op = 0x46
	Insert    Op = 0x47
)

// Code is the reason in a client's error reply.
type Code uint16

// The reasons. EndOfFile is how a whole upload ends, so it must never end any other.
const (
	Aborted    Code = 0x0100
	OutOfOrder Code = 0x0200
	EndOfFile  Code = 0x2200
)

const (
	// UploadOverhead is what an upload record holds beside its data.
	UploadOverhead = 17
	// DownloadOverhead is what a host's record holds beside its data, with room for an embedded write.
	DownloadOverhead = 27
	// SmallBuffer is the largest buffer that a host uses without stating its size.
	SmallBuffer = 2048

	fieldID     = 0xD0
	aidReply    = 0x88
	dataName    = "FT:DATA"
	messageName = "FT:MSG "
	// A data length counts itself and the three bytes before it (recording tso-dft-put.trc).
	dataHead = 5
)

// Request is one structured field from the host.
type Request struct {
	Op Op
	// An Open is for the file or for a Message. Size is the most data in a block, or 0 if not stated.
	Message, Upload bool
	Size            int
	// HasData tells an Insert's data from its announcement. Data points into the field.
	HasData bool
	Data    []byte
}

func malformed(what string, data []byte) error {
	return fault.Failed.Errorf("malformed IND$FILE %s: % .24X", what, data)
}

// ParseRequest reads a structured field of type D0, from that byte on.
func ParseRequest(field []byte) (Request, error) {
	if len(field) < 3 || field[0] != fieldID {
		return Request{}, malformed("request", field)
	}
	request, body := Request{Op: Op(field[1])}, field[3:]
	ok := true
	switch request.Op {
	case Open:
		ok = request.readOpen(body)
	case Insert:
		if request.HasData = field[2] == 0x04; request.HasData {
			request.Data, ok = cutData(body)
		}
	case Close, SetCursor, Get:
	default:
		ok = false
	}
	if !ok {
		return Request{}, malformed("request", field)
	}
	return request, nil
}

func (r *Request) readOpen(parameters []byte) (named bool) {
	for len(parameters) > 0 {
		if len(parameters) < 2 || parameters[1] < 2 || int(parameters[1]) > len(parameters) {
			return false
		}
		kind, value := parameters[0], parameters[2:parameters[1]]
		parameters = parameters[parameters[1]:]
		switch {
		case kind == 0x0A && len(value) >= 2:
			r.Upload = value[1] == 0x01
		case kind == 0x08 && len(value) >= 4:
			r.Size = int(binary.BigEndian.Uint16(value[2:]))
		case kind == 0x03:
			r.Message, named = string(value) != dataName, true
		}
	}
	return named
}

// cutData refuses compressed data, and a length that is not the field's.
func cutData(body []byte) ([]byte, bool) {
	if len(body) < dataHead || string(body[:3]) != "\xC0\x80\x61" || int(binary.BigEndian.Uint16(body[3:])) != len(body) {
		return nil, false
	}
	return body[dataHead:], true
}

func appendData(dst, data []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(dst, "\xC0\x80\x61"...), uint16(len(data)+dataHead)), data...)
}

// sized fills in the length of the structured field that runs from start to the end.
func sized(record []byte, start int) []byte {
	binary.BigEndian.PutUint16(record[start:], uint16(len(record)-start))
	return record
}

// Append adds the host's record for r: a Get with its Set Cursor, an Insert with its data.
func (r Request) Append(dst []byte) []byte {
	dst = append(dst, 0xF3)
	switch r.Op {
	case Open:
		return r.appendOpen(dst)
	case Get, SetCursor:
		return append(dst, "\x00\x0F\xD0\x45\x11\x01\x05\x00\x06\x00\x09\x05\x01\x03\x00"+"\x00\x09\xD0\x46\x11\x01\x04\x00\x80"...)
	case Insert:
		dst = append(dst, "\x00\x0A\xD0\x47\x11\x01\x05\x00\x80\x00"...)
		return sized(appendData(append(dst, "\x00\x00\xD0\x47\x04"...), r.Data), len(dst))
	}
	return append(dst, "\x00\x05\xD0\x41\x12"...)
}

func (r Request) appendOpen(dst []byte) []byte {
	start, direction, name := len(dst), "\x00\x00\x00\x00\x11\x01\x01\x00", dataName
	if r.Upload {
		direction = "\x00\x01\x00\x00\x00\x00\x01\x00"
	}
	if r.Message {
		name = messageName
	}
	dst = append(dst, "\x00\x00\xD0\x00\x12\x01\x06\x01\x01\x04\x03\x0A\x0A"+direction+"\x50\x05\x52\x03\xF0"...)
	if r.Size > 0 {
		dst = binary.BigEndian.AppendUint16(append(dst, "\x08\x06\x27\x04"...), uint16(r.Size))
	}
	return sized(append(dst, "\x03\x09"+name...), start)
}

// Reply is the client's answer to a request.
type Reply struct {
	Op Op
	// Code is 0 unless the reply is an error.
	Code Code
	// Block numbers the answers to Get and Insert, from 1 after each Open.
	Block uint32
	Data  []byte
}

// Append adds the client's record, which starts with its attention byte.
func (r Reply) Append(dst []byte) []byte {
	start := len(dst) + 1
	dst = append(dst, aidReply, 0, 0, fieldID, byte(r.Op))
	switch {
	case r.Code != 0:
		dst = binary.BigEndian.AppendUint16(append(dst, 0x08, 0x69, 0x04), uint16(r.Code))
	case r.Op == Get:
		dst = appendData(binary.BigEndian.AppendUint32(append(dst, 0x05, 0x63, 0x06), r.Block), r.Data)
	case r.Op == Insert:
		dst = binary.BigEndian.AppendUint32(append(dst, 0x05, 0x63, 0x06), r.Block)
	default:
		dst = append(dst, 0x09)
	}
	return sized(dst, start)
}

// ParseReply reads a client's record. Data points into it.
func ParseReply(record []byte) (Reply, error) {
	if len(record) < 6 || record[0] != aidReply || record[3] != fieldID || int(binary.BigEndian.Uint16(record[1:])) != len(record)-1 {
		return Reply{}, malformed("reply", record)
	}
	reply, kind, body := Reply{Op: Op(record[4])}, record[5], record[6:]
	ok := false
	switch {
	case kind == 0x08 && len(body) == 4:
		reply.Code = Code(binary.BigEndian.Uint16(body[2:]))
		ok = reply.Code != 0
	case kind == 0x09:
		ok = reply.Op == Open || reply.Op == Close
	case kind == 0x05 && len(body) >= 6:
		reply.Block, ok = binary.BigEndian.Uint32(body[2:]), reply.Op == Insert
		if reply.Op == Get {
			reply.Data, ok = cutData(body[6:])
		}
	}
	if !ok {
		return Reply{}, malformed("reply", record)
	}
	return reply, nil
}
