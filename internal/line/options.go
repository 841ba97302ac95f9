package line

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/option"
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
	FTP     Scheme = "ftp"
	FTPS    Scheme = "ftps"
)

// IsFTP reports whether the scheme reaches an FTP server.
func (s Scheme) IsFTP() bool { return s == FTP || s == FTPS }

// Is3270 reports whether the scheme is a 3278 session, and not a line for blocks.
func (s Scheme) Is3270() bool { return s == TN3270 || s == TN3270S }

// Kind declares a scheme.
type Kind struct {
	Scheme Scheme
	Form   string // the URL, as a hint and the manual show it
	Port   string // the usual port; without one the URL must name it
	// Defaults, written as a URL's options, beat those of the options' own declarations.
	Defaults string
	Help     string
}

// Kinds has a row for each scheme.
var Kinds = []Kind{
	{Local, "local:", "", "", "the built-in host, in this process. In YAML it needs quotes"},
	{Serial, "serial:DEVICE", "", "baud=9600", "a serial port, such as `serial:///dev/ttyUSB0` or `serial:COM3`"},
	{TCP, "tcp://HOST:PORT", "", "", "a raw socket: a terminal server, or `xferd host`. An empty `HOST` is 127.0.0.1"},
	{TLS, "tls://HOST:PORT", "", "", "the same, encrypted"},
	{RFC2217, "rfc2217://HOST:PORT", "", "baud=9600", "a terminal server's serial port, which xfer sets up"},
	{TN3270, "tn3270://HOST", "23", "timeout=1m&starttls=auto", "a 3278 session"},
	{TN3270S, "tn3270s://HOST", "992", "timeout=1m", "a 3278 session that starts with TLS"},
	{FTP, "ftp://HOST", "21", "timeout=1m", "an FTP server"},
	{FTPS, "ftps://HOST", "21", "timeout=1m", "the same with explicit TLS, on both connections"},
}

func (s Scheme) kind() Kind {
	if at := slices.IndexFunc(Kinds, func(k Kind) bool { return k.Scheme == s }); at >= 0 {
		return Kinds[at]
	}
	return Kind{}
}

// Endpoint is a line's URL with its options, checked and with defaults filled in.
type Endpoint struct {
	Scheme Scheme
	// Address is a device for serial, HOST:PORT for a socket, and empty for local.
	Address string
	// User is the one that the URL names before an @. String leaves it out.
	User string

	// Baud is 9600 by default on serial and rfc2217. On a socket it is 0, or the speed of the line behind it.
	Baud   int
	Bits   int    // 8
	Parity string // none, even or odd
	Stop   int    // 1 or 2

	CA   string // PEM file of the authorities to trust in place of the system's
	Cert string // PEM certificate and key of a listener, or of a client where the host asks for one
	Key  string
	// Ciphers is legacy, or empty. Pin is the SHA-256, in lower-case hex, of the one certificate that a client trusts.
	Ciphers, Pin string

	Mode     string // auto, extended or classic
	CRC      string // printed or ccitt
	Dialogue string // none, or empty
	Wire     string // the PC code of a scripted host's text; tis-620 by default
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

	// For FTP, as System is too.
	Dir     string // where names start
	InPlace bool   // store under the file's own name, and not a spare one
	Site    string // the site's own words for the allocation of a data set
}

// Scope is the schemes that take an option. With none listed, all do.
type Scope struct {
	Schemes []Scheme
	// only ends the refusal "the option X is for".
	only string
}

func (s *Scope) has(scheme Scheme) bool {
	return s.Schemes == nil || slices.Contains(s.Schemes, scheme)
}

var (
	all       = &Scope{}
	blocks    = &Scope{[]Scheme{Local, Serial, TCP, TLS, RFC2217}, "a line that carries blocks, not for {scheme}:"}
	terminals = &Scope{[]Scheme{TN3270, TN3270S}, "tn3270: and tn3270s: only"}
	servers   = &Scope{[]Scheme{FTP, FTPS}, "ftp: and ftps: only"}
	simulated = &Scope{[]Scheme{Local}, "local: only"}
	// To ignore these on another line would let a user believe that it is encrypted.
	encrypted = &Scope{[]Scheme{TLS, TN3270, TN3270S, FTPS}, "tls: only"}
)

// Option declares an option of a URL, which is also a key of a host and of a port, and a row in the manual.
type Option struct {
	Name string
	For  *Scope
	option.Value
	Default, Help string
}

