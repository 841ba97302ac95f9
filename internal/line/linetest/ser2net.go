package linetest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"xfer/test/testkit"
)

// Ser2net starts a real ser2net that serves device by RFC 2217 on loopback, and returns its
// HOST:PORT. The end of the test stops it.
func Ser2net(t testing.TB, device string) string {
	t.Helper()
	return Ser2netWith(t, "telnet(rfc2217),tcp", device)
}

// Ser2netWith is Ser2net with another accepter, such as "tcp" for a raw port.
func Ser2netWith(t testing.TB, accepter, device string) string {
	t.Helper()
	program := testkit.Peer(t, "ser2net")
	port := freePort(t)
	dir := t.TempDir()
	settings := fmt.Sprintf(`connection: &line
  accepter: %s,127.0.0.1,%d
  connector: serialdev(nouucplock),%s,9600n81,local
  options:
    chardelay: false
`, accepter, port, device)
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "ser2net.yaml"), []byte(settings), 0o600))

	var output strings.Builder
	cmd := exec.Command(program, "-n", "-c", filepath.Join(dir, "ser2net.yaml"), "-P", filepath.Join(dir, "pid"))
	cmd.Stdout, cmd.Stderr = &output, &output
	testkit.Must(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	stop := func() {
		_ = cmd.Process.Kill()
		<-exited
	}
	t.Cleanup(stop)

	// ser2net gives no sign of being ready, and a trial connection would take the port.
	poll, limit := time.Tick(5*time.Millisecond), time.After(30*time.Second)
	for !isListening(t, port) {
		select {
		case <-poll:
		case <-limit:
			stop()
		case <-exited:
			t.Fatalf("ser2net did not start: %s", &output)
		}
	}
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
}

func freePort(t testing.TB) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer func() { _ = listener.Close() }()
	return listener.Addr().(*net.TCPAddr).Port
}

func isListening(t testing.TB, port int) bool {
	table, err := os.ReadFile("/proc/net/tcp")
	if err != nil {
		t.Skipf("cannot tell when ser2net is ready: %v", err)
	}
	const noPeerAndListening = "00000000:0000 0A"
	return strings.Contains(string(table), fmt.Sprintf(":%04X %s", port, noPeerAndListening))
}
