package term

import (
	"slices"
	"testing"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/irma/tn3270"
)

func TestEveryKeyIsOnTheKeyboard(t *testing.T) {
	reached := map[tn3270.Key]bool{}
	for _, mod := range []tcell.ModMask{0, tcell.ModShift, tcell.ModCtrl, tcell.ModAlt} {
		for k := range tcell.KeyF13 {
			reached[translate(tcell.NewEventKey(k, 0, mod))] = true
			reached[translate(tcell.NewEventKey(tcell.KeyRune, rune(k), mod))] = true
		}
	}
	wanted := []tn3270.Key{tn3270.Enter, tn3270.Clear, tn3270.PA1, tn3270.PA2, tn3270.PA3, tn3270.SysReq}
	for n := range 24 {
		wanted = append(wanted, tn3270.PF(n+1))
	}
	for key := tn3270.Attn; key < tn3270.Unavailable; key++ {
		wanted = append(wanted, key)
	}
	for _, key := range wanted {
		if !reached[key] && key != tn3270.Backspace { // which is Left on a 3278
			t.Errorf("no key gives %X", key)
		}
	}
}

func TestPasteNeverCallsTheHost(t *testing.T) {
	var keys []tn3270.Key
	for _, stroke := range pasteStrokes("A%ENT\n\tB") {
		keys = append(keys, stroke.Key)
	}
	if !slices.Equal(keys, []tn3270.Key{0, tn3270.NewLine, tn3270.Tab, 0}) {
		t.Errorf("%X", keys)
	}
}
