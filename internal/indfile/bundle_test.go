package indfile

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/test/testkit"
)

// A user's report becomes a test by being copied to testdata/reports.
func TestReportsPlayAgain(t *testing.T) {
	paths, _ := filepath.Glob("../../testdata/reports/*.json")
	if len(paths) == 0 {
		t.Fatal("there is no report")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			testkit.Must(t, err)
			playBundle(t, data)
		})
	}
}

func TestAReportIsMaskedAndPlaysAgain(t *testing.T) {
	for _, options := range []string{"system=tso", "system=cms&transfer=cut"} {
		for _, password := range []string{hosttest.Password, "not-right"} {
			e, err := line.ParseEndpoint(mainframetest.Serve(t, hosttest.New(t), "tn3270://127.0.0.1:0?"+options, true).URL)
			testkit.Must(t, err)
			link := &Link{Host: Host{User: hosttest.User, Ports: []line.Port{{Endpoint: e}}}}
			link.Password = func(context.Context) (string, error) { return password, nil }
			data, err := link.probeBundle(t)
			testkit.Must(t, err)
			for _, secret := range []string{password, hosttest.User, "\x41\x42\x43\x44\x45\x46"} {
				page, _ := link.Pages.Lookup("037")
				host, _ := page.Encode(secret)
				for _, form := range []string{secret, hex.EncodeToString([]byte(secret)), hex.EncodeToString(host)} {
					if bytes.Contains(bytes.ToUpper(data), []byte(strings.ToUpper(form))) {
						t.Errorf("%s: the report has %q as %s", options, secret, form)
					}
				}
			}
			playBundle(t, data)
		}
	}
}

func (l *Link) probeBundle(t *testing.T) ([]byte, error) {
	found, err := l.Probe(t.Context())
	return found.Bundle(l.Host, err)
}

// playBundle has today's client make the bundle's logon and commands. Each key, and each outcome, must be as it was.
func playBundle(t *testing.T, data []byte) {
	var b Bundle
	if err := json.Unmarshal(data, &b); err != nil || b.Version != bundleVersion {
		t.Fatalf("version %d: %v", b.Version, err)
	}
	unplayed := make(chan int, 1)
	address := replay.Listen(t, func(conn net.Conn) { unplayed <- playTrace(conn, b.Trace) }).Address
	e, err := line.ParseEndpoint("tn3270://" + address + "?" + b.Options)
	testkit.Must(t, err)
	link := &Link{Host: Host{User: b.User, Codepage: b.Codepage, Script: b.Script, Ports: []line.Port{{Endpoint: e}}}}
	link.Password = func(context.Context) (string, error) { return "*", nil }
	s, err := link.open(t.Context())
	if err != nil || b.LogonFailure != "" {
		if err == nil || fault.KindOf(err) != b.LogonFailure {
			t.Fatalf("the logon gives %v, and gave %q", err, b.LogonFailure)
		}
		return
	}
	for _, typed := range b.Commands {
		if err := playTyped(t.Context(), s, typed, b.Findings.Transfer == "cut"); (err != nil) != typed.Failed {
			t.Fatalf("%s: %v", typed.Line, err)
		}
	}
	if broken, err := s.Broken(), s.Close(); !broken && (err != nil || <-unplayed > 0) {
		t.Errorf("the dialogue did not reach its end: %v", err)
	}
}

func playTyped(ctx context.Context, s *session, typed Typed, cut bool) error {
	o := order{put: typed.Direction == "PUT", verbatim: typed.Line}
	if typed.Direction == "" {
		_, err := s.run(ctx, typed.Line)
		return err
	}
	s.buffer = typed.Buffer
	s.logon.Terminal().SetBuffer(typed.Buffer)
	if !o.put {
		return s.receive(ctx, o, nil, func(stream io.Reader) error { _, err := io.Copy(io.Discard, stream); return err })
	} else if cut && typed.Blocks > 0 {
		typed.Bytes = (typed.Blocks-1)*wire.MaxUploadFrame + 1 // zeros pack closer than the file did
	}
	_, err := s.send(ctx, o, bytes.NewReader(make([]byte, typed.Bytes)), nil)
	return err
}

// playTrace is the host. It hangs up at a key that differs, and returns how many of the client's records were still to come.
func playTrace(conn net.Conn, trace []Traced) int {
	in := bufio.NewReader(conn)
	for i, event := range trace {
		data, _ := hex.DecodeString(event.Hex)
		switch data = append(data, make([]byte, event.Zeros)...); event.From {
		case tn3270.HostTelnet:
			_, _ = conn.Write(data)
		case tn3270.HostRecord:
			_, _ = conn.Write(append(bytes.ReplaceAll(data, []byte{0xFF}, []byte{0xFF, 0xFF}), 0xFF, 0xEF))
		case tn3270.Answer:
			if got := nextAnswer(in); len(got) == 0 || len(data) > 0 && got[0] != data[0] {
				return len(trace) - i
			}
		}
	}
	return 0
}

func nextAnswer(in *bufio.Reader) []byte {
	const data, response, sscp, header = 0x00, 0x02, 0x07, 5
	for {
		switch unit, err := replay.ReadUnit(in); {
		case err != nil:
			return nil
		case !unit.IsRecord || len(unit.Data) == 0 || unit.Data[0] == response:
		case slices.Contains([]byte{data, sscp}, unit.Data[0]):
			return unit.Data[min(header, len(unit.Data)):]
		default:
			return unit.Data
		}
	}
}
