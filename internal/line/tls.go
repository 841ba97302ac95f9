package line

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"xfer/internal/base/fault"
)

// maxPEM is many times the size of a system's whole bundle of authorities.
const maxPEM = 8 << 20

// readPEM reads a file as Windows tools save it too: with a byte-order mark, or in UTF-16.
func readPEM(option, path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input.Errorf("the option %s: %w", option, err)
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(transform.NewReader(io.LimitReader(file, maxPEM+1), unicode.BOMOverride(transform.Nop)))
	switch {
	case err != nil:
		return nil, fault.Input.Errorf("the option %s: %w", option, err)
	case len(data) > maxPEM:
		return nil, fault.Input.Errorf("the option %s: %s is over %d MB", option, path, maxPEM>>20)
	case !bytes.Contains(data, []byte("-----BEGIN ")):
		return nil, fault.Input.Errorf("the option %s: %s is not a PEM file", option, path).
			WithHint("convert a DER or PKCS #12 file with openssl")
	}
	return tidyPEM(data), nil
}

// tidyPEM undoes what editors and pasting do to the lines: other line ends, indents, a final 1A.
func tidyPEM(data []byte) []byte {
	var tidy []byte
	for line := range bytes.FieldsFuncSeq(data, func(r rune) bool { return r == '\r' || r == '\n' || r == 0x1A }) {
		tidy = append(append(tidy, bytes.TrimSpace(line)...), '\n')
	}
	return tidy
}

func loadAuthorities(path string) (*x509.CertPool, error) {
	data, err := readPEM("ca", path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(data) {
		return nil, fault.Input.Errorf("the option ca: %s holds no certificate", path)
	}
	return pool, nil
}

func loadKeyPair(e Endpoint) (*tls.Certificate, error) {
	cert, certErr := readPEM("cert", e.Cert)
	key, keyErr := readPEM("key", e.Key)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fault.Input.Errorf("%s and %s: %w", e.Cert, e.Key, err).WithHint("key must be the certificate's own, with no passphrase")
	}
	return &pair, nil
}

func clientTLS(e Endpoint) (*tls.Config, error) {
	host, _, err := net.SplitHostPort(e.Address)
	if err != nil {
		return nil, fault.Input.Errorf("connect: %w", err)
	}
	settings := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if e.Ciphers == "legacy" {
		settings.CipherSuites = legacySuites()
	}
	if e.Pin != "" {
		settings.InsecureSkipVerify, settings.VerifyConnection = true, e.checkPin
	}
	if e.CA != "" {
		if settings.RootCAs, err = loadAuthorities(e.CA); err != nil {
			return nil, err
		}
	}
	if e.Cert != "" {
		pair, err := loadKeyPair(e)
		if err != nil {
			return nil, err
		}
		settings.Certificates = []tls.Certificate{*pair}
	}
	return settings, nil
}

// serverTLS reads the certificate again for each caller, so a renewal needs no restart. While the
// two files do not fit, as in mid-renewal, the last good pair serves.
func serverTLS(e Endpoint) (*tls.Config, error) {
	if e.Cert == "" || e.Key == "" {
		return nil, fault.Input.Errorf("a tls: listener needs a certificate").WithHint("add ?cert=FILE&key=FILE to its URL")
	} else if e.Pin != "" {
		return nil, fault.Input.Errorf("the option pin is for a client").WithHint("a listener checks its callers with ca")
	}
	pair, err := loadKeyPair(e)
	if err != nil {
		return nil, err
	}
	var lastGood atomic.Pointer[tls.Certificate]
	lastGood.Store(pair)
	settings := &tls.Config{
		MinVersion: tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			if pair, err := loadKeyPair(e); err == nil {
				lastGood.Store(pair)
			}
			return lastGood.Load(), nil
		},
	}
	if e.Ciphers == "legacy" {
		settings.CipherSuites = legacySuites()
	}
	if e.CA != "" {
		settings.ClientAuth = tls.RequireAndVerifyClientCert
		if settings.ClientCAs, err = loadAuthorities(e.CA); err != nil {
			return nil, err
		}
	}
	return settings, nil
}

