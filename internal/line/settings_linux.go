package line

import (
	"os"

	"golang.org/x/sys/unix"

	"xfer/internal/base/fault"
)

// readBack finds what a driver has not taken: tcsetattr succeeds if it could make any one of the changes (POSIX).
func readBack(fd int, e Endpoint, withParity bool) error {
	got, err := unix.IoctlGetTermios(fd, unix.TCGETS2)
	if err != nil {
		return nil //nolint:nilerr // a port that cannot say may well work
	}
	return compareSettings(got, e, withParity)
}

func compareSettings(got *unix.Termios, e Endpoint, withParity bool) error {
	const tolerance = 3 // percent, by which the two ends of a line may differ
	parity, stop := "none", 1
	if got.Cflag&unix.PARENB != 0 {
		parity = map[bool]string{false: "even", true: "odd"}[got.Cflag&unix.PARODD != 0]
	}
	if got.Cflag&unix.CSTOPB != 0 {
		stop = 2
	}
	const remedy = "choose settings that it has, at both ends"
	switch off := 100 * (int64(got.Ospeed) - int64(e.Baud)); {
	case max(off, -off) > tolerance*int64(e.Baud):
		return fault.Input.Errorf("serial port %s cannot run at %d baud, and stays at %d", e.Address, e.Baud, got.Ospeed).WithHint(remedy)
	case withParity && parity != e.Parity:
		return fault.Input.Errorf("serial port %s cannot have parity=%s, and stays at %s", e.Address, e.Parity, parity).WithHint(remedy)
	case stop != e.Stop:
		return fault.Input.Errorf("serial port %s cannot have stop=%d", e.Address, e.Stop).WithHint(remedy)
	}
	return nil
}

// UntakenSetting explains a line that gave no answer, if its port lacks the parity that was asked for. A pseudo-terminal
// has none and is opened all the same, since what is behind it may not need any.
func UntakenSetting(e Endpoint) error {
	if e.Scheme != Serial || e.Parity == "none" {
		return nil
	}
	file, err := os.OpenFile(e.Address, os.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil // there is nothing to add to the failure in hand
	}
	defer func() { _ = file.Close() }()
	return (&polledPort{file: file}).control(func(fd int) error { return readBack(fd, e, true) })
}
