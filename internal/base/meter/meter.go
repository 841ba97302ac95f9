// Package meter holds the live counters of one transfer. A link counts each event here, once;
// the progress bar, the result and the metrics all read these figures.
package meter

import "sync/atomic"

// Meter may be read while a link writes to it.
type Meter struct {
	Total        atomic.Int64 // bytes that will move, or 0 while that is unknown
	Bytes        atomic.Int64 // bytes of the file moved so far, each counted once
	Blocks       atomic.Int64 // blocks moved, each counted once
	Retries      atomic.Int64 // blocks and requests sent again
	NAKsSent     atomic.Int64
	NAKsReceived atomic.Int64
	Timeouts     atomic.Int64
	Corrected    atomic.Int64 // bytes that error correction mended, in either direction
}

// Counts is a Meter at one moment.
type Counts struct {
	Bytes        int64 `json:"bytes"`
	Blocks       int64 `json:"blocks"`
	Retries      int64 `json:"retries"`
	NAKs         int64 `json:"naks"`
	NAKsSent     int64 `json:"naks_sent"`
	NAKsReceived int64 `json:"naks_received"`
	Timeouts     int64 `json:"timeouts"`
	Corrected    int64 `json:"corrected,omitempty"`
}

// Counts reads the meter.
func (m *Meter) Counts() Counts {
	sent, received := m.NAKsSent.Load(), m.NAKsReceived.Load()
	return Counts{
		Bytes:        m.Bytes.Load(),
		Blocks:       m.Blocks.Load(),
		Retries:      m.Retries.Load(),
		NAKs:         sent + received,
		NAKsSent:     sent,
		NAKsReceived: received,
		Timeouts:     m.Timeouts.Load(),
		Corrected:    m.Corrected.Load(),
	}
}

// Moved counts a block.
func (m *Meter) Moved(size int64) {
	m.Blocks.Add(1)
	m.Bytes.Add(size)
}