// secure makes a client's handshake.
func secure(ctx context.Context, conn net.Conn, e Endpoint) (halfCloser, error) {
	settings, err := clientTLS(e)
	if err != nil {
		return nil, err
	}
	secured := tls.Client(conn, settings)
	if err := handshake(ctx, secured, connectWait(e)); err != nil {
		return nil, canceledOr(ctx, explainHandshake(e, err))
	}
	return secured, nil
}

func handshake(ctx context.Context, conn *tls.Conn, wait time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	return conn.HandshakeContext(ctx)
}

// explainHandshake words a client's failure.
func explainHandshake(e Endpoint, err error) error {
	if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return explainCertificate(e, unverified)
	} else if notPinned, ok := errors.AsType[*fault.Error](err); ok {
		return notPinned
	}
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case notTLS:
		return fault.Failed.Errorf("%s does not speak TLS", e.Address).WithHint("check the port, or use tcp:// for a plain line")
	case isAlert(err):
		refused := explainAlert(e.Address, err)
		return refused.WithHint("%s", orLegacy(e, refused.Hint))
	case isTimeout(err):
		return fault.Failed.Errorf("%s did not answer the TLS handshake", e.Address).WithHint("it may be a plain tcp:// port")
	}
	return fault.Failed.Errorf("TLS handshake with %s: %w", e.Address, err).WithHint("%s", orLegacy(e, "it may be a plain tcp:// port"))
}

func explainCertificate(e Endpoint, unverified *tls.CertificateVerificationError) error {
	refuse := func(format string, args ...any) *fault.Error {
		return fault.Failed.Errorf("the certificate of %s "+format, append([]any{e.Address}, args...)...)
	}
	chain := unverified.UnverifiedCertificates
	if _, ok := errors.AsType[x509.UnknownAuthorityError](unverified); ok {
		issuer := chain[0].Issuer.String()
		if hash := weakSignature(chain); hash != "" {
			return refuse("is signed with %s, which can be forged", hash).WithHint("%s", orPin("have it issued again with SHA-256", chain))
		}
		if e.CA != "" {
			return refuse("is signed by %q, which %s does not hold", issuer, e.CA).
				WithHint("%s", orPin("get the authority's certificate from the host's operator", chain))
		}
		return refuse("is signed by %q, which this machine does not trust", issuer).
			WithHint("%s", orPin("name the authority's certificate with ?ca=FILE", chain))
	}
	if wrong, ok := errors.AsType[x509.HostnameError](unverified); ok {
		names := append([]string{}, wrong.Certificate.DNSNames...)
		for _, address := range wrong.Certificate.IPAddresses {
			names = append(names, address.String())
		}
		if len(names) == 0 {
			return refuse("names no host").WithHint("%s", orPin("issue it again with a subjectAltName for "+wrong.Host, chain))
		}
		return refuse("is for %.200q, not %s", strings.Join(names, ", "), wrong.Host).
			WithHint("%s", orPin("connect by a name that it holds", chain))
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](unverified); ok && invalid.Reason == x509.Expired {
		from, to := invalid.Cert.NotBefore.Format(time.DateOnly), invalid.Cert.NotAfter.Format(time.DateOnly)
		return refuse("has expired or is not yet valid: it runs from %s to %s", from, to).
			WithHint("%s", orPin("renew it, or check this machine's clock", chain))
	}
	return refuse("cannot be trusted: %w", unverified.Err).WithHint("%s", orPin("have it issued again", chain))
}

// isAlert reports whether the far end refused with a TLS alert. The alert's own type is not exported.
func isAlert(err error) bool {
	opErr, ok := errors.AsType[*net.OpError](err)
	return ok && opErr.Op == "remote error"
}

func explainAlert(peer string, err error) *fault.Error {
	return fault.Failed.Errorf("%s refused the TLS connection (%w)", peer, err).
		WithHint("it may want a client certificate (?cert=FILE&key=FILE), or have only a TLS older than 1.2")
}

// explainCaller words a listener's failure.
func explainCaller(peer string, err error) error {
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return err
	case notTLS, isTimeout(err):
		return fault.Failed.Errorf("%s did not start TLS", peer).WithHint("its URL should say tls://")
	case isAlert(err):
		return fault.Failed.Errorf("%s refused the TLS connection (%w)", peer, err).WithHint("it may not trust this host's certificate")
	}
	return fault.Failed.Errorf("TLS handshake with %s: %w", peer, err)
}
