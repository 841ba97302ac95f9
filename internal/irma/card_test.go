package irma

import (
	"bytes"
	"encoding/hex"
	"os"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

	"xfer/internal/irma/tn3270"
	"xfer/test/testkit"
)

// withCard gives the test both the card and the host.
func withCard(t *testing.T, pageName string, test func(*testing.T, *Card, *fake)) {
	var host *fake
	withFake(t, "logon=none", func(f *fake) {
		host = f
		f.panel("Az_^" + at(0, 20) + "`")
		<-f.finished
	}, func(t *testing.T, o Options) {
		o.Page = page(pageName)
		s, err := Logon(t.Context(), o)
		testkit.Must(t, err)
		synctest.Wait()
		test(t, s.Card(), host)
	})
}

func TestCommands(t *testing.T) {
	withCard(t, "838", func(t *testing.T, card *Card, host *fake) {
		check := func(in, want Registers) {
			t.Helper()
			synctest.Wait()
			if got, err := card.Execute(in); err != nil || got != want {
				t.Errorf("% X gives % X, %v; want % X", in, got, err, want)
			}
		}
		const idle = KeyBufferEmpty
		check(Registers{NoOperation}, Registers{idle | UnitReset | BufferModified | CursorSet})
		check(Registers{ClearStatus, 0, 0, 0xFF}, Registers{idle, 0, 0, 0xFF})
		check(Registers{ReadBuffer, 0x00}, Registers{idle, 0x00, 0, 0xFC})
		check(Registers{ReadBuffer, 0x50}, Registers{idle, 0x50, 0, 0xE0})
		check(Registers{ReadBuffer, 0x52}, Registers{idle, 0x52, 0, 0x99})
		check(Registers{ReadStatus}, Registers{idle, 0x54, 0, Polled})
		check(Registers{ReadTerminalInfo}, Registers{idle, 0x10, 0x20, 0xE4})
		check(Registers{ReadIdentification}, Registers{idle, 0, 1, 0})

		// Cell 55 against data 56 with mask FE does not fire, and 57 does.
		check(Registers{LoadTriggerData, 0x56, 0xFE}, Registers{idle, 0x56, 0xFE})
		check(Registers{LoadTriggerAddress, 0x51}, Registers{idle, 0x51})
		check(Registers{WriteBuffer, 0x51, 0, 0x55}, Registers{idle, 0x51, 0, 0x55})
		check(Registers{WriteBuffer, 0x51, 0, 0x57}, Registers{idle | Triggered, 0x51, 0, 0x57})

		// The X of the status line comes and goes between two commands.
		check(Registers{LoadTriggerData, 0xF6, 0xFF}, Registers{idle | Triggered, 0xF6, 0xFF})
		check(Registers{LoadTriggerAddress, 8}, Registers{idle | Triggered, 8})
		check(Registers{ClearStatus, 0, 0, 0xFF}, Registers{idle, 0, 0, 0xFF})
		check(Registers{LoadAttentionMask, 0, 0, Triggered}, Registers{idle, 0, 0, Triggered})
		check(Registers{SendKey, 0x2A, 0x0E, ScanCharacter}, Registers{0, 0x2A, 0x0E, ScanCharacter})
		check(Registers{ReadBuffer, 0x54}, Registers{idle | BufferModified | CursorSet, 0x54, setThai, 0xCA - 0x80})
		if card.In(PortFlags) != 0 {
			t.Error("attention came early")
		}
		testkit.Must(t, card.terminal.Press(tn3270.Enter))
		host.want("¿") // AB, in 037
		host.write(0xF1, 0xC6, "")
		synctest.Wait()
		if card.In(PortFlags) != FlagAttention || card.Out(PortFlags, 0) != nil || card.In(PortFlags) != 0 {
			t.Error("attention was not raised and cleared")
		}
		testkit.Must(t, card.Out(PortRegisters, ReadStatus))
		testkit.Must(t, card.Out(PortRequest, 0))
		if main, aux := card.In(PortRegisters), card.In(PortRegisters+3); main&AuxChanged == 0 || aux&Alarm == 0 {
			t.Errorf("after an alarm the status is %02X %02X", main, aux)
		}
		for _, bad := range []Registers{{15}, {ReadBuffer, 0xD0, 0x07}, {SendKey, 0, 0, 0x52}, {SendPen, 9}} {
			if _, err := card.Execute(bad); err == nil {
				t.Errorf("% X is no error", bad)
			}
		}
	})
}

