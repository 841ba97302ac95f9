package indfile

import (
	"errors"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270"
)

// maxResends is how often in a row a frame is sent, or asked for, again.
const maxResends = 5

type cutState struct {
	accepted bool
	// seq is that of the last frame of data, or -1.
	seq     int
	resends int
	coder   wire.Coder
	// pending is what has been read of an upload and not yet encoded; encoded is its last frame.
	screen, block, pending, encoded, decoded []byte
}

func codes(dst []byte, screen *tn3270.Screen) []byte {
	for _, cell := range screen.Cells {
		dst = append(dst, cell.Code)
	}
	return dst
}

// readFrame tells a frame from a screen that merely ends as one does, in a protected numeric field (x3270, ft_cut.c).
func (x *exchange) readFrame(screen *tn3270.Screen) (_ wire.Frame, isFrame bool, _ error) {
	const protectedNumeric = 0x30
	if last := screen.Cells[wire.ScreenSize-1]; !last.IsField || last.Code&protectedNumeric != protectedNumeric {
		return wire.Frame{}, false, nil
	}
	x.cut.screen = codes(x.cut.screen[:0], screen)
	frame, err := wire.ParseFrame(x.cut.screen)
	if frame.Kind == wire.Control {
		return frame, slices.Contains([]wire.Status{wire.Accepted, wire.Complete, wire.FileError, wire.TransmissionError}, frame.Status), err
	}
	return frame, x.cut.accepted && frame.Kind != 0, err
}

func (x *exchange) answerFrame(frame wire.Frame, damage error) error {
	answer := wire.Answer{Key: wire.Enter, Seq: frame.Seq}
	switch {
	case frame.Kind == wire.Control:
		x.takeControl(frame)
	case x.failure != nil:
	case x.put == (frame.Kind == wire.Download):
		x.abort(fault.Failed.Errorf("the host's frame is for the other direction"))
	case errors.Is(damage, wire.ErrDamaged):
		x.meter.NAKsSent.Add(1)
		x.again(damage)
		answer.Key = wire.Resend
	case x.put:
		answer.Data = x.nextFrame(frame)
	default:
		x.takeData(frame)
	}
	key := tn3270.Enter
	if x.failure != nil && frame.Kind != wire.Control {
		answer.Key, key = wire.Abort, tn3270.PF(2)
	} else if answer.Key == wire.Resend {
		key = tn3270.PF(1)
	}
	if address, cells := answer.Fill(); cells != nil {
		if err := x.terminal.Store(address, cells); err != nil {
			return err
		}
	}
	return x.terminal.Press(key)
}

func (x *exchange) takeControl(frame wire.Frame) {
	if !x.dft.open {
		x.mode = "CUT"
	}
	if frame.Status == wire.Accepted {
		x.cut.accepted = true
		return
	}
	page, _ := codepage.Lookup(usualPage)
	text, _ := page.Decode(frame.Data)
	message := wire.ParseMessage(text)
	if frame.Status != wire.Complete && message.Number <= wire.TransSegmented {
		message = wire.Message{Number: -1, Text: "aborted: " + message.Text}
	} else if frame.Status == wire.Complete {
		message = x.understand(message, true)
	}
	x.message = &message
}

func (x *exchange) again(reason error) {
	if x.cut.resends++; x.cut.resends > maxResends {
		x.abort(fault.Failed.Errorf("%w, %d times over", reason, x.cut.resends))
	}
}

// isNext checks a data frame's number. A host may skip one where it has sent a frame again.
func (x *exchange) isNext(frame wire.Frame) bool {
	c := &x.cut
	ahead := (frame.Seq - c.seq) & 63
	if frame.Seq < 0 || c.seq >= 0 && ahead > 1+c.resends || x.whole {
		x.abort(fault.Failed.Errorf("the host's frame %d does not follow frame %d", frame.Seq, c.seq))
		return false
	}
	x.begun, c.seq, c.resends = true, frame.Seq, 0
	return true
}

func (x *exchange) takeData(frame wire.Frame) {
	c := &x.cut
	if frame.Seq == c.seq && c.seq >= 0 || !x.isNext(frame) {
		return
	}
	if x.whole = string(frame.Data) == wire.EndMark; x.whole {
		return
	}
	var err error
	if c.decoded, err = c.coder.Decode(c.decoded[:0], frame.Data); err != nil {
		x.abort(err)
		return
	}
	x.arrived = c.decoded
	x.moved(len(c.decoded))
}

// nextFrame returns an upload's encoded data. A repeat is of the same bytes, since the quadrant has moved on (SS-HCS12-1372).
func (x *exchange) nextFrame(frame wire.Frame) []byte {
	c := &x.cut
	if c.seq >= 0 && (frame.Kind == wire.Retransmit || frame.Seq == c.seq) {
		x.meter.NAKsReceived.Add(1)
		x.meter.Retries.Add(1)
		x.again(errors.New("the host asks for a frame again"))
		c.seq = frame.Seq
		return c.encoded
	}
	if !x.isNext(frame) {
		return nil
	}
	if c.block == nil {
		c.block = make([]byte, 32<<10)
	}
	c.encoded = c.encoded[:0]
	total := 0
	for used := 1; used > 0; total += used {
		if len(c.pending) == 0 {
			c.pending = x.readSource(c.block)
		}
		c.encoded, used = c.coder.Encode(c.encoded, c.pending, wire.MaxUploadFrame)
		c.pending = c.pending[used:]
	}
	if x.failure != nil {
		return nil
	} else if x.whole = total == 0; x.whole {
		c.encoded = append(c.encoded, wire.EndMark...)
	} else {
		x.moved(total)
	}
	return c.encoded
}