const (
	// Larger DFT blocks have failed on TSO, and been dropped under a message of success on MVS 3.8.
	maxBuffer = 32639
	maxNoise  = 0.1
)

// Hercules takes a device number or a group's name where VTAM takes an LU.
var luPattern = regexp.MustCompile(`^[A-Za-z0-9@#$._:-]{1,17}(,[A-Za-z0-9@#$._:-]{1,17}){0,31}$`)

// Options declares every option, tied to its field of e, in the order in which a URL prints them.
func Options(e *Endpoint) []Option {
	return []Option{
		{"baud", blocks, option.Number(&e.Baud, 50, 20_000_000), "",
			"50 to 20000000. On a socket: the speed of the line behind it, which time-outs allow for. It slows `local:`"},
		{"bits", blocks, option.Value{Set: e.setBits, Get: func() string { return strconv.Itoa(e.Bits) }}, "8", "data bits; blocks need 8"},
		{"parity", blocks, option.Choice(&e.Parity, "none", "even", "odd"), "none", "the parity of a serial line"},
		{"stop", blocks, option.Number(&e.Stop, 1, 2), "1", "stop bits, 1 or 2"},
		{"mode", blocks, option.Choice(&e.Mode, "auto", "extended", "classic"), "auto",
			"`extended` turns error correction off; `classic` the extended mode too"},
		{"crc", blocks, option.Choice(&e.CRC, "printed", "ccitt"), "printed", "the checksum of classic blocks"},
		{"dialogue", blocks, option.Choice(&e.Dialogue, "none"), "", "type nothing, and wait for the host's ENQ"},
		{"wire", blocks, option.Text(&e.Wire, option.Codepage), "tis-620", "the PC code of text on its way to a host that translates it"},
		{"retries", all, option.Number(&e.Retries, 0, 1000), "10", "how often a block is sent again, 0 to 1000"},
		{"timeout", all, option.Value{Set: e.setTimeout, Get: func() string { return e.Timeout.String() }}, "5s",
			"the wait for a block, on a 3278 for each screen, on FTP for each reply; `1ms` to `1h`"},
		{"noise", simulated, option.Value{Set: e.setNoise, Get: func() string { return strconv.FormatFloat(e.Noise, 'f', -1, 64) }}, "",
			"the chance, up to 0.1, that a bit is flipped"},
		{"system", all, option.Choice(&e.System, systemsOf(e.Scheme)...), "",
			"the host's system, which `xfer probe` finds out. On a line for blocks: that of the host behind a gateway"},
		{"model", terminals, option.Number(&e.Model, 2, 5), "2", "2 (24×80), 3 (32×80), 4 (43×80) or 5 (27×132)"},
		{"lu", terminals, option.Value{Set: e.setLU, Get: func() string { return e.LU }}, "",
			"the logical unit to ask for, or several with commas. Without it the host chooses"},
		{"transfer", terminals, option.Choice(&e.Transfer, "auto", "cut"), "auto", "`cut` offers the host no structured-field (DFT) transfer"},
		{"buffer", terminals, option.Number(&e.Buffer, 256, maxBuffer), "16384", "bytes in a DFT block, 256 to 32639"},
		{"logon", terminals, option.Choice(&e.Logon, "none"), "", "the first screen is a command prompt, and nobody is logged on or off"},
		{"starttls", terminals, option.Choice(&e.StartTLS, "auto", "required", "off"), "",
			"on `tn3270:` only: take TLS if offered, refuse a host in the clear, or decline. `ca`, `cert` or `pin` makes it `required`"},
		{"takeover", terminals, option.Switch(&e.Takeover), "false", "take the session of a user who is logged on already"},
		{"dir", servers, option.Text(&e.Dir, option.Word), "", "where names start: a prefix, a library, a minidisk or a folder"},
		{"site", servers, option.Text(&e.Site, option.Word), "", "more `SITE` words for each new data set, such as `UNIT=SYSDA`"},
		{"inplace", servers, option.Switch(&e.InPlace), "false", "store under the file's own name, for a user who may not create or rename"},
		{"ca", encrypted, option.Text(&e.CA, option.Path), "",
			"a PEM file of authorities to trust in place of the system's. A listener then asks each caller for a certificate"},
		{"cert", encrypted, option.Text(&e.Cert, option.Path), "", "the PEM certificate of a listener, or of a client that is asked for one"},
		{"key", encrypted, option.Text(&e.Key, option.Path), "", "the PEM key of `cert`"},
		{"ciphers", encrypted, option.Choice(&e.Ciphers, "legacy"), "", "also offer TLS 1.2's suites with RSA key exchange and AES"},
		{"pin", encrypted, option.Value{Set: e.setPin, Get: func() string { return e.Pin }}, "",
			"trust just the certificate with this SHA-256, in hex, whatever its name, issuer, signature or dates"},
	}
}

