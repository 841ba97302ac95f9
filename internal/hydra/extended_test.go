package hydra_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/line"
	"xfer/internal/line/linesim"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var directions = []transfer.Direction{transfer.Up, transfer.Down}

// move moves data as the file A B A, and fails the test if a success leaves anything else.
func (r *rig) move(t *testing.T, direction transfer.Direction, data []byte) (counts meter.Counts, err error) {
	t.Helper()
	var got []byte
	if direction == transfer.Up {
		counts, err = r.put(t.Context(), "A B A", data)
		stored, _ := r.Stored("A B A")
		got = stored.Image
	} else {
		r.Plant("A B A", binary(data))
		got, counts, err = r.get(t.Context(), "A B A")
	}
	if err == nil && !bytes.Equal(got, data) {
		t.Fatalf("%s: other bytes arrived", direction)
	}
	return counts, err
}

// The fake clock makes these figures a property of the protocol, not of the machine.
func TestErrorCorrectionFillsTheLine(t *testing.T) {
	fillsTheLine(t, "mode=auto", []lineCase{
		{randomBytes(1, 300_000), 115200, 50, 0, 96.5},
		{randomBytes(1, 300_000), 115200, 50, 1e-5, 94},
		{randomBytes(1, 150_000), 115200, 50, 1e-4, 90},
		{randomBytes(1, 100_000), 115200, 50, 1e-3, 80},
		{randomBytes(1, 100_000), 115200, 50, 3e-3, 62},
		{randomBytes(1, 100_000), 115200, 50, 5e-3, 60},
		{testkit.RPGSource(240_000), 115200, 50, 0, 320},
		{randomBytes(1, 300_000), 115200, 300, 0, 85},
		{randomBytes(1, 300_000), 115200, 300, 1e-4, 80},
		{randomBytes(1, 30_000), 1200, 50, 0, 85},
		{randomBytes(1, 30_000), 1200, 300, 1e-4, 80},
		{randomBytes(1, 5_000), 300, 0, 0, 58},
	})
}

func TestExtendedModeFillsTheLine(t *testing.T) {
	fillsTheLine(t, "mode=extended", []lineCase{
		{randomBytes(1, 300_000), 115200, 50, 0, 96.5},
		{randomBytes(1, 300_000), 115200, 50, 1e-5, 89},
		{randomBytes(1, 150_000), 115200, 50, 1e-4, 73},
		{randomBytes(1, 100_000), 115200, 50, 1e-3, 38},
		{testkit.RPGSource(240_000), 115200, 50, 0, 320},
		{randomBytes(1, 300_000), 115200, 300, 0, 85},
		{randomBytes(1, 300_000), 115200, 300, 1e-4, 60},
		{randomBytes(1, 30_000), 1200, 50, 0, 88},
		{randomBytes(1, 30_000), 1200, 300, 1e-4, 70},
		{randomBytes(1, 5_000), 300, 0, 0, 60},
	})
}

// lineCase is a file on a line, and the least share of the line, in percent, that it must get.
type lineCase struct {
	data      []byte
	baud      int
	delay     time.Duration
	bitErrors float64
	least     float64
}

func fillsTheLine(t *testing.T, options string, cases []lineCase) {
	for _, c := range cases {
		for _, direction := range directions {
			t.Run(fmt.Sprintf("%s %d bytes %d baud %d ms %g", direction, len(c.data), c.baud, c.delay, c.bitErrors), func(t *testing.T) {
				store, worst, best := hosttest.New(t), 1e9, 0.0
				for seed := range uint64(5) {
					synctest.Test(t, func(t *testing.T) {
						r, began := newRig(t, store, options), time.Now()
						r.noise = linesim.Config{Baud: c.baud, Delay: c.delay * time.Millisecond, BitErrors: c.bitErrors, Seed: seed}
						counts, err := r.move(t, direction, c.data)
						faults := counts.NAKs + counts.Retries + counts.Timeouts + counts.Corrected
						if err != nil || counts.Bytes != int64(len(c.data)) || (c.bitErrors == 0) != (faults == 0) {
							t.Errorf("seed %d: %+v, %v", seed, counts, err)
						}
						share := 1000 * float64(len(c.data)) / (time.Since(began).Seconds() * float64(c.baud))
						worst, best = min(worst, share), max(best, share)
					})
				}
				if t.Logf("%.1f%% to %.1f%% of the line", worst, best); worst < c.least {
					t.Errorf("want %v%%", c.least)
				}
			})
		}
	}
}

