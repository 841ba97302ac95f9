package indfile

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/record"
)

const (
	// grace is how long the host gets to take an abort and return to its prompt.
	grace = 5 * time.Second
	// maxIdleTurns bounds the host's requests and screens between two blocks of data.
	maxIdleTurns = 1000
	// safeBuffer is a block size that no host is known to refuse. Users report an MVS with small VTAM buffers that needed it.
	safeBuffer = 4096
)

// exchange is one run of IND$FILE. The host leads, and each step answers it once.
type exchange struct {
	*session
	order
	ctx      context.Context
	terminal *tn3270.Terminal
	meter    *meter.Meter
	// source is an upload's stream; arrived is a download's latest block.
	source  io.Reader
	arrived []byte

	// fields brings copies of the host's structured fields, whose buffers go back by spare.
	fields, spare chan []byte
	// queued counts the fields that have been handed over and not yet answered.
	queued atomic.Int32
	over   chan struct{}
	// turn is held by whoever may touch the state below: the caller, except while it waits in await.
	turn  sync.Mutex
	timer *time.Timer
	lulls *time.Ticker
	// writes is the last host write that has been looked at.
	writes, unbinds, resends, spoilt uint64
	idleTurns                        int
	dft                              dftState
	cut                              cutState

	// begun means that the host has opened the file, and whole that the data has reached its end.
	begun, whole bool
	// failure is this end's reason to abort, which it can only say in answer to the host.
	failure error
	message *wire.Message
	// unstarted means that the host went back to its prompt with no transfer.
	unstarted bool
	// lost is why the host's message will never come.
	lost error
}

// start types the command. The caller must call end.
func (s *session) start(ctx context.Context, o order, source io.Reader, m *meter.Meter) (*exchange, error) {
	terminal := s.logon.Terminal()
	x := &exchange{
		session: s, order: o, ctx: ctx, terminal: terminal, meter: cmp.Or(m, new(meter.Meter)), source: source,
		fields: make(chan []byte, 4), spare: make(chan []byte, 8), over: make(chan struct{}), cut: cutState{seq: -1},
	}
	x.turn.Lock()
	terminal.SetTransfer(x.take)
	x.resends = terminal.Resends()
	if err := s.logon.Start(ctx, s.command(o)); err != nil {
		x.detach()
		s.broken = s.broken || fault.KindOf(err) != fault.Input
		return nil, err
	}
	x.unbinds, x.timer, x.lulls = terminal.Unbinds(), time.NewTimer(s.patience), time.NewTicker(100*time.Millisecond)
	return x, nil
}

// take runs on the terminal's goroutine.
func (x *exchange) take(field []byte) error {
	request, err := wire.ParseRequest(field[2:])
	switch isInsert := err == nil && request.Op == wire.Insert; {
	case isInsert && !request.HasData, x.answerAtOnce(field[2:]): // a bare Insert only announces the data behind it
		return nil
	case isInsert && x.dft.flowing.Load():
		x.acknowledge()
	default:
		x.dft.flowing.Store(false)
	}
	var buffer []byte
	select {
	case buffer = <-x.spare:
	default:
	}
	x.queued.Add(1)
	select {
	case x.fields <- append(buffer[:0], field[2:]...):
	case <-x.over:
	}
	return nil
}

// answerAtOnce serves an upload's Get while step waits, which spares each block a change of goroutine.
func (x *exchange) answerAtOnce(field []byte) bool {
	if !x.turn.TryLock() {
		return false
	}
	defer x.turn.Unlock()
	op := wire.Op(field[1])
	if op != wire.Get && op != wire.SetCursor || x.queued.Load() > 0 || !x.dft.inData || len(x.dft.next) == 0 ||
		x.failure != nil || x.ctx.Err() != nil {
		return false
	}
	if op == wire.Get {
		x.timer.Reset(x.patience)
	}
	_ = x.answerRequest(field) // a failed write ends the connection, which step sees
	return true
}

func (x *exchange) detach() {
	close(x.over)
	x.terminal.SetTransfer(nil)
}

func (x *exchange) running() bool { return x.message == nil && x.lost == nil && !x.unstarted }

// abort notes the first reason to give up, and from then on waits only briefly.
func (x *exchange) abort(reason error) {
	if x.failure == nil {
		x.failure = reason
		x.dft.flowing.Store(false)
		x.timer.Reset(min(grace, x.patience))
	}
}

