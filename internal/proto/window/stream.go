// Package window makes a reliable two-way byte stream of a noisy line: a sliding window with
// selective repeat, whose frame size and window follow what it measures.
package window

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/base/trace"
)

const (
	// Size is the most that may be sent beyond what the peer has consumed.
	Size = 1 << 20
	// batchSize bounds one write to the line, and the acknowledgements that wait for it.
	batchSize = 128 << 10
	maxReason = 500
	// stuckAfter is how many times the patience may pass with the peer heard, but no data getting through.
	stuckAfter = 4
)

var (
	// ErrLeft means that the peer has ended the stream. Its reason, if it gave one, is in the text.
	ErrLeft = errors.New("the other end ended the session")
	// ErrSilent means that no whole frame has come for too long.
	ErrSilent = errors.New("nothing readable has come")
	// ErrStuck means that the peer is heard, but every frame of data is lost.
	ErrStuck = errors.New("no data has got through")
	// ErrClosed is the error of a stream after its own Close.
	ErrClosed = errors.New("the session has ended")
)

// Config joins a Stream to its line.
type Config struct {
	// Salt is the peer's PeerSalt, and differs from it.
	Salt, PeerSalt uint32
	// Patience is how long the peer may be silent. An idle stream probes it after a fifth of that.
	Patience time.Duration
	// Correct turns error correction on, as the peer must too.
	Correct bool
	Write   func([]byte) error
	// Faults returns the meter that losses count in just now.
	Faults func() *meter.Meter
	Trace  *trace.Log
}

// Stream may have one goroutine in Feed, one in Read, and one in Write or Close.
type Stream struct {
	Config
	work, readable, writable chan struct{}
	ended, stopped           chan struct{}

	mu               sync.Mutex
	out              outbox
	in               inbox
	encoder, decoder codec
	fec              *correction // nil without Correct
	batch            []byte      // frames for the next write
	// heard is the time of the last frame; progressed, of the last delivery; stirred, of the last frame sent or settled.
	heard, progressed, stirred time.Time
	unanswered                 int // probes in a row
	err                        error
}

// New starts a stream. The caller passes all that the line delivers to Feed, and ends with Close.
func New(config Config) *Stream {
	now := time.Now()
	s := &Stream{
		Config: config, encoder: codec{salt: config.Salt}, decoder: codec{salt: config.PeerSalt},
		work: make(chan struct{}, 1), readable: make(chan struct{}, 1), writable: make(chan struct{}, 1),
		ended: make(chan struct{}), stopped: make(chan struct{}),
		heard: now, progressed: now, stirred: now,
	}
	if config.Correct {
		s.startCorrecting()
	}
	go s.transmit()
	return s
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Fail ends the stream with err, unless it has ended already. The peer is told why.
func (s *Stream) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fail(err)
}

func (s *Stream) fail(err error) {
	if s.err == nil {
		s.err = err
		close(s.ended)
	}
}

// Err returns what ended the stream, or nil.
func (s *Stream) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Rate returns the measured bytes a second towards the peer, or 0.
func (s *Stream) Rate() float64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.out.rate
}

// Feed takes in the whole frames of raw, and returns how many bytes it is done with. The rest must come again.
func (s *Stream) Feed(raw []byte) (used int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fec != nil {
		used = s.feedPackets(raw)
	} else {
		used = s.feedStuffed(raw)
	}
	if used > 0 {
		signal(s.work)
	}
	return used
}

func (s *Stream) feedStuffed(raw []byte) (used int) {
	for s.err == nil {
		size := bytes.IndexByte(raw[used:], 0)
		if size < 0 {
			break
		}
		if f, ok := s.decoder.parse(raw[used : used+size]); ok {
			s.handle(f)
		} else if size > 0 {
			s.Trace.Received(nil, "%d damaged bytes", size)
		}
		used += size + 1
	}
	if len(raw)-used > maxStuffed {
		return len(raw)
	}
	return used
}

