package linesim

import "time"

// burst is a run of bytes that follow each other with no gap. Byte i has arrived i+1 byte times after start.
type burst struct {
	data  []byte
	start time.Time
	taken int
}

// wire is one direction of a line.
type wire struct {
	baud   int
	noise  *noise
	bursts []burst
	queued int       // bytes in bursts, not yet taken
	idleAt time.Time // when the sender's last byte will have left

	readerClosed, writerClosed bool
	changed                    chan struct{}
}

// changes returns a channel that the next wake closes.
func (w *wire) changes() <-chan struct{} {
	if w.changed == nil {
		w.changed = make(chan struct{})
	}
	return w.changed
}

func (w *wire) wake() {
	if w.changed != nil {
		close(w.changed)
		w.changed = nil
	}
}

// duration is the time that n bytes take, rounded up so that arrived agrees with it.
func (w *wire) duration(n int) time.Duration {
	if w.baud == 0 {
		return 0
	}
	baud := time.Duration(w.baud)
	return (time.Duration(n)*bitsPerByte*time.Second + baud - 1) / baud
}

func (w *wire) arrived(b *burst, now time.Time) int {
	elapsed := now.Sub(b.start)
	switch {
	case elapsed >= w.duration(len(b.data)):
		return len(b.data)
	case elapsed < 0:
		return 0
	}
	return int(elapsed * time.Duration(w.baud) / (bitsPerByte * time.Second))
}

func (w *wire) put(data []byte, start time.Time) {
	if len(data) > 0 {
		w.bursts = append(w.bursts, burst{data: data, start: start})
		w.queued += len(data)
	}
}

// nextDelivery says when a reader with room for some bytes is due to get them, and whether they
// are the last ones under way.
func (w *wire) nextDelivery(room int) (due time.Time, last bool) {
	b := &w.bursts[0]
	n := min(fifoSize, room, len(b.data)-b.taken)
	// A timer that oversleeps the bytes before the last would make the last ones late too.
	last = w.duration(w.queued-n) < timerSlack
	return b.start.Add(w.duration(b.taken + n)), last
}

func (w *wire) take(p []byte, now time.Time) int {
	total := 0
	for len(w.bursts) > 0 {
		b := &w.bursts[0]
		n := copy(p[total:], b.data[b.taken:w.arrived(b, now)])
		b.taken += n
		total += n
		if b.taken < len(b.data) {
			break
		}
		w.bursts[0] = burst{}
		w.bursts = w.bursts[1:]
	}
	w.queued -= total
	return total
}

func (w *wire) loseUnarrived(now time.Time) {
	under := w.bursts
	w.bursts, w.queued = nil, 0
	for _, b := range under {
		if b.data = b.data[:w.arrived(&b, now)]; b.taken < len(b.data) {
			w.bursts = append(w.bursts, b)
			w.queued += len(b.data) - b.taken
		}
	}
}
