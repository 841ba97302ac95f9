package term

import (
	"cmp"
	"slices"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/menu"
	"xfer/internal/term/paint"
)

// barDepth returns the rows that the titles take.
func barDepth(bar []menu.Menu) int {
	depth := 1
	for _, m := range bar {
		depth = max(depth, m.Row)
	}
	return depth
}

// drawBar returns the place of each title.
func drawBar(area paint.Area, bar []menu.Menu, chosen int) (places [][2]int) {
	x := 8
	for i, m := range bar {
		style, y := styled(m.Normal), max(m.Row-1, 0)
		if i == chosen {
			style = styled(m.High)
		}
		if m.Column > 0 {
			x = m.Column - 1
		}
		places = append(places, [2]int{x, y})
		x = area.Text(x, y, m.Header, style) + 2
	}
	return places
}

// pulldown is the bar while it has the keys.
type pulldown struct {
	t        *terminal
	bar      []menu.Menu
	at, item int
	open     bool
}

func (p *pulldown) draw(area paint.Area) {
	place, m := drawBar(area, p.bar, p.at)[p.at], p.bar[p.at]
	if !p.open {
		return
	}
	width := m.Width
	for _, item := range m.Items {
		width = max(width, paint.Width(item.Name)+2)
	}
	below := area.Part(0, place[1]+1, area.Width, area.Height-place[1]-1)
	list := below.Part(place[0]-2, 0, width+2, cmp.Or(max(m.Depth, 0), len(m.Items))+2).Box("", styled(m.Normal))
	top := max(p.item-list.Height+1, 0)
	for i, item := range m.Items {
		style := styled(m.Normal)
		if i == p.item {
			style = styled(m.High)
			list.Part(0, i-top, list.Width, 1).Fill(style)
		}
		list.Text(1, i-top, item.Name, style)
	}
}

func step(at, by, count int) int { return (at + by + count) % max(count, 1) }

func (p *pulldown) key(key *tcell.EventKey) {
	items := p.bar[p.at].Items
	byLetter := slices.IndexFunc(p.bar, func(m menu.Menu) bool { return key.Key() == tcell.KeyRune && m.Key == unicode.ToUpper(key.Rune()) })
	switch k := key.Key(); {
	case byLetter >= 0:
		p.at, p.item, p.open = byLetter, 0, true
	case k == tcell.KeyEscape, k == tcell.KeyF10:
		p.t.pop()
	case k == tcell.KeyF1:
		p.t.showHelp(menu.Index)
	case k == tcell.KeyLeft:
		p.at, p.item = step(p.at, -1, len(p.bar)), 0
	case k == tcell.KeyRight:
		p.at, p.item = step(p.at, 1, len(p.bar)), 0
	case !p.open || len(items) == 0:
		p.open = k == tcell.KeyEnter || k == tcell.KeyDown
	case k == tcell.KeyUp:
		p.item = step(p.item, -1, len(items))
	case k == tcell.KeyDown:
		p.item = step(p.item, 1, len(items))
	case k == tcell.KeyEnter:
		p.t.pop()
		p.t.act(items[p.item])
	}
}
