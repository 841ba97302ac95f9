// Package hft is the block protocol's server. It serves a transfer.Link: the built-in host's store, or as a gateway a
// real host. It takes a person at a terminal, and xfer's checked requests, on the same line.
package hft

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/proto"
	"xfer/internal/transfer"
)

const (
	// LogonWait is how long a connection may stay without a user.
	LogonWait = 2 * time.Minute
	// IdleLimit is how long a user stays logged on without a word.
	IdleLimit = 15 * time.Minute
	// maxRefusals is how many refused logons end a connection.
	maxRefusals = 3
)

// Server holds what all lines share.
type Server struct {
	Store *host.Store
	// Pages may be nil, for the built-in pages alone.
	Pages *codepage.Set
	// MaxRecord is the longest record that an upload may have; 0 means record.MaxLrecl.
	MaxRecord int
	// Log and Observe may be nil. Observe is called at the end of each transfer.
	Log     *slog.Logger
	Observe func(host.Result, meter.Counts)
	// Gateway, if set, is served in place of the store's files. ObserveHost is then as Observe, for the leg to its host.
	Gateway     *Gateway
	ObserveHost func(host.Result, meter.Counts)
}

// Port describes one line.
type Port struct {
	// Name goes into the results.
	Name     string
	Settings proto.Settings
	// Permanent marks a serial port, which stays open from one user to the next.
	Permanent bool
	// Trusted marks a line inside the user's own process, where a logon with no user reaches the account LOCAL.
	Trusted bool
}

// connection is the state of one line.
type connection struct {
	*Server
	port Port
	line *proto.Line
	log  *slog.Logger
}

// Serve talks on stream until the other end hangs up or ctx ends, and closes it. It returns an error if the line failed.
func (s *Server) Serve(ctx context.Context, stream io.ReadWriteCloser, port Port) error {
	c := &connection{Server: s, port: port, line: proto.NewLine(stream, port.Settings), log: slog.New(slog.DiscardHandler)}
	defer func() { _ = c.line.Close() }()
	if s.Log != nil {
		c.log = s.Log.With("line", port.Name)
	}
	err := c.serveTerminal(ctx, false)
	for ctx.Err() == nil {
		switch ended := err == nil || errors.Is(err, proto.ErrIdle); {
		case errors.Is(err, proto.ErrCalled):
			err = c.serveProgram(ctx)
		case errors.Is(err, proto.ErrTyping):
			err = c.serveTerminal(ctx, true)
		case errors.Is(err, proto.ErrNoise), ended && port.Permanent:
			err = c.serveTerminal(ctx, false)
		case ended, errors.Is(err, proto.ErrClosed):
			return nil
		default:
			return err
		}
	}
	return nil
}

// movement is a transfer under way.
type movement struct {
	result host.Result
	meter  meter.Meter
}

func (c *connection) begin(l *logon, direction transfer.Direction, file, profile string) *movement {
	profile = strings.ToUpper(profile)
	return &movement{result: host.Result{
		Time: time.Now(), User: l.user, Protocol: "hft", Line: c.port.Name, Direction: string(direction),
		File: cmp.Or(profile, file), Profile: profile,
	}}
}

func (m *movement) describe(file transfer.File) {
	m.result.Mode, m.result.Records = "binary", file.Records
	if file.Text {
		m.result.Mode = "text"
	}
}

// end records a transfer, however it went.
func (c *connection) end(m *movement, failure error) {
	c.line.StopCounting(&m.meter)
	counts := m.meter.Counts()
	result := m.result.Ended(counts, failure)
	c.log.Info(result.Direction, "user", result.User, "file", result.File, "code", result.Code,
		"bytes", result.Bytes, "naks", result.NAKs, "corrected", counts.Corrected, "message", result.Message)
	if err := c.Store.Record(result); err != nil {
		c.log.Error("the result could not be recorded", "error", err)
	}
	if c.Observe != nil {
		c.Observe(result, counts)
	}
}
