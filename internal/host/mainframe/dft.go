package mainframe

import (
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

// dft carries a file in structured fields.
type dft struct {
	console           *console
	meter             *meter.Meter
	inLimit, outLimit int

	block   uint32
	request []byte
	// closing means that the data has ended well, so that a Close is due.
	closing bool
}

// ask returns io.EOF for the reply that ends an upload.
func (d *dft) ask(request wire.Request) ([]byte, error) {
	d.request = request.Append(d.request[:0])
	answer, err := d.console.ask(d.request)
	if err != nil {
		return nil, err
	}
	reply, err := wire.ParseReply(answer)
	switch {
	case err != nil:
		return nil, err
	case reply.Code == wire.EndOfFile && request.Op == wire.Get && reply.Op == wire.Get:
		return nil, io.EOF
	case reply.Code != 0:
		return nil, errCanceled
	case reply.Op != request.Op:
		return nil, fault.Failed.Errorf("the terminal answered request %02X as %02X", request.Op, reply.Op)
	case request.Op == wire.Open:
		d.block = 0
	case request.Op != wire.Close:
		if d.block++; reply.Block != d.block {
			return nil, fault.Failed.Errorf("the terminal numbered block %d as %d", d.block, reply.Block)
		}
	}
	return reply.Data, nil
}

func (d *dft) count(size int) {
	d.meter.Blocks.Add(1)
	d.meter.Bytes.Add(int64(size))
}

func (d *dft) receive() (io.Reader, error) {
	open := wire.Request{Op: wire.Open, Upload: true}
	if d.inLimit > wire.SmallBuffer {
		open.Size = d.inLimit - wire.UploadOverhead
	}
	_, err := d.ask(open)
	return record.Pieces(func([]byte) ([]byte, error) {
		data, err := d.ask(wire.Request{Op: wire.Get})
		if d.closing = err == io.EOF; err == nil && len(data) == 0 {
			return nil, fault.Failed.Errorf("the terminal sent an empty block")
		} else if err == nil {
			d.count(len(data))
		}
		return data, err
	}), err
}

func (d *dft) send(data io.Reader) error {
	if _, err := d.ask(wire.Request{Op: wire.Open}); err != nil {
		return err
	}
	for block := make([]byte, d.outLimit-wire.DownloadOverhead); ; {
		n, err := fill(block, data)
		if d.closing = err == io.EOF; d.closing {
			return nil
		}
		if err == nil {
			_, err = d.ask(wire.Request{Op: wire.Insert, Data: block[:n]})
		}
		if err != nil {
			return err
		}
		d.count(n)
	}
}

func (d *dft) finish(message string, complete bool) error {
	// The terminal may refuse any of these; the file is settled by now.
	if complete && d.closing {
		_, _ = d.ask(wire.Request{Op: wire.Close})
	}
	if d.console.failure == nil {
		if _, err := d.ask(wire.Request{Op: wire.Open, Message: true}); err == nil {
			text := fmt.Appendf(nil, "%-85s", fmt.Sprintf("%.84s$", wire.ParseMessage(message).Text))
			_, _ = d.ask(wire.Request{Op: wire.Insert, Data: text})
		}
	}
	return d.console.failure
}
