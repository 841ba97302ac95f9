package indfile

import (
	"sync/atomic"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
)

type dftState struct {
	// open means that the host has spoken DFT; inData and inMessage say what its last Open was for.
	open, inData, inMessage bool
	block                   uint32
	// held is the field that arrived points into.
	held []byte
	// next is the part of data that an upload sends next.
	data, next, reply []byte

	// While a download is flowing, the terminal's goroutine acknowledges each block, so that the host need not wait
	// for the disk. ahead counts such blocks in the queue, and lastBlock is the number of the latest.
	flowing   atomic.Bool
	ahead     atomic.Int32
	lastBlock atomic.Uint32
}

// acknowledge runs on the terminal's goroutine. A failed write ends the connection, which step sees.
func (x *exchange) acknowledge() {
	x.dft.ahead.Add(1)
	_ = x.terminal.SendStructured(wire.Reply{Op: wire.Insert, Block: x.dft.lastBlock.Add(1)}.Append(nil)[1:])
}

// answerField answers a structured field that came by the channel.
func (x *exchange) answerField(field []byte) error {
	d := &x.dft
	if d.held != nil {
		select {
		case x.spare <- d.held:
		default:
		}
	}
	d.held, d.open, x.mode = field, true, "DFT"
	defer x.queued.Add(-1)
	return x.answerRequest(field)
}

func (x *exchange) answerRequest(field []byte) error {
	d := &x.dft
	request, err := wire.ParseRequest(field)
	reply := wire.Reply{Op: request.Op}
	switch {
	case err != nil && len(field) < 2:
		return err
	case err != nil:
		x.abort(err)
		reply = wire.Reply{Op: wire.Op(field[1]), Code: wire.Aborted}
	case request.Op == wire.SetCursor:
		return nil
	case request.Op == wire.Insert && d.ahead.Load() > 0:
		d.ahead.Add(-1)
		d.block++
		x.arrived = request.Data
		x.moved(len(request.Data))
		return nil
	case request.Op == wire.Open:
		reply.Code = x.openFile(request)
	case request.Op == wire.Close:
		x.whole, d.inData = x.whole || d.inData && !x.put, false
	case request.Op == wire.Insert && d.inMessage:
		message := x.understand(wire.ParseMessage(string(request.Data)), false)
		d.block++
		x.message, reply.Block = &message, d.block
	case !d.inData || x.put != (request.Op == wire.Get):
		x.abort(fault.Failed.Errorf("the host's request %02X is out of order", request.Op))
		reply.Code = wire.OutOfOrder
	case x.put:
		reply = x.nextBlock()
	case x.failure != nil:
		reply.Code = wire.Aborted
	default:
		d.block++
		x.arrived, reply.Block = request.Data, d.block
		x.moved(len(request.Data))
		d.lastBlock.Store(d.block)
		d.flowing.Store(x.queued.Load() == 1)
	}
	// The terminal adds the attention byte, and keeps the record for the host's Read Modified:
	// z/OS asks so for a large block again (recording tso-dft-put.trc), and takes any other answer for the block.
	d.reply = reply.Append(d.reply[:0])
	err = x.terminal.SendStructured(d.reply[1:])
	if reply.Data != nil {
		// The next block is read while the host works on this one.
		d.next = x.readSource(d.data)
	}
	return err
}

func (x *exchange) openFile(request wire.Request) wire.Code {
	d := &x.dft
	if request.Message {
		// A host may send no Close (SS-HCS12-1372 has none after an error), so that only the message ends the data.
		x.whole = x.whole || d.inData && !x.put
		d.block, d.inData, d.inMessage = 0, false, true
		return 0
	}
	if x.begun {
		x.abort(fault.Failed.Errorf("the host opened the file a second time"))
		return wire.Aborted
	}
	size := x.buffer - wire.UploadOverhead
	if request.Size > 0 {
		size = min(size, request.Size)
	}
	x.begun, d.block, d.inData, d.inMessage, d.data = true, 0, true, false, make([]byte, size)
	return 0
}

// nextBlock answers a Get. A failed upload must not end as a whole one does, or the host keeps a short file:
// like x3270, it answers with an error in place of the end of the file.
func (x *exchange) nextBlock() wire.Reply {
	data := x.dft.next
	if x.dft.block == 0 {
		data = x.readSource(x.dft.data)
	}
	if err := x.ctx.Err(); err != nil {
		x.abort(err)
	}
	switch {
	case x.failure != nil:
		return wire.Reply{Op: wire.Get, Code: wire.Aborted}
	case len(data) == 0:
		x.whole = true
		return wire.Reply{Op: wire.Get, Code: wire.EndOfFile}
	}
	x.dft.block++
	x.moved(len(data))
	return wire.Reply{Op: wire.Get, Block: x.dft.block, Data: data}
}
