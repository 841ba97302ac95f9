package irma

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

const (
	// quietTime is how long a screen that no cue explains must stand still before it counts as finished.
	quietTime = 350 * time.Millisecond
	// lullTime is how long it must stand before it gets a key that it does not plainly ask for, or counts as unknown.
	lullTime = 3 * time.Second
	// maxPauses bounds the pages of one command, far above a listing of a large disk.
	maxPauses = 20_000
)

// BuiltInMark is the system's name on the screens of the built-in host.
const BuiltInMark = "XFERHOST"

// ErrTimeout is in the chain of the error of a wait that ran out.
var ErrTimeout = errors.New("timed out")

// ScreenError is a failure with the screen on which it happened.
type ScreenError struct {
	Err    error
	Screen string // with hidden fields blank and passwords masked
}

func (e *ScreenError) Error() string { return e.Err.Error() + "\nThe last screen:\n" + e.Screen }

func (e *ScreenError) Unwrap() error { return e.Err }

// Console is an operator at the card's keyboard and screen. It is for one goroutine.
type Console struct {
	// Timeout bounds each wait.
	Timeout time.Duration

	terminal *tn3270.Terminal
	card     *Card
	// called is the screen as it was when the last key went to the host.
	called *reading
}

// NewConsole puts a card and an operator in front of a terminal.
func NewConsole(t *tn3270.Terminal, timeout time.Duration) *Console {
	return &Console{Timeout: timeout, terminal: t, card: NewCard(t)}
}

// Terminal returns the 3278 behind the card.
func (c *Console) Terminal() *tn3270.Terminal { return c.terminal }

// Card returns the card.
func (c *Console) Card() *Card { return c.card }

func (c *Console) look() *reading { return read(c.card.Screen()) }

// WithScreen adds the present screen to an error that has none.
func (c *Console) WithScreen(err error) error {
	screen := c.terminal.Dump()
	if _, has := errors.AsType[*ScreenError](err); err == nil || has || fault.KindOf(err) == fault.Canceled || screen == "  |" {
		return err
	}
	return &ScreenError{Err: err, Screen: screen}
}

// Stuck returns the error of a time-out, with the last screen. what completes "waiting for".
func (c *Console) Stuck(what string) error { return c.stuck(what, c.Timeout) }

func (c *Console) stuck(what string, after time.Duration) error {
	if lock := c.terminal.Screen().Lock; lock != tn3270.Unlocked {
		what += fmt.Sprintf(" (the keyboard shows %s)", lock)
	}
	return c.WithScreen(fault.Failed.Errorf("%w after %s waiting for %s", ErrTimeout, after, c.terminal.Mask(what)))
}

// watcher is shown each new screen, and the same screen again, as quiet, once it has stood still,
// and a last time, with r.lulled, after lullTime.
type watcher func(r *reading, quiet bool) (done bool, err error)

// watch waits until see is done or fails, for at most timeout in all.
func (c *Console) watch(ctx context.Context, what string, timeout time.Duration, see watcher) error {
	limit, still := time.NewTimer(timeout), time.NewTimer(quietTime)
	defer limit.Stop()
	defer still.Stop()
	lull := min(lullTime, timeout/2) - quietTime
	for quiet, lulled := false, false; ; {
		if err := ctx.Err(); err != nil {
			return err
		}
		changed, ended := c.terminal.Changed(), c.terminal.Err()
		r := c.look()
		r.lulled = lulled
		if done, err := see(r, quiet); done || err != nil {
			return c.WithScreen(err)
		}
		if ended != nil {
			return c.WithScreen(fmt.Errorf("waiting for %s: %w", c.terminal.Mask(what), ended))
		}
		select {
		case <-changed:
			quiet, lulled = false, false
			still.Reset(quietTime)
		case <-still.C:
			select {
			case <-changed:
				quiet, lulled = false, false
				still.Reset(quietTime)
			default:
				if quiet, lulled = true, quiet; !lulled {
					still.Reset(lull)
				}
			}
		case <-limit.C:
			return c.stuck(what, timeout)
		case <-ctx.Done():
		}
	}
}

// Wait returns the first screen that wanted accepts. what completes "waiting for".
func (c *Console) Wait(ctx context.Context, what string, wanted func(*tn3270.Screen) bool) (screen *tn3270.Screen, err error) {
	err = c.watch(ctx, what, c.Timeout, func(r *reading, _ bool) (bool, error) {
		screen = r.Screen
		return wanted(screen), nil
	})
	return screen, err
}

