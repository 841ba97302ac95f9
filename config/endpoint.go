// Package config loads and checks the settings of xfer and xferd.
package config

import "time"

// Scheme is the kind of line that a URL names.
type Scheme string

// The schemes.
const (
	Local   Scheme = "local"
	Serial  Scheme = "serial"
	TCP     Scheme = "tcp"
	TLS     Scheme = "tls"
	RFC2217 Scheme = "rfc2217"
)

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
	Cert string // PEM certificate and key of a tls listener
	Key  string

	Mode     string // auto or classic
	CRC      string // printed or ccitt
	Dialogue string // none, or empty
	Wire     string // the PC code of a foreign host's text; tis-620 by default
	Retries  int
	Timeout  time.Duration
}

// Port is a row of a port table: one line of a Hydra-II, or one way to reach a host.
type Port struct {
	Processor int
	Number    int
	CUU       string // device address, three or four hex digits; may be empty
	Endpoint  Endpoint
}

// Step is one line of a send/expect script. Exactly one of Send and Expect is set.
type Step struct {
	// Send is typed, followed by CR. It may be empty, for a bare CR.
	Send *string `mapstructure:"send"`
	// Expect waits for this text.
	Expect string `mapstructure:"expect"`
	// Fail lists texts that end an Expect with an error, such as a host's "no such file".
	Fail []string `mapstructure:"fail"`
	// Timeout bounds an Expect; 0 means the default of 60 s.
	Timeout time.Duration `mapstructure:"timeout"`
}

// Script is the dialogue with a foreign host on a block-protocol line.
type Script struct {
	Logon         []Step `mapstructure:"logon"`
	Upload        []Step `mapstructure:"upload"`
	AfterUpload   []Step `mapstructure:"after_upload"`
	Download      []Step `mapstructure:"download"`
	AfterDownload []Step `mapstructure:"after_download"`
	Logoff        []Step `mapstructure:"logoff"`
}