func TestCorrectedBytesAreCountedAtThePC(t *testing.T) {
	for _, direction := range directions {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, hosttest.New(t), "")
			r.noise = linesim.Config{Baud: 115200, BitErrors: 1e-3}
			counts, err := r.move(t, direction, randomBytes(1, 50_000))
			// Flips in check bytes and in lost frames are not counted.
			if flipped := r.line.Counts().Flipped; err != nil || counts.Corrected > flipped || counts.Corrected < flipped*8/10 {
				t.Errorf("%s: %d of %d flips, %v", direction, counts.Corrected, flipped, err)
			}
		})
	}
}

// Lost and added bytes are beyond any code, so there the longer header of a packet costs a little.
func TestOtherFaultsStillRecoverQuickly(t *testing.T) {
	for _, noise := range []linesim.Config{{Drops: 1e-4, Inserts: 1e-4}, {Drops: 1e-3}, {Bursts: 1e-4}, {Drops: 1e-4, BitErrors: 1e-3}} {
		var took [2]time.Duration
		for i, mode := range []string{"extended", "auto"} {
			synctest.Test(t, func(t *testing.T) {
				r, began := newRig(t, hosttest.New(t), "mode="+mode), time.Now()
				r.noise = noise
				r.noise.Baud, r.noise.Delay = 115200, 50*time.Millisecond
				_, err := r.move(t, transfer.Up, randomBytes(1, 100_000))
				testkit.Must(t, err)
				took[i] = time.Since(began)
			})
		}
		if t.Logf("%+v: %v", noise, took); took[1] > took[0]*115/100 {
			t.Error("error correction slows it down")
		}
	}
}

func TestAnEndWithoutErrorCorrectionGetsTheOldFrames(t *testing.T) {
	for _, atPC := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, hosttest.New(t), map[bool]string{true: "mode=extended"}[atPC])
			r.hostSide.Mode = map[bool]string{true: "auto", false: "extended"}[atPC]
			r.noise = linesim.Config{Baud: 115200, BitErrors: 1e-4}
			if counts, err := r.move(t, transfer.Up, randomBytes(1, 50_000)); err != nil || counts.Corrected > 0 || counts.NAKs == 0 {
				t.Errorf("%+v, %v", counts, err)
			}
		})
	}
}

func TestACutTransferResumesOnlyOntoTheSameStart(t *testing.T) {
	for _, mode := range []string{"auto", "classic"} {
		for _, direction := range directions {
			for kind, data := range map[string][]byte{"random": randomBytes(1, 300_000), "source": testkit.RPGSource(600_000)} {
				t.Run(fmt.Sprint(mode, " ", direction, " ", kind), func(t *testing.T) {
					synctest.Test(t, func(t *testing.T) {
						r := newRig(t, hosttest.New(t), "mode="+mode)
						carried := func(data []byte, cutAfter int64) int64 {
							t.Helper()
							r.noise = linesim.Config{Baud: 115200, Delay: 5 * time.Millisecond, CutAfter: cutAfter}
							if _, err := r.move(t, direction, data); (err != nil) != (cutAfter > 0) {
								t.Fatalf("cut after %d bytes: %v", cutAfter, err)
							}
							r.served.Wait()
							return r.line.Counts().Bytes
						}
						whole := carried(data, 0)
						carried(data, whole*7/10)
						if rest := carried(data, 0); rest > whole*36/100 {
							t.Errorf("the second try took %d bytes, and the whole file takes %d", rest, whole)
						}

						carried(data, whole*7/10)
						changed := bytes.Clone(data)
						changed[1000] ^= 1
						if again := carried(changed, 0); again < whole*95/100 {
							t.Errorf("a changed file took only %d of %d bytes", again, whole)
						}
						for _, dir := range []string{r.link.PartsDir, filepath.Join(r.Dir(), "parts")} {
							if left, _ := os.ReadDir(dir); len(left) > 0 {
								t.Errorf("%s still holds %v", dir, left)
							}
						}
					})
				})
			}
		}
	}
}

func TestANewUserOfAnOldIDIsOfferedNoPart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, data := newRig(t, hosttest.New(t), ""), randomBytes(1, 20_000)
		r.noise = linesim.Config{Baud: 115200, CutAfter: 15_000}
		_, cut := r.put(t.Context(), "A B A", data)
		r.served.Wait()
		if err := errors.Join(r.RemoveUser(hosttest.User, true), r.AddUser(host.User{Name: hosttest.User}, hosttest.Password)); err != nil ||
			cut == nil {
			t.Fatal(err, cut)
		}
		r.noise.CutAfter = 0
		if counts, err := r.put(t.Context(), "A B A", data); err != nil || counts.Bytes != int64(len(data)) {
			t.Errorf("sent %d of %d bytes, %v", counts.Bytes, len(data), err)
		}
	})
}

