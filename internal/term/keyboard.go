package term

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma"
	"xfer/internal/menu"
	"xfer/internal/term/paint"
	"xfer/internal/tn3270"
)

const keyHelp = `Enter         Enter            Tab, Shift+Tab   next, last field
F1..F12       PF1..PF12        Home             first field
Shift+F1..    PF13..PF24       End              end of the text
PgUp, PgDn    PF7, PF8         Ctrl+J           New Line
Alt+1, 2, 3   PA1, PA2, PA3    Ctrl+Left, Right two places
Ctrl+L        Clear            Insert           insert mode
Esc, Ctrl+R   Reset            Delete, Backsp.  delete
Ctrl+A        Attn             Ctrl+K           Erase EOF
Ctrl+Y        SysReq           Ctrl+U           Erase Input
Ctrl+E        Cursor Select    Ctrl+D, Ctrl+F   Dup, Field Mark

Ctrl+P  press a key by its name, such as %F13
Ctrl+T  upload or download
Ctrl+O  the menus, and back
Ctrl+Q  quit`

// Keys of a PC that a 3278 lacks.
const (
	eraseLeft tn3270.Key = 0x200 + iota
	endOfText
)

var hostKeys = map[tcell.Key]tn3270.Key{
	tcell.KeyEnter: tn3270.Enter, tcell.KeyTab: tn3270.Tab, tcell.KeyBacktab: tn3270.BackTab, tcell.KeyHome: tn3270.Home,
	tcell.KeyUp: tn3270.Up, tcell.KeyDown: tn3270.Down, tcell.KeyLeft: tn3270.Left, tcell.KeyRight: tn3270.Right,
	tcell.KeyPgUp: tn3270.PF(7), tcell.KeyPgDn: tn3270.PF(8), tcell.KeyInsert: tn3270.Insert, tcell.KeyDelete: tn3270.Delete,
	tcell.KeyBackspace: eraseLeft, tcell.KeyEnd: endOfText, tcell.KeyEscape: tn3270.Reset, tcell.KeyCtrlR: tn3270.Reset,
	tcell.KeyCtrlL: tn3270.Clear, tcell.KeyPause: tn3270.Clear, tcell.KeyCtrlA: tn3270.Attn, tcell.KeyCtrlY: tn3270.SysReq,
	tcell.KeyCtrlE: tn3270.CursorSelect, tcell.KeyCtrlJ: tn3270.NewLine, tcell.KeyCtrlK: tn3270.EraseEOF,
	tcell.KeyCtrlU: tn3270.EraseInput, tcell.KeyCtrlD: tn3270.Dup, tcell.KeyCtrlF: tn3270.FieldMark,
}

func translate(key *tcell.EventKey) tn3270.Key {
	k, ctrl := key.Key(), key.Modifiers()&tcell.ModCtrl != 0
	switch {
	case k >= tcell.KeyF1 && k <= tcell.KeyF12 && key.Modifiers()&tcell.ModShift != 0:
		return tn3270.PF(int(k-tcell.KeyF1) + 13)
	case k >= tcell.KeyF1 && k <= tcell.KeyF24:
		return tn3270.PF(int(k-tcell.KeyF1) + 1)
	case k == tcell.KeyLeft && ctrl:
		return tn3270.DoubleLeft
	case k == tcell.KeyRight && ctrl:
		return tn3270.DoubleRight
	}
	return cmp.Or(hostKeys[k], map[rune]tn3270.Key{'1': tn3270.PA1, '2': tn3270.PA2, '3': tn3270.PA3}[altLetter(key)])
}

func (t *terminal) hostKey(key *tcell.EventKey) {
	switch k := translate(key); {
	case k == tn3270.Enter && !t.online():
		t.reconnect(func() {})
	case key.Key() == tcell.KeyCtrlP:
		form := &menu.Form{Frame: menu.NewFrame("Press keys"), Fields: []menu.Field{
			{Kind: menu.Text, Row: 1, Column: 2, Width: 40, Hint: "Such as %F13, %PA1 or %CLS."},
		}}
		t.showForm(form, form.Defaults(), func(values []string) error {
			strokes, err := irma.ParseKeys(values[0])
			t.send(strokes...)
			return err
		})
	case isText(key):
		t.send(irma.Stroke{Text: string(key.Rune())})
	case k != 0:
		t.send(irma.Stroke{Key: k})
	}
}

func pasteStrokes(text string) (strokes []irma.Stroke) {
	for text != "" {
		end := strings.IndexAny(text, "\t\n")
		switch {
		case end < 0:
			return append(strokes, irma.Stroke{Text: text})
		case end > 0:
			strokes, text = append(strokes, irma.Stroke{Text: text[:end]}), text[end:]
		default:
			strokes, text = append(strokes, irma.Stroke{Key: map[byte]tn3270.Key{'\t': tn3270.Tab, '\n': tn3270.NewLine}[text[0]]}), text[1:]
		}
	}
	return strokes
}

const (
	maxTypeAhead = 10_000
	// passwordWait is how long a password waits for a hidden field, and exitWait how long an exit waits for the logoff.
	passwordWait, exitWait = 10 * time.Second, 10 * time.Second
)

// typist holds keys until the host frees the keyboard.
type typist struct {
	queue []irma.Stroke
	// scripted means that the queue is a form's or a window's, which stops at a refused logon.
	scripted bool
	// called is the screen at the last key that went to the host, and pressed the time of the last stroke.
	called  *irma.Sight
	pressed time.Time
	// leaving means that the program ends when the host has logged off.
	leaving bool
}

