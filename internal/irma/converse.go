package irma

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
)

// maxLogonSteps is far above the pauses and panels of any logon, and ends one that goes in circles.
const maxLogonSteps = 100

// patience is how long a screen must have stood still.
type patience int

const (
	atOnce    patience = iota
	whenQuiet          // quietTime: for a screen that may not be whole yet
	atLull             // lullTime: for one that does not plainly ask
)

// step is a row of a system's table: a screen, and its answer. The first row that fits counts.
type step struct {
	name   string
	limit  int // how often it may be taken
	wait   patience
	screen func(scene) bool
	answer func(scene) error
}

// scene is a screen, with the state of the logon that has come to it.
type scene struct {
	*logon
	*reading
	// fresh are the rows that are new since the last key.
	fresh []string
	// in is where the cursor would type, if typable.
	in      input
	typable bool
}

func (l *logon) sceneOf(r *reading) scene {
	in, found := r.inputAtCursor()
	return scene{l, r, r.since(l.called), in, found}
}

func (s scene) says(texts ...string) bool { return has(s.fresh, texts...) }

// open reports whether there is a place to type something that is no secret.
func (s scene) open() bool { return s.typable && !s.in.hidden }

func entering(line string) func(scene) error {
	return func(s scene) error { return s.enter(s.in, Stroke{Text: line}) }
}

func pressing(key tn3270.Key) func(scene) error {
	return func(s scene) error { return s.press(key) }
}

// unbidden marks an answer to a screen that did not plainly ask for it.
func unbidden(answer func(scene) error) func(scene) error {
	return func(s scene) error {
		s.unbidden = true
		return answer(s)
	}
}

// converse answers screen after screen. The time-out starts again with each answer.
func (l *logon) converse(ctx context.Context) error {
	for range maxLogonSteps {
		arrived, called := false, l.called
		err := l.watch(ctx, "a screen of the logon that is known", l.Timeout, func(r *reading, quiet bool) (_ bool, err error) {
			if r.Writes > 0 && l.answered(r) {
				arrived, err = l.sceneOf(r).answer(ctx, quiet)
			}
			return arrived || l.called != called, err
		})
		if errors.Is(err, ErrTimeout) && l.note == "" && len(l.look().output) > 0 {
			l.note = "if the last screen wants an answer, " + hintScript
		}
		if arrived || err != nil {
			return err
		}
	}
	return l.WithScreen(fault.Failed.Errorf("there is no prompt after %d screens", maxLogonSteps))
}

// answer makes at most one move.
func (s scene) answer(ctx context.Context, quiet bool) (arrived bool, _ error) {
	for _, cue := range s.script.Cues {
		switch line, found := firstWith(s.fresh, cue.When); {
		case found && cue.Fail != "":
			return false, s.refused(map[string]fault.Kind{"rejected": fault.Logon, "busy": fault.Busy, "failed": fault.Failed}[cue.Fail], line, "")
		case found:
			return false, s.take(step{answer: func(scene) error { return s.sendLine(ctx, *cue.Send) }}, quiet)
		}
	}
	if s.system, s.note = cmp.Or(s.system, recognise(s.reading)), ""; s.system == "" {
		s.note = "the screen does not tell the system; set system=tso, cms or cics"
	}
	cues := systemCues[s.system]
	s.reconnected = s.reconnected || s.says("RECONNECTED", "IKT00300I")
	accepted := s.accepted || s.says(cues.accepted...) && (s.userGiven || s.passwordSent)
	byWords := s.userGiven && !accepted
	if line, found := cues.inUse.among(s.fresh, byWords); found && (cues.inUseWords == nil || s.says(cues.inUseWords...)) {
		return false, s.inUse(line, quiet)
	}
	for _, refusal := range cues.refusals {
		if line, found := refusal.among(s.fresh, byWords); found {
			return false, s.refused(refusal.kind, line, refusal.hint)
		}
	}
	// A host that knows the terminal may log on with no question.
	s.accepted = accepted || s.system != TSO && s.says(cues.accepted...)
	if !s.unlocked() {
		return false, nil
	} else if key, paused := s.Console.pause(s.reading); paused && s.system != "" {
		return false, s.press(key)
	} else if s.system == CICS && s.accepted || s.system != CICS && s.system != "" && s.atPrompt(s.reading, s.fresh) {
		return true, nil
	}
	for _, row := range slices.Concat(steps[s.system], anySystem) {
		if s.done[row.name] < row.limit && row.screen(s) {
			return false, s.take(row, quiet)
		}
	}
	// A banner may be painted again while the application that was asked for starts.
	if repainted := !s.passwordSent && slices.Contains(s.seen, s.outline()); s.lulled && !repainted && !s.unchanged(s.reading) && s.asks() {
		return false, fault.Failed.Errorf("%w", errUnknownScreen).WithHint(hintScript)
	}
	return false, nil
}