// moved counts a block.
func (x *exchange) moved(size int) {
	x.meter.Blocks.Add(1)
	x.meter.Bytes.Add(int64(size))
	if size > 0 {
		x.idleTurns = 0
	}
}

// step waits for the host's next request or screen, and answers it.
func (x *exchange) step() {
	var canceled <-chan struct{}
	if err := x.ctx.Err(); err != nil && !x.wholeUpload() {
		x.abort(err)
	} else if err == nil {
		canceled = x.ctx.Done()
	}
	if x.failure == nil && canceled != nil {
		x.timer.Reset(x.patience)
	}
	if x.idleTurns++; x.idleTurns > maxIdleTurns {
		x.lost = x.logon.Stuck("data among the host's endless requests")
		return
	}
	x.lost = x.await(canceled)
}

// wholeUpload means that it is too late to cancel: only the host's message can tell what it kept.
func (x *exchange) wholeUpload() bool { return x.put && x.whole }

func (x *exchange) await(canceled <-chan struct{}) error {
	if len(x.fields) > 0 {
		return x.answerField(<-x.fields)
	}
	for changed := x.terminal.Changed(); ; changed = x.terminal.Changed() {
		// In DFT the screen rarely matters, so it is looked at now and then, and not for each block.
		var lull <-chan time.Time
		if x.dft.open {
			lull, changed = x.lulls.C, nil
		} else if acted, err := x.answerScreen(); acted || err != nil {
			return err
		}
		x.turn.Unlock()
		var field []byte
		var lulled, stopped, closed, timedOut bool
		select {
		case field = <-x.fields:
		case <-lull:
			lulled = true
		case <-changed:
		case <-canceled:
			stopped = true
		case <-x.terminal.Done():
			closed = true
		case <-x.timer.C:
			timedOut = true
		}
		x.turn.Lock()
		switch {
		case field != nil:
			return x.answerField(field)
		case lulled:
			if acted, err := x.answerScreen(); acted || err != nil {
				return err
			}
		case stopped:
			x.timer.Reset(min(grace, x.patience))
			return nil
		case closed:
			return x.lastWords()
		case timedOut:
			x.meter.Timeouts.Add(1)
			if x.begun {
				return x.logon.Stuck("the host to go on with the transfer")
			}
			return x.logon.Stuck("the host to start the transfer")
		}
	}
}

// lastWords takes what the host sent before the connection ended.
func (x *exchange) lastWords() error {
	if len(x.fields) > 0 {
		return x.answerField(<-x.fields)
	} else if acted, err := x.answerScreen(); acted {
		return err
	}
	x.lostAt = time.Now()
	return fault.Failed.Errorf("the connection ended in mid-transfer: %w", x.terminal.Err())
}

// answerScreen acts once on each write that leaves the keyboard free.
func (x *exchange) answerScreen() (acted bool, err error) {
	if x.terminal.Unbinds() != x.unbinds {
		return false, fault.Failed.Errorf("the host ended the session in mid-transfer")
	}
	screen := x.terminal.Screen()
	if !x.cut.accepted {
		x.spoilt = screen.Spoilt
	} else if screen.Spoilt != x.spoilt {
		return false, fault.Failed.Errorf("part of a frame lay outside the screen").WithHint("check the option model")
	}
	if screen.Writes == x.writes || screen.Lock != tn3270.Unlocked || x.queued.Load() > 0 {
		return false, nil
	}
	x.writes = screen.Writes
	if frame, isFrame, err := x.readFrame(screen); isFrame {
		return true, x.answerFrame(frame, err)
	}
	atPrompt, err := x.logon.Poll(screen)
	// A host in DFT leaves its last screen up, whatever that shows (recording tso-dft-put.trc).
	x.unstarted = atPrompt && !x.dft.open
	return x.unstarted, err
}

// readSource fills a block of an upload. It returns nothing at the end, and after a failure.
func (x *exchange) readSource(block []byte) []byte {
	var n int
	var err error
	for n < len(block) && err == nil && x.failure == nil {
		var got int
		got, err = x.source.Read(block[n:])
		n += got
	}
	if err == io.EOF {
		err = nil
	}
	if err = cmp.Or(err, x.ctx.Err()); err != nil {
		x.abort(err)
	}
	if x.failure != nil {
		return nil
	}
	return block[:n]
}

