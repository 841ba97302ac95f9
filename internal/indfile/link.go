// Package indfile is the link to a 3270 host: it types IND$FILE commands for TSO, CMS or CICS, and
// answers the host in DFT or CUT. Text is translated before it gets here, never by the host.
package indfile

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

// reclaimWindow is how long after a drop the next logon may reconnect unasked.
const reclaimWindow = time.Minute

// Link is the way to one 3270 host.
type Link struct {
	Host     Host
	Password func(context.Context) (string, error)
	// Pages and Trace may be nil.
	Pages *codepage.Set
	Trace *trace.Log

	// borrowed is a logon that someone else made, and will end.
	borrowed *irma.Session
	// tape, if not nil, is for the next connection.
	tape *tn3270.Tape
	// droppedAt is when a session last lost its connection before it could log off.
	droppedAt atomic.Pointer[time.Time]
}

var _ transfer.Link = (*Link)(nil)

// Over returns a link whose sessions use a logon that is at its prompt. Closing them does not log off.
func Over(logon *irma.Session, host Host, log *trace.Log) transfer.Link {
	return &Link{Host: host, Trace: log, borrowed: logon}
}

func (l *Link) system() string {
	if l.borrowed != nil {
		return cmp.Or(l.borrowed.System(), l.Host.Ports[0].Endpoint.System)
	}
	return l.Host.Ports[0].Endpoint.System
}

// Name reads a name in the PC's spelling or the system's.
func (l *Link) Name(spelled string) (transfer.Name, error) {
	return dialectOf(l.system()).name(spelled)
}

// Traits says what the system may be able to do.
func (l *Link) Traits() transfer.Traits {
	return dialectOf(l.system()).at(l.Host.IndFile).beforeLogon()
}

// Open logs on.
func (l *Link) Open(ctx context.Context) (transfer.Session, error) {
	if l.system() == "" {
		return nil, errNoSystem()
	}
	s, err := l.open(ctx)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// open goes on to the host's next port only where one has failed, never after a refusal.
func (l *Link) open(ctx context.Context) (_ *session, err error) {
	page, err := l.Pages.Lookup(cmp.Or(l.Host.Codepage, usualPage))
	if err != nil && l.borrowed == nil {
		return nil, err
	}
	dropped := l.droppedAt.Swap(nil)
	for _, port := range l.Host.Ports {
		logon := l.borrowed
		// The logon that is "in use" just after a drop is this link's own.
		port.Endpoint.Takeover = port.Endpoint.Takeover || dropped != nil && time.Since(*dropped) < reclaimWindow
		if err = ctx.Err(); err == nil && logon == nil {
			logon, err = irma.Logon(ctx, irma.Options{
				Name: l.Host.Name, User: l.Host.User, Script: l.Host.Script, Endpoint: port.Endpoint, Password: l.Password, Page: page, Trace: l.Trace,
				Tape: l.tape,
			})
		}
		if err == nil {
			return l.newSession(logon, port.Endpoint), nil
		} else if fault.KindOf(err) != fault.Failed {
			break
		}
	}
	// What dropped the connection may have failed this logon too.
	l.droppedAt.CompareAndSwap(nil, dropped)
	return nil, err
}

// session is one logon.
type session struct {
	logon    *irma.Session
	link     *Link
	host     dialect
	settings Options
	trace    *trace.Log
	program  string
	buffer   int
	patience time.Duration

	broken bool
	// lostAt is when the connection ended in mid-transfer.
	lostAt time.Time
	// mode is DFT or CUT, once a transfer has shown which.
	mode string
	// crlfWorks is set once the host has been seen to cut an upload at its line ends.
	crlfWorks bool
	// prefix is nil until TSO has been asked for it.
	prefix    *string
	libraries map[string]entry
	// described is the catalog's last answer to Describe, which the upload that follows need not ask for again.
	described entry
	// journal, if not nil, takes the commands that are typed.
	journal *[]Typed
}

func (l *Link) newSession(logon *irma.Session, e line.Endpoint) *session {
	s := &session{
		logon: logon, link: l, settings: l.Host.IndFile, trace: l.Trace, host: dialectOf(cmp.Or(l.system(), logon.System())).at(l.Host.IndFile),
		program: cmp.Or(l.Host.IndFile.Program, "IND$FILE"), buffer: e.Buffer, patience: e.Timeout, libraries: map[string]entry{},
	}
	// The program's name is spelled with the byte 5B, whatever the page shows there: British hosts show IND£FILE.
	if currency, known := logon.Terminal().Page().DecodeByte(0x5B); known {
		s.program = strings.ReplaceAll(s.program, "$", string(currency))
	}
	if isBuiltIn(logon.Terminal().Screen()) {
		s.host = s.host.withAdditions()
	}
	return s
}

func (s *session) Traits() transfer.Traits { return s.host.traits }

// Logon lends the screens to a script.
func (s *session) Logon() *irma.Session { return s.logon }

func (s *session) Broken() bool { return s.broken || s.logon.Terminal().Err() != nil }

func (s *session) Close() error {
	if s.link.borrowed != nil {
		return nil
	}
	if s.host.holdsLogon && !s.lostAt.IsZero() {
		s.link.droppedAt.Store(&s.lostAt)
	}
	return s.logon.Logoff()
}

// run types a command and returns its output.
func (s *session) run(ctx context.Context, command string) ([]string, error) {
	lines, err := s.logon.Run(ctx, command)
	s.noteTyped(Typed{Line: command, Failed: err != nil})
	s.broken = s.broken || err != nil && fault.KindOf(err) != fault.Input && !errors.Is(err, irma.ErrQuestion)
	return lines, err
}
