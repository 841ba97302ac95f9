package term

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma"
	"xfer/internal/menu"
	"xfer/internal/term/paint"
)

// desk is the state of the menus and their two windows.
type desk struct {
	// windows is the last view that was not the full screen.
	view, windows menu.View
	vm, pc        pane
	onPC          bool
	// cleared is the screen whose lines the VM window leaves out.
	cleared         *irma.Sight
	loggedOn, asked bool
}

// look reads the screen, and carries its output into the VM window.
func (t *terminal) look() {
	before, s := t.sight, t.Session.See()
	if t.sight = s; before != nil && s.Erases != before.Erases {
		t.vm.add(t.vm.live...)
	}
	if before != nil && s.Alarms > before.Alarms {
		_ = t.screen.Beep()
	}
	t.vm.live = nil
	if lines := s.Since(t.cleared); len(lines) > 0 {
		t.vm.live = strings.Split(t.Session.Terminal().Mask(strings.Join(lines, "\n")), "\n")
	}
	t.loggedOn = t.online() && !s.LoggedOff() && (t.loggedOn || s.Prompt != "")
	if t.leaving && !t.loggedOn {
		t.quit = true
	}
	if t.Recorder.See(s, t.Session.System()) {
		t.notice = "The logon is recorded."
	}
}

func (t *terminal) setView(view menu.View) {
	if t.view = view; view != menu.FullScreen {
		t.windows, t.onPC = view, view == menu.ViewPC || t.onPC && view != menu.ViewVM
	}
}

func (t *terminal) focus(onPC bool) {
	if t.onPC = onPC; t.view == menu.ViewVM || t.view == menu.ViewPC {
		t.setView(map[bool]menu.View{false: menu.ViewVM, true: menu.ViewPC}[onPC])
	}
}

func (t *terminal) bar() []menu.Menu {
	if t.loggedOn {
		return t.Menus.Session
	}
	return t.Menus.Start
}

func (t *terminal) menuFor(letter rune) int {
	return slices.IndexFunc(t.bar(), func(m menu.Menu) bool { return letter != 0 && m.Key == letter })
}

func (t *terminal) deskKey(key *tcell.EventKey) {
	// Before the logon the bar has the arrows and Enter, unless a line is being typed for the host.
	onBar := !t.loggedOn && !t.onPC && len(t.vm.input.text) == 0 && len(t.queue) == 0
	switch k := key.Key(); {
	case t.menuFor(altLetter(key)) >= 0:
		t.push(&pulldown{t: t, bar: t.bar(), at: t.menuFor(altLetter(key)), open: true})
	case k == tcell.KeyF10:
		t.push(&pulldown{t: t, bar: t.bar()})
	case onBar && (k == tcell.KeyLeft || k == tcell.KeyRight || k == tcell.KeyEnter):
		t.push(&pulldown{t: t, bar: t.bar()})
		t.key(key)
	case k == tcell.KeyF1:
		t.showHelp(menu.Index)
	case k == tcell.KeyF9:
		t.focus(!t.onPC)
	case k == tcell.KeyF4 && t.onPC:
		t.pc.lines = nil
	case k == tcell.KeyF4:
		t.vm.lines, t.cleared = nil, t.sight
	case k == tcell.KeyEscape:
		t.queue, t.leaving = nil, false
	case t.onPC:
		if line, entered := t.pc.key(key, false); entered {
			t.runOnPC(typedCommand(line))
		}
	case t.sight.Hidden:
		// A password is typed as it stands.
		if line, entered := t.vm.key(key, true); entered && line == "" {
			t.send(menu.Typed("")...)
		} else if entered {
			t.send(append([]irma.Stroke{{Text: line, Secret: true}}, menu.Typed("")...)...)
		}
	default:
		if line, entered := t.vm.key(key, false); entered {
			t.send(menu.Typed(line)...)
		}
	}
}

var palette = [...]tcell.Color{
	menu.Black: tcell.ColorBlack, menu.Red: tcell.ColorMaroon, menu.Green: tcell.ColorGreen, menu.Blue: tcell.ColorNavy, menu.White: tcell.ColorSilver,
}

