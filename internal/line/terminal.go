package line

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"strings"

	"xfer/internal/base/fault"
)

// DialTerminal opens the connection of a tn3270 or tn3270s endpoint. The context bounds only the opening.
func DialTerminal(ctx context.Context, e Endpoint) (net.Conn, error) {
	// A bad certificate file is reported before anything is dialled.
	if _, err := clientTLS(e); err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: connectWait(e)}
	conn, err := dialer.DialContext(ctx, "tcp", e.Address)
	if err != nil {
		return nil, canceledOr(ctx, reworded(explainDial(e, err)))
	}
	if e.Scheme != TN3270S {
		return conn, nil
	}
	secured, err := Secure(ctx, conn, e)
	if err != nil {
		_ = conn.Close()
	}
	return secured, err
}

// Secure makes a client's TLS handshake on conn, and verifies the host's certificate.
func Secure(ctx context.Context, conn net.Conn, e Endpoint) (net.Conn, error) {
	settings, err := clientTLS(e)
	if err != nil {
		return nil, err
	}
	secured := tls.Client(conn, settings)
	if err := handshake(ctx, secured, connectWait(e)); err != nil {
		return nil, canceledOr(ctx, reworded(explainHandshake(e, err)))
	}
	return secured, nil
}

// reworded fits a socket's hint to a 3278.
func reworded(err error) error {
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		failure.Hint = strings.NewReplacer("tcp://", "tn3270://", "the terminal server", "the host's TN3270 server").Replace(failure.Hint)
	}
	return err
}
