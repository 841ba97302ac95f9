package paint

import (
	"strings"
	"testing"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma/tn3270"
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

func TestStyles(t *testing.T) {
	const protected, bright = 0x20, 0x08
	field := func(a tn3270.Attribute, s tn3270.Style) tn3270.Field { return tn3270.Field{Attribute: a, Style: s} }
	yellow := tn3270.Style{Color: 0xF6, Highlight: 0xF4}
	for i, pair := range [][2]tcell.Style{
		{styleOf(field(0, tn3270.Style{}), tn3270.Style{}), Ground.Foreground(tcell.ColorLime)},
		{styleOf(field(bright, tn3270.Style{}), tn3270.Style{}), Ground.Foreground(tcell.ColorRed).Bold(true)},
		{styleOf(field(protected, tn3270.Style{}), tn3270.Style{}), Ground.Foreground(tcell.ColorDodgerBlue)},
		{styleOf(field(protected|bright, tn3270.Style{}), tn3270.Style{}), Ground.Foreground(tcell.ColorWhite).Bold(true)},
		{styleOf(field(protected, yellow), tn3270.Style{}), Ground.Foreground(tcell.ColorYellow).Underline(true)},
		{styleOf(field(0, yellow), tn3270.Style{Color: 0xF3, Highlight: 0xF2}), Ground.Foreground(tcell.ColorFuchsia).Reverse(true)},
		{styleOf(field(0, tn3270.Style{}), tn3270.Style{Background: 0xF2, Highlight: 0xF1}), Ground.Background(tcell.ColorRed).Blink(true)},
	} {
		if pair[0] != pair[1] {
			t.Errorf("case %d: %v", i, pair)
		}
	}
}

func TestAlignAndWrap(t *testing.T) {
	if got := Align("ที่นี่ ก  1"); got != "ที่นี่ ก      1" {
		t.Errorf("%q", got)
	}
	if got := strings.Join(Wrap("not verified, 0123456789AB น้ำที่นี่", 9), "|"); got != "not verif|ied, |012345678|9AB น้ำที่นี่" {
		t.Errorf("%q", got)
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