func styled(c menu.Colors) tcell.Style {
	return tcell.StyleDefault.Foreground(palette[c.Fg]).Background(palette[c.Bg])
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

func (t *terminal) drawDesk(area paint.Area) {
	area.Part(0, 0, area.Width, 1).Fill(strip)
	area.Text(1, 0, cmp.Or(map[string]string{irma.TSO: "TSO", irma.CICS: "CICS"}[t.Session.System()], "VM"), strip.Bold(true))
	status := "Status Online "
	if !t.online() {
		status = "Status Offline "
	} else if t.sight.Lock != 0 || len(t.queue) > 0 {
		status = "Status Waiting "
	}
	area.Text(area.Width-len(status), 0, status, strip)
	chosen := -1
	if !t.loggedOn && len(t.overlays) == 0 {
		chosen = 0
	}
	drawBar(area, t.bar(), chosen)
	work := area.Part(0, 1, area.Width, area.Height-1)
	vm, pc := work, work
	switch t.view {
	case menu.SideBySide:
		vm, pc = work.Part(0, 0, work.Width/2, work.Height), work.Part(work.Width/2, 0, work.Width-work.Width/2, work.Height)
	case menu.Stacked:
		vm, pc = work.Part(0, 0, work.Width, work.Height/2), work.Part(0, work.Height/2, work.Width, work.Height-work.Height/2)
	}
	window := func(frame paint.Area, name string, p *pane, hidden, focused bool) {
		p.draw(frame.Box("", plain), name+":> ", hidden, focused)
		frame.Text(frame.Width-11, 0, " View "+name+" ", plain.Reverse(focused))
	}
	if t.view != menu.ViewPC {
		window(vm, "VM", &t.vm, t.sight.Hidden, !t.onPC)
		if t.sight.Status != "" {
			vm.Text(vm.Width-len(t.sight.Status)-4, vm.Height-1, " "+t.sight.Status+" ", plain)
		}
	}
	if t.view != menu.ViewVM {
		window(pc, "PC", &t.pc, false, t.onPC)
	}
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

func (t *terminal) act(item menu.Item) {
	form := t.Menus.Form(item.Parameter)
	switch item.Action {
	case menu.SetView:
		t.setView(menu.View(item.Parameter))
	case menu.ShowHelp:
		t.showHelp(item.Parameter)
	case menu.System:
		t.runProgram(item.Parameter)
	case menu.Popup:
		t.showForm(form, form.Defaults(), func(values []string) error { return t.submit(form, values) })
	case menu.Logon:
		t.logon(form)
	case menu.Logoff, menu.Exit:
		if !t.loggedOn {
			t.quit = item.Action == menu.Exit
		} else if err := t.submit(form, form.Defaults()); err != nil {
			t.warn(err.Error())
		} else if t.leaving = item.Action == menu.Exit; t.leaving {
			time.AfterFunc(exitWait, func() { _ = t.screen.PostEvent(tcell.NewEventInterrupt(nil)) })
		}
	}
}

func (t *terminal) logon(form *menu.Form) {
	if !t.online() {
		t.reconnect(func() { t.logon(form) })
		return
	} else if t.NoLogon {
		return
	}
	values := form.Defaults()
	if i := slices.IndexFunc(form.Fields, func(f menu.Field) bool { return f.Kind == menu.Text }); i >= 0 {
		values[i] = cmp.Or(values[i], t.User)
	}
	t.showForm(form, values, func(values []string) error {
		if !form.AsksNewPassword(values) {
			return t.submit(form, values)
		}
		second := t.Menus.Form(menu.NewPasswordForm)
		if second == nil {
			return t.submit(form, values)
		}
		carried := second.Defaults()
		for i := range min(len(values), len(carried)) {
			if kind := form.Fields[i].Kind; kind == second.Fields[i].Kind && (kind == menu.Text || kind == menu.Password) {
				carried[i] = values[i]
			}
		}
		t.showForm(second, carried, func(values []string) error { return t.submit(second, values) })
		return nil
	})
}

func (t *terminal) submit(form *menu.Form, values []string) error {
	var secrets []int
	for i, field := range form.Fields {
		if field.Kind == menu.Password {
			secrets = append(secrets, i)
			t.Session.Terminal().Conceal(strings.TrimRight(values[i], " "))
		}
	}
	// Three passwords are the old one, and the new one twice.
	if len(secrets) == 3 && values[secrets[1]] != values[secrets[2]] {
		return &menu.FieldError{Field: secrets[2], Reason: "The new passwords differ."}
	}
	onPC, err := form.OnPC(values)
	if err != nil {
		return err
	}
	if onPC {
		command, err := form.PCCommand(values, onWindows)
		if err == nil {
			t.focus(true)
			t.runOnPC(command)
		}
		return err
	}
	strokes, err := form.Strokes(values)
	if err == nil && !t.online() {
		return errors.New("the host is not connected")
	} else if err == nil {
		t.focus(false)
		t.send(strokes...)
	}
	return err
}
