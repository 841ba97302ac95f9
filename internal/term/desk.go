package term

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/term/menu"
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
	// explained is the last session whose end the user has been told of.
	explained *irma.Session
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
	for i, line := range t.vm.live {
		t.vm.live[i] = paint.Align(line)
	}
	if !t.online() && !t.leaving && t.explained != t.Session {
		t.explained = t.Session
		if err := t.Session.Terminal().Err(); !errors.Is(err, tn3270.ErrHostClosed) {
			t.showText("The connection has ended", err.Error())
		}
	}
	t.loggedOn = t.online() && !s.LoggedOff && (t.loggedOn || s.LoggedOn)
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
	menu.Black: tcell.ColorBlack, menu.Red: tcell.ColorMaroon, menu.Green: tcell.ColorGreen,
	menu.Blue: tcell.ColorNavy, menu.White: tcell.ColorSilver,
}

func styled(c menu.Colors) tcell.Style {
	return tcell.StyleDefault.Foreground(palette[c.Fg]).Background(palette[c.Bg])
}

func (t *terminal) drawDesk(area paint.Area) {
	depth := min(barDepth(t.bar()), area.Height/2)
	area.Part(0, 0, area.Width, depth).Fill(strip)
	area.Text(1, 0, cmp.Or(map[string]string{irma.TSO: "TSO", irma.CICS: "CICS"}[t.Session.System()], "VM"), strip.Bold(true))
	status := "Status Online "
	if !t.online() {
		status = "Status Offline "
	} else if t.sight.Lock != tn3270.Unlocked && !t.sight.Lock.OperatorError() || len(t.queue) > 0 {
		status = "Status Waiting "
	}
	area.Text(area.Width-len(status), 0, status, strip)
	chosen := -1
	if !t.loggedOn && len(t.overlays) == 0 {
		chosen = 0
	}
	work := area.Part(0, depth, area.Width, area.Height-depth)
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
	drawBar(area, t.bar(), chosen)
}

func (t *terminal) deskFoot() string {
	if t.sight.AwaitsLine && !t.onPC && len(t.queue) == 0 {
		return "The host waits for a line, or for Enter alone.  F1=Help  F10=Menu"
	}
	return t.say(deskKeys)
}

const deskKeys = "F1=Help  F4=Cls  F9=VM-PC  F10=Menu  Ctrl+O=3278"
