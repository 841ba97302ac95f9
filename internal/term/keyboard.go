package term

import (
	"cmp"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/term/menu"
)

const keyHelp = `Enter         Enter            Tab, Shift+Tab   next, prior field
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
Ctrl+Q  quit; Ctrl+C too`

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