func (s *Stream) handle(f frame) {
	if s.Trace != nil {
		s.Trace.Received(nil, "%s", f.describe())
	}
	s.heard = time.Now()
	faults := s.Faults()
	switch f.kind {
	case data:
		missed := int64(s.in.accept(f))
		faults.NAKsSent.Add(missed)
		faults.Retries.Add(missed)
		// Each frame is then in the map of two acknowledgements at least.
		if s.in.untold >= mapBits/2 && len(s.batch) < batchSize {
			s.queue(s.in.acknowledgement())
		}
		signal(s.readable)
	case ack:
		r := s.out.acknowledge(f, s.heard)
		if s.fec != nil {
			s.takeReport(f.payload)
		}
		if r.settled > 0 {
			s.stirred, s.unanswered = s.heard, 0
		}
		if r.delivered > 0 {
			s.progressed = s.heard
		}
		faults.NAKsReceived.Add(int64(r.lost))
		faults.Retries.Add(int64(r.lost))
		if r.lost > 0 && r.byProbe {
			faults.Timeouts.Add(1)
		}
	case bye:
		if len(f.payload) == 0 {
			s.fail(ErrLeft)
		} else {
			s.fail(fmt.Errorf("%w: %s", ErrLeft, f.payload[:min(len(f.payload), maxReason)]))
		}
	}
}

// describe leaves out the payload of data, which may hold a password.
func (f frame) describe() string {
	offset := f.offset & (1<<offsetBits - 1)
	if f.kind == data {
		return fmt.Sprintf("data %d, %d bytes at %d", f.serial, len(f.payload), offset)
	}
	return fmt.Sprintf("%v %d, offset %d, %X", f.kind, f.serial, offset, f.payload)
}

func (s *Stream) queue(f frame) {
	if s.Trace != nil {
		s.Trace.Sent(nil, "%s", f.describe())
	}
	if s.fec != nil {
		s.queuePacket(f)
		return
	}
	// A zero ahead cuts off whatever noise an idle line has gathered.
	if len(s.batch) == 0 && len(s.out.flight) <= 1 {
		s.batch = append(s.batch, 0)
	}
	s.batch = s.encoder.append(s.batch, f)
}

// transmit is the one goroutine that writes to the line.
func (s *Stream) transmit() {
	defer close(s.stopped)
	timer := time.NewTimer(0)
	defer timer.Stop()
	var sending []byte
	for {
		s.mu.Lock()
		wait := s.plan(time.Now())
		sending, s.batch = s.batch, sending[:0]
		last := s.err != nil
		s.mu.Unlock()
		signal(s.writable)
		if len(sending) > 0 {
			if err := s.Config.Write(sending); err != nil {
				// The reader may yet find a farewell that says more.
				s.failSoon(err)
				return
			}
		}
		if last {
			return
		} else if len(sending) > 0 {
			continue
		}
		timer.Reset(wait)
		select {
		case <-s.work:
		case <-s.ended:
		case <-timer.C:
		}
	}
}

func (s *Stream) failSoon(err error) {
	select {
	case <-s.ended:
	case <-time.After(firstProbeWait):
		s.Fail(err)
	}
}

// plan fills the batch, and returns how long there will be nothing more to do.
func (s *Stream) plan(now time.Time) time.Duration {
	switch {
	case s.err != nil:
	case now.Sub(s.heard) >= s.Patience:
		s.Faults().Timeouts.Add(1)
		s.fail(fmt.Errorf("%w for %v", ErrSilent, s.Patience))
	case !s.out.owes():
		s.progressed = now
	case now.Sub(s.progressed) >= stuckAfter*s.Patience:
		s.fail(fmt.Errorf("%w for %v", ErrStuck, stuckAfter*s.Patience))
	}
	if errors.Is(s.err, ErrLeft) {
		s.batch = s.batch[:0]
		return 0
	}
	if s.in.untold > 0 || s.in.consumed-s.in.announced >= Size/8 {
		s.queue(s.in.acknowledgement())
	}
	if s.err != nil {
		s.sayBye()
		return 0
	}
	for len(s.batch) < batchSize {
		f, ok := s.out.nextFrame(now)
		if !ok {
			break
		}
		s.queue(f)
		s.stirred = now
	}
	if now.Sub(s.stirred) >= s.probeWait() && len(s.out.flight) < 2*maxFlight {
		s.queue(s.out.probe(now))
		s.stirred = now
		s.unanswered++
	}
	return min(max(s.probeWait()-now.Sub(s.stirred), time.Millisecond), s.Patience-now.Sub(s.heard))
}

