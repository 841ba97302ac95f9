package tn3270

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/test/testkit"
)

// hostEnd is the host's end of one client's connection.
type hostEnd struct {
	t    testing.TB
	conn net.Conn
	in   *bufio.Reader
}

func listen(t testing.TB) (line.Endpoint, func() *hostEnd) {
	conns := make(chan net.Conn, 1)
	e := replay.Listen(t, func(conn net.Conn) {
		conns <- conn
		<-t.Context().Done()
	})
	return e, func() *hostEnd {
		conn := <-conns
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		return &hostEnd{t, conn, bufio.NewReader(conn)}
	}
}

// send returns what the client answers. A timing mark tells when it has taken everything.
func (h *hostEnd) send(raw []byte) (answers []replay.Unit) {
	h.t.Helper()
	_, err := h.conn.Write(append(slices.Clone(raw), iac, telnetDo, optionTimingMark))
	testkit.Must(h.t, err)
	for {
		unit, err := replay.ReadUnit(h.in)
		testkit.Must(h.t, err)
		if !unit.IsRecord && len(unit.Raw) == 3 && unit.Raw[2] == optionTimingMark {
			return answers
		}
		answers = append(answers, unit)
	}
}

// ask sends a record and returns the answer.
func (h *hostEnd) ask(record []byte) []byte {
	h.t.Helper()
	_, err := h.conn.Write(framed(record))
	testkit.Must(h.t, err)
	answer, err := replay.ReadUnit(h.in)
	testkit.Must(h.t, err)
	return answer.Data
}

func framed(record []byte) []byte { return append(appendEscaped(nil, record), iac, telnetEOR) }

// twins is our terminal and s3270, each on a connection of its own.
type twins struct {
	t            *testing.T
	terminal     *Terminal
	ours, theirs *hostEnd
	actions      io.Writer
	results      *bufio.Scanner
	connecting   bool
}

func startTwins(t *testing.T, model int, pageName string) *twins {
	page, err := codepage.Lookup(pageName)
	testkit.Must(t, err)
	w := &twins{t: t, connecting: true}
	e, accept := listen(t)
	e.Model = model
	w.terminal, err = Dial(t.Context(), e, Options{Page: page})
	testkit.Must(t, err)
	t.Cleanup(func() { _ = w.terminal.Close() })
	w.terminal.SetTransfer(func([]byte) error { return nil })
	w.ours = accept()

	e, accept = listen(t)
	cmd := exec.CommandContext(t.Context(), testkit.Peer(t, "s3270"), "-utf8", "-model", fmt.Sprintf("3279-%d-E", model),
		"-codepage", "cp"+pageName, "-clear", "blankFill", "-clear", "aidWait", "-xrm", "s3270.unlockDelay: false")
	w.actions, err = cmd.StdinPipe()
	testkit.Must(t, err)
	out, err := cmd.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	w.results = bufio.NewScanner(out)
	fmt.Fprintf(w.actions, "Connect(%s)\n", e.Address)
	w.theirs = accept()
	return w
}

func (w *twins) send(raw []byte) {
	w.t.Helper()
	w.ours.send(raw)
	w.theirs.send(raw)
}

// do runs an action of s3270, whose Connect ends only with the first screen.
func (w *twins) do(action string) (lines []string) {
	fmt.Fprintln(w.actions, action)
	for w.results.Scan() {
		switch line := w.results.Text(); {
		case strings.HasPrefix(line, "data: "):
			lines = append(lines, strings.TrimRight(line[6:], " "))
		case (line == "ok" || line == "error") && w.connecting:
			lines, w.connecting = nil, false
		case line == "ok" || line == "error":
			return lines
		}
	}
	w.t.Fatal("s3270 has ended")
	return nil
}

func (w *twins) compareText(when string) {
	w.t.Helper()
	want := w.do("Ascii()")
	got := w.terminal.Screen().Lines()
	if len(got) != len(want) {
		w.t.Fatalf("%s: %d rows, and s3270 has %d", when, len(got), len(want))
	}
	for row := range got {
		if got[row] != want[row] {
			w.t.Errorf("%s, row %d:\n ours %q\ns3270 %q", when, row, got[row], want[row])
		}
	}
}

// compareRead compares the answers to a read command, from the cursor's address on.
func (w *twins) compareRead(when string, command byte) {
	w.t.Helper()
	var header []byte
	if w.terminal.Info().TN3270E {
		header = make([]byte, headerSize)
	}
	record := append(header, command)
	got, want := w.ours.ask(record)[len(header)+1:], w.theirs.ask(record)[len(header)+1:]
	if !bytes.Equal(got, want) {
		at := 0
		for at < min(len(got), len(want)) && got[at] == want[at] {
			at++
		}
		near := func(b []byte) []byte { return b[max(at-6, 0):min(at+12, len(b))] }
		w.t.Fatalf("%s: read %02X differs at byte %d:\n ours % X\ns3270 % X", when, command, at, near(got), near(want))
	}
}

// forS3270 mends two steps of negotiation that s3270 4.1 does not follow. Records stay as they are.
func forS3270(unit replay.Unit) []byte {
	switch {
	case bytes.Equal(unit.Raw, unhex("fffa28030400020405fff0")): // a function that it did not ask for
		return unhex("fffa280304000204fff0")
	case bytes.Equal(unit.Raw, unhex("fffc28")): // WONT where DONT is meant
		return unhex("fffe28")
	}
	return unit.Raw
}

