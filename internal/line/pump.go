package line

import (
	"bytes"
	"io"
	"sync"
)

const pumpChunk = 4096

// pump does a device's blocking reads and writes in goroutines of its own. So a turn on the device
// can end at once, whatever the driver is doing, and the next turn loses no byte.
type pump struct {
	device   io.ReadWriteCloser
	received chan []byte
	writes   chan writeRequest

	readMu sync.Mutex
	unread []byte

	failOnce sync.Once
	failed   chan struct{}
	err      error // set before failed closes

	closeDevice func() error
}

type writeRequest struct {
	data []byte
	done chan struct{}
}

func startPump(device io.ReadWriteCloser) *pump {
	p := &pump{
		device: device, received: make(chan []byte), writes: make(chan writeRequest),
		failed: make(chan struct{}), closeDevice: sync.OnceValue(device.Close),
	}
	go p.readLoop()
	go p.writeLoop()
	return p
}

func (p *pump) fail(err error) {
	p.failOnce.Do(func() {
		p.err = err
		close(p.failed)
	})
}

func (p *pump) close() error {
	p.fail(ErrClosed)
	return p.closeDevice()
}

func (p *pump) readLoop() {
	buffer := make([]byte, pumpChunk)
	for {
		n, err := p.device.Read(buffer)
		if n > 0 {
			select {
			case p.received <- bytes.Clone(buffer[:n]):
			case <-p.failed:
				return
			}
		}
		if err != nil {
			p.fail(err)
			return
		}
	}
}

func (p *pump) writeLoop() {
	for {
		select {
		case request := <-p.writes:
			if _, err := p.device.Write(request.data); err != nil {
				p.fail(err)
				return
			}
			close(request.done)
		case <-p.failed:
			return
		}
	}
}

// turn is one user's time on a device.
type turn struct {
	pump   *pump
	closed chan struct{}
	close  func() error
}

// newTurn calls release when the turn is first closed.
func (p *pump) newTurn(release func() error) *turn {
	t := &turn{pump: p, closed: make(chan struct{})}
	t.close = sync.OnceValue(func() error {
		close(t.closed)
		return release()
	})
	return t
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (t *turn) Read(into []byte) (int, error) {
	p := t.pump
	p.readMu.Lock()
	defer p.readMu.Unlock()
	if len(p.unread) == 0 && len(into) > 0 {
		select {
		case p.unread = <-p.received:
		case <-p.failed:
			return 0, p.err
		case <-t.closed:
		}
	}
	if isClosed(t.closed) {
		return 0, ErrClosed
	}
	n := copy(into, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (t *turn) Write(data []byte) (int, error) {
	written := 0
	for written < len(data) {
		if isClosed(t.closed) {
			return written, ErrClosed
		}
		// A copy, since the device may still be writing after this call has been cut short.
		request := writeRequest{bytes.Clone(data[written:min(written+pumpChunk, len(data))]), make(chan struct{})}
		for writes := t.pump.writes; !isClosed(request.done); {
			select {
			case writes <- request:
				writes = nil
			case <-request.done:
			case <-t.pump.failed:
				return written, t.pump.err
			case <-t.closed:
				return written, ErrClosed
			}
		}
		written += len(request.data)
	}
	return written, nil
}

func (t *turn) Close() error { return t.close() }
