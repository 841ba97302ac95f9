package proto

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/proto/window"
)

// In extended mode each direction is a reliable stream of packets: a kind, a length of 3 bytes, and a body.
const (
	packetHeader = 4

	packetMessage   = 'M'
	packetPlain     = 'D'
	packetZstd      = 'Z'
	packetEnd       = 'E' // the data is whole
	packetAbandoned = 'X' // the data stops here, and is not whole
)

// extended is either end of a session in extended mode.
type extended struct {
	line   *Line
	stream *window.Stream
	// stopListening returns once the line is free to be read by others.
	stopListening func()
	packer        packer
	unpacker      unpacker
	// frames counts those that have been read.
	frames int64
	// derailed is set once a read has stopped inside a packet. What follows must not be taken for a header.
	derailed error
}

// newExtended starts the stream. Greeting is the host's answer to the hello, and nil at the PC.
func newExtended(l *Line, greeting *frame, letter string) *extended {
	config := window.Config{
		Salt: l.salt, PeerSalt: ^l.salt, Patience: l.Patience() + l.transmit(4*maxBlock),
		Correct: letter == correctedLetter, Write: l.write, Faults: l.counts, Trace: l.Trace,
	}
	if greeting != nil {
		config.Salt, config.PeerSalt = config.PeerSalt, config.Salt
	}
	x := &extended{line: l, stream: window.New(config)}
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		x.stream.Fail(x.listen(ctx, greeting))
	}()
	x.stopListening = func() {
		cancel()
		<-stopped
	}
	return x
}

// listen feeds the stream. The host also watches for a hello: a repeat of this session's, or the next caller's.
func (x *extended) listen(ctx context.Context, greeting *frame) error {
	l, greeted := x.line, time.Now()
	for tail, seen := []byte(nil), 0; ; {
		tail = append(tail[max(len(tail)-maxBlock, 0):], l.unread[max(seen, len(l.unread)-maxBlock):]...)
		if l.take(x.stream.Feed(l.unread)); x.Ended() {
			return nil
		}
		var call frame
		if greeting != nil {
			call = helloAtEnd(tail)
		}
		wait := time.Hour
		// What comes on the heels of the hello is its own copies, which have had their answer.
		if call.kind == hello && call == l.call && time.Since(greeted) < l.quiet()/2+l.transmit(copies*longestHello) {
			tail = tail[:0]
		} else if call.kind == hello && call == l.call {
			tail, greeted = tail[:0], time.Now()
			if err := l.sendCopies(*greeting, copiesFor(greeting.body)); err != nil {
				return err
			}
		} else if call.kind == hello {
			// A file may quote a hello, but then the rest of its frame follows.
			wait = l.quiet()
		}
		seen = len(l.unread)
		if err := l.more(ctx, wait); !errors.Is(err, errSilence) && err != nil {
			return err
		} else if err != nil && l.isNewCall(call) {
			l.take(len(l.unread))
			return ErrCalled
		}
	}
}

func (x *extended) Mode() Mode { return Extended }

func (x *extended) Ended() bool { return x.stream.Err() != nil }

func (x *extended) Leave() {
	x.stream.Close(nil)
	x.stopListening()
	x.unpacker.close()
}

// explain gives an error of the stream its kind and its remedy.
func explain(err error) error {
	switch {
	case errors.Is(err, context.Canceled):
		return fault.Canceled.Errorf("stopped: %w", err)
	case errors.Is(err, window.ErrSilent):
		return fault.Failed.Errorf("%w", err).WithHint("check the cable, and that the other end still runs")
	case errors.Is(err, window.ErrStuck):
		return fault.Failed.Errorf("%w", err).
			WithHint("the line is too noisy, or swallows some bytes; turn off XON/XOFF, or try a lower baud rate")
	}
	return err
}

// putHeader fills in the room that a packet has left before its body.
func putHeader(packet []byte, kind byte) {
	binary.BigEndian.PutUint32(packet, uint32(kind)<<24|uint32(len(packet)-packetHeader))
}

func (x *extended) writePacket(ctx context.Context, kind byte, body []byte) error {
	packet := append(make([]byte, packetHeader, packetHeader+len(body)), body...)
	putHeader(packet, kind)
	return explain(x.stream.Write(ctx, packet, nil, 0))
}

func (x *extended) writeMessage(ctx context.Context, message []byte) error {
	if err := checkMessage(message); err != nil {
		return err
	}
	return x.writePacket(ctx, packetMessage, message)
}

