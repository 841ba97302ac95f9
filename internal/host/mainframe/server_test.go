package mainframe

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host/hosttest"
	"xfer/internal/indfile/wire"
	"xfer/internal/line"
	"xfer/internal/record"
	"xfer/internal/transfer/linktest"
)

func TestListenRefuses(t *testing.T) {
	for url, want := range map[string]string{
		"tn3270://0.0.0.0:0?logon=none":          "everyone who can reach",
		"tn3270://[::]:0?logon=none":             "everyone who can reach",
		"tn3270://127.0.0.1:0?system=cics":       "no CICS",
		"tn3270://127.0.0.1:0?starttls=required": "needs a certificate",
		"tn3270s://127.0.0.1:0":                  "cert",
	} {
		endpoint, err := line.ParseEndpoint(url)
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := Listen(endpoint); err == nil || fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", url, err)
		}
	}
}

// script is a terminal that says its piece whatever the host does, and hangs up.
type script struct {
	io.Reader
	heard bytes.Buffer
}

func (s *script) Write(p []byte) (int, error) { return s.heard.Write(p) }
func (s *script) Close() error                { return nil }

const (
	greeting = "\xFF\xFB\x18\xFF\xFA\x18\x00IBM-3278-2-E\xFF\xF0\xFF\xFB\x19\xFF\xFD\x19\xFF\xFB\x00\xFF\xFD\x00" + offersDFT
	end      = "\xFF\xEF"

	offersDFT = "\x88\x00\x0C\x81\x95\x00\x00\x40\x00\x40\x00\x01\x01" + end
	noDFT     = "\x88\x00\x04\x81\x80" + end
	enter     = "\x7D\x5D\x7B" + end
)

func ebcdic(text string) string {
	page, _ := codepage.Lookup("838")
	data, _ := page.Encode(text)
	return string(data)
}

func typed(text string) string      { return "\x7D\x40\x40\x11\x40\x40" + ebcdic(text) + end }
func reply(reply wire.Reply) string { return string(reply.Append(nil)) + end }

func talk(t testing.TB, store *hosttest.Store, port Port, says string) string {
	terminal := &script{Reader: strings.NewReader(greeting + says)}
	_ = (&Server{Store: store.Store}).Serve(t.Context(), terminal, port)
	return terminal.heard.String()
}

func TestOnlyAWholeUploadReplacesAFile(t *testing.T) {
	put, opened := typed("IND$FILE PUT OLD DAT A"), offersDFT+reply(wire.Reply{Op: wire.Open})
	first := reply(wire.Reply{Op: wire.Get, Block: 1, Data: []byte("A")})
	endOfFile := reply(wire.Reply{Op: wire.Get, Code: wire.EndOfFile})
	frame := func(seq, checksum string) string {
		return "\x7D\x40\xC4\x11\x40\xC2\xC1" + seq + checksum + "\x81\x83\x7E\xC1" + end
	}
	lastFrame := "\x7D\x40\xC4\x11\x40\xC2\xC1\x83\xE5\x81\x83\x5C\xA9" + end
	for name, c := range map[string]struct{ says, want string }{
		"whole":             {opened + first + endOfFile, "A"},
		"hung up":           {opened + first, "old"},
		"aborted":           {opened + first + reply(wire.Reply{Op: wire.Get, Code: wire.Aborted}), "old"},
		"block repeated":    {opened + first + first + endOfFile, "old"},
		"CUT whole":         {noDFT + enter + frame("\x82", "\xF5") + lastFrame, "A"},
		"CUT sent again":    {noDFT + enter + frame("\x82", "\xF4") + frame("\x82", "\xF5") + lastFrame, "A"},
		"CUT hung up":       {noDFT + enter + frame("\x82", "\xF5"), "old"},
		"CUT frame skipped": {noDFT + enter + lastFrame, "old"},
		"CUT aborted":       {noDFT + enter + frame("\x82", "\xF5") + "\xF2\x40\x40" + end, "old"},
	} {
		store := hosttest.New(t)
		store.Account = store.Local()
		store.Plant("OLD.dat", linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: 80}, Image: []byte("old")})
		talk(t, store, Port{NoLogon: true}, put+c.says)
		if got, _ := store.Stored("OLD.dat"); string(got.Image) != c.want {
			t.Errorf("%s: the host has %q", name, got.Image)
		}
	}
}

func TestBadCommandsGetTheirMessage(t *testing.T) {
	store := hosttest.New(t)
	for operands, want := range map[string]string{
		"COPY A.B": "TRANS16", "PUT": "TRANS17", "GET 'BOB.A.B'": "TRANS17", "PUT ../X.Y": "TRANS17", "PUT A.B QUIET": "TRANS18",
		"PUT A.B LRECL(0)": "TRANS28", "PUT A.B RECFM(V) LRECL(4)": "TRANS28", "GET A.B APPEND": "TRANS29", "PUT B(A) LRECL(80)": "TRANS32",
	} {
		heard := talk(t, store, Port{NoLogon: true, TSO: true, CUT: true}, typed("IND$FILE "+operands))
		if !strings.Contains(heard, ebcdic(want)) {
			t.Errorf("%s: no %s", operands, want)
		}
	}
}

func TestNothingWorksBeforeALogon(t *testing.T) {
	store := hosttest.New(t)
	store.Plant("PAY.dat", linktest.Stored{Format: cardImage})
	heard := talk(t, store, Port{},
		strings.Repeat(typed("LOGON ALICE")+typed("guess"), 3)+typed("LOGON ALICE")+typed(hosttest.Password)+typed("LISTFILE"))
	if strings.Count(heard, ebcdic("HCPLGA050E")) != 3 || strings.Contains(heard, ebcdic("PAY")) || strings.Contains(heard, ebcdic("guess")) {
		t.Error("three refusals did not end the connection quietly")
	}
}

func TestASilentTerminalIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, near) }()
		start := time.Now()
		if err := (&Server{}).Serve(t.Context(), far, Port{}); err == nil ||
			!strings.Contains(err.Error(), "silent") || time.Since(start) != LogonWait {
			t.Errorf("after %s: %v", time.Since(start), err)
		}
	})
}

func FuzzTerminal(f *testing.F) {
	store := hosttest.New(f)
	f.Add(typed("IND$FILE PUT A B (CRLF RECFM F")+offersDFT+reply(wire.Reply{Op: wire.Open})+
		reply(wire.Reply{Op: wire.Get, Block: 1, Data: []byte("A\r\n")})+
		reply(wire.Reply{Op: wire.Get, Code: wire.EndOfFile}), false)
	f.Add(typed("LISTDS B MEMBERS")+typed("TYPE B(A)")+typed("LISTCAT LEVEL(LOCAL)")+
		typed("IND$FILE GET A.B ASCII CRLF")+noDFT+enter+enter, true)
	f.Add("\xFF\xFA\x18\x00\xFF\xF0\xFF\xFD\x06"+typed("IND$FILE GET A B")+
		"\x88\x00\x14\x81\x85\x02\x00\x09\x0C\x00\x00\x00\x00\x07\x00\x00\x00\x05\x73\x04\x88"+end, false)
	f.Fuzz(func(t *testing.T, says string, tso bool) {
		if heard := talk(t, store, Port{NoLogon: true, TSO: tso}, says); !strings.Contains(heard, ebcdic(wire.Mark)) {
			t.Fatal("the host showed no prompt")
		}
	})
}
