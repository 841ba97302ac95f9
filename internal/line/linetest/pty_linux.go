package linetest

import (
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// openPTY returns a raw terminal, and a master whose Close interrupts its reads and writes.
func openPTY(t testing.TB) (master, terminal *os.File) {
	blocking, terminal, err := pty.Open()
	check(t, err)
	defer func() { _ = blocking.Close() }()
	_, err = term.MakeRaw(int(terminal.Fd()))
	check(t, err)
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	check(t, err)
	check(t, unix.SetNonblock(fd, true))
	return os.NewFile(uintptr(fd), blocking.Name()), terminal
}