func TestRecordedScreensEqualS3270(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "data/traces"), "*.trc"))
	if len(paths) == 0 {
		t.Fatal("there are no recordings")
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model := 4
			if text, _ := os.ReadFile(path); bytes.Contains(text, []byte("2d322d45")) { // "-2-E"
				model = 2
			}
			w, screens, started := startTwins(t, model, "037"), 0, false
			for i, unit := range replay.Units(replay.Load(t, name), true) {
				w.ours.send(unit.Raw)
				w.theirs.send(forS3270(unit))
				screen := w.terminal.Screen()
				if started = started || screen.Lock == Unlocked; !started || !unit.IsRecord || screen.Mode != Mode3270 {
					continue
				}
				screens++
				w.compareText(fmt.Sprint("unit ", i))
				if screen.Lock != LockConnecting {
					w.compareRead(fmt.Sprint("unit ", i), cmdReadBuffer)
				}
			}
			if t.Logf("%d screens", screens); screens == 0 {
				t.Error("no screen was compared")
			}
		})
	}
}

var plainStart = []byte("\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0\xff\xfd\x19\xff\xfb\x19\xff\xfd\x00\xff\xfb\x00")

func TestCharactersLookAsInS3270(t *testing.T) {
	for _, page := range []string{"037", "1160"} {
		w := startTwins(t, 2, page)
		record := []byte{cmdEraseWrite, wccRestore}
		for code := 0x40; code < 0xFF; code++ {
			record = append(record, byte(code), blank)
		}
		record = appendAddress(append(record, orderSetAddress), 800)
		for _, code := range []byte{0x85, 0xA2, 0xC4, 0xC5, 0xC6, 0xC7, 0xD3, 0xD4, 0xD5, 0xD6, 0xD7, 0xAD, 0xBD, 0x8C, 0xAE, 0xBE} {
			record = append(record, orderGraphicEscape, code)
		}
		w.send(slices.Concat(plainStart, framed(record)))
		w.compareText(page)
	}
}

func randomWrite(r *rand.Rand, size int) []byte {
	pick := func(from ...byte) byte { return from[r.IntN(len(from))] }
	address := func(out []byte) []byte {
		at := (size - 40 + r.IntN(200)) % size // close together, and round the end
		if r.IntN(4) == 0 {
			return append(out, byte(at>>8), byte(at))
		}
		return appendAddress(out, at)
	}
	attribute := func() byte { return sixBits[pick(0, 0, 1, 0x08, 0x0C, 0x10, 0x20, 0x21, 0x30)] }
	out := []byte{pick(cmdWrite, cmdWrite, 0x01, cmdEraseAlternate), pick(0x02, 0x03)}
	for range r.IntN(30) {
		switch r.IntN(12) {
		case 0, 1:
			out = address(append(out, orderSetAddress))
		case 2, 3:
			out = append(out, orderStartField, attribute())
		case 4:
			out = append(out, orderStartExtended, 2, extField, attribute(), extColor, pick(0xF1, 0xF2))
		case 5:
			out = append(out, orderModifyField, 2, extField, attribute(), extHighlight, pick(0xF1, 0xF4))
		case 6:
			out = append(out, pick(orderInsertCursor, orderProgramTab))
		case 7:
			out = append(address(append(out, orderRepeatTo)), pick(0, 0xC1))
		case 8:
			out = address(append(out, orderEraseTo))
		default:
			out = append(out, pick(0xC1, 0x82, 0xF3), pick(0, blank, 0xE9, dup))
		}
	}
	return out
}

func TestRandomWritesAndKeysEqualS3270(t *testing.T) {
	actions := []string{"Tab", "BackTab", "Home", "Newline", "Up", "Down", "Left", "Right", "Delete", "EraseEOF", "Key(x)", "Key(x)"}
	keys := []Key{Tab, BackTab, Home, NewLine, Up, Down, Left, Right, Delete, EraseEOF}
	for model := 2; model <= 5; model++ {
		t.Run(fmt.Sprint("model ", model), func(t *testing.T) {
			t.Parallel()
			w, r := startTwins(t, model, "037"), rand.New(rand.NewPCG(1, uint64(model)))
			w.send(slices.Concat(plainStart, framed([]byte{cmdEraseAlternate, wccRestore})))
			w.send(framed([]byte{cmdStructured, 0, 5, sfSetReplyMode, 0, byte(model % 2)}))
			for range 60 {
				record := randomWrite(r, len(w.terminal.Screen().Cells))
				w.send(framed(record))
				when := fmt.Sprintf("after % X", record)
				w.compareRead(when, cmdReadBuffer)
				for range 4 {
					i := r.IntN(len(actions))
					when += " " + actions[i]
					if w.do(actions[i]); i < len(keys) {
						_ = w.terminal.Press(keys[i]) // a refusal shows in the comparison
					} else {
						_ = w.terminal.Type('x')
					}
					w.do("Reset")
					testkit.Must(t, w.terminal.Press(Reset))
				}
				w.compareRead(when, cmdReadBuffer)
				w.compareRead(when, cmdReadModified)
			}
		})
	}
}
