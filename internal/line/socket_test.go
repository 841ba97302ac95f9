package line

import (
	"bufio"
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"xfer/internal/base/fault"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

func address(listener Listener) string {
	_, address, _ := strings.Cut(listener.URL(), "://")
	return address
}

// greet answers each caller with a line of text and hangs up. It reports how each write went.
func greet(listener Listener) <-chan error {
	outcomes := make(chan error, 16)
	go func() {
		for {
			conn, _, err := listener.Accept(context.Background())
			if err != nil {
				return
			}
			_, err = conn.Write([]byte("USERID:\n"))
			outcomes <- err
			_ = conn.Close()
		}
	}()
	return outcomes
}

func wantGreeting(t *testing.T, url string) {
	t.Helper()
	conn := dial(t, url)
	if got, err := io.ReadAll(conn); err != nil || string(got) != "USERID:\n" {
		t.Errorf("got %q, %v", got, err)
	}
	testkit.Must(t, conn.Close())
}

func listenTLS(t *testing.T, cert, key, more string) (url string, outcomes <-chan error) {
	listener := listen(t, "tls://:0?cert="+cert+"&key="+key+more)
	return listener.URL(), greet(listener)
}

func TestSocketTrouble(t *testing.T) {
	listener := listen(t, "tcp://:0")
	if !strings.HasPrefix(listener.URL(), "tcp://127.0.0.1:") {
		t.Errorf("the listener is at %s", listener.URL())
	}
	_, err := Listen(endpoint(t, listener.URL()))
	wantError(t, err, fault.Failed, "in use", "another xferd")

	caller, host := dial(t, listener.URL()), accept(t, listener).(*socket)
	testkit.Must(t, host.raw.SetLinger(0))
	testkit.Must(t, host.raw.Close())
	wantError(t, readByte(caller), fault.Failed, "dropped the connection")

	// The local end of a connection is a port that is ours, and that nothing listens on.
	ours := dial(t, listener.URL()).(*socket).raw
	wantError(t, dialError(t, "tcp://"+ours.LocalAddr().String()), fault.Failed, "refused the connection", "nothing listens")
	testkit.Must(t, ours.Close())
}

func TestTroubleBeyondLoopbackIsExplained(t *testing.T) {
	e := endpoint(t, "tcp://127.0.0.1:1")
	for want, err := range map[string]error{
		"cannot find the address of mvs": &net.DNSError{Name: "mvs", Err: "no such host"},
		"no route":                       os.NewSyscallError("connect", errNetUnreachable),
		"firewall":                       os.ErrDeadlineExceeded,
	} {
		wantError(t, explainDial(e, &net.OpError{Op: "dial", Err: err}), fault.Failed, want)
	}
}

func TestCallersPastTheLimitWait(t *testing.T) {
	listener := listen(t, "tcp://:0")
	listener.(*socketListener).slots = make(chan struct{}, 1)
	first, second := dial(t, listener.URL()), dial(t, listener.URL())
	host := accept(t, listener)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, _, err := listener.Accept(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a second Accept gave %v", err)
	}
	closeTogether(first, host)
	host = accept(t, listener)
	pass(t, second, host, "next")
	closeTogether(second, host)
}

func TestBadCertificateIsRefusedWithItsCause(t *testing.T) {
	for want, change := range map[string]func(*x509.Certificate){
		"has expired":                       func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) },
		`is for "localhost", not 127.0.0.1`: func(c *x509.Certificate) { c.IPAddresses = nil },
		"subjectAltName":                    func(c *x509.Certificate) { c.IPAddresses, c.DNSNames = nil, nil },
		"key usage":                         func(c *x509.Certificate) { c.ExtKeyUsage = c.ExtKeyUsage[1:] },
	} {
		ca, cert, key := linetest.TLSFilesWith(t, change)
		url, _ := listenTLS(t, cert, key, "")
		wantError(t, dialError(t, url+"?ca="+ca), fault.Failed, want)
	}

	_, cert, key := linetest.TLSFiles(t)
	otherCA, _, _ := linetest.TLSFiles(t)
	url, outcomes := listenTLS(t, cert, key, "")
	wantError(t, dialError(t, url), fault.Failed, "xfer test authority", "?ca=FILE")
	if err := <-outcomes; err == nil {
		t.Error("the listener wrote to a caller that refused it")
	}
	wantError(t, dialError(t, url+"?ca="+otherCA), fault.Failed, "does not hold")
}

