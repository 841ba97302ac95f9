package irma

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// maxLogonSteps is far above the pauses and panels of any logon, and ends one that goes in circles.
const maxLogonSteps = 100

// Options say where and how to log on.
type Options struct {
	// Name is the host's, for messages.
	Name, User string
	Script     expect.Script
	Endpoint   line.Endpoint
	// Password is called at most once, before connecting, and only if the logon needs one.
	Password func(context.Context) (string, error)
	Page     *codepage.Page
	Trace    *trace.Log
	// Dial, if not nil, replaces the endpoint's own connection.
	Dial func(context.Context) (net.Conn, error)
}

var userPattern = regexp.MustCompile(`^[A-Za-z0-9@#$_.-]{1,64}$`)

// Logon connects and logs on, and returns a session at the command prompt. It sends the password
// once. If it fails, or ctx ends, it logs off again.
func Logon(ctx context.Context, o Options) (*Session, error) {
	s := &Session{system: o.Endpoint.System, script: o.Script, user: o.User}
	if err := s.prepare(ctx, o); err != nil {
		return nil, err
	}
	terminal, err := dial(ctx, o)
	if err != nil {
		return nil, err
	}
	terminal.Conceal(s.password)
	s.Console = NewConsole(terminal, cmp.Or(o.Endpoint.Timeout, time.Minute))
	if err := s.CheckText(s.password); err != nil {
		_ = terminal.Close()
		return nil, fault.Input.Errorf("the password has a character that code page %s lacks", terminal.Page())
	}
	l := &logon{Session: s, takeover: o.Endpoint.Takeover, done: map[string]int{}}
	err = l.run(ctx, o.Endpoint.Logon == "none")
	s.unbinds = terminal.Unbinds()
	if err != nil {
		err, s.failed = l.judge(err), true
		_ = s.Logoff() // the first failure is the one to report
		return nil, fmt.Errorf("log on to %s: %w", cmp.Or(o.Name, o.Endpoint.Address), err)
	}
	return s, nil
}

func dial(ctx context.Context, o Options) (*tn3270.Terminal, error) {
	options := tn3270.Options{Page: o.Page, Trace: o.Trace}
	if o.Dial == nil {
		return tn3270.Dial(ctx, o.Endpoint, options)
	}
	conn, err := o.Dial(ctx)
	if err != nil {
		return nil, err
	}
	return tn3270.New(conn, o.Endpoint, options), nil
}

// prepare checks the site's script and gets the password, so that neither holds up a connection.
func (s *Session) prepare(ctx context.Context, o Options) (err error) {
	var sent []string
	for _, step := range slices.Concat(s.script.BeforeLogon, s.script.Logon, s.script.AfterLogon, s.script.Logoff) {
		if step.Send != nil {
			sent = append(sent, *step.Send)
		}
	}
	for _, cue := range s.script.Cues {
		if cue.Send != nil {
			sent = append(sent, *cue.Send)
		}
	}
	for _, text := range sent {
		if _, err := ParseKeys(text); err != nil {
			return fault.Input.Errorf("a send in the script of %s: %w", o.Name, err)
		}
	}
	needs := func(placeholder string) bool {
		return o.Endpoint.Logon != "none" && (len(s.script.Logon) == 0 || strings.Contains(strings.Join(sent, " "), placeholder))
	}
	switch {
	case needs("{user}") && s.user == "":
		return fault.Input.Errorf("%s needs a user", o.Name).
			WithHint("give --user or user in the config, or logon=none if the first screen is a prompt")
	case needs("{user}") && !userPattern.MatchString(s.user):
		return fault.Input.Errorf("%q is no user id", s.user).WithHint("one has letters, digits and @ # $")
	case needs("{password}") && o.Password == nil:
		return fault.Input.Errorf("%s needs a password", o.Name)
	case needs("{password}"):
		s.password, err = o.Password(ctx)
	}
	return err
}

// logon is the state of one logon.
type logon struct {
	*Session
	takeover bool
	// passwordSent is cleared only when the host has shown that the password was right.
	passwordSent bool
	accepted     bool
	reconnected  bool
	done         map[string]int // how often each move has been made
	note         string         // why a screen that seems to ask for something was not answered
}

