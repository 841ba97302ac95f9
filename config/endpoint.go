package config

import (
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"xfer/internal/base/fault"
)

// Scheme is the kind of line that a URL names.
type Scheme string

// The schemes.
const (
	Local   Scheme = "local"
	Serial  Scheme = "serial"
	TCP     Scheme = "tcp"
	TLS     Scheme = "tls"
	RFC2217 Scheme = "rfc2217"
	TN3270  Scheme = "tn3270"
	TN3270S Scheme = "tn3270s"
)

// Is3270 reports whether the scheme is a 3278 session, and not a line for blocks.
func (s Scheme) Is3270() bool { return s == TN3270 || s == TN3270S }

// Endpoint is a line's URL with its options, checked and with defaults filled in.
type Endpoint struct {
	Scheme Scheme
	// Address is a device for serial, HOST:PORT for a socket, and empty for local.
	Address string

	// Baud is 9600 by default on serial and rfc2217. On a socket it is 0, or the speed of the line behind it.
	Baud   int
	Bits   int    // 8
	Parity string // none, even or odd
	Stop   int    // 1 or 2

	CA   string // PEM file of the authorities to trust in place of the system's
	Cert string // PEM certificate and key of a listener, or of a client where the host asks for one
	Key  string

	Mode     string // auto or classic
	CRC      string // printed or ccitt
	Dialogue string // none, or empty
	Wire     string // the PC code of a foreign host's text; tis-620 by default
	Retries  int
	// Timeout is the wait for a block, or on a 3278 for the host's next screen or record.
	Timeout time.Duration

	// Noise, on local, is the chance that a bit is flipped. Baud slows that line too.
	Noise float64

	// The rest is for a 3278, and zero on other lines.
	System   string // tso, cms or cics; empty if not given
	Model    int    // 2 to 5
	LU       string // the logical unit to ask for; several are separated by commas
	Transfer string // auto or cut
	Buffer   int    // bytes in a DFT block
	Logon    string // none, or empty
	StartTLS string // on tn3270: auto, required or off
	Takeover bool   // take the session of a user who is logged on already
}

// Port is a row of a port table: one line of a Hydra-II, or one way to reach a host.
type Port struct {
	Processor int
	Number    int
	CUU       string // device address, three or four hex digits; may be empty
	Endpoint  Endpoint
}

// Defaults and limits of a line.
const (
	defaultBaud    = 9600
	defaultRetries = 10
	defaultTimeout = 5 * time.Second
	defaultWire    = "tis-620"

	minBaud    = 50
	maxBaud    = 20_000_000
	maxRetries = 1000
	minTimeout = time.Millisecond
	maxTimeout = time.Hour
	maxURL     = 4096
	maxNoise   = 0.1
)

// ParseEndpoint reads a line's URL. A listener may say port 0, and an empty host is loopback.
// Errors never repeat a part of the URL that could be a password.
func ParseEndpoint(rawURL string) (Endpoint, error) { return parseEndpoint(rawURL, nil) }

// parseEndpoint takes options that the URL leaves out from fallback.
func parseEndpoint(rawURL string, fallback map[string]string) (Endpoint, error) {
	rawURL = strings.TrimSpace(rawURL)
	if len(rawURL) > maxURL || strings.ContainsFunc(rawURL, unicode.IsControl) {
		return Endpoint{}, fault.Input.Errorf("a URL has at most %d bytes, and no control characters", maxURL)
	}
	place, query, _ := strings.Cut(rawURL, "?")
	scheme, rest, found := strings.Cut(place, ":")
	e := defaultEndpoint(Scheme(strings.ToLower(scheme)))
	if strings.Contains(rest, "@") && e.Scheme != Serial {
		return Endpoint{}, errSecretInURL()
	}
	if !found || !slices.Contains([]Scheme{Local, Serial, TCP, TLS, RFC2217, TN3270, TN3270S}, e.Scheme) {
		return Endpoint{}, fault.Input.Errorf("%q is no kind of line", scheme).
			WithHint("a URL is local:, serial:DEVICE, tcp://HOST:PORT, tls://HOST:PORT, rfc2217://HOST:PORT, tn3270://HOST or tn3270s://HOST")
	}
	if err := e.setAddress(rest); err != nil {
		return Endpoint{}, err
	}
	options, err := parseQuery(query)
	if err != nil {
		return Endpoint{}, err
	}
	for key, value := range fallback {
		if _, set := options[key]; !set {
			options[key] = value
		}
	}
	for _, key := range slices.Sorted(maps.Keys(options)) {
		if err := e.setOption(key, options[key]); err != nil {
			return Endpoint{}, err
		}
	}
	if (e.Cert == "") != (e.Key == "") {
		return Endpoint{}, fault.Input.Errorf("cert and key go together").WithHint("give both")
	}
	if err := e.settleStartTLS(options["starttls"] != ""); err != nil {
		return Endpoint{}, err
	}
	return e, nil
}

