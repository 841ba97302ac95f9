package irma

import (
	"sync"
	"sync/atomic"

	"xfer/internal/irma/tn3270"
)

// trigger watches one cell. It sees every screen, so a value that comes and goes between two
// commands still fires it.
type trigger struct {
	fired atomic.Bool

	mu         sync.Mutex
	armed      bool
	address    int
	data, mask byte
	last       byte
}

func (t *trigger) load(data, mask byte, buffer []cell) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.data, t.mask = data, mask
	t.start(buffer)
}

func (t *trigger) aim(address int, buffer []cell) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.address, t.armed = address, true
	t.start(buffer)
}

func (t *trigger) start(buffer []cell) {
	if t.armed && t.address < len(buffer) {
		if t.last = buffer[t.address].code; t.mask != 0 && t.matches() {
			t.fired.Store(true)
		}
	}
}

func (t *trigger) stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.armed = false
	t.fired.Store(false)
}

// matches is always true with mask 0, where any change fires.
func (t *trigger) matches() bool { return (t.last^t.data)&t.mask == 0 }

func (t *trigger) watch(codes *codes, screen *tn3270.Screen) {
	t.mu.Lock()
	address := t.address
	t.mu.Unlock()
	if address < len(screen.Cells)+screen.Cols {
		t.see(address, codes.cellAt(screen, address).code)
	}
}

func (t *trigger) see(address int, code byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.armed && address == t.address && code != t.last {
		if t.last = code; t.matches() {
			t.fired.Store(true)
		}
	}
}
