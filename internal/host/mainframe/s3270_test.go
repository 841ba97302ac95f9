package mainframe_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/irma"
	"xfer/internal/line"
	"xfer/internal/line/linetest"
	"xfer/internal/record"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

var card = record.Format{Recfm: record.Fixed, Lrecl: 80}

func cards(lines ...string) (image []byte) {
	for _, line := range lines {
		image = append(image, line+strings.Repeat("\x40", 80-len(line))...)
	}
	return image
}

func shows(t *testing.T, screen string, wanted ...string) {
	t.Helper()
	for _, text := range wanted {
		if !strings.Contains(screen, text) {
			t.Fatalf("the screen lacks %q:\n%s", text, screen)
		}
	}
}

// mover runs s3270's transfers in one system's spelling.
type mover struct {
	*testing.T
	*mainframetest.Host
	s      *mainframetest.S3270
	system string
}

func (m mover) transfer(direction, path, name string, options []string) string {
	system := "host=tso"
	if m.system == "cms" {
		system, name = "host=vm", strings.ReplaceAll(name, ".", " ")+" A"
	}
	return m.s.Transfer(append(options, "direction="+direction, system, "localfile="+path, "hostfile="+name)...)
}

func (m mover) put(content []byte, name, message string, options ...string) linktest.Stored {
	m.Helper()
	path := filepath.Join(m.TempDir(), "up")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		m.Fatal(err)
	}
	shows(m.T, m.transfer("send", path, name, options), message)
	stored, _ := m.Stored(name)
	return stored
}

func (m mover) get(name, message string, options ...string) []byte {
	m.Helper()
	path := filepath.Join(m.TempDir(), "down")
	shows(m.T, m.transfer("receive", path, name, options), message)
	content, _ := os.ReadFile(path)
	return content
}

func (m mover) same(what string, got, want []byte) {
	m.Helper()
	if !bytes.Equal(got, want) {
		m.Errorf("%s: %d bytes [% .90X], want %d [% .90X]", what, len(got), got, len(want), want)
	}
}

func TestS3270MovesFiles(t *testing.T) {
	for _, options := range []string{"system=tso", "system=cms", "system=tso&transfer=cut", "system=cms&transfer=cut"} {
		t.Run(options, func(t *testing.T) {
			h := mainframetest.Start(t, options+"&logon=none")
			m := mover{t, h, mainframetest.Connect(t, h.Address, "-model", "3278-2", "-codepage", "cp037"), options[7:10]}

			noise := make([]byte, 150_001)
			_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
			m.same("binary, stored", m.put(noise, "UP.BIN", "TRANS03", "mode=binary").Image, noise)
			h.Plant("DOWN.BIN", linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: 999}, Image: noise[7:]})
			m.same("binary, fetched", m.get("DOWN.BIN", "TRANS03", "mode=binary"), noise[7:])
			m.same("padded", m.put(noise[:249], "PAD.BIN", "TRANS03", "mode=binary", "recfm=fixed", "lrecl=80").Image,
				append(noise[:249:249], make([]byte, 71)...))

			full := strings.Repeat("\xE7", 80)
			stored := m.put([]byte("A[]^\n\n"+strings.Repeat("X", 80)+"\n"), "UP.TXT", "TRANS03", "mode=ascii", "recfm=fixed", "lrecl=80")
			m.same("text, stored", stored.Image, cards("\xC1\xBA\xBB\xB0", "", full))
			if stored.Format != card || !stored.Text || stored.Codepage != "037" {
				t.Errorf("stored as %+v, text %t in %q", stored.Format, stored.Text, stored.Codepage)
			}
			m.same("appended", m.put([]byte("B\n"), "UP.TXT", "TRANS03", "mode=ascii", "exist=append").Image,
				cards("\xC1\xBA\xBB\xB0", "", full, "\xC2"))
			m.same("V text", m.put([]byte("A\nBB\n"), "V.TXT", "TRANS03", "mode=ascii").Image,
				[]byte("\x00\x05\x00\x00\xC1\x00\x06\x00\x00\xC2\xC2"))
			m.same("segmented", m.put([]byte(strings.Repeat("X", 81)+"\n"), "LONG.TXT", "TRANS04", "mode=ascii", "recfm=fixed", "lrecl=80").Image,
				cards(full, "\xE7"))
			h.Plant("DOWN.TXT", linktest.Stored{Format: card, Text: true, Codepage: "037", Image: cards("\x88\x89\xBA", "", "\x40\xC2")})
			m.same("text, fetched", m.get("DOWN.TXT", "TRANS03", "mode=ascii"), []byte("hi[\n\n B\n"))
			m.get("NO.FILE", map[string]string{"tso": "TRANS17", "cms": "TRANS34"}[m.system], "mode=ascii")

			results, err := h.Results(host.ResultQuery{})
			if err != nil || len(results) != 9 || results[0].Bytes != 150_001 || results[0].Protocol != "3270" || results[8].Code != 28 {
				t.Fatalf("results %+v, %v", results, err)
			}
			if isCUT := results[0].Blocks > 64; isCUT != strings.Contains(options, "cut") {
				t.Errorf("the first file took %d blocks", results[0].Blocks)
			}
		})
	}
}