func systemsOf(scheme Scheme) []string {
	if scheme.Is3270() {
		return []string{"tso", "cms", "cics"}
	} else if scheme.IsFTP() {
		return []string{"zos", "ibmi", "vm", "mvs38", "plain"}
	}
	return []string{"tso", "cms", "cics", "zos", "ibmi", "vm", "mvs38", "plain"}
}

func (e *Endpoint) setBits(_, text string) error {
	if e.Bits = 8; text != "8" {
		return fault.Input.Errorf("bits is %q, but blocks need a line of 8 data bits", text)
	}
	return nil
}

func (e *Endpoint) setTimeout(_, text string) (err error) {
	if e.Timeout, err = time.ParseDuration(text); err != nil || e.Timeout < time.Millisecond || e.Timeout > time.Hour {
		return fault.Input.Errorf("timeout is %q, not a time from 1ms to 1h", text).WithHint("write it with its unit, as in 5s")
	}
	return nil
}

func (e *Endpoint) setNoise(_, text string) (err error) {
	if e.Noise, err = strconv.ParseFloat(text, 64); err != nil || !(e.Noise >= 0 && e.Noise <= maxNoise) {
		return fault.Input.Errorf("noise is %q, not a chance from 0 to %g", text, maxNoise)
	}
	return nil
}

func (e *Endpoint) setLU(_, text string) error {
	if e.LU = text; !luPattern.MatchString(text) {
		return fault.Input.Errorf("lu is %q, not the name of a logical unit", text).WithHint("separate several names by commas")
	}
	return nil
}

func defaultEndpoint(scheme Scheme) Endpoint {
	e := Endpoint{Scheme: scheme}
	own, _ := parseQuery(scheme.kind().Defaults)
	for _, o := range Options(&e) {
		// Programs compare endpoints, and those of a 3278 have always had the defaults of a block line too.
		if text := cmp.Or(own[o.Name], o.Default); text != "" && (o.For.has(scheme) || o.For == blocks) {
			_ = o.Set(o.Name, text) // a test tries every default
		}
	}
	return e
}

func (e *Endpoint) setOptions(given map[string]string) error {
	options := Options(e)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		at := slices.IndexFunc(options, func(o Option) bool { return o.Name == key })
		if at < 0 {
			return e.unknownOption(key)
		} else if scope := options[at].For; !scope.has(e.Scheme) {
			if scope == encrypted && e.Scheme == FTP {
				return fault.Input.Errorf("the option %s is for ftps:, since ftp: is not encrypted", key)
			}
			return fault.Input.Errorf("the option %s is for %s", key, strings.ReplaceAll(scope.only, "{scheme}", string(e.Scheme)))
		} else if err := options[at].Set(key, given[key]); err != nil {
			return err
		} else if given[key] == "" {
			return fault.Input.Errorf("the option %s has no value", key)
		}
	}
	switch chosen := given["starttls"] != ""; {
	case chosen && e.Scheme == TN3270S:
		return fault.Input.Errorf("the option starttls is for tn3270: only, since tn3270s: starts with TLS")
	case (e.Cert == "") != (e.Key == ""):
		return fault.Input.Errorf("cert and key go together").WithHint("give both")
	case e.Scheme != TN3270 || e.CA+e.Cert+e.Pin == "":
	case chosen && e.StartTLS != "required":
		return fault.Input.Errorf("with ca, cert or pin the session must be encrypted, but starttls is %s", e.StartTLS).
			WithHint("leave out one of them")
	default:
		e.StartTLS = "required"
	}
	return nil
}

func (e *Endpoint) unknownOption(key string) error {
	var names []string
	for _, o := range Options(e) {
		if o.For.has(e.Scheme) {
			names = append(names, o.Name)
		}
	}
	return fault.Input.Errorf("unknown option %q", key).WithHint("%s: has %s", e.Scheme, list(names, "and"))
}
