package irma

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"xfer/internal/irma/tn3270"
)

// logoffTime bounds a logoff, so that Ctrl-C is not kept waiting.
const logoffTime = 10 * time.Second

// Logoff ends the logon from wherever the screen is, and closes the connection. It takes a bounded
// time, and may be called again. With logon=none it only runs the site's script.logoff, if there is one.
func (s *Session) Logoff() error {
	defer func() { _ = s.terminal.Close() }()
	scripted := len(s.script.Logoff) > 0 && s.terminal.Err() == nil
	if !s.loggedOn && (!scripted || s.failed) {
		return nil
	}
	s.loggedOn, s.running = false, nil
	s.terminal.SetTransfer(nil)
	s.Timeout = min(s.Timeout, logoffTime)
	l := &logon{Session: s, accepted: true, done: map[string]int{}}
	if scripted {
		ctx, cancel := context.WithTimeout(context.Background(), logoffTime)
		defer cancel()
		err := l.playSteps(ctx, "logoff", s.script.Logoff)
		if err == nil {
			// Closing at once could lose the last key.
			_ = s.watch(ctx, "", s.Timeout, func(r *reading, _ bool) (bool, error) { return s.answered(r), nil })
		}
		if errors.Is(err, tn3270.ErrHostClosed) {
			return nil
		}
		return err
	}
	if err := s.watch(context.Background(), "the logoff", s.Timeout, l.leave); err != nil {
		return fmt.Errorf("%s may still be logged on: %w", s.user, err)
	}
	return nil
}

// leave makes the next move towards a logoff.
func (l *logon) leave(r *reading, quiet bool) (gone bool, _ error) {
	asked := l.done["logoff"] > 0
	// Before we ask, only the end of the screen counts: a file that was typed may hold the same words.
	lines := r.since(l.called)
	if !asked {
		lines = lines[max(len(lines)-4, 0):]
	}
	switch {
	case has(lines, systemCues[l.system].loggedOff...) && (asked || !l.atPrompt(r, lines)),
		l.terminal.Unbinds() != l.unbinds,
		(asked || l.failed) && len(lines) > 0 && slices.Contains(l.doors, r.outline()),
		asked && r.Lock == tn3270.LockDisconnected:
		return true, nil
	case r.Lock.OperatorError():
		return false, l.card.Press(tn3270.Reset)
	case !r.unlocked():
		if quiet && !asked && l.system == TSO && !l.failed {
			return false, l.interrupt(r)
		}
		return false, nil
	}
	if key, paused := l.pause(r); paused {
		return false, l.press(key)
	}
	in, found := r.inputAtCursor()
	switch _, asks := r.question(quiet); {
	case l.unchanged(r) && (asked || l.answered(r) && !r.lulled && !l.atPrompt(r, r.output)): // the answer is still to come
		return false, nil
	case has(lines, "ENTER LOGON OR LOGOFF"):
		return asked, l.move("logoff", 1, r, "LOGOFF")
	case asks && l.system == TSO && (!in.hidden || !l.failed) && l.done["question"] < 3: // it would take LOGOFF for its answer
		l.done["question"]++
		l.done["logoff"] = 0
		return false, l.press(tn3270.PA1)
	case found && in.hidden && quiet: // a password is wanted, so there is no logon
		return true, nil
	case asked:
		// Some hosts only show their first screen again.
		return quiet && r.Erases != l.called.Erases && (l.system != TSO || l.sceneOf(r).asksForApplication()), nil
	case l.system == CICS && l.done["clear"] == 0:
		return false, l.pressOnce("clear", tn3270.Clear)
	case l.system == CICS:
		return false, l.move("logoff", 1, r, "CESF LOGOFF")
	case l.atPrompt(r, r.output[max(len(r.output)-1, 0):]), r.status == vmCPRead && quiet:
		return false, l.move("logoff", 1, r, "LOGOFF")
	case l.system == TSO && leavesISPF(r) != "":
		return false, l.move("ispf", 5, r, leavesISPF(r))
	case !quiet:
		return false, nil
	case r.status != "": // reaches CP past a program that is running
		return false, l.move("logoff", 1, r, "#CP LOGOFF")
	case l.done["end"] < 3:
		l.done["end"]++
		return false, l.press(tn3270.PF(3))
	}
	return false, l.move("logoff", 1, r, "LOGOFF")
}

// interrupt breaks into a TSO command that holds the keyboard.
func (l *logon) interrupt(r *reading) error {
	if r.Lock == tn3270.LockSystem && !l.terminal.Info().TN3270E && l.done["attention"] == 0 {
		if err := l.card.Press(tn3270.Reset); err != nil {
			return err
		}
		return l.pressOnce("attention", tn3270.PA1)
	}
	return l.pressOnce("attention", tn3270.Attn)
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
