package window

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"xfer/internal/base/meter"
	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

// The expected bytes were worked out with Python's zlib.crc32 and a COBS encoder written for the purpose.
func TestAKnownFrame(t *testing.T) {
	c := codec{salt: 0x12345678}
	if got := c.append(nil, frame{kind: data, offset: 1<<offsetBits + 258, serial: 1,
		payload: []byte("A\x00B")}); string(got) != "\x01\x03\x01\x02\x03\x01\x41\x06\x42\x65\xD0\x02\x09\x00" {
		t.Errorf("% X", got)
	}
}

func TestAFrameSurvivesStuffingButNoDamage(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		payload := bytes.Repeat([]byte{1}, rapid.SampledFrom([]int{0, 1, 244, 245, 246, 249, 250, 499, 503, maxPayload}).Draw(t, "size"))
		for range rapid.IntRange(0, min(3, len(payload))).Draw(t, "zeros") {
			payload[rapid.IntRange(0, len(payload)-1).Draw(t, "at")] = 0
		}
		sent := frame{kind: ack, offset: rapid.Int64Range(0, 1<<40).Draw(t, "offset"), serial: rapid.Uint16().Draw(t, "serial"), payload: payload}
		c := codec{salt: rapid.Uint32().Draw(t, "salt")}
		raw := c.append(nil, sent)
		stuffed := raw[:len(raw)-1]
		got, ok := c.parse(stuffed)
		near := sent.offset + rapid.Int64Range(-Size, Size).Draw(t, "near")
		if !ok || bytes.IndexByte(raw, 0) != len(stuffed) || got.kind != ack || got.serial != sent.serial ||
			nearest(got.offset, near) != sent.offset || !bytes.Equal(got.payload, payload) {
			t.Fatalf("came back as %+v, %v", got, ok)
		}
		at := rapid.IntRange(0, len(stuffed)-1).Draw(t, "damage")
		if _, ok := c.parse(stuffed[:at]); ok {
			t.Fatal("a cut frame parses")
		}
		stuffed[at] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		if _, ok := c.parse(stuffed); ok {
			t.Fatal("a damaged frame parses")
		}
	})
}

// join runs a stream on each end of a line.
func join(t *testing.T, line *linesim.Line) (a, b *Stream) {
	start := func(end io.ReadWriter, salt uint32) *Stream {
		faults := new(meter.Meter)
		s := New(Config{Salt: salt, PeerSalt: ^salt, Patience: time.Minute, Faults: func() *meter.Meter { return faults },
			Write: func(p []byte) error {
				_, err := end.Write(p)
				return err
			}})
		go func() {
			var unread []byte
			for buffer := make([]byte, 1<<16); ; unread = unread[s.Feed(unread):] {
				n, err := end.Read(buffer)
				if unread = append(unread, buffer[:n]...); err != nil {
					return
				}
			}
		}()
		return s
	}
	a, b = start(line.A, 1), start(line.B, ^uint32(1))
	t.Cleanup(func() {
		a.Close(nil)
		b.Close(nil)
		line.Close()
		<-a.stopped
		<-b.stopped
	})
	return a, b
}

func readFull(ctx context.Context, s *Stream, size int) ([]byte, error) {
	got := make([]byte, size)
	for at := 0; at < size; {
		n, _, err := s.Read(ctx, got[at:])
		if at += n; err != nil {
			return got[:at], err
		}
	}
	return got, nil
}

func TestBothDirectionsArriveWhole(t *testing.T) {
	for name, c := range map[string]struct {
		size  int
		line  linesim.Config
		pause time.Duration
	}{
		"offsets wrap":                 {size: 5 << offsetBits / 4, line: linesim.Config{Baud: 100e6, Delay: time.Millisecond, Drops: 1e-6}},
		"serials wrap":                 {size: 2 << 20, line: linesim.Config{Baud: 1e6, BitErrors: 1e-3, Drops: 1e-3, Inserts: 1e-3}},
		"a reader that is hours late":  {size: 2 * Size, line: linesim.Config{Baud: 10e6, BitErrors: 1e-5}, pause: 2 * time.Hour},
		"one bit in two hundred flips": {size: 5000, line: linesim.Config{Baud: 9600, BitErrors: 5e-3}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := join(t, linesim.New(c.line))
				var work sync.WaitGroup
				for seed, ends := range [][2]*Stream{{a, b}, {b, a}} {
					sent, m := make([]byte, c.size), new(meter.Meter)
					_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(sent)
					work.Go(func() { _ = ends[0].Write(t.Context(), sent, m, 1000) })
					work.Go(func() {
						<-time.After(c.pause)
						if got, err := readFull(t.Context(), ends[1], c.size); err != nil || !bytes.Equal(got, sent) || m.Bytes.Load() != 1000 {
							t.Errorf("%d bytes came, counted as %+v: %v", len(got), m.Counts(), err)
						}
					})
				}
				work.Wait()
			})
		})
	}
}

func TestAStreamEndsWithItsCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := join(t, linesim.New(linesim.Config{Baud: 9600}))
		_ = a.Write(t.Context(), []byte("last"), nil, 0)
		a.Close(errors.New("disk full"))
		if got, err := readFull(t.Context(), b, 5); string(got) != "last" || !errors.Is(err, ErrLeft) ||
			!strings.Contains(err.Error(), "disk full") {
			t.Errorf("%q, %v", got, err)
		}

		line := linesim.New(linesim.Config{})
		a, _ = join(t, line)
		line.Cut()
		if _, err := readFull(t.Context(), a, 1); !errors.Is(err, ErrSilent) {
			t.Errorf("a cut line gives %v", err)
		}
	})
}

func TestFramesShrinkSoonWhenALineTurnsBad(t *testing.T) {
	p := pace{exposed: 1 << 26}
	losses := 0
	for ; p.payload() > 300 && losses < 100; losses++ {
		p.note(p.payload(), true)
	}
	if losses > 25 {
		t.Errorf("it took %d losses", losses)
	}
}

// FuzzPeer passes whatever a peer could put in whole frames, and the same bytes raw.
func FuzzPeer(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x00\x01\x02AB\x40\x00\x02\x00\x01\x04\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, script []byte) {
		var in inbox
		var out outbox
		var c codec
		c.parse(script)
		out.held.Write(make([]byte, 5000))
		for ; len(script) > headerSize; script = script[min(len(script), headerSize+1+int(script[headerSize])):] {
			body := script[headerSize+1:]
			got := frame{
				offset: int64(script[0]&0x3F)<<16 | int64(script[1])<<8 | int64(script[2]),
				serial: uint16(script[3])<<8 | uint16(script[4]), payload: body[:min(len(body), int(script[headerSize]))],
			}
			out.nextFrame(time.Time{})
			if kind(script[0]>>6) == ack {
				out.acknowledge(got, time.Time{})
			} else {
				in.accept(got)
			}
			if in.ready.Len() > Size || out.base > out.next || out.inFlight < 0 || out.end() != 5000 {
				t.Fatalf("out of bounds: %d ready, base %d, next %d, %d in flight", in.ready.Len(), out.base, out.next, out.inFlight)
			}
		}
	})
}
