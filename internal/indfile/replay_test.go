package indfile

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/test/testkit"
)

func payload(t *testing.T, name string) []byte {
	data, err := os.ReadFile(testkit.Shared(t, "data/traces/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// recorded is a session with a recorded host, which takes any command for the one that was recorded.
type recorded struct {
	*session
	t     *testing.T
	turns []replay.Turn
	host  *replay.Host
}

func playBack(t *testing.T, name, system string, model int) recorded {
	t.Parallel()
	r := recorded{t: t, turns: replay.Load(t, name)}
	r.host = replay.Serve(t, r.turns)
	endpoint := r.host.Endpoint
	endpoint.System, endpoint.Model, endpoint.Logon, endpoint.Timeout = system, model, "none", 10*time.Second
	link := &Link{Host: Host{Ports: []line.Port{{Endpoint: endpoint}}}}
	var err error
	if r.session, err = link.open(t.Context()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

// uploaded is the data in a client's records. It leaves out a block that was sent again, and counts those.
func uploaded(records [][]byte) (data []byte, repeats int) {
	var coder wire.Coder
	for i, record := range records {
		if reply, err := wire.ParseReply(record); err == nil && len(reply.Data) > 0 && bytes.Equal(record, records[i-1]) {
			repeats++
		} else if err == nil {
			data = append(data, reply.Data...)
		} else if answer, _ := wire.ParseAnswer(record); string(answer.Data) != wire.EndMark {
			data, _ = coder.Decode(data, answer.Data)
		}
	}
	return data, repeats
}

// onTheWire is a text as x3270 sends it. Its code page has the brackets at AD and BD, and it inverts the usual table.
func onTheWire(text []byte) []byte {
	return []byte(strings.NewReplacer("\n", "\r\n", "[", "\xD5", "]", "\xE5", "|", "]", "^", "\xD8").Replace(string(text)))
}

func (r recorded) put(name string, how method, stream []byte, wantMessage, wantRepeats int) {
	r.t.Helper()
	m := new(meter.Meter)
	message, err := r.send(r.t.Context(), order{put: true, name: name, method: how}, bytes.NewReader(stream), m)
	if err != nil || message.Number != wantMessage || r.Broken() {
		r.t.Fatalf("%+v, %v; broken %t", message, err, r.Broken())
	}
	if theirs, _ := uploaded(replay.Records(r.turns, false)); !bytes.Equal(theirs, stream) {
		r.t.Fatalf("the recorded client sent %d bytes, which are not the payload's %d", len(theirs), len(stream))
	}
	if ours, repeats := uploaded(r.host.Received()); !bytes.Equal(ours, stream) || repeats != wantRepeats ||
		m.Retries.Load() != int64(wantRepeats) {
		r.t.Errorf("sent %d bytes of %d, and %d blocks again", len(ours), len(stream), repeats)
	}
}

func (r recorded) get(name string, how method) (data []byte, err error) {
	err = r.receive(r.t.Context(), order{name: name, method: how}, nil, func(stream io.Reader) (err error) {
		data, err = io.ReadAll(stream)
		return err
	})
	return data, err
}

var asciiCRLF = method{ascii: true, crlf: true}

func TestRecordedTSOUploadWithItsResend(t *testing.T) {
	r := playBack(t, "tso-dft-put.trc", tso, 4)
	r.put("FTTEXT", asciiCRLF, onTheWire(payload(t, "put-payload.txt")), wire.TransComplete, 1)
}

func TestRecordedVM370Upload(t *testing.T) {
	r := playBack(t, "vm370-cut-put.trc", vm, 2)
	r.put("FT TEXT A", asciiCRLF, onTheWire(payload(t, "put-payload.txt")), wire.TransSegmented, 0)
}

func TestRecordedMECAFF(t *testing.T) {
	for name, how := range map[string]method{"text": asciiCRLF, "binary": {}} {
		t.Run(name, func(t *testing.T) {
			r := playBack(t, "mecaff-cut-"+name+"-put-get.trc", vm, 2)
			stream := payload(t, "mecaff-payload.bin")
			if how.crlf {
				stream = onTheWire(payload(t, "mecaff-payload.txt"))
			}
			r.put("T TEXT A", how, stream, wire.TransComplete, 0)
			if got, err := r.get("T TEXT A", how); err != nil || !bytes.Equal(got, stream) {
				t.Errorf("%d bytes of %d came back: %v", len(got), len(stream), err)
			}
		})
	}
}

func TestRecordedMissingFile(t *testing.T) {
	r := playBack(t, "mecaff-cut-get-notfound.trc", vm, 2)
	if _, err := r.get("NO FILE A", asciiCRLF); fault.KindOf(err) != fault.NotFound || r.Broken() {
		t.Errorf("%v; broken %t", err, r.Broken())
	}
}
