package proto

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/klauspost/compress/zstd"

	"xfer/internal/base/meter"
	"xfer/internal/line/linesim"
)

// called returns both ends of a session on a simulated line.
func called(t *testing.T, wire *linesim.Line) (extendedCaller, extendedAnswerer) {
	pc, host := NewLine(wire.A, testSettings), NewLine(wire.B, testSettings)
	answered := make(chan Answerer)
	go func() {
		_, _ = host.ReadTyped(t.Context(), time.Minute, true)
		answerer, _ := host.Answer()
		answered <- answerer
	}()
	caller, err := pc.Call(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	answerer := <-answered
	t.Cleanup(func() {
		caller.Leave()
		answerer.Leave()
		_, _ = pc.Close(), host.Close()
	})
	return caller.(extendedCaller), answerer.(extendedAnswerer)
}

func packet(kind byte, body []byte) []byte {
	p := append(make([]byte, packetHeader), body...)
	putHeader(p, kind)
	return p
}

func zeros(t testing.TB, size int) []byte {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	return encoder.EncodeAll(make([]byte, size), nil)
}

// receiveRaw plays a PC that sends these bytes as a file of the given size.
func receiveRaw(t *testing.T, raw []byte, size int64) (got int64, failure, next error) {
	synctest.Test(t, func(t *testing.T) {
		pc, host := called(t, linesim.New(linesim.Config{}))
		go func() {
			_ = pc.stream.Write(t.Context(), raw, nil, 0)
			pc.stream.Close(nil)
		}()
		failure = host.Receive(t.Context(), size, new(meter.Meter), func(data io.Reader) (err error) {
			got, err = io.Copy(io.Discard, data)
			return err
		})
		_, next = host.Next(t.Context(), time.Minute)
	})
	return got, failure, next
}

func TestDataOutsideTheLimitsEndsTheSession(t *testing.T) {
	request := packet(packetMessage, []byte("{}"))
	for words, raw := range map[string][]byte{
		"expands past":           packet(packetZstd, zeros(t, MaxChunk+1)),
		"is damaged":             packet(packetZstd, []byte("no zstd")),
		"over the limit":         {packetPlain, 0xFF, 0xFF, 0xFF},
		"more than it announced": bytes.Repeat(packet(packetZstd, zeros(t, MaxChunk)), 3),
		"in the middle":          request,
	} {
		_, failure, next := receiveRaw(t, append(bytes.Clone(raw), request...), 2*MaxChunk)
		if failure == nil || !strings.Contains(failure.Error(), words) || next == nil {
			t.Errorf("want %q and no further request; got %v, then %v", words, failure, next)
		}
	}
}

func FuzzPackets(f *testing.F) {
	f.Add(append(packet(packetZstd, zeros(f, 100)), packet(packetEnd, nil)...))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if got, _, _ := receiveRaw(t, raw, 1000); got > 1000 {
			t.Errorf("%d bytes came", got)
		}
	})
}

func TestDataThatDoesNotShrinkGoesPlain(t *testing.T) {
	var p packer
	packed, _, _ := p.next(bytes.NewReader(make([]byte, 1000)), 0)
	if packed = bytes.Clone(packed); packed[0] != packetZstd {
		t.Errorf("zeros went as %c", packed[0])
	}
	if again, size, _ := p.next(bytes.NewReader(packed), 0); !bytes.Equal(again, packet(packetPlain, packed)) || size != len(packed) {
		t.Errorf("compressed data went as %q", again)
	}
}

func TestTheNextCallerEndsADeadSessionButAQuotedHelloDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wire := linesim.New(linesim.Config{Baud: 1200})
		pc, host := called(t, wire)
		call := frame{kind: hello, body: "0BADCAFECX"}.encode(0)
		go func() { _ = pc.Send(t.Context(), bytes.NewReader(call), new(meter.Meter)) }()
		if err := host.Receive(t.Context(), int64(len(call)), new(meter.Meter), func(data io.Reader) error {
			_, err := io.ReadAll(data)
			return err
		}); err != nil {
			t.Fatal(err)
		}

		<-time.After(time.Second)
		_, _ = wire.A.Write(call)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := host.Next(ctx, time.Minute); !errors.Is(err, ErrCalled) || host.line.call.body != "0BADCAFECX" {
			t.Errorf("%v, with the call %+v", err, host.line.call)
		}
	})
}

func TestThreeDamagedHellosMakeOneGoodOne(t *testing.T) {
	sent := frame{kind: hello, body: "0BADCAFECXR"}
	raw := sent.encode(0)
	for at := range raw {
		burst := append([]byte("noise"), bytes.Repeat(raw, copies)...)
		for i := range copies {
			burst[len("noise")+i*len(raw)+at] ^= 1 << i
		}
		if got, end, ok := firstFrame(burst, 0x12345678); !ok || got != sent || end != len(burst) {
			t.Errorf("damage at %d gives %+v", at, got)
		}
	}
}
