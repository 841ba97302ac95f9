package line_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"xfer/internal/line"
	"xfer/test/testkit"
)

func TestOldSitesAreAdmittedOneByOne(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	testkit.Must(t, err)
	from, to := time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "site"}, NotBefore: from, NotAfter: to, IsCA: true, BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, authority, authority, key.Public(), key)
	testkit.Must(t, err)
	ca := filepath.Join(t.TempDir(), "ca.pem")
	testkit.Must(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	named := []net.IP{net.IPv4(127, 0, 0, 1)}
	for cause, site := range map[string]struct {
		leaf   x509.Certificate
		suites []uint16
	}{
		"RSA key exchange": {x509.Certificate{IPAddresses: named}, []uint16{tls.TLS_RSA_WITH_AES_256_CBC_SHA}},
		"subjectAltName":   {},
		"SHA-1":            {leaf: x509.Certificate{IPAddresses: named, SignatureAlgorithm: x509.SHA1WithRSA}},
	} {
		t.Run(cause, func(t *testing.T) {
			site.leaf.Subject, site.leaf.NotBefore, site.leaf.NotAfter = pkix.Name{CommonName: "127.0.0.1"}, from, to
			der, err := x509.CreateCertificate(rand.Reader, &site.leaf, authority, key.Public(), key)
			testkit.Must(t, err)
			listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
				Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}, CipherSuites: site.suites, MaxVersion: tls.VersionTLS12,
			})
			testkit.Must(t, err)
			defer func() { _ = listener.Close() }()
			go func() {
				for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
					_, _ = conn.Read(make([]byte, 1))
					_ = conn.Close()
				}
			}()
			dial := func(options string) string {
				e, err := line.ParseEndpoint(fmt.Sprintf("tn3270s://%s?ca=%s&%s", listener.Addr(), ca, options))
				testkit.Must(t, err)
				conn, err := line.DialTerminal(t.Context(), e)
				if err != nil {
					return err.Error()
				}
				_ = conn.Close()
				return ""
			}
			remedy := fmt.Sprintf("pin=%x", sha256.Sum256(der))
			if site.suites != nil {
				remedy = "ciphers=legacy"
			}
			if refusal := dial(""); !strings.Contains(refusal, cause) || !strings.Contains(refusal, remedy) {
				t.Errorf("the refusal is %q", refusal)
			}
			if refusal := dial(strings.ToUpper(remedy)); refusal != "" {
				t.Errorf("with %s: %s", remedy, refusal)
			}
			if refusal := dial("ciphers=legacy&pin=" + strings.Repeat("AB:", 32)); !strings.Contains(refusal, "not the one that pin names") {
				t.Errorf("with another pin: %q", refusal)
			}
		})
	}
}

func TestAPinDemandsTLS(t *testing.T) {
	pin := "pin=" + strings.Repeat("0f", 32)
	if e, err := line.ParseEndpoint("tn3270://h?" + pin); err != nil || e.StartTLS != "required" {
		t.Errorf("%v, %v", e, err)
	}
	for _, url := range []string{"tn3270://h?starttls=off&" + pin, "tcp://h:1?" + pin, "tn3270s://h?pin=0f0f"} {
		if _, err := line.ParseEndpoint(url); err == nil {
			t.Errorf("%s is taken", url)
		}
	}
}
