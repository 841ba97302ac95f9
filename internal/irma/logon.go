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
	// Tape may be nil.
	Tape *tn3270.Tape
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
	options := tn3270.Options{Page: o.Page, Trace: o.Trace, Tape: o.Tape}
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
	case needs("{user}") && s.checkUser() != nil:
		return s.checkUser()
	case needs("{password}") && o.Password == nil:
		return fault.Input.Errorf("%s needs a password", o.Name)
	case needs("{password}"):
		s.password, err = o.Password(ctx)
	}
	return err
}

// checkUser refuses an id that would run a command.
func (s *Session) checkUser() error {
	if s.system == CMS && strings.Contains(s.user, "#") {
		return fault.Input.Errorf("the user id %q cannot be typed on VM, whose line editor takes # for a new command", s.user)
	}
	return nil
}

// logon is the state of one logon.
type logon struct {
	*Session
	takeover bool
	// userGiven means that the last id which the host was given is the user's own.
	userGiven bool
	// passwordSent is cleared only when the host has shown that the password was right.
	passwordSent bool
	accepted     bool
	reconnected  bool
	// evicting means that the user is in use, and the prompt at which to take the session over is still to come.
	evicting bool
	// unbidden means that the last move was not asked for, so that the next screen may have crossed it.
	unbidden bool
	done     map[string]int // how often each move has been made
	seen     []string       // the outlines of the screens that have been answered
	note     string         // why a screen that seems to ask for something was not answered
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
		err = l.converse(ctx)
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
	if l.note != "" && (errors.Is(err, ErrTimeout) || errors.Is(err, errUnknownScreen)) {
		return fmt.Errorf("%s: %w", l.note, err)
	}
	return err
}
