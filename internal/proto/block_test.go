package proto

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"xfer/test/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func unhex(t testing.TB, spaced string) []byte {
	t.Helper()
	raw, err := hex.DecodeString(strings.ReplaceAll(spaced, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestKnownBlocks(t *testing.T) {
	for crc, want := range map[CRC]uint16{Printed: 0x943F, CCITT: 0x29B1} {
		if got := crc.sum([]byte("123456789")); got != want {
			t.Errorf("%v: check value %04X, want %04X", crc, got, want)
		}
	}
	for _, c := range []struct {
		crc        CRC
		seq        sequence
		data, want string
	}{
		{Printed, 0x20, "A", "02 20 01 41 17 39 30"},
		{CCITT, 0x20, "A", "02 20 01 41 17 D8 95"},
		{Printed, 0x20, "HELLO\n", "02 20 06 48 45 4C 4C 4F 0A 17 74 6B"},
		{CCITT, 0x20, "HELLO\n", "02 20 06 48 45 4C 4C 4F 0A 17 5F 79"},
		{Printed, 0x79, "\x02\x17\x04\x10\xFF", "02 79 05 02 17 04 10 FF 17 AC 77"},
		{CCITT, 0x79, "\x02\x17\x04\x10\xFF", "02 79 05 02 17 04 10 FF 17 A1 E9"},
	} {
		if got := c.crc.appendBlock(nil, c.seq, []byte(c.data)); !bytes.Equal(got, unhex(t, c.want)) {
			t.Errorf("%v %q: % X, want %s", c.crc, c.data, got, c.want)
		}
	}
}

func TestABlockParsesOnlyWhenWhole(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		crc := CRC(rapid.IntRange(0, 1).Draw(t, "crc"))
		seq := sequence(rapid.ByteRange(0x20, 0x79).Draw(t, "seq"))
		data := rapid.SliceOfN(rapid.Byte(), 1, MaxData).Draw(t, "data")
		block := crc.appendBlock(nil, seq, data)
		if gotSeq, got, ok := crc.parseBlock(block); !ok || gotSeq != seq || !bytes.Equal(got, data) {
			t.Fatalf("% X does not parse back", block)
		}
		for cut := range block {
			if _, _, ok := crc.parseBlock(block[:cut]); ok {
				t.Fatalf("the first %d bytes parse", cut)
			}
		}
		// Any three bits but those of LEN.
		for _, bit := range rapid.SliceOfNDistinct(rapid.IntRange(0, 8*len(block)-9), 1, 3, rapid.ID).Draw(t, "bits") {
			if bit >= 16 {
				bit += 8
			}
			block[bit/8] ^= 1 << (bit % 8)
		}
		if _, _, ok := crc.parseBlock(block); ok {
			t.Fatalf("the damaged block % X parses", block)
		}
	})
}

func TestAFrameBelongsToOneSession(t *testing.T) {
	request := frame{kind: ask, number: 200, body: `{"name":"ไทย"}`}
	raw := request.encode(7)
	if got, end, ok := firstFrame(append([]byte("\x01noise\x03"), raw...), 7); !ok || got != request || end != 7+len(raw) {
		t.Errorf("got %+v, %d, %v", got, end, ok)
	}
	if _, ok := parseFrame(raw, 8); ok {
		t.Error("the frame passes under another salt")
	}
	for bit := range 8 * len(raw) {
		flipped := bytes.Clone(raw)
		flipped[bit/8] ^= 1 << (bit % 8)
		if _, ok := parseFrame(flipped, 7); ok {
			t.Errorf("the frame passes with bit %d flipped", bit)
		}
	}
}

func FuzzParseBlock(f *testing.F) {
	f.Add(Printed.appendBlock(nil, firstSequence, []byte("HELLO\n")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if seq, data, ok := Printed.parseBlock(raw); ok && !bytes.HasPrefix(raw, Printed.appendBlock(nil, seq, data)) {
			t.Errorf("% X parses as something else", raw)
		}
	})
}

func FuzzFirstFrame(f *testing.F) {
	f.Add(frame{kind: ask, number: 1, body: "{}"}.encode(0))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if got, end, ok := firstFrame(raw, 0); ok && !bytes.HasSuffix(raw[:end], got.encode(0)) {
			t.Errorf("% X parses as something else", raw)
		}
	})
}
