// Package term is xfer's interactive terminal: a 3278, the UIP3278 menus in front of it, and a
// plain terminal for a line.
//
// One goroutine owns the screen and all state, and sleeps until a key, the host or a job wakes it.
package term

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"
	"golang.org/x/text/encoding/charmap"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/term/menu"
	"xfer/internal/term/paint"
	"xfer/internal/term/recorder"
)

// Options say what to show.
type Options struct {
	// Name is the host's, and User fills in the logon form.
	Name, User string
	// Session is the first connection, and Connect makes later ones.
	Session *irma.Session
	Connect func(context.Context) (*irma.Session, error)
	// NoLogon means that the first screen is a prompt.
	NoLogon bool
	Menus   *menu.Set
	// InMenus starts in the menus, and not on the 3278's own screen.
	InMenus bool
	// Transfer runs an upload or download command line.
	Transfer func(ctx context.Context, s *irma.Session, words []string, user User) error
	// Recorder may be nil.
	Recorder *recorder.Recorder
}

// overlay is a window over the rest, which takes all keys.
type overlay interface {
	draw(area paint.Area)
	key(key *tcell.EventKey)
}

// job is work on another goroutine. There is one at a time.
type job struct {
	// question is what the work waits for the user to answer.
	question *question
	title    string
	cancel   context.CancelFunc
	// ownsHost means that nothing else may type, and that the screens are not for people.
	ownsHost bool
	meter    *meter.Meter
	ended    chan func()
}

type terminal struct {
	Options
	ctx    context.Context
	screen tcell.Screen
	posts  chan func()
	job    *job
	quit   bool

	sight *irma.Sight
	typist
	desk
	overlays []overlay
	notice   string
	pasting  bool
	pasted   strings.Builder
}

const (
	progressTick = 100 * time.Millisecond
	maxPaste     = 64 << 10
)

var (
	errStopped      = fault.Canceled.Errorf("stopped")
	errTerminalGone = fault.Canceled.Errorf("the terminal has gone")
)

// Run works a 3278 on screen until the user quits or ctx ends. It initialises the screen, restores
// it, and closes the session.
func Run(ctx context.Context, screen tcell.Screen, o Options) error {
	t := &terminal{Options: o, ctx: ctx, screen: screen, posts: make(chan func()), desk: desk{view: menu.FullScreen, windows: menu.ViewVM}}
	defer t.close()
	if o.InMenus {
		t.setView(menu.ViewVM)
	}
	events, restore, err := open(screen)
	if err != nil {
		return err
	}
	defer restore()
	for !t.quit {
		var (
			changed <-chan struct{}
			tick    <-chan time.Time
			ended   chan func()
		)
		// A paste comes as a key for each character, too many to look at the host for each.
		if !t.hostBusy() && !t.pasting {
			changed = t.Session.Terminal().Changed()
			t.follow()
		}
		if t.job != nil {
			ended = t.job.ended
		}
		if t.hostBusy() || len(t.queue) > 0 && t.queue[0].Secret {
			tick = time.After(progressTick)
		}
		if len(events) == 0 && !t.pasting {
			t.draw()
		}
		select {
		case event, ok := <-events:
			if _, failed := event.(*tcell.EventError); failed || !ok {
				return errTerminalGone
			}
			t.handle(event)
		case post := <-t.posts:
			post()
		case then := <-ended:
			t.job.cancel()
			t.job = nil
			then()
		case <-changed:
		case <-tick:
		case <-ctx.Done():
			return errStopped
		}
	}
	if err := t.Session.Terminal().Err(); !t.leaving && !errors.Is(err, tn3270.ErrHostClosed) {
		return err
	}
	return nil
}

