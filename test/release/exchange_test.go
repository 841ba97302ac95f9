//go:build unix

package release

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

// The marks of a recording's lines.
const fromPC, fromHost = ">", "<"

var blockModes = map[string]string{"classic": "?mode=classic", "extended": "?mode=auto"}

// exchanged is the file of the recordings. One half of it can be compressed.
func exchanged(t *testing.T) []byte {
	return append(read(t, frozen("inputs/noise.bin"))[:700:700], bytes.Repeat([]byte("0123456789"), 70)...)
}

// turn is what one end sent before the other spoke.
type turn struct {
	from string
	data []byte
}

func recording(t *testing.T, name string) (turns []turn) {
	for _, line := range lines(read(t, frozen("exchanges/"+name+".txt"))) {
		from, digits, _ := strings.Cut(line, " ")
		data, err := hex.DecodeString(digits)
		testkit.Must(t, err)
		if len(turns) == 0 || turns[len(turns)-1].from != from {
			turns = append(turns, turn{from: from})
		}
		turns[len(turns)-1].data = append(turns[len(turns)-1].data, data...)
	}
	return turns
}

// play acts one end of a recording. In classic mode the other end must answer as recorded, though a message may have
// more fields. In extended mode its acknowledgements follow timing, so only its messages are waited for.
func play(conn net.Conn, turns []turn, end string, lockStep bool) error {
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	var recorded, heard []byte
	message, buffer := []byte(`"id":`), make([]byte, 1<<16)
	for i, turn := range turns {
		if turn.from == end {
			if _, err := conn.Write(turn.data); err != nil {
				return fmt.Errorf("turn %d: %w", i+1, err)
			}
			continue
		}
		recorded = append(recorded, turn.data...)
		start, exact := len(heard), lockStep || i < 2 // both modes start with a hello and a welcome
		for exact && len(heard)-start < len(turn.data) || bytes.Count(heard, message) < bytes.Count(recorded, message) {
			n, err := conn.Read(buffer)
			if heard = append(heard, buffer[:n]...); err != nil {
				return fmt.Errorf("turn %d: %w after %q, want %q", i+1, err, heard[start:], turn.data)
			}
		}
		// A hello is repeated if its answer is slow, and may offer more modes.
		if exact && i > 0 && !bytes.Contains(turn.data, message) && !bytes.HasSuffix(heard[start:], turn.data) {
			return fmt.Errorf("turn %d is % X, want % X", i+1, heard[start:], turn.data)
		}
	}
	if end == fromHost {
		_, _ = io.Copy(io.Discard, conn) // until the PC hangs up
	}
	return nil
}

func TestRecordedUploadsReachTodaysHost(t *testing.T) {
	t.Parallel()
	s := thaw(t, today())
	address := strings.TrimPrefix(s.serveHost().blocks, "tcp://")
	alice, _ := s.accounts()
	for mode := range blockModes {
		conn, err := net.Dial("tcp", address)
		testkit.Must(t, err)
		if err := play(conn, recording(t, mode+"-upload"), fromPC, mode == "classic"); err != nil {
			t.Fatalf("%s: %v", mode, err)
		}
		if got := stored(t, alice, mode+".bin"); !bytes.Equal(got, exchanged(t)) {
			t.Errorf("%s: the host stores % X", mode, got)
		}
	}
}

// helloSalt finds what follows a hello's kind and number.
var helloSalt = regexp.MustCompile(`H00([0-9A-F]{8})`)

// The caller draws a number that salts each check of the session. So the client runs in the test's own process,
// where it can have the recorded number drawn again, and no test runs beside it.
func TestRecordedDownloadsReachTodaysClient(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	t.Setenv("XFER_USER", user)
	defer func(random io.Reader) { rand.Reader = random }(rand.Reader)
	for mode, option := range blockModes {
		turns := recording(t, mode+"-download")
		salt, err := hex.DecodeString(string(helloSalt.FindSubmatch(turns[0].data)[1]))
		testkit.Must(t, err)
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		testkit.Must(t, err)
		played := make(chan error, 1)
		go func() {
			conn, err := listener.Accept()
			if _ = listener.Close(); err == nil {
				err = play(conn, turns, fromHost, mode == "classic")
			}
			played <- err
		}()
		got, err := download(t, "tcp://"+listener.Addr().String()+option, mode+".bin", salt)
		_ = listener.Close()
		if playErr := <-played; err != nil || playErr != nil || !bytes.Equal(got, exchanged(t)) {
			t.Errorf("%s: %d bytes came; the client says %v, and the recording %v", mode, len(got), err, playErr)
		}
	}
}

// repeating gives the same bytes to each reader of random numbers.
type repeating []byte

func (r repeating) Read(p []byte) (int, error) { return copy(p, r), nil }

func download(t *testing.T, url, name string, salt []byte) ([]byte, error) {
	secret := func(context.Context) (string, error) { return password, nil }
	settings, err := config.Load("")
	testkit.Must(t, err)
	host, err := settings.Host(url)
	testkit.Must(t, err)
	link, err := connect.Link(connect.Options{Config: settings, Host: host, Password: secret})
	testkit.Must(t, err)
	rand.Reader = repeating(salt)
	var out bytes.Buffer
	client := &transfer.Client{Link: link, Stdout: &out, SpoolDir: t.TempDir()}
	defer func() { _ = client.Close() }()
	batch := client.Prepare(t.Context(), transfer.Request{Direction: transfer.Down, Remote: name, Local: transfer.Stream})
	defer batch.Close()
	err = batch.Run(t.Context(), transfer.Observer{})[0].Err()
	return out.Bytes(), err
}
