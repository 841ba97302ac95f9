package line

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

// What a server says, written from RFC 854 and RFC 2217.
const (
	agrees = "\xff\xfd\x00\xff\xfb\x00\xff\xfd\x03\xff\xfb\x03\xff\xfd\x2c"
	// 65535 baud, whose two FF are doubled, 8 bits, odd parity, 2 stop bits.
	confirms = "\xff\xfa\x2c\x65\x00\x00\xff\xff\xff\xff\xff\xf0" + "\xff\xfa\x2c\x66\x08\xff\xf0" +
		"\xff\xfa\x2c\x67\x02\xff\xf0" + "\xff\xfa\x2c\x68\x02\xff\xf0"
	remoteURL = "rfc2217://127.0.0.1:1?baud=65535&parity=odd&stop=2"
)

// scriptedServer says its bytes one at a time, and keeps what it hears.
type scriptedServer struct {
	io.Reader
	heard bytes.Buffer
}

func (s *scriptedServer) Write(p []byte) (int, error) { return s.heard.Write(p) }
func (s *scriptedServer) Close() error                { return nil }

func saying(script string) *scriptedServer {
	return &scriptedServer{Reader: iotest.OneByteReader(strings.NewReader(script))}
}

func TestRFC2217OnTheWire(t *testing.T) {
	const willEcho, modemState, noOperation = "\xff\xfb\x01", "\xff\xfa\x2c\x6b\x30\xff\xf0", "\xff\xf1"
	server := saying("ear" + willEcho + agrees + "ly" + confirms + "\xff\xff" + modemState + "\r\x00" + noOperation + agrees + "!")
	port, err := startRemotePort(t.Context(), server, endpoint(t, remoteURL))
	testkit.Must(t, err)
	if got, err := io.ReadAll(port); err != nil || string(got) != "early\xff\r\x00!" {
		t.Errorf("read %q, %v", got, err)
	}
	testkit.Must(t, <-send(port, []byte("\r\xff")))
	want := "FF FB 00 FF FD 00 FF FB 03 FF FD 03 FF FB 2C " + "FF FE 01 " + "FF FA 2C 05 01 FF F0 " +
		"FF FA 2C 01 00 00 FF FF FF FF FF F0 FF FA 2C 02 08 FF F0 FF FA 2C 03 02 FF F0 FF FA 2C 04 02 FF F0 " + "0D FF FF"
	if got := fmt.Sprintf("% X", server.heard.Bytes()); got != want {
		t.Errorf("sent %s\nwant %s", got, want)
	}
}

func TestRFC2217ServerThatWillNotDo(t *testing.T) {
	for script, want := range map[string]string{
		"\xff\xfe\x2c":                     "not RFC 2217",
		"\xff\xfc\x00" + agrees + confirms: "binary mode",
		agrees + strings.Replace(confirms, "\x66\x08", "\x66\x07", 1): "to 8 data bits",
		agrees + "\xff\xfa\x2c\x65\x00\x00\x25\x80\xff\xf0":           "to 65535 baud",
		"Go away\x1b\r\n":                   `it said "Go away\x1b"`,
		strings.Repeat("x", 2*maxEarlyData): "use tcp://",
	} {
		_, err := startRemotePort(t.Context(), saying(script), endpoint(t, remoteURL))
		wantError(t, err, fault.Failed, want)
	}
}

func TestRFC2217SilentServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		_, err := startRemotePort(t.Context(), linesim.New(linesim.Config{}).A, endpoint(t, remoteURL))
		if wantError(t, err, fault.Failed, "did not answer", "tcp://"); time.Since(start) != minConnectWait {
			t.Errorf("gave up after %v", time.Since(start))
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		_, err = startRemotePort(ctx, linesim.New(linesim.Config{}).A, endpoint(t, remoteURL))
		wantError(t, err, fault.Canceled, "canceled")
	})
}

func FuzzTelnet(f *testing.F) {
	f.Add([]byte(agrees+confirms+"data\xff\xff"), uint8(2))
	f.Add([]byte("\xff\xfa\x2c\xff\xfb\xff"), uint8(0))
	e := endpoint(f, remoteURL)
	f.Fuzz(func(t *testing.T, stream []byte, step uint8) {
		decode := func(stream []byte, step int) (data []byte, commands string) {
			decoder := telnetDecoder{
				onOption: func(verb, option byte) { commands += fmt.Sprint(verb, option, ";") },
				onSub:    func(body []byte) { commands += fmt.Sprintf("% X;", body) },
			}
			for chunk := range slices.Chunk(bytes.Clone(stream), step) {
				data = append(data, decoder.decode(chunk)...)
			}
			return data, commands
		}
		if data, commands := decode(escapeIAC(stream), int(step)+1); !bytes.Equal(data, stream) || commands != "" {
			t.Errorf("escaped data came back as % X, with the commands %s", data, commands)
		}
		data, commands := decode(stream, len(stream)+1)
		if inPieces, same := decode(stream, int(step)+1); !bytes.Equal(inPieces, data) || same != commands {
			t.Error("the result depends on how the stream is divided")
		}
		if port, err := startRemotePort(t.Context(), saying(string(stream)), e); err == nil {
			if got, _ := io.ReadAll(port); !bytes.HasPrefix(data, got) {
				t.Errorf("read % X out of % X", got, data)
			}
		}
	})
}
