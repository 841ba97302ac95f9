package hydra_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/host/hosttest"
	"xfer/internal/line/linesim"
)

var olderModes = flag.Int("faulty", 2500, "how many faulty transfers to make in each mode that corrects no errors")

func randomBytes(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return data
}

// faultyTransfer draws a file and a line from a seed.
func faultyTransfer(seed uint64) (data []byte, noise linesim.Config) {
	draw := rand.New(rand.NewPCG(seed, 0))
	data = randomBytes(seed, []int{0, 1, 249, 250, 251, 500, draw.IntN(3000), draw.IntN(3000)}[draw.IntN(8)])
	if draw.IntN(3) == 0 {
		// Data that looks like the protocol.
		const controls = "\x00\x01\x02\x03\x04\x05\x06\x10\x15\x17 !RS\r"
		for i, b := range data {
			data[i] = controls[int(b)%len(controls)]
		}
	}
	rate := func() float64 { return []float64{0, 0, 1e-4, 3e-4, 1e-3, 4e-3}[draw.IntN(6)] }
	noise = linesim.Config{
		Seed: seed, Baud: []int{0, 115200, 115200, 9600}[draw.IntN(4)], Delay: time.Duration(draw.IntN(4)*draw.IntN(100)) * time.Millisecond,
		BitErrors: rate() / 4, Drops: rate(), Inserts: rate(),
	}
	if draw.IntN(5) == 0 {
		noise.CutAfter, noise.HangUp = 1+draw.Int64N(int64(len(data))+800), draw.IntN(2) == 0
	}
	noise.Bursts = rate() / 10
	return data, noise
}

// TestTenThousandFaultyTransfers holds the one rule: the exact file, or an error and the old file.
func TestTenThousandFaultyTransfers(t *testing.T) {
	for mode, transfers := range map[string]int{"classic": *olderModes, "extended": *olderModes, "auto": 10_000} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			store, outcomes := hosttest.New(t), map[string]int{}
			for seed := range uint64(transfers) {
				synctest.Test(t, func(t *testing.T) { outcomes[runFaulty(t, store, mode, seed)]++ })
			}
			t.Log(outcomes)
			// Failing every time would keep the rule too.
			if outcomes["whole after faults"] < transfers/3 || outcomes["failed"] < transfers/20 || outcomes["failed on a fair line"] > 0 {
				t.Errorf("outcomes: %v", outcomes)
			}
		})
	}
}

func runFaulty(t *testing.T, store *hosttest.Store, mode string, seed uint64) (outcome string) {
	const name = "DATA BIN A"
	data, noise := faultyTransfer(seed)
	r := newRig(t, store, "mode="+mode)
	r.noise = noise
	var err error
	if seed%2 == 0 {
		old := fmt.Appendf(nil, "old %d", seed)
		r.Plant(name, binary(old))
		_, err = r.put(t.Context(), name, data)
		r.served.Wait()
		stored, _ := r.Stored(name)
		isNew, isOld := bytes.Equal(stored.Image, data), bytes.Equal(stored.Image, old)
		if isNew && fault.IsUncertain(err) {
			// No protocol can close this gap: the host's last word was lost, and the error says so.
			return "whole, but unconfirmed"
		} else if err == nil && !isNew || err != nil && !isOld {
			t.Fatalf("seed %d: the upload gave %v, and the host has %d bytes of %d", seed, err, len(stored.Image), len(data))
		}
	} else {
		r.Plant(name, binary(data))
		var kept []byte
		if kept, _, err = r.get(t.Context(), name); err == nil && !bytes.Equal(kept, data) || err != nil && kept != nil {
			t.Fatalf("seed %d: the download gave %v, and kept %d bytes of %d", seed, err, len(kept), len(data))
		}
	}
	switch counts := r.line.Counts(); {
	case err == nil && counts.Faults() > 0:
		return "whole after faults"
	case err == nil:
		return "whole"
	case fault.KindOf(err) != fault.Failed:
		t.Fatalf("seed %d: noise passed for a refusal: %v", seed, err)
	case !counts.Cut && 8*noise.BitErrors+noise.Drops+noise.Inserts+10*noise.Bursts < 1e-3:
		t.Logf("seed %d: %v", seed, err)
		return "failed on a fair line"
	}
	return "failed"
}