// Settle waits until the host has freed the keyboard and stopped writing, or has left, and returns the screen.
func (c *Console) Settle(ctx context.Context) (screen *tn3270.Screen, err error) {
	err = c.watch(ctx, "the host to finish the screen", c.Timeout, func(r *reading, quiet bool) (bool, error) {
		screen = r.Screen
		return quiet && r.unlocked() && c.answered(r) || r.Lock == tn3270.LockDisconnected && r.Writes > 0, nil
	})
	return screen, err
}

func (c *Console) awaitKeyboard(ctx context.Context) error {
	return c.watch(ctx, "the host to free the keyboard", c.Timeout, func(r *reading, _ bool) (bool, error) {
		return r.unlocked() || r.Lock.OperatorError(), nil
	})
}

// Send types text with key escapes. It adds no Enter.
func (c *Console) Send(ctx context.Context, text string) error {
	strokes, err := ParseKeys(text)
	if err != nil {
		return err
	}
	return c.Play(ctx, strokes...)
}

// Type types text as it stands.
func (c *Console) Type(ctx context.Context, text string) error {
	if text == "" {
		return nil
	}
	return c.Play(ctx, Stroke{Text: text})
}

// Play types the strokes, waiting for a free keyboard before each. It types nothing if the host's
// code page lacks one of the characters.
func (c *Console) Play(ctx context.Context, strokes ...Stroke) error {
	if err := c.CheckStrokes(strokes); err != nil {
		return err
	}
	for _, stroke := range strokes {
		if !slices.Contains([]tn3270.Key{tn3270.Reset, tn3270.Attn, tn3270.SysReq}, stroke.Key) {
			if err := c.awaitKeyboard(ctx); err != nil {
				return err
			}
		}
		if err := c.stroke(c.pastEditor(stroke)); err != nil {
			return c.WithScreen(err)
		}
	}
	return nil
}

// CheckStrokes is CheckText for the text of each stroke.
func (c *Console) CheckStrokes(strokes []Stroke) error {
	for _, stroke := range strokes {
		if err := c.CheckText(stroke.Text); err != nil {
			return err
		}
	}
	return nil
}

// CheckText refuses text that cannot be typed in the host's code page. It does not repeat the text.
func (c *Console) CheckText(text string) error {
	for i, r := range []rune(text) {
		if !c.terminal.CanType(r) {
			return fault.Input.Errorf("character %d of the text is not in code page %s", i+1, c.terminal.Page()).
				WithHint("set the host's codepage, such as 838 for Thai")
		}
	}
	return nil
}

// pastEditor spells a password so that it comes whole through CP's line editor, which acts on hidden input too:
// the escape goes before each of its symbols (z/VM CP Commands, "Logical escape"). The built-in host has no editor.
func (c *Console) pastEditor(stroke Stroke) Stroke {
	const lineEnd, charDelete, lineDelete, escape = 0x7B, 0x7C, 0x4A, 0x7F
	if !stroke.Secret {
		return stroke
	}
	r := c.look()
	if r.status == "" || r.Cursor/r.Cols < r.Rows-2 || strings.HasSuffix(r.lines[r.Rows-1], BuiltInMark) {
		return stroke
	}
	page := c.terminal.Page()
	mark, _ := page.DecodeByte(escape)
	var text []rune
	for _, char := range stroke.Text {
		if code, _ := page.EncodeRune(char); slices.Contains([]byte{lineEnd, charDelete, lineDelete, escape}, code) {
			text = append(text, mark)
		}
		text = append(text, char)
	}
	return Stroke{Text: string(text), Secret: true}
}

func (c *Console) stroke(stroke Stroke) error {
	if stroke.Text == "" {
		return c.press(stroke.Key)
	}
	r := c.look()
	field, formatted := r.FieldAt(r.Cursor)
	hidden := formatted && field.Hidden() && !field.Protected()
	if hidden || stroke.Secret {
		c.terminal.Conceal(stroke.Text)
	}
	room := field.Length - (r.Cursor-field.Start+len(r.Cells))%len(r.Cells)
	switch {
	case stroke.Secret && !hidden:
		return fault.Failed.Errorf("the password was not typed, since the cursor is not in a hidden field")
	case stroke.Secret && utf8.RuneCountInString(stroke.Text) > room:
		return fault.Input.Errorf("the password was not typed, since it is longer than its field of %d characters", room)
	}
	return c.typeText(stroke.Text)
}

