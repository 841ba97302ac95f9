package hydra_test

import (
	"bytes"
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/trace"
	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/line"
	"xfer/internal/line/linesim"
)

func wantError(t *testing.T, err error, kind fault.Kind, words string) {
	t.Helper()
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a %s error with %q", err, kind, words)
	}
}

func TestASevenBitLineIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, hosttest.New(t), "")
		r.noise.SevenBit = true
		_, err := r.put(t.Context(), "A B A", []byte("x"))
		wantError(t, err, fault.Failed, "only 7 bits")

		r.typing().Plant("A B A", binary(randomBytes(1, 1000)))
		_, _, err = r.get(t.Context(), "A B A")
		wantError(t, err, fault.Failed, "only 7 bits")
		_, err = r.put(t.Context(), "A B A", randomBytes(2, 1000))
		wantError(t, err, fault.Failed, "only 7 bits")
	})
}

func TestTheWrongCRCIsNamedBothWays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, hosttest.New(t), "mode=classic")
		r.hostSide.CRC = "ccitt"
		r.Plant("A B A", binary([]byte("old")))
		_, err := r.put(t.Context(), "A B A", []byte("new"))
		wantError(t, err, fault.Failed, "fails with crc=ccitt and passes with crc=printed")
		_, _, err = r.get(t.Context(), "A B A")
		wantError(t, err, fault.Failed, "fails with crc=printed and passes with crc=ccitt")
	})
}

func TestWhatAnswersInPlaceOfTheHostIsNamed(t *testing.T) {
	always := func(answer string) func([]byte) []byte { return func([]byte) []byte { return []byte(answer) } }
	for words, answer := range map[string]func(heard []byte) []byte{
		"nothing came from the host":  always(""),
		"baud rate is probably wrong": always("\x80\x00\xF8\x80\x78\xFE\x00\x80"),
		"speaks telnet":               always("\xFF\xFD\x18"),
		`VM/370 ONLINE"`:              always("VM/370 ONLINE\r\n"),
		"dialogue=none":               always("\x05S"),
		"only echoes":                 bytes.Clone,
	} {
		synctest.Test(t, func(t *testing.T) {
			r, cable := newRig(t, hosttest.New(t), "timeout=1s"), linesim.New(linesim.Config{})
			r.link.Dial = func(context.Context) (io.ReadWriteCloser, line.Endpoint, error) { return cable.A, r.hostSide, nil }
			var heard []byte
			r.served.Go(func() {
				for buffer := make([]byte, 256); ; {
					n, err := cable.B.Read(buffer)
					if err != nil {
						return
					}
					heard = append(heard, buffer[:n]...)
					_, _ = cable.B.Write(answer(buffer[:n]))
				}
			})
			_, err := r.link.Open(t.Context())
			wantError(t, err, fault.Failed, words)
			if r.served.Wait(); bytes.Contains(heard, []byte(hosttest.Password)) || bytes.Contains(heard, []byte{'\r'}) {
				t.Errorf("a stranger was sent %q", heard)
			}
		})
	}
}

func TestAWrongPasswordIsTriedOnceWhateverTheNoise(t *testing.T) {
	for _, mode := range []string{"classic", "auto"} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, hosttest.New(t), "retries=50&mode="+mode)
			right := r.link.Password
			r.link.Password = func(context.Context) (string, error) { return "wrong", nil }
			// One guess too many would put the brake on.
			for seed := range uint64(host.FreeGuesses - 1) {
				r.noise = linesim.Config{Seed: seed, BitErrors: 6e-4}
				_, err := r.link.Open(t.Context())
				wantError(t, err, fault.Logon, "password")
			}
			r.link.Password = right
			if _, err := r.put(t.Context(), "A B A", nil); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestNoTraceHoldsThePassword(t *testing.T) {
	for _, options := range []string{"mode=classic", "mode=auto", "script"} {
		synctest.Test(t, func(t *testing.T) {
			var log bytes.Buffer
			r := newRig(t, hosttest.New(t), strings.TrimPrefix(options, "script"))
			if r.link.Trace = trace.New(&log); options == "script" {
				r.typing()
			}
			if _, err := r.put(t.Context(), "A B A", []byte("data")); err != nil {
				t.Fatal(err)
			}
			if text := log.String(); !strings.Contains(text, "A B A") || strings.Contains(text, "s3cret") || strings.Contains(text, "73 33 63 72") {
				t.Errorf("%s: the trace is\n%s", options, text)
			}
		})
	}
}

func TestEveryTransferLeavesAResult(t *testing.T) {
	for _, mode := range []string{"classic", "auto"} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, hosttest.New(t), "mode="+mode)
			_, _ = r.put(t.Context(), "A B A", randomBytes(1, 6000))
			_, _, _ = r.get(t.Context(), "A B A")
			_, _, _ = r.get(t.Context(), "NO SUCH A")
			r.noise = linesim.Config{Baud: 9600, CutAfter: 3000}
			_, _ = r.put(t.Context(), "A B A", randomBytes(2, 6000))
			r.served.Wait()
			_, _, _ = r.get(t.Context(), "A B A")
			r.served.Wait()
			results, err := r.Results(host.ResultQuery{})
			if err != nil || len(results) != 5 {
				t.Fatalf("%s: %+v, %v", mode, results, err)
			}
			for i, code := range []int{0, 0, 28, 1, 1} {
				if got := results[i]; got.Code != code || got.User != hosttest.User || code == 0 && got.Bytes != 6000 {
					t.Errorf("%s: result %d is %+v, want code %d", mode, i, got, code)
				}
			}
		})
	}
}

func TestTheCountsEqualTheFaults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, data := newRig(t, hosttest.New(t), "mode=classic"), randomBytes(1, 100_000)
		if counts, err := r.put(t.Context(), "A B A", data); err != nil || counts != (meter.Counts{Bytes: 100_000, Blocks: 400}) {
			t.Errorf("a clean line counts %+v, %v", counts, err)
		}
		// So few that each hits a block of its own.
		r.noise = linesim.Config{Seed: 1, BitErrors: 1e-5}
		up, err := r.put(t.Context(), "A B A", data)
		if flipped := r.line.Counts().Flipped; err != nil || flipped == 0 || up.NAKsReceived != flipped ||
			up.Retries != flipped || up.Blocks != 400 {
			t.Errorf("%d flipped bits count as %+v, %v", flipped, up, err)
		}
		_, down, err := r.get(t.Context(), "A B A")
		if flipped := r.line.Counts().Flipped; err != nil || flipped == 0 || down.NAKsSent != flipped ||
			down.Retries != flipped || down.Blocks != 400 {
			t.Errorf("%d flipped bits count as %+v, %v", flipped, down, err)
		}
	})
}
