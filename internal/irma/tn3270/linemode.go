package tn3270

import "cmp"

// takeText shows what a host says before, or in place of, 3270 mode: NVT and SSCP-LU data in RFC 2355.
func (t *Terminal) takeText(text []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := cmp.Or(t.err, t.checkSecure()); err != nil {
		return err
	}
	t.record(HostTelnet, appendEscaped(nil, text))
	t.writeNVT(text)
	t.traceReceived(text, typeNVT, text, true)
	t.touch()
	return nil
}

func (t *Terminal) writeNVT(text []byte) {
	const escape = 0x1B
	t.enterLineMode(ModeNVT)
	for _, b := range text {
		switch code, known := t.glyphs.code(rune(b)); {
		case b == escape || t.inEscape:
			t.inEscape = b < '@' || b == '['
		case b == '\n':
			t.endLine()
		case b == '\r':
			t.cursor -= t.cursor % t.cols
		case known && b < 0x7F:
			t.print(code)
		}
	}
	t.inputStart = t.cursor
}

func (t *Terminal) writeSSCP(text []byte) {
	t.enterLineMode(ModeSSCP)
	for i := 0; i < len(text); i++ {
		// Orders do not belong here, but some sites' messages have them.
		switch code := text[i]; code {
		case newLine:
			t.endLine()
		case orderStartField:
			t.print(blank)
			i++
		case orderSetAddress, orderSetAttribute:
			i += 2
		case orderInsertCursor:
		default:
			t.print(code)
		}
	}
	t.inputStart = t.cursor
}

func (t *Terminal) enterLineMode(mode Mode) {
	if t.mode != mode {
		t.mode = mode
		t.erase(t.usual)
	}
	t.writes++
	t.lock = Unlocked
}

func (d *display) print(code byte) {
	d.cells[d.cursor] = Cell{Code: code}
	d.advance(1)
}

func (d *display) endLine() { d.advance(d.cols - d.cursor%d.cols) }

func (d *display) advance(by int) {
	if d.cursor += by; d.cursor == len(d.cells) {
		d.cursor = copy(d.cells, d.cells[d.cols:])
		clear(d.cells[d.cursor:])
	}
}

// sendLine sends what was typed after the host's text, with no attention identifier.
func (t *Terminal) sendLine() {
	var typed []byte
	for _, cell := range t.cells[t.inputStart:] {
		if cell.Code != 0 {
			typed = append(typed, cell.Code)
		}
	}
	t.endLine()
	t.inputStart, t.lock = t.cursor, LockSystem
	if t.mode == ModeSSCP {
		t.queueRecord(typeSSCP, typed, "SSCP-LU data")
		return
	}
	text := []byte(t.glyphs.text(typed) + "\r\n")
	if t.extended {
		t.queueRecord(typeNVT, text, "text")
		return
	}
	t.traceSent(text, "text")
	t.out = appendEscaped(t.out, text)
}
