package linetest

import (
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"xfer/test/testkit"
)

// PTYPair returns the paths of two serial devices that are joined as by a null-modem cable. They
// have no speed limit. Where there are no pseudo-terminals, the test skips.
func PTYPair(t testing.TB) (a, b string) {
	t.Helper()
	cable := NewCable(t)
	return cable.A, cable.B
}

// Cable is a pair of joined devices that can vanish and come back under the same names, as USB adapters do.
type Cable struct {
	A, B string

	t       testing.TB
	files   []*os.File
	copying sync.WaitGroup
}

// NewCable returns a cable that is plugged in. The end of the test unplugs it.
func NewCable(t testing.TB) *Cable {
	t.Helper()
	dir := t.TempDir()
	c := &Cable{A: filepath.Join(dir, "ttyA"), B: filepath.Join(dir, "ttyB"), t: t}
	t.Cleanup(c.Unplug)
	c.Plug()
	return c
}

// Plug makes both devices.
func (c *Cable) Plug() {
	c.t.Helper()
	a, b := c.device(c.A), c.device(c.B)
	c.copying.Go(func() { _, _ = io.Copy(a, b) })
	c.copying.Go(func() { _, _ = io.Copy(b, a) })
}

// device keeps the terminal's side open too, or the master would fail between its users.
func (c *Cable) device(link string) (master *os.File) {
	master, terminal := openPTY(c.t)
	c.files = append(c.files, master, terminal)
	testkit.Must(c.t, os.Symlink(terminal.Name(), link))
	return master
}

// Unplug removes both devices. Whoever has one open gets an error.
func (c *Cable) Unplug() {
	_ = os.Remove(c.A)
	_ = os.Remove(c.B)
	for _, file := range c.files {
		_ = file.Close()
	}
	c.files = nil
	c.copying.Wait()
}
