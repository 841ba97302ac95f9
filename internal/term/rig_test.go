package term

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/codepage"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/internal/term/menu"
	"xfer/test/testkit"
)

// host is the far end of a session, which sends what a test tells it to.
type host struct {
	t       testing.TB
	conn    net.Conn
	page    *codepage.Page
	records chan []byte
}

func attach(t testing.TB, options string) (*irma.Session, *host) {
	endpoint, err := line.ParseEndpoint("tn3270://127.0.0.1?" + options)
	testkit.Must(t, err)
	near, far := net.Pipe()
	h := &host{t: t, conn: far, records: make(chan []byte, 100)}
	h.page, err = codepage.Lookup("838")
	testkit.Must(t, err)
	go func() {
		for in := bufio.NewReader(far); ; {
			if unit, err := replay.ReadUnit(in); err != nil {
				return
			} else if unit.IsRecord {
				h.records <- unit.Data
			}
		}
	}()
	dial := func(context.Context) (net.Conn, error) { return near, nil }
	session, err := irma.Attach(t.Context(), irma.Options{Endpoint: endpoint, Page: h.page, Dial: dial})
	testkit.Must(t, err)
	h.write("\xff\xfd\x19\xff\xfb\x19\xff\xfd\x00\xff\xfb\x00")
	return session, h
}

func (h *host) write(data string) {
	_, err := h.conn.Write([]byte(data))
	testkit.Must(h.t, err)
}

func (h *host) ebcdic(text string) string {
	data, err := h.page.Encode(text)
	testkit.Must(h.t, err)
	return string(data)
}

// record makes an Erase/Write Alternate of rows, in which | starts a label, [ an input and { a hidden one, and ^ is the cursor.
func (h *host) record(width int, rows ...string) string {
	orders := map[rune]string{'|': "\x1d\x60", '[': "\x1d\x40", '{': "\x1d\x4c", '^': "\x13", '_': "\x00"}
	out := "\x7e\xc3"
	for i, row := range rows {
		out += strings.ReplaceAll(string([]byte{0x11, byte(i * width >> 8), byte(i * width)}), "\xff", "\xff\xff")
		for _, r := range row {
			if order, is := orders[r]; is {
				out += order
			} else {
				out += h.ebcdic(string(r))
			}
		}
	}
	return out + "\xff\xef"
}

type countingScreen struct {
	tcell.SimulationScreen
	shows atomic.Int64
}

func (s *countingScreen) Show() { s.shows.Add(1); s.SimulationScreen.Show() }

// rig is a running terminal on a clock that costs no time. Each method returns when all is still.
type rig struct {
	*host
	screen *countingScreen
	ended  chan error
}

func withRig(t *testing.T, options string, o Options, test func(*rig)) {
	if o.Menus == nil {
		o.Menus = menus(t, "en")
	}
	synctest.Test(t, func(t *testing.T) {
		r := &rig{screen: &countingScreen{SimulationScreen: tcell.NewSimulationScreen("UTF-8")}, ended: make(chan error, 1)}
		o.Session, r.host = attach(t, options)
		var running sync.WaitGroup
		running.Go(func() { r.ended <- Run(t.Context(), r.screen, o) })
		t.Cleanup(running.Wait)
		synctest.Wait()
		test(r)
	})
}

func menus(t testing.TB, name string) *menu.Set {
	set, problems, err := menu.Open(name, "")
	if err != nil || len(problems) > 0 {
		t.Fatal(err, problems)
	}
	return set
}

func menusOf(t *testing.T, files map[string]string) *menu.Set {
	dir := t.TempDir()
	for name, text := range files {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return menus(t, dir)
}

func (r *rig) show(rows ...string) {
	r.write(r.record(80, rows...))
	synctest.Wait()
}

// showVM puts output above VM's input area, which is [ or {, and its status.
func (r *rig) showVM(input, status string, output ...string) {
	rows := make([]string, 24)
	copy(rows, output)
	rows[22], rows[23] = input+"^", strings.Repeat("_", 59)+"|"+status
	r.show(rows...)
}

func (r *rig) post(event tcell.Event) {
	testkit.Must(r.t, r.screen.PostEvent(event))
	synctest.Wait()
}

func (r *rig) press(keys ...tcell.Key) {
	for _, key := range keys {
		r.post(tcell.NewEventKey(key, 0, 0))
	}
}

func (r *rig) alt(letter rune) { r.post(tcell.NewEventKey(tcell.KeyRune, letter, tcell.ModAlt)) }

// typeText takes CR for Enter, and a tab for Tab.
func (r *rig) typeText(text string) {
	for _, letter := range text {
		r.post(tcell.NewEventKey(tcell.KeyRune, letter, 0))
	}
}

func (r *rig) resize(width, height int) {
	r.screen.SetSize(width, height)
	r.post(tcell.NewEventResize(width, height))
}

func (r *rig) text() string {
	var text strings.Builder
	cells, width, _ := r.screen.GetContents()
	for i, cell := range cells {
		if text.WriteString(string(cell.Runes)); (i+1)%width == 0 {
			text.WriteByte('\n')
		}
	}
	return text.String()
}

// sees checks the screen for texts, and for the lack of those that start with !.
func (r *rig) sees(texts ...string) {
	r.t.Helper()
	for _, want := range texts {
		if text, absent := strings.CutPrefix(want, "!"); strings.Contains(r.text(), text) == absent {
			r.t.Fatalf("%q does not hold for:\n%s", want, r.text())
		}
	}
}

// sent checks all that has come to the host since the last call. A record is its key's code and each field's text.
func (r *rig) sent(want string) {
	r.t.Helper()
	var got []string
	for len(r.records) > 0 {
		record := <-r.records
		words := fmt.Sprintf("%02X", record[0])
		for rest := record[min(3, len(record)):]; len(rest) >= 3; {
			end := 3
			for end < len(rest) && rest[end] != 0x11 {
				end++
			}
			text, err := r.page.Decode(rest[3:end])
			testkit.Must(r.t, err)
			words, rest = words+" "+text, rest[end:]
		}
		got = append(got, words)
	}
	if strings.Join(got, ", ") != want {
		r.t.Fatalf("the host got %q, not %q, at:\n%s", got, want, r.text())
	}
}