func errSecretInURL() error {
	return fault.Input.Errorf("a URL takes no user or password").
		WithHint("use --user, and XFER_PASSWORD, password_file or password_command")
}

func defaultEndpoint(scheme Scheme) Endpoint {
	e := Endpoint{
		Scheme: scheme, Bits: 8, Parity: "none", Stop: 1,
		Mode: "auto", CRC: "printed", Wire: defaultWire, Retries: defaultRetries, Timeout: defaultTimeout,
	}
	if scheme == Serial || scheme == RFC2217 {
		e.Baud = defaultBaud
	}
	if scheme.Is3270() {
		e.Model, e.Transfer, e.Buffer, e.Timeout = defaultModel, "auto", defaultBuffer, defaultScreenTimeout
	}
	if scheme == TN3270 {
		e.StartTLS = "auto"
	}
	return e
}

func (e *Endpoint) setAddress(rest string) error {
	switch e.Scheme {
	case Local:
		if strings.Trim(rest, "/") != "" {
			return fault.Input.Errorf("local: takes no address").WithHint("set data_dir or XFER_HOME to choose its folder")
		}
	case Serial:
		device, err := url.PathUnescape(strings.TrimPrefix(rest, "//"))
		if err != nil || device == "" || strings.HasPrefix(device, "//") || strings.ContainsFunc(device, unicode.IsControl) {
			return fault.Input.Errorf("serial: needs a device").WithHint("write serial:///dev/ttyUSB0 or serial:COM3")
		}
		e.Address = device
	default:
		host, port, err := net.SplitHostPort(e.withUsualPort(strings.TrimSuffix(strings.TrimPrefix(rest, "//"), "/")))
		if err != nil || strings.ContainsAny(host, " /\\#") {
			return fault.Input.Errorf("%s: needs a host and a port", e.Scheme).WithHint("write %s://HOST:PORT", e.Scheme)
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return fault.Input.Errorf("the port of a %s: URL is a number up to 65535", e.Scheme)
		}
		if host == "" {
			host = "127.0.0.1"
		}
		e.Address = net.JoinHostPort(host, port)
	}
	return nil
}

// parseQuery differs from url.ParseQuery in keeping a plus sign, which file names hold.
func parseQuery(query string) (map[string]string, error) {
	options := map[string]string{}
	for pair := range strings.SplitSeq(query, "&") {
		if pair == "" {
			continue
		}
		key, escaped, _ := strings.Cut(pair, "=")
		key = strings.ToLower(key)
		if slices.Contains([]string{"user", "password", "pass", "pwd"}, key) {
			return nil, errSecretInURL()
		}
		if _, twice := options[key]; twice {
			return nil, fault.Input.Errorf("the option %q is given twice", key)
		}
		value, err := url.PathUnescape(escaped)
		if err != nil {
			return nil, fault.Input.Errorf("the option %q has a bad %% escape", key).WithHint("write %%25 for a percent sign")
		}
		options[key] = value
	}
	return options, nil
}