func TestCardLosesNoCharacter(t *testing.T) {
	for _, name := range []string{"037", "838", "1047", "1160"} {
		c := newCodes(page(name))
		for code := 0x40; code <= 0xFF; code++ {
			to := c.toCell[code]
			if back := c.decode(to); back.Code != byte(code) || back.IsField || back.Rune != tn3270.Rune(page(name), byte(code)) {
				t.Errorf("%s: %02X becomes %v and then %+v", name, code, to, back)
			}
		}
	}
}

func table(t *testing.T, name string) (rows [][]string) {
	text, err := os.ReadFile(testkit.Shared(t, "spec/irma/"+name))
	testkit.Must(t, err)
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(line, "\t"))
	}
	return rows[1:]
}

func TestPublishedBufferCodes(t *testing.T) {
	c := newCodes(page("037"))
	for _, row := range table(t, "buffer-codes.tsv") {
		code, _ := strconv.ParseUint(row[0], 16, 8)
		if ebcdic, err := strconv.ParseUint(row[2], 16, 8); err == nil && c.decode(cell{code: byte(code)}).Code != byte(ebcdic) {
			t.Errorf("code %s is not EBCDIC %s", row[0], row[2])
		}
	}
}

func TestPublishedScanCodes(t *testing.T) {
	named := map[string]tn3270.Key{
		"Attn": tn3270.Attn, "Sys Req": tn3270.SysReq, "Cursor Select": tn3270.CursorSelect, "Clear": tn3270.Clear,
		"Erase Input": tn3270.EraseInput, "Erase EOF": tn3270.EraseEOF, "Return (New Line)": tn3270.NewLine, "Up": tn3270.Up,
		"Down": tn3270.Down, "Left": tn3270.Left, "Right": tn3270.Right, "Dup": tn3270.Dup, "Field Mark": tn3270.FieldMark,
		"Insert": tn3270.Insert, "Delete": tn3270.Delete, "PA1": tn3270.PA1, "PA2": tn3270.PA2, "Reset": tn3270.Reset,
		"Enter": tn3270.Enter, "Tab": tn3270.Tab, "Back Tab": tn3270.BackTab, "Home": tn3270.Home, "Backspace": tn3270.Backspace,
		"Double Left": tn3270.DoubleLeft, "Double Right": tn3270.DoubleRight,
	}
	for n := 1; n <= 24; n++ {
		named["PF"+strconv.Itoa(n)] = tn3270.PF(n)
	}
	rows := table(t, "scan-codes.tsv")
	withCard(t, "037", func(t *testing.T, card *Card, host *fake) {
		for _, row := range rows {
			codes, err := hex.DecodeString(strings.ReplaceAll(row[1], " ", ""))
			testkit.Must(t, err)
			if key, found := named[row[0]]; found {
				if !bytes.Equal(keyCodes[key], codes) {
					t.Errorf("%s is % X", row[0], keyCodes[key])
				}
				continue
			}
			host.panel("_^")
			synctest.Wait()
			err = card.send(codes, 0)
			if err != nil && !strings.Contains(err.Error(), "X -f") {
				t.Errorf("%s: %v", row[0], err)
			}
			if want := []rune(row[0]); len(want) == 1 && card.Screen().Cells[2].Rune != want[0] {
				t.Errorf("% X types %q, want %s", codes, card.Screen().Cells[2].Rune, row[0])
			}
			card.shifts = shifts{}
		}
	})
}

func FuzzKeys(f *testing.F) {
	f.Add("LIST 100%%%ent%F24สวัสดี%")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := ParseKeys(text); err != nil {
			return
		}
		if strokes, err := ParseKeys(strings.ReplaceAll(text, "%", "%%")); text != "" &&
			(err != nil || len(strokes) != 1 || strokes[0].Text != text) {
			t.Errorf("escaped, it reads as %v, %v", strokes, err)
		}
	})
}
