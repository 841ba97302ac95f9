package linesim

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/bits"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"xfer/test/testkit"
)

// carry sends data from A to B in writes of one size.
func carry(line *Line, data []byte, step int) []byte {
	go func() {
		for chunk := range slices.Chunk(data, step) {
			_, _ = line.A.Write(chunk)
		}
		_ = line.A.Close()
	}()
	got, _ := io.ReadAll(line.B)
	return got
}

func TestCleanLineTakesExactlyItsTime(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		config := Config{
			Baud:  rapid.SampledFrom([]int{0, 300, 9600, 115200, 10_000_000}).Draw(t, "baud"),
			Delay: time.Duration(rapid.IntRange(0, 600).Draw(t, "delay")) * time.Millisecond,
		}
		data := bytes.Repeat(rapid.SliceOfN(rapid.Byte(), 1, 30).Draw(t, "data"), rapid.IntRange(1, 1000).Draw(t, "times"))
		step := rapid.IntRange(1, 9000).Draw(t, "step")
		want := config.Delay
		if config.Baud > 0 {
			want += time.Duration(len(data)) * 10 * time.Second / time.Duration(config.Baud)
		}
		rapid.SyncTest(t, func(t *rapid.T) {
			start := time.Now()
			got := carry(New(config), data, step)
			if took := time.Since(start); !bytes.Equal(got, data) || (took-want).Abs() > 50*time.Microsecond {
				t.Fatalf("%d of %d bytes in %v, want %v", len(got), len(data), took, want)
			}
		})
	})
}

func TestBytesArriveGraduallyAndWriteWaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line, start := New(Config{Baud: 10_000}), time.Now() // a byte each millisecond
		if _, err := line.B.Write(make([]byte, uartBuffer+1024)); err != nil || time.Since(start) != 1024*time.Millisecond {
			t.Errorf("the write took %v, %v", time.Since(start), err)
		}
		for _, want := range []int{1024, fifoSize} {
			if n, _ := line.A.Read(make([]byte, 9999)); n != want {
				t.Errorf("read %d bytes, want %d", n, want)
			}
		}
	})
}

func TestFaultsComeAtTheirRatesAndAreCounted(t *testing.T) {
	const size = 400_000
	zeros := make([]byte, size)
	near := func(what string, count int64, want float64) {
		if math.Abs(float64(count)-want) > 4*math.Sqrt(want) {
			t.Errorf("%d %s, want about %.0f", count, what, want)
		}
	}
	line := New(Config{Seed: 1, BitErrors: 1e-3})
	ones := 0
	for _, b := range carry(line, zeros, 256) {
		ones += bits.OnesCount8(b)
	}
	if near("flips", int64(ones), 8*size*1e-3); line.Counts() != (Counts{Bytes: size, Flipped: int64(ones)}) {
		t.Errorf("%d bits flipped, but the counts are %+v", ones, line.Counts())
	}

	line = New(Config{Seed: 1, Drops: 0.01, Inserts: 0.002})
	got, counts := carry(line, zeros, 256), line.Counts()
	near("drops", counts.Dropped, size*0.01)
	near("inserts", counts.Inserted, size*0.002)
	if int64(len(got)) != size-counts.Dropped+counts.Inserted || counts.Faults() != counts.Dropped+counts.Inserted {
		t.Errorf("%d bytes arrived, with the counts %+v", len(got), counts)
	}
}

func TestSeedAloneFixesTheDamage(t *testing.T) {
	damage := func(seed uint64, step int) []byte {
		return carry(New(Config{Seed: seed, BitErrors: 1e-3, Drops: 1e-3, Inserts: 1e-3}), make([]byte, 20_000), step)
	}
	if !bytes.Equal(damage(7, 1), damage(7, 5000)) || bytes.Equal(damage(7, 1), damage(8, 1)) {
		t.Error("the damage should follow the seed, and not the size of the writes")
	}
}

func TestSevenBitLine(t *testing.T) {
	data := []byte{0x41, 0xA1, 0xFF}
	if got := carry(New(Config{SevenBit: true}), data, 3); string(got) != "\x41\x21\x7F" || data[2] != 0xFF {
		t.Errorf("got % X from % X", got, data)
	}
}

func TestCuts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := New(Config{CutAfter: 3})
		if got := carry(line, bytes.Repeat([]byte("HELLO"), 9999), 2); string(got) != "HEL" || !line.Counts().Cut {
			t.Errorf("%q crossed a line that was cut after 3 bytes", got)
		}

		line = New(Config{Baud: 10_000, HangUp: true})
		_, _ = line.A.Write([]byte("HELLO"))
		time.AfterFunc(2500*time.Microsecond, line.Cut)
		got, _ := io.ReadAll(line.B)
		if _, err := line.B.Write([]byte{1}); string(got) != "HE" || err == nil {
			t.Errorf("%q crossed, and a write gave %v", got, err)
		}
	})
}

func TestCloseUnblocksReadAndWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := New(Config{})
		done := make(chan error, 2)
		go func() { _, err := line.A.Read(make([]byte, 1)); done <- err }()
		go func() { _, err := line.A.Write(make([]byte, 2*uartBuffer)); done <- err }()
		if synctest.Wait(); len(done) > 0 {
			t.Fatalf("a call did not block: %v", <-done)
		}
		_ = line.A.Close()
		for range 2 {
			if err := <-done; !errors.Is(err, io.ErrClosedPipe) {
				t.Errorf("got %v", err)
			}
		}
	})
}

// BenchmarkRealTime shows how near a lock-step exchange on the real clock comes to the line's own time.
func BenchmarkRealTime(b *testing.B) {
	const baud, block, ack = 115200, 256, 2
	line := New(Config{Baud: baud})
	buffer := make([]byte, block)
	for b.Loop() {
		_, _ = line.A.Write(buffer)
		_, _ = io.ReadFull(line.B, buffer)
		_, _ = line.B.Write(buffer[:ack])
		_, _ = io.ReadFull(line.A, buffer[:ack])
	}
	b.ReportMetric(100*float64(b.N)*(block+ack)*bitsPerByte/baud/b.Elapsed().Seconds(), "%-of-line")
}
