package line

import (
	"context"
	"errors"
	"net"
	"strings"

	"xfer/internal/base/fault"
)

// DialTerminal opens the connection of a tn3270 or tn3270s endpoint. The context bounds only the opening.
func DialTerminal(ctx context.Context, e Endpoint) (net.Conn, error) {
	_, conn, err := dialTCP(ctx, e)
	return conn, reworded(err)
}

// Secure makes a client's TLS handshake on conn, and verifies the host's certificate.
func Secure(ctx context.Context, conn net.Conn, e Endpoint) (net.Conn, error) {
	secured, err := secure(ctx, conn, e)
	return secured, reworded(err)
}

// reworded fits a socket's hint to a 3278.
func reworded(err error) error {
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		failure.Hint = strings.NewReplacer("tcp://", "tn3270://", "the terminal server", "the host's TN3270 server").Replace(failure.Hint)
	}
	return err
}
