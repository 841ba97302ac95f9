package linetest

import (
	"os"
	"testing"

	"xfer/test/testkit"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// openPTY returns a raw terminal, and a master whose Close interrupts its reads and writes.
func openPTY(t testing.TB) (master, terminal *os.File) {
	blocking, terminal, err := pty.Open()
	testkit.Must(t, err)
	defer func() { _ = blocking.Close() }()
	_, err = term.MakeRaw(int(terminal.Fd()))
	testkit.Must(t, err)
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	testkit.Must(t, err)
	testkit.Must(t, unix.SetNonblock(fd, true))
	return os.NewFile(uintptr(fd), blocking.Name()), terminal
}
