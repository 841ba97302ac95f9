package line

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"sync"
	"syscall"
	"time"

	"go.bug.st/serial"

	"xfer/internal/base/fault"
)

func dialSerial(e Endpoint, open func(Endpoint) (io.ReadWriteCloser, error)) (io.ReadWriteCloser, error) {
	device, err := open(e)
	if err != nil {
		return nil, err
	}
	p := startPump(device)
	return p.newTurn(p.close), nil
}

func serialMode(e Endpoint) *serial.Mode {
	mode := &serial.Mode{BaudRate: e.Baud, DataBits: 8}
	switch e.Parity {
	case "even":
		mode.Parity = serial.EvenParity
	case "odd":
		mode.Parity = serial.OddParity
	}
	if e.Stop == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	return mode
}

// drainWait is the time that Close gives a port to send what its driver still holds.
func drainWait(baud int) time.Duration {
	const driverBits = 4096 * 12
	return min(time.Second+driverBits*time.Second/time.Duration(max(baud, 1)), 10*time.Second)
}

func explainOpen(e Endpoint, err error) error {
	has := func(code serial.PortErrorCode) bool {
		portErr, ok := errors.AsType[*serial.PortError](err)
		return ok && portErr.Code() == code
	}
	switch {
	case fault.KindOf(err) == fault.Input:
		return err
	case errors.Is(err, fs.ErrNotExist), has(serial.PortNotFound):
		return fault.Failed.Errorf("serial port %s does not exist", e.Address).
			WithHint("check that the adapter is plugged in, and its name (%s)", whereToFindPorts())
	case errors.Is(err, ErrBusy), has(serial.PortBusy):
		return fault.Failed.Errorf("serial port %s is %w", e.Address, ErrBusy).
			WithHint("close the program that has it: another transfer, a terminal program or a modem manager")
	case errors.Is(err, fs.ErrPermission), has(serial.PermissionDenied):
		return fault.Input.Errorf("no permission to open serial port %s", e.Address).
			WithHint("join the group that owns it (dialout on Debian) and log in again")
	case has(serial.InvalidSerialPort), has(serial.InvalidSpeed):
		return fault.Input.Errorf("cannot set up %s: %w", e.Address, err).
			WithHint("it is not a serial port, or it cannot run at %d baud", e.Baud)
	}
	return fault.Failed.Errorf("open serial port %s: %w", e.Address, err).WithHint("check that the adapter is plugged in")
}

// whereToFindPorts does not use the library's list, which opens each port and so resets its speed.
func whereToFindPorts() string {
	switch runtime.GOOS {
	case "windows":
		return "the command mode lists the COM ports"
	case "darwin":
		return "ls /dev/cu.*"
	}
	return "ls /dev/serial/by-id /dev/ttyUSB* /dev/ttyS*"
}

// explainLost keeps the cause as text only: a caller must not take a lost port for a clean io.EOF.
func explainLost(device string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, os.ErrClosed) {
		return ErrClosed
	}
	return fault.Failed.Errorf("serial port %s is gone (%s)", device, err.Error()).WithHint("was the adapter unplugged?")
}

// libraryPort reads and writes through go.bug.st/serial, on systems where Go cannot poll a port.
type libraryPort struct {
	port     serial.Port
	endpoint Endpoint
	closed   chan struct{}
	// The library frees its handle while calls may still be using it, so Close waits for them.
	calls sync.RWMutex
}

const (
	readPoll   = 50 * time.Millisecond
	writeChunk = 256
)

func openLibraryPort(e Endpoint) (io.ReadWriteCloser, error) {
	port, err := serial.Open(e.Address, serialMode(e))
	if err != nil {
		return nil, explainOpen(e, err)
	}
	if err := port.SetReadTimeout(readPoll); err != nil {
		_ = port.Close()
		return nil, explainOpen(e, err)
	}
	return &libraryPort{port: port, endpoint: e, closed: make(chan struct{})}, nil
}

func (p *libraryPort) call(transfer func([]byte) (int, error), data []byte) (int, error) {
	p.calls.RLock()
	defer p.calls.RUnlock()
	if isClosed(p.closed) {
		return 0, ErrClosed
	}
	n, err := transfer(data)
	if err != nil && !errors.Is(err, syscall.EINTR) {
		return n, explainLost(p.endpoint.Address, err)
	}
	return n, nil
}

// Read may return no byte and no error, which the pump passes over.
func (p *libraryPort) Read(into []byte) (int, error) { return p.call(p.port.Read, into) }

func (p *libraryPort) Write(data []byte) (int, error) {
	written := 0
	for written < len(data) {
		n, err := p.call(p.port.Write, data[written:min(written+writeChunk, len(data))])
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (p *libraryPort) Close() error {
	close(p.closed)
	idle := make(chan struct{})
	go func() {
		p.calls.Lock()
		defer p.calls.Unlock()
		_ = p.port.Drain()
		close(idle)
	}()
	select {
	case <-idle:
	case <-time.After(drainWait(p.endpoint.Baud)):
		_ = p.port.ResetOutputBuffer() // frees a write that the far end has stalled
		select {
		case <-idle:
		case <-time.After(time.Second):
		}
	}
	return p.port.Close()
}
