package irma

import (
	"bufio"
	"bytes"
	"context"
	"net"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/test/testkit"
)

func optionsFor(e line.Endpoint, user, password string) Options {
	return Options{User: user, Endpoint: e, Password: func(context.Context) (string, error) { return password, nil }}
}

// The recording has only the host's side, so the test says before which records it waits for a key.
func TestRecordedZOS(t *testing.T) {
	units := replay.Units(replay.Load(t, "zos-tso-logon.trc"), true)
	// By the record's sequence number; 0 is the UNBIND that follows the banner.
	keys := map[byte]string{0x04: "IBMUSER", 0x05: "sys1|", 0x0D: "", 0x0F: "X", 0x11: "netstat", 0x2D: "LOGOFF"}
	got := make(chan []string, 1)
	e := replay.Listen(t, func(conn net.Conn) {
		var wrong []string
		defer func() { got <- wrong }()
		in, bound := bufio.NewReader(conn), false
		for _, unit := range units {
			want, waits := "", false
			if unit.IsRecord && unit.Data[0] == 0x04 && !bound {
				want, waits, bound = "TSO", true, true
			} else if unit.IsRecord && unit.Data[0] == 0 {
				if number := unit.Data[4]; number >= 0x17 && number < 0x2D {
					continue // more commands
				}
				want, waits = keys[unit.Data[4]]
			}
			for waits {
				answer, err := replay.ReadUnit(in)
				if err != nil {
					wrong = append(wrong, "no "+want)
					return
				}
				if waits = !answer.IsRecord || answer.Data[0] != 0 || answer.Data[5] == 0x88; !waits && describe(answer.Data[5:]) != want {
					wrong = append(wrong, describe(answer.Data[5:])+" for "+want)
				}
			}
			_, _ = conn.Write(unit.Raw)
		}
		for _, err := in.ReadByte(); err == nil; _, err = in.ReadByte() {
		}
	})
	s, err := Logon(t.Context(), optionsFor(e, "IBMUSER", "sys1"))
	testkit.Must(t, err)
	lines, err := s.Run(t.Context(), "netstat")
	testkit.Must(t, err)
	if !strings.HasPrefix(lines[0], "EZZ2350I") || !has(lines, "EZZ2587I PORTMAP") || has(lines, "READY") {
		t.Errorf("the output is %q", lines)
	}
	testkit.Must(t, s.Logoff())
	if wrong := <-got; len(wrong) > 0 {
		t.Errorf("the client sent %q", wrong)
	}
}

func TestRecordedHostsAreRecognised(t *testing.T) {
	for name, want := range map[string]string{"zvm-logo.trc": "%CLS", "tso-drops-tn3270e.trc": "ANN"} {
		turns := replay.Load(t, name)
		if i := slices.IndexFunc(turns, func(turn replay.Turn) bool {
			return !turn.FromHost &&
				bytes.HasPrefix(turn.Data, []byte{0x7D})
		}); i >= 0 {
			turns = turns[:i]
		}
		h := replay.Serve(t, append(turns, replay.Turn{Data: []byte{0x7D, 0xFF, 0xEF}}))
		h.Endpoint.Model = 4
		ctx, cancel := context.WithCancel(t.Context())
		go func() { <-h.Played; cancel() }()
		_, err := Logon(ctx, optionsFor(h.Endpoint, "ANN", password))
		records := h.Received()
		if fault.KindOf(err) != fault.Canceled || len(records) == 0 || describe(records[len(records)-1]) != want {
			t.Errorf("%s: sent % X: %v", name, records, err)
		}
	}
}

func TestBuiltInHost(t *testing.T) {
	for _, system := range []string{TSO, CMS} {
		e, err := line.ParseEndpoint(mainframetest.Start(t, "system="+system).URL)
		testkit.Must(t, err)
		e.System = ""
		s, err := Logon(t.Context(), optionsFor(e, hosttest.User, hosttest.Password))
		testkit.Must(t, err)
		for range 2 {
			if lines, err := s.Run(t.Context(), "NOSUCH"); err != nil || s.System() != system || !has(lines, refusals...) {
				t.Errorf("%s, taken for %q: %q, %v", system, s.System(), lines, err)
			}
		}
		testkit.Must(t, s.Logoff())
		if _, err := Logon(t.Context(), optionsFor(e, hosttest.User, "wrong")); fault.KindOf(err) != fault.Logon {
			t.Errorf("%s with a wrong password: %v", system, err)
		}
	}
}
