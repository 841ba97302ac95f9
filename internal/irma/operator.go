package irma

import (
	"cmp"
	"context"
	"slices"
	"time"

	"xfer/internal/irma/tn3270"
)

// Attach connects for a person, who logs on by hand. It types nothing, and runs none of the site's script.
func Attach(ctx context.Context, o Options) (*Session, error) {
	terminal, err := dial(ctx, o)
	if err != nil {
		return nil, err
	}
	console := NewConsole(terminal, cmp.Or(o.Endpoint.Timeout, time.Minute))
	return &Session{Console: console, system: o.Endpoint.System, script: o.Script, user: cmp.Or(o.User, "the user")}, nil
}

// Display is Screen with the styles that the card's buffer has no bits for, such as the background.
func (c *Card) Display() *tn3270.Screen {
	view, source := *c.Screen(), c.terminal.Screen()
	if source.Writes == view.Writes && len(source.Cells) == len(view.Cells) {
		view.Cells = slices.Clone(view.Cells)
		for i := range view.Cells {
			view.Cells[i].Style = source.Cells[i].Style
		}
	}
	return &view
}

// Sight is what an operator makes of a screen.
type Sight struct {
	*tn3270.Screen
	// Output is the rows without VM's input area, and without empty ones at the end.
	Output []string
	// Status is VM's state, such as RUNNING, or "".
	Status string
	// Pause is the key that lets the output go on, or 0.
	Pause tn3270.Key
	// Prompt is the text that shows that a logon is complete, or "".
	Prompt string
	// TakesCommand means that a command may be typed, even if no prompt shows.
	TakesCommand bool
	// LoggedOn and LoggedOff mean that the screen shows so. Most screens show neither.
	LoggedOn, LoggedOff bool
	// AwaitsLine means that VM has stopped for input, with no prompt.
	AwaitsLine bool
	// Hidden means that what is typed next will not show. Room is how much fits there.
	Hidden bool
	Room   int

	reading *reading
}

// See reads the present screen, and learns the system from it if that is not known.
func (s *Session) See() *Sight {
	r := read(s.card.Display())
	sight := &Sight{Screen: r.Screen, Output: r.output, Status: r.status, reading: r}
	if key, paused := r.pause(); paused {
		sight.Pause = key
	}
	in, found := r.inputAtCursor()
	if found {
		sight.Hidden, sight.Room = in.hidden, in.room
		if in.start < r.Cursor {
			sight.Room -= r.Cursor - in.start
		}
	}
	sight.LoggedOff = sight.Pause == 0 && s.showsNoLogon(r)
	switch {
	case !r.unlocked() || in.hidden || sight.LoggedOff:
	case s.atPrompt(r, r.output):
		// A banner may name several systems, so only a prompt settles it.
		s.system = cmp.Or(s.system, recognise(r))
		sight.Prompt = cmp.Or(s.script.Prompt, promptText(r))
	case found && r.onISPFLine(in) && has(r.lines, "Primary Option"):
		s.system, sight.Prompt = cmp.Or(s.system, TSO), "Primary Option"
	case has(r.lines, systemCues[CICS].accepted...):
		s.system, sight.Prompt = cmp.Or(s.system, CICS), systemCues[CICS].accepted[0]
	}
	// A logon may stop short of a prompt: at VM READ, after a reconnect, or in a site's own menu.
	accepted := r.status != "" && has(r.output, "LOGON AT", "RECONNECTED AT") || r.status == "" && has(r.output, "IKJ56455I", "IKT00300I")
	if sight.LoggedOn = !sight.LoggedOff && (accepted || sight.Prompt != ""); sight.LoggedOn && accepted {
		s.system = cmp.Or(s.system, recognise(r))
	}
	sight.AwaitsLine = r.status == vmRead && r.unlocked() && sight.Prompt == "" && !in.hidden
	running := (r.status == vmRunning || r.status == vmRead) && !has(r.lines, "===>")
	sight.TakesCommand = sight.Prompt != "" || r.unlocked() && !in.hidden && !sight.LoggedOff &&
		(running || s.system == CICS || s.system == TSO && (len(r.output) == 0 || found && r.onISPFLine(in) && !has(r.lines, "TSO/E LOGON")))
	return sight
}

// showsNoLogon reports whether a screen is VM's logo, or has a farewell or TSO's greeting after its last prompt.
func (s *Session) showsNoLogon(r *reading) bool {
	for _, line := range slices.Backward(r.output[max(len(r.output)-4, 0):]) {
		if s.isPrompt(line) {
			return false
		} else if has([]string{line}, "LOGOFF AT", "IKJ56470I", "IKJ56700A ENTER USERID", "DFHCE3590") {
			return true
		}
	}
	return r.status != "" && has(r.lines, "USERID ===>") && has(r.lines, "PASSWORD ===>")
}

func promptText(r *reading) string {
	for _, text := range []string{"Ready;", "Ready(", "R;", "R("} {
		if r.status != "" && has(r.output, text) {
			return text
		}
	}
	return "READY"
}

// Since returns the output that was not on an earlier screen, which may be nil.
func (s *Sight) Since(earlier *Sight) []string {
	if earlier == nil {
		return s.Output
	}
	return s.reading.since(earlier.reading)
}

// Refusal returns the first of the lines in which a host turns a logon down.
func Refusal(lines []string) (string, bool) {
	var texts []string
	for _, cues := range systemCues {
		texts = append(texts, cues.inUse.ids...)
		for _, refusal := range cues.refusals {
			texts = append(texts, refusal.ids...)
		}
	}
	return firstWith(lines, texts...)
}

// Rejections lists the messages in which a system turns a user or a password down.
func Rejections(system string) (texts []string) {
	for _, refusal := range systemCues[system].refusals {
		if refusal.hint == hintRejected || refusal.hint == hintExpired {
			texts = append(texts, refusal.ids...)
		}
	}
	// "Already logged on" would otherwise pass for READY.
	return append(texts, systemCues[system].inUse.ids...)
}

// Release forgets a command that was broken off, so that the next does not wait for its end.
func (s *Session) Release() { s.running = nil }

// LogoffByHand is Logoff for a logon that a person made.
func (s *Session) LogoffByHand() error {
	s.loggedOn, s.unbinds, s.called = true, s.terminal.Unbinds(), nil
	return s.Logoff()
}
