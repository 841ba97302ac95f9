package line

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
)

func TestParseEndpoint(t *testing.T) {
	got, err := ParseEndpoint("serial:///dev/ttyUSB0?baud=19200&parity=Even&stop=2" +
		"&mode=classic&crc=ccitt&dialogue=none&wire=kaset&retries=0&timeout=250ms")
	want := Endpoint{
		Scheme: Serial, Address: "/dev/ttyUSB0", Baud: 19200, Bits: 8, Parity: "even", Stop: 2,
		Mode: "classic", CRC: "ccitt", Dialogue: "none", Wire: "kaset", Timeout: 250 * time.Millisecond,
	}
	if err != nil || got != want {
		t.Errorf("got %#v, %v", got, err)
	}
	for raw, want := range map[string]string{
		"local:":                              "local:",
		"serial:COM3?baud=9600":               "serial:COM3",
		`serial:\\.\COM10`:                    `serial:\\.\COM10`,
		"TCP://:0":                            "tcp://127.0.0.1:0",
		"tcp://[::1]:23/?retries=0":           "tcp://[::1]:23?retries=0",
		"tls://localhost:1?ca=/a+b/c%26d.pem": "tls://localhost:1?ca=/a+b/c%26d.pem",
		"rfc2217://localhost:1?baud=300":      "rfc2217://localhost:1?baud=300",
	} {
		if e, err := ParseEndpoint(raw); err != nil || e.String() != want {
			t.Errorf("%s = %s, %v; want %s", raw, e, err, want)
		}
	}
}

func TestAURLMayNameTheUser(t *testing.T) {
	for url, want := range map[string]string{
		"ftp://alice@h": "alice ftp://h:21", "ftps://a%20b@c@[::1]:990": "a b@c ftps://[::1]:990", "tcp://alice@h:1": "alice tcp://h:1",
		"serial://alice@/dev/x": "alice serial:///dev/x", "serial:///dev/a@b": " serial:///dev/a@b", "local://alice@": "alice local:",
	} {
		if e, err := ParseEndpoint(url); err != nil || e.User+" "+e.String() != want {
			t.Errorf("%s is read as %q at %s, %v", url, e.User, e, err)
		}
	}
}

func TestBadURLs(t *testing.T) {
	for raw, want := range map[string]string{
		"":                                "no kind of line",
		"localhost:23":                    "tcp://HOST:PORT",
		"tcp://localhost":                 "a host and a port",
		"tcp://localhost:65536":           "65535",
		"tcp://me:SECRET@localhost:1":     "takes no password",
		"tcp://me:SE?CRET@localhost:1":    "port",
		"ftp://me:SECRET@localhost":       "takes no password",
		"local:?password=SECRET":          "takes no password",
		"local:/tmp":                      "no address",
		"serial:":                         "device",
		"serial:COM1?buad=9600":           `unknown option "buad"`,
		"serial:COM1?baud=fast":           "not a number",
		"serial:COM1?baud=300&baud=1200":  "twice",
		"serial:COM1?bits=7":              "8 data bits",
		"local:?timeout=0s":               "1ms",
		"local:?wire=":                    "no value",
		"tcp://localhost:1?ca=site.pem":   "tls: only",
		"tls://localhost:1?cert=site.pem": "go together",
	} {
		_, err := ParseEndpoint(raw)
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "CRET") {
			t.Errorf("%s: got %v, want an input error with %q", raw, err, want)
		}
	}
}

func FuzzEndpoint(f *testing.F) {
	for _, seed := range []string{
		"local:?timeout=1m", "serial:///dev/tty%20S0?baud=300", "tls://[::1]:1?cert=a&key=b%3F", "tls://h:1?cert=0&key=0s",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		e, err := ParseEndpoint(raw)
		if err != nil || len(e.String()) > maxURL {
			return
		}
		if again, err := ParseEndpoint(e.String()); err != nil || again != e {
			t.Errorf("%q prints as %q, which reads as %#v, %v", raw, e, again, err)
		}
	})
}

func TestEveryDefaultIsValid(t *testing.T) {
	for _, o := range Options(&Endpoint{}) {
		if err := o.Set(o.Name, o.Default); o.Default != "" && err != nil {
			t.Error(err)
		}
	}
	for _, kind := range Kinds {
		defaults, err := parseQuery(kind.Defaults)
		if err = cmp.Or(err, new(defaultEndpoint(kind.Scheme)).setOptions(defaults)); err != nil {
			t.Errorf("%s: %v", kind.Scheme, err)
		}
	}
}
