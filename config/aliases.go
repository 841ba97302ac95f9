package config

import (
	"net/url"

	"xfer/internal/deck/card"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// Each of these is declared and checked in the package that uses it.
type (
	// Scheme is the kind of line that a URL names.
	Scheme = line.Scheme
	// Endpoint is a line's URL with its options, checked and with defaults filled in.
	Endpoint = line.Endpoint
	// Port is a row of a port table.
	Port = line.Port
	// Script is a site's dialogue with a host.
	Script = expect.Script
	// Step is one line of a Script.
	Step = expect.Step
	// Cue is what to do when a 3278 shows a text during the logon.
	Cue = expect.Cue
	// IndFile is how a host's IND$FILE is called.
	IndFile = indfile.Options
	// Deck is what xfer deck knows of the site that will run a job.
	Deck = card.Site
	// DeckDevice is a device's address, and what follows SYSnnn- in its COBOL name.
	DeckDevice = card.SiteDevice
)

// The schemes.
const (
	Local   = line.Local
	Serial  = line.Serial
	TCP     = line.TCP
	TLS     = line.TLS
	RFC2217 = line.RFC2217
	TN3270  = line.TN3270
	TN3270S = line.TN3270S
)

// The entries of Deck.Cards that stand for many cards.
const (
	DeckSource      = card.SourceCards
	DeckAssignments = card.AssignmentCards
	DeckData        = card.DataCards
)

// DefaultDeck returns the settings of a site that has changed none.
func DefaultDeck() Deck { return card.DefaultSite() }

// ParseEndpoint reads a line's URL. A listener may say port 0, and an empty host is loopback.
// Errors never repeat a part of the URL that could be a password.
func ParseEndpoint(rawURL string) (Endpoint, error) { return line.ParseEndpoint(rawURL) }

// ParseEndpoint reads the URL of a line that the built-in host is to serve. Limits that the URL
// does not set are the server's.
func (s Server) ParseEndpoint(rawURL string) (Endpoint, error) {
	e, err := ParseEndpoint(rawURL)
	if err != nil {
		return Endpoint{}, err
	}
	var given url.Values
	if parsed, err := url.Parse(rawURL); err == nil {
		given = parsed.Query()
	}
	if !given.Has("retries") {
		e.Retries = s.Retries
	}
	if !given.Has("timeout") && !e.Scheme.Is3270() {
		e.Timeout = s.Timeout
	}
	return e, nil
}
