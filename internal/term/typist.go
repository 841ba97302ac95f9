package term

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/term/menu"
)

const (
	maxTypeAhead = 10_000
	// passwordWait is how long a password waits for a hidden field.
	passwordWait = 10 * time.Second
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
	if refusal := t.untypable(strokes); refusal != "" {
		t.warn(refusal)
		return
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
	default:
		t.warn("The host is not taking keys; Esc drops those that wait.")
	}
}

// untypable says why the code page cannot carry the strokes, or nothing if it can.
func (t *terminal) untypable(strokes []irma.Stroke) string {
	for _, stroke := range strokes {
		if t.Session.CheckText(stroke.Text) != nil {
			return t.lacks(stroke.Text)
		}
	}
	return ""
}

// lacks does not name the character, which may be part of a password.
func (t *terminal) lacks(text string) string {
	if !t.Session.Terminal().CanType('ก') && strings.ContainsFunc(text, func(r rune) bool { return unicode.Is(unicode.Thai, r) }) {
		return "Not typed: Thai needs --codepage 838."
	}
	return fmt.Sprintf("Not typed: code page %s lacks a character.", t.Session.Terminal().Page())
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