func (e *Endpoint) setOption(key, value string) (err error) {
	if err := e.checkOptionFits(key); err != nil {
		return err
	}
	switch key {
	case "system", "model", "lu", "transfer", "buffer", "logon", "starttls", "takeover":
		err = e.setTerminalOption(key, value)
	case "baud":
		e.Baud, err = number(key, value, minBaud, maxBaud)
	case "bits":
		if value != "8" {
			return fault.Input.Errorf("bits is %q, but blocks need a line of 8 data bits", value)
		}
	case "parity":
		e.Parity, err = choice(key, value, "none", "even", "odd")
	case "stop":
		e.Stop, err = number(key, value, 1, 2)
	case "mode":
		e.Mode, err = choice(key, value, "auto", "classic")
	case "crc":
		e.CRC, err = choice(key, value, "printed", "ccitt")
	case "dialogue":
		e.Dialogue, err = choice(key, value, "none")
	case "retries":
		e.Retries, err = number(key, value, 0, maxRetries)
	case "timeout":
		e.Timeout, err = duration(key, value)
	case "noise":
		if e.Noise, err = strconv.ParseFloat(value, 64); err != nil || !(e.Noise >= 0 && e.Noise <= maxNoise) {
			return fault.Input.Errorf("noise is %q, not a chance from 0 to %g", value, maxNoise)
		} else if e.Scheme != Local {
			return fault.Input.Errorf("the option noise is for local: only")
		}
	case "wire":
		e.Wire = value
	case "ca":
		e.CA = value
	case "cert":
		e.Cert = value
	case "key":
		e.Key = value
	default:
		if e.Scheme.Is3270() {
			return fault.Input.Errorf("unknown option %q", key).
				WithHint("a 3278 has system, model, lu, transfer, buffer, logon, takeover, timeout, starttls, ca, cert and key")
		}
		return fault.Input.Errorf("unknown option %q", key).
			WithHint("a line has baud, bits, parity, stop, mode, crc, dialogue, wire, retries, timeout, ca, cert and key")
	}
	if err == nil && value == "" {
		return fault.Input.Errorf("the option %s has no value", key)
	}
	// Ignoring these would let a user believe that a plain line is encrypted.
	if e.Scheme != TLS && !e.Scheme.Is3270() && e.CA+e.Cert+e.Key != "" {
		return fault.Input.Errorf("the option %s is for tls: only", key)
	}
	return err
}

func number(key, value string, least, most int) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < least || n > most {
		return 0, fault.Input.Errorf("%s is %q, not a number from %d to %d", key, value, least, most)
	}
	return n, nil
}

func choice(key, value string, allowed ...string) (string, error) {
	if lower := strings.ToLower(value); slices.Contains(allowed, lower) {
		return lower, nil
	}
	return "", fault.Input.Errorf("%s is %q, not %s", key, value, strings.Join(allowed, " or "))
}

func duration(key, value string) (time.Duration, error) {
	d, err := time.ParseDuration(value)
	if err != nil || d < minTimeout || d > maxTimeout {
		return 0, fault.Input.Errorf("%s is %q, not a time from 1ms to 1h", key, value).WithHint("write it with its unit, as in 5s")
	}
	return d, nil
}

// String returns the URL, with the options that differ from their defaults.
func (e Endpoint) String() string {
	place := string(e.Scheme) + ":"
	switch {
	case e.Scheme == Local:
	case e.Scheme != Serial:
		place += "//" + e.Address
	case strings.HasPrefix(e.Address, "/"):
		place += "//" + escapeURL(e.Address)
	default:
		place += escapeURL(e.Address)
	}
	usual, zero := defaultEndpoint(e.Scheme).options(), Endpoint{}.options()
	separator := "?"
	for i, option := range e.options() {
		unset := option == zero[i] && option[0] != "retries"
		if option != usual[i] && !unset {
			place += separator + option[0] + "=" + escapeURL(option[1])
			separator = "&"
		}
	}
	return place
}

func (e Endpoint) options() [][2]string {
	return [][2]string{
		{"baud", strconv.Itoa(e.Baud)}, {"parity", e.Parity}, {"stop", strconv.Itoa(e.Stop)},
		{"mode", e.Mode}, {"crc", e.CRC}, {"dialogue", e.Dialogue}, {"wire", e.Wire},
		{"retries", strconv.Itoa(e.Retries)}, {"timeout", e.Timeout.String()},
		{"noise", strconv.FormatFloat(e.Noise, 'f', -1, 64)},
		{"system", e.System}, {"model", strconv.Itoa(e.Model)}, {"lu", e.LU}, {"transfer", e.Transfer},
		{"buffer", strconv.Itoa(e.Buffer)}, {"logon", e.Logon}, {"starttls", e.StartTLS},
		{"takeover", strconv.FormatBool(e.Takeover)},
		{"ca", e.CA}, {"cert", e.Cert}, {"key", e.Key},
	}
}

// escapeURL leaves a path readable, and escapes only what would change the URL's meaning.
func escapeURL(s string) string {
	return strings.NewReplacer("%2F", "/", "%5C", `\`, "&", "%26").Replace(url.PathEscape(s))
}