var errUnknownScreen = errors.New("the host waits at a screen that xfer does not know")

// take answers once the screen has stood long enough. A screen that has had its answer may only have been
// painted again, and a second answer would then go to the host's next question.
func (s scene) take(row step, quiet bool) error {
	outline := s.outline()
	switch again := s.unchanged(s.reading) || slices.Contains(s.seen, outline); {
	case !s.unlocked(), !s.lulled && (again || row.wait == atLull), !quiet && (s.unbidden || row.wait == whenQuiet):
		return nil
	case !s.passwordSent && !s.accepted && outline != "":
		s.doors = append(s.doors, outline)
	}
	s.done[row.name]++
	s.unbidden, s.seen = false, append(s.seen, outline)
	return row.answer(s)
}

var (
	asksForKey  = regexp.MustCompile(`\b(PRESS|HIT) \S*(ENTER|PF|CLEAR|ANY KEY)`)
	asksInWords = regexp.MustCompile(asksForKey.String() + `|^\W*(PLEASE )?(ENTER|TYPE|SELECT|CHOOSE)\b`)
	stalls      = regexp.MustCompile(`\b(WAIT|MOMENT|IN PROGRESS|PROCEEDING|STAND ?BY|CONNECTING|STARTING|INITIALI[SZ]ING)\b`)
)

// asks reports whether a screen plainly waits for its operator, so that more waiting is in vain.
func (s scene) asks() bool {
	last := plain(s.lastLine())
	if _, asks := s.question(true); asks || s.typable && s.in.hidden {
		return true
	} else if stalls.MatchString(last) || s.status == vmRunning && s.accepted {
		return false
	}
	isPanel := slices.ContainsFunc(s.Fields(), func(f tn3270.Field) bool { return f.Protected() })
	if isPanel {
		inWords := func(line string) bool { return asksInWords.MatchString(plain(line)) }
		return !stalls.MatchString(plain(s.fresh...)) && (s.typable && s.label(s.in) != "" || slices.ContainsFunc(s.fresh, inWords)) ||
			strings.HasSuffix(last, "?")
	}
	// Among the notices of a logon that is under way, only a plain question counts.
	return asksForKey.MatchString(last) || strings.HasSuffix(last, "?") || strings.HasSuffix(last, "=>") ||
		!s.accepted && (asksInWords.MatchString(last) || strings.HasSuffix(last, ":"))
}

func (l *logon) refused(kind fault.Kind, line, hint string) error {
	return &fault.Error{Kind: kind, Err: fmt.Errorf("%w: %s", ErrUnwanted, l.terminal.Mask(line)), Hint: hint}
}

func (s scene) inUse(line string, quiet bool) error {
	switch key, paused := s.Console.pause(s.reading); {
	case !s.takeover:
		return s.refused(fault.Busy, line, "log the other session off, or wait for the host to; takeover=true takes it over")
	case s.done["takeover"] > 0:
		return s.refused(fault.Busy, line, "the host does not let the session be taken over")
	case paused:
		s.evicting = true
		return s.press(key)
	case !s.open():
		return nil
	}
	// The message may come ahead of the prompt that follows it.
	row := step{name: "takeover", wait: whenQuiet, answer: scene.takeOver}
	if s.says("ENTER LOGON") {
		row.wait = atOnce
	}
	return s.take(row, quiet)
}

// takeOver starts the logon afresh. The host has shown that the password was right, if it had it.
func (s scene) takeOver() error {
	s.passwordSent, s.evicting, s.seen = false, false, nil
	return s.giveUser("LOGON %s " + systemCues[s.system].takeover)
}

// giveUser enters a line with the user id.
func (s scene) giveUser(format string) error {
	if err := s.checkUser(); err != nil {
		return err
	}
	s.userGiven = true
	user := s.user
	if s.system == CMS {
		user = s.pastEditor(Stroke{Text: user, Secret: true}).Text
	}
	return s.enter(s.in, Stroke{Text: fmt.Sprintf(format, user)})
}

func errAskedAgain() error {
	return fault.Logon.Errorf("the host asks for the password again").WithHint(hintRejected)
}

// givePassword is the only way by which the tables type it. named is the id that the screen shows, if it shows one.
func (s scene) givePassword(in input, named string) error {
	switch {
	case s.passwordSent:
		return errAskedAgain()
	case named != "" && !strings.EqualFold(named, s.user):
		return fault.Denied.Errorf("the password was not typed, since the host asks for that of %s, not of %s", named, s.user).
			WithHint(hintScript)
	case named == "" && !s.userGiven:
		return fault.Denied.Errorf("the password was not typed, since the host asks for it before it has the user id").WithHint(hintScript)
	}
	err := s.enter(in, Stroke{Text: s.password, Secret: true})
	s.userGiven, s.passwordSent = true, err == nil
	return err
}