func open(screen tcell.Screen) (_ <-chan tcell.Event, restore func(), _ error) {
	// Without these, tcell refuses every locale but UTF-8 and C.
	tcell.SetEncodingFallback(tcell.EncodingFallbackASCII)
	for _, name := range []string{"TIS-620", "TIS620", "ISO-8859-11", "ISO8859-11"} {
		tcell.RegisterEncoding(name, charmap.Windows874)
	}
	if err := screen.Init(); err != nil {
		return nil, nil, err
	}
	screen.EnablePaste()
	events, stop := make(chan tcell.Event, 256), make(chan struct{})
	go screen.ChannelEvents(events, stop)
	return events, func() { drain(events); close(stop); screen.Fini() }, nil
}

// drain takes the rest of a paste, on which tcell's Fini would block, and which the user's shell would run.
func drain(events <-chan tcell.Event) {
	const pause, longest = 30 * time.Millisecond, 3 * time.Second
	for limit, open := time.After(longest), true; open; {
		select {
		case _, open = <-events:
		case <-time.After(pause):
			return
		case <-limit:
			return
		}
	}
}

// close lets a job clean up first, so that a transfer leaves nothing half done.
func (t *terminal) close() {
	if t.job != nil {
		t.job.cancel()
	}
	for t.job != nil {
		select {
		case <-t.posts:
		case <-t.job.ended:
			t.job = nil
		}
	}
	_ = t.Session.Terminal().Close()
}

func (t *terminal) hostBusy() bool { return t.job != nil && t.job.ownsHost }

// start runs work aside. What it returns runs on the terminal's goroutine.
func (t *terminal) start(title string, ownsHost bool, work func(context.Context) func()) {
	if t.job != nil {
		t.warn("Wait for the work that is under way, or stop it with Esc.")
		return
	}
	ctx, cancel := context.WithCancel(t.ctx)
	j := &job{title: title, cancel: cancel, ownsHost: ownsHost, ended: make(chan func(), 1)}
	t.job = j
	go func() {
		// A panic has to pass through Run, which restores the terminal.
		defer func() {
			if cause := recover(); cause != nil {
				j.ended <- func() { panic(cause) }
			}
		}()
		j.ended <- work(ctx)
	}()
}

func (t *terminal) warn(text string) {
	t.notice = strings.Join(strings.Fields(text), " ")
	_ = t.screen.Beep()
}

func (t *terminal) push(o overlay) { t.overlays = append(t.overlays, o) }

func (t *terminal) pop() { t.overlays = t.overlays[:len(t.overlays)-1] }

func (t *terminal) handle(event tcell.Event) {
	switch event := event.(type) {
	case *tcell.EventInterrupt: // the wait for a logoff is over
		t.quit = t.quit || t.leaving
	case *tcell.EventResize:
		t.screen.Sync()
	case *tcell.EventPaste:
		if t.pasting = event.Start(); !t.pasting {
			t.paste(t.pasted.String())
		}
		t.pasted.Reset()
	case *tcell.EventKey:
		if !t.pasting {
			t.key(event)
		} else if t.pasted.Len() <= maxPaste {
			t.pasted.WriteString(pastedText(event))
		}
	}
}

func pastedText(key *tcell.EventKey) string {
	if isText(key) {
		return string(key.Rune())
	}
	return map[tcell.Key]string{tcell.KeyEnter: "\r", tcell.KeyCtrlJ: "\n", tcell.KeyTab: "\t"}[key.Key()]
}

