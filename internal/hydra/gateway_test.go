package hydra_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/host/hft"
	"xfer/internal/host/hosttest"
	"xfer/internal/hydra"
	"xfer/internal/line/linesim"
	"xfer/internal/proto"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

// gatewayRig is a PC, a gateway, and a host in memory behind it.
type gatewayRig struct {
	*rig
	behind *linktest.Fake
	dir    string
	// logons counts the passwords that have reached the host.
	logons atomic.Int32
}

type guarded struct {
	*linktest.Fake
	rig      *gatewayRig
	password func(context.Context) (string, error)
}

func (g guarded) Open(ctx context.Context) (transfer.Session, error) {
	g.rig.logons.Add(1)
	if password, err := g.password(ctx); err != nil || password != hosttest.Password {
		return nil, fault.Logon.Errorf("PASSWORD NOT AUTHORIZED")
	}
	return g.Fake.Open(ctx)
}

func newGatewayRig(t *testing.T, options string, spoolLimit int64) *gatewayRig {
	g := &gatewayRig{rig: newRig(t, hosttest.New(t), options), behind: linktest.NewFake(), dir: t.TempDir()}
	g.gateway = &hft.Gateway{Name: "fake", Link: func(_ string, password func(context.Context) (string, error)) (transfer.Link, error) {
		return guarded{g.behind, g, password}, nil
	}}
	testkit.Must(t, g.gateway.Start(g.dir, spoolLimit))
	return g
}

func inEachMode(t *testing.T, test func(t *testing.T, g *gatewayRig)) {
	for _, mode := range []string{"classic", "auto"} {
		t.Run(mode, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, newGatewayRig(t, "mode="+mode, 1<<30)) })
		})
	}
}

func (g *gatewayRig) wantHeld(t *testing.T, name string, want []byte) {
	t.Helper()
	if stored, _ := g.behind.Stored(name); !bytes.Equal(stored.Image, want) {
		t.Errorf("the host has %d bytes in %s, want %d", len(stored.Image), name, len(want))
	}
}

func TestAGatewayConforms(t *testing.T) {
	for _, mode := range []string{"classic", "auto"} {
		t.Run(mode, func(t *testing.T) {
			linktest.Run(t, linktest.Subject{Wrap: synctest.Test, GoodCommand: "ECHO A", New: func(t *testing.T) linktest.Host {
				g := newGatewayRig(t, "mode="+mode, 1<<30)
				return linktest.Host{Link: g.link, Stored: g.behind.Stored, Plant: g.behind.Plant}
			}})
		})
	}
}

func TestTheNextFileCrossesTheLineWhileTheHostTakesOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count, size, hostTime = 6, 115_200, 10 * time.Second
		g := newGatewayRig(t, "", 1<<30)
		g.noise = linesim.Config{Baud: 115200, Delay: 20 * time.Millisecond}
		g.behind.Before = func(call, _ string) error {
			if call == "put" {
				<-time.After(hostTime)
			}
			return nil
		}
		up, _ := members(t, count, size)
		began := time.Now()
		for i, result := range g.batch(t, up) {
			testkit.Must(t, result.Err())
			g.wantHeld(t, result.Remote, randomBytes(uint64(i), size))
		}
		// Each file takes 10 s on the line too, so in turn they would take 120 s.
		if took := time.Since(began); took > (count+2)*hostTime || g.logons.Load() != 1 {
			t.Errorf("%v, in %d logons", took, g.logons.Load())
		}
	})
}

func TestASlowHostNeverTimesThePCOut(t *testing.T) {
	inEachMode(t, func(t *testing.T, g *gatewayRig) {
		g.behind.Before = func(string, string) error {
			<-time.After(2 * proto.MaxWork)
			return nil
		}
		data := randomBytes(1, 5000)
		_, err := g.put(t.Context(), "A B A", data)
		testkit.Must(t, err)
		if got, _, err := g.get(t.Context(), "A B A"); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%d bytes, %v", len(got), err)
		}
	})
}

func TestAnIdleCallerIsLoggedOff(t *testing.T) {
	inEachMode(t, func(t *testing.T, g *gatewayRig) {
		session, err := g.link.Open(t.Context())
		testkit.Must(t, err)
		defer func() { _ = session.Close() }()
		began := time.Now()
		if g.served.Wait(); time.Since(began) < hft.IdleLimit || time.Since(began) > hft.IdleLimit+time.Minute {
			t.Errorf("after %v", time.Since(began))
		}
	})
}

func TestACutLineLeavesTheHostAloneAndResumes(t *testing.T) {
	inEachMode(t, func(t *testing.T, g *gatewayRig) {
		data, calls := randomBytes(1, 100_000), ""
		g.behind.Before = func(call, _ string) error {
			if calls += call + " "; strings.Count(calls, "put") == 1 && call == "put" {
				return fault.Failed.Errorf("the host fell over")
			}
			return nil
		}
		g.noise = linesim.Config{Baud: 115200, CutAfter: 80_000, HangUp: true}
		_, err := g.put(t.Context(), "A B A", data)
		if g.served.Wait(); err == nil || fault.IsUncertain(err) || calls != "open " {
			t.Fatalf("%v, and the host saw: %s", err, calls)
		}
		g.noise.CutAfter = 0
		if counts, err := g.put(t.Context(), "A B A", data); err == nil || counts.Bytes > 40_000 {
			t.Errorf("the second try sent %d bytes: %v", counts.Bytes, err)
		}
		if counts, err := g.put(t.Context(), "A B A", data); err != nil || counts.Bytes > 0 {
			t.Errorf("after the host's failure, the third sent %d bytes: %v", counts.Bytes, err)
		}
		g.wantHeld(t, "A B A", data)
		g.served.Wait()
		if left, _ := filepath.Glob(filepath.Join(g.dir, "*", "*")); len(left) > 0 || g.gateway.Waiting() > 0 {
			t.Errorf("the gateway keeps %v, and %d bytes", left, g.gateway.Waiting())
		}
	})
}