func (x *extended) read(ctx context.Context, p []byte) (int, error) {
	if x.derailed != nil {
		return 0, x.derailed
	}
	n, frames, err := x.stream.Read(ctx, p)
	x.frames, x.derailed = x.frames+int64(frames), explain(err)
	return n, x.derailed
}

func (x *extended) readFull(ctx context.Context, p []byte) error {
	for len(p) > 0 {
		n, err := x.read(ctx, p)
		if err != nil {
			return err
		}
		p = p[n:]
	}
	return nil
}

func (x *extended) readHeader(ctx context.Context) (kind byte, size int, err error) {
	var header [packetHeader]byte
	if err := x.readFull(ctx, header[:]); err != nil {
		return 0, 0, err
	}
	kind, size = header[0], int(header[1])<<16|int(header[2])<<8|int(header[3])
	if size > MaxChunk || kind == packetMessage && size > MaxMessage {
		return 0, 0, x.violation("a packet of %d bytes, which is over the limit", size)
	}
	return kind, size, nil
}

// violation ends a session whose peer breaks the rules.
func (x *extended) violation(format string, value int) error {
	err := fault.Failed.Errorf("the other end sent "+format, value)
	x.stream.Fail(err)
	x.derailed = err
	return err
}

// readMessage skips data that nobody wants: the PC sends it without waiting to hear that its request was refused.
func (x *extended) readMessage(ctx context.Context, limit time.Duration, late error) ([]byte, error) {
	for {
		ctx, cancel := context.WithTimeoutCause(ctx, limit, late)
		kind, size, err := x.readHeader(ctx)
		body := make([]byte, size)
		if err == nil {
			err = x.readFull(ctx, body)
		}
		if cancel(); err != nil || kind == packetMessage {
			return body, err
		}
	}
}

// Send returns once the data is queued. Whether it arrived, the reply to the next message tells.
func (x *extended) Send(ctx context.Context, data io.Reader, m *meter.Meter) error {
	x.line.CountIn(m)
	for {
		packet, size, readErr := x.packer.next(data, x.stream.Rate())
		if readErr != nil && readErr != io.EOF {
			_ = x.writePacket(ctx, packetAbandoned, nil) // the source's failure says more than the line's could
			return readErr
		}
		traceData(x.line.Trace, x.line.Trace.Sent, x.packer.plain[packetHeader:][:size])
		if err := x.stream.Write(ctx, packet, m, size); err != nil {
			return explain(err)
		}
		if readErr != nil {
			return x.writePacket(ctx, packetEnd, nil)
		}
	}
}

// skipWait is how long the rest of an unwanted file may take to pass. After that, ending the session is quicker.
const skipWait = 2 * time.Second

func (x *extended) Receive(ctx context.Context, size int64, m *meter.Meter, store func(io.Reader) error) error {
	x.line.CountIn(m)
	data := &arriving{from: x, ctx: ctx, left: size, meter: m, firstFrame: x.frames}
	err := store(data)
	if data.err == nil {
		var cancel context.CancelFunc
		data.ctx, cancel = context.WithTimeoutCause(ctx, skipWait, cmp.Or(err, errUnwanted))
		defer cancel()
		_, _ = io.Copy(io.Discard, data) // a failure here ends the stream, which Ended shows
	}
	return err
}

var errUnwanted = errors.New("the rest of the file is not wanted")

type extendedCaller struct{ *extended }

func (c extendedCaller) Ask(ctx context.Context, request []byte) error {
	return c.writeMessage(ctx, request)
}

func (c extendedCaller) Tell(ctx context.Context, request []byte) error {
	return c.writeMessage(ctx, request)
}

func (c extendedCaller) Reply(ctx context.Context) ([]byte, error) {
	return c.readMessage(ctx, MaxWork, fault.Failed.Errorf("the host has not replied in %v", MaxWork))
}

type extendedAnswerer struct{ *extended }

func (a extendedAnswerer) Reply(ctx context.Context, reply []byte) error {
	return a.writeMessage(ctx, reply)
}

// StillWorking sends data of no length, which the caller skips.
func (a extendedAnswerer) StillWorking(ctx context.Context) { _ = a.writePacket(ctx, packetPlain, nil) }

func (a extendedAnswerer) Next(ctx context.Context, idle time.Duration) ([]byte, error) {
	request, err := a.readMessage(ctx, idle, ErrIdle)
	if errors.Is(err, window.ErrLeft) {
		return nil, io.EOF
	}
	return request, err
}