// members writes small files, and returns the requests that upload them and download them again.
func members(t *testing.T, count, size int) (up, down []transfer.Request) {
	from, to := t.TempDir(), t.TempDir()
	for i := range count {
		name := fmt.Sprintf("M%d.bin", i)
		if err := os.WriteFile(filepath.Join(from, name), randomBytes(uint64(i), size), 0o600); err != nil {
			t.Fatal(err)
		}
		up = append(up, transfer.Request{Direction: transfer.Up, Local: filepath.Join(from, name), Mode: transfer.Binary})
		down = append(down, transfer.Request{Direction: transfer.Down, Remote: name, Local: to})
	}
	return up, down
}

func (r *rig) batch(t *testing.T, requests []transfer.Request) []transfer.Result {
	client := &transfer.Client{Link: r.link}
	defer func() { _ = client.Close() }()
	batch := client.Prepare(t.Context(), requests...)
	defer batch.Close()
	return batch.Run(t.Context(), transfer.Observer{})
}

func TestSmallFilesFlowWithoutAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count, size = 100, 2000
		r := newRig(t, hosttest.New(t), "")
		r.noise = linesim.Config{Baud: 115200, Delay: 50 * time.Millisecond}
		up, down := members(t, count, size)
		down[40].Remote = "NO SUCH A"
		for _, requests := range [][]transfer.Request{up, down} {
			began := time.Now()
			for i, result := range r.batch(t, requests) {
				got, _ := os.ReadFile(result.Local)
				stored, _ := r.Stored(result.Remote)
				want := randomBytes(uint64(i), size)
				whole := result.Verified && result.Bytes == size && result.Blocks > 0 && bytes.Equal(got, want) && bytes.Equal(stored.Image, want)
				if whole == (result.Remote == "NO SUCH A") {
					t.Errorf("file %d: %+v", i, result)
				}
			}
			// A round trip for each file would be 10 s more.
			if idle := time.Since(began) - time.Duration(r.line.Counts().Bytes)*time.Second/11520; idle > time.Second {
				t.Errorf("the line idled for %v", idle)
			}
		}
	})
}

func TestFilesThatACutCaughtBehindAnotherGoAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, hosttest.New(t), "")
		dial, logons := r.link.Dial, 0
		r.link.Dial = func(ctx context.Context) (io.ReadWriteCloser, line.Endpoint, error) {
			logons++
			defer func() { r.noise.CutAfter = 0 }()
			return dial(ctx)
		}
		up, down := members(t, 30, 300)
		for _, requests := range [][]transfer.Request{up, down} {
			r.noise = linesim.Config{Baud: 115200, Delay: 200 * time.Millisecond, CutAfter: 9000, HangUp: true}
			logons = 0
			for i, result := range r.batch(t, requests) {
				got, _ := os.ReadFile(result.Local)
				stored, _ := r.Stored(result.Remote)
				if want := randomBytes(uint64(i), 300); result.Error != "" || !bytes.Equal(got, want) || !bytes.Equal(stored.Image, want) {
					t.Errorf("file %d is not whole: %+v", i, result)
				}
			}
			if logons != 2 {
				t.Errorf("%d logons", logons)
			}
		}
	})
}

// tap keeps what one end writes.
type tap struct {
	io.ReadWriteCloser
	written bytes.Buffer
}

func (t *tap) Write(p []byte) (int, error) {
	t.written.Write(p)
	return t.ReadWriteCloser.Write(p)
}

func TestAClassicHostSeesNoByteOfExtendedMode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, sent := newRig(t, hosttest.New(t), ""), new(tap)
		r.hostSide.Mode = "classic"
		dial := r.link.Dial
		r.link.Dial = func(ctx context.Context) (_ io.ReadWriteCloser, e line.Endpoint, err error) {
			sent.ReadWriteCloser, e, err = dial(ctx)
			return sent, e, err
		}
		// Every extended frame ends in a zero.
		if _, err := r.move(t, transfer.Up, []byte("A")); err != nil || bytes.Contains(sent.written.Bytes(), []byte{0}) ||
			!bytes.Contains(sent.written.Bytes(), []byte("\x02\x20\x01A\x17\x39\x30")) {
			t.Errorf("%v, after sending %q", err, &sent.written)
		}
	})
}
