package tn3270

import (
	"cmp"
	"encoding/binary"
	"errors"
)

// The TN3270E header: data type, request flag, response flag and sequence number (RFC 2355, section 8.1).
const (
	headerSize = 5

	type3270     = 0x00
	typeResponse = 0x02
	typeBind     = 0x03
	typeUnbind   = 0x04
	typeNVT      = 0x05
	typeSSCP     = 0x07

	respondNever  = 0x00
	respondAlways = 0x02

	positive, negative          = 0x00, 0x01
	deviceEnd                   = 0x00
	commandReject, operationBad = 0x00, 0x02
)

var errUnknownCommand = errors.New("unknown command")

// effects are what a record asks for beyond the screen. They follow the response to the record.
type effects struct {
	replies   [][]byte
	transfers [][]byte
}

func (t *Terminal) takeRecord(record []byte) error {
	t.mu.Lock()
	transfers, err := t.applyRecord(record)
	receive := t.transfer
	t.mu.Unlock()
	// The receiver may block, and the host may be waiting for the response.
	if err = cmp.Or(err, t.flush()); err != nil {
		return err
	}
	for _, field := range transfers {
		if receive == nil {
			err = t.refuseTransfer(field)
		} else {
			err = receive(field)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Terminal) applyRecord(record []byte) ([][]byte, error) {
	if err := cmp.Or(t.err, t.checkSecure()); err != nil {
		return nil, err
	}
	header, data := []byte{type3270, 0, respondNever, 0, 0}, record
	if t.extended {
		if len(record) < headerSize {
			return nil, malformed("a record of %d bytes has no TN3270E header", len(record))
		}
		header, data = record[:headerSize], record[headerSize:]
	}
	t.record(HostRecord, record)
	var (
		after  effects
		err    error
		writes = t.writes
	)
	switch header[0] {
	case type3270:
		err = t.command(data, &after)
	case typeBind:
		t.bind(data)
	case typeUnbind:
		t.unbind()
	case typeSSCP:
		t.writeSSCP(data)
	case typeNVT:
		t.writeNVT(data)
	case typeResponse:
		header[2] = respondNever // there the flag says positive or negative
	}
	t.traceReceived(record, header[0], data, t.writes != writes && len(after.transfers) == 0)
	t.respond(header, cmp.Or(err, t.stray))
	t.stray = nil
	if err != nil {
		return nil, err
	}
	for _, reply := range after.replies {
		t.queueRecord(type3270, reply, "reply")
	}
	t.touch()
	return after.transfers, nil
}

func (t *Terminal) respond(header []byte, err error) {
	if !t.has(functionResponses) || header[2] == respondNever || err == nil && header[2] != respondAlways {
		return
	}
	response := []byte{typeResponse, 0, positive, header[3], header[4], deviceEnd}
	if errors.Is(err, errUnknownCommand) {
		response[2], response[5] = negative, commandReject
	} else if err != nil {
		response[2], response[5] = negative, operationBad
	}
	t.trace.Sent(response, "response")
	t.out = append(appendEscaped(t.out, response), iac, telnetEOR)
}

// queueRecord adds the header and the telnet framing. The caller holds mu, and flushes afterwards.
func (t *Terminal) queueRecord(dataType byte, data []byte, what string) {
	t.traceSent(data, what)
	t.record(Answer, data)
	if t.extended {
		header := [headerSize]byte{dataType}
		if t.has(functionResponses) {
			binary.BigEndian.PutUint16(header[3:], t.sequence)
			t.sequence = (t.sequence + 1) & 0x7FFF
		}
		t.out = appendEscaped(t.out, header[:])
	}
	t.out = append(appendEscaped(t.out, data), iac, telnetEOR)
}

// Offsets in a BIND, the SNA request that RFC 2355 passes on as BIND-IMAGE.
const (
	bindSizes      = 20
	bindSizeCode   = 24
	bindNameLength = 27
)

// bind takes the screen sizes and the application's name. Sizes that the model lacks are ignored.
func (t *Terminal) bind(image []byte) {
	t.resetSizes()
	if len(image) > bindSizeCode {
		first := size{int(image[bindSizes]), int(image[bindSizes+1])}
		second := size{int(image[bindSizes+2]), int(image[bindSizes+3])}
		switch image[bindSizeCode] {
		case 0x00, 0x02:
			t.setSizes(model2, model2)
		case 0x7E:
			t.setSizes(first, first)
		case 0x7F:
			t.setSizes(first, second)
		}
	}
	t.application, t.bound = "", true
	if len(image) > bindNameLength {
		name := image[bindNameLength+1:]
		t.application = printable(t.glyphs.text(name[:min(len(name), int(image[bindNameLength]), 8)]))
	}
	t.startAfresh()
}

func (t *Terminal) unbind() {
	t.unbinds++
	t.application, t.bound = "", false
	t.resetSizes()
	t.startAfresh()
}

func (t *Terminal) startAfresh() {
	t.erase(t.alternate)
	t.mode, t.lock, t.aid, t.replyMode, t.lastSent = Mode3270, LockConnecting, noAID, fieldMode, t.lastSent[:0]
}

func (t *Terminal) resetSizes() { t.usual, t.alternate = model2, modelSizes[t.endpoint.Model] }

func (t *Terminal) setSizes(usual, alternate size) {
	largest := modelSizes[t.endpoint.Model]
	fits := func(s size) bool {
		return s.rows >= model2.rows && s.cols >= model2.cols && s.rows <= largest.rows && s.cols <= largest.cols
	}
	if fits(usual) && fits(alternate) {
		t.usual, t.alternate = usual, alternate
	}
}
