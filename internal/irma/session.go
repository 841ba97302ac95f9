package irma

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line/expect"
)

// The host systems.
const (
	TSO  = "tso"
	CMS  = "cms"
	CICS = "cics"
)

// Session is a console that is logged on.
type Session struct {
	*Console
	system   string
	script   expect.Script
	user     string
	password string
	// loggedOn means that we may have a logon to end.
	loggedOn bool
	// failed means that the logon did not reach the prompt.
	failed  bool
	unbinds uint64
	running *command
	// doors are the outlines of the screens before the password, to which a logoff returns.
	doors []string
	// indent is that of the prompt at which the last command was typed.
	indent int
}

// command is the state of a command line that has been entered.
type command struct {
	text string
	// knownPrompt means that it was typed at a prompt that can be recognised when it comes back.
	knownPrompt bool
	output      []string // of the pages that are gone
	pauses      int
	// question is what TSO asked for, at which the command was broken off.
	question string
}

// System returns TSO, CMS or CICS, or "" if neither the settings nor the screens have told.
func (s *Session) System() string { return s.system }

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }

// ListedFile is the start of a row of CMS's LISTFILE.
var ListedFile = regexp.MustCompile(`^\s*(\S{1,8}) +(\S{1,8}) +([A-Z])(?:[0-6](?: |$)| +[FV] +\d)`)

// isPrompt reports whether a line is the one with which the host asks for a command. A file may have the prompt's
// name, but TSO lists members further in than it prompts, and CMS with their type and disk.
func (s *Session) isPrompt(line string) bool {
	if s.running != nil && (s.system == TSO && indentOf(line) > max(s.indent, 1) || s.system == CMS && ListedFile.MatchString(line)) {
		return false
	}
	line = strings.TrimSpace(line)
	if s.script.Prompt != "" {
		return strings.HasPrefix(plain(line), plain(s.script.Prompt))
	}
	return s.system != CMS && line == "READY" || s.system != TSO && cmsReady.MatchString(line)
}

// atPrompt reports whether the lines, which are of r, end a command. On VM a message may follow the prompt.
func (s *Session) atPrompt(r *reading, lines []string) bool {
	switch {
	case !r.unlocked() || len(lines) == 0:
		return false
	case r.status == "":
		return len(r.output) > 0 && s.isPrompt(r.output[len(r.output)-1])
	}
	return (r.status == vmRunning || r.status == vmRead) && slices.ContainsFunc(lines, s.isPrompt)
}

// Run enters a command line, and returns what the host prints before its next prompt.
func (s *Session) Run(ctx context.Context, line string) ([]string, error) {
	if err := s.Start(ctx, line); err != nil {
		return nil, err
	}
	return s.Finish(ctx)
}

// Start goes to the prompt, and enters a command line as it stands. One that does not fit the input
// field is a fault.Input error, since a clipped command could run with another meaning.
func (s *Session) Start(ctx context.Context, line string) error {
	if err := s.CheckText(line); err != nil {
		return err
	}
	if _, err := s.Finish(ctx); err != nil && !errors.Is(err, ErrQuestion) {
		return err
	}
	if s.system == CICS {
		if err := s.Play(ctx, Stroke{Key: tn3270.Clear}); err != nil {
			return err
		}
	}
	var (
		in    input
		shown *reading
		// prompt is the screen that showed one, though it may have been cleared since to make room.
		prompt *reading
	)
	err := s.watch(ctx, "a place to type a command", s.Timeout, func(r *reading, quiet bool) (found bool, _ error) {
		if key, paused := s.pause(r); paused {
			return false, s.press(key)
		}
		shown = r
		in, found = r.inputAtCursor()
		if prompt == nil && s.atPrompt(r, r.output) {
			// Near the foot of TSO's screen little room is left. Clear gives all of it, and no new READY (recorded on TK5).
			if prompt = r; s.system == TSO && r.Cursor/r.Cols >= r.Rows-3 && utf8.RuneCountInString(line) > in.room {
				return false, s.press(tn3270.Clear)
			}
		}
		cleared := (s.system == CICS || prompt != nil) && len(r.output) == 0
		return found && !in.hidden && r.unlocked() && r.status != vmNotAccepted && (quiet || cleared || s.atPrompt(r, r.output)), nil
	})
	if err != nil {
		return err
	}
	if s.system == TSO && shown.onISPFLine(in) {
		line = "TSO " + line
	}
	if err := s.enter(in, Stroke{Text: line}); err != nil {
		return err
	}
	s.running = &command{text: line, knownPrompt: shown.status != "" || prompt != nil}
	if prompt != nil {
		s.indent = indentOf(prompt.output[len(prompt.output)-1])
	}
	return nil
}