func TestTheHostsVerdictReachesThePC(t *testing.T) {
	inEachMode(t, func(t *testing.T, g *gatewayRig) {
		g.behind.Before = func(_, name string) error {
			return map[string]error{
				"M1 BIN A": fault.Denied.Errorf("TRANS37 disk full"),
				"M2 BIN A": fault.MarkUncertain(errors.New("the connection ended"), "look"),
			}[name]
		}
		up, _ := members(t, 4, 100)
		results := g.batch(t, up)
		if results[0].Error+results[3].Error != "" || results[1].ErrorKind != fault.Denied || results[1].Uncertain ||
			!strings.Contains(results[1].Error, "TRANS37") || results[2].ErrorKind != fault.Failed || !results[2].Uncertain {
			t.Errorf("%+v", results)
		}
		g.wantHeld(t, "M3 BIN A", randomBytes(3, 100))
	})
}

func TestGuessesThroughAGatewayAreThrottled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGatewayRig(t, "", 1<<30)
		g.link.Password = func(context.Context) (string, error) { return "guess", nil }
		for range host.FreeGuesses {
			_, err := g.link.Open(t.Context())
			wantError(t, err, fault.Logon, "NOT AUTHORIZED")
		}
		g.link.Host.User = strings.ToLower(hosttest.User)
		_, err := g.link.Open(t.Context())
		if wantError(t, err, fault.Busy, "too many"); g.logons.Load() != host.FreeGuesses {
			t.Errorf("%d guesses reached the host", g.logons.Load())
		}
	})
}

func TestTheSpoolKeepsToItsLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100_000
		g := newGatewayRig(t, "", limit)
		g.behind.Before = func(string, string) error {
			<-time.After(time.Second)
			onDisk := g.gateway.Waiting()
			parts, _ := os.ReadDir(filepath.Join(g.dir, "parts"))
			for _, part := range parts {
				info, _ := part.Info()
				onDisk += info.Size()
			}
			if onDisk > limit {
				t.Errorf("%d bytes are on the disk", onDisk)
			}
			return nil
		}
		up, _ := members(t, 10, 20_000)
		for _, result := range g.batch(t, up) {
			testkit.Must(t, result.Err())
		}
		_, err := g.put(t.Context(), "BIG B A", make([]byte, limit/2+1))
		wantError(t, err, fault.Denied, "--spool-limit")
		g.behind.Plant("BIG B A", binary(make([]byte, limit/2+1)))
		_, _, err = g.get(t.Context(), "BIG B A")
		wantError(t, err, fault.Denied, "--spool-limit")
	})
}

// A PC of the first release would report as verified what only one leg had checked.
func TestAGatewayMovesNoFileForAPCThatKnowsNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGatewayRig(t, "", 1<<30)
		stream, e, _ := g.link.Dial(t.Context())
		line := proto.NewLine(stream, hydra.Settings(e))
		defer func() { _ = line.Close() }()
		caller, err := line.Call(t.Context())
		testkit.Must(t, err)
		defer caller.Leave()
		var reply []byte
		for _, request := range []string{`{"op":"logon","user":"a","password":"` + hosttest.Password + `"}`, `{"op":"get","name":"A B A"}`} {
			testkit.Must(t, caller.Ask(t.Context(), []byte(request)))
			reply, _ = caller.Reply(t.Context())
		}
		if !bytes.Contains(reply, []byte("newer xfer")) {
			t.Errorf("%s", reply)
		}
	})
}

// TestCutsThroughAGatewayGiveNoFalseSuccess cuts the line, or fails the host, at seeded points.
func TestCutsThroughAGatewayGiveNoFalseSuccess(t *testing.T) {
	outcomes := map[bool]int{}
	for seed := range uint64(600) {
		synctest.Test(t, func(t *testing.T) {
			data, noise := faultyTransfer(seed)
			g, old := newGatewayRig(t, "mode="+[]string{"auto", "classic"}[seed/2%2], 1<<30), []byte("old")
			g.noise, g.noise.CutAfter = noise, int64(seed*37)%int64(2*len(data)+1500)
			g.behind.Before = func(call, _ string) error {
				return map[bool]error{true: io.ErrUnexpectedEOF}[seed%7 == 0 && call != "open"]
			}
			var got []byte
			var err error
			if seed%2 == 0 {
				g.behind.Plant("A B A", binary(old))
				_, err = g.put(t.Context(), "A B A", data)
				g.served.Wait()
				stored, _ := g.behind.Stored("A B A")
				if got = stored.Image; !bytes.Equal(got, old) && (!bytes.Equal(got, data) || err != nil && !fault.IsUncertain(err)) {
					t.Errorf("seed %d: %v, and the host has %d bytes", seed, err, len(got))
				}
			} else {
				g.behind.Plant("A B A", binary(data))
				got, _, err = g.get(t.Context(), "A B A")
			}
			if outcomes[err == nil]++; err == nil && !bytes.Equal(got, data) {
				t.Errorf("seed %d: a false success", seed)
			}
		})
	}
	if outcomes[true] < 50 || outcomes[false] < 200 {
		t.Errorf("successes and failures: %v", outcomes)
	}
}