func (t *terminal) send(strokes ...irma.Stroke) {
	for _, stroke := range strokes {
		if err := t.Session.CheckText(stroke.Text); err != nil {
			t.warn(fmt.Sprintf("Code page %s lacks a character; Thai needs --codepage 838.", t.Session.Terminal().Page()))
			return
		}
	}
	if len(t.queue) == 0 {
		t.scripted, t.pressed = t.view != menu.FullScreen, time.Now()
	}
	switch {
	case len(strokes) == 0:
	case !t.online():
		t.warn("The host is not connected.")
	case strokes[0].Key == tn3270.Reset || strokes[0].Key == tn3270.Attn || strokes[0].Key == tn3270.SysReq:
		// They work on a locked keyboard, and drop what was typed ahead.
		t.queue = strokes[1:]
		_ = t.Session.Card().Press(strokes[0].Key) // the status line shows a refusal
	case len(t.queue) < maxTypeAhead:
		t.queue = append(t.queue, strokes...)
	}
}

// follow looks at the host's screen, and types what can be typed.
func (t *terminal) follow() {
	for t.look(); ; t.look() {
		s := t.sight
		if line, refused := irma.Refusal(s.Since(t.called)); refused && t.scripted && t.called != nil && s.Writes != t.called.Writes {
			t.queue, t.called = nil, nil
			t.warn(t.Session.Terminal().Mask(line))
		}
		var stroke irma.Stroke
		switch {
		case !t.online():
			t.queue = nil
			return
		case s.Pause != 0 && t.view != menu.FullScreen && len(s.Output) > 0:
			stroke.Key = s.Pause
		case len(t.queue) == 0:
			return
		case s.Lock.OperatorError() && (t.queue[0].Text == "" || t.scripted):
			stroke.Key = tn3270.Reset
		case s.Lock != tn3270.Unlocked && !s.Lock.OperatorError():
			t.pressed = time.Now()
			return
		case t.queue[0].Secret && !s.Hidden && time.Since(t.pressed) < passwordWait:
			return
		default:
			stroke, t.queue = t.queue[0], t.queue[1:]
		}
		if err := t.strike(stroke); err != nil {
			t.queue, t.leaving = nil, false
			if t.warn(err.Error()); errors.Is(err, tn3270.ErrLocked) && !t.scripted {
				t.notice = "Esc resets the keyboard."
			}
			t.look()
			return
		}
	}
}

func (t *terminal) strike(stroke irma.Stroke) error {
	card, s := t.Session.Card(), t.sight
	t.pressed = time.Now()
	t.Recorder.Before(s, stroke)
	switch {
	case stroke.Secret && !s.Hidden:
		return errors.New("the host did not ask for the password, so it was not typed")
	case t.scripted && utf8.RuneCountInString(stroke.Text) > s.Room:
		return fmt.Errorf("the text was not typed, since the host's field holds %d characters", s.Room)
	case stroke.Key == eraseLeft:
		if before := (s.Cursor + len(s.Cells) - 1) % len(s.Cells); s.Cells[before].IsField {
			return nil
		}
		return errors.Join(card.Press(tn3270.Left), card.Press(tn3270.Delete))
	case stroke.Key == endOfText:
		return t.Session.Terminal().MoveCursor(textEnd(s.Screen))
	case stroke.Text == "":
		if stroke.CallsHost() {
			t.called = s
			t.concealHiddenInput()
		}
		return card.Press(stroke.Key)
	}
	for _, r := range stroke.Text {
		if err := card.Type(r); err != nil {
			return err
		}
	}
	return nil
}

// concealHiddenInput keeps a password out of the trace and the VM window, even if the host shows it.
func (t *terminal) concealHiddenInput() {
	for _, field := range t.sight.Fields() {
		if field.Hidden() && !field.Protected() && field.Modified() {
			var text []rune
			for i := range field.Length {
				text = append(text, t.sight.Cells[(field.Start+i)%len(t.sight.Cells)].Rune)
			}
			t.Session.Terminal().Conceal(strings.TrimSpace(string(text)))
		}
	}
}

func textEnd(s *tn3270.Screen) int {
	field, formatted := s.FieldAt(s.Cursor)
	if !formatted {
		field = tn3270.Field{Start: s.Cursor - s.Cursor%s.Cols, Length: s.Cols}
	}
	end := field.Length
	for end > 0 && s.Cells[(field.Start+end-1)%len(s.Cells)].Rune == ' ' {
		end--
	}
	return (field.Start + max(min(end, field.Length-1), 0)) % len(s.Cells)
}

func (t *terminal) drawStatus(foot paint.Area) {
	s, info := t.sight, t.Session.Terminal().Info()
	right := fmt.Sprintf("%02d/%03d", s.Cursor/s.Cols+1, s.Cursor%s.Cols+1)
	for _, mark := range []struct {
		on   bool
		text string
	}{{info.LU != "", info.LU}, {info.TLS, "TLS"}, {s.Insert, "INSERT"}, {t.Recorder.Active(), "REC"}} {
		if mark.on {
			right = mark.text + "  " + right
		}
	}
	middle := "Ctrl+G keys  Ctrl+Q quit  " + t.Name
	if !t.online() {
		middle = "Enter connects again; Ctrl+Q quits."
	}
	x := foot.Text(1, 0, s.Lock.String(), strip.Foreground(tcell.ColorYellow).Bold(true))
	foot.Text(max(x+2, 13), 0, cmp.Or(t.notice, middle), strip)
	foot.Text(foot.Width-len(right)-2, 0, " "+right+" ", strip)
}
