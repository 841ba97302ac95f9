package term

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/paint"
)

const (
	maxScrollback = 10_000
	maxLine       = 4096
	maxRecalled   = 100
)

var (
	plain = paint.Ground.Foreground(tcell.ColorSilver)
	strip = tcell.StyleDefault.Background(tcell.ColorNavy).Foreground(tcell.ColorWhite)
	panel = tcell.StyleDefault.Background(tcell.ColorSilver).Foreground(tcell.ColorBlack)
)

func isText(key *tcell.EventKey) bool {
	// Alt with Ctrl is AltGr.
	chord := key.Modifiers() & (tcell.ModAlt | tcell.ModCtrl)
	return key.Key() == tcell.KeyRune && (chord == 0 || chord == tcell.ModAlt|tcell.ModCtrl) && !unicode.IsControl(key.Rune())
}

// altLetter returns the capital of a key that was pressed with Alt, or 0.
func altLetter(key *tcell.EventKey) rune {
	if key.Key() != tcell.KeyRune || key.Modifiers()&^tcell.ModShift != tcell.ModAlt {
		return 0
	}
	return unicode.ToUpper(key.Rune())
}

// editor is one line of input.
type editor struct {
	text []rune
	at   int
}

func (e *editor) set(text string) { e.text = []rune(text); e.at = len(e.text) }

// key reports false for a character that there is no room for.
func (e *editor) key(key *tcell.EventKey, limit int) bool {
	switch k := key.Key(); {
	case isText(key) && len(e.text) >= limit:
		return false
	case isText(key):
		e.text, e.at = slices.Insert(e.text, e.at, key.Rune()), e.at+1
	case k == tcell.KeyBackspace && e.at > 0:
		e.text, e.at = slices.Delete(e.text, e.at-1, e.at), e.at-1
	case k == tcell.KeyDelete && e.at < len(e.text):
		e.text = slices.Delete(e.text, e.at, e.at+1)
	case k == tcell.KeyLeft:
		e.at = max(e.at-1, 0)
	case k == tcell.KeyRight:
		e.at = min(e.at+1, len(e.text))
	case k == tcell.KeyHome:
		e.at = 0
	case k == tcell.KeyEnd:
		e.at = len(e.text)
	case k == tcell.KeyCtrlK:
		e.text = e.text[:e.at]
	case k == tcell.KeyCtrlU:
		e.set("")
	}
	return true
}

func (e *editor) draw(area paint.Area, style tcell.Style, hidden, focused bool) {
	text, cursor := string(e.text), paint.Width(string(e.text[:e.at]))
	if hidden {
		text, cursor = strings.Repeat("*", len(e.text)), e.at
	}
	area.Fill(style)
	shift := max(cursor-area.Width+1, 0)
	if area.Text(-shift, 0, text, style); focused {
		area.Cursor(cursor-shift, 0)
	}
}

// pane is output that scrolls, above a line of input.
type pane struct {
	lines []string
	// live follows lines, and may still change.
	live     []string
	input    editor
	back     int // rows scrolled
	height   int
	recalled []string
	recall   int
}

func (p *pane) add(lines ...string) {
	p.lines = append(p.lines, lines...)
	p.lines = p.lines[max(len(p.lines)-maxScrollback, 0):]
}

// key returns the input at Enter. Hidden input is not kept for recall.
func (p *pane) key(key *tcell.EventKey, hidden bool) (line string, entered bool) {
	switch key.Key() {
	case tcell.KeyEnter:
		if line = string(p.input.text); line != "" && !hidden {
			p.recalled = append(p.recalled[max(len(p.recalled)-maxRecalled, 0):], line)
		}
		p.input.set("")
		p.back, p.recall = 0, len(p.recalled)
		return line, true
	case tcell.KeyPgUp:
		p.back += p.height
	case tcell.KeyPgDn:
		p.back = max(p.back-p.height, 0)
	case tcell.KeyUp:
		if p.recall > 0 {
			p.recall--
			p.input.set(p.recalled[p.recall])
		}
	case tcell.KeyDown:
		if p.recall = min(p.recall+1, len(p.recalled)); p.recall < len(p.recalled) {
			p.input.set(p.recalled[p.recall])
		} else {
			p.input.set("")
		}
	default:
		p.input.key(key, maxLine)
	}
	return "", false
}

func (p *pane) draw(area paint.Area, prompt string, hidden, focused bool) {
	p.height = max(area.Height-1, 1)
	var rows []string
	for _, line := range slices.Backward(slices.Concat(p.lines, p.live)) {
		if rows = append(paint.Wrap(line, area.Width), rows...); len(rows) >= p.height+p.back {
			break
		}
	}
	p.back = min(p.back, max(len(rows)-p.height, 0))
	rows = rows[:len(rows)-p.back]
	rows = rows[max(len(rows)-p.height, 0):]
	for y, row := range rows {
		area.Text(0, y, row, plain)
	}
	x := area.Text(0, len(rows), prompt, paint.Ground)
	p.input.draw(area.Part(x, len(rows), area.Width-x, 1), paint.Ground, hidden, focused)
}
