package proto

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/trace"
)

const (
	// MaxChunk is the most of a file that one packet holds or expands to.
	MaxChunk = 256 << 10
	// minChunk is still enough for zstd to work well.
	minChunk = 16 << 10
	// chunkSeconds of the line's time go into a chunk. A cut line loses the compressed chunk that was under way.
	chunkSeconds = 2

	// Below slowRate there is time to compress harder. Above fastRate the line outruns zstd.
	slowRate = 1e6
	fastRate = 200e6
	maxSkip  = 32
)

// Encoders are large, and most lines need one only now and then.
var thoroughEncoders, quickEncoders = encoderPool(zstd.SpeedBetterCompression), encoderPool(zstd.SpeedFastest)

func encoderPool(level zstd.EncoderLevel) *sync.Pool {
	return &sync.Pool{New: func() any {
		// These options are valid, and nothing else can fail.
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(level), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(MaxChunk), zstd.WithEncoderCRC(false), zstd.WithLowerEncoderMem(true))
		return encoder
	}}
}

// packer cuts data into packets, each compressed by itself if that pays.
type packer struct {
	plain  []byte
	packed bytes.Buffer
	// On a quick line, each chunk that does not shrink doubles the number that go untried.
	skip, lastSkip int
}

// next returns a packet, which is empty at the very end, and the bytes of data that it stands for.
func (p *packer) next(data io.Reader, rate float64) (packet []byte, size int, err error) {
	size = int(min(max(rate*chunkSeconds, minChunk), MaxChunk))
	p.plain = slices.Grow(p.plain[:0], packetHeader+size)[:packetHeader+size]
	if size, err = fill(data, p.plain[packetHeader:]); size == 0 {
		return nil, 0, err
	}
	packet = p.plain[:packetHeader+size]
	kind := byte(packetPlain)
	if p.skip > 0 || rate > fastRate {
		p.skip = max(0, p.skip-1)
	} else if packed := p.compress(packet[packetHeader:], rate); len(packed) < len(packet)*97/100 {
		packet, kind, p.lastSkip = packed, packetZstd, 0
	} else if rate > slowRate {
		p.lastSkip = min(2*p.lastSkip+1, maxSkip)
		p.skip = p.lastSkip
	}
	putHeader(packet, kind)
	return packet, size, err
}

// compress returns chunk as a zstd frame, behind room for a header.
func (p *packer) compress(chunk []byte, rate float64) []byte {
	pool := quickEncoders
	if rate < slowRate {
		pool = thoroughEncoders
	}
	encoder := pool.Get().(*zstd.Encoder)
	defer pool.Put(encoder)
	p.packed.Reset()
	p.packed.Write(make([]byte, packetHeader))
	encoder.ResetContentSize(&p.packed, int64(len(chunk)))
	// A buffer takes everything, and the receiver's SHA-256 would catch the impossible.
	_, _ = encoder.Write(chunk)
	_ = encoder.Close()
	return p.packed.Bytes()
}

// traceData shows a file's bytes, which the trace of the frames leaves out along with the passwords.
func traceData(log *trace.Log, show func([]byte, string, ...any), data []byte) {
	if log == nil {
		return
	}
	for row := range slices.Chunk(data, MaxData) {
		show(row, "file data")
	}
}

type unpacker struct {
	decoder       *zstd.Decoder
	packed, plain []byte
}

func (u *unpacker) expand(packed []byte) (plain []byte, err error) {
	if u.decoder == nil {
		u.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(MaxChunk))
		if err != nil {
			return nil, err
		}
	}
	u.plain, err = u.decoder.DecodeAll(packed, u.plain[:0])
	return u.plain, err
}

func (u *unpacker) close() {
	if u.decoder != nil {
		u.decoder.Close()
	}
}

// arriving reads one file's data from the packets of an extended session.
type arriving struct {
	from       *extended
	ctx        context.Context
	left       int64 // of the file
	meter      *meter.Meter
	firstFrame int64
	blocks     int64

	// A plain packet is passed on as it comes, so that a cut line loses none of it.
	plainLeft int
	expanded  []byte
	err       error
}

func (a *arriving) Read(p []byte) (n int, err error) {
	for a.err == nil && a.plainLeft == 0 && len(a.expanded) == 0 {
		a.err = a.nextPacket()
	}
	switch {
	case a.err != nil:
		return 0, a.err
	case a.plainLeft > 0:
		n, a.err = a.from.read(a.ctx, p[:min(len(p), a.plainLeft)])
		a.plainLeft -= n
	default:
		n = copy(p, a.expanded)
		a.expanded = a.expanded[n:]
	}
	traceData(a.from.line.Trace, a.from.line.Trace.Received, p[:n])
	// A small file may lie in the middle of one frame.
	blocks := max(a.from.frames-a.firstFrame, 1)
	a.meter.Blocks.Add(blocks - a.blocks)
	a.meter.Bytes.Add(int64(n))
	a.blocks = blocks
	return n, a.err
}

func (a *arriving) nextPacket() error {
	x := a.from
	ctx, cancel := context.WithTimeoutCause(a.ctx, MaxWork, fault.Failed.Errorf("no data has come for %v", MaxWork))
	defer cancel()
	kind, size, err := x.readHeader(ctx)
	switch {
	case err != nil:
		return err
	case kind == packetEnd && size == 0:
		return io.EOF
	case kind == packetAbandoned && size == 0:
		return fault.Failed.Errorf("%w", ErrAborted)
	case kind == packetPlain:
		a.plainLeft = size
	case kind == packetZstd:
		u := &x.unpacker
		u.packed = slices.Grow(u.packed[:0], size)[:size]
		if err := x.readFull(ctx, u.packed); err != nil {
			return err
		}
		if a.expanded, err = u.expand(u.packed); err != nil {
			return x.violation("a compressed packet that is damaged, or expands past %d bytes", MaxChunk)
		}
	default:
		return x.violation("a packet of kind %d in the middle of a file", int(kind))
	}
	if a.left -= int64(a.plainLeft + len(a.expanded)); a.left < 0 {
		return x.violation("%d bytes more than it announced", int(-a.left))
	}
	return nil
}
