package fec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"xfer/test/testkit"
)

const testSalt = 0x12345678

// The example of ISO/IEC 18004, annex I: the symbol 01234567 at version 1-M.
func TestTheCodeIsThatOfQR(t *testing.T) {
	word := append([]byte("\x10\x20\x0C\x56\x61\x80\xEC\x11\xEC\x11\xEC\x11\xEC\x11\xEC\x11"), make([]byte, 10)...)
	if encode(word, 5); string(word[16:]) != "\xA5\x24\xD4\xC1\xED\x36\xC7\x87\x2C\x55" {
		t.Errorf("% X", word[16:])
	}
}

// The manual prints this packet. Its bytes were worked out apart, by long division in Python.
func TestAKnownPacket(t *testing.T) {
	if got := fmt.Sprintf("% X", Append(nil, []byte("ABC"), 1, testSalt)); got != "B5 3C 00 03 01 B8 FB 45 0C 41 42 43 FE BE" {
		t.Error(got)
	}
}

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return data
}

func TestAWordIsMendedUpToItsStrength(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		strength := rapid.IntRange(1, MaxStrength).Draw(t, "strength")
		sent := noise(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2*strength+1, wordSize).Draw(t, "size"))
		encode(sent, strength)
		places := rapid.SliceOfNDistinct(rapid.IntRange(0, len(sent)-1), 0, strength+1, rapid.ID).Draw(t, "places")
		got := bytes.Clone(sent)
		for _, at := range places {
			got[at] ^= rapid.ByteRange(1, 255).Draw(t, "damage")
		}
		wrong, ok := mend(got, strength)
		if mended := ok && wrong == len(places) && bytes.Equal(got, sent); mended != (len(places) <= strength) {
			t.Fatalf("%d wrong bytes: %d, %t", len(places), wrong, ok)
		}
	})
}

// summed is a frame that can be told from a damaged one.
func summed(seed uint64, size int) []byte {
	frame := noise(seed, size)
	return binary.BigEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame))
}

// decode feeds a stream in pieces, and returns the frames whose sum is right.
func decode(stream []byte, piece int) (d *Decoder, frames [][]byte) {
	d = &Decoder{Salt: testSalt, Accept: func(frame []byte) bool {
		end := len(frame) - 4
		right := end >= 0 && binary.BigEndian.Uint32(frame[end:]) == crc32.ChecksumIEEE(frame[:end])
		if right {
			frames = append(frames, bytes.Clone(frame))
		}
		return right
	}}
	var unread []byte
	for arrival := range slices.Chunk(stream, piece) {
		unread = append(unread, arrival...)
		unread = unread[d.Feed(unread):]
	}
	return d, frames
}

func TestAnyOneByteOfAPacketMayBeWrong(t *testing.T) {
	frame := summed(1, 600)
	for at := range Append(nil, frame, 1, testSalt) {
		packet := Append(nil, frame, 1, testSalt)
		packet[at] ^= 0x81
		// Damage to the check bytes alone is never looked for.
		d, got := decode(packet, 16)
		if len(got) != 1 || !bytes.Equal(got[0], frame) || (d.Corrected == 1) != (at < Overhead+len(frame)) {
			t.Fatalf("byte %d: %d frames, %d corrected", at, len(got), d.Corrected)
		}
	}
}

func TestABurstIsSpreadOverTheWords(t *testing.T) {
	frame := summed(1, 2400)
	packet := Append(nil, frame, 4, testSalt)
	for i := range 40 {
		packet[1000+i] ^= 0xFF
	}
	if d, got := decode(packet, 1000); len(got) != 1 || d.Corrected != 40 {
		t.Errorf("%d frames, %d corrected", len(got), d.Corrected)
	}
}