// paste never presses Enter.
func (t *terminal) paste(text string) {
	text = strings.TrimRight(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n")
	onHost := len(t.overlays) == 0 && t.view == menu.FullScreen
	switch {
	case len(text) > maxPaste:
		t.warn("That is too much to paste.")
	case !onHost && strings.Contains(text, "\n"):
		t.warn("Only one line can be pasted here.")
	case !onHost:
		for _, r := range strings.ReplaceAll(text, "\t", " ") {
			t.key(tcell.NewEventKey(tcell.KeyRune, r, 0))
		}
	case !t.hostBusy():
		t.send(pasteStrokes(text)...)
	}
}

func (t *terminal) key(key *tcell.EventKey) {
	t.notice = ""
	switch k := key.Key(); {
	case t.job != nil && t.job.question != nil && k != tcell.KeyCtrlC:
		t.job.question.key(key)
	case t.job != nil && (k == tcell.KeyCtrlC || k == tcell.KeyEscape && len(t.overlays) == 0):
		t.job.cancel()
	case t.hostBusy():
	case k == tcell.KeyCtrlQ, k == tcell.KeyCtrlC:
		t.askToQuit()
	case len(t.overlays) > 0:
		t.overlays[len(t.overlays)-1].key(key)
	case k == tcell.KeyCtrlT:
		t.askForTransfer()
	case k == tcell.KeyCtrlO && t.view == menu.FullScreen:
		t.setView(t.windows)
		if t.loggedOn && t.sight.Status != "" {
			// What stands in VM's input area would become the start of the next command.
			t.send(irma.Stroke{Key: tn3270.EraseInput})
		}
	case k == tcell.KeyCtrlO:
		t.setView(menu.FullScreen)
	case k == tcell.KeyCtrlG:
		t.showText("Keys", keyHelp)
	case t.view == menu.FullScreen:
		t.hostKey(key)
	default:
		t.deskKey(key)
	}
}

func (t *terminal) draw() {
	whole := paint.Whole(t.screen)
	t.screen.HideCursor()
	t.screen.Fill(' ', paint.Ground)
	body, foot := whole.Part(0, 0, whole.Width, whole.Height-1), whole.Part(0, whole.Height-1, whole.Width, 1)
	foot.Fill(strip)
	if t.view == menu.FullScreen {
		body.Display(t.sight.Screen)
		t.drawStatus(foot)
	} else {
		t.drawDesk(body)
		foot.Text(1, 0, cmp.Or(t.notice, t.deskFoot()), strip)
	}
	for _, o := range t.overlays {
		t.screen.HideCursor()
		o.draw(body)
	}
	if t.job != nil && t.job.question != nil {
		t.screen.HideCursor()
		t.job.question.draw(body)
	} else if t.hostBusy() {
		t.screen.HideCursor()
		t.job.draw(body)
	}
	t.screen.Show()
}

func (t *terminal) online() bool { return t.sight.Lock != tn3270.LockDisconnected }

func (t *terminal) reconnect(then func()) {
	t.start("Connecting to "+t.Name, true, func(ctx context.Context) func() {
		session, err := t.Connect(ctx)
		return func() {
			if err != nil {
				t.showText("No connection", err.Error())
				return
			}
			t.vm.add(t.vm.live...)
			t.Session, t.sight, t.vm.live, t.typist, t.cleared = session, session.See(), nil, typist{}, nil
			t.Recorder.Restart()
			then()
		}
	})
}

// askToQuit offers a logoff, since a dropped TSO user stays "in use" and holds up the next transfer.
func (t *terminal) askToQuit() {
	if !t.online() || t.NoLogon || !t.loggedOn || t.asked {
		t.quit = true
		return
	}
	t.asked = true
	form := &menu.Form{Frame: menu.NewFrame("Quit"), Fields: []menu.Field{
		{Kind: menu.Choice, Row: 1, Column: 2, Vertical: true,
			Choices: []string{"Log off, and quit", "Only disconnect"}, Default: "Log off, and quit"},
	}}
	t.showForm(form, form.Defaults(), func(values []string) error {
		if t.quit = values[0] != form.Fields[0].Default; t.quit {
			return nil
		}
		t.start("Logging off", true, func(context.Context) func() {
			err := t.Session.LogoffByHand()
			return func() {
				if t.leaving, t.quit = true, err == nil; err != nil {
					t.showText("The logoff failed", err.Error())
				}
			}
		})
		return nil
	}).closed = func() { t.asked = false }
}
