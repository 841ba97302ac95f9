package config

import "net/url"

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