func (c *Console) typeText(text string) error {
	for _, r := range text {
		if err := c.card.Type(r); err != nil {
			return err
		}
	}
	return nil
}

func (c *Console) press(key tn3270.Key) error {
	if key.CallsHost() || key == tn3270.Attn || key == tn3270.CursorSelect {
		c.called = c.look()
	}
	return c.card.Press(key)
}

// fill replaces what an input holds. It goes there by Tab, as an operator would.
func (c *Console) fill(in input, stroke Stroke) error {
	if length := utf8.RuneCountInString(stroke.Text); length > in.room && !stroke.Secret {
		return fault.Input.Errorf("the command has %d characters, but the host's input field holds %d", length, in.room).
			WithHint("use a shorter name, or fewer options")
	}
	screen := c.card.Screen()
	for tabs := len(screen.Fields()); screen.Cursor != in.start; screen, tabs = c.card.Screen(), tabs-1 {
		if tabs < 0 {
			return fault.Failed.Errorf("the host changed the screen while it was being filled in")
		}
		if err := c.card.Press(tn3270.Tab); err != nil {
			return err
		}
	}
	if err := c.card.Press(tn3270.EraseEOF); err != nil || stroke.Text == "" {
		return err
	}
	return c.stroke(stroke)
}

// enter fills an input and presses Enter, unless the host has spoilt the text meanwhile.
func (c *Console) enter(in input, stroke Stroke) error {
	stroke = c.pastEditor(stroke)
	if err := c.fill(in, stroke); err != nil {
		return err
	}
	screen := c.card.Screen()
	for i, r := range []rune(stroke.Text) {
		if screen.Cells[(in.start+i)%len(screen.Cells)].Rune != r {
			return fault.Failed.Errorf("the host changed the screen while it was being filled in")
		}
	}
	return c.press(tn3270.Enter)
}

// answered reports whether the host has written since the last key went to it.
func (c *Console) answered(r *reading) bool { return c.called == nil || r.Writes != c.called.Writes }

// unchanged reports whether the screen shows just what the last key was pressed on. Hosts free the keyboard before they answer.
func (c *Console) unchanged(r *reading) bool {
	return c.called != nil && r.Erases == c.called.Erases && slices.Equal(r.lines, c.called.lines)
}

// pause is r.pause, but for a *** that has been answered.
func (c *Console) pause(r *reading) (tn3270.Key, bool) {
	key, paused := r.pause()
	return key, paused && (!c.unchanged(r) || r.lulled)
}

// Expectation is a text to wait for.
type Expectation struct {
	Text string
	// Fail lists texts that end the wait with ErrUnwanted.
	Fail []string
	// Timeout, if not 0, replaces the console's.
	Timeout time.Duration
}

// ErrUnwanted is in the chain of the error for a text that an Expectation lists under Fail.
var ErrUnwanted = errors.New("the host says")

// Unwanted returns an error for the first of the lines that holds one of the texts.
func (c *Console) Unwanted(lines, texts []string) error {
	if line, found := firstWith(lines, texts...); found {
		return fault.Failed.Errorf("%w: %s", ErrUnwanted, c.terminal.Mask(line))
	}
	return nil
}

// Fresh returns the rows that are new since the last key went to the host.
func (c *Console) Fresh() []string { return c.look().since(c.called) }

// Expect waits for a text, in any letter case and spacing, going on through ***, MORE... and HOLDING.
// On a screen that scrolls, only what came after the last key counts, and never an old READY.
func (c *Console) Expect(ctx context.Context, e Expectation) error {
	timeout := e.Timeout
	if timeout == 0 {
		timeout = c.Timeout
	}
	return c.watch(ctx, fmt.Sprintf("%q", e.Text), timeout, func(r *reading, _ bool) (bool, error) {
		if !c.answered(r) {
			return false, nil
		}
		fresh := r.since(c.called)
		if err := c.Unwanted(fresh, e.Fail); err != nil {
			return false, err
		}
		seen := r.lines
		if c.called != nil && (c.called.scrolls() || !r.unlocked()) {
			seen = slices.Concat(fresh, []string{r.status})
		}
		if strings.Contains(plain(seen...), plain(e.Text)) {
			return true, nil
		}
		if key, paused := c.pause(r); paused {
			return false, c.press(key)
		}
		return false, nil
	})
}