// The frames after the fault are as short as probes, and must not be swallowed as the rest of a long one.
func TestLostAndAddedBytesCostOneFrameAndNoStrength(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		first, hit, last := summed(1, 3000), summed(2, rapid.IntRange(20, 3000).Draw(t, "size")), summed(3, 5)
		packet := Append(nil, hit, rapid.IntRange(0, 3).Draw(t, "strength"), testSalt)
		at := rapid.IntRange(Overhead, Overhead+len(hit)-12).Draw(t, "at")
		if rapid.Bool().Draw(t, "drop") {
			packet = slices.Delete(packet, at, rapid.IntRange(at+1, len(packet)).Draw(t, "end"))
		} else {
			packet = slices.Insert(packet, at, noise(4, rapid.IntRange(1, 300).Draw(t, "added"))...)
		}
		stream := Append(append(Append(nil, first, 0, testSalt), packet...), last, 0, testSalt)
		d, got := decode(stream, rapid.IntRange(1, 5000).Draw(t, "piece"))
		if len(got) < 2 || !bytes.Equal(got[0], first) || !bytes.Equal(got[len(got)-1], last) || len(got) == 2 && d.Rate() != 0 {
			t.Fatalf("%d frames, at the rate %d", len(got), d.Rate())
		}
	})
}

func TestAnEchoIsNoPacket(t *testing.T) {
	if _, got := decode(Append(nil, summed(1, 50), 2, ^uint32(testSalt)), 100); len(got) > 0 {
		t.Error("a packet of the other direction was taken")
	}
}

func TestTheStrengthFollowsTheLine(t *testing.T) {
	const size = 2000
	draw := rand.New(rand.NewPCG(1, 1))
	d, _ := decode(nil, 1)
	if d.Rate().Strength(100, 500) < 3 {
		t.Errorf("a new line has the rate %d", d.Rate())
	}
	for _, c := range []struct {
		share               float64
		frames, least, most int
	}{{0, 2, 0, 0}, {8e-3, 12, 7, 11}, {8e-5, 150, 1, 2}, {0.05, 12, 22, 33}, {0, 600, 0, 0}} {
		for range c.frames {
			packet := Append(nil, summed(1, size), d.Rate().Strength(size, 500), testSalt)
			for i := Overhead; i < len(packet); i++ {
				if draw.Float64() < c.share {
					packet[i] ^= 4
				}
			}
			d.Feed(packet)
			d.offset = max(d.offset, d.failed.end) // the tail of a failed packet is not fed again
		}
		if strength := d.Rate().Strength(size, 500); strength < c.least || strength > c.most {
			t.Errorf("after %d frames with %g wrong, the strength is %d", c.frames, c.share, strength)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(Append(nil, summed(1, 300), 3, testSalt), uint8(7))
	f.Fuzz(func(t *testing.T, junk []byte, piece uint8) {
		// Whatever came before, the line recovers.
		frame := summed(2, 10)
		stream := Append(Append(slices.Clip(junk), frame, 1, testSalt), frame, 1, testSalt)
		if _, got := decode(stream, int(piece)+1); len(got) == 0 || !bytes.Equal(got[len(got)-1], frame) {
			t.Errorf("%d frames", len(got))
		}
	})
}

// BenchmarkPacket makes and reads a frame of 4 kB with no wrong bytes, and with those of 1 and 3 bad bits in 1,000.
func BenchmarkPacket(b *testing.B) {
	frame := summed(1, 4000)
	for _, gap := range []int{1 << 30, 125, 42} {
		b.Run(fmt.Sprint("one wrong in ", gap), func(b *testing.B) {
			strength := rateOf(1/float64(gap)).Strength(len(frame), 500)
			d, packet := &Decoder{Salt: testSalt, Accept: func(got []byte) bool { return bytes.Equal(got, frame) }}, []byte(nil)
			b.SetBytes(int64(len(frame)))
			for b.Loop() {
				packet = Append(packet[:0], frame, strength, testSalt)
				for i := gap; i < len(packet); i += gap | 1 {
					packet[i] ^= 1
				}
				if d.Feed(packet); d.Lost > 0 {
					b.Fatal("the frame was lost")
				}
			}
		})
	}
}
