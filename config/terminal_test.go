package config

import (
	"strings"
	"testing"
	"time"
)

func TestTerminalURLs(t *testing.T) {
	e, err := ParseEndpoint("tn3270://localhost?system=TSO&model=4&lu=A,B&transfer=cut&buffer=4096&takeover=yes&ca=/ca.pem")
	if err != nil || e.Address != "localhost:23" || e.System != "tso" || e.Model != 4 || e.LU != "A,B" || e.Transfer != "cut" ||
		e.Buffer != 4096 || !e.Takeover || e.StartTLS != "required" || e.Timeout != time.Minute {
		t.Errorf("got %#v, %v", e, err)
	}
	if again, err := ParseEndpoint(e.String()); err != nil || again != e {
		t.Errorf("%s reads as %#v, %v", e, again, err)
	}
	if e, err := ParseEndpoint("tn3270s://[::1]"); err != nil || e.String() != "tn3270s://[::1]:992" {
		t.Errorf("got %s, %v", e, err)
	}
	for raw, want := range map[string]string{
		"tn3270://localhost?model=6":            "2 to 5",
		"tn3270://localhost?buffer=32767":       "32639",
		"tn3270://localhost?lu=A%20B":           "logical unit",
		"tn3270://localhost?baud=300":           "carries blocks",
		"tn3270://localhost?ca=a&starttls=auto": "must be encrypted",
		"tn3270s://localhost?starttls=off":      "starts with TLS",
		"tcp://localhost:1?model=2":             "tn3270",
	} {
		if _, err := ParseEndpoint(raw); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", raw, err)
		}
	}
}

func TestBadTerminalScripts(t *testing.T) {
	for host, want := range map[string]string{
		`{url: "tcp://localhost:1", script: {prompt: OK}}`:                      "tn3270",
		`{url: "tn3270://localhost", script: {upload: [{send: A}]}}`:            "IND$FILE",
		`{url: "tn3270://localhost", script: {cues: [{when: A}]}}`:              "either send or fail",
		`{url: "tn3270://localhost", script: {cues: [{when: A, fail: maybe}]}}`: "rejected, busy or failed",
		`{ports: [{url: "tn3270://localhost"}, {url: "tcp://localhost:1"}]}`:    "all 3278",
	} {
		home(t, "hosts:\n  h: "+host)
		if _, err := Load(""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", host, err)
		}
	}
}
