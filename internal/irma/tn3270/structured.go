package tn3270

import (
	"encoding/binary"
	"slices"
)

// Outbound structured fields (GA23-0059).
const (
	sfResetPartition  = 0x00
	sfReadPartition   = 0x01
	sfEraseReset      = 0x03
	sfSetReplyMode    = 0x09
	sfCreatePartition = 0x0C
	sfOutbound3270    = 0x40
	sfTransfer        = 0xD0

	readQuery, readQueryList = 0x02, 0x03
	listOnly                 = 0x00

	// maxFields keeps a record of many small reads from drawing a huge answer.
	maxFields = 256
)

// Query replies (GA23-0059). That for DDM is what makes IND$FILE choose DFT.
const (
	sfQueryReply = 0x81

	replySummary    = 0x80
	replyUsableArea = 0x81
	replyCharsets   = 0x85
	replyColor      = 0x86
	replyHighlight  = 0x87
	replyModes      = 0x88
	replyDDM        = 0x95
	replyPartition  = 0xA6
	replyNull       = 0xFF
)

func (t *Terminal) structured(data []byte, after *effects) error {
	for count := 0; len(data) > 0; count++ {
		if len(data) < 3 || count == maxFields {
			return malformed("a structured field is cut short, or a record has over %d", maxFields)
		}
		length := int(binary.BigEndian.Uint16(data))
		if length == 0 {
			length = len(data)
		}
		if length < 3 || length > len(data) {
			return malformed("a structured field says that it has %d bytes, of %d that are left", length, len(data))
		}
		if err := t.structuredField(data[:length], after); err != nil {
			return err
		}
		data = data[length:]
	}
	return nil
}

func (t *Terminal) structuredField(field []byte, after *effects) error {
	switch id, body := field[2], field[3:]; {
	case id == sfTransfer && len(body) >= 2:
		after.transfers = append(after.transfers, field)
	case id == sfReadPartition && len(body) >= 2:
		return t.readPartition(body[1], body[2:], after)
	case id == sfEraseReset && len(body) >= 1:
		t.replyMode = fieldMode
		if body[0]&0x80 != 0 {
			return t.write(cmdEraseAlternate, nil)
		}
		return t.write(cmdEraseWrite, nil)
	case id == sfSetReplyMode && len(body) >= 2 && body[1] <= characterMode:
		t.replyMode, t.replyTypes = body[1], slices.Clone(body[2:])
	case id == sfOutbound3270 && len(body) >= 2 && body[0] == 0:
		return t.write(snaCommand(body[1]), body[2:])
	case id == sfResetPartition, id == sfCreatePartition && len(body) >= 1 && body[0] == 0:
		t.replyMode = fieldMode
	default:
		return malformed("%w: the structured field %02X, of %d bytes", errUnknownCommand, id, len(field))
	}
	return nil
}

func (t *Terminal) readPartition(kind byte, list []byte, after *effects) error {
	var reply []byte
	switch {
	case kind == readQuery, kind == readQueryList && len(list) > 0 && list[0] != listOnly:
		reply = t.queryReply(t.replyCodes())
	case kind == readQueryList && len(list) > 0:
		reply = t.queryReply(slices.DeleteFunc(t.replyCodes(), func(code byte) bool { return !slices.Contains(list[1:], code) }))
	case kind == cmdReadBuffer, kind == cmdReadModified, kind == cmdReadModifiedAll:
		reply = t.read(kind, aidReadPartition)
	default:
		return malformed("%w: Read Partition of type %02X", errUnknownCommand, kind)
	}
	// The host now owes the next move, even if the same record freed the keyboard, as z/OS does (recording tso-dft-put.trc).
	if t.lock == Unlocked && reply[0] == aidStructured {
		t.lock, t.queried = LockSystem, true
	}
	after.replies = append(after.replies, reply)
	return nil
}

func (t *Terminal) replyCodes() []byte {
	codes := []byte{replySummary, replyUsableArea, replyCharsets, replyColor, replyHighlight, replyModes, replyDDM, replyPartition}
	if t.endpoint.Transfer == "cut" {
		return slices.DeleteFunc(codes, func(code byte) bool { return code == replyDDM })
	}
	return codes
}

func (t *Terminal) queryReply(codes []byte) []byte {
	if len(codes) == 0 {
		codes = []byte{replyNull}
	}
	out := []byte{aidStructured}
	for _, code := range codes {
		body := t.replyBody(code)
		out = append(append(words(out, len(body)+4), sfQueryReply, code), body...)
	}
	return out
}

func (t *Terminal) replyBody(code byte) []byte {
	largest := modelSizes[t.endpoint.Model]
	switch code {
	case replySummary:
		return t.replyCodes()
	case replyUsableArea:
		// 12- and 14-bit addresses; then millimetres, the two pitches, and a cell of 9 by 12 dots.
		body := words([]byte{0x01, 0x00}, largest.cols, largest.rows)
		body = append(words(append(body, 0x01), 10, 741, 2, 111), 9, 12)
		return words(body, largest.rows*largest.cols)
	case replyCharsets:
		// Graphic escape, and descriptors of 7 bytes with their identities: the host's page, then APL.
		charset, page := t.glyphs.identity()
		body := words([]byte{0x82, 0x00, 9, 12, 0, 0, 0, 0, 7, 0x00, 0x10, 0x00}, int(charset), int(page))
		return words(append(body, 0x01, 0x00, APL), 963, 310)
	case replyColor:
		return []byte{0x00, 8, 0x00, 0xF4, 0xF1, 0xF1, 0xF2, 0xF2, 0xF3, 0xF3, 0xF4, 0xF4, 0xF5, 0xF5, 0xF6, 0xF6, 0xF7, 0xF7}
	case replyHighlight:
		return []byte{5, 0x00, 0xF0, 0xF1, 0xF1, 0xF2, 0xF2, 0xF4, 0xF4, 0xF8, 0xF8}
	case replyModes:
		return []byte{fieldMode, extendedFieldMode, characterMode}
	case replyDDM:
		return append(words(nil, 0, t.endpoint.Buffer, t.endpoint.Buffer), 1, 1)
	case replyPartition:
		return words([]byte{0, 0, 11, 0x01, 0x00}, model2.cols, model2.rows, largest.cols, largest.rows)
	}
	return nil
}

func words(out []byte, values ...int) []byte {
	for _, value := range values {
		out = binary.BigEndian.AppendUint16(out, uint16(value))
	}
	return out
}

// refuseTransfer answers a request that nobody asked for, so that a host cannot start a transfer.
func (t *Terminal) refuseTransfer(field []byte) error {
	request, part := field[3], field[4]
	// Set Cursor and Insert only announce the request that follows them.
	if request == 0x45 || request == 0x47 && part == 0x11 {
		return nil
	}
	return t.SendStructured([]byte{0x00, 0x09, sfTransfer, request, 0x08, 0x69, 0x04, 0x01, 0x00})
}