// refusals are how hosts turn a command down where no prompt can be recognised.
var refusals = []string{"IKJ56500I", "IKJ56621I", "UNKNOWN CP/CMS COMMAND", "DFHAC2001", "DFHAC2033", "DFHAC2206"}

// noCommand is IKJ56500I and IKJ56621I under a profile with NOMSGID.
var noCommand = regexp.MustCompile(`^\s*(COMMAND \S+ NOT FOUND|INVALID COMMAND NAME SYNTAX)`)

// ErrQuestion is in the chain of the error for a command that was broken off because TSO prompted for more.
// The session is at its prompt, and the command's output comes with the error.
var ErrQuestion = errors.New("the command was broken off, since the host asks")

// Failure returns an error if a command's output shows that it was turned down, or ended with a CMS return code.
func (s *Session) Failure(output []string) error {
	for _, line := range output {
		if code := cmsReady.FindStringSubmatch(line); s.system == CMS && code != nil && code[1] != "" {
			return fault.Failed.Errorf("the command ended with the return code %s", strings.Trim(code[1], "()"))
		}
	}
	first := output[:min(len(output), 2)]
	if at := slices.IndexFunc(first, noCommand.MatchString); at >= 0 {
		return s.Unwanted(first[at:], []string{"COMMAND"})
	}
	return s.Unwanted(first, refusals)
}

// Poll is for a caller that watches the screens itself after Start. It answers ***, MORE... and
// HOLDING, and reports whether the command has ended, in which case Finish gives its output.
func (s *Session) Poll(screen *tn3270.Screen) (ended bool, err error) {
	return s.follow(read(screen), false)
}

func (s *Session) follow(r *reading, quiet bool) (ended bool, err error) {
	c := s.running
	if c == nil || r.Writes <= s.called.Writes {
		return c == nil, nil
	}
	fresh := r.since(s.called)
	if key, paused := s.pause(r); paused {
		// MORE... over an empty page may have crossed our Clear, and a second one would lose a page.
		if len(r.output) == 0 && !quiet {
			return false, nil
		}
		if c.pauses++; c.pauses > maxPauses {
			return false, fault.Failed.Errorf("the host's output goes on after %d screens", maxPauses)
		}
		if r.status == "" && len(fresh) > 0 {
			fresh = fresh[:len(fresh)-1]
		}
		c.output = append(c.output, fresh...)
		return false, s.press(key)
	}
	switch question, asks := r.question(quiet); {
	case s.atPrompt(r, fresh):
		return true, nil
	case asks && s.system == TSO && c.knownPrompt && len(fresh) > 0 && c.question == "":
		// Any answer could make the command mean another file. PA1 is the attention that ends it.
		c.question, c.output = question, append(c.output, fresh...)
		return false, s.press(tn3270.PA1)
	case quiet && r.status == vmCPRead:
		return false, fault.Failed.Errorf("CMS has stopped, and the machine is at CP READ")
	case quiet && r.status == vmNotAccepted:
		return false, fault.Failed.Errorf("VM did not accept the command").WithHint("the machine is busy with another")
	}
	return !c.knownPrompt && r.unlocked() && (quiet || has(fresh, refusals...)), nil
}

// Finish waits for the end of the command that Start entered, and returns its output without the
// echo and the prompt. The time-out starts again with each page. With no such command it does nothing.
func (s *Session) Finish(ctx context.Context) ([]string, error) {
	c := s.running
	if c == nil {
		return nil, nil
	}
	for ended := false; !ended; {
		pauses := c.pauses
		err := s.watch(ctx, "the host's prompt", s.Timeout, func(r *reading, quiet bool) (_ bool, err error) {
			if ended, err = s.follow(r, quiet); ended {
				c.output = append(c.output, r.since(s.called)...)
			}
			return ended || c.pauses != pauses, err
		})
		if err != nil {
			return nil, err
		}
	}
	lines := s.tidy(c)
	if s.running = nil; c.question != "" {
		return lines, fault.Denied.Errorf("%w: %s", ErrQuestion, s.terminal.Mask(c.question))
	}
	return lines, nil
}

// tidy leaves out the echo and TSO's prompt. CMS's prompt stays if it has a return code.
func (s *Session) tidy(c *command) []string {
	lines := c.output
	squeeze := func(text string) string { return strings.ReplaceAll(plain(text), " ", "") }
	for rows := 1; rows <= min(len(lines), 4); rows++ {
		if squeeze(strings.Join(lines[:rows], "")) == squeeze(c.text) {
			lines = lines[rows:]
			break
		}
	}
	if last := len(lines) - 1; last >= 0 && s.isPrompt(lines[last]) && !strings.Contains(lines[last], "(") {
		lines = lines[:last]
	}
	if s.system == TSO {
		for i, line := range lines {
			lines[i] = strings.TrimPrefix(line, " ") // the attribute's cell
		}
	}
	return lines
}
