package config

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
)

// Defaults and limits of a 3278.
const (
	defaultModel         = 2
	defaultBuffer        = 16384
	defaultScreenTimeout = time.Minute

	minBuffer = 256
	// Larger blocks have failed on TSO, and been dropped under a message of success on MVS 3.8.
	maxBuffer = 32639
)

var (
	terminalOptions = []string{"system", "model", "lu", "transfer", "buffer", "logon", "starttls", "takeover"}
	blockOptions    = []string{"baud", "bits", "parity", "stop", "mode", "crc", "dialogue", "wire"}
	// Hercules takes a device number or a group's name where VTAM takes an LU.
	luPattern = regexp.MustCompile(`^[A-Za-z0-9@#$._:-]{1,17}(,[A-Za-z0-9@#$._:-]{1,17}){0,31}$`)
)

func (e *Endpoint) withUsualPort(address string) string {
	if !e.Scheme.Is3270() || address == "" || strings.Contains(address, ":") && !strings.HasSuffix(address, "]") {
		return address
	}
	if e.Scheme == TN3270S {
		return address + ":992"
	}
	return address + ":23"
}

func (e *Endpoint) checkOptionFits(key string) error {
	switch {
	case e.Scheme.Is3270() && slices.Contains(blockOptions, key):
		return fault.Input.Errorf("the option %s is for a line that carries blocks, not for %s:", key, e.Scheme)
	case !e.Scheme.Is3270() && slices.Contains(terminalOptions, key):
		return fault.Input.Errorf("the option %s is for tn3270: and tn3270s: only", key)
	case e.Scheme == TN3270S && key == "starttls":
		return fault.Input.Errorf("the option starttls is for tn3270: only, since tn3270s: starts with TLS")
	}
	return nil
}

func (e *Endpoint) setTerminalOption(key, value string) (err error) {
	switch key {
	case "system":
		e.System, err = choice(key, value, "tso", "cms", "cics")
	case "model":
		e.Model, err = number(key, value, 2, 5)
	case "lu":
		if e.LU = value; !luPattern.MatchString(value) {
			return fault.Input.Errorf("lu is %q, not the name of a logical unit", value).WithHint("separate several names by commas")
		}
	case "transfer":
		e.Transfer, err = choice(key, value, "auto", "cut")
	case "buffer":
		e.Buffer, err = number(key, value, minBuffer, maxBuffer)
	case "logon":
		e.Logon, err = choice(key, value, "none")
	case "starttls":
		e.StartTLS, err = choice(key, value, "auto", "required", "off")
	case "takeover":
		value, err = choice(key, value, "true", "false", "yes", "no")
		e.Takeover = value == "true" || value == "yes"
	}
	return err
}

// settleStartTLS makes a certificate on tn3270: mean that the session must be encrypted.
func (e *Endpoint) settleStartTLS(given bool) error {
	if e.Scheme != TN3270 || e.CA+e.Cert == "" {
		return nil
	}
	if given && e.StartTLS != "required" {
		return fault.Input.Errorf("with ca or cert the session must be encrypted, but starttls is %s", e.StartTLS).WithHint("leave out one of them")
	}
	e.StartTLS = "required"
	return nil
}
