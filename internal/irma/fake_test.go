package irma

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/test/testkit"
)

// The password has what would press Enter, were it read for escapes.
const password = "s3%ENTq"

func page(name string) *codepage.Page {
	p, err := codepage.Lookup(name)
	if err != nil {
		panic(err)
	}
	return p
}

// fake is a host that follows a test's script, on a clock that costs no time.
type fake struct {
	t       *testing.T
	conn    net.Conn
	records chan []byte
	row     int
	// chaos, if not nil, delays, splits and merges the writes. held is what it has kept back.
	chaos *rand.Rand
	held  []byte
	// finished is closed when the client has returned.
	finished chan struct{}
}

// withFake runs client against host. A key that the host did not expect fails the test.
func withFake(t *testing.T, options string, host func(*fake), client func(*testing.T, Options)) {
	synctest.Test(t, func(t *testing.T) {
		e, err := line.ParseEndpoint("tn3270://127.0.0.1?" + options)
		testkit.Must(t, err)
		near, far := net.Pipe()
		f := &fake{t: t, conn: far, records: make(chan []byte, 100), finished: make(chan struct{})}
		go func() {
			defer close(f.records)
			for in := bufio.NewReader(far); ; {
				unit, err := replay.ReadUnit(in)
				if err != nil {
					return
				}
				if unit.IsRecord {
					f.records <- unit.Data
				}
			}
		}()
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = far.Write([]byte("\xff\xfd\x19\xff\xfb\x19\xff\xfd\x00\xff\xfb\x00"))
			host(f)
			f.flush()
			for record := range f.records {
				t.Errorf("the client also sent %s", describe(record))
			}
		}()
		var log bytes.Buffer
		defer func() {
			close(f.finished)
			_ = near.Close()
			<-done
			synctest.Wait()
			encoded, _ := page("037").Encode(password)
			if text := log.String(); strings.Contains(text, password) || strings.Contains(text, fmt.Sprintf("% X", encoded)) {
				t.Errorf("the trace has the password:\n%s", text)
			}
		}()
		client(t, Options{
			Name: "fake", User: "ANN", Endpoint: e, Trace: trace.New(&log),
			Password: func(context.Context) (string, error) { return password, nil },
			Dial:     func(context.Context) (net.Conn, error) { return near, nil },
		})
	})
}

// describe gives a record as its fields, separated by bars, and then its key unless that is Enter.
func describe(record []byte) string {
	var fields []string
	for i, field := range bytes.Split(record[min(3, len(record)):], []byte{0x11}) {
		if i > 0 {
			field = field[2:]
		}
		if text, _ := page("037").Decode(field); i > 0 || text != "" {
			fields = append(fields, text)
		}
	}
	return strings.Join(fields, "|") + map[byte]string{0x6D: "%CLS", 0x6C: "%PA1", 0xF3: "%F03"}[record[0]]
}

func (f *fake) want(input string) {
	f.t.Helper()
	f.flush()
	if record, open := <-f.records; !open {
		f.t.Errorf("the client left, and did not send %q", input)
	} else if got := describe(record); got != input {
		f.t.Errorf("the client sent %q, want %q", got, input)
	} else if f.chaos != nil && f.chaos.IntN(3) == 0 {
		f.write(0xF1, 0xC2, "") // frees the keyboard ahead of the answer
	}
}

// write sends text in which ` starts a protected field, _ an input, ~ a hidden input and ^ is the cursor.
// ! starts a bright input, § clears the screen as TK5 does, ¬ erases VM's input area, and at sets the address.
func (f *fake) write(command, wcc byte, text string) {
	out := []byte{command, wcc}
	for runes := []rune(text); len(runes) > 0; runes = runes[1:] {
		if order, found := orders[runes[0]]; found {
			out = append(out, order...)
		} else if runes[0] == 0 {
			out, runes = append(out, 0x11, byte(runes[1]>>8), byte(runes[1])), runes[1:]
		} else {
			code, _ := page("037").EncodeRune(runes[0])
			out = append(out, code)
		}
	}
	f.held = append(append(f.held, bytes.ReplaceAll(out, []byte{0xFF}, []byte{0xFF, 0xFF})...), 0xFF, 0xEF)
	if f.chaos == nil || f.chaos.IntN(3) > 0 {
		f.flush()
	}
}

var orders = map[rune]string{
	'`': "\x1d\x60", '_': "\x1d\x40", '!': "\x1d\xc8", '~': "\x1d\x4c", '^': "\x13", '¬': "\x12\x07\x6b", '§': "\x3c\x07\x7f\x00",
}

// flush sends what is held. Under chaos it does so in two pieces, each after up to 0.95 s of the test's clock.
func (f *fake) flush() {
	pieces := [][]byte{f.held}
	if f.chaos != nil {
		cut := f.chaos.IntN(len(f.held) + 1)
		pieces = [][]byte{f.held[:cut], f.held[cut:]}
	}
	for _, piece := range pieces {
		if f.held = nil; len(piece) == 0 {
			continue
		} else if f.chaos != nil {
			time.Sleep(time.Duration(f.chaos.IntN(2)*f.chaos.IntN(950)) * time.Millisecond)
		}
		_, _ = f.conn.Write(piece)
	}
}

func at(row, col int) string { return "\x00" + string(rune(row*80+col)) }

// panel erases the screen and paints the rows.
func (f *fake) panel(rows ...string) {
	text, command := "", byte(0xF5)
	for i, row := range rows {
		// Under chaos the title may come in a write of its own, which frees the keyboard.
		if i == 1 && f.chaos != nil && f.chaos.IntN(2) == 0 {
			f.write(command, 0xC3, text)
			text, command = "", 0xF1
		}
		text += at(i, 0) + "`" + row
	}
	f.write(command, 0xC3, text)
	f.row = len(rows)
}

// tso adds lines under those that are there, and an input field, which a last line of "~" hides.
func (f *fake) tso(lines ...string) {
	text, entry := "", "_"
	for _, line := range lines {
		if line == "~" {
			entry = line
			break
		}
		text += at(f.row, 0) + "`" + line
		f.row++
	}
	f.write(0xF1, 0xC3, text+at(f.row, 0)+entry+"^")
	f.row++
}

// vm adds lines to the output area, empties the input area, and sets the status. A last line of "~" hides the input.
func (f *fake) vm(status string, lines ...string) {
	text, entry := "", "_"
	for _, line := range lines {
		if line == "~" {
			entry = line
			break
		}
		text += at(f.row, 0) + line
		f.row++
	}
	f.write(0xF1, 0xC3, text+at(21, 79)+entry+"^¬"+at(23, 59)+"`"+fmt.Sprintf("%-12s ZVM", status))
}

// cleared is VM's answer to the Clear key.
func (f *fake) cleared(status string, lines ...string) {
	f.want("%CLS")
	f.row = 0
	f.vm(status, lines...)
}