// probeWait can be short, since a needless probe costs a few bytes and resends nothing.
func (s *Stream) probeWait() time.Duration {
	if len(s.out.flight) == 0 {
		return s.Patience / 5
	}
	wait := s.out.answerTime(s.out.cost(s.out.flight[0].size()))
	return min(wait+min(wait*time.Duration(min(s.unanswered*s.unanswered, 1000))/8, s.Patience/20), s.Patience/5)
}

func (s *Stream) sayBye() {
	farewell := frame{kind: bye}
	if reason := s.err.Error(); !errors.Is(s.err, ErrClosed) {
		farewell.payload = []byte(reason[:min(len(reason), maxReason)])
	}
	s.queue(farewell)
	// Nothing answers it, so on a noisy line it goes twice more, without the long reason.
	if s.out.losses > 0 || s.in.arrived&(s.in.arrived+1) != 0 {
		s.queue(frame{kind: bye})
		s.queue(frame{kind: bye})
	}
}

// await lets go of the lock until something changes. A stream cannot go on after a call that ctx cut short.
func (s *Stream) await(ctx context.Context, change chan struct{}) {
	s.mu.Unlock()
	defer s.mu.Lock()
	select {
	case <-change:
	case <-s.ended:
	case <-ctx.Done():
		s.Fail(context.Cause(ctx))
	}
}

// Read waits for bytes. It also returns how many frames they used up. What came before the stream ended can still be read.
func (s *Stream) Read(ctx context.Context, p []byte) (n, frames int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() != nil {
		s.fail(context.Cause(ctx))
		return 0, 0, context.Cause(ctx)
	}
	for s.in.ready.Len() == 0 {
		if s.err != nil {
			return 0, 0, s.err
		}
		s.await(ctx, s.readable)
	}
	if n, frames = s.in.read(p); s.in.consumed-s.in.announced >= Size/8 {
		signal(s.work)
	}
	return n, frames, nil
}

// Write queues p. If m is not nil, p stands for fileBytes bytes, which count in m as they leave.
func (s *Stream) Write(ctx context.Context, p []byte, m *meter.Meter, fileBytes int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() != nil {
		s.fail(context.Cause(ctx))
	}
	if end := s.out.end(); m != nil && len(p) > 0 {
		s.out.shares = append(s.out.shares, share{span: span{end, end + int64(len(p))}, meter: m, bytes: int64(fileBytes)})
	}
	for s.err == nil {
		n, _ := s.out.held.Write(p[:min(len(p), s.out.room())])
		if p = p[n:]; n > 0 {
			signal(s.work)
		}
		if len(p) == 0 {
			return nil
		}
		s.await(ctx, s.writable)
	}
	return s.err
}

// Close waits a little for what was written to arrive, then says goodbye, with a reason unless that is nil.
func (s *Stream) Close(reason error) {
	s.mu.Lock()
	grace := time.Second + 8*s.out.answerTime(s.out.payload())
	ctx, cancel := context.WithTimeoutCause(context.Background(), min(grace, s.Patience), ErrClosed)
	defer cancel()
	for s.err == nil && s.out.owes() {
		s.await(ctx, s.writable)
	}
	if reason == nil {
		reason = ErrClosed
	}
	s.fail(reason)
	s.mu.Unlock()
	select {
	case <-s.stopped:
	case <-time.After(time.Second):
	}
}
