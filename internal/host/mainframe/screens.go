package mainframe

import (
	"bytes"
	"fmt"
	"strings"
	"time"
	"unicode"

	"xfer/internal/codepage"
	"xfer/internal/indfile/wire"
)

const (
	columns = 80
	// pageRows leaves TSO three rows for a command, and CMS its input area.
	pageRows = 20
	// Where CMS has the attributes of its input area and its status.
	inputAddress, statusAddress = 22*columns - 1, 24*columns - 21

	aidEnter                                 = 0x7D
	orderAddress, orderField, orderCursor    = 0x11, 0x1D, 0x13
	input, hiddenInput, label, hiddenLabel   = 0x40, 0x4C, 0x60, 0x6C
	eraseWrite, unlockAndReset, ebcdicPeriod = 0xF5, 0xC3, 0x4B
)

// console is a screen that is used a line at a time. Each command starts a new page.
type console struct {
	*telnet
	tso, plain bool
	page       *codepage.Page
	rows       [][]byte
	// failure is what ended the output, which commands do not check line by line.
	failure error
}

// printf adds lines to the page, and pauses when it is full.
func (c *console) printf(format string, args ...any) {
	for text := range strings.SplitSeq(fmt.Sprintf(format, args...), "\n") {
		c.printRecord(c.encode(text))
	}
}

func (c *console) printRecord(text []byte) {
	width := columns
	if c.tso {
		width-- // for the attribute before each line
	}
	for first := true; c.failure == nil && (first || len(text) > 0); first = false {
		if len(c.rows) == pageRows {
			c.pause()
		}
		row := bytes.Clone(text[:min(width, len(text))])
		for i, b := range row {
			if b < 0x40 || b == 0xFF {
				row[i] = ebcdicPeriod
			}
		}
		c.rows, text = append(c.rows, row), text[len(row):]
	}
}

func (c *console) pause() {
	if c.tso {
		c.rows = append(c.rows, c.encode("***"))
	}
	_, c.failure = c.read("MORE...", false)
}

func (c *console) encode(text string) (out []byte) {
	for _, r := range text {
		b, known := c.page.EncodeRune(r)
		if !known {
			b = ebcdicPeriod
		}
		out = append(out, b)
	}
	return out
}

// prompt shows that a command has ended with code, and returns the next.
func (c *console) prompt(code int) (string, error) {
	switch now := time.Now().Format(time.TimeOnly); {
	case c.tso:
		c.printf("READY")
	case code == 0:
		c.printf("Ready; T=0.01/0.01 %s", now)
	default:
		c.printf("Ready(%05d); T=0.01/0.01 %s", code, now)
	}
	return c.read("RUNNING", false)
}

// read shows the page and waits for a key. It returns what was typed, which is nothing unless the key was Enter.
func (c *console) read(status string, hidden bool) (string, error) {
	if c.failure != nil {
		return "", c.failure
	}
	reply, err := c.exchange(c.paint(status, hidden))
	if c.rows = nil; err != nil || reply[0] != aidEnter || len(reply) < 6 || reply[3] != orderAddress {
		return "", err
	}
	typed, _, _ := bytes.Cut(reply[6:], []byte{orderAddress})
	var text strings.Builder
	for _, b := range typed {
		if r, known := c.page.DecodeByte(b); known && !unicode.IsControl(r) {
			text.WriteRune(r)
		}
	}
	return strings.TrimSpace(text.String()), nil
}

func (c *console) paint(status string, hidden bool) []byte {
	out := []byte{eraseWrite, unlockAndReset}
	at := func(address int, data ...byte) {
		out = append(append(out, orderAddress, addressCodes[address>>6], addressCodes[address&63]), data...)
	}
	entry := byte(input)
	if hidden {
		entry = hiddenInput
	}
	mark := wire.Mark
	if c.plain {
		mark = "OTHERSYS"
	}
	for i, row := range c.rows {
		if c.tso {
			row = append([]byte{orderField, label}, row...)
		}
		at(i*columns, row...)
	}
	if c.tso {
		at(len(c.rows)*columns, orderField, entry, orderCursor)
		at(wire.MarkAddress-1, append([]byte{orderField, hiddenLabel}, c.encode(mark)...)...)
		return out
	}
	at(inputAddress, orderField, entry, orderCursor)
	at(statusAddress, append([]byte{orderField, label}, c.encode(fmt.Sprintf("%-10s%s", status, mark))...)...)
	return out
}

const addressCodes = "" +
	"\x40\xC1\xC2\xC3\xC4\xC5\xC6\xC7\xC8\xC9\x4A\x4B\x4C\x4D\x4E\x4F\x50\xD1\xD2\xD3\xD4\xD5\xD6\xD7\xD8\xD9\x5A\x5B\x5C\x5D\x5E\x5F" +
	"\x60\x61\xE2\xE3\xE4\xE5\xE6\xE7\xE8\xE9\x6A\x6B\x6C\x6D\x6E\x6F\xF0\xF1\xF2\xF3\xF4\xF5\xF6\xF7\xF8\xF9\x7A\x7B\x7C\x7D\x7E\x7F"
