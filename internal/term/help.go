package term

import (
	"fmt"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/menu"
	"xfer/internal/term/paint"
)

const (
	helpWidth = 74
	maxTrail  = 100
)

var helpButtons = []string{"Next", "Prev", "Index", "Exit"}

// viewer shows a help page or, with no links, a message.
type viewer struct {
	t     *terminal
	title string
	lines []menu.HelpLine
	links bool
	// trail holds the topics that led here.
	trail                    []string
	row, column, top, height int
	onButtons                bool
	button                   int
}

func (t *terminal) showText(title, text string) {
	v := &viewer{t: t, title: title}
	for line := range strings.SplitSeq(strings.TrimSpace(text), "\n") {
		for _, row := range paint.Wrap(line, helpWidth-2) {
			v.lines = append(v.lines, menu.HelpLine{{Text: row}})
		}
	}
	t.push(v)
}

func (t *terminal) showHelp(topic string) {
	if v := (&viewer{t: t, links: true}); v.open(topic) {
		t.push(v)
	}
}

func (v *viewer) open(topic string) bool {
	lines, found := v.t.Menus.Help(topic)
	if !found {
		v.t.warn(fmt.Sprintf("There is no help on %q.", topic))
		return false
	}
	v.title, v.lines, v.row, v.column, v.top = strings.TrimSuffix(strings.ToUpper(topic), ".HLP"), lines, 0, 0, 0
	v.trail = append(v.trail[max(len(v.trail)-maxTrail, 0):], topic)
	return true
}

func (v *viewer) page(by int) {
	v.top = max(min(v.top+by*v.height, len(v.lines)-v.height), 0)
	v.row += by * v.height
}

func (v *viewer) key(key *tcell.EventKey) {
	k := key.Key()
	across := map[tcell.Key]int{tcell.KeyLeft: -1, tcell.KeyRight: 1}[k]
	pressed := func(name string) bool { return k == tcell.KeyEnter && v.onButtons && helpButtons[v.button] == name }
	switch {
	case k == tcell.KeyEscape, k == tcell.KeyEnter && !v.links, pressed("Exit"):
		v.t.pop()
	case k == tcell.KeyPgDn, pressed("Next"):
		v.page(1)
	case k == tcell.KeyPgUp, pressed("Prev"):
		v.page(-1)
	case pressed("Index"):
		v.onButtons = !v.open(menu.Index)
	case k == tcell.KeyEnter:
		v.open(v.lines[v.row].Topic())
	case k == tcell.KeyBackspace && len(v.trail) > 1:
		last := v.trail[len(v.trail)-2]
		v.trail = v.trail[:len(v.trail)-2]
		v.open(last)
	case k == tcell.KeyTab, k == tcell.KeyBacktab:
		v.onButtons = v.links && !v.onButtons
	case v.onButtons:
		v.button = step(v.button, across, len(helpButtons))
	case k == tcell.KeyUp:
		v.row--
	case k == tcell.KeyDown:
		v.row++
	default:
		v.column += across
	}
	v.row = max(min(v.row, len(v.lines)-1), 0)
	v.column = max(min(v.column, paint.Width(v.lines[v.row].String())), 0)
}

func (v *viewer) draw(area paint.Area) {
	inside := area.Centre(helpWidth+2, min(len(v.lines)+4, area.Height-2)).Box(v.title, panel)
	text := inside.Part(1, 0, inside.Width-2, inside.Height-2)
	v.height = max(text.Height, 1)
	v.top = max(min(v.top, v.row), v.row-v.height+1)
	left := max(v.column-text.Width+1, 0)
	for y, line := range v.lines[v.top:min(v.top+v.height, len(v.lines))] {
		x := -left
		for _, span := range line {
			x = text.Text(x, y, span.Text,
				map[bool]tcell.Style{false: panel, true: panel.Foreground(tcell.ColorMaroon).Bold(true)}[span.Highlighted])
		}
	}
	switch {
	case !v.links:
		v.t.drawButtons(inside, inside.Height-1, []string{"OK"}, 0, panel, strip)
	case v.onButtons:
		v.t.drawButtons(inside, inside.Height-1, helpButtons, v.button, panel, strip)
	default:
		v.t.drawButtons(inside, inside.Height-1, helpButtons, -1, panel, strip)
		text.Cursor(v.column-left, v.row-v.top)
	}
}
