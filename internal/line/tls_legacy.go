package line

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/base/fault"
)

// The options ciphers and pin, each of which admits one host that is too old for Go's defaults.

// legacySuites are the usual suites, and after them those of TLS 1.2 with RSA key exchange and AES, as z/OS is delivered with.
func legacySuites() (ids []uint16) {
	for _, suite := range tls.CipherSuites() {
		ids = append(ids, suite.ID)
	}
	return append(ids, tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA, tls.TLS_RSA_WITH_AES_128_CBC_SHA256)
}

// setPin takes a fingerprint as openssl and RACDCERT print it too: in capitals, with colons or blanks.
func (e *Endpoint) setPin(_, text string) error {
	e.Pin = strings.ToLower(strings.NewReplacer(":", "", " ", "").Replace(text))
	if sum, err := hex.DecodeString(e.Pin); err != nil || len(sum) != sha256.Size {
		return fault.Input.Errorf("pin is %.100q, not a SHA-256 of 64 hex digits", text).
			WithHint("openssl x509 -in FILE -noout -fingerprint -sha256 prints it")
	}
	return nil
}

func fingerprint(cert *x509.Certificate) string { return fmt.Sprintf("%x", sha256.Sum256(cert.Raw)) }

// checkPin replaces the check of name and issuer. The handshake still proves that the host holds the certificate's key.
func (e Endpoint) checkPin(state tls.ConnectionState) error {
	if shown := fingerprint(state.PeerCertificates[0]); shown != e.Pin {
		return fault.Failed.Errorf("the certificate of %s is not the one that pin names: its SHA-256 is %s", e.Address, shown).
			WithHint("change pin only if the host's operator confirms that the certificate was replaced")
	}
	return nil
}

func orPin(remedy string, chain []*x509.Certificate) string {
	return fmt.Sprintf("%s; or, if the operator confirms this SHA-256, trust just that certificate with pin=%s", remedy, fingerprint(chain[0]))
}

// weakSignature names a hash in the chain that Go no longer checks. A root's own signature is never looked at.
func weakSignature(chain []*x509.Certificate) string {
	for _, cert := range chain {
		switch algorithm := cert.SignatureAlgorithm; {
		case bytes.Equal(cert.RawIssuer, cert.RawSubject):
		case slices.Contains([]x509.SignatureAlgorithm{x509.SHA1WithRSA, x509.ECDSAWithSHA1, x509.DSAWithSHA1}, algorithm):
			return "SHA-1"
		case algorithm == x509.MD5WithRSA:
			return "MD5"
		}
	}
	return ""
}

// orLegacy adds to a hint for a handshake that the host broke off, since one with no cipher in common need not say so.
func orLegacy(e Endpoint, hint string) string {
	if e.Ciphers == "legacy" {
		return hint
	}
	return "if it has only ciphers with RSA key exchange, as older z/OS has, add ciphers=legacy; or " + hint
}
