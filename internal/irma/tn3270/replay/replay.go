// Package replay plays recorded and made-up hosts to a 3270 client, for tests.
package replay

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"net"
	"os"
	"strings"
	"sync"
	"testing"

	"xfer/internal/line"
	"xfer/test/testkit"
)

// Turn is raw telnet bytes that one side sent before the other spoke. Where a recording has only the
// host's side, the client's turns have no data.
type Turn struct {
	FromHost bool
	Data     []byte
}

// Load reads a recording from the shared folder data/traces.
func Load(t testing.TB, name string) []Turn {
	t.Helper()
	text, err := os.ReadFile(testkit.Shared(t, "data/traces/"+name))
	if err != nil {
		t.Fatal(err)
	}
	var turns []Turn
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		switch {
		case len(words) == 1 && words[0] == "+":
			turns = append(turns, Turn{})
		case len(words) == 3 && (words[0] == "<" || words[0] == ">"):
			data, err := hex.DecodeString(words[2])
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if last := len(turns) - 1; last >= 0 && turns[last].FromHost == (words[0] == "<") {
				turns[last].Data = append(turns[last].Data, data...)
			} else {
				turns = append(turns, Turn{FromHost: words[0] == "<", Data: data})
			}
		}
	}
	return turns
}

// Unit is one record, or one telnet command.
type Unit struct {
	Raw      []byte // as on the wire
	Data     []byte // with no doubled FF and no end mark; a command is as on the wire
	IsRecord bool
}

// ReadUnit reads the next record or telnet command.
func ReadUnit(in *bufio.Reader) (Unit, error) {
	var u Unit
	for {
		b, err := in.ReadByte()
		if err != nil {
			return u, err
		}
		if u.Raw = append(u.Raw, b); b != 0xFF {
			u.Data = append(u.Data, b)
			continue
		}
		if b, err = in.ReadByte(); err != nil {
			return u, err
		}
		switch u.Raw = append(u.Raw, b); {
		case b == 0xFF:
			u.Data = append(u.Data, b)
			continue
		case b == 0xEF:
			u.IsRecord = true
			return u, nil
		case b == 0xFA:
			var rest []byte
			rest, err = in.ReadBytes(0xF0)
			u.Raw = append(u.Raw, rest...)
		case b > 0xFA:
			b, err = in.ReadByte()
			u.Raw = append(u.Raw, b)
		}
		u.Data = u.Raw
		return u, err
	}
}

// Units splits what one side sent.
func Units(turns []Turn, fromHost bool) []Unit {
	var stream []byte
	for _, turn := range turns {
		if turn.FromHost == fromHost {
			stream = append(stream, turn.Data...)
		}
	}
	var units []Unit
	for in := bufio.NewReader(bytes.NewReader(stream)); ; {
		unit, err := ReadUnit(in)
		if err != nil {
			return units
		}
		units = append(units, unit)
	}
}

// Records returns the records that one side sent, with their TN3270E headers if they have any.
func Records(turns []Turn, fromHost bool) [][]byte {
	var records [][]byte
	for _, unit := range Units(turns, fromHost) {
		if unit.IsRecord {
			records = append(records, unit.Data)
		}
	}
	return records
}

// Host plays a recording on loopback.
type Host struct {
	Endpoint line.Endpoint
	// Played is closed when the last turn is over, or the client has left.
	Played chan struct{}

	mu       sync.Mutex
	received [][]byte
}

// Serve plays the host's turns to one client. For each record that the recorded client sent, it waits
// for one from this client. Afterwards it listens until the client leaves.
func Serve(t testing.TB, turns []Turn) *Host {
	t.Helper()
	h := &Host{Played: make(chan struct{})}
	h.Endpoint = Listen(t, func(conn net.Conn) {
		in := bufio.NewReader(conn)
		h.play(conn, in, turns)
		close(h.Played)
		for h.receive(in) {
		}
	})
	return h
}

func (h *Host) play(conn net.Conn, in *bufio.Reader, turns []Turn) {
	for _, turn := range turns {
		if turn.FromHost {
			if _, err := conn.Write(turn.Data); err != nil {
				return
			}
			continue
		}
		for range Records([]Turn{turn}, false) {
			if !h.receive(in) {
				return
			}
		}
	}
}

func (h *Host) receive(in *bufio.Reader) bool {
	for {
		unit, err := ReadUnit(in)
		if err != nil {
			return false
		}
		if unit.IsRecord {
			h.mu.Lock()
			defer h.mu.Unlock()
			h.received = append(h.received, unit.Data)
			return true
		}
	}
}

// Received returns the client's records so far.
func (h *Host) Received() [][]byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.received[:len(h.received):len(h.received)]
}

// Listen runs serve for the first client of a loopback port, and closes the connection when serve
// returns or the test ends.
func Listen(t testing.TB, serve func(net.Conn)) line.Endpoint {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	over := make(chan struct{})
	serving.Go(func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = conn.Close() }()
		serving.Go(func() {
			<-over
			_ = conn.Close()
		})
		serve(conn)
	})
	t.Cleanup(func() {
		_ = listener.Close()
		close(over)
		serving.Wait()
	})
	e, err := line.ParseEndpoint("tn3270://" + listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	return e
}
