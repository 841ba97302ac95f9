package ftp

import (
	"cmp"
	"context"
	"net"
	"regexp"
	"strconv"

	"xfer/internal/base/fault"
)

var (
	extendedPort = regexp.MustCompile(`\([!-~]{3}([0-9]{1,5})[!-/:-~]\)`)
	classicPort  = regexp.MustCompile(`(?:[0-9]{1,3}, *){4}([0-9]{1,3}), *([0-9]{1,3})\b`)
)

// passivePort reads the reply to EPSV (RFC 2428) or PASV. It gives 0 for a reply with no port.
func passivePort(r reply) (port int) {
	if found := extendedPort.FindStringSubmatch(r.text()); r.code == 229 && found != nil {
		port, _ = strconv.Atoi(found[1])
	} else if found := classicPort.FindStringSubmatch(r.text()); r.code == 227 && found != nil {
		high, _ := strconv.Atoi(found[1])
		if low, _ := strconv.Atoi(found[2]); low < 1<<8 {
			port = high<<8 | low
		}
	}
	if port >= 1<<16 {
		return 0
	}
	return port
}

// dialData connects to the address of the control connection, whichever the host names: behind NAT it names a wrong one,
// and a hostile host could name any.
func (s *session) dialData(ctx context.Context) (*net.TCPConn, error) {
	var r reply
	var err error
	if !s.noEPSV {
		r, err = s.ask(ctx, "EPSV")
		s.noEPSV = r.code >= 500
	}
	if s.noEPSV && err == nil {
		r, err = s.ask(ctx, "PASV")
	}
	if err != nil {
		return nil, err
	}
	address := *s.raw.RemoteAddr().(*net.TCPAddr)
	if address.Port = passivePort(r); address.Port == 0 {
		if r.code < 400 {
			s.drop() // it may be the reply to something else
		}
		return nil, fault.Failed.Errorf("the host opens no passive connection; it says: %s", r)
	}
	conn, err := (&net.Dialer{Timeout: s.timeout}).DialContext(ctx, "tcp", address.String())
	if err != nil {
		return nil, cmp.Or[error](ctx.Err(), fault.Failed.Errorf("no data connection: %s", err.Error()).
			WithHint("a firewall must let through the host's range of passive ports"))
	}
	return conn.(*net.TCPConn), nil
}
