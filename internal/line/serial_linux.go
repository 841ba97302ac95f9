package line

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"

	"xfer/internal/base/fault"
)

const (
	uucpLockDir = "/var/lock"
	drainPoll   = 5 * time.Millisecond
)

// polledPort is set up by go.bug.st/serial, but read and written through a descriptor of its own.
// The library's descriptor is inherited by child processes, cannot be interrupted in a write,
// must be below 1024, and has changed a port's speed before it is known that the port is free.
type polledPort struct {
	file     *os.File
	endpoint Endpoint
}

func openSerial(e Endpoint) (io.ReadWriteCloser, error) {
	if info, err := os.Stat(e.Address); err == nil && info.Mode()&os.ModeCharDevice == 0 {
		return nil, fault.Input.Errorf("%s is not a serial port", e.Address).WithHint("look for one with: %s", whereToFindPorts())
	}
	if pid := uucpHolder(uucpLockDir, e.Address); pid != 0 {
		return nil, fault.Failed.Errorf("serial port %s is %w by process %d", e.Address, ErrBusy, pid).WithHint("close that program")
	}
	file, err := os.OpenFile(e.Address, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	port := &polledPort{file: file, endpoint: e}
	if err == nil {
		if err = port.control(port.setUp); err != nil {
			_ = file.Close()
		}
	}
	if errors.Is(err, unix.EBUSY) || errors.Is(err, unix.EWOULDBLOCK) {
		err = ErrBusy
	}
	if err != nil {
		return nil, explainOpen(e, err)
	}
	return port, nil
}

// uucpHolder returns the live process that has locked a device as minicom and Kermit do, or 0.
func uucpHolder(lockDir, device string) int {
	if target, err := filepath.EvalSymlinks(device); err == nil {
		device = target
	}
	text, _ := os.ReadFile(filepath.Join(lockDir, "LCK.."+filepath.Base(device)))
	first, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	pid, err := strconv.Atoi(first)
	if err != nil || pid <= 0 || errors.Is(unix.Kill(pid, 0), unix.ESRCH) {
		return 0
	}
	return pid
}

func (p *polledPort) control(work func(fd int) error) error {
	raw, err := p.file.SyscallConn()
	if err != nil {
		return err
	}
	var workErr error
	err = raw.Control(func(fd uintptr) { workErr = work(int(fd)) })
	return errors.Join(err, workErr)
}

func (p *polledPort) setUp(fd int) error {
	// The terminal's exclusive mode does not stop root, so it is asked for, and a lock is taken too.
	if exclusive, err := unix.IoctlGetUint32(fd, unix.TIOCGEXCL); err == nil && exclusive != 0 {
		return ErrBusy
	}
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return err
	}
	// The settings belong to the port and outlive this handle.
	handle, err := serial.Open(p.endpoint.Address, serialMode(p.endpoint))
	if err != nil {
		return err
	}
	if err := cmp.Or(handle.Close(), readBack(fd, p.endpoint, !isPseudoTerminal(fd))); err != nil || isPseudoTerminal(fd) {
		return err
	}
	return unix.IoctlSetInt(fd, unix.TIOCEXCL, 0)
}

// isPseudoTerminal matters because one stays exclusive after the process that made it so is killed.
func isPseudoTerminal(fd int) bool {
	const firstMajor, lastMajor = 136, 143
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil {
		return false
	}
	major := unix.Major(uint64(stat.Rdev)) //nolint:unconvert // Rdev has 32 bits on MIPS
	return firstMajor <= major && major <= lastMajor
}

func (p *polledPort) Read(into []byte) (int, error) { return p.explained(p.file.Read(into)) }

func (p *polledPort) Write(data []byte) (int, error) { return p.explained(p.file.Write(data)) }

func (p *polledPort) explained(n int, err error) (int, error) {
	if err != nil {
		err = explainLost(p.endpoint.Address, err)
	}
	return n, err
}

func (p *polledPort) Close() error {
	_ = p.file.SetWriteDeadline(time.Now())
	_ = p.control(func(fd int) error {
		// Left to itself, the kernel would wait up to 30 s for a stalled port.
		for deadline := time.Now().Add(drainWait(p.endpoint.Baud)); ; time.Sleep(drainPoll) {
			if unsent, err := unix.IoctlGetUint32(fd, unix.TIOCOUTQ); err != nil || unsent == 0 {
				break
			}
			if time.Now().After(deadline) {
				_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
				break
			}
		}
		// A child between fork and exec shares the descriptor, and would keep the lock for that moment.
		return errors.Join(unix.IoctlSetInt(fd, unix.TIOCNXCL, 0), unix.Flock(fd, unix.LOCK_UN))
	})
	return p.file.Close()
}
