package paint

import (
	"io"
	"strings"
	"testing"
	"unicode"

	"github.com/gdamore/tcell/v2"
	"github.com/gdamore/tcell/v2/terminfo"

	"xfer/internal/tn3270"
)

func hostScreen(rows, cols int, text string) *tn3270.Screen {
	s, runes := &tn3270.Screen{Rows: rows, Cols: cols, Cells: make([]tn3270.Cell, rows*cols)}, []rune(text)
	for i := range s.Cells {
		switch r := runes[i%len(runes)]; r {
		case '|', '~':
			s.Cells[i] = tn3270.Cell{IsField: true, Code: map[rune]byte{'|': 0x20, '~': 0x0C}[r], Style: tn3270.Style{Color: 0xF1 + byte(i%7)}}
		default:
			s.Cells[i].Rune = r
		}
	}
	return s
}

func TestDisplay(t *testing.T) {
	screen := tcell.NewSimulationScreen("UTF-8")
	if err := screen.Init(); err != nil {
		t.Fatal(err)
	}
	defer screen.Fini()
	host := hostScreen(1, 17, "|ที่นี่|A\x1b\u009b~pw|ั ")
	host.Cursor = 4
	Whole(screen).Display(host)
	for x, want := range []string{" ", "ที่", "นี่", " ", " ", " ", " ", " ", "A", "?", "?", " ", " ", " ", " ", " ั"} {
		if got, _, _ := screen.Get(x, 0); got != want {
			t.Errorf("column %d has %q, not %q", x, got, want)
		}
	}
	if _, style, _ := screen.Get(1, 0); style != Ground.Foreground(colors[0xF1]) {
		t.Errorf("the field's colour is lost: %v", style)
	}
	if x, _, _ := screen.GetCursor(); x != 2 {
		t.Errorf("the cursor is in column %d", x)
	}
}

func FuzzNoControlComesOut(f *testing.F) {
	f.Add("a\x1b[2J\u009b\u202e\tน้ำ")
	f.Fuzz(func(t *testing.T, text string) {
		if out := strings.Join(Wrap(text, 7), ""); strings.ContainsFunc(out, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }) {
			t.Errorf("%q", out)
		}
	})
}

// sink is a terminal that takes its output at once.
type sink struct{ drained chan struct{} }

func (sink) Start() error                { return nil }
func (sink) Stop() error                 { return nil }
func (sink) Close() error                { return nil }
func (sink) NotifyResize(func())         {}
func (s sink) Drain() error              { close(s.drained); return nil }
func (s sink) Read([]byte) (int, error)  { <-s.drained; return 0, io.EOF }
func (sink) Write(p []byte) (int, error) { return len(p), nil }
func (sink) WindowSize() (tcell.WindowSize, error) {
	return tcell.WindowSize{Width: 80, Height: 25}, nil
}

// BenchmarkDisplay changes every cell of a model 2, and includes the making of the escape sequences.
func BenchmarkDisplay(b *testing.B) {
	b.Setenv("LC_ALL", "C.UTF-8")
	info, err := terminfo.LookupTerminfo("xterm-256color")
	if err != nil {
		b.Fatal(err)
	}
	screen, err := tcell.NewTerminfoScreenFromTtyTerminfo(sink{make(chan struct{})}, info)
	if err != nil || screen.Init() != nil {
		b.Fatal("no screen", err)
	}
	defer screen.Fini()
	hosts := []*tn3270.Screen{hostScreen(24, 80, "|EMPLOYEE-MASTER-001"), hostScreen(24, 80, "|กรุงเทพมหานครน้ำที่นี่")}
	for i := 0; b.Loop(); i++ {
		screen.Fill(' ', Ground)
		Whole(screen).Display(hosts[i%2])
		screen.Show()
	}
}
