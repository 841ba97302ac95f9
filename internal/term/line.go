package term

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/codepage"
	"xfer/internal/term/paint"
)

var asksPassword = regexp.MustCompile(`(?i)pass ?word[^.]*[:>?-]\s*$|รหัสผ่าน`)

// lineTerminal edits a line here and sends it at Enter, so it needs no echo from the host.
type lineTerminal struct {
	pane
	// partial is the host's unfinished line, and echo what was sent and may still come back.
	partial, echo string
	echoed        int
	asked         bool
}

func (l *lineTerminal) receive(r rune) {
	if rest := l.echo[l.echoed:]; rest != "" && strings.HasPrefix(rest, string(r)) {
		l.echoed += len(string(r))
		return
	} else if rest != "" {
		l.partial += l.echo[:l.echoed] // it only began like the echo
	}
	justSent := l.echo != "" && l.partial == ""
	if r != '\r' {
		l.echo, l.echoed = "", 0
	}
	switch {
	case r == '\n' && justSent:
	case r == '\n', len(l.partial) > maxLine:
		l.add(l.partial)
		l.partial = strings.TrimSuffix(string(r), "\n")
	case r == '\t' || !unicode.IsControl(r):
		l.partial += string(r)
	}
	if l.partial != "" {
		l.asked = asksPassword.MatchString(l.partial)
	}
}

// RunLine is a plain terminal on a line whose text is in page. It closes the line.
func RunLine(ctx context.Context, screen tcell.Screen, name string, line io.ReadWriteCloser, page *codepage.Page) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer func() { _ = line.Close() }()
	events, restore, err := open(screen)
	if err != nil {
		return err
	}
	defer restore()
	received := make(chan rune, maxLine)
	go readLine(ctx, line, page, received)
	l, notice, pasting := &lineTerminal{}, "", false
	for {
		if len(received)+len(events) == 0 && !pasting {
			whole := paint.Whole(screen)
			screen.Fill(' ', paint.Ground)
			rows := paint.Wrap(l.partial, whole.Width-1)
			l.live = rows[:len(rows)-1]
			l.draw(whole.Part(0, 0, whole.Width, whole.Height-1), rows[len(rows)-1], l.asked, true)
			foot := whole.Part(0, whole.Height-1, whole.Width, 1)
			foot.Fill(strip)
			foot.Text(1, 0, cmp.Or(notice, "Enter sends a line  Ctrl+Q quit  "+name), strip)
			screen.Show()
		}
		select {
		case <-ctx.Done():
			return errStopped
		case r, ok := <-received:
			if !ok {
				received, notice = nil, "The line has closed. Ctrl+Q quits."
			} else {
				l.receive(r)
			}
		case event := <-events:
			switch event := event.(type) {
			case nil, *tcell.EventError:
				return errTerminalGone
			case *tcell.EventResize:
				screen.Sync()
			case *tcell.EventPaste:
				pasting = event.Start()
			case *tcell.EventKey:
				if pasting && !isText(event) {
					event = tcell.NewEventKey(tcell.KeyRune, ' ', 0)
				}
				if event.Key() == tcell.KeyCtrlQ || event.Key() == tcell.KeyCtrlC {
					return nil
				}
				if text, entered := l.key(event, l.asked); entered {
					notice = l.send(line, page, text)
				}
			}
		}
	}
}

func (l *lineTerminal) send(line io.Writer, page *codepage.Page, text string) (problem string) {
	data, err := page.Encode(text + "\r")
	if err != nil {
		return "The line's code, " + page.Name() + ", lacks one of the characters."
	}
	if _, err := line.Write(data); err != nil {
		return err.Error()
	}
	if !l.asked {
		l.partial += text
	}
	l.add(l.partial)
	l.partial, l.echo, l.echoed, l.asked = "", text, 0, false
	return ""
}

func readLine(ctx context.Context, line io.Reader, page *codepage.Page, received chan<- rune) {
	defer close(received)
	for reader := bufio.NewReader(line); ; {
		var r rune
		var err error
		if page.IsSingleByte() {
			var b byte
			b, err = reader.ReadByte()
			r, _ = page.DecodeByte(b)
		} else {
			r, _, err = reader.ReadRune()
		}
		if err != nil {
			return
		}
		select {
		case received <- r:
		case <-ctx.Done():
			return
		}
	}
}