func TestS3270StoresThai(t *testing.T) {
	h := mainframetest.Start(t, "logon=none")
	m := mover{t, h, mainframetest.Connect(t, h.Address, "-codepage", "cp1160"), "cms"}
	stored := m.put([]byte("สวัสดี\n"), "THAI.TXT", "TRANS03", "mode=ascii", "recfm=fixed", "lrecl=80")
	m.same("stored", stored.Image, cards("\xAB\x9E\xBC\xAB\x67\xCB"))
	if stored.Codepage != "1160" {
		t.Errorf("recorded in code page %q", stored.Codepage)
	}
	shows(t, m.s.Enter("type thai txt"), "สวัสดี")
}

func TestCMSLogonAndCommands(t *testing.T) {
	h := mainframetest.Start(t, "system=cms")
	h.Plant("EMP.rpg", linktest.Stored{Format: card, Text: true, Codepage: "838", Image: bytes.Repeat(cards("\xC8\xC9"), 25)})
	s := mainframetest.Connect(t, h.Address)
	shows(t, s.Enter("logon alice"), "ENTER PASSWORD", "CP READ")
	shows(t, s.Enter("wrong"), "HCPLGA050E")
	s.Enter("logon alice")
	s.Do("String(%q)", hosttest.Password)
	if strings.Contains(s.Do("Ascii()"), hosttest.Password) {
		t.Error("the password shows")
	}
	shows(t, s.Enter(""), "ALICE LOGON AT", "Ready;")
	shows(t, s.Enter("l * rpg (date"), "EMP      RPG      A1 F         80         25")
	shows(t, s.Enter("type emp rpg a"), "HI", "MORE...")
	s.Do("Clear()")
	shows(t, s.Do("Ascii()"), "HI", "Ready;")
	shows(t, s.Enter("help"), "LISTFILE")
	shows(t, s.Enter("frobnicate"), "Unknown CP/CMS command")
	shows(t, s.Enter("erase emp rpg a"), "Ready;")
	shows(t, s.Enter("listfile"), "File not found", "Ready(00028);")
	s.Do(`String("logoff")`)
	s.Try("Enter()")
	s.Do("Wait(20,Disconnect)")
}

func TestTSOLogonAndCommandsOverTLS(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	h := mainframetest.StartAt(t, "tn3270s://127.0.0.1:0?system=tso&cert="+cert+"&key="+key)
	h.Plant("EMP.rpg", linktest.Stored{Format: card, Text: true, Codepage: "838", Image: bytes.Repeat(cards("\xC8\xC9"), 25)})
	s := mainframetest.Connect(t, "L:"+h.Address, "-cafile", ca, "-accepthostname", "localhost")
	shows(t, s.Enter("alice"), "IKJ56714A")
	shows(t, s.Enter(hosttest.Password), "IKJ56455I ALICE", "READY")
	shows(t, s.Enter("listcat"), "ALICE.EMP.RPG")
	shows(t, s.Enter("listds 'alice.rpg' members"), "FB    80", "PO", "  EMP")
	shows(t, s.Enter("listds 'bob.emp.rpg'"), "NOT IN CATALOG")
	shows(t, s.Enter("list rpg(emp)"), "HI", "***")
	shows(t, s.Enter(""), "HI", "READY")
	shows(t, s.Enter("delete emp.rpg"), "DELETED")
	if _, exists := h.Stored("EMP.rpg"); exists {
		t.Error("the file is still there")
	}
}

func TestS3270TakesTN3270EAndStartTLS(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	h := mainframetest.StartAt(t, "tn3270://127.0.0.1:0?system=tso&logon=none&cert="+cert+"&key="+key)
	for prefix, state := range map[string]string{"PAYLU@": "connected-tn3270e", "N:": "connected-3270"} {
		m := mover{t, h, mainframetest.Connect(t, prefix+h.Address, "-cafile", ca, "-accepthostname", "localhost"), "tso"}
		shows(t, m.s.Do("Query(ConnectionState)"), state)
		shows(t, m.s.Do("Query(Tls)"), "secure host-verified")
		shows(t, m.s.Do("Query(LuName)"), strings.Trim(prefix, "N:@"))
		m.same("stored", m.put([]byte("\xFF\x00A"), "UP.BIN", "TRANS03", "mode=binary").Image, []byte("\xFF\x00A"))
	}
	e, err := line.ParseEndpoint(h.URL + "&ca=" + ca)
	testkit.Must(t, err)
	session, err := irma.Logon(t.Context(), irma.Options{Endpoint: e})
	testkit.Must(t, err)
	if info := session.Terminal().Info(); !info.TLS || !info.TN3270E || session.Logoff() != nil {
		t.Errorf("our own terminal has %+v", info)
	}
	e.StartTLS, e.Logon = "off", ""
	if _, err := irma.Logon(t.Context(), irma.Options{Endpoint: e, User: "A", Password: func(context.Context) (string, error) {
		return "B", nil
	}}); err == nil || !strings.Contains(err.Error(), "needs STARTTLS") {
		t.Errorf("in the clear: %v", err)
	}
}
