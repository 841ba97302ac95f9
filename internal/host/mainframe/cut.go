package mainframe

import (
	"errors"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

// maxResends is how often one frame is sent, or asked for, again.
const maxResends = 5

// cut carries a file in screen frames.
type cut struct {
	console *console
	meter   *meter.Meter

	seq     int
	coder   wire.Coder
	request []byte
}

// ask shows the next frame, and again while either end finds the data damaged.
func (c *cut) ask(frame wire.Frame) ([]byte, error) {
	frame.Seq = c.seq % 64
	c.seq++
	wantsData := frame.Kind == wire.DataRequest
	for range maxResends + 1 {
		c.request = frame.Append(c.request[:0])
		reply, err := c.console.ask(c.request)
		if err != nil {
			return nil, err
		}
		answer, err := wire.ParseAnswer(reply)
		switch {
		case answer.Key == wire.Resend && !wantsData:
			c.meter.NAKsReceived.Add(1)
			c.meter.Retries.Add(1)
		case answer.Key != wire.Enter:
			return nil, errCanceled
		case !wantsData:
			return nil, nil
		case errors.Is(err, wire.ErrDamaged):
			c.meter.NAKsSent.Add(1)
			frame.Kind = wire.Retransmit
		case len(answer.Data) == 0 || answer.Seq != frame.Seq:
			return nil, fault.Failed.Errorf("the terminal's answer is not the data of frame %d", frame.Seq)
		default:
			return answer.Data, nil
		}
	}
	return nil, fault.Failed.Errorf("a frame was damaged %d times over", maxResends+1)
}

func (c *cut) accept() error {
	_, err := c.ask(wire.Frame{Kind: wire.Control, Status: wire.Accepted})
	return err
}

func (c *cut) receive() (io.Reader, error) {
	var data []byte
	return record.Pieces(func([]byte) ([]byte, error) {
		encoded, err := c.ask(wire.Frame{Kind: wire.DataRequest})
		if err != nil {
			return nil, err
		} else if string(encoded) == wire.EndMark {
			return nil, io.EOF
		}
		data, err = c.coder.Decode(data[:0], encoded)
		c.meter.Blocks.Add(1)
		c.meter.Bytes.Add(int64(len(data)))
		return data, err
	}), c.accept()
}

func (c *cut) send(data io.Reader) error {
	if err := c.accept(); err != nil {
		return err
	}
	var encoded []byte
	for block := make([]byte, 64<<10); ; {
		n, err := fill(block, data)
		if err == io.EOF {
			_, err = c.ask(wire.Frame{Kind: wire.Download, Data: []byte(wire.EndMark)})
			return err
		} else if err != nil {
			return err
		}
		for pending := block[:n]; len(pending) > 0; {
			var used int
			encoded, used = c.coder.Encode(encoded[:0], pending, wire.MaxDownloadFrame)
			pending = pending[used:]
			if _, err := c.ask(wire.Frame{Kind: wire.Download, Data: encoded}); err != nil {
				return err
			}
			c.meter.Blocks.Add(1)
			c.meter.Bytes.Add(int64(used))
		}
	}
}

func (c *cut) finish(message string, complete bool) error {
	frame := wire.Frame{Kind: wire.Control, Status: wire.FileError, Data: c.console.encode(wire.ParseMessage(message).Text)}
	if complete {
		frame.Status = wire.Complete
	}
	_, _ = c.ask(frame) // any key will do; the file is settled by now
	return c.console.failure
}
