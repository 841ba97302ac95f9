package tn3270

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func connect(t testing.TB, options string, o Options) (*Terminal, *hostEnd) {
	e, accept := listen(t)
	e, err := line.ParseEndpoint("tn3270://" + e.Address + "?" + options)
	testkit.Must(t, err)
	terminal, err := Dial(t.Context(), e, o)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = terminal.Close() })
	return terminal, accept()
}

// exchange sends raw bytes, and checks all that the client has sent since the last exchange.
func (h *hostEnd) exchange(send, want string) {
	h.t.Helper()
	var got []byte
	for _, unit := range h.send(unhex(send)) {
		got = append(got, unit.Raw...)
	}
	if !bytes.Equal(got, unhex(want)) {
		h.t.Fatalf("to %s the client says % X, want %s", send, got, want)
	}
}

// breaks sends bytes that must end the connection, and returns why it ended.
func (h *hostEnd) breaks(terminal *Terminal, raw []byte) error {
	_, _ = h.conn.Write(raw) // the client may leave before it has all
	<-terminal.Done()
	return terminal.Err()
}

const deviceType = "49424d2d333237382d322d45"

func (h *hostEnd) startExtended() {
	h.exchange("fffd28 fffa280802fff0", "fffb28 fffa280207"+deviceType+"fff0")
	h.exchange("fffa280204"+deviceType+"014c5531fff0", "fffa280307000204fff0")
	h.exchange("fffa2803070002040507fff0", "fffa280307000204fff0")
	h.exchange("fffa280304000204fff0", "")
}

func TestExtendedSession(t *testing.T) {
	terminal, h := connect(t, "", Options{})
	h.startExtended()
	h.exchange("0700000000 c5d5e3c5d915 ffef", "")
	testkit.Must(t, errors.Join(terminal.Type('T'), terminal.Press(Enter)))
	h.exchange("", "0700000000 e3 ffef")
	h.exchange("0300000000 31"+strings.Repeat("00", 23)+"020000 03e3e2d6 ffef", "")
	h.exchange("00000200ffff f5c2c1 ffef", "02000000ffff00 ffef")
	if info, lines := terminal.Info(), terminal.Screen().Lines(); info != (Info{TN3270E: true, Model: 2, LU: "LU1", Application: "TSO"}) ||
		lines[0] != "A" {
		t.Errorf("%+v shows %q", info, lines[0])
	}
	testkit.Must(t, errors.Join(terminal.Press(PA2), terminal.Press(Attn), terminal.Press(SysReq)))
	h.exchange("0400000000 01 ffef", "0000000001 6e ffef fff4 fff5")
	if terminal.Unbinds() != 1 || terminal.Screen().Lock != LockConnecting {
		t.Error("the UNBIND was not taken")
	}
	err := h.breaks(terminal, unhex("0000010007 99 ffef"))
	if unit, _ := replay.ReadUnit(h.in); !bytes.Equal(unit.Data, unhex("0200010007 00")) || !errors.Is(err, errUnknownCommand) {
		t.Errorf("a bad command draws % X and %v", unit.Data, err)
	}
}

func TestLogicalUnits(t *testing.T) {
	terminal, h := connect(t, "lu=A,B", Options{})
	h.exchange("fffd28 fffa280802fff0", "fffb28 fffa280207"+deviceType+"0141fff0")
	h.exchange("fffa2802060501fff0", "fffa280207"+deviceType+"0142fff0")
	if err := h.breaks(terminal, unhex("fffa2802060501fff0")); fault.KindOf(err) != fault.Busy {
		t.Errorf("all in use: %v", err)
	}
	for _, reason := range []string{"05", "06"} {
		terminal, h = connect(t, "lu=A", Options{})
		h.exchange("fffd28 fffa280802fff0", "fffb28 fffa280207"+deviceType+"0141fff0")
		if err := h.breaks(terminal, unhex("fffa28020605"+reason+"fff0")); fault.KindOf(err) != fault.Denied {
			t.Errorf("reason %s: %v", reason, err)
		}
	}
	_, h = connect(t, "lu=A", Options{})
	h.exchange("fffd18 fffd18 fffd1f fffb01 fffa1801fff0", "fffb18 fffc1f fffe01 fffa1800"+deviceType+"4041fff0")
}

