package line

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"strings"

	"xfer/internal/base/fault"
)

// DialFTP opens the control connection of an ftp or ftps endpoint, still in the clear. Go's dialer turns TCP keep-alive on,
// which holds that connection open through a firewall during a long transfer.
func DialFTP(ctx context.Context, e Endpoint) (*net.TCPConn, error) {
	raw, _, err := dialTCP(ctx, e)
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		failure.Hint = strings.ReplaceAll(failure.Hint, "xferd host or the terminal server", "the FTP server")
	}
	return raw, err
}

// SharedTLS secures the connections of one logon, so that each later one resumes the session of the first.
type SharedTLS struct {
	endpoint Endpoint
	settings *tls.Config
}

// NewSharedTLS reads the endpoint's certificate files.
func NewSharedTLS(e Endpoint) (*SharedTLS, error) {
	settings, err := clientTLS(e)
	if err != nil {
		return nil, err
	}
	settings.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	return &SharedTLS{e, settings}, nil
}

// Secure makes a client's handshake on conn, and verifies the host's certificate.
func (s *SharedTLS) Secure(ctx context.Context, conn net.Conn) (*tls.Conn, error) {
	secured := tls.Client(conn, s.settings)
	err := handshake(ctx, secured, s.endpoint.Timeout)
	if err == nil {
		return secured, nil
	}
	err = explainHandshake(s.endpoint, err)
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		failure.Hint = strings.ReplaceAll(failure.Hint, "tcp://", "ftp://")
	}
	return nil, canceledOr(ctx, err)
}
