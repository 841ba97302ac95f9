package line

import (
	"cmp"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
)

const maxURL = 4096

// Port is a row of a port table: one line of a Hydra-II, or one way to reach a host.
type Port struct {
	Processor int
	Number    int
	CUU       string // device address, three or four hex digits; may be empty
	Endpoint  Endpoint
}

// ParseEndpoint reads a line's URL. A listener may say port 0, and an empty host is loopback.
// Errors never repeat a part of the URL that could be a password.
func ParseEndpoint(rawURL string) (Endpoint, error) { return ParseEndpointOr(rawURL, nil) }

// ParseEndpointOr takes the options that the URL leaves out from fallback.
func ParseEndpointOr(rawURL string, fallback map[string]string) (Endpoint, error) {
	rawURL = strings.TrimSpace(rawURL)
	if len(rawURL) > maxURL || strings.ContainsFunc(rawURL, unicode.IsControl) {
		return Endpoint{}, fault.Input.Errorf("a URL has at most %d bytes, and no control characters", maxURL)
	}
	place, query, _ := strings.Cut(rawURL, "?")
	scheme, rest, found := strings.Cut(place, ":")
	e := defaultEndpoint(Scheme(strings.ToLower(scheme)))
	rest, err := e.takeUser(rest)
	if err != nil {
		return Endpoint{}, err
	}
	if !found || e.Scheme.kind().Form == "" {
		var forms []string
		for _, kind := range Kinds {
			forms = append(forms, kind.Form)
		}
		return Endpoint{}, fault.Input.Errorf("%q is no kind of line", scheme).WithHint("a URL is %s", list(forms, "or"))
	}
	addressErr := e.setAddress(rest)
	given, err := parseQuery(query)
	if err = cmp.Or(addressErr, err); err != nil {
		return Endpoint{}, err
	}
	options := map[string]string{}
	maps.Copy(options, fallback)
	maps.Copy(options, given)
	if err := e.setOptions(options); err != nil {
		return Endpoint{}, err
	}
	return e, nil
}

func list(words []string, conjunction string) string {
	return strings.Join(words[:len(words)-1], ", ") + " " + conjunction + " " + words[len(words)-1]
}

func errSecretInURL() error {
	return fault.Input.Errorf("a URL takes no password, and a user only as USER@HOST").
		WithHint("use XFER_PASSWORD, password_file or password_command")
}

// takeUser returns what follows the scheme without its USER@.
func (e *Endpoint) takeUser(rest string) (string, error) {
	after, slashes := strings.CutPrefix(rest, "//")
	at := strings.LastIndexByte(after, '@')
	// A device's name may hold an @ of its own.
	if at < 0 || e.Scheme == Serial && (!slashes || strings.ContainsAny(after[:at], `/\`)) {
		return rest, nil
	} else if strings.Contains(after[:at], ":") || e.Scheme.kind().Form == "" {
		return "", errSecretInURL()
	}
	user, err := url.PathUnescape(after[:at])
	if err != nil || user == "" || strings.Contains(after[:at], "/") || strings.ContainsFunc(user, unicode.IsControl) {
		return "", fault.Input.Errorf("what stands before the URL's @ is no user").WithHint("write USER@HOST, or use --user")
	}
	e.User = user
	return "//" + after[at+1:], nil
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
		address := strings.TrimSuffix(strings.TrimPrefix(rest, "//"), "/")
		if port := e.Scheme.kind().Port; port != "" && address != "" && (!strings.Contains(address, ":") || strings.HasSuffix(address, "]")) {
			address += ":" + port
		}
		host, port, err := net.SplitHostPort(address)
		if e.Scheme.IsFTP() && strings.Contains(address, "/") {
			return fault.Input.Errorf("an %s: URL names a host, and no path", e.Scheme).WithHint("name the folder with ?dir=PATH")
		}
		if err != nil || strings.ContainsAny(host, " /\\#") {
			return fault.Input.Errorf("%s: needs a host and a port", e.Scheme).WithHint("write %s://HOST:PORT", e.Scheme)
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return fault.Input.Errorf("the port of a %s: URL is a number up to 65535", e.Scheme)
		}
		e.Address = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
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

// place is an endpoint's URL without its options.
func place(e Endpoint) string {
	switch {
	case e.Scheme == Local:
		return "local:"
	case e.Scheme != Serial:
		return string(e.Scheme) + "://" + e.Address
	case strings.HasPrefix(e.Address, "/"):
		return "serial://" + escapeURL(e.Address)
	}
	return "serial:" + escapeURL(e.Address)
}

// String returns the URL, with the options that differ from their defaults.
func (e Endpoint) String() string {
	text, separator := place(e), "?"
	usual, zero := Options(new(defaultEndpoint(e.Scheme))), Options(&Endpoint{})
	for i, o := range Options(&e) {
		// Only of retries is zero a value, and not the lack of one.
		if value := o.Get(); value != usual[i].Get() && (value != zero[i].Get() || o.Name == "retries") {
			text += separator + o.Name + "=" + escapeURL(value)
			separator = "&"
		}
	}
	return text
}

// escapeURL leaves a path readable, and escapes only what would change the URL's meaning.
func escapeURL(s string) string {
	return strings.NewReplacer("%2F", "/", "%5C", `\`, "&", "%26").Replace(url.PathEscape(s))
}