func (l *logon) run(ctx context.Context, none bool) error {
	if none {
		return l.watch(ctx, "the first screen", l.Timeout, func(r *reading, _ bool) (bool, error) {
			l.system = cmp.Or(l.system, recognise(r))
			return r.unlocked() && r.Writes > 0, nil
		})
	}
	if err := l.playSteps(ctx, "before_logon", l.script.BeforeLogon); err != nil {
		return err
	}
	var err error
	if len(l.script.Logon) > 0 {
		err = l.playSteps(ctx, "logon", l.script.Logon)
		l.system = cmp.Or(l.system, recognise(l.look()))
	} else {
		err = l.followCues(ctx)
	}
	if err != nil {
		return err
	}
	l.accepted, l.loggedOn = true, true
	return l.playSteps(ctx, "after_logon", l.script.AfterLogon)
}

// judge settles a failure's kind. An answer to the password that no cue explains counts as a
// rejection, since to try again could get the user revoked.
func (l *logon) judge(err error) error {
	kind := fault.KindOf(err)
	l.loggedOn = l.accepted || l.passwordSent && kind != fault.Logon && kind != fault.Busy
	if l.passwordSent && !l.accepted && kind == fault.Failed && l.answered(l.look()) {
		return fault.Logon.Errorf("the host did not say that it took the password: %w", err)
	}
	if l.note != "" && errors.Is(err, ErrTimeout) {
		return fmt.Errorf("%s: %w", l.note, err)
	}
	return err
}

func recognise(r *reading) string {
	switch {
	case r.status != "", cmsReady.MatchString(r.lastLine()):
		return CMS
	case has(r.lines, "IKJ5", "TSO", "Logon ===>", "ISPF"), r.lastLine() == "READY":
		return TSO
	case has(r.lines, "CICS", "DFH"):
		return CICS
	}
	return ""
}

// followCues answers screen after screen. The time-out starts again with each answer.
func (l *logon) followCues(ctx context.Context) error {
	for range maxLogonSteps {
		arrived, called := false, l.called
		err := l.watch(ctx, "a screen of the logon that is known", l.Timeout, func(r *reading, quiet bool) (_ bool, err error) {
			if r.Writes > 0 && l.answered(r) {
				arrived, err = l.answer(ctx, r, quiet)
			}
			return arrived || l.called != called, err
		})
		if arrived || err != nil {
			return err
		}
	}
	return l.WithScreen(fault.Failed.Errorf("there is no prompt after %d screens", maxLogonSteps))
}

// answer makes at most one move.
func (l *logon) answer(ctx context.Context, r *reading, quiet bool) (arrived bool, _ error) {
	fresh := r.since(l.called)
	for _, cue := range l.script.Cues {
		switch line, found := firstWith(fresh, cue.When); {
		case found && cue.Fail != "":
			return false, l.refused(map[string]fault.Kind{"rejected": fault.Logon, "busy": fault.Busy, "failed": fault.Failed}[cue.Fail], line, "")
		case found && r.unlocked():
			return false, l.sendLine(ctx, *cue.Send)
		case found:
			return false, nil
		}
	}
	if l.system = cmp.Or(l.system, recognise(r)); l.system == "" {
		l.note = "the screen does not tell the system; set system=tso, cms or cics"
		return false, nil
	}
	l.note = ""
	cues := systemCues[l.system]
	if line, found := firstWith(fresh, cues.inUse...); found && (l.system != TSO || has(fresh, "IN USE", "ALREADY LOGGED ON")) {
		return false, l.inUse(r, line)
	}
	for _, refusal := range cues.refusals {
		if line, found := firstWith(fresh, refusal.texts...); found {
			return false, l.refused(refusal.kind, line, refusal.hint)
		}
	}
	l.accepted = l.accepted || has(fresh, cues.accepted...)
	l.reconnected = l.reconnected || has(fresh, "RECONNECTED", "IKT00300I")
	if !r.unlocked() {
		return false, nil
	}
	if key, paused := r.pause(); paused {
		return false, l.press(key)
	}
	if l.system != CICS && l.atPrompt(r, fresh) {
		return true, nil
	}
	switch l.system {
	case TSO:
		return false, l.answerTSO(r, fresh, quiet)
	case CMS:
		return false, l.answerVM(r, fresh, quiet)
	}
	return l.accepted, l.answerCICS(r, fresh, quiet)
}

