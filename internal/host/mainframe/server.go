// Package mainframe is the built-in host's server for a 3278: TN3270, a logon and a prompt like
// TSO's or CMS's, a few commands, and IND$FILE in DFT and CUT.
package mainframe

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/line"
	"xfer/internal/record"
)

const (
	// LogonWait is how long a terminal may be silent before its logon.
	LogonWait = 2 * time.Minute
	// IdleLimit is how long a user stays logged on without a key.
	IdleLimit = 15 * time.Minute

	defaultPatience = time.Minute
	maxRefusals     = 3
	// maxLogonScreens ends a connection that types and types, and never logs on.
	maxLogonScreens = 50
	usualPage       = "838"
)

// Server holds what all terminals share.
type Server struct {
	Store *host.Store
	// Pages may be nil, for the built-in pages alone.
	Pages *codepage.Set
	// MaxRecord is the longest record that an upload may have; 0 means record.MaxLrecl.
	MaxRecord int
	// Log and Observe may be nil. Observe is called at the end of each transfer.
	Log     *slog.Logger
	Observe func(host.Result, meter.Counts)
}

// Port says how a listener behaves.
type Port struct {
	// Name goes into the results.
	Name string
	// TSO picks that look in place of CMS's.
	TSO bool
	// CUT keeps transfers in screen frames even where the terminal offers DFT.
	CUT bool
	// NoLogon opens the account LOCAL to whoever connects.
	NoLogon bool
	// Plain hides all that this host adds to IBM's, so that a client must treat it as one of those.
	Plain bool
	// Extended offers TN3270E. StartTLS demands that, on a stream from Listen.
	Extended, StartTLS bool
	// Patience is the wait for the terminal in mid-transfer; 0 means a minute.
	Patience time.Duration
}

// Listen opens the socket of a tn3270 or tn3270s endpoint. The listener's URL is one for a client.
func Listen(e line.Endpoint) (line.Listener, Port, error) {
	port := Port{TSO: e.System == "tso", CUT: e.Transfer == "cut", NoLogon: e.Logon == "none", Patience: e.Timeout, Extended: true}
	socket := e
	socket.Scheme = line.TCP
	switch {
	case e.System == "cics":
		return nil, port, fault.Input.Errorf("the built-in host has no CICS").WithHint("use system=tso or system=cms")
	case port.NoLogon && !isLoopback(e.Address):
		return nil, port, fault.Input.Errorf("logon=none would open the files to everyone who can reach %s", e.Address).
			WithHint("listen on 127.0.0.1, or leave the option out")
	case e.Scheme == line.TN3270S:
		socket.Scheme = line.TLS
	case e.StartTLS == "required" && e.Cert == "":
		return nil, port, fault.Input.Errorf("STARTTLS needs a certificate").WithHint("add cert=FILE&key=FILE to the URL")
	case e.StartTLS == "required":
		port.StartTLS = true
	}
	listener, err := line.Listen(socket)
	if err != nil {
		return nil, port, err
	}
	url := string(e.Scheme) + listener.URL()[len(socket.Scheme):] + "?system=" + cmp.Or(e.System, "cms")
	if port.NoLogon {
		url += "&logon=none"
	}
	return terminalListener{listener, url}, port, nil
}

type terminalListener struct {
	line.Listener
	url string
}

func (l terminalListener) URL() string { return l.url }

func isLoopback(address string) bool {
	name, _, err := net.SplitHostPort(address)
	return err == nil && (name == "localhost" || net.ParseIP(name).IsLoopback())
}

// ServeAll serves each terminal that listener gives, until ctx ends. It returns when all have left.
// A port with no name takes the name of each peer.
func (s *Server) ServeAll(ctx context.Context, listener line.Listener, port Port) {
	var terminals sync.WaitGroup
	defer terminals.Wait()
	for {
		stream, peer, err := listener.Accept(ctx)
		if err != nil {
			return
		}
		if port.NoLogon && !isLoopback(peer) {
			_ = stream.Close()
			continue
		}
		port := port
		port.Name = cmp.Or(port.Name, peer)
		terminals.Go(func() {
			if err := s.Serve(ctx, stream, port); err != nil && s.Log != nil {
				s.Log.Warn("terminal lost", "line", port.Name, "error", err)
			}
		})
	}
}

// session is the state of one terminal.
type session struct {
	*Server
	console
	port  Port
	log   *slog.Logger
	user  string
	files files
	use   profileUse
}

var errLoggedOff = errors.New("logged off")

// Serve talks on stream until the user leaves or ctx ends, and closes it. It returns an error if the terminal failed.
func (s *Server) Serve(ctx context.Context, stream io.ReadWriteCloser, port Port) error {
	c := &session{Server: s, port: port, log: slog.New(slog.DiscardHandler)}
	if s.Log != nil {
		c.log = s.Log.With("line", port.Name)
	}
	c.console = console{telnet: newTelnet(stream, LogonWait), tso: port.TSO, plain: port.Plain}
	defer c.close()
	defer c.use.end()
	defer context.AfterFunc(ctx, func() { _ = stream.Close() })()
	if err := c.serve(ctx); ctx.Err() == nil && err != io.EOF && !errors.Is(err, errLoggedOff) {
		return err
	}
	return nil
}

func (c *session) serve(ctx context.Context) (err error) {
	if err := c.negotiate(c.port); err != nil {
		return err
	}
	if c.page, err = c.Pages.Lookup(usualPage); err != nil {
		return err
	}
	offer, err := c.query()
	if err != nil {
		return err
	}
	if page, err := c.Pages.Lookup(offer.page); err == nil && page.IsEBCDIC() {
		c.page = page
	}
	if err := c.logon(ctx); err != nil {
		return err
	}
	for code := 0; ; {
		c.patience = IdleLimit
		typed, err := c.prompt(code)
		if err != nil {
			return err
		}
		if code, err = c.run(typed); err != nil {
			return err
		}
	}
}

func (c *session) maxRecord() int { return cmp.Or(c.MaxRecord, record.MaxLrecl) }
