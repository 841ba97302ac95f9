//go:build !linux

package linetest

import (
	"os"
	"testing"
)

func openPTY(t testing.TB) (master, terminal *os.File) {
	t.Skip("a pseudo-terminal stands in for a serial port only on Linux")
	return nil, nil
}