func TestPlainAndTLSMixedUp(t *testing.T) {
	plain := listen(t, "tcp://:0")
	greet(plain)
	wantError(t, dialError(t, "tls://"+address(plain)), fault.Failed, "does not speak TLS", "tcp://")

	ca, cert, key := linetest.TLSFiles(t)
	secured := listen(t, "tls://:0?cert="+cert+"&key="+key)
	caller := dial(t, "tcp://"+address(secured))
	host := accept(t, secured) // with no handshake yet, so a silent caller holds up nobody
	greet(secured)
	wantGreeting(t, secured.URL()+"?ca="+ca)
	testkit.Must(t, <-send(caller, []byte("\r\r\r\r\r")))
	wantError(t, readByte(host), fault.Failed, "did not start TLS")
	closeTogether(caller, host)
}

func TestListenerWithAnAuthorityWantsClientCertificates(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	_, strangerCert, strangerKey := linetest.TLSFiles(t)
	url, _ := listenTLS(t, cert, key, "&ca="+ca)
	for _, options := range []string{"", "&cert=" + strangerCert + "&key=" + strangerKey} {
		conn := dial(t, url+"?ca="+ca+options)
		wantError(t, readByte(conn), fault.Failed, "client certificate")
		testkit.Must(t, conn.Close())
	}
	wantGreeting(t, url+"?ca="+ca+"&cert="+cert+"&key="+key)
}

func TestRenewedCertificateNeedsNoRestart(t *testing.T) {
	oldCA, cert, key := linetest.TLSFiles(t)
	newCA, newCert, newKey := linetest.TLSFiles(t)
	url, _ := listenTLS(t, cert, key, "")
	testkit.Must(t, os.Rename(newCert, cert))
	wantGreeting(t, url+"?ca="+oldCA)
	testkit.Must(t, os.Rename(newKey, key))
	wantGreeting(t, url+"?ca="+newCA)
}

func TestTLSFiles(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	_, _, otherKey := linetest.TLSFiles(t)
	for options, want := range map[string]string{
		"":                                     "needs a certificate",
		"cert=" + cert + "&key=" + otherKey:    "certificate's own",
		"cert=" + cert + "-missing&key=" + key: "cert.pem-missing",
		"cert=line.go&key=" + key:              "not a PEM file",
		"cert=" + cert + "&key=" + key + "&ca=" + key: "holds no certificate",
	} {
		_, err := Listen(endpoint(t, "tls://:0?"+options))
		wantError(t, err, fault.Input, want)
	}

	clean, err := os.ReadFile(ca)
	testkit.Must(t, err)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(clean)
	testkit.Must(t, err)
	url, _ := listenTLS(t, cert, key, "")
	for _, saved := range [][]byte{
		utf16, append([]byte("\ufeff"), clean...), append(bytes.TrimSpace(bytes.Clone(clean)), 0x1A),
		bytes.ReplaceAll(clean, []byte("\n"), []byte(" \r  ")),
	} {
		testkit.Must(t, os.WriteFile(ca, saved, 0o600))
		wantGreeting(t, url+"?ca="+ca)
	}
}

func TestTLSWithOpenSSL(t *testing.T) {
	openssl := testkit.Peer(t, "openssl")
	ca, cert, key := linetest.TLSFiles(t)
	url, _ := listenTLS(t, cert, key, "")
	address := strings.TrimPrefix(url, "tls://")
	got, err := exec.Command(openssl, "s_client", "-quiet", "-verify_return_error", "-CAfile", ca, "-connect", address).Output()
	if err != nil || string(got) != "USERID:\n" {
		t.Errorf("s_client got %q, %v", got, err)
	}

	server := exec.CommandContext(t.Context(), openssl, "s_server", "-rev", "-tls1_2", "-cert", cert, "-key", key, "-accept", "127.0.0.1:0")
	output, err := server.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if where, found := strings.CutPrefix(lines.Text(), "ACCEPT "); found {
			conn := dial(t, "tls://"+where+"?ca="+ca)
			testkit.Must(t, <-send(conn, []byte("xfer\n")))
			testkit.Must(t, receive(conn, []byte("refx\n")))
			return
		}
	}
	t.Error("s_server did not start")
}
