package display

import (
	"context"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
	"xfer/internal/rpg/run/member"
)

const (
	// commandRow holds command keys 1 to 24 as a 5250 keyboard does, after its Cmd key.
	commandRow = "1234567890-=!@#$%^&*()_+"
	usualHelp  = "Tab next field   Enter or F1-F24 send   Ctrl-K erase   Ctrl-C stop unsaved"
	heldHelp   = "Press Backspace: "
	typeAhead  = 4096
	// glimpseTime is how long a screen that is not read stays, unless a key has been typed ahead.
	glimpseTime = 500 * time.Millisecond
)

var terminalKeys = map[tcell.Key]tn3270.Key{
	tcell.KeyEnter: tn3270.Enter, tcell.KeyTab: tn3270.Tab, tcell.KeyBacktab: tn3270.BackTab, tcell.KeyHome: tn3270.Home,
	tcell.KeyUp: tn3270.Up, tcell.KeyDown: tn3270.Down, tcell.KeyLeft: tn3270.Left, tcell.KeyRight: tn3270.Right,
	tcell.KeyInsert: tn3270.Insert, tcell.KeyDelete: tn3270.Delete, tcell.KeyBackspace: tn3270.Backspace,
	tcell.KeyBackspace2: tn3270.Backspace, tcell.KeyEnd: tn3270.EraseEOF, tcell.KeyCtrlK: tn3270.EraseEOF,
	tcell.KeyCtrlU: tn3270.EraseInput, tcell.KeyCtrlR: tn3270.Reset,
}

// Terminal is a person at this computer's terminal.
type Terminal struct {
	device tcell.Screen
	events chan tcell.Event
	// command is set between Esc and the key that follows it.
	command bool
	message string
}

// NewTerminal takes over a device. Ctrl-C calls stop, even while the program is busy.
func NewTerminal(device tcell.Screen, stop func()) (*Terminal, error) {
	if err := device.Init(); err != nil {
		return nil, fault.Input.Errorf("cannot use this terminal: %w", err).WithHint("give --keys FILE")
	}
	t := &Terminal{device: device, events: make(chan tcell.Event, typeAhead)}
	go func() {
		defer close(t.events)
		for event := device.PollEvent(); event != nil; event = device.PollEvent() {
			key, isKey := event.(*tcell.EventKey)
			if _, lost := event.(*tcell.EventError); lost || isKey && key.Key() == tcell.KeyCtrlC {
				stop()
				continue
			}
			select {
			case t.events <- event:
			default:
				stop() // keys would be lost, and later ones would go into the wrong fields
			}
		}
	}()
	return t, nil
}

// Close gives the terminal back.
func (t *Terminal) Close() { t.device.Fini() }

// Answer lets the person type.
func (t *Terminal) Answer(ctx context.Context, s *Screen) error {
	if s.Alarm {
		_ = t.device.Beep() // a terminal may have no bell
	}
	for t.message = s.Message; !s.sent; {
		t.draw(s)
		key, err := t.nextKey(ctx)
		if err != nil {
			return err
		} else if key == nil {
			continue
		}
		t.message = ""
		if err := t.press(s, key); err != nil {
			if t.message = err.Error(); s.held != nil {
				t.message = heldHelp + t.message
			}
			_ = t.device.Beep()
		}
	}
	return nil
}

// Show keeps the screen in view for a moment.
func (t *Terminal) Show(ctx context.Context, s *Screen) error {
	t.message = s.Message
	if t.draw(s); s.Alarm {
		_ = t.device.Beep()
	}
	if len(t.events) > 1 { // the first may be the window's size
		return nil
	}
	select {
	case <-ctx.Done():
		return fault.Canceled.Errorf("stopped")
	case <-time.After(glimpseTime):
		return nil
	}
}

// Exhausted is false, since a person can always type on.
func (t *Terminal) Exhausted() bool { return false }

// Finish keeps a last screen that was not read in view, until a key is pressed.
func (t *Terminal) Finish(ctx context.Context, s *Screen) error {
	t.message = strings.TrimSpace("The program has ended. Press a key. " + s.Message)
	for s.unseen {
		t.draw(s)
		if key, err := t.nextKey(ctx); key != nil || err != nil {
			return err
		}
	}
	return nil
}

// nextKey returns nil after an event that calls only for drawing again.
func (t *Terminal) nextKey(ctx context.Context) (*tcell.EventKey, error) {
	select {
	case <-ctx.Done():
	case event, open := <-t.events:
		if _, resized := event.(*tcell.EventResize); resized {
			t.device.Sync()
		}
		if key, _ := event.(*tcell.EventKey); open {
			return key, nil
		}
	}
	return nil, fault.Canceled.Errorf("stopped")
}

func (t *Terminal) press(s *Screen, event *tcell.EventKey) error {
	// A terminal sends Alt as Esc, so the two cannot be told apart when typed fast.
	command := t.command || event.Modifiers()&tcell.ModAlt != 0
	t.command = false
	switch key := event.Key(); {
	case key == tcell.KeyEscape:
		if t.command = !command; t.command {
			t.message = "Cmd: press 1 to 9, 0, - or = for F1 to F12; with Shift for F13 to F24"
		}
	case key == tcell.KeyRune && command:
		if at := strings.IndexRune(commandRow, event.Rune()); at >= 0 {
			return s.Send(at + 1)
		}
	case key == tcell.KeyRune:
		return s.Type(event.Rune())
	case key >= tcell.KeyF1 && key <= tcell.KeyF24:
		number := int(key-tcell.KeyF1) + 1
		if number <= 12 && event.Modifiers()&tcell.ModShift != 0 {
			number += 12
		}
		return s.Send(number)
	case terminalKeys[key] != 0:
		return s.Press(terminalKeys[key])
	}
	return nil
}

func (t *Terminal) draw(s *Screen) {
	t.device.Clear()
	grid, cursor := s.Glyphs()
	for cell, glyph := range grid {
		style := tcell.StyleDefault.Bold(glyph.Bright).Blink(glyph.Blink).Reverse(glyph.Reverse).Underline(glyph.Underline)
		runes := []rune(glyph.Text)
		t.device.SetContent(cell%member.Columns, cell/member.Columns, runes[0], runes[1:], style)
	}
	if t.device.HideCursor(); s.field() != nil {
		t.device.ShowCursor(cursor%member.Columns, cursor/member.Columns)
	}
	width, height := t.device.Size()
	switch row := min(member.Rows, height-1); {
	case width < member.Columns || height < member.Rows:
		t.device.PutStrStyled(0, row, "Make the window at least 80 by 24", tcell.StyleDefault.Reverse(true))
	case t.message != "":
		t.device.PutStrStyled(0, row, t.message, tcell.StyleDefault.Reverse(true))
	case s.inserting && row == member.Rows:
		t.device.PutStrStyled(0, row, "Insert", tcell.StyleDefault.Dim(true))
	case row == member.Rows:
		t.device.PutStrStyled(0, row, usualHelp, tcell.StyleDefault.Dim(true))
	}
	t.device.Show()
}
