// Package ftp is the link to the FTP servers of z/OS, IBM i, z/VM and MVS 3.8j, and to any server of byte streams.
// It translates nothing and lets the host translate nothing, and it takes no reply for success without reading its words.
package ftp

import (
	"cmp"
	"context"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

// maxName is the longest path of z/OS UNIX.
const maxName = 1023

// Host is what the link needs to know of a host.
type Host struct {
	Name, User string
	// Endpoints are tried in order, until one answers. There is at least one.
	Endpoints []line.Endpoint
}

// Link implements transfer.Link.
type Link struct {
	Host     Host
	Password func(context.Context) (string, error)
	Pages    *codepage.Set
	Trace    *trace.Log
	// Warn may be nil. It is told once that the password travels in the clear.
	Warn func(message string)

	warned sync.Once
	// learnt is the system that the first logon showed.
	learnt atomic.Pointer[system]
}

// system is nil until the URL or a logon has told it.
func (l *Link) system() *system {
	return cmp.Or(systemNamed(l.Host.Endpoints[0].System), l.learnt.Load())
}

// Traits implements transfer.Link. While the system is not known they rule nothing out.
func (l *Link) Traits() transfer.Traits {
	if known := l.system(); known != nil {
		return known.traits()
	}
	traits := zos.traits()
	traits.System, traits.Provisional = "", true
	return traits
}

// Name implements transfer.Link.
func (l *Link) Name(spelled string) (transfer.Name, error) {
	if err := checkName(spelled); err != nil {
		return transfer.Name{}, err
	}
	known := l.system()
	switch {
	case known == nil:
		return transfer.Name{Remote: spelled, Local: path.Base(spelled)}, nil
	case known.isStream(spelled):
		return streamName(spelled)
	}
	return known.fileName(spelled)
}

func checkName(spelled string) error {
	if strings.TrimSpace(spelled) == "" || len(spelled) > maxName || !isOneLine(spelled) {
		return fault.Input.Errorf("%.60q is no file's name", spelled).WithHint("one has 1 to %d bytes, and no control characters", maxName)
	}
	return nil
}

// isOneLine reports whether text can be part of a command. Valid UTF-8 has no FF, which Telnet would act on (RFC 959).
func isOneLine(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// Open implements transfer.Link.
func (l *Link) Open(ctx context.Context) (transfer.Session, error) {
	s, err := l.open(ctx)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (l *Link) open(ctx context.Context) (*session, error) {
	s := &session{link: l, system: l.system()}
	if err := cmp.Or(ctx.Err(), s.readCredentials(ctx)); err != nil {
		return nil, err
	} else if err := s.logOn(ctx); err != nil {
		return nil, err
	}
	l.learnt.Store(s.system)
	return s, nil
}