func TestTLS(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	pair, err := tls.LoadX509KeyPair(cert, key)
	testkit.Must(t, err)
	secure := func(h *hostEnd) {
		h.conn = tls.Server(h.conn, &tls.Config{Certificates: []tls.Certificate{pair}})
		h.in = bufio.NewReader(h.conn)
	}
	startTLS := func(h *hostEnd) {
		h.exchange("fffd2e", "fffb2e fffa2e01fff0")
		_, err := h.conn.Write(unhex("fffa2e01fff0"))
		testkit.Must(t, err)
		secure(h)
	}
	screen := slices.Concat(plainStart, unhex("f5c2c1ffef"))

	terminal, h := connect(t, "ca="+ca, Options{})
	startTLS(h)
	if h.send(screen); !terminal.Info().TLS || terminal.Screen().Lines()[0] != "A" {
		t.Error("no screen came through STARTTLS")
	}
	terminal, h = connect(t, "", Options{})
	startTLS(h)
	if err := h.breaks(terminal, screen); !strings.Contains(err.Error(), "does not trust") {
		t.Errorf("an unknown certificate: %v", err)
	}
	terminal, h = connect(t, "starttls=required", Options{})
	if err := h.breaks(terminal, screen); !strings.Contains(err.Error(), "did not offer STARTTLS") || terminal.Screen().Writes > 0 {
		t.Errorf("a host in the clear: %v", err)
	}
	_, h = connect(t, "starttls=off", Options{})
	h.exchange("fffd2e", "fffc2e")

	for _, ca := range []string{ca, ""} {
		e := replay.Listen(t, func(conn net.Conn) {
			h := &hostEnd{conn: conn}
			secure(h)
			_, _ = h.conn.Write(screen) // fails for the client that does not trust us
			<-t.Context().Done()
		})
		e.Scheme, e.StartTLS, e.CA = line.TN3270S, "", ca
		terminal, err := Dial(t.Context(), e, Options{})
		if err == nil {
			_, err = terminal.Wait(t.Context(), func(s *Screen) bool { return s.Lines()[0] == "A" })
			_ = terminal.Close()
		}
		if (err == nil) != (ca != "") {
			t.Errorf("tn3270s with ca=%q: %v", ca, err)
		}
	}
}

func TestQueryAndResend(t *testing.T) {
	terminal, h := connect(t, "buffer=4096", Options{})
	h.send(plainStart)
	h.exchange("f3 0007 01ffff 0300 95 ffef", "88 000c8195 0000 1000 1000 0101 ffef")
	h.exchange("f3 0007 01ffff 0300 b0 ffef", "88 000481ffff ffef")
	h.exchange("f3 0005d00012 ffef", "88 0009d000086904 0100 ffef")
	terminal.SetTransfer(func(field []byte) error { return terminal.SendStructured(field[:3], []byte{0xFF}) })
	h.exchange("f3 00064000f1c2 0000d04611 ffef", "88 0000d0ffff ffef")
	h.exchange("f6ffef f2ffef", "88 0000d0ffff ffef 88 0000d0ffff ffef")
	h.exchange("f5c2ffef f6ffef", "604040 ffef")
	if terminal.Resends() != 2 {
		t.Errorf("%d resends", terminal.Resends())
	}

	_, h = connect(t, "transfer=cut", Options{})
	h.send(plainStart)
	reply := h.ask(unhex("f3 000501ff02"))
	area := unhex("00 17 81 81 01 00 00 50 00 18 01 00 0A 02 E5 00 02 00 6F 09 0C 07 80")
	if bytes.Contains(reply, []byte{replyDDM}) || !bytes.Contains(reply, area) {
		t.Errorf("the reply for CUT is % X", reply)
	}
}

func TestMalformedDataIsAnError(t *testing.T) {
	for record, want := range map[string]string{
		"f5c2 11 40": "middle of an order", "f5c2 2905c0": "middle of an order",
		"f5c2 3c4040": "middle of an order", "77": "unknown command 77", "f3 00ff01": "says that it has", "f3 00": "cut short",
		"f3 000399": "structured field 99", strings.Repeat("40", maxRecord+1): "longer than",
	} {
		terminal, h := connect(t, "", Options{})
		if err := h.breaks(terminal, slices.Concat(plainStart, framed(unhex(record)))); !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: %v", record, err)
		}
	}
}

func TestKeyboard(t *testing.T) {
	thai, err := codepage.Lookup("838")
	testkit.Must(t, err)
	terminal, h := connect(t, "", Options{Page: thai})
	// An input field of 7 cells, then a selectable field.
	h.send(slices.Concat(plainStart, unhex("f5c2 1d4013 1140c8 1d646f 1d60 ffef")))
	for _, r := range "สวัสดี" {
		testkit.Must(t, terminal.Type(r))
	}
	testkit.Must(t, errors.Join(terminal.Press(Home), terminal.Press(Insert), terminal.Type('[')))
	if err := terminal.Type('x'); !errors.Is(err, ErrLocked) || terminal.Screen().Lock != LockOverflow {
		t.Errorf("an insert into a full field: %v", err)
	}
	if terminal.Press(Enter) == nil || terminal.Store(1, make([]byte, 8)) == nil {
		t.Error("a locked keyboard took input")
	}
	testkit.Must(t, errors.Join(terminal.Press(Reset), terminal.Select(9), terminal.Press(PF(24))))
	h.exchange("", "4c 40c2 1140c1 49ab9ebcab67cb 1140c9 6e ffef")
	if got := terminal.Screen().Lines()[0]; got != " [สวัสดี >" {
		t.Errorf("the screen shows %q", got)
	}
}

