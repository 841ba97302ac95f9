package line

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"xfer/internal/base/fault"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

func openDevice(t *testing.T, device string) int {
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	return fd
}

// wantSettings asks the kernel. A pseudo-terminal keeps the speed and the stop bits, but no parity.
func wantSettings(t *testing.T, fd int, speed uint32, twoStops bool) {
	t.Helper()
	got, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	testkit.Must(t, err)
	if got.Cflag&unix.CBAUD != speed || (got.Cflag&unix.CSTOPB != 0) != twoStops ||
		got.Iflag&(unix.IXON|unix.IXOFF|unix.ICRNL) != 0 || got.Lflag&unix.ECHO != 0 {
		t.Errorf("the port's settings are %+v", got)
	}
}

func TestPortIsSetUpAndKeptFromASecondUser(t *testing.T) {
	device, _ := linetest.PTYPair(t)
	fd := openDevice(t, device)
	cooked := unix.Termios{Cflag: unix.B300 | unix.CS8, Iflag: unix.IXON | unix.ICRNL, Lflag: unix.ECHO | unix.ICANON}
	testkit.Must(t, unix.IoctlSetTermios(fd, unix.TCSETS, &cooked))

	first := dial(t, "serial:"+device+"?baud=19200&stop=2")
	err := dialError(t, "serial:"+device+"?baud=1200")
	if wantError(t, err, fault.Failed, device+" is in use", "close the program"); !errors.Is(err, ErrBusy) {
		t.Errorf("%v is not ErrBusy", err)
	}
	wantSettings(t, fd, unix.B19200, true)
	testkit.Must(t, first.Close())
	dial(t, "serial:"+device+"?baud=1200")
	wantSettings(t, fd, unix.B1200, false)
}

func TestPortThatAnotherProgramMadeExclusive(t *testing.T) {
	device, _ := linetest.PTYPair(t)
	testkit.Must(t, unix.IoctlSetInt(openDevice(t, device), unix.TIOCEXCL, 0))
	wantError(t, dialError(t, "serial:"+device), fault.Failed, "is in use")
}

func TestLockFileCountsOnlyWhileItsProcessLives(t *testing.T) {
	dir := t.TempDir()
	const noSuchProcess = 1<<22 + 1
	for text, want := range map[string]int{
		fmt.Sprintf("%10d\n", os.Getpid()): os.Getpid(), fmt.Sprintf("%10d minicom root\n", os.Getpid()): os.Getpid(),
		fmt.Sprint(noSuchProcess): 0, "-1": 0, "": 0,
	} {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, "LCK..ttyX"), []byte(text), 0o644))
		if got := uucpHolder(dir, filepath.Join(dir, "ttyX")); got != want {
			t.Errorf("%q gave %d, want %d", text, got, want)
		}
	}
}

func TestPortThatCannotBeOpened(t *testing.T) {
	dir := t.TempDir()
	missing := endpoint(t, "serial:"+dir+"/ttyUSB9")
	wantError(t, dialError(t, missing.String()), fault.Failed, "ttyUSB9 does not exist", "plugged in")
	_, err := Listen(missing)
	wantError(t, err, fault.Failed, "does not exist")
	_, err = openLibraryPort(missing)
	wantError(t, err, fault.Failed, "does not exist")
	wantError(t, dialError(t, "serial:"+dir), fault.Input, "is not a serial port")

	// Root may open anything, so there the kernel's answer is supplied.
	device, _ := linetest.PTYPair(t)
	err = explainOpen(missing, &fs.PathError{Op: "open", Path: device, Err: unix.EACCES})
	if os.Geteuid() != 0 {
		testkit.Must(t, os.Chmod(device, 0))
		err = dialError(t, "serial:"+device)
	}
	wantError(t, err, fault.Input, "no permission", "dialout")
}

func TestUnpluggedPort(t *testing.T) {
	cable := linetest.NewCable(t)
	ports := []io.ReadWriteCloser{dial(t, "serial:"+cable.A), dialLibraryPort(t, cable.B)}
	cable.Unplug()
	for _, port := range ports {
		for _, err := range []error{readByte(port), <-send(port, []byte{1})} {
			if wantError(t, err, fault.Failed, "is gone", "unplugged"); errors.Is(err, io.EOF) {
				t.Errorf("%v passes for a clean end", err)
			}
		}
	}
}

func TestListenerGivesItsLineAgain(t *testing.T) {
	cable := linetest.NewCable(t)
	listener := listen(t, "serial:"+cable.A)
	caller, first := dial(t, "serial:"+cable.B), accept(t, listener)
	testkit.Must(t, <-send(caller, []byte("onetwo")))
	testkit.Must(t, receive(first, []byte("one")))
	testkit.Must(t, first.Close())
	wantError(t, dialError(t, "serial:"+cable.A), fault.Failed, "in use")
	second := accept(t, listener)
	testkit.Must(t, receive(second, []byte("two")))

	cable.Unplug()
	wantError(t, readByte(second), fault.Failed, "unplugged")
	testkit.Must(t, second.Close())
	cable.Plug()
	third := accept(t, listener)
	pass(t, dial(t, "serial:"+cable.B), third, "three")
	testkit.Must(t, listener.Close())
	dial(t, "serial:"+cable.A)
}

func TestSer2netSetsItsPort(t *testing.T) {
	device, far := linetest.PTYPair(t)
	fd := openDevice(t, device)
	url := "rfc2217://" + linetest.Ser2net(t, device)
	host := accept(t, listen(t, url+"?baud=38400&stop=2"))
	wantSettings(t, fd, unix.B38400, true)
	pass(t, dial(t, "serial:"+far), host, "a host can serve on a remote port")
	if err := dialError(t, url); !errors.Is(err, ErrBusy) {
		t.Errorf("a second caller got %v, want ErrBusy", err)
	}
}

func TestSer2netThatCannotServe(t *testing.T) {
	device, _ := linetest.PTYPair(t)
	wantError(t, dialError(t, "rfc2217://"+linetest.Ser2net(t, device+"-missing")), fault.Failed, "missing or unplugged")
	wantError(t, dialError(t, "rfc2217://"+linetest.Ser2netWith(t, "telnet,tcp", device)), fault.Failed, "not RFC 2217")
}