func (l *logon) refused(kind fault.Kind, line, hint string) error {
	return &fault.Error{Kind: kind, Err: fmt.Errorf("%w: %s", ErrUnwanted, l.terminal.Mask(line)), Hint: hint}
}

func (l *logon) inUse(r *reading, line string) error {
	switch {
	case !l.takeover:
		return l.refused(fault.Busy, line, "log the other session off, or wait for the host to; takeover=true takes it over")
	case l.done["takeover"] > 0:
		return l.refused(fault.Busy, line, "the host does not let the session be taken over")
	case !r.unlocked():
		return nil
	}
	if key, paused := r.pause(); paused {
		return l.press(key)
	}
	l.passwordSent = false
	return l.move("takeover", 1, r, "LOGON "+l.user+map[string]string{TSO: " RECONNECT", CMS: " HERE"}[l.system])
}

// move enters a line, unless that move has been made often enough or the screen has no place for it.
func (l *logon) move(name string, limit int, r *reading, line string) error {
	in, found := r.inputAtCursor()
	if !found || in.hidden || l.done[name] >= limit {
		return nil
	}
	l.done[name]++
	return l.enter(in, Stroke{Text: line})
}

func (l *logon) pressOnce(name string, key tn3270.Key) error {
	if l.done[name]++; l.done[name] > 1 {
		return nil
	}
	return l.press(key)
}

func errAskedAgain() error {
	return fault.Logon.Errorf("the host asks for the password again").WithHint(hintRejected)
}

func (l *logon) givePassword(in input, found bool) error {
	switch {
	case l.passwordSent:
		return errAskedAgain()
	case !found || !in.hidden:
		l.note = "the host asks for the password in a field that is not hidden"
		return nil
	}
	err := l.enter(in, Stroke{Text: l.password, Secret: true})
	l.passwordSent = err == nil
	return err
}

func (l *logon) playSteps(ctx context.Context, part string, steps []expect.Step) error {
	for i, step := range steps {
		var err error
		if step.Send != nil {
			err = l.sendLine(ctx, *step.Send)
		} else {
			err = l.Expect(ctx, Expectation{Text: step.Expect, Fail: step.Fail, Timeout: step.Timeout})
			l.accepted = l.accepted || err == nil && l.passwordSent && part == "logon"
		}
		if errors.Is(err, ErrUnwanted) && part == "logon" {
			kind := fault.Logon
			// That passes, so a schedule may try again.
			if has(l.Fresh(), systemCues[l.system].inUse...) {
				kind = fault.Busy
			}
			l.accepted, err = false, kind.Errorf("%w", err)
		}
		if err != nil {
			return fmt.Errorf("script.%s, step %d: %w", part, i+1, err)
		}
	}
	// A session manager that took the password lets the system ask for it once more.
	l.passwordSent = l.passwordSent && (len(steps) == 0 || steps[len(steps)-1].Send != nil)
	return nil
}

var placeholders = regexp.MustCompile(`\{user\}|\{password\}|[^{]+|\{`)

// sendLine types a site's text. The user and the password are put in after the escapes have been
// read, so that neither can press a key.
func (l *logon) sendLine(ctx context.Context, text string) error {
	parsed, err := ParseKeys(text)
	if err != nil {
		return err
	}
	var strokes []Stroke
	for _, stroke := range parsed {
		if stroke.Text == "" {
			strokes = append(strokes, stroke)
		}
		for _, piece := range placeholders.FindAllString(stroke.Text, -1) {
			switch piece {
			case "{user}":
				strokes = append(strokes, Stroke{Text: l.user})
			case "{password}":
				strokes = append(strokes, Stroke{Text: l.password, Secret: true})
			default:
				strokes = append(strokes, Stroke{Text: piece})
			}
		}
	}
	if last := len(parsed) - 1; last < 0 || !parsed[last].CallsHost() {
		strokes = append(strokes, Stroke{Key: tn3270.Enter})
	}
	secret := strings.Contains(text, "{password}")
	if secret && l.passwordSent && !l.accepted {
		return errAskedAgain()
	}
	err = l.Play(ctx, strokes...)
	l.passwordSent = l.passwordSent || secret && err == nil
	return err
}