func TestTraceHoldsNoPassword(t *testing.T) {
	var log bytes.Buffer
	terminal, h := connect(t, "", Options{Trace: trace.New(&log)})
	h.send(slices.Concat(plainStart, unhex("f5c2 1d4c13 1140c8 1d60d7e6 ffef")))
	testkit.Must(t, errors.Join(terminal.Type('q'), terminal.Type('z'), terminal.Press(Enter)))
	h.send(unhex("f2ffef"))
	terminal.Conceal("qz")
	h.send(unhex("f5c2 d8e9 ffef"))
	_ = terminal.Close()
	<-terminal.Done()
	text := log.String() + terminal.Dump()
	for _, secret := range []string{"98 A9", "D8 E9", "qz", "QZ"} {
		if strings.Contains(text, secret) || !strings.Contains(text, "PW") {
			t.Fatalf("the trace has %q, or lacks the screen:\n%s", secret, text)
		}
	}
}

// discard is a connection that takes everything.
type discard struct{ net.Conn }

func (discard) Write(data []byte) (int, error)   { return len(data), nil }
func (discard) SetWriteDeadline(time.Time) error { return nil }

func offline(model int) *Terminal {
	return newTerminal(discard{}, line.Endpoint{Model: model}, Options{})
}

// FuzzTelnet checks too that it makes no difference where the stream is cut.
func FuzzTelnet(f *testing.F) {
	f.Add(slices.Concat(plainStart, unhex("f5c2c1ffffc2fff1ffef f2ffef")), uint8(3))
	f.Add(unhex("410d0a fffd28 fffa280304000204fff0 0700000000c115ffef 030000000031ffef 0000020001f5c2ffef"), uint8(0))
	f.Fuzz(func(t *testing.T, stream []byte, piece uint8) {
		whole, cut := offline(5), offline(5)
		wholeErr := new(telnetParser).feed(whole, stream)
		var (
			parser telnetParser
			cutErr error
		)
		for part := range slices.Chunk(stream, int(piece)+1) {
			if cutErr = parser.feed(cut, part); cutErr != nil {
				break
			}
		}
		if (wholeErr == nil) != (cutErr == nil) || whole.Screen().Text() != cut.Screen().Text() {
			t.Errorf("whole: %v; cut: %v", wholeErr, cutErr)
		}
	})
}

func FuzzDataStream(f *testing.F) {
	f.Add(unhex("7ec3 1140c1 2902c04042f2 13 c1 2842f4 08c5 3c4150c2 124040 05 2c01c060"), []byte{2, 14, 255, 16, 20})
	f.Add(unhex("f3 0006090002 42 00064000f5c2 000501ff02 00040380 000501 00f2"), []byte{1, 255})
	f.Fuzz(func(t *testing.T, record, keys []byte) {
		terminal := offline(4)
		if terminal.command(record, &effects{}) != nil {
			return
		}
		for _, key := range keys {
			if _ = terminal.Press(Attn + Key(key%32)); key >= 128 {
				_ = terminal.Type('x')
			}
			_ = terminal.Press(Reset)
		}
		_ = terminal.Press(Enter)
		screen := terminal.Screen()
		if screen.Cursor < 0 || screen.Cursor >= screen.Rows*screen.Cols || strings.ContainsAny(screen.Text(), "\x00\x1b\r") {
			t.Errorf("the cursor is at %d of %q", screen.Cursor, screen.Text())
		}
		screen.Fields()
	})
}

func BenchmarkTransferRecords(b *testing.B) {
	block := make([]byte, 16000)
	for i := range block {
		block[i] = byte(i * 7)
	}
	stream := framed(slices.Concat(unhex("f3 00064000f1c2 0000d04704"), block))
	terminal, parser := offline(2), new(telnetParser)
	testkit.Must(b, parser.feed(terminal, plainStart))
	terminal.SetTransfer(func(field []byte) error { return terminal.SendStructured(field) })
	b.SetBytes(int64(len(block)))
	for b.Loop() {
		testkit.Must(b, parser.feed(terminal, stream))
	}
}

func TestAnAddressOutsideTheScreenEndsOnlyItsWrite(t *testing.T) {
	for record, spoilt := range map[string]uint64{"f5c2 c1 117f7f c2": 1, "f5c2 c1 3c7f7fc2": 0, "f5c2 c1 127f7f 13": 0} {
		terminal, h := connect(t, "", Options{})
		h.send(slices.Concat(plainStart, framed(unhex(record))))
		if s := terminal.Screen(); terminal.Err() != nil || s.Lock != Unlocked || strings.TrimSpace(s.Text()) != "A" || s.Spoilt != spoilt {
			t.Errorf("%s: %q, %s, %d spoilt: %v", record, s.Text(), s.Lock, s.Spoilt, terminal.Err())
		}
	}
}