// end answers the host to its message, returns to the prompt and judges the transfer.
func (x *exchange) end() (err error) {
	defer func() {
		direction := map[bool]string{true: "PUT", false: "GET"}[x.put]
		x.noteTyped(Typed{x.command(x.order), direction, x.meter.Bytes.Load(), x.meter.Blocks.Load(), x.buffer, err != nil})
	}()
	for x.running() {
		x.step()
	}
	x.timer.Stop()
	x.lulls.Stop()
	x.detach()
	x.meter.Retries.Add(int64(x.terminal.Resends() - x.resends))
	if x.lost != nil && x.message == nil {
		x.broken = true
		return cmp.Or(x.failure, x.ctx.Err(), x.withBufferHint(x.lost))
	}
	lines, err := x.toPrompt()
	x.broken = x.broken || err != nil && !errors.Is(err, irma.ErrQuestion)
	switch {
	case x.failure != nil:
		return x.failure
	case x.unstarted:
		return x.neverStarted(lines)
	}
	x.trace.Notef("IND$FILE: %s", x.message.Text)
	if x.message.Number < 0 && x.whole && x.dft.open {
		return fault.Failed.Errorf("the host says: %s", x.message.Text).
			WithHint("if that is its message of success, set success under indfile to the first word")
	} else if x.message.Number != wire.TransComplete && (x.message.Number != wire.TransSegmented || !x.put) {
		return x.refusal(x.order, *x.message)
	} else if !x.whole {
		return fault.Failed.Errorf("the host says %q before the end of the data", x.message.Text)
	}
	return nil
}

// toPrompt outlives a cancel for a moment, so that the logoff finds the host at its prompt.
func (x *exchange) toPrompt() ([]string, error) {
	ctx, stop := outlasting(x.ctx, grace)
	defer stop()
	return x.logon.Finish(ctx)
}

func (x *exchange) withBufferHint(err error) error {
	if !x.dft.open || x.buffer <= safeBuffer || x.meter.Blocks.Load() > 2 {
		return err
	}
	return fault.Failed.Errorf("%w", err).WithHint("some hosts fail on large blocks, so try buffer=%d in the URL", safeBuffer)
}

func (x *exchange) neverStarted(lines []string) error {
	const shown = 4
	lines = slices.DeleteFunc(lines, func(line string) bool {
		return strings.TrimSpace(line) == "" || strings.Contains(dsn.Upper(line), dsn.Upper(x.program+" PUT")) ||
			strings.Contains(dsn.Upper(line), dsn.Upper(x.program+" GET"))
	})
	words := cmp.Or(strings.Join(strings.Fields(strings.Join(lines[:min(len(lines), shown)], " / ")), " "), "nothing")
	if x.begun {
		return fault.Failed.Errorf("%s ended in mid-transfer, and the host says: %s", x.program, words)
	}
	for _, line := range lines {
		if message := wire.ParseMessage(line); message.Number > wire.TransSegmented {
			return x.refusal(x.order, message)
		}
	}
	return fault.Denied.Errorf("%s did not start, and the host says: %s", x.program, words).
		WithHint("check system= in the URL; if the site has another name for the program, set program under indfile")
}

var errEnough = errors.New("no more of the file is wanted")

// receive lends use a download's stream, which ends cleanly only after the host's word of success.
func (s *session) receive(ctx context.Context, o order, m *meter.Meter, use func(io.Reader) error) error {
	x, err := s.start(ctx, o, nil, m)
	if err != nil {
		return err
	}
	var verdict error
	ended := false
	stream := record.Pieces(func([]byte) ([]byte, error) {
		for x.arrived = nil; x.running() && x.failure == nil; {
			if x.step(); len(x.arrived) > 0 {
				return x.arrived, nil
			}
		}
		verdict, ended = cmp.Or(x.end(), ctx.Err()), true
		return nil, cmp.Or(verdict, io.EOF)
	})
	err = use(stream)
	if !ended {
		x.abort(cmp.Or(err, errEnough))
		verdict = x.end()
	}
	// The host's reason explains what a reader made of a broken stream.
	return cmp.Or(verdict, err)
}
